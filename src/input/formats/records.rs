//! The rows of any table with typed columns: Parquet, Arrow, JSON, arrays and Python's frames.
//!
//! A reader shows its first rows as a [`Head`], learns which columns are wanted, and then hands
//! over every row, the first ones included.

use super::matrix::Matrix;
use crate::error::Result;
use crate::input::cell::Cell;
use crate::input::collect::batch::NameRef;
use crate::input::collect::collector::Collector;
use crate::input::collect::rows::{Fault, Rows, Values};
use crate::input::collect::sides::{Claim, left_and_right};
use crate::input::options::{Column, Columns, InputFormat, InputOptions};
use crate::input::summary::Reading;
use crate::input::table::head::{SAMPLE_FIELDS, SAMPLE_ROWS, Table};
use crate::input::table::headings::is_nameless;
use crate::input::table::matrix::{self, Likeness};
use crate::input::table::plan::{Place, Plan, direction_of, orient};
use crate::input::text::fields::Fields;
use crate::input::text::number::Decimal;

/// The top of a table.
#[derive(Default)]
pub struct Head {
    /// Columns that have no names are numbered from 0, as pandas numbers them.
    pub names: Vec<String>,
    /// The columns that are a pandas frame's index.
    pub index: Vec<usize>,
    /// Whether it is an edge index, whose ends are two rows of numbers from 0.
    pub is_edge_index: bool,
    /// As many as [`wanted`](Self::wanted) says, unless the table is shorter.
    pub rows: Vec<Fields<'static>>,
}

impl Head {
    pub fn new(names: Vec<String>) -> Self {
        Self { names, ..Self::default() }
    }

    pub fn numbered(width: usize) -> Self {
        Self::new((0..width).map(|column| column.to_string()).collect())
    }

    pub fn wanted(&self) -> usize {
        (SAMPLE_FIELDS / self.names.len().max(1)).clamp(3, SAMPLE_ROWS)
    }

    /// Finds the index in the description that pandas leaves in a file.
    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub fn describe_index(&mut self, description: &str) {
        #[derive(serde::Deserialize)]
        struct Description {
            index_columns: Vec<serde_json::Value>,
        }
        let names = serde_json::from_str(description).map(|it: Description| it.index_columns);
        let position = |name| self.names.iter().position(|other| name == *other);
        self.index = names.unwrap_or_default().into_iter().filter_map(position).collect();
    }

    /// Takes the first values of each of a file's own columns, and adds the columns that are in its
    /// folders' names. Returns the values of those.
    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub fn add_columns(
        &mut self,
        samples: Vec<Fields<'static>>,
        location: crate::input::table::hive::Location<'_>,
        collector: &mut Collector<'_>,
    ) -> Result<Vec<String>> {
        let (names, values): (Vec<_>, Vec<_>) =
            location.columns(&self.names, collector.options).into_iter().unzip();
        self.names.extend(names);
        let note = location.check(&self.names, collector.options);
        note.map_err(|fault| collector.error(None, fault))?
            .into_iter()
            .for_each(|it| collector.note(it));
        for row in 0..samples.iter().map(Vec::len).max().unwrap_or(0) {
            let own = samples.iter().map(|sample| sample.get(row).cloned().unwrap_or_default());
            self.rows.push(own.chain(values.iter().map(|value| value.clone().into())).collect());
        }
        Ok(values)
    }

    /// The column of a matrix's labels, if the table is one or is said to be.
    fn labels(&self, options: &InputOptions) -> Result<Option<usize>, Fault> {
        let labels = if let [index] = self.index[..] { index } else { 0 };
        let is_told = options.format.is_some() || options.columns != Columns::default();
        if is_told || self.names.is_empty() {
            return Ok((options.format == Some(InputFormat::Matrix)).then_some(labels));
        }
        let others = || (0..self.names.len()).filter(|&column| column != labels);
        let headings: Vec<_> = others().map(|column| self.names[column].as_str()).collect();
        let rows: Vec<_> = (self.rows.iter())
            .map(|row| (&*row[labels], others().map(|column| &*row[column]).collect()))
            .collect();
        let is_row_number = |(label, _): &(&str, Vec<&str>)| {
            self.index == [labels] && label.parse::<u64>().is_ok() && !headings.contains(label)
        };
        match matrix::likeness(&self.names[labels], &headings, &rows, rows.len() < self.wanted()) {
            Likeness::Square => Ok(Some(labels)),
            // Row numbers that a filter has left in an index are no sign of a matrix.
            Likeness::Likely if rows.iter().any(is_row_number) => Ok(None),
            Likeness::Likely => Err(matrix::DOUBT.into()),
            Likeness::No => Ok(None),
        }
    }

    fn is_numbered(&self) -> bool {
        self.names.iter().enumerate().all(|(column, name)| *name == column.to_string())
    }

    /// Refuses nameless rows of numbers that have the shape of something else.
    fn check_shape(&self) -> Result<(), Fault> {
        let width = self.names.len();
        let rows = &self.rows;
        let are_numbers = rows.iter().flatten().all(|cell| cell.parse::<f64>().is_ok());
        let has_no_loops = || rows.iter().enumerate().all(|(at, row)| row[at] == "0");
        match rows.len() {
            2 if are_numbers && width > 4 => {
                Err("the two rows may be sources above targets; turn \
                them into columns, or pass --columns source=1,target=2"
                    .into())
            }
            3.. if are_numbers && rows.len() == width && (width > 3 || has_no_loops()) => {
                Err(matrix::DOUBT.into())
            }
            _ => Ok(()),
        }
    }
}

/// Takes a table's rows.
pub struct Records<'a> {
    shape: Shape<'a>,
    count: u64,
}

enum Shape<'a> {
    Edges(Box<Edges>),
    /// With the column of its labels, and those of its entries.
    Matrix(Box<Matrix<'a>>, Option<usize>, Vec<usize>),
    /// A side file's table, whose columns are copied in this order.
    Copy(Vec<usize>),
}

impl<'a> Records<'a> {
    pub fn open(mut head: Head, collector: &mut Collector<'a>) -> Result<Self> {
        let options = collector.options;
        if let Some(grid) = &mut collector.copy {
            let mut columns = Vec::from_iter(0..head.names.len());
            columns.sort_by_key(|column| !head.index.contains(column));
            grid.has_header = !head.is_numbered();
            for (place, &column) in columns.iter().enumerate().filter(|_| !head.is_numbered()) {
                let name = &head.names[column];
                grid.put(0, place, if is_nameless(name) { "" } else { name })?;
            }
            return Ok(Self { shape: Shape::Copy(columns), count: 0 });
        }
        if let Some(labels) = head.labels(options).map_err(|fault| collector.error(None, fault))? {
            let labels = Some(labels).filter(|&at| {
                head.index == [at]
                    || head.names.get(at).is_some_and(|it| matrix::has_labels(it, &head.rows))
            });
            let entries: Vec<_> = (0..head.names.len()).filter(|&at| Some(at) != labels).collect();
            let names = entries.iter().map(|&column| head.names[column].clone()).collect();
            let matrix = Box::new(Matrix::new(names, collector.context));
            return Ok(Self { shape: Shape::Matrix(matrix, labels, entries), count: 0 });
        }
        if let [index] = head.index[..]
            && index >= 2
            && index + 1 == head.names.len()
            && is_nameless(&head.names[index])
            && !options.columns.has_ends()
        {
            head.names.pop();
            head.index.clear();
        }
        let is_told = options.columns.has_ends() || options.format.is_some() || head.is_edge_index;
        if head.is_numbered() && !is_told {
            head.check_shape().map_err(|fault| collector.error(None, fault))?;
        }
        let names = (!head.is_numbered()).then(|| head.names.clone());
        let table = Table::new(names, head.names.len(), &head.rows);
        let table = Table { index: head.index, is_declared: head.is_edge_index, ..table };
        let edges = Edges::open(&table, collector)?;
        collector.doubts_names = true;
        if head.is_edge_index {
            collector.number_from_zero();
        }
        Ok(Self { shape: Shape::Edges(Box::new(edges)), count: 0 })
    }

    /// The columns that [`add`](Self::add) asks for. The ends of edges come first.
    pub fn columns(&self) -> Vec<usize> {
        match &self.shape {
            Shape::Edges(edges) => {
                edges.plan.columns().chain(edges.plan.direction.map(|(column, _)| column)).collect()
            }
            Shape::Matrix(_, labels, entries) => labels.iter().chain(entries).copied().collect(),
            Shape::Copy(columns) => columns.clone(),
        }
    }

    /// Those among the first `count`, ascending.
    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub fn stored_columns(&self, count: usize) -> Vec<usize> {
        let wanted = self.columns();
        (0..count).filter(|column| wanted.contains(column)).collect()
    }

    /// Takes the next row, as its cell in each column.
    #[inline]
    pub fn add<'c>(
        &mut self,
        cell: impl Fn(usize) -> Cell<'c>,
        collector: &mut Collector<'_>,
    ) -> Result<()> {
        self.count += 1;
        match &mut self.shape {
            Shape::Edges(edges) => {
                let added = edges.add(cell, &mut collector.rows);
                added.or_else(|fault| collector.bad_row(self.count, fault))?;
                collector.pass()
            }
            Shape::Matrix(matrix, labels, entries) => {
                let cells = entries.iter().map(|&column| cell(column));
                matrix.add(labels.map(&cell), cells, None, collector)
            }
            Shape::Copy(columns) => {
                let Some(grid) = &mut collector.copy else { return Ok(()) };
                columns.iter().enumerate().try_for_each(|(place, &column)| {
                    let cell = cell(column);
                    grid.put(self.count, place, &cell.text("").unwrap_or("[…]".into()))
                })
            }
        }
    }

    /// Counts a row that cannot be read at all.
    pub fn refuse(&mut self, fault: Fault, collector: &mut Collector<'_>) -> Result<()> {
        self.count += 1;
        collector.bad_row(self.count, fault)
    }

    pub fn finish(self, format: &str, collector: &mut Collector<'_>) -> Result<Reading> {
        match self.shape {
            Shape::Edges(edges) => Ok(edges.reading(format)),
            Shape::Copy(_) => Ok(Reading::of(format)),
            Shape::Matrix(matrix, ..) => {
                Ok(Reading::of(format!("{format}, {}", matrix.finish(collector)?)))
            }
        }
    }
}

/// Turns rows into edges, by a plan.
pub struct Edges {
    pub plan: Plan,
    columns: String,
    decimal: Decimal,
    directed: Option<bool>,
}

impl Edges {
    fn open(table: &Table<'_>, collector: &mut Collector<'_>) -> Result<Self> {
        let options = collector.options;
        let plan = table.plan(options, collector.conventions.table.as_ref());
        let mut plan = plan.map_err(|fault| collector.error(None, fault))?;
        if table.is_declared && plan.claim != Claim::OneKind {
            plan.claim = Claim::Certain(left_and_right());
        }
        plan.begin(collector)?;
        Ok(Self {
            directed: collector.declare_rows(plan.direction.map(|(_, has_arcs)| has_arcs))?,
            decimal: options.decimal.map_or(Decimal::Unknown, Decimal::Told),
            columns: table.describe(&plan),
            plan,
        })
    }

    /// For a format that itself says what its columns are.
    pub fn declared(names: &[&str], collector: &mut Collector<'_>) -> Result<Self> {
        let mut names: Vec<String> = names.iter().map(|&name| name.into()).collect();
        // A relation goes by several names.
        if let (Some(relation), Some(Column::Name(chosen))) =
            (names.get_mut(1), &collector.options.columns.layer)
            && [&*relation, chosen]
                .iter()
                .all(|it| ["relation", "predicate", "interaction"].contains(&it.as_str()))
        {
            relation.clone_from(chosen);
        }
        let width = names.len();
        Self::open(&Table { is_declared: true, ..Table::new(Some(names), width, &[]) }, collector)
    }

    #[inline]
    pub fn add<'c>(&self, cell: impl Fn(usize) -> Cell<'c>, rows: &mut Rows) -> Result<(), Fault> {
        let plan = &self.plan;
        let at = |place: &Option<Place>| match place {
            Some(Place::Column(column)) => Some(cell(*column)),
            _ => None,
        };
        let ends = plan.ends.map(&cell);
        let numbers = [at(&plan.weight), at(&plan.probability)];
        let is_missing =
            |cell: &Cell<'_>| cell.text("").is_ok_and(|text| plan.naming.is_missing(&text));
        if !plan.naming.is_plain() && numbers.iter().flatten().any(is_missing) {
            rows.missing += 1;
            return Ok(());
        }
        let number = |index: usize, role| {
            numbers[index].as_ref().map(|cell| cell.number(self.decimal, role)).transpose()
        };
        let layer = at(&plan.layer);
        let layer = layer.as_ref().map(|cell| cell.text("layer")).transpose()?;
        let values = Values {
            weight: number(0, "weight")?,
            probability: number(1, "probability")?.map(|value| value / plan.certainty),
            layer: layer.as_deref(),
        };
        let arrow = plan
            .direction
            .map_or(Ok(None), |(at, _)| direction_of(&cell(at).text("direction")?))?;
        let ([source, target], both_ways) = orient(arrow, self.directed)?;
        if let (Some(source), Some(target)) = (ends[source].integer(), ends[target].integer())
            && plan.naming.is_plain()
        {
            return rows.edge([source, target].map(NameRef::Integer), values, both_ways);
        }
        let source = ends[source].text("source")?;
        let target = ends[target].text("target")?;
        rows.named_edge(&plan.naming, [&source, &target], values, both_ways)
    }

    /// As [`add`](Self::add), for a row of text.
    pub fn add_texts(&self, texts: &[&str], rows: &mut Rows) -> Result<(), Fault> {
        self.add(|column| Cell::Text(texts[column].into()), rows)
    }

    pub fn reading(self, format: &str) -> Reading {
        Reading { columns: Some(self.columns), ..Reading::of(format) }
    }
}
