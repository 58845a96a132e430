//! Edges, nodes and tables from the caller's own memory.

use super::records::{Records, TableHead};
use crate::error::{Error, Result};
use crate::input::cell::Cell;
use crate::input::collect::collector::Collector;
use crate::input::collect::rows::{EdgeValues, InputFault, Mirroring};
use crate::input::collect::sides::{SideClaim, left_and_right};
use crate::input::options::{Columns, InputOptions, ROLES};
use crate::input::source::{CALLER, Edge, Frame, Source};
use crate::input::summary::Reading;
use crate::input::table::head::TableSample;
use crate::input::text::fields::Fields;

/// Reads all of `source` that is not files.
pub fn read(source: Source, collector: &mut Collector<'_>) -> Result<()> {
    if !source.has_streams() {
        return Ok(());
    }
    collector.file = CALLER.into();
    collector.file_layer = None;
    for mut frame in source.frames {
        read_frame(&mut *frame, collector)?;
        collector.end_file()?;
    }
    for (number, node) in (1u64..).zip(source.nodes.into_iter().flatten()) {
        let added = collector.rows.node(node?.as_ref());
        added.map_err(|fault| collector.error(None, format!("node {number}: {fault}")))?;
        collector.flush_if_full()?;
    }
    source
        .edges
        .map_or(Ok(()), |edges| read_edges(edges, collector))
}

/// Which of the optional values an edge has.
#[derive(Clone, Copy)]
struct GivenValues {
    weight: bool,
    probability: bool,
    layer: bool,
}

impl GivenValues {
    fn of(values: &EdgeValues<'_>) -> Self {
        Self {
            weight: values.weight.is_some(),
            probability: values.probability.is_some(),
            layer: values.layer.is_some(),
        }
    }

    /// Refuses an edge that has other values than the `first` edge.
    fn check(self, first: Self) -> Result<(), InputFault> {
        let compare = |what: &str, has: bool, first_has: bool| match (has, first_has) {
            (true, false) => Err(format!("it has a {what}, but the first edge has none")),
            (false, true) => Err(format!("it has no {what}, but the first edge has one")),
            _ => Ok(()),
        };
        compare("weight", self.weight, first.weight)?;
        compare("probability", self.probability, first.probability)?;
        compare("layer", self.layer, first.layer)
    }
}

fn read_edges(
    edges: impl Iterator<Item = Result<Edge>>,
    collector: &mut Collector<'_>,
) -> Result<()> {
    collector.record_reading(Reading::of(CALLER));
    let is_bipartite = collector.options.bipartite == Some(true);
    let claim = if is_bipartite {
        SideClaim::Certain(left_and_right())
    } else {
        SideClaim::OneKind
    };
    let naming = collector.naming(claim)?;
    let mut first = None;
    for (number, edge) in (1u64..).zip(edges) {
        let edge = edge?;
        let weight = edge.weight.filter(|_| !collector.options.unweighted);
        let values = EdgeValues {
            weight,
            probability: edge.probability,
            layer: edge.layer.as_deref(),
        };
        let given = GivenValues::of(&values);
        let ends = [edge.source.as_ref(), edge.target.as_ref()];
        let added = given.check(*first.get_or_insert(given)).and_then(|()| {
            if naming.is_plain() {
                return collector.rows.edge(ends, values, Mirroring::OneWay);
            }
            let mut source = itoa::Buffer::new();
            let mut target = itoa::Buffer::new();
            let ends = [ends[0].spelled(&mut source), ends[1].spelled(&mut target)];
            collector
                .rows
                .named_edge(&naming, ends, values, Mirroring::OneWay)
        });
        added.or_else(|fault| collector.bad_row(number, fault))?;
        collector.flush_if_full()?;
    }
    Ok(())
}

fn read_frame(frame: &mut dyn Frame, collector: &mut Collector<'_>) -> Result<()> {
    let (names, index) = frame.header();
    let width = names.len();
    let mut head = TableHead {
        index,
        is_edge_index: frame.is_edge_index(),
        ..TableHead::new(names)
    };
    for row in frame.head(head.wanted())? {
        let row = row?;
        head.rows.push(
            (0..width)
                .map(|at| row.get(at).unwrap_or(&Cell::Null).sample())
                .collect(),
        );
    }
    let is_chosen = collector.options.columns != Columns::default();
    let mut records = Records::open(head, collector).map_err(|error| match error {
        Error::Input { message, .. } if is_chosen => Error::option(message),
        error => error,
    })?;
    let columns = records.columns();
    // Where each column stands in the rows that the frame is asked for.
    let mut places = vec![0; width];
    for (place, &column) in columns.iter().enumerate() {
        places[column] = place;
    }
    for row in frame.rows(columns)? {
        let row = row?;
        records.add(
            |column| row.get(places[column]).map_or(Cell::Null, Cell::borrowed),
            collector,
        )?;
    }
    let reading = records.finish("a table", collector)?;
    collector.record_reading(reading);
    Ok(())
}

/// Which column of a table plays each role, from its names and its first rows as text. It is for
/// the Python package, and may change.
pub fn choose_columns(
    names: Vec<String>,
    rows: Vec<Vec<String>>,
    options: &InputOptions,
) -> Result<Vec<(&'static str, usize)>> {
    options.check()?;
    let rows: Vec<Fields<'_>> = rows
        .into_iter()
        .map(|row| row.into_iter().map(Into::into).collect())
        .collect();
    let width = names.len();
    let is_chosen = options.columns != Columns::default();
    let plan = TableSample::new(Some(names), width, &rows)
        .plan(options, None)
        .map_err(|fault| {
            if is_chosen {
                Error::option(fault)
            } else {
                Error::input(CALLER, None, fault)
            }
        })?;
    let roles = ROLES
        .into_iter()
        .zip(plan.places())
        .filter_map(|(role, place)| place.map(|_| role));
    Ok(roles.zip(plan.columns()).collect())
}
