//! A node and all its neighbours a line: adjacency lists, and SIF, which has a relation between.

use std::borrow::Cow;

use super::records::RecordParser;
use crate::error::Result;
use crate::input::collect::collector::Collector;
use crate::input::collect::rows::InputFault;
use crate::input::options::SOURCE;
use crate::input::summary::Reading;
use crate::input::text::fields::{Fields, Splitter};
use crate::input::text::lines::{LinePiece, LineReader, is_blank, is_comment, trim};

/// How a line is split.
#[derive(Clone, Copy)]
pub struct AdjacencyLayout {
    /// What follows the node.
    pub delimiter: u8,
    /// What stands between its neighbours, if that is something else.
    pub inner: Option<u8>,
    pub has_header: bool,
}

impl AdjacencyLayout {
    /// The node and the rest of a line such as `1: 2 3`. The node's name may hold colons too.
    pub fn at_colon(line: &str) -> Option<(&str, &str)> {
        let ends_name = |&(at, _): &(usize, &str)| {
            line[at + 1..]
                .chars()
                .next()
                .is_none_or(|next| " \t[".contains(next))
        };
        let (at, _) = line
            .match_indices(':')
            .find(ends_name)
            .or(line.match_indices(':').next())?;
        Some((trim(&line[..at]), &line[at + 1..]))
    }

    /// The names in a list, which may be in brackets and quotes as Python prints it.
    pub fn items(self, list: &str) -> impl Iterator<Item = &str> {
        let inner = char::from(self.inner.unwrap_or(self.delimiter));
        let list = trim(list)
            .trim_start_matches(['[', '{', '"'])
            .trim_end_matches([']', '}', '"']);
        let items = list.split(move |it| it == inner || inner == ' ' && it == '\t');
        items
            .map(|item| bare(trim(item)))
            .filter(|item| !item.is_empty())
    }

    /// The names in a piece of a line. Only a line's first piece has its node.
    fn names(self, piece: &str, is_first: bool) -> Option<Fields<'_>> {
        let splitter = Splitter {
            max_fields: usize::MAX,
            comments_from: usize::MAX,
            ..Splitter::new(self.delimiter)
        };
        let mut fields = Vec::new();
        let (node, list) = match self.inner {
            None => return splitter.split(piece, &mut fields).ok().map(|_| fields),
            Some(_) if !is_first => return Some(self.items(piece).map(Cow::from).collect()),
            Some(_) if self.delimiter == b':' => Self::at_colon(piece)?,
            Some(_) if piece.starts_with('"') => {
                let (node, list) = piece[1..].split_once('"')?;
                (
                    node,
                    list.strip_prefix(char::from(self.delimiter))
                        .unwrap_or(list),
                )
            }
            Some(_) => piece
                .split_once(char::from(self.delimiter))
                .unwrap_or((piece, "")),
        };
        Some(
            [bare(trim(node))]
                .into_iter()
                .chain(self.items(list))
                .map(Cow::from)
                .collect(),
        )
    }
}

fn bare(item: &str) -> &str {
    item.strip_prefix('\'')
        .and_then(|it| it.strip_suffix('\''))
        .unwrap_or(item.trim_matches('"'))
}

pub fn read(
    lines: &mut LineReader,
    layout: AdjacencyLayout,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let edges = RecordParser::declared(&["source", "target"], collector)?;
    each_list(lines, layout, 1, &edges, collector)?;
    Ok(Reading::of("adjacency lists"))
}

pub fn read_sif(
    lines: &mut LineReader,
    layout: AdjacencyLayout,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let edges = RecordParser::declared(&["source", "relation", "target"], collector)?;
    each_list(lines, layout, 2, &edges, collector)?;
    Ok(edges.reading("SIF"))
}

/// Makes a row of a line's `leading` names and each later one. The leading names are the node, and
/// in SIF the relation. A line may have any length, so it is read in pieces.
fn each_list(
    lines: &mut LineReader,
    layout: AdjacencyLayout,
    leading: usize,
    edges: &RecordParser,
    collector: &mut Collector<'_>,
) -> Result<()> {
    let mut start = Vec::<String>::new();
    let mut count = 0;
    let mut is_first = true;
    let mut is_skipped = false;
    let mut has_header = layout.has_header;
    loop {
        let line = lines.number + u64::from(is_first);
        let separator = layout.inner.unwrap_or(layout.delimiter);
        let Some(LinePiece {
            text: piece,
            is_last,
        }) = lines.piece(separator)?
        else {
            return Ok(());
        };
        if is_first {
            is_skipped = is_blank(piece)
                || !collector.options.no_comments && is_comment(trim(piece))
                || std::mem::take(&mut has_header);
            start = Vec::new();
            count = 0;
        }
        let names = if is_skipped {
            Some(Vec::new())
        } else {
            layout.names(piece, is_first)
        };
        if names.is_none() {
            collector.bad_line(line, "expected a node and its neighbours".into())?;
            is_skipped = true;
        }
        for name in names.iter().flatten() {
            if start.len() < leading {
                start.push(name.to_string());
            } else if !name.is_empty() {
                // Without a relation, the second column is the target, and the third is not read.
                let second = start.get(1).map_or(&**name, String::as_str);
                let row = [start[0].as_str(), second, name];
                let added = edges.add_texts(&row, &mut collector.rows);
                added.or_else(|fault| collector.bad_line(line, fault))?;
                collector.flush_if_full()?;
                count += 1;
            }
        }
        if is_last && count == 0 && !is_skipped {
            let added = add_lone_node(&start, edges, collector);
            added.or_else(|fault| collector.bad_line(line, fault))?;
            collector.flush_if_full()?;
        }
        is_first = is_last;
        lines.report(&collector.context.progress)?;
    }
}

/// Takes a line that has ended without a neighbour. `start` is its leading names.
fn add_lone_node(
    start: &[String],
    edges: &RecordParser,
    collector: &mut Collector<'_>,
) -> Result<(), InputFault> {
    match start {
        [_, relation] if !relation.is_empty() => Err("the target is missing".into()),
        [node, ..] => collector.rows.named_node(&edges.plan.naming, SOURCE, node),
        [] => Ok(()),
    }
}
