//! Makes one hub table.
//!
//! The hubs' groups are solved by sweeps, as many at once as there are lanes. After each set of
//! sweeps its values are added to every node's row, which keeps only its largest entries.
//!
//! A node with a few arcs, all to nodes of larger degree, gets no row: a query works it out from
//! theirs. Entries that are within the solves' error of 0 are left out, and so are the last of each
//! row if the table would be larger than its store.
//!
//! Memory: that of the sweeps. A byte for each node and 126 for each row go to scratch files,
//! unless they are small.

use super::choose::{choose, usual_solves};
use super::solves::{lanes, request, solve_groups, template};
use crate::error::Result;
use crate::proof::hubs::coder::LevelCoder;
use crate::proof::hubs::rows::MOST_ARCS_WITHOUT_ROW;
use crate::proof::sweep::sieve::ValueRun;
use crate::solve::Engine;
use crate::spill::Column;
use crate::store::{
    Direction, EVERYONE, HubRecord, HubRow, HubTable, HubTableWriter, Level, List, StoredRow,
};

/// The restart probability of a table unless another is asked for.
pub const DEFAULT_ALPHA: f64 = 0.15;

/// However large the table, a row may have this many entries.
const LEAST_ENTRIES: usize = 4;
/// The same if the user chose the number of solves.
const LEAST_ASKED_ENTRIES: usize = 15;
/// A table may take twice its store's size up to this many bytes, and otherwise as much as its
/// store.
const SMALL_TABLE_BYTES: u64 = 8 << 20;
/// How many nodes are written at a time.
const NODES_PER_WRITE: u32 = 4096;

/// What is asked of a table.
#[derive(Clone, Copy)]
pub struct TableSpec {
    pub alpha: f64,
    /// `None` for the usual effort.
    pub solves: Option<usize>,
    /// How many tables are being made, among which the usual effort is shared.
    pub tables: usize,
    /// Whether the store gets it unasked.
    pub is_automatic: bool,
}

impl TableSpec {
    /// The table that a store gets unasked.
    pub const AUTOMATIC: Self = Self {
        alpha: DEFAULT_ALPHA,
        solves: None,
        tables: 1,
        is_automatic: true,
    };

    /// What was asked of an existing table, which is one of `tables` in its store.
    pub fn of(table: &HubTable, tables: usize) -> Self {
        let solves = Some(table.asked_solves as usize).filter(|&solves| solves > 0);
        Self {
            alpha: table.alpha,
            solves,
            tables,
            is_automatic: table.is_automatic,
        }
    }
}

/// The rows of the nodes that have one, in node order.
pub struct SolvedRows {
    /// For each node, 1 if it has a row and otherwise 0.
    has_row: Column<u8>,
    pub rows: Column<HubRow>,
    count: u32,
}

/// Makes a table, and gives it to the writer.
pub fn make(engine: &mut Engine, spec: TableSpec, writer: &mut HubTableWriter) -> Result<()> {
    let (table, rows) = solve(engine, spec)?;
    write(engine, table, &rows, writer)
}

/// Chooses the hubs, and solves for every group of them.
pub fn solve(engine: &mut Engine, spec: TableSpec) -> Result<(HubTable, SolvedRows)> {
    let query = template(spec.alpha);
    let progress = engine.budget.progress.clone();
    let request = request(engine, &query)?;
    let lanes = lanes(engine, &request)?;
    let is_directed = engine.reader.metadata().shape.directed;
    progress.stage("choosing hubs", None);
    let groups = most_groups(engine, spec, lanes);
    let mut table = choose(engine, &request, groups)?;
    table.asked_solves = spec.solves.unwrap_or(0) as u32;
    table.is_automatic = spec.is_automatic;

    let mut rows = SolvedRows::new(engine, &table)?;
    let everyone = is_directed.then_some(EVERYONE);
    let all: Vec<u16> = everyone
        .into_iter()
        .chain(0..table.ends.len() as u16)
        .collect();
    let stage = format!("solving the hub table for alpha {}", spec.alpha);
    progress.stage(&stage, Some(all.len() as u64));
    let mut flag_buffer = Vec::new();
    for groups in all.chunks(lanes) {
        let mut next_row = 0;
        let coder = solve_groups(engine, &request, &table, groups, |values, coder| {
            let nodes = values.first..values.first + values.degrees.len() as u32;
            let has_row = rows.has_row.read(nodes, &mut flag_buffer)?;
            let first_row = next_row;
            next_row += count_rows(has_row);
            rows.rows.edit(first_row..next_row, |rows| {
                let places = (0..has_row.len()).filter(|&place| has_row[place] == 1);
                for (row, place) in rows.iter_mut().zip(places) {
                    add_entries(row, groups, values, place, coder);
                }
            })
        })?;
        table.spread = table.spread.max(coder.spread());
        progress.advance(groups.len() as u64)?;
    }
    Ok((table, rows))
}

/// How many groups the hubs may be divided into.
fn most_groups(engine: &mut Engine, spec: TableSpec, lanes: usize) -> usize {
    let solves = spec
        .solves
        .unwrap_or_else(|| (usual_solves(engine, lanes) / spec.tables).max(lanes));
    // A directed table spends one solve on the group of all nodes.
    let is_directed = engine.reader.metadata().shape.directed;
    let groups = (solves - usize::from(is_directed)).max(1);
    // Up to this many groups, each entry is a byte shorter.
    if spec.solves.is_none() {
        groups.min(u8::MAX.into())
    } else {
        groups
    }
}

fn count_rows(has_row: &[u8]) -> u32 {
    has_row.iter().map(|&flag| u32::from(flag)).sum()
}

/// Adds some groups, one in each lane, to the row of the node in this place.
#[inline]
fn add_entries(
    row: &mut HubRow,
    groups: &[u16],
    values: ValueRun,
    place: usize,
    coder: LevelCoder,
) {
    let most = coder.level(values.largest(place));
    if most <= row.least() {
        row.rest = row.rest.max(most);
        return;
    }
    for (lane, &group) in groups.iter().enumerate() {
        row.add(group, coder.level(values.get(place, lane)));
    }
}

impl SolvedRows {
    /// Empty rows for the nodes that need one. It reads every list.
    fn new(engine: &mut Engine, table: &HubTable) -> Result<Self> {
        let budget = &engine.budget;
        let metadata = engine.reader.metadata();
        let is_directed = metadata.shape.directed;
        let nodes = metadata.shape.nodes as usize;
        let mut has_row = Column::new(nodes, budget.filter / 16, &budget.disk, &budget.tmp_dir)?;
        let mut scanner = engine.reader.file().scanner();
        let mut count = 0;
        let mut flags = Vec::new();
        for page in scanner.pages(Direction::Out).pages() {
            budget.progress.check()?;
            let page = scanner.page(Direction::Out, page)?;
            if page.piece().is_some_and(|piece| piece.index > 0) {
                continue;
            }
            flags.clear();
            for (node, list) in page.iter() {
                let is_derived = page.piece().is_none() && is_derived(list, is_directed);
                flags.push(u8::from(!is_derived || table.place_of(node).is_some()));
            }
            count += count_rows(&flags);
            has_row.write(page.nodes().start, &flags)?;
        }
        let rows = Column::new(
            count as usize,
            budget.filter / 2,
            &budget.disk,
            &budget.tmp_dir,
        )?;
        Ok(Self {
            has_row,
            rows,
            count,
        })
    }
}

/// Whether a node's values can be left to its neighbours' rows. On an undirected store a neighbour
/// of larger degree is sure to have a row, since it has this smaller node beside it.
fn is_derived(list: List, is_directed: bool) -> bool {
    let arcs = list.targets().len();
    let is_larger = |arc| list.degree_at(arc).low > list.total() * (1.0 + 1e-6);
    arcs == 0 || !is_directed && arcs <= MOST_ARCS_WITHOUT_ROW && (0..arcs).all(is_larger)
}

/// Trims the rows to the size that the table may have, and gives the writer a record for each node.
pub fn write(
    engine: &Engine,
    table: HubTable,
    solved: &SolvedRows,
    writer: &mut HubTableWriter,
) -> Result<()> {
    let nodes = engine.reader.metadata().shape.nodes;
    let most_entries = most_entries(&table, writer.store_bytes(), nodes, solved.count);
    let least_level = Level::above(table.spread.min(1.0));
    let mut flag_buffer = Vec::new();
    let mut row_buffer = Vec::new();
    let mut next_row = 0;
    writer.begin(&table);
    for first in (0..nodes).step_by(NODES_PER_WRITE as usize) {
        engine.budget.progress.check()?;
        let has_row = solved
            .has_row
            .read(first..nodes.min(first + NODES_PER_WRITE), &mut flag_buffer)?;
        let first_row = next_row;
        next_row += count_rows(has_row);
        let mut rows = solved
            .rows
            .read(first_row..next_row, &mut row_buffer)?
            .iter();
        for &has_row in has_row {
            let row = if has_row == 1 { rows.next() } else { None };
            let row = row.map(|row| StoredRow::Solved(row.trimmed(most_entries, least_level)));
            writer.push(&HubRecord { row, defect: None })?;
        }
    }
    writer.end(table)
}

/// How many entries each row may have, for the table to keep within its size.
fn most_entries(table: &HubTable, store_bytes: u64, nodes: u32, rows: u32) -> usize {
    let least = if table.asked_solves > 0 {
        LEAST_ASKED_ENTRIES
    } else {
        LEAST_ENTRIES
    };
    let bytes = store_bytes.max(SMALL_TABLE_BYTES.min(2 * store_bytes)) * 15 / 16;
    // Each node has a byte for its length, each row three more, and each entry three.
    let row_bytes = bytes.saturating_sub(nodes.into()) / u64::from(rows.max(1));
    (row_bytes.saturating_sub(3) as usize / 3).clamp(least, HubRow::MOST_ENTRIES)
}
