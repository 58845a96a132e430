//! Turns one chunk of an edge list into rows. Any thread can do it, knowing only the dialect.

use std::borrow::Cow;

use super::dialect::{Dialect, Extras, Hashtags};
use super::fast::PlainParser;
use crate::input::collect::rows::{EdgeValues, InputFault, NO_WEIGHT, RowBuffer};
use crate::input::summary::counted;
use crate::input::table::headings::named_ends;
use crate::input::table::plan::{FieldPlace, direction_of, orient};
use crate::input::text::fields::{Fields, RowEnd, SplitError, width};
use crate::input::text::lines::{NumberedLine, first_line, is_comment, quoted, trim};
use crate::input::text::literal::attributes;
use crate::input::text::number::is_number;
use crate::input::text::spelling::{NOTICE, Spelling};

/// Lines of one kind: how many, and the first.
#[derive(Clone, Copy, Default)]
pub struct LineCount {
    pub count: u64,
    pub first: u64,
}

impl LineCount {
    pub fn add(&mut self, count: u64, line: u64) {
        self.first = if self.count == 0 { line } else { self.first };
        self.count += count;
    }
}

/// Lines that are not errors, but that the user is told of.
#[derive(Clone, Copy, Default)]
pub struct Oddities {
    pub edge_like_comments: LineCount,
    pub repeated_headers: LineCount,
    pub multi_line_rows: LineCount,
}

impl Oddities {
    /// Adds those of a `later` chunk, which has `lines_before` it.
    pub fn merge(&mut self, later: Self, lines_before: u64) {
        let add =
            |all: &mut LineCount, more: LineCount| all.add(more.count, lines_before + more.first);
        add(&mut self.edge_like_comments, later.edge_like_comments);
        add(&mut self.repeated_headers, later.repeated_headers);
        add(&mut self.multi_line_rows, later.multi_line_rows);
    }
}

/// Whether any text follows a chunk, which could close a quote that it leaves open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ChunkEnd {
    MoreFollows,
    EndOfFile,
}

/// What a chunk held. Its lines count from 1.
pub struct ParsedChunk {
    pub rows: RowBuffer,
    pub lines: u64,
    /// The bytes at its end that begin a row whose quotes are still open.
    pub unfinished: usize,
    pub bad: LineCount,
    /// What is wrong with the first bad line.
    pub fault: Option<InputFault>,
    /// The first comment that may be an edge.
    pub hashtag: Option<NumberedLine>,
    pub oddities: Oddities,
}

impl ParsedChunk {
    fn new(name_limit: usize) -> Self {
        Self {
            rows: RowBuffer::new(name_limit),
            lines: 0,
            unfinished: 0,
            bad: LineCount::default(),
            fault: None,
            hashtag: None,
            oddities: Oddities::default(),
        }
    }

    fn refuse(&mut self, line: u64, fault: InputFault) {
        self.bad.add(1, line);
        self.fault.get_or_insert(fault);
    }
}

pub fn ambiguous_comment(line: &str) -> InputFault {
    format!(
        "{} may be a comment or an edge; pass --comments or --no-comments",
        quoted(line)
    )
}

impl Dialect {
    /// Gives the fast path as many rows as it takes, splits one row itself, and so on to the end.
    pub fn parse(&self, mut text: &str, name_limit: usize, end: ChunkEnd) -> ParsedChunk {
        let mut parsed = ParsedChunk::new(name_limit);
        let mut fields = Vec::new();
        let plain = PlainParser::of(self, name_limit);
        loop {
            if let Some(plain) = &plain {
                let batch = &mut parsed.rows.batch;
                let edges = batch.edges();
                text = &text[plain.take(text.as_bytes(), batch)..];
                parsed.lines += (batch.edges() - edges) as u64;
            }
            if text.is_empty() {
                return parsed;
            }
            let line = parsed.lines + 1;
            let may_be_comment = !matches!(text.as_bytes()[0], b'&'..=b'~');
            if may_be_comment
                && self.has_comments
                && let Some(rest) = self.skip_comment(text, &mut parsed)
            {
                text = rest;
                continue;
            }
            let RowEnd { rest, lines } = match self.splitter.split(text, &mut fields) {
                Err(SplitError::Unfinished) if end == ChunkEnd::MoreFollows => {
                    return ParsedChunk {
                        unfinished: text.len(),
                        ..parsed
                    };
                }
                Err(unsplit) => {
                    parsed.refuse(line, unsplit.message());
                    let (_, rest) = first_line(text);
                    RowEnd { rest, lines: 1 }
                }
                Ok(row_end) if self.header.as_ref().is_some_and(|header| *header == fields) => {
                    parsed.oddities.repeated_headers.add(1, line);
                    row_end
                }
                Ok(row_end) => {
                    let restored = self.spelling.restore(&mut fields);
                    if let Err(fault) = restored.and_then(|()| self.add(&fields, &mut parsed.rows))
                    {
                        parsed.refuse(line, fault);
                    }
                    row_end
                }
            };
            parsed
                .oddities
                .multi_line_rows
                .add((lines > 1).into(), line);
            text = rest;
            parsed.lines += lines;
        }
    }

    /// If the first line of `text` is a comment, counts it and returns what follows it.
    fn skip_comment<'t>(&self, text: &'t str, parsed: &mut ParsedChunk) -> Option<&'t str> {
        let (comment, rest) = first_line(text);
        if !is_comment(trim(comment)) {
            return None;
        }
        let line = parsed.lines + 1;
        let is_edge = self.is_edge(trim(comment));
        match self.hashtags {
            Hashtags::Edges if is_edge => return None,
            Hashtags::Unknown if is_edge => {
                parsed.hashtag.get_or_insert_with(|| NumberedLine {
                    number: line,
                    text: comment.into(),
                });
            }
            _ => {}
        }
        parsed.oddities.edge_like_comments.add(is_edge.into(), line);
        if let Some(fault) = self.contradiction(trim(comment)) {
            parsed.refuse(line, fault);
        }
        parsed.lines = line;
        Some(rest)
    }

    /// The fault of a comment that begins a file of another kind, joined on to this one.
    fn contradiction(&self, comment: &str) -> Option<InputFault> {
        if comment == "#" && self.may_be_tgf {
            return Some("the rows above may be TGF's nodes; pass --input-format tgf".into());
        }
        let is_other = (comment == NOTICE && self.spelling != Spelling::Escaped)
            || comment.starts_with("%%MatrixMarket");
        is_other.then(|| "a file of another kind begins here; give each file by itself".into())
    }

    /// Whether a comment would be an edge but for its first character, as in `#rust #python`.
    pub fn is_edge(&self, comment: &str) -> bool {
        if !comment[1..].starts_with(char::is_alphanumeric) {
            return false;
        }
        let fields = self.splitter.fields(comment);
        let added = self.add(&fields, &mut RowBuffer::new(usize::MAX));
        let is_header = self.names.as_ref().is_some_and(|names| {
            names
                .get(1..)
                .zip(fields.get(1..))
                .is_some_and(|(names, fields)| names == fields)
        });
        added.is_ok() && named_ends(&fields).is_none() && !is_header
    }

    fn add(&self, fields: &Fields<'_>, rows: &mut RowBuffer) -> Result<(), InputFault> {
        let filled = width(fields);
        if filled == 0 {
            return Ok(());
        }
        if fields.len() < *self.widths.start() || filled > *self.widths.end() {
            self.check_width(&fields[..filled])?;
        }
        let plan = &self.plan;
        let dictionary = || attributes(fields.get(2).map_or("", Cow::as_ref));
        let value = |place: &Option<FieldPlace>| {
            place.as_ref().map(|place| match place {
                FieldPlace::Column(index) => fields.get(*index).map_or("", Cow::as_ref),
                FieldPlace::Key(key) => dictionary()
                    .find(|(name, _)| name == key)
                    .map_or("", |(_, value)| value),
            })
        };
        let weight = value(&plan.weight);
        let probability = value(&plan.probability);
        if rows.drops(&plan.naming, weight.into_iter().chain(probability)) {
            return Ok(());
        }
        let weight = weight.map(|text| match text {
            "" if self.has_unit_weights => Ok(1.0),
            _ => self.decimal.parse(text, "weight"),
        });
        let with_advice = |fault: InputFault| {
            if fault.contains("pass --") {
                fault
            } else {
                fault + NO_WEIGHT
            }
        };
        let weight = weight.transpose().map_err(with_advice)?;
        if self.refuses_weights && dictionary().any(|(key, _)| key == "weight") {
            return Err(
                "this edge has a weight, but the first have none; pass --unweighted".into(),
            );
        }
        let probability = probability.map(|text| self.decimal.parse(text, "probability"));
        let probability = probability.transpose()?.map(|value| value / plan.certainty);
        let arrow = plan
            .direction
            .and_then(|direction| fields.get(direction.column));
        let arrow = arrow.map_or(Ok(None), |field| direction_of(field))?;
        let orientation = orient(arrow, self.directed)?;
        let values = EdgeValues {
            weight,
            probability,
            layer: value(&plan.layer),
        };
        let ends = orientation.order.map(|side| &*fields[plan.ends[side]]);
        rows.named_edge(&plan.naming, ends, values, orientation.mirroring)
    }

    #[cold]
    fn check_width(&self, fields: &[Cow<'_, str>]) -> Result<(), InputFault> {
        let least = *self.widths.start();
        let most = *self.widths.end();
        let is_allowed = |extra: &Cow<'_, str>| match self.extras {
            Extras::None => false,
            Extras::Numbers => is_number(extra),
            Extras::AfterGap => fields[most].is_empty(),
            Extras::Any => true,
        };
        if fields.len() > most && fields[most..].iter().all(is_allowed) {
            return Ok(());
        }
        let differs_by_weight = fields.len().min(most) == 2 && self.names.is_none();
        let remedy = match fields.get(2) {
            _ if self.may_be_adjacency => {
                "; pass --input-format adjacency-list if a line is a node and its neighbours, or \
                 --unweighted if only some edges have weights"
            }
            third if differs_by_weight && third.is_none_or(|third| is_number(third)) => {
                "; pass --unweighted if only some edges have weights"
            }
            _ if fields.len() > most => {
                "; pass --delimiter or use quotes if a name holds the separator, or \
                 --skip-bad-lines if such lines are broken"
            }
            _ => "",
        };
        Err(format!(
            "expected {} split by {}, found {} in {}{remedy}",
            counted(
                if fields.len() > most { most } else { least } as u64,
                "column"
            ),
            self.splitter.describe(),
            fields.len(),
            quoted(&fields.join(char::from(self.splitter.delimiter).encode_utf8(&mut [0; 4]))),
        ))
    }
}
