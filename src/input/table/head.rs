//! What a reader knows of its table before it reads the rows.

use std::borrow::Cow;

use crate::input::text::fields::Fields;
use crate::input::text::lines::quoted;
use crate::input::text::number::is_number;

/// How many rows, and fields in all, a table is judged by.
pub const SAMPLE_ROWS: usize = 1000;
pub const SAMPLE_FIELDS: usize = 20_000;

/// A table's header and first rows, by which its columns are chosen.
#[derive(Default)]
pub struct TableSample<'a> {
    pub names: Option<Vec<String>>,
    /// The kind of each column.
    pub kinds: Vec<ColumnKind>,
    /// The first rows.
    pub rows: &'a [Fields<'a>],
    /// What splits them, if they are text and that is one character.
    pub delimiter: Option<char>,
    /// The columns that are a pandas frame's index.
    pub index: Vec<usize>,
    /// The keys seen in a last column of networkx attributes.
    pub keys: Option<Vec<String>>,
    /// Whether the format says that a third column is no weight.
    pub is_unweighted: bool,
    /// Whether the format says what its columns are, so that their values need no judging.
    pub is_declared: bool,
}

/// What a column holds. It counts as numbers if a tenth of its values are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ColumnKind {
    Blank,
    Numbers,
    Text,
}

/// The first few `rows`, as the end of a message.
pub fn shown(rows: &[Fields<'_>]) -> String {
    let rows = Vec::from_iter(rows.iter().take(3).map(|row| quoted(&row.join(" "))));
    if rows.is_empty() {
        String::new()
    } else {
        format!("; the rows begin {}", rows.join(", "))
    }
}

impl<'a> TableSample<'a> {
    pub fn new(names: Option<Vec<String>>, width: usize, rows: &'a [Fields<'a>]) -> Self {
        let mut table = Self {
            names,
            rows,
            ..Self::default()
        };
        let kind = |index: usize| {
            let filled = || table.cells(index).filter(|cell| !cell.is_empty());
            match (
                filled().count(),
                filled().filter(|cell| is_number(cell)).count(),
            ) {
                (0, _) if table.heading(index).is_empty() => ColumnKind::Blank,
                (all, numbers) if 10 * numbers >= all => ColumnKind::Numbers,
                _ => ColumnKind::Text,
            }
        };
        table.kinds = (0..width).map(kind).collect();
        table
    }

    pub fn names(&self) -> &[String] {
        self.names.as_deref().unwrap_or(&[])
    }

    /// Empty if the column has none.
    pub fn heading(&self, column: usize) -> &str {
        self.names().get(column).map_or("", String::as_str)
    }

    /// The column as messages and `--columns` name it.
    pub fn label(&self, column: usize) -> String {
        match self.heading(column) {
            "" => (column + 1).to_string(),
            heading => heading.chars().take(60).collect(),
        }
    }

    /// The column as advice gives it: by its name only if a shell would leave that whole.
    pub fn reference(&self, column: usize) -> String {
        let heading = self.heading(column);
        let is_word = heading.starts_with(char::is_alphabetic)
            && heading.len() <= 60
            && heading.chars().all(|c| c.is_alphanumeric() || c == '_')
            && self.names().iter().filter(|name| *name == heading).count() == 1;
        if is_word {
            heading.into()
        } else {
            (column + 1).to_string()
        }
    }

    /// The flag that chooses these ends.
    pub fn advice(&self, [source, target]: [usize; 2]) -> String {
        format!(
            "--columns source={},target={}",
            self.reference(source),
            self.reference(target)
        )
    }

    /// The column's value in each of the first rows; empty where a row is too short.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.rows
            .iter()
            .map(move |row| row.get(column).map_or("", Cow::as_ref))
    }
}
