//! Works out an edge list's dialect from its first rows.
//!
//! The steps are: split the rows, find the title and the header, plan the columns, and find the
//! decimal mark. Rows that have a second likely reading are refused at the step that sees it.

use std::borrow::Cow;

use super::delimiter::{DELIMITER_LINES, SampleRows, mode, sample_rows, splitter_of};
use super::preamble::Preamble;
use super::shapes;
use super::top::ListTop;
use crate::input::collect::rows::InputFault;
use crate::input::collect::sides::{SideClaim, left_and_right};
use crate::input::conventions::TableLayout;
use crate::input::formats::list::dialect::{Dialect, Extras, Hashtags, ListLayout};
use crate::input::options::{Column, InputOptions};
use crate::input::table::head::{ColumnKind, TableSample, shown};
use crate::input::table::headings::{Arrow, arrow_of, marked_ends};
use crate::input::table::plan::{ColumnPlan, FieldPlace, RATINGS};
use crate::input::text::fields::{Fields, RowStyle, Splitter, width};
use crate::input::text::lines::{NumberedLine, Sample, quoted};
use crate::input::text::literal::{attributes, is_dictionary};
use crate::input::text::number::{Decimal, is_number};

/// `None` if there are no rows. `earlier` is the layout of the rows that came before, whose header
/// these share if they have none. A fault is of the first row.
pub fn list_of(
    sample: Sample<'_>,
    preamble: &Preamble,
    options: &InputOptions,
    earlier: Option<&TableLayout>,
) -> Result<Option<ListLayout>, InputFault> {
    let text = sample.whole_lines();
    let splitter = splitter_of(text, preamble, options)?;
    let SampleRows { rows, last_lines } = sample_rows(text, splitter, options.comment_lines());
    if rows.is_empty() {
        return match splitter.split(text, &mut Vec::new()) {
            Err(unsplit) => Err(unsplit.message()),
            Ok(_) if sample.is_all => Ok(None),
            Ok(_) => Err("the file begins with too many empty rows".into()),
        };
    }
    let sniffer = ListSniffer {
        rows: &rows,
        last_lines: &last_lines,
        is_all: sample.is_all,
        splitter,
        preamble,
        options,
        earlier,
        continued: earlier.filter(|_| preamble.continues_table),
        is_declared: preamble.roles.is_some() || preamble.variety == Some("KONECT"),
    };
    sniffer.list().map(Some)
}

/// A list's first rows, and all else that is known before they are judged.
struct ListSniffer<'a> {
    /// There is at least one.
    rows: &'a [Fields<'a>],
    /// The line on which each row ends.
    last_lines: &'a [u64],
    /// Whether the sample that they come from is the whole file.
    is_all: bool,
    splitter: Splitter,
    preamble: &'a Preamble,
    options: &'a InputOptions,
    /// The layout of the table that came before.
    earlier: Option<&'a TableLayout>,
    /// The same, but only if these rows have its shape and so continue it.
    continued: Option<&'a TableLayout>,
    /// Whether the file's comments say what its columns are.
    is_declared: bool,
}

impl<'a> ListSniffer<'a> {
    fn list(&self) -> Result<ListLayout, InputFault> {
        let rows = self.rows;
        let preamble = self.preamble;
        let top = self.top()?;
        let BodyTable { table, least_width } = self.table(&top)?;
        let mut plan = self.plan(&table)?;
        let decimal = self.decimal(table.rows, &plan)?;
        plan.layout.decimal = decimal.mark();
        plan.notes.extend(top_note(rows, &top));
        if decimal == Decimal::Seen(',') {
            plan.notes.push("numbers have decimal commas".into());
        }
        let by_column = plan.direction.map(|direction| direction.has_arcs);
        let by_mark = match self.splitter.style {
            RowStyle::Mark(mark) => arrow_of(mark.trim()).map(|arrow| arrow != Arrow::Both),
            _ => None,
        };
        let may_have_size_line = table.names.is_none()
            && self.options.header.is_none()
            && preamble.variety.is_none()
            && self.continued.is_none();
        Ok(ListLayout {
            skip: top.header.map_or(0, |header| self.last_lines[header]),
            directed: by_column.or(by_mark).or(preamble.directed),
            claimed_rows: if top.is_count {
                rows[0][0].parse().ok()
            } else {
                preamble.rows
            },
            comments: self.comments_like_rows(&top, table.rows),
            format: describe(&table, &plan, self.splitter, preamble),
            columns: table.describe(&plan),
            rows_under_size_line: shapes::rows_under_size_line(rows, self.is_all)
                .filter(|_| may_have_size_line),
            dialect: self.dialect(top, table, least_width, plan, decimal),
        })
    }

    /// What stands above the first edge.
    fn top(&self) -> Result<ListTop, InputFault> {
        let rows = self.rows;
        let options = self.options;
        if options.columns.source.is_none()
            && self.preamble.roles.is_none()
            && self.continued.is_none()
        {
            shapes::refuse_other_shapes(
                rows,
                self.splitter.delimiter,
                self.is_all,
                self.is_declared,
            )?;
        }
        if !self.is_declared && shapes::are_counted_triples(rows, self.is_all, options)? {
            return Ok(ListTop {
                header: Some(0),
                names: None,
                is_count: true,
            });
        }
        ListTop::find(rows, self.splitter, self.preamble, options, self.continued)
    }

    /// The rows below the `top`, as a table of two columns or more.
    fn table(&self, top: &ListTop) -> Result<BodyTable<'a>, InputFault> {
        let rows = self.rows;
        let splitter = self.splitter;
        let options = self.options;
        let body = &rows[top.header.map_or(0, |header| header + 1)..];
        let mut found = table_of(body, top.names.clone(), splitter, options.skip_bad_lines);
        let table = &mut found.table;
        if let Some(continued) = self.continued
            && top.names.is_none()
            && options.header != Some(true)
        {
            let fits = continued.headings.len() == table.kinds.len();
            table.names = fits.then(|| continued.headings.clone());
        }
        table.delimiter = splitter
            .style
            .has_delimiter()
            .then_some(splitter.delimiter.into());
        table.is_unweighted = self.preamble.is_unweighted || top.is_count;
        table.is_declared = self.is_declared;
        if self.has_unnamed_ends(table) && table.keys.is_none() {
            shapes::refuse_ragged_rows(body)?;
        }
        if table.kinds.len() < 2 {
            return Err(format!(
                "expected a source and a target split by {}, found {}; pass --delimiter or \
                 --input-format if the file is of another kind",
                splitter.describe(),
                quoted(&rows[0].join(" "))
            ));
        }
        if self.has_optional_weights(table) && table.kinds.len() == 2 {
            table.kinds.push(ColumnKind::Numbers);
        }
        Ok(found)
    }

    /// Whether neither a header, the file's comments nor the user says where the ends are.
    fn has_unnamed_ends(&self, table: &TableSample<'_>) -> bool {
        table.names.is_none() && !self.is_declared && !self.options.columns.has_ends()
    }

    /// Whether any row may have a weight, even if the first rows have none.
    fn has_optional_weights(&self, table: &TableSample<'_>) -> bool {
        self.preamble.has_counts && table.names.is_none()
    }

    fn plan(&self, table: &TableSample<'_>) -> Result<ColumnPlan, InputFault> {
        let options = self.options;
        let mut plan = table.plan(&with_declared_columns(options, self.preamble), self.earlier)?;
        if self.preamble.is_bipartite && options.bipartite != Some(false) {
            plan.claim = SideClaim::Certain(left_and_right());
        }
        // Only MovieLens and its imitators split their rows by `::`.
        if self.splitter.style == RowStyle::Mark("::")
            && self.has_unnamed_ends(table)
            && options.bipartite.is_none()
            && self.earlier.is_none()
        {
            return Err(format!("{RATINGS}{}", shown(table.rows)));
        }
        Ok(plan)
    }

    /// The user's decimal mark, or the one that the numbers show, or that of the table before.
    fn decimal(&self, body: &[Fields<'_>], plan: &ColumnPlan) -> Result<Decimal, InputFault> {
        let seen = Decimal::of(values(body, &plan.weight).chain(values(body, &plan.probability)));
        let inherited = self.continued.and_then(|layout| layout.decimal);
        let decimal = match (self.options.decimal, inherited) {
            (Some(mark), _) => Decimal::Given(mark),
            (None, Some(mark)) if seen == Decimal::Unknown => Decimal::Given(mark),
            _ => seen,
        };
        if decimal == Decimal::Unknown && self.splitter.delimiter == b';' {
            shapes::check_thousands(values(body, &plan.weight))?;
        }
        Ok(decimal)
    }

    /// The comments above the first row that may be rows themselves, as `#rust ann` may.
    fn comments_like_rows(&self, top: &ListTop, body: &[Fields<'_>]) -> Vec<NumberedLine> {
        // Above a header, a comment is no row.
        if top.names.is_some() {
            return Vec::new();
        }
        let is_node = |name: &Cow<'_, str>| {
            name.starts_with('#') || body.iter().flatten().any(|it| it == name)
        };
        let is_like_row = |comment: &&NumberedLine| {
            self.continued.is_some() && self.splitter.delimiter != b' '
                || self
                    .splitter
                    .fields(&comment.text)
                    .get(1)
                    .is_some_and(is_node)
        };
        self.preamble
            .comments
            .iter()
            .filter(is_like_row)
            .cloned()
            .collect()
    }

    fn dialect(
        &self,
        top: ListTop,
        table: TableSample<'_>,
        least_width: usize,
        plan: ColumnPlan,
        decimal: Decimal,
    ) -> Dialect {
        let options = self.options;
        let mut splitter = self.splitter;
        let extras = extras_of(&table, self.preamble, options);
        let is_ragged =
            extras != Extras::None || table.names.is_some() && splitter.delimiter != b' ';
        let needed = plan.columns().fold(0, usize::max) + 1;
        let has_unit_weights = self.has_optional_weights(&table) && plan.weight.is_some();
        let least_width = if has_unit_weights {
            plan.ends[0].max(plan.ends[1]) + 1
        } else if is_ragged {
            needed
        } else {
            least_width.max(needed)
        };
        splitter.comments_from = splitter.comments_from.max(needed);
        let has_no_numbers = plan.weight.is_none() && plan.probability.is_none();
        let has_one_row_per_node = self.has_unnamed_ends(&table)
            && table.kinds.len() <= 3
            && shapes::has_unique_sources(table.rows);
        Dialect {
            splitter,
            has_comments: !options.no_comments,
            hashtags: hashtags_of(&table, options),
            decimal,
            spelling: self.preamble.spelling,
            widths: least_width..=table.kinds.len(),
            extras,
            refuses_weights: table.keys.is_some() && has_no_numbers && !options.unweighted,
            has_unit_weights,
            may_be_adjacency: has_one_row_per_node
                && table.kinds.iter().all(|&kind| kind == table.kinds[0]),
            may_be_tgf: has_one_row_per_node
                && !self.is_all
                && table.kinds[..2] == [ColumnKind::Numbers, ColumnKind::Text],
            plan,
            directed: None,
            header: top.header.and(top.names),
            names: table.names,
        }
    }
}

/// What to say of the rows above the first edge.
fn top_note(rows: &[Fields<'_>], top: &ListTop) -> Option<String> {
    if top.is_count {
        let note = "the first line counts the rows, and their third column numbers relations; \
                    --columns layer=3 keeps it as the layer";
        return Some(note.into());
    }
    let first = quoted(&rows[0].join(" "));
    match top.header? {
        0 => rows[0]
            .iter()
            .all(|it| is_number(it))
            .then(|| format!("took {first} as a header")),
        _ => Some(format!("skipped a title above the header: {first}")),
    }
}

fn hashtags_of(table: &TableSample<'_>, options: &InputOptions) -> Hashtags {
    let are_numbers = table.kinds[0] == ColumnKind::Numbers && !table.rows.is_empty();
    if options.comments || are_numbers || table.is_declared {
        Hashtags::Comments
    } else if table.names.is_some() && table.delimiter != Some(' ') {
        Hashtags::Edges
    } else {
        Hashtags::Unknown
    }
}

/// The fields of `rows` in the column at `place`; none if that is no column.
fn values<'a>(
    rows: &'a [Fields<'_>],
    place: &Option<FieldPlace>,
) -> impl Iterator<Item = &'a str> + Clone {
    let index = if let Some(FieldPlace::Column(index)) = place {
        *index
    } else {
        usize::MAX
    };
    rows.iter()
        .filter_map(move |row| row.get(index))
        .map(Cow::as_ref)
}

fn describe(
    table: &TableSample<'_>,
    plan: &ColumnPlan,
    splitter: Splitter,
    preamble: &Preamble,
) -> String {
    let is_gephi = plan.direction.is_some() && table.names.is_some();
    let marked = table
        .names
        .as_deref()
        .and_then(marked_ends)
        .map(|marked| marked.variety);
    let others = table
        .keys
        .as_ref()
        .map(|_| "networkx")
        .or(is_gephi.then_some("Gephi"));
    let variety = marked
        .or(preamble.variety)
        .or(others)
        .map(|variety| format!("{variety} "));
    let header = if table.names.is_some() {
        "with a"
    } else {
        "no"
    };
    format!(
        "{}edge list split by {}, {header} header",
        variety.unwrap_or_default(),
        splitter.describe()
    )
}

fn extras_of(table: &TableSample<'_>, preamble: &Preamble, options: &InputOptions) -> Extras {
    if preamble.is_sheet {
        if table.names.is_some() {
            Extras::Any
        } else {
            Extras::AfterGap
        }
    } else if table.names.is_some() {
        Extras::None
    } else if options.columns.source.is_some() && options.columns.target.is_some() {
        Extras::Any
    } else if options.unweighted || preamble.variety == Some("KONECT") {
        Extras::Numbers
    } else {
        Extras::None
    }
}

/// The rows below a list's header.
struct BodyTable<'a> {
    table: TableSample<'a>,
    /// The fewest columns that a row may have.
    least_width: usize,
}

/// The width is that of the header, or else of the first row, or `by_majority` of most rows.
fn table_of<'a>(
    body: &'a [Fields<'a>],
    mut names: Option<Vec<String>>,
    splitter: Splitter,
    by_majority: bool,
) -> BodyTable<'a> {
    let widths = || {
        body.iter()
            .map(|row| width(row))
            .filter(|&width| width >= 2)
    };
    let first_widths: Vec<_> = widths().take(DELIMITER_LINES).collect();
    let usual_width = mode(first_widths.into_iter()).width;
    let mut count = if by_majority {
        usual_width
    } else {
        widths().next().unwrap_or(0)
    };
    if let Some(names) = &mut names {
        if lacks_row_name_heading(body, names) {
            names.insert(0, String::new());
        }
        if names.len() >= 2 && !names.iter().all(|name| is_number(name)) {
            count = names.len();
        }
    }
    let names =
        names.filter(|names| names.len() == count && !names.iter().all(|name| is_number(name)));
    let least_width = count;
    // Rows that all end in a delimiter have a last column, though the first rows leave it empty.
    let length = body.first().map_or(0, Vec::len);
    let is_note = |row: &Fields<'_>| {
        row.get(2)
            .is_some_and(|it| !it.is_empty() && !is_number(it))
    };
    if names.is_none()
        && splitter.delimiter != b' '
        && (count > 2 || count == 2 && body.iter().any(is_note))
        && body.iter().all(|row| row.len() == length)
    {
        count = length;
    }
    let keys = if count == 3 {
        dictionary_keys(body)
    } else {
        None
    };
    BodyTable {
        table: TableSample {
            keys,
            ..TableSample::new(names, count, body)
        },
        least_width,
    }
}

/// Whether the rows are numbered in a column that has no heading, as R writes them.
fn lacks_row_name_heading(body: &[Fields<'_>], names: &[String]) -> bool {
    let has_row_name = |(row, number): (&Fields<'_>, u64)| {
        row[0].parse() == Ok(number) && row.len() == names.len() + 1
    };
    !body.is_empty()
        && names.len() > 1
        && !is_number(&names[0])
        && body.iter().zip(1..).all(has_row_name)
}

/// The distinct keys of the dictionaries in the third column, in order, if it has any dictionary.
fn dictionary_keys(body: &[Fields<'_>]) -> Option<Vec<String>> {
    let third_fields = body.iter().filter_map(|row| row.get(2));
    let mut dictionaries = third_fields.filter(|field| is_dictionary(field)).peekable();
    dictionaries.peek()?;
    let mut keys: Vec<_> = dictionaries
        .flat_map(|field| attributes(field))
        .map(|(key, _)| key)
        .collect();
    keys.sort_unstable();
    keys.dedup();
    Some(keys.into_iter().map(str::to_owned).collect())
}

/// Our own declaration names columns that a header alone would leave unread.
fn with_declared_columns(options: &InputOptions, preamble: &Preamble) -> InputOptions {
    let mut options = options.clone();
    if options.columns == Default::default() && options.header.is_none() {
        let declared = |role: &str| {
            preamble
                .roles
                .iter()
                .flatten()
                .find(|name| *name == role)
                .cloned()
                .map(Column::Name)
        };
        options.columns.probability = declared("probability");
        options.columns.layer = declared("layer");
    }
    options
}
