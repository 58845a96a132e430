//! Edge lists: an edge a row, in any of the usual dialects.
//!
//! Once its dialect is known, the file is cut into chunks at line ends, which threads
//! parse while the caller takes their rows in order. A quoted field may run past its chunk's end;
//! the next chunk is then parsed again, joined to that row. A chunk in flight takes about 1 MiB.
//!
//! `dialect` says how the list is written, `parse` reads any chunk, and `fast` its plainest rows.

pub mod dialect;
mod fast;
mod parse;

use std::sync::Mutex;
use std::sync::mpsc::sync_channel;

use self::dialect::{Dialect, Hashtags, ListLayout};
use self::parse::{ChunkEnd, LineCount, Oddities, ParsedChunk, ambiguous_comment};
use crate::error::Result;
use crate::input::collect::collector::Collector;
use crate::input::summary::{Reading, counted};
use crate::input::text::lines::{LineReader, each_line, too_long};

const CHUNK: usize = 128 << 10;
/// More threads than this only wait for the one that takes their rows.
const MAX_PARSERS: usize = 8;

/// Reads the rest of `lines`.
pub fn read(
    lines: &mut LineReader,
    mut list: ListLayout,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let first_line = lines.number + 1;
    let is_small = lines.sample()?.is_all;
    let dialect = &mut list.dialect;
    dialect.directed = collector.declare_row_direction(list.directed)?;
    dialect.plan.begin(collector)?;
    if dialect.has_unit_weights {
        collector.allow_parallel_edges();
    }
    if let Some(comment) = list
        .comments
        .iter()
        .find(|comment| dialect.is_edge(&comment.text))
        && dialect.hashtags != Hashtags::Comments
    {
        return Err(collector.error(Some(comment.number), ambiguous_comment(&comment.text)));
    }
    for _ in 0..list.skip {
        lines.line()?;
    }
    let rows_before = collector.summary.rows_seen();
    let mut consumer = ChunkConsumer {
        dialect,
        line: lines.number,
        open_row: String::new(),
        oddities: Oddities::default(),
        collector,
    };
    consumer.take_all(lines, is_small)?;
    consumer.finish();
    let rows = collector.summary.rows_seen() - rows_before;
    // Some files count each edge from both ends, and list it from one.
    if let Some(claimed) = list
        .claimed_rows
        .filter(|&claimed| claimed > rows && claimed != 2 * rows)
    {
        collector.check_count(claimed, rows, "edges")?;
    }
    if list
        .rows_under_size_line
        .iter()
        .flatten()
        .any(|&count| count.saturating_add(1) == rows)
    {
        let message = format!(
            "this row may be the numbers of nodes and edges; pass --header to skip it, or \
             --no-header if it is an edge{}",
            collector.first_rows
        );
        return Err(collector.error(Some(first_line), message));
    }
    Ok(Reading {
        format: list.format,
        columns: Some(list.columns),
        ..Reading::default()
    })
}

/// A chunk's rows, with its text in case it must be parsed again.
struct TextChunk {
    parsed: ParsedChunk,
    text: String,
}

/// Hands parsed chunks to the collector, in the file's order.
struct ChunkConsumer<'a, 'b> {
    dialect: &'a Dialect,
    collector: &'a mut Collector<'b>,
    /// The lines before the next chunk.
    line: u64,
    /// The start of a row whose quotes the last chunk left open.
    open_row: String,
    oddities: Oddities,
}

impl ChunkConsumer<'_, '_> {
    fn take_all(&mut self, lines: &mut LineReader, is_small: bool) -> Result<()> {
        let dialect = self.dialect;
        let context = self.collector.context;
        // Prefixes make the names longer than their text, so the chunks are made shorter.
        let [source, target] = &dialect.plan.naming.prefixes;
        let size = CHUNK / (1 + (source.len() + target.len()) / 8);
        let next = |lines: &mut LineReader| -> Result<Option<String>> {
            let chunk = lines.chunk(size)?;
            context.progress.advance(lines.file().take_progress())?;
            Ok(chunk)
        };
        let parse = |text: String| {
            let parsed = dialect.parse(&text, context.name_limit, ChunkEnd::MoreFollows);
            TextChunk { parsed, text }
        };
        if is_small || context.threads < 2 {
            while self.take(next(lines)?.map(parse))? {}
            return Ok(());
        }
        self.take_from_threads(lines, next, parse)
    }

    /// Has threads take turns to read the `next` chunk, and `parse` it while others read.
    fn take_from_threads(
        &mut self,
        lines: &mut LineReader,
        next: impl Fn(&mut LineReader) -> Result<Option<String>> + Sync,
        parse: impl Fn(String) -> TextChunk + Sync,
    ) -> Result<()> {
        let context = self.collector.context;
        // Chunks in flight may take half the memory.
        let most_chunks = context.memory >> 21;
        let parsers = context.threads.min(most_chunks).clamp(1, MAX_PARSERS);
        let lines = Mutex::new(lines);
        std::thread::scope(|scope| {
            // Each chunk has a channel of its own, and the queue holds those in the file's order.
            let (queue, in_order) = sync_channel(most_chunks.clamp(1, 2 * parsers));
            for queue in vec![queue; parsers] {
                let lines = &lines;
                let next = &next;
                let parse = &parse;
                scope.spawn(move || {
                    while let Ok(mut lines) = lines.lock() {
                        let chunk = next(&mut lines);
                        let (done, outcome) = sync_channel(1);
                        let has_more = matches!(&chunk, Ok(Some(text)) if !text.is_empty());
                        // The chunk joins the queue under the lock, and is parsed outside it.
                        let is_wanted = queue.send(outcome).is_ok();
                        drop(lines);
                        let is_sent =
                            is_wanted && done.send(chunk.map(|chunk| chunk.map(parse))).is_ok();
                        if !(is_sent && has_more) {
                            return;
                        }
                    }
                });
            }
            for outcome in in_order
                .into_iter()
                .map_while(|outcome| outcome.recv().ok())
            {
                if !self.take(outcome?)? {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Takes what [`LineReader::chunk`] gave. Returns whether there is more.
    fn take(&mut self, chunk: Option<TextChunk>) -> Result<bool> {
        let Some(TextChunk {
            mut parsed,
            mut text,
        }) = chunk
        else {
            let open_lines = each_line(&self.open_row).count() as u64;
            return Err(self
                .collector
                .error(Some(self.line + open_lines + 1), too_long()));
        };
        let is_last = text.is_empty();
        if !self.open_row.is_empty() {
            text.insert_str(0, &self.open_row);
            let end = if is_last {
                ChunkEnd::EndOfFile
            } else {
                ChunkEnd::MoreFollows
            };
            parsed = self
                .dialect
                .parse(&text, self.collector.context.name_limit, end);
        }
        self.open_row = text[text.len() - parsed.unfinished..].to_owned();
        drop(text);
        if let Some(comment) = parsed.hashtag {
            let line = self.line + comment.number;
            return Err(self
                .collector
                .error(Some(line), ambiguous_comment(&comment.text)));
        }
        if let Some(fault) = parsed.fault {
            self.collector
                .bad_line(self.line + parsed.bad.first, fault)?;
            self.collector.summary.skipped += parsed.bad.count - 1;
        }
        self.oddities.merge(parsed.oddities, self.line);
        self.line += parsed.lines;
        self.collector.take(parsed.rows)?;
        Ok(!is_last)
    }

    /// Adds a note for each kind of odd line that was met.
    fn finish(self) {
        let collector = self.collector;
        let mut note = |LineCount { count, first }, verb: &str, noun: &str, rest: &str| {
            if count > 0 {
                let file = &collector.file;
                let count = counted(count, noun);
                collector.note(format!("from line {first} of {file}, {verb} {count}{rest}"));
            }
        };
        let advice = " shaped like an edge; --no-comments reads such lines";
        note(
            self.oddities.edge_like_comments,
            "skipped",
            "comment",
            advice,
        );
        note(
            self.oddities.repeated_headers,
            "skipped",
            "repeat",
            " of the header",
        );
        note(
            self.oddities.multi_line_rows,
            "read",
            "row",
            " with a line break in quotes",
        );
    }
}
