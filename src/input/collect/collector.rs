//! Joins the rows of every file into one graph: one set of layers, one set of columns, one summary.
//!
//! Readers fill [`Collector::rows`], or hand over buffers that other threads have filled. Each
//! buffer has its ids inspected and its layers renumbered, and goes through `sides` to the sink.
//! What only the whole input can show is checked in [`Collector::finish`].

use super::batch::{EdgeBatch, EdgeSink, NameRef, Names};
use super::ids::IdInspector;
use super::naming::NamingRules;
use super::ratings::EndRanges;
use super::rows::{InputFault, Layers, RowBuffer};
use super::sides::{SideClaim, SideResolver, named};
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
const MAX_NODES_PER_EDGE: u64 = 1000;

/// The size of an edge index so far.
#[derive(Default)]
struct IndexSize {
    /// One more than the greatest id.
    nodes: u64,
    edges: u64,
}

/// Which files' edges have one optional value. Either all must have it, or none.
#[derive(Default)]
struct ValuePresence {
    first_with: Option<String>,
    first_without: Option<String>,
}

impl ValuePresence {
    /// Records whether the edges of `file` have `what`, and refuses a mixture.
    fn record(&mut self, file: &str, is_present: bool, what: &str) -> Result<(), InputFault> {
        let first = if is_present {
            &mut self.first_with
        } else {
            &mut self.first_without
        };
        first.get_or_insert_with(|| file.to_owned());
        match (&self.first_with, &self.first_without) {
            (Some(with), Some(without)) => Err(format!(
                "the edges of {with} have {what}, and those of {without} none"
            )),
            _ => Ok(()),
        }
    }
}

/// The state of one read, which every reader is handed.
pub struct Collector<'a> {
    pub options: &'a InputOptions,
    pub context: &'a Context,
    /// The file being read, as errors name it.
    pub file: String,
    /// The layer of all its edges, if each file is a layer.
    pub file_layer: Option<String>,
    pub summary: InputSummary,
    /// Where readers that work on one thread put their rows. They then call
    /// [`flush_if_full`](Self::flush_if_full).
    pub rows: RowBuffer,
    /// How the input has been read so far. An update begins with its store's.
    pub conventions: Conventions,
    /// Whether the file's names may be missing values or floats, as those of a table may.
    pub inspects_ids: bool,
    /// Whether the file's ends may be users and items, though it does not say so.
    pub inspects_ranges: bool,
    /// The first rows of the last table, for a message.
    pub first_rows: String,
    /// What the input held instead of edges, if a reader knows.
    pub why_empty: Option<&'static str>,
    /// If a side file is being read, its table is copied here, and gives no edges.
    pub side_table: Option<Grid<'a>>,
    sink: &'a mut dyn EdgeSink,
    sides: SideResolver<'a>,
    ids: IdInspector<'a>,
    ranges: EndRanges,
    /// Whether the file's format has parallel edges.
    has_parallel_edges: bool,
    /// Present if the file is an edge index.
    index: Option<IndexSize>,
    layers: Layers,
    weights: ValuePresence,
    probabilities: ValuePresence,
    layer_names: ValuePresence,
    has_nodes: bool,
    /// What was wrong with the first line that was skipped.
    first_bad: String,
}

impl<'a> Collector<'a> {
    pub fn new(
        options: &'a InputOptions,
        context: &'a Context,
        sink: &'a mut dyn EdgeSink,
    ) -> Self {
        let stored = context.stored.as_ref();
        let conventions = Conventions {
            listing: Default::default(),
            flags: LastingFlags::of(options),
            ..stored.cloned().unwrap_or_default()
        };
        let sides = stored
            .map(|it| &it.sides)
            .filter(|_| options.bipartite != Some(false));
        Self {
            options,
            context,
            file: String::new(),
            file_layer: None,
            summary: InputSummary::default(),
            rows: RowBuffer::new(context.name_limit),
            ids: IdInspector::new(options, conventions.ids),
            conventions,
            inspects_ids: false,
            inspects_ranges: false,
            first_rows: String::new(),
            why_empty: None,
            side_table: None,
            sink,
            sides: SideResolver::new(context, sides),
            ranges: EndRanges::default(),
            has_parallel_edges: false,
            index: None,
            layers: Layers::default(),
            weights: ValuePresence::default(),
            probabilities: ValuePresence::default(),
            layer_names: ValuePresence::default(),
            has_nodes: false,
            first_bad: String::new(),
        }
    }

    pub fn error(&self, line: Option<u64>, message: impl Into<String>) -> Error {
        Error::input(&self.file, line, message)
    }

    /// Fails, or counts a skipped line if the user has asked for that.
    pub fn bad_line(&mut self, line: u64, fault: InputFault) -> Result<()> {
        self.skip(Some(line), fault)
    }

    /// As [`bad_line`](Self::bad_line), for input that has no lines.
    pub fn bad_row(&mut self, row: u64, fault: InputFault) -> Result<()> {
        self.skip(None, format!("row {row}: {fault}"))
    }

    /// As [`bad_line`](Self::bad_line) if the `line` is known, and otherwise as
    /// [`bad_row`](Self::bad_row).
    pub fn bad_line_or_row(
        &mut self,
        line: Option<u64>,
        row: u64,
        fault: InputFault,
    ) -> Result<()> {
        match line {
            Some(line) => self.bad_line(line, fault),
            None => self.bad_row(row, fault),
        }
    }

    fn skip(&mut self, line: Option<u64>, fault: InputFault) -> Result<()> {
        if !self.options.skip_bad_lines {
            // A line whose fault has a remedy of its own is not broken, and skipping it loses an edge.
            let advice = "; pass --skip-bad-lines to skip such lines";
            let has_remedy = fault.contains("; pass --") || fault.contains("; write ");
            return Err(self.error(line, if has_remedy { fault } else { fault + advice }));
        }
        if self.summary.skipped == 0 {
            let cause = fault
                .rsplit_once("; pass --")
                .map_or(&*fault, |(cause, _)| cause);
            self.first_bad = self.error(line, cause).to_string();
            self.note(format!("the first skipped was {}", self.first_bad));
        }
        self.summary.skipped += 1;
        Ok(())
    }

    /// Adds a note to the summary, unless it has that one or is full.
    pub fn note(&mut self, note: impl Into<String>) {
        let notes = &mut self.summary.notes;
        let note = note.into();
        if notes.len() < MAX_NOTES && !notes.contains(&note) {
            notes.push(if notes.len() + 1 < MAX_NOTES {
                note
            } else {
                "and more".into()
            });
        }
    }

    /// Refuses a file that has other than the `claimed` number of `what`, unless the user allows it.
    pub fn check_count(&mut self, claimed: u64, found: u64, what: &str) -> Result<()> {
        if claimed == found {
            return Ok(());
        }
        let cause = if found < claimed {
            "; it may be cut short"
        } else {
            ""
        };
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
    pub fn naming(&mut self, claim: SideClaim) -> Result<NamingRules> {
        self.sides.begin(&self.file, claim, self.sink)?;
        Ok(NamingRules::new(self.options, self.sides.prefixes()))
    }

    /// Makes room for `what`, which the reader must hold whole, or says how much memory it needs.
    pub fn reserve(&mut self, what: &str, bytes: u64) -> Result<()> {
        if bytes > self.context.most_memory() {
            return Err(self.error(None, shortage(what, bytes)));
        }
        self.borrow_memory(bytes as usize)
    }

    /// Tells the sink that the reader is about to hold `bytes`, so that it frees the excess.
    pub fn borrow_memory(&mut self, bytes: usize) -> Result<()> {
        self.sink
            .lend_memory(bytes.saturating_sub(self.context.memory))
    }

    /// Says that the file's format has parallel edges, and that an edge without a weight weighs 1.
    pub fn allow_parallel_edges(&mut self) {
        self.has_parallel_edges = !self.options.unweighted;
    }

    /// Says that the file is an edge index, which has every node from 0 to its greatest id.
    pub fn number_from_zero(&mut self) {
        let are_names = self.options.columns.has_ends() || self.options.bipartite == Some(true);
        self.index = (!are_names).then(IndexSize::default);
    }

    /// Adds the nodes that an edge index implies.
    fn fill_index(&mut self) -> Result<()> {
        let Some(IndexSize { nodes, edges }) = self.index.take() else {
            return Ok(());
        };
        if self.context.stored.is_none()
            && nodes / MAX_NODES_PER_EDGE > edges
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
        self.inspects_ids = false;
        self.inspects_ranges = false;
        Ok(())
    }

    pub fn record_reading(&mut self, reading: Reading) {
        let readings = &mut self.summary.readings;
        if readings.len() < MAX_NOTES && !readings.contains(&reading) {
            readings.push(reading);
        }
    }

    /// Records the direction that the file declares. Returns whether the graph is read as directed.
    pub fn declare_direction(&mut self, directed: bool) -> Result<bool> {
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

    /// As [`declare_direction`](Self::declare_direction), for rows that may each give their own
    /// direction. `None` if the file declares none, or the user has made the graph undirected.
    pub fn declare_row_direction(&mut self, directed: Option<bool>) -> Result<Option<bool>> {
        let directed = directed
            .map(|directed| self.declare_direction(directed))
            .transpose()?;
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
            self.rows
                .batch
                .nodes
                .push(numbered(prefix, number, &mut name));
            self.flush_if_full()
        })
    }

    /// Hands on [`rows`](Self::rows) if there are enough.
    #[inline]
    pub fn flush_if_full(&mut self) -> Result<()> {
        if self.rows.is_full() {
            self.flush()
        } else {
            Ok(())
        }
    }

    pub fn flush(&mut self) -> Result<()> {
        let rows = std::mem::replace(&mut self.rows, RowBuffer::new(self.context.name_limit));
        self.take(rows)
    }

    /// Takes the file's next rows.
    pub fn take(&mut self, rows: RowBuffer) -> Result<()> {
        let mut batch = rows.batch;
        self.context.progress.check()?;
        self.summary.rows += batch.edges() as u64 + rows.zeros - rows.mirrors;
        self.summary.zeros += rows.zeros;
        self.summary.missing += rows.missing;
        if self.inspects_ids {
            let prefixes = self.sides.prefixes();
            self.ids.inspect(&mut batch.names, &prefixes);
            self.ids.inspect(&mut batch.nodes, &prefixes);
        }
        if let (Some(index), Names::Integers(ids)) = (&mut self.index, &batch.names) {
            index.nodes = ids
                .iter()
                .fold(index.nodes, |nodes, id| nodes.max(id.saturating_add(1)));
            index.edges += batch.edges() as u64;
        }
        if self.inspects_ranges {
            self.ranges.add(&batch.names);
        }
        self.renumber_layers(&mut batch, &rows.layers)?;
        if batch.edges() > 0 {
            self.check_values(&mut batch)
                .map_err(|fault| self.error(None, fault))?;
        } else if batch.nodes.is_empty() {
            return Ok(());
        }
        self.has_nodes = true;
        self.sides.take(&self.file, batch, self.sink)
    }

    /// Turns the numbers of a batch's `own` layers into those of the whole input.
    fn renumber_layers(&mut self, batch: &mut EdgeBatch, own: &Layers) -> Result<()> {
        let names = self.file_layer.iter().chain(&own.names);
        let numbers: Result<Vec<u16>, InputFault> =
            names.map(|name| self.layers.number(name)).collect();
        let numbers = numbers.map_err(|fault| self.error(None, fault))?;
        match self.file_layer {
            Some(_) if own.names.is_empty() => batch.layers = vec![numbers[0]; batch.edges()],
            Some(_) => return Err(self.error(None, "it has layers already; drop --layer-per-file")),
            None => batch
                .layers
                .iter_mut()
                .for_each(|layer| *layer = numbers[usize::from(*layer)]),
        }
        Ok(())
    }

    /// Refuses edges that have a value which earlier ones lack, or the reverse.
    fn check_values(&mut self, batch: &mut EdgeBatch) -> Result<(), InputFault> {
        let has_weights = if self.has_parallel_edges {
            batch.weights.resize(batch.edges(), 1.0);
            // Weights that are all 1 agree both with other weights and with none.
            batch
                .weights
                .iter()
                .any(|&weight| weight != 1.0)
                .then_some(true)
        } else {
            Some(!batch.weights.is_empty())
        };
        let listing = &mut self.conventions.listing;
        listing.parallel_edges |= self.has_parallel_edges;
        listing.weights |= has_weights == Some(true);
        listing.plain_rows |= has_weights == Some(false);
        if let Some(has_weights) = has_weights {
            let recorded = self.weights.record(&self.file, has_weights, "weights");
            recorded.map_err(|fault| fault + "; pass --unweighted to ignore weights")?;
        }
        self.probabilities
            .record(&self.file, !batch.probabilities.is_empty(), "probabilities")?;
        self.layer_names
            .record(&self.file, !batch.layers.is_empty(), "layers")
    }

    /// Refuses an input whose rows, taken together, have a second reading.
    fn check_ambiguities(&self) -> Result<()> {
        let mut ambiguity = self.ids.check(self.summary.rows).err();
        if self.ranges.are_two_kinds() {
            ambiguity = Some(
                "the columns have different ranges of ids, as users and the items that they rate \
                 do; pass --bipartite if they are two kinds of thing, or --no-bipartite if an id is \
                 one node in both"
                    .into(),
            );
        }
        ambiguity.map_or(Ok(()), |ambiguity| {
            Err(self.error(None, ambiguity + &self.first_rows))
        })
    }

    /// `why_empty` says what the last file held instead of edges.
    pub fn finish(mut self, why_empty: &str) -> Result<InputSummary> {
        self.end_file()?;
        self.check_ambiguities()?;
        self.conventions.ids = self.ids.kinds;
        self.conventions.sides = self.sides.finish(&self.file, self.sink)?;
        if let SideNames::Prefixed(pairs) = &self.conventions.sides {
            let undo = if self.options.bipartite.is_none() {
                "; --no-bipartite makes them one kind"
            } else {
                ""
            };
            self.note(format!(
                "the ends are numbered apart, and named {}{undo}",
                named(pairs)
            ));
        }
        if self.ids.kinds.respelled_floats {
            self.note(
                "ids such as 2.0 are read as whole numbers; --no-numeric-ids keeps them as text",
            );
        }
        if !self.has_nodes {
            let message = match self.summary.skipped {
                0 if self.summary.missing > 0 => "every row has a missing value".into(),
                0 => format!(
                    "there are no edges: {}",
                    self.why_empty.unwrap_or(why_empty)
                ),
                _ => format!(
                    "there are no edges, as every line is bad; {}",
                    self.first_bad
                ),
            };
            return Err(self.error(None, message));
        }
        Ok(InputSummary {
            weighted: self.conventions.listing.weights,
            uncertain: self.probabilities.first_with.is_some(),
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
