//! The rows of any table with typed columns: Parquet, Arrow, JSON, arrays and Python's frames.
//!
//! A reader shows its first rows as a [`TableHead`], learns which columns are wanted, and then hands
//! over every row, the first ones included.

use super::matrix::DenseMatrix;
use crate::error::Result;
use crate::input::cell::Cell;
use crate::input::collect::batch::NameRef;
use crate::input::collect::collector::Collector;
use crate::input::collect::rows::{EdgeValues, InputFault, RowBuffer};
use crate::input::collect::sides::{SideClaim, left_and_right};
use crate::input::options::{Column, Columns, InputFormat, InputOptions};
use crate::input::summary::Reading;
use crate::input::table::head::{SAMPLE_FIELDS, SAMPLE_ROWS, TableSample};
use crate::input::table::headings::is_nameless;
use crate::input::table::matrix::{self, LabelledRow, MatrixMatch};
use crate::input::table::plan::{ColumnPlan, FieldPlace, direction_of, orient};
use crate::input::text::fields::Fields;
use crate::input::text::grid::Grid;
use crate::input::text::number::Decimal;

/// The top of a table.
#[derive(Default)]
pub struct TableHead {
    /// Columns that have no names are numbered from 0, as pandas numbers them.
    pub names: Vec<String>,
    /// The columns that are a pandas frame's index.
    pub index: Vec<usize>,
    /// Whether it is an edge index, whose ends are two rows of numbers from 0.
    pub is_edge_index: bool,
    /// As many as [`wanted`](Self::wanted) says, unless the table is shorter.
    pub rows: Vec<Fields<'static>>,
}

impl TableHead {
    pub fn new(names: Vec<String>) -> Self {
        Self {
            names,
            ..Self::default()
        }
    }

    pub fn numbered(width: usize) -> Self {
        Self::new((0..width).map(|column| column.to_string()).collect())
    }

    /// How many rows the table is judged by.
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
        self.index = names
            .unwrap_or_default()
            .into_iter()
            .filter_map(position)
            .collect();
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
        let (names, values): (Vec<_>, Vec<_>) = location
            .columns(&self.names, collector.options)
            .into_iter()
            .unzip();
        self.names.extend(names);
        let note = location.check(&self.names, collector.options);
        if let Some(note) = note.map_err(|fault| collector.error(None, fault))? {
            collector.note(note);
        }
        for row in 0..samples.iter().map(Vec::len).max().unwrap_or(0) {
            let own = samples
                .iter()
                .map(|sample| sample.get(row).cloned().unwrap_or_default());
            self.rows.push(
                own.chain(values.iter().map(|value| value.clone().into()))
                    .collect(),
            );
        }
        Ok(values)
    }

    /// The column of a matrix's labels, if the table is one or is said to be.
    fn labels(&self, options: &InputOptions) -> Result<Option<usize>, InputFault> {
        let labels = if let [index] = self.index[..] {
            index
        } else {
            0
        };
        let is_specified = options.format.is_some() || options.columns != Columns::default();
        if is_specified || self.names.is_empty() {
            return Ok((options.format == Some(InputFormat::Matrix)).then_some(labels));
        }
        let others = || (0..self.names.len()).filter(|&column| column != labels);
        let headings: Vec<_> = others().map(|column| self.names[column].as_str()).collect();
        let rows: Vec<_> = (self.rows.iter())
            .map(|row| LabelledRow {
                label: &row[labels],
                cells: others().map(|column| &*row[column]).collect(),
            })
            .collect();
        let is_row_number = |row: &LabelledRow<'_>| {
            self.index == [labels]
                && row.label.parse::<u64>().is_ok()
                && !headings.contains(&row.label)
        };
        let is_all = rows.len() < self.wanted();
        match matrix::judge(&self.names[labels], &headings, &rows, is_all) {
            MatrixMatch::Square => Ok(Some(labels)),
            // Row numbers that a filter has left in an index are no sign of a matrix.
            MatrixMatch::Likely if rows.iter().any(is_row_number) => Ok(None),
            MatrixMatch::Likely => Err(matrix::MAYBE_MATRIX.into()),
            MatrixMatch::No => Ok(None),
        }
    }

    fn is_numbered(&self) -> bool {
        self.names
            .iter()
            .enumerate()
            .all(|(column, name)| *name == column.to_string())
    }

    /// Refuses nameless rows of numbers that have the shape of something else.
    fn check_shape(&self) -> Result<(), InputFault> {
        let width = self.names.len();
        let rows = &self.rows;
        let are_numbers = rows
            .iter()
            .flatten()
            .all(|cell| cell.parse::<f64>().is_ok());
        let has_no_loops = || rows.iter().enumerate().all(|(at, row)| row[at] == "0");
        match rows.len() {
            2 if are_numbers && width > 4 => {
                Err("the two rows may be sources above targets; turn \
                them into columns, or pass --columns source=1,target=2"
                    .into())
            }
            3.. if are_numbers && rows.len() == width && (width > 3 || has_no_loops()) => {
                Err(matrix::MAYBE_MATRIX.into())
            }
            _ => Ok(()),
        }
    }
}

/// Takes a table's rows.
pub struct Records<'a> {
    shape: RecordTarget<'a>,
    count: u64,
}

/// What a table's rows become.
enum RecordTarget<'a> {
    Edges(Box<RecordParser>),
    Matrix {
        matrix: Box<DenseMatrix<'a>>,
        /// The column of the rows' labels.
        labels: Option<usize>,
        /// The columns of the entries.
        entries: Vec<usize>,
    },
    /// A side file's table, whose columns are copied in this order.
    Copy(Vec<usize>),
}

impl<'a> RecordTarget<'a> {
    /// Writes the header of a side file's copy, in which pandas' index comes first.
    fn copy(head: &TableHead, grid: &mut Grid<'_>) -> Result<Self> {
        let mut columns = Vec::from_iter(0..head.names.len());
        columns.sort_by_key(|column| !head.index.contains(column));
        grid.has_header = !head.is_numbered();
        for (place, &column) in columns.iter().enumerate().filter(|_| !head.is_numbered()) {
            let name = &head.names[column];
            grid.put(0, place, if is_nameless(name) { "" } else { name })?;
        }
        Ok(Self::Copy(columns))
    }

    /// `labels` is the column that holds the rows' labels, if any does.
    fn matrix(head: &TableHead, labels: usize, collector: &Collector<'a>) -> Self {
        let labels = Some(labels).filter(|&at| {
            head.index == [at]
                || head
                    .names
                    .get(at)
                    .is_some_and(|it| matrix::has_labels(it, &head.rows))
        });
        let entries: Vec<_> = (0..head.names.len())
            .filter(|&at| Some(at) != labels)
            .collect();
        let names = entries
            .iter()
            .map(|&column| head.names[column].clone())
            .collect();
        let matrix = Box::new(DenseMatrix::new(names, collector.context));
        Self::Matrix {
            matrix,
            labels,
            entries,
        }
    }

    fn edges(mut head: TableHead, collector: &mut Collector<'_>) -> Result<Self> {
        let options = collector.options;
        // pandas stores an index without a name as a last column, which is no part of the edges.
        if let [index] = head.index[..]
            && index >= 2
            && index + 1 == head.names.len()
            && is_nameless(&head.names[index])
            && !options.columns.has_ends()
        {
            head.names.pop();
            head.index.clear();
        }
        let is_specified =
            options.columns.has_ends() || options.format.is_some() || head.is_edge_index;
        if head.is_numbered() && !is_specified {
            head.check_shape()
                .map_err(|fault| collector.error(None, fault))?;
        }
        let names = (!head.is_numbered()).then(|| head.names.clone());
        let table = TableSample::new(names, head.names.len(), &head.rows);
        let table = TableSample {
            index: head.index,
            is_declared: head.is_edge_index,
            ..table
        };
        let edges = RecordParser::open(&table, collector)?;
        collector.inspects_ids = true;
        if head.is_edge_index {
            collector.number_from_zero();
        }
        Ok(Self::Edges(Box::new(edges)))
    }
}

impl<'a> Records<'a> {
    pub fn open(head: TableHead, collector: &mut Collector<'a>) -> Result<Self> {
        let shape = if let Some(grid) = &mut collector.side_table {
            RecordTarget::copy(&head, grid)?
        } else {
            match head
                .labels(collector.options)
                .map_err(|fault| collector.error(None, fault))?
            {
                Some(labels) => RecordTarget::matrix(&head, labels, collector),
                None => RecordTarget::edges(head, collector)?,
            }
        };
        Ok(Self { shape, count: 0 })
    }

    /// The columns that [`add`](Self::add) asks for. The ends of edges come first.
    pub fn columns(&self) -> Vec<usize> {
        match &self.shape {
            RecordTarget::Edges(edges) => {
                let direction = edges.plan.direction.map(|direction| direction.column);
                edges.plan.columns().chain(direction).collect()
            }
            RecordTarget::Matrix {
                labels, entries, ..
            } => labels.iter().chain(entries).copied().collect(),
            RecordTarget::Copy(columns) => columns.clone(),
        }
    }

    /// Those of the [`columns`](Self::columns) that are among the file's own `count`, ascending.
    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub fn stored_columns(&self, count: usize) -> Vec<usize> {
        let wanted = self.columns();
        (0..count)
            .filter(|column| wanted.contains(column))
            .collect()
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
            RecordTarget::Edges(edges) => {
                let added = edges.add(cell, &mut collector.rows);
                added.or_else(|fault| collector.bad_row(self.count, fault))?;
                collector.flush_if_full()
            }
            RecordTarget::Matrix {
                matrix,
                labels,
                entries,
            } => {
                let cells = entries.iter().map(|&column| cell(column));
                matrix.add(labels.map(&cell), cells, None, collector)
            }
            RecordTarget::Copy(columns) => {
                let Some(grid) = &mut collector.side_table else {
                    return Ok(());
                };
                columns.iter().enumerate().try_for_each(|(place, &column)| {
                    let cell = cell(column);
                    grid.put(self.count, place, &cell.text("").unwrap_or("[…]".into()))
                })
            }
        }
    }

    /// Counts a row that cannot be read at all.
    pub fn refuse(&mut self, fault: InputFault, collector: &mut Collector<'_>) -> Result<()> {
        self.count += 1;
        collector.bad_row(self.count, fault)
    }

    pub fn finish(self, format: &str, collector: &mut Collector<'_>) -> Result<Reading> {
        match self.shape {
            RecordTarget::Edges(edges) => Ok(edges.reading(format)),
            RecordTarget::Copy(_) => Ok(Reading::of(format)),
            RecordTarget::Matrix { matrix, .. } => Ok(Reading::of(format!(
                "{format}, {}",
                matrix.finish(collector)?
            ))),
        }
    }
}

/// Turns rows into edges, by a plan.
pub struct RecordParser {
    pub plan: ColumnPlan,
    columns: String,
    decimal: Decimal,
    directed: Option<bool>,
}

impl RecordParser {
    fn open(table: &TableSample<'_>, collector: &mut Collector<'_>) -> Result<Self> {
        let options = collector.options;
        let plan = table.plan(options, collector.conventions.table.as_ref());
        let mut plan = plan.map_err(|fault| collector.error(None, fault))?;
        if table.is_declared && plan.claim != SideClaim::OneKind {
            plan.claim = SideClaim::Certain(left_and_right());
        }
        plan.begin(collector)?;
        Ok(Self {
            directed: collector
                .declare_row_direction(plan.direction.map(|direction| direction.has_arcs))?,
            decimal: Decimal::given(options.decimal),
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
        Self::open(
            &TableSample {
                is_declared: true,
                ..TableSample::new(Some(names), width, &[])
            },
            collector,
        )
    }

    #[inline]
    pub fn add<'c>(
        &self,
        cell: impl Fn(usize) -> Cell<'c>,
        rows: &mut RowBuffer,
    ) -> Result<(), InputFault> {
        let plan = &self.plan;
        let at = |place: &Option<FieldPlace>| match place {
            Some(FieldPlace::Column(column)) => Some(cell(*column)),
            _ => None,
        };
        let ends = plan.ends.map(&cell);
        let weight = at(&plan.weight);
        let probability = at(&plan.probability);
        let is_missing = |cell: &Cell<'_>| {
            cell.text("")
                .is_ok_and(|text| plan.naming.is_missing(&text))
        };
        if !plan.naming.is_plain() && weight.iter().chain(&probability).any(is_missing) {
            rows.missing += 1;
            return Ok(());
        }
        let number = |cell: &Option<Cell<'_>>, role| {
            cell.as_ref()
                .map(|cell| cell.number(self.decimal, role))
                .transpose()
        };
        let layer = at(&plan.layer);
        let layer = layer.as_ref().map(|cell| cell.text("layer")).transpose()?;
        let values = EdgeValues {
            weight: number(&weight, "weight")?,
            probability: number(&probability, "probability")?.map(|value| value / plan.certainty),
            layer: layer.as_deref(),
        };
        let arrow = match plan.direction {
            Some(direction) => direction_of(&cell(direction.column).text("direction")?)?,
            None => None,
        };
        let orientation = orient(arrow, self.directed)?;
        let [source, target] = orientation.order;
        if let (Some(source), Some(target)) = (ends[source].integer(), ends[target].integer())
            && plan.naming.is_plain()
        {
            return rows.edge(
                [source, target].map(NameRef::Integer),
                values,
                orientation.mirroring,
            );
        }
        let source = ends[source].text("source")?;
        let target = ends[target].text("target")?;
        rows.named_edge(
            &plan.naming,
            [&source, &target],
            values,
            orientation.mirroring,
        )
    }

    /// As [`add`](Self::add), for a row of text.
    pub fn add_texts(&self, texts: &[&str], rows: &mut RowBuffer) -> Result<(), InputFault> {
        self.add(|column| Cell::Text(texts[column].into()), rows)
    }

    pub fn reading(self, format: &str) -> Reading {
        Reading {
            columns: Some(self.columns),
            ..Reading::of(format)
        }
    }
}
