//! Edges, nodes and tables from the caller's own memory.

use super::records::{Head, Records};
use crate::error::{Error, Result};
use crate::input::cell::Cell;
use crate::input::collect::collector::Collector;
use crate::input::collect::rows::Values;
use crate::input::collect::sides::{Claim, left_and_right};
use crate::input::options::{Columns, InputOptions, ROLES};
use crate::input::source::{CALLER, Frame, Source};
use crate::input::summary::Reading;
use crate::input::table::head::Table;
use crate::input::text::fields::Fields;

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
        collector.pass()?;
    }
    let Some(edges) = source.edges else { return Ok(()) };
    collector.read_as(Reading { format: CALLER.into(), ..Reading::default() });
    let is_bipartite = collector.options.bipartite == Some(true);
    let claim = if is_bipartite { Claim::Certain(left_and_right()) } else { Claim::OneKind };
    let naming = collector.naming(claim)?;
    let mut first = None;
    for (number, edge) in (1u64..).zip(edges) {
        let edge = edge?;
        let weight = edge.weight.filter(|_| !collector.options.unweighted);
        let values = Values { weight, probability: edge.probability, layer: edge.layer.as_deref() };
        let has = [weight.is_some(), edge.probability.is_some(), edge.layer.is_some()];
        let ends = [edge.source.as_ref(), edge.target.as_ref()];
        let expected = *first.get_or_insert(has);
        let added = match (0..3).find(|&index| has[index] != expected[index]) {
            None if naming.is_plain() => collector.rows.edge(ends, values, false),
            None => {
                let mut source = itoa::Buffer::new();
                let mut target = itoa::Buffer::new();
                let ends = [ends[0].spelled(&mut source), ends[1].spelled(&mut target)];
                collector.rows.named_edge(&naming, ends, values, false)
            }
            Some(index) => {
                let what = ["weight", "probability", "layer"][index];
                let (this, that) = if has[index] { ("a", "none") } else { ("no", "one") };
                Err(format!("it has {this} {what}, but the first edge has {that}"))
            }
        };
        added.or_else(|fault| collector.bad_row(number, fault))?;
        collector.pass()?;
    }
    Ok(())
}

fn read_frame(frame: &mut dyn Frame, collector: &mut Collector<'_>) -> Result<()> {
    let (names, index) = frame.header();
    let width = names.len();
    let mut head = Head { index, is_edge_index: frame.is_edge_index(), ..Head::new(names) };
    for row in frame.head(head.wanted())? {
        let row = row?;
        head.rows.push((0..width).map(|at| row.get(at).unwrap_or(&Cell::Null).sample()).collect());
    }
    let is_chosen = collector.options.columns != Columns::default();
    let mut records = Records::open(head, collector).map_err(|error| match error {
        Error::Input { message, .. } if is_chosen => Error::option(message),
        error => error,
    })?;
    let columns = records.columns();
    let mut places = vec![0; width];
    columns.iter().enumerate().for_each(|(place, &column)| places[column] = place);
    for row in frame.rows(columns)? {
        let row = row?;
        records
            .add(|column| row.get(places[column]).map_or(Cell::Null, Cell::borrowed), collector)?;
    }
    let reading = records.finish("a table", collector)?;
    collector.read_as(reading);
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
    let rows: Vec<Fields<'_>> =
        rows.into_iter().map(|row| row.into_iter().map(Into::into).collect()).collect();
    let width = names.len();
    let is_chosen = options.columns != Columns::default();
    let plan = Table::new(Some(names), width, &rows).plan(options, None).map_err(|fault| {
        if is_chosen { Error::option(fault) } else { Error::input(CALLER, None, fault) }
    })?;
    let roles =
        ROLES.into_iter().zip(plan.places()).filter_map(|(role, place)| place.map(|_| role));
    Ok(roles.zip(plan.columns()).collect())
}
