//! Joins the rows of every file into one graph: one set of layers, one set of columns, one summary.

use super::oddities::Oddities;
use super::sides::{Prefixes, Sides};
use crate::error::{Error, Result};
use crate::input::bytes::spool::Tape;
use crate::input::collect::batch::{EdgeBatch, NameRef, Sink};
use crate::input::collect::rows::{Fault, Layers, Rows};
use crate::input::context::{Context, shortage};
use crate::input::options::InputOptions;
use crate::input::summary::{InputSummary, Reading, Remark};
use crate::spill::MAX_NODES;

/// The most notes and readings in a summary, however many files there are.
const MAX_NOTES: usize = 20;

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
    /// The prefixes of the file's ends, for [`Sides`] to apply or leave out.
    pub prefixes: Option<Prefixes>,
    /// Whether the file's names may be missing values or floats, as those of a table may.
    pub doubts_names: bool,
    /// What the input held instead of edges, if a reader knows.
    pub why_empty: Option<&'static str>,
    /// The headings, the width and the ends of the last table.
    last_table: Option<(Vec<String>, usize, [usize; 2])>,
    sink: &'a mut dyn Sink,
    sides: Sides<'a>,
    oddities: Oddities,
    /// The file's batches so far, while every weight is 1 and may yet be dropped.
    unit_batches: Option<Tape<'a, EdgeBatch>>,
    layers: Layers,
    /// The first file with edges, and whether they have weights, probabilities and layers.
    columns: Option<(String, [bool; 3])>,
    has_nodes: bool,
    /// What was wrong with the first line that was skipped.
    first_bad: String,
}

impl<'a> Collector<'a> {
    pub fn new(options: &'a InputOptions, context: &'a Context, sink: &'a mut dyn Sink) -> Self {
        Self {
            options,
            context,
            file: String::new(),
            file_layer: None,
            summary: InputSummary::default(),
            rows: Rows::new(context.name_limit),
            prefixes: None,
            doubts_names: false,
            why_empty: None,
            last_table: None,
            sink,
            sides: Sides::new(context, options.bipartite),
            oddities: Oddities::default(),
            unit_batches: None,
            layers: Layers::default(),
            columns: None,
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
            let or = if fault.contains("pass --") { ", or" } else { "; pass" };
            return Err(
                self.error(line, format!("{fault}{or} --skip-bad-lines to skip such lines"))
            );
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
        let (notes, note) = (&mut self.summary.notes, note.into());
        if notes.len() < MAX_NOTES && !notes.contains(&note) {
            notes.push(if notes.len() + 1 < MAX_NOTES { note } else { "and more".into() });
        }
    }

    /// Notes a likely misreading.
    pub fn warn(&mut self, warning: impl Into<String>) {
        let (InputSummary { notes, warnings, .. }, warning) = (&mut self.summary, warning.into());
        if warnings.len() < MAX_NOTES && !warnings.contains(&warning) {
            notes.push(warning.clone());
            warnings.push(warning);
        }
    }

    pub fn remark(&mut self, remarks: impl IntoIterator<Item = Remark>) {
        remarks.into_iter().for_each(|remark| match remark {
            Remark::Note(note) => self.note(note),
            Remark::Warning(warning) => self.warn(warning),
        });
    }

    /// Warns if a table's values have given it other ends than the like table before it.
    pub fn compare_ends(&mut self, names: &[String], width: usize, ends: [usize; 2]) {
        let last = self.last_table.replace((names.to_vec(), width, ends));
        if let Some((.., other)) = last.filter(|it| it.0 == names && it.1 == width && it.2 != ends)
        {
            let [[a, b], [c, d]] = [ends, other].map(|ends| ends.map(|end| end + 1));
            self.warn(format!(
                "the ends are columns {a} and {b} in {}, but {c} and {d} in the file before; if the \
                 files are alike, pass --columns source=COLUMN,target=COLUMN",
                self.file
            ));
        }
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

    /// Reads the file as unweighted if all the weights that it gives turn out to be 1.
    pub fn drop_unit_weights(&mut self) {
        let is_weighted = self.columns.as_ref().is_some_and(|(_, columns)| columns[0]);
        self.unit_batches = (!is_weighted).then(|| Tape::new(self.context));
    }

    pub fn end_file(&mut self) -> Result<()> {
        self.flush()?;
        self.release(false)?;
        (self.prefixes, self.doubts_names) = (None, false);
        Ok(())
    }

    fn release(&mut self, keeps_weights: bool) -> Result<()> {
        let Some(held) = self.unit_batches.take() else { return Ok(()) };
        held.records().try_for_each(|batch| {
            let batch = batch?;
            let weights = if keeps_weights { batch.weights } else { Vec::new() };
            self.deliver(EdgeBatch { weights, ..batch })
        })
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
            self.oddities.find(&batch.names).into_iter().for_each(|warning| self.warn(warning));
        }
        let names = self.file_layer.iter().chain(&layers.names);
        let numbers: Result<Vec<u16>, Fault> = names.map(|name| self.layers.number(name)).collect();
        let numbers = numbers.map_err(|fault| self.error(None, fault))?;
        match self.file_layer {
            Some(_) if layers.names.is_empty() => batch.layers = vec![numbers[0]; batch.edges()],
            Some(_) => return Err(self.error(None, "it has layers already; drop --layer-per-file")),
            None => batch.layers.iter_mut().for_each(|layer| *layer = numbers[usize::from(*layer)]),
        }
        match &mut self.unit_batches {
            Some(held) if batch.weights.iter().all(|&weight| weight == 1.0) => held.push(&batch),
            _ => self.release(true).and_then(|()| self.deliver(batch)),
        }
    }

    fn deliver(&mut self, batch: EdgeBatch) -> Result<()> {
        self.context.progress.check()?;
        if batch.edges() > 0 {
            let lengths = [batch.weights.len(), batch.probabilities.len(), batch.layers.len()];
            self.agree(lengths.map(|length| length > 0))?;
        } else if batch.nodes.is_empty() {
            return Ok(());
        }
        self.has_nodes = true;
        self.sides.take(&self.file, self.prefixes.as_ref(), batch, self.sink)
    }

    fn agree(&mut self, columns: [bool; 3]) -> Result<()> {
        let (first, expected) = self.columns.get_or_insert_with(|| (self.file.clone(), columns));
        let Some(index) = (0..3).find(|&index| columns[index] != expected[index]) else {
            return Ok(());
        };
        let what = ["weights", "probabilities", "layers"][index];
        let (these, those) = if columns[index] { ("", "none") } else { ("no ", "them") };
        let remedy = if index == 0 { "; pass --unweighted to ignore weights" } else { "" };
        let message =
            format!("its edges have {these}{what}, but those of {first} have {those}{remedy}");
        Err(self.error(None, message))
    }

    fn remark_on_sides(&mut self) {
        let Sides { are_apart: Some(true), kinds, has_others, .. } = &self.sides else { return };
        let names: Vec<_> = kinds.iter().take(8).map(|prefix| format!("{prefix}ID")).collect();
        let (names, has_others) = (names.join(" and "), *has_others);
        match self.options.bipartite {
            _ if names.is_empty() => return,
            Some(_) => self.note(format!("the ends are numbered apart, and named {names}")),
            None => self.note(format!(
                "the header names two kinds of thing whose ids collide, so they are named {names}; \
                 --no-bipartite makes them one kind"
            )),
        }
        if has_others && self.options.bipartite.is_none() {
            self.warn(format!(
                "the names of some files have no prefix, so they are other nodes than {names}; \
                 write the prefixes into those files"
            ));
        }
    }

    /// `why_empty` says what the last file held instead of edges.
    pub fn finish(mut self, why_empty: &str) -> Result<InputSummary> {
        self.end_file()?;
        self.sides.finish(self.sink)?;
        self.remark_on_sides();
        let are_apart = self.sides.are_apart.filter(|_| self.options.bipartite.is_none());
        self.summary.sides = are_apart.map(|are_apart| (self.sides.kinds.clone(), are_apart));
        if !self.has_nodes {
            let message = match self.summary.skipped {
                0 if self.summary.missing > 0 => "every row has a missing value".into(),
                0 => format!("there are no edges: {}", self.why_empty.unwrap_or(why_empty)),
                _ => format!("there are no edges, as every line is bad; {}", self.first_bad),
            };
            return Err(self.error(None, message));
        }
        let [weighted, uncertain, _] = self.columns.map_or([false; 3], |(_, columns)| columns);
        Ok(InputSummary { weighted, uncertain, layers: self.layers.names, ..self.summary })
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
