//! Edge lists: an edge a row, in any of the usual dialects.
//!
//! Once its dialect is known, the file is cut into chunks at line ends, which threads
//! parse while the caller takes their rows in order. A quoted field may run past its chunk's end;
//! the next chunk is then parsed again, joined to that row. A chunk in flight takes about 1 MiB.

pub mod dialect;
mod fast;
mod parse;

use std::sync::Mutex;
use std::sync::mpsc::sync_channel;

use self::dialect::{Dialect, Hashtags, List};
use self::parse::{Parsed, Tally, hashtag_doubt};
use crate::error::Result;
use crate::input::collect::collector::Collector;
use crate::input::summary::{Reading, counted};
use crate::input::text::lines::{Lines, too_long};

const CHUNK: usize = 128 << 10;
/// More threads than this only wait for the one that takes their rows.
const MAX_PARSERS: usize = 8;

/// Reads the rest of `lines`.
pub fn read(lines: &mut Lines, mut list: List, collector: &mut Collector<'_>) -> Result<Reading> {
    let first_line = lines.number + 1;
    let is_small = lines.sample()?.is_all;
    let dialect = &mut list.dialect;
    dialect.directed = collector.declare_rows(list.directed)?;
    dialect.plan.begin(collector)?;
    if dialect.has_unit_weights {
        collector.count_repeats();
    }
    let is_row = |(_, comment): &&(u64, String)| dialect.is_edge(comment);
    if let Some((line, comment)) = list.comments.iter().find(is_row)
        && dialect.hashtags != Hashtags::Comments
    {
        return Err(collector.error(Some(*line), hashtag_doubt(comment)));
    }
    for _ in 0..list.skip {
        lines.line()?;
    }
    let rows_before = collector.summary.rows_seen();
    let mut taker = Taker {
        dialect,
        line: lines.number,
        open_row: String::new(),
        doubts: Default::default(),
        collector,
    };
    taker.take_all(lines, is_small)?;
    taker.finish()?;
    let rows = collector.summary.rows_seen() - rows_before;
    // Some files count each edge from both ends, and list it from one.
    if let Some(claimed) =
        list.claimed_rows.filter(|&claimed| claimed > rows && claimed != 2 * rows)
    {
        collector.check_count(claimed, rows, "edges")?;
    }
    if list.rows_under_size_line.iter().flatten().any(|&count| count.saturating_add(1) == rows) {
        let message = format!(
            "this row may be the numbers of nodes and edges; pass --header to skip it, or \
             --no-header if it is an edge{}",
            collector.first_rows
        );
        return Err(collector.error(Some(first_line), message));
    }
    Ok(Reading { format: list.format, columns: Some(list.columns), ..Reading::default() })
}

/// Takes parsed chunks in order.
struct Taker<'a, 'b> {
    dialect: &'a Dialect,
    collector: &'a mut Collector<'b>,
    /// The lines before the next chunk.
    line: u64,
    /// The start of a row whose quotes the last chunk left open.
    open_row: String,
    doubts: [Tally; 3],
}

impl Taker<'_, '_> {
    fn take_all(&mut self, lines: &mut Lines, is_small: bool) -> Result<()> {
        let dialect = self.dialect;
        let context = self.collector.context;
        let [source, target] = &dialect.plan.naming.prefixes;
        let size = CHUNK / (1 + (source.len() + target.len()) / 8);
        let next = |lines: &mut Lines| -> Result<Option<String>> {
            let chunk = lines.chunk(size)?;
            context.progress.advance(lines.file().steps())?;
            Ok(chunk)
        };
        let parse = |text: String| (dialect.parse(&text, context.name_limit, false), text);
        if is_small || context.threads < 2 {
            while self.take(next(lines)?.map(parse))? {}
            return Ok(());
        }
        let parsers = context.threads.min(context.memory >> 21).clamp(1, MAX_PARSERS);
        let lines = Mutex::new(lines);
        std::thread::scope(|scope| {
            // Each chunk has a channel of its own, and the queue holds those in the file's order.
            let (queue, in_order) = sync_channel((context.memory >> 21).clamp(1, 2 * parsers));
            for queue in vec![queue; parsers] {
                let lines = &lines;
                let next = &next;
                let parse = &parse;
                scope.spawn(move || {
                    while let Ok(mut lines) = lines.lock() {
                        let chunk = next(&mut lines);
                        let (done, outcome) = sync_channel(1);
                        let goes_on = matches!(&chunk, Ok(Some(text)) if !text.is_empty());
                        let is_wanted = queue.send(outcome).is_ok();
                        drop(lines);
                        let is_sent =
                            is_wanted && done.send(chunk.map(|chunk| chunk.map(parse))).is_ok();
                        if !(is_sent && goes_on) {
                            return;
                        }
                    }
                });
            }
            for outcome in in_order.into_iter().map_while(|outcome| outcome.recv().ok()) {
                if !self.take(outcome?)? {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Takes what [`Lines::chunk`] gave. Returns whether there is more.
    fn take(&mut self, chunk: Option<(Parsed, String)>) -> Result<bool> {
        let Some((mut parsed, mut text)) = chunk else {
            let open_lines = crate::input::text::lines::each_line(&self.open_row).count() as u64;
            return Err(self.collector.error(Some(self.line + open_lines + 1), too_long()));
        };
        let is_last = text.is_empty();
        if !self.open_row.is_empty() {
            text.insert_str(0, &self.open_row);
            parsed = self.dialect.parse(&text, self.collector.context.name_limit, is_last);
        }
        self.open_row = text[text.len() - parsed.unfinished..].to_owned();
        drop(text);
        if let Some((line, comment)) = parsed.hashtag {
            return Err(self.collector.error(Some(self.line + line), hashtag_doubt(&comment)));
        }
        if let Some(fault) = parsed.fault {
            self.collector.bad_line(self.line + parsed.bad.first, fault)?;
            self.collector.summary.skipped += parsed.bad.count - 1;
        }
        for (all, these) in self.doubts.iter_mut().zip(parsed.doubts) {
            all.add(these.count, self.line + these.first);
        }
        self.line += parsed.lines;
        self.collector.take(parsed.rows)?;
        Ok(!is_last)
    }

    fn finish(self) -> Result<()> {
        let meanings = [
            ("skipped", "comment", " shaped like an edge; --no-comments reads such lines"),
            ("skipped", "repeat", " of the header"),
            ("read", "row", " with a line break in quotes"),
        ];
        for (Tally { count, first }, (verb, noun, rest)) in self.doubts.into_iter().zip(meanings) {
            if count > 0 {
                let file = &self.collector.file;
                let count = counted(count, noun);
                self.collector.note(format!("from line {first} of {file}, {verb} {count}{rest}"));
            }
        }
        Ok(())
    }
}
