//! Turns one chunk of an edge list into rows. Any thread can do it, knowing only the dialect.

use std::borrow::Cow;

use super::dialect::{Dialect, Extras, Hashtags};
use super::fast::Plain;
use crate::input::collect::rows::{Fault, NO_WEIGHT, Rows, Values};
use crate::input::summary::counted;
use crate::input::table::headings::named_ends;
use crate::input::table::plan::{Place, direction_of, orient};
use crate::input::text::fields::{Fields, Unsplit, width};
use crate::input::text::lines::{first_line, is_comment, quoted, trim};
use crate::input::text::literal::attributes;
use crate::input::text::number::is_number;
use crate::input::text::spelling::{NOTICE, Spelling};

/// Lines of one kind: how many, and the first.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub count: u64,
    pub first: u64,
}

impl Tally {
    pub fn add(&mut self, count: u64, line: u64) {
        self.first = if self.count == 0 { line } else { self.first };
        self.count += count;
    }
}

/// What a chunk held. Its lines count from 1.
pub struct Parsed {
    pub rows: Rows,
    pub lines: u64,
    /// The bytes at its end that begin a row whose quotes are still open.
    pub unfinished: usize,
    pub bad: Tally,
    /// What is wrong with the first bad line.
    pub fault: Option<Fault>,
    /// The first comment that may be an edge, with its line.
    pub hashtag: Option<(u64, String)>,
    /// Comments that would be edges, repeated headers, and rows of several lines.
    pub doubts: [Tally; 3],
}

impl Parsed {
    fn refuse(&mut self, line: u64, fault: Fault) {
        self.bad.add(1, line);
        self.fault.get_or_insert(fault);
    }
}

pub fn hashtag_doubt(line: &str) -> Fault {
    format!("{} may be a comment or an edge; pass --comments or --no-comments", quoted(line))
}

impl Dialect {
    /// `is_last` if no text follows to close a quote.
    pub fn parse(&self, mut text: &str, name_limit: usize, is_last: bool) -> Parsed {
        let (bad, doubts) = Default::default();
        let rows = Rows::new(name_limit);
        let mut parsed =
            Parsed { rows, lines: 0, unfinished: 0, bad, fault: None, hashtag: None, doubts };
        let mut fields = Vec::new();
        let plain = Plain::of(self, name_limit);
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
            if may_be_comment && self.has_comments && is_comment(trim(first_line(text).0)) {
                let (comment, rest) = first_line(text);
                let is_edge = self.is_edge(trim(comment));
                if is_edge && self.hashtags == Hashtags::Unknown {
                    parsed.hashtag.get_or_insert_with(|| (line, comment.into()));
                }
                if !is_edge || self.hashtags != Hashtags::Edges {
                    parsed.doubts[0].add(is_edge.into(), line);
                    if let Some(fault) = self.contradiction(trim(comment)) {
                        parsed.refuse(line, fault);
                    }
                    text = rest;
                    parsed.lines = line;
                    continue;
                }
            }
            let (rest, lines, outcome) = match self.splitter.split(text, &mut fields) {
                Err(Unsplit::Unfinished) if !is_last => {
                    return Parsed { unfinished: text.len(), ..parsed };
                }
                Err(unsplit) => (first_line(text).1, 1, Err(unsplit.message())),
                Ok((rest, lines))
                    if self.header.as_ref().is_some_and(|header| *header == fields) =>
                {
                    parsed.doubts[1].add(1, line);
                    (rest, lines, Ok(()))
                }
                Ok((rest, lines)) => {
                    let restored = self.spelling.restore(&mut fields);
                    (rest, lines, restored.and_then(|()| self.add(&fields, &mut parsed.rows)))
                }
            };
            parsed.doubts[2].add((lines > 1).into(), line);
            if let Err(fault) = outcome {
                parsed.refuse(line, fault);
            }
            text = rest;
            parsed.lines += lines;
        }
    }

    /// The fault of a comment that begins a file of another kind, joined on to this one.
    fn contradiction(&self, comment: &str) -> Option<Fault> {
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
        let added = self.add(&fields, &mut Rows::new(usize::MAX));
        let is_header = self.names.as_ref().is_some_and(|names| {
            names.get(1..).zip(fields.get(1..)).is_some_and(|(names, fields)| names == fields)
        });
        added.is_ok() && named_ends(&fields).is_none() && !is_header
    }

    fn add(&self, fields: &Fields<'_>, rows: &mut Rows) -> Result<(), Fault> {
        let filled = width(fields);
        if filled == 0 {
            return Ok(());
        }
        if fields.len() < *self.widths.start() || filled > *self.widths.end() {
            self.check_width(&fields[..filled])?;
        }
        let plan = &self.plan;
        let dictionary = || attributes(fields.get(2).map_or("", Cow::as_ref));
        let value = |place: &Option<Place>| {
            place.as_ref().map(|place| match place {
                Place::Column(index) => fields.get(*index).map_or("", Cow::as_ref),
                Place::Key(key) => {
                    dictionary().find(|(name, _)| name == key).map_or("", |pair| pair.1)
                }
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
        let weight = weight.transpose().map_err(|fault| match fault.contains("pass --") {
            true => fault,
            false => fault + NO_WEIGHT,
        })?;
        if self.refuses_weights && dictionary().any(|(key, _)| key == "weight") {
            return Err("this edge has a weight, but the first have none; pass --unweighted".into());
        }
        let probability = probability.map(|text| self.decimal.parse(text, "probability"));
        let probability = probability.transpose()?.map(|value| value / plan.certainty);
        let arrow = plan.direction.and_then(|(index, _)| fields.get(index));
        let arrow = arrow.map_or(Ok(None), |field| direction_of(field))?;
        let (order, both_ways) = orient(arrow, self.directed)?;
        let values = Values { weight, probability, layer: value(&plan.layer) };
        rows.named_edge(
            &plan.naming,
            order.map(|side| &*fields[plan.ends[side]]),
            values,
            both_ways,
        )
    }

    #[cold]
    fn check_width(&self, fields: &[Cow<'_, str>]) -> Result<(), Fault> {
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
            counted(if fields.len() > most { most } else { least } as u64, "column"),
            self.splitter.describe(),
            fields.len(),
            quoted(&fields.join(char::from(self.splitter.delimiter).encode_utf8(&mut [0; 4]))),
        ))
    }
}
