//! METIS: `nodes edges [format [constraints]]`, then each node's neighbours on a line.
//!
//! A blank line is a node without neighbours. Every edge is listed at both ends, which is checked
//! in constant memory: hashes of the arcs, signed by their direction, must add up to 0.
//!
//! The format 100 has two meanings. In METIS, each line begins with its node's size. In the tenth
//! DIMACS challenge, the graph has loops or repeats, and the header counts the entries of the lists.

use std::collections::HashSet;

use xxhash_rust::xxh3::xxh3_64;

use super::words::{counts, node, report, weight};
use crate::error::Result;
use crate::input::collect::batch::NameRef;
use crate::input::collect::collector::Collector;
use crate::input::collect::rows::{EdgeValues, InputFault, Mirroring};
use crate::input::text::lines::{
    LinePiece, LineReader, Sample, each_line, is_padding, quoted, trim,
};

#[derive(Clone, Copy)]
struct MetisHeader {
    nodes: u64,
    edges: u64,
    /// The numbers before a node's neighbours: its size and its weights.
    leading: u64,
    has_weights: bool,
    /// Whether `edges` counts the entries of the lists.
    is_multigraph: bool,
}

impl MetisHeader {
    fn parse(line: &str) -> Option<Self> {
        let numbers = counts(trim(line))?;
        let [nodes, edges, ref options @ ..] = numbers[..] else {
            return None;
        };
        if options.len() > 2 {
            return None;
        }
        let format = options.first().copied().unwrap_or(0);
        let constraints = options.get(1).copied().unwrap_or(0);
        // The format's three digits are flags.
        let has_sizes = format / 100;
        let weighs_nodes = format / 10 % 10;
        let has_weights = format % 10;
        let is_valid = has_sizes.max(weighs_nodes).max(has_weights) <= 1 && constraints < 1 << 16;
        let leading = is_valid.then(|| has_sizes + weighs_nodes * constraints.max(1))?;
        let has_weights = has_weights == 1;
        (nodes > 0).then_some(Self {
            nodes,
            edges,
            leading,
            has_weights,
            is_multigraph: false,
        })
    }

    /// The header of a sample, in the meaning that its lines bear out, and how well they do.
    fn of(sample: Sample<'_>) -> Option<(Self, MetisMatch)> {
        let first = uncommented(sample).next()?;
        let header = Self::parse(first)?;
        let fit = header.fit(sample);
        if fit.is_broken() && counts(first)?.get(2) == Some(&100) {
            let other = Self {
                leading: 0,
                is_multigraph: true,
                ..header
            };
            let other_fit = other.fit(sample);
            if !other_fit.is_broken() {
                return Some((other, other_fit));
            }
        }
        Some((header, fit))
    }

    /// Whether lists with so many entries, `loops` of them loops, hold the edges that it claims.
    fn is_met_by(&self, entries: u64, loops: u64) -> bool {
        if self.is_multigraph {
            entries == self.edges
        } else {
            [entries, entries + loops].contains(&self.edges.saturating_mul(2))
        }
    }

    /// Checks the lines of a sample against this header.
    fn fit(&self, sample: Sample<'_>) -> MetisMatch {
        let lines = || uncommented(sample);
        let whole =
            lines().count() - usize::from(!sample.is_all && !sample.text.ends_with(['\n', '\r']));
        let is_list = has_one_width(lines(), whole);
        let mut arcs = HashSet::new();
        let mut listed = 0;
        let mut loops = 0;
        let mut is_valid = true;
        for (source, line) in (1..).zip(lines().take(whole).skip(1)) {
            let words = || line.split_ascii_whitespace().skip(self.leading as usize);
            is_valid &= !self.has_weights || words().count() % 2 == 0;
            is_valid &= self.leading == 0 || source > self.nodes || !line.is_empty();
            for word in words().step_by(1 + usize::from(self.has_weights)) {
                let target = word.parse().unwrap_or(0);
                is_valid &= (1..=self.nodes).contains(&target) && source <= self.nodes;
                is_valid &= !is_list || (source != target && !arcs.contains(&(source, target)));
                arcs.insert((source, target));
                listed += 1;
                loops += u64::from(source == target);
            }
        }
        let is_seen = |node: u64| sample.is_all || node < whole as u64;
        let seen = || arcs.iter().filter(|&&(_, target)| is_seen(target));
        is_valid &= seen().all(|&(source, target)| arcs.contains(&(target, source)));
        is_valid &= if sample.is_all {
            self.is_met_by(listed, loops)
        } else {
            listed / 2 <= self.edges
        };
        match (is_valid, is_list) {
            (true, false) => MetisMatch::Yes,
            (true, true) if seen().count() > 0 => MetisMatch::Both,
            (true, true) => MetisMatch::Possible,
            (false, false) => MetisMatch::Broken,
            (false, true) => MetisMatch::No,
        }
    }
}

/// How much a file's first lines look like METIS.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MetisMatch {
    No,
    /// They begin as METIS does, and are no edge list, but they break METIS's rules.
    Broken,
    /// They break the rules of neither, but no edge has yet been seen from both ends.
    Possible,
    /// They are METIS, and an edge list too.
    Both,
    Yes,
}

impl MetisMatch {
    fn is_broken(self) -> bool {
        matches!(self, Self::No | Self::Broken)
    }
}

/// Whether the lines that are not empty all have as many words, as those of an edge list do. Only
/// the first `whole` are complete, and any other may have fewer.
fn has_one_width<'a>(lines: impl Iterator<Item = &'a str>, whole: usize) -> bool {
    let mut widths = lines
        .enumerate()
        .filter(|(_, line)| !line.is_empty())
        .map(|(index, line)| (index, line.split_ascii_whitespace().count()));
    let first = widths.next().map_or(0, |(_, width)| width);
    widths.all(|(index, width)| width == first || (index >= whole && width < first))
}

pub fn judge(sample: Sample<'_>) -> MetisMatch {
    MetisHeader::of(sample).map_or(MetisMatch::No, |(_, fit)| fit)
}

fn uncommented(sample: Sample<'_>) -> impl Iterator<Item = &str> {
    each_line(sample.text)
        .map(trim)
        .filter(|line| !line.starts_with('%'))
}

/// The lists read so far.
struct MetisLists {
    header: MetisHeader,
    mirroring: Mirroring,
    /// The node whose line is being read.
    source: u64,
    /// How many words of that line have been read.
    words: u64,
    /// A neighbour whose weight is still to come.
    target: Option<u64>,
    arcs: u64,
    loops: u64,
    /// The sum of the edges' hashes, each added at one end and subtracted at the other.
    balance: u64,
}

impl MetisLists {
    /// Takes the next word of a line.
    fn word(&mut self, word: &str, collector: &mut Collector<'_>) -> Result<(), InputFault> {
        let nodes = self.header.nodes;
        if self.source > nodes {
            return Err(format!(
                "the header claims {nodes} nodes, but there are more lines"
            ));
        }
        self.words += 1;
        let (target, value) = match self.target.take() {
            _ if self.words <= self.header.leading => {
                return weight(Some(word), collector).map(drop);
            }
            Some(target) => (target, Some(weight(Some(word), collector)?)),
            None if self.header.has_weights => {
                self.target = Some(node(Some(word), nodes)?);
                return Ok(());
            }
            None => (node(Some(word), nodes)?, None),
        };
        let source = self.source;
        let value = value.filter(|_| !collector.options.unweighted);
        let edge = [
            source.min(target),
            source.max(target),
            value.map_or(0, f64::to_bits),
        ];
        let hash = xxh3_64(bytemuck::bytes_of(&edge));
        let sign = source.cmp(&target) as i64 as u64;
        self.balance = self.balance.wrapping_add(hash.wrapping_mul(sign));
        self.arcs += 1;
        if self.arcs / 2 > self.header.edges {
            let edges = self.header.edges;
            return Err(format!(
                "the header claims {edges} edges, but the lines list more"
            ));
        }
        self.loops += u64::from(source == target);
        if source > target {
            return Ok(());
        }
        let ends = [source, target].map(NameRef::Integer);
        collector
            .rows
            .edge(ends, EdgeValues::weight(value), self.mirroring)
    }

    /// Refuses lists that, now that all are read, do not hold the edges that the header claims.
    fn check(&self) -> Result<(), InputFault> {
        let nodes = self.header.nodes;
        let edges = self.header.edges;
        let arcs = self.arcs;
        if !self.header.is_met_by(arcs, self.loops) {
            let each = if self.header.is_multigraph {
                "entries"
            } else {
                "edges, each listed twice"
            };
            let lines = (self.source - 1).min(nodes);
            let cause = if arcs / 2 < edges {
                "; it may be cut short"
            } else {
                ""
            };
            return Err(format!(
                "the header claims {nodes} nodes and {edges} {each}, but {lines} \
             lines list {arcs} neighbours{cause}"
            ));
        }
        if self.balance != 0 {
            let message =
                "some edge is not listed at both its ends with one weight, as METIS requires";
            return Err(message.into());
        }
        Ok(())
    }
}

/// Returns the format's variety. A line cannot be skipped, as its place is its node's number.
pub fn read(lines: &mut LineReader, collector: &mut Collector<'_>) -> Result<String> {
    let header = MetisHeader::of(lines.sample()?);
    let first = lines.line()?.unwrap_or("").to_owned();
    let (header, _) = header.ok_or_else(|| {
        lines.error(format!(
            "expected `NODES EDGES [FORMAT [CONSTRAINTS]]`, found {}",
            quoted(&first)
        ))
    })?;
    collector.check_nodes(header.nodes, lines.number)?;
    // The format is undirected, but the user may still ask for arcs.
    let declares_arcs = false;
    let is_directed = collector.declare_direction(declares_arcs)?;
    if header.is_multigraph {
        collector.allow_parallel_edges();
    }
    let mut lists = MetisLists {
        header,
        mirroring: Mirroring::both_ways_if(is_directed),
        source: 1,
        words: 0,
        target: None,
        arcs: 0,
        loops: 0,
        balance: 0,
    };
    let mut is_comment = false;
    while let Some(LinePiece {
        text: piece,
        is_last,
    }) = lines.piece(b' ')?
    {
        is_comment |= lists.words == 0 && trim(piece).starts_with('%');
        if !is_comment {
            let mut words = piece.trim_matches(is_padding).split_ascii_whitespace();
            let added = words.try_for_each(|word| lists.word(word, collector));
            added.map_err(|fault| lines.error(fault))?;
        }
        if is_last && !std::mem::take(&mut is_comment) {
            if let Some(target) = lists.target {
                return Err(lines.error(format!("the edge to {target} has no weight")));
            }
            lists.source += 1;
            lists.words = 0;
        }
        report(lines, collector)?;
    }
    lists
        .check()
        .map_err(|fault| collector.error(None, fault))?;
    if header.leading > 0 {
        collector.note("ignored the nodes' weights");
    }
    collector.numbered_nodes("", 1..=header.nodes)?;
    let variety = if header.is_multigraph {
        "with loops or repeats"
    } else {
        ""
    };
    Ok(if header.has_weights {
        "with edge weights"
    } else {
        variety
    }
    .into())
}
