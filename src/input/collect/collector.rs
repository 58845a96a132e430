//! Joins the rows of every file into one graph: one set of layers, one set of columns, one summary.

use super::batch::{EdgeBatch, NameRef, Names, Sink};
use super::ids::Ids;
use super::naming::Naming;
use super::ratings::Ranges;
use super::rows::{Fault, Layers, Rows};
use super::sides::{Claim, Sides, named};
use crate::error::{Error, Result};
use crate::input::context::{Context, shortage};
use crate::input::conventions::{Conventions, LastingFlags, SideNames};
use crate::input::options::InputOptions;
use crate::input::summary::{InputSummary, Reading};
use crate::input::text::grid::Grid;
use crate::spill::MAX_NODES;

/// The most notes and readings in a summary, however many files there are.
const MAX_NOTES: usize = 20;

/// With more nodes than this for each edge, the ids of an edge index are more likely names.
const MOST_NODES_AN_EDGE: u64 = 1000;

#[derive(Default)]
struct IndexSize {
    nodes: u64,
    edges: u64,
}

pub struct Collector<'a> {
    pub options: &'a InputOptions,
    pub context: &'a Context,
    /// The file being read, as errors name it.
    pub file: String,
    /// The layer of all its edges, if each file is a layer.
    pub file_layer: Option<String>,
    pub summary: InputSummary,
    /// Where readers that work on one thread put their rows. They call [`pass`](Self::pass).
    pub rows: Rows,
    /// How the input has been read so far. An update begins with its store's.
    pub conventions: Conventions,
    /// Whether the file's names may be missing values or floats, as those of a table may.
    pub doubts_names: bool,
    /// Whether the file's ends may be users and items, though it does not say so.
    pub doubts_kinds: bool,
    /// The first rows of the last table, for a message.
    pub first_rows: String,
    /// What the input held instead of edges, if a reader knows.
    pub why_empty: Option<&'static str>,
    /// Where tables go as they are, if the file is a side file and holds no edges.
    pub copy: Option<Grid<'a>>,
    sink: &'a mut dyn Sink,
    sides: Sides<'a>,
    ids: Ids<'a>,
    ranges: Ranges,
    /// Whether the file's format has parallel edges.
    has_parallel_edges: bool,
    /// If the file is an edge index, how many nodes its ids so far imply, and its edges so far.
    index: Option<IndexSize>,
    layers: Layers,
    /// For weights, probabilities and layers, the first file whose edges have them.
    having: [Option<String>; 3],
    /// And the first whose edges lack them.
    lacking: [Option<String>; 3],
    has_nodes: bool,
    /// What was wrong with the first line that was skipped.
    first_bad: String,
}

impl<'a> Collector<'a> {
    pub fn new(options: &'a InputOptions, context: &'a Context, sink: &'a mut dyn Sink) -> Self {
        let stored = context.stored.as_ref();
        let conventions = Conventions {
            listing: Default::default(),
            flags: LastingFlags::of(options),
            ..stored.cloned().unwrap_or_default()
        };
        let sides = stored.map(|it| &it.sides).filter(|_| options.bipartite != Some(false));
        Self {
            options,
            context,
            file: String::new(),
            file_layer: None,
            summary: InputSummary::default(),
            rows: Rows::new(context.name_limit),
            ids: Ids::new(options, conventions.ids),
            conventions,
            doubts_names: false,
            doubts_kinds: false,
            first_rows: String::new(),
            why_empty: None,
            copy: None,
            sink,
            sides: Sides::new(context, sides),
            ranges: Ranges::default(),
            has_parallel_edges: false,
            index: None,
            layers: Layers::default(),
            having: Default::default(),
            lacking: Default::default(),
            has_nodes: false,
            first_bad: String::new(),
        }
    }

    pub fn error(&self, line: Option<u64>, message: impl Into<String>) -> Error {
        Error::input(&self.file, line, message)
    }

    /// Fails, or counts a skipped line if the user has asked for that.
    pub fn bad_line(&mut self, line: u64, fault: Fault) -> Result<()> {
        self.skip(Some(line), fault)
    }

    /// As [`bad_line`](Self::bad_line), for input that has no lines.
    pub fn bad_row(&mut self, row: u64, fault: Fault) -> Result<()> {
        self.skip(None, format!("row {row}: {fault}"))
    }

    fn skip(&mut self, line: Option<u64>, fault: Fault) -> Result<()> {
        if !self.options.skip_bad_lines {
            // A line whose fault has a remedy of its own is not broken, and skipping it loses an edge.
            let advice = "; pass --skip-bad-lines to skip such lines";
            let has_remedy = fault.contains("; pass --") || fault.contains("; write ");
            return Err(self.error(line, if has_remedy { fault } else { fault + advice }));
        }
        if self.summary.skipped == 0 {
            let cause = fault.rsplit_once("; pass --").map_or(&*fault, |(cause, _)| cause);
            self.first_bad = self.error(line, cause).to_string();
            self.note(format!("the first skipped was {}", self.first_bad));
        }
        self.summary.skipped += 1;
        Ok(())
    }

    pub fn note(&mut self, note: impl Into<String>) {
        let notes = &mut self.summary.notes;
        let note = note.into();
        if notes.len() < MAX_NOTES && !notes.contains(&note) {
            notes.push(if notes.len() + 1 < MAX_NOTES { note } else { "and more".into() });
        }
    }

    /// Refuses a file that has other than the `claimed` number of `what`, unless the user allows it.
    pub fn check_count(&mut self, claimed: u64, found: u64, what: &str) -> Result<()> {
        if claimed == found {
            return Ok(());
        }
        let cause = if found < claimed { "; it may be cut short" } else { "" };
        let fault = format!("the file claims {claimed} {what} but has {found}{cause}");
        if !self.takes_any_count() {
            let advice = "fetch it again, or pass --ignore-counts to take what is there";
            return Err(self.error(None, format!("{fault}; {advice}")));
        }
        if self.summary.warnings.len() < MAX_NOTES {
            self.summary.notes.push(fault.clone());
            self.summary.warnings.push(fault);
        }
        Ok(())
    }

    pub fn takes_any_count(&self) -> bool {
        self.options.ignore_counts || self.options.skip_bad_lines
    }

    /// How to name the ends of the file's edges, given what it says of them.
    pub fn naming(&mut self, claim: Claim) -> Result<Naming> {
        self.sides.begin(&self.file, claim, self.sink)?;
        Ok(Naming::new(self.options, self.sides.prefixes()))
    }

    /// Makes room for `what`, which the reader must hold whole, or says how much memory it needs.
    pub fn reserve(&mut self, what: &str, bytes: u64) -> Result<()> {
        if bytes > self.context.most_memory() {
            return Err(self.error(None, shortage(what, bytes)));
        }
        self.borrow(bytes as usize)
    }

    /// Makes what room it can for `bytes` in all.
    pub fn borrow(&mut self, bytes: usize) -> Result<()> {
        self.sink.spare(bytes.saturating_sub(self.context.memory))
    }

    /// Says that the file's format has parallel edges, and that an edge without a weight weighs 1.
    pub fn count_repeats(&mut self) {
        self.has_parallel_edges = !self.options.unweighted;
    }

    /// Says that the file is an edge index, which has every node from 0 to its greatest id.
    pub fn number_from_zero(&mut self) {
        let are_names = self.options.columns.has_ends() || self.options.bipartite == Some(true);
        self.index = (!are_names).then(IndexSize::default);
    }

    fn fill_index(&mut self) -> Result<()> {
        let Some(IndexSize { nodes, edges }) = self.index.take() else { return Ok(()) };
        if self.context.stored.is_none()
            && nodes / MOST_NODES_AN_EDGE > edges
            && self.options.format.is_none()
        {
            return Err(self.error(None, format!(
                "as an edge index, its {edges} edges lie among {nodes} nodes; pass --input-format \
                 edge-index if they do, and --columns source=1,target=2 as well if the ids are names"
            )));
        }
        self.check_nodes(nodes, None)?;
        self.numbered_nodes("", 0..nodes)?;
        self.flush()
    }

    pub fn end_file(&mut self) -> Result<()> {
        self.flush()?;
        self.fill_index()?;
        self.sides.end_file();
        self.has_parallel_edges = false;
        self.doubts_names = false;
        self.doubts_kinds = false;
        Ok(())
    }

    pub fn read_as(&mut self, reading: Reading) {
        let readings = &mut self.summary.readings;
        if readings.len() < MAX_NOTES && !readings.contains(&reading) {
            readings.push(reading);
        }
    }

    /// Records the direction that the file declares. Returns whether the graph is read as directed.
    pub fn declare(&mut self, directed: bool) -> Result<bool> {
        let before = self.summary.directed.replace(directed);
        if before == Some(!directed) && self.context.directed.is_none() {
            let (this, that) = if directed { ("", "un") } else { ("un", "") };
            let message = format!(
                "the file is {this}directed, but an earlier one is {that}directed; pass --directed \
                 or --undirected"
            );
            return Err(self.error(None, message));
        }
        Ok(self.context.directed.unwrap_or(directed))
    }

    /// As [`declare`](Self::declare), for rows that may each give their own direction. `None` if
    /// the file declares none, or the user has made the graph undirected.
    pub fn declare_rows(&mut self, directed: Option<bool>) -> Result<Option<bool>> {
        let directed = directed.map(|directed| self.declare(directed)).transpose()?;
        Ok(directed.filter(|_| self.context.directed != Some(false)))
    }

    /// Refuses a count of nodes that a file claims, if no store could hold them.
    pub fn check_nodes(&self, count: u64, line: impl Into<Option<u64>>) -> Result<()> {
        if count > u64::from(MAX_NODES) {
            let message = format!("the file claims {count} nodes; the limit is {MAX_NODES}");
            return Err(self.error(line.into(), message));
        }
        Ok(())
    }

    /// Adds the nodes with these numbers.
    pub fn numbered_nodes(
        &mut self,
        prefix: &str,
        mut numbers: impl Iterator<Item = u64>,
    ) -> Result<()> {
        let mut name = String::new();
        numbers.try_for_each(|number| {
            self.rows.batch.nodes.push(numbered(prefix, number, &mut name));
            self.pass()
        })
    }

    /// Hands on [`rows`](Self::rows) if there are enough.
    #[inline]
    pub fn pass(&mut self) -> Result<()> {
        if self.rows.is_full() { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<()> {
        let rows = std::mem::replace(&mut self.rows, Rows::new(self.context.name_limit));
        self.take(rows)
    }

    pub fn take(&mut self, rows: Rows) -> Result<()> {
        let Rows { mut batch, layers, zeros, mirrors, missing, .. } = rows;
        self.context.progress.check()?;
        self.summary.rows += batch.edges() as u64 + zeros - mirrors;
        self.summary.zeros += zeros;
        self.summary.missing += missing;
        if self.doubts_names {
            let prefixes = self.sides.prefixes();
            self.ids.inspect(&mut batch.names, &prefixes);
            self.ids.inspect(&mut batch.nodes, &prefixes);
        }
        if let (Some(index), Names::Integers(ids)) = (&mut self.index, &batch.names) {
            index.nodes = ids.iter().fold(index.nodes, |nodes, id| nodes.max(id.saturating_add(1)));
            index.edges += batch.edges() as u64;
        }
        if self.doubts_kinds {
            self.ranges.add(&batch.names);
        }
        let names = self.file_layer.iter().chain(&layers.names);
        let numbers: Result<Vec<u16>, Fault> = names.map(|name| self.layers.number(name)).collect();
        let numbers = numbers.map_err(|fault| self.error(None, fault))?;
        match self.file_layer {
            Some(_) if layers.names.is_empty() => batch.layers = vec![numbers[0]; batch.edges()],
            Some(_) => return Err(self.error(None, "it has layers already; drop --layer-per-file")),
            None => batch.layers.iter_mut().for_each(|layer| *layer = numbers[usize::from(*layer)]),
        }
        if batch.edges() > 0 {
            self.agree(&mut batch)?;
        } else if batch.nodes.is_empty() {
            return Ok(());
        }
        self.has_nodes = true;
        self.sides.take(&self.file, batch, self.sink)
    }

    /// Refuses edges that have a value which earlier ones lack, or the reverse.
    fn agree(&mut self, batch: &mut EdgeBatch) -> Result<()> {
        let listing = &mut self.conventions.listing;
        let lengths = [batch.weights.len(), batch.probabilities.len(), batch.layers.len()];
        let mut has = lengths.map(|length| Some(length > 0));
        if self.has_parallel_edges {
            batch.weights.resize(batch.edges(), 1.0);
            // Weights of 1 go as well with other weights as with none.
            has[0] = batch.weights.iter().any(|&weight| weight != 1.0).then_some(true);
        }
        listing.parallel_edges |= self.has_parallel_edges;
        listing.weights |= has[0] == Some(true);
        listing.plain_rows |= has[0] == Some(false);
        for (index, what) in ["weights", "probabilities", "layers"].into_iter().enumerate() {
            let Some(has) = has[index] else { continue };
            let files = if has { &mut self.having } else { &mut self.lacking };
            files[index].get_or_insert_with(|| self.file.clone());
            if let (Some(having), Some(lacking)) = (&self.having[index], &self.lacking[index]) {
                let remedy = if index == 0 { "; pass --unweighted to ignore weights" } else { "" };
                let message = format!(
                    "the edges of {having} have {what}, and those of {lacking} none{remedy}"
                );
                return Err(self.error(None, message));
            }
        }
        Ok(())
    }

    /// Refuses an input whose rows, taken together, have a second reading.
    fn check_doubts(&self) -> Result<()> {
        let mut doubt = self.ids.check(self.summary.rows).err();
        if self.ranges.are_two_kinds() {
            doubt = Some(
                "the columns have different ranges of ids, as users and the items that they rate \
                 do; pass --bipartite if they are two kinds of thing, or --no-bipartite if an id is \
                 one node in both"
                    .into(),
            );
        }
        doubt.map_or(Ok(()), |doubt| Err(self.error(None, doubt + &self.first_rows)))
    }

    /// `why_empty` says what the last file held instead of edges.
    pub fn finish(mut self, why_empty: &str) -> Result<InputSummary> {
        self.end_file()?;
        self.check_doubts()?;
        self.conventions.ids = self.ids.kinds;
        self.conventions.sides = self.sides.finish(&self.file, self.sink)?;
        if let SideNames::Prefixed(pairs) = &self.conventions.sides {
            let undo = if self.options.bipartite.is_none() {
                "; --no-bipartite makes them one kind"
            } else {
                ""
            };
            self.note(format!("the ends are numbered apart, and named {}{undo}", named(pairs)));
        }
        if self.ids.kinds.respelled_floats {
            self.note(
                "ids such as 2.0 are read as whole numbers; --no-numeric-ids keeps them as text",
            );
        }
        if !self.has_nodes {
            let message = match self.summary.skipped {
                0 if self.summary.missing > 0 => "every row has a missing value".into(),
                0 => format!("there are no edges: {}", self.why_empty.unwrap_or(why_empty)),
                _ => format!("there are no edges, as every line is bad; {}", self.first_bad),
            };
            return Err(self.error(None, message));
        }
        Ok(InputSummary {
            weighted: self.conventions.listing.weights,
            uncertain: self.having[1].is_some(),
            layers: self.layers.names,
            conventions: self.conventions,
            ..self.summary
        })
    }
}

/// A node's name in a format that numbers its nodes. `buffer` holds it if it has a prefix.
#[inline]
pub fn numbered<'a>(prefix: &str, number: u64, buffer: &'a mut String) -> NameRef<'a> {
    if prefix.is_empty() {
        return NameRef::Integer(number);
    }
    buffer.clear();
    buffer.extend([prefix, itoa::Buffer::new().format(number)]);
    NameRef::Text(buffer)
}
