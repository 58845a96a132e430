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
use crate::input::collect::rows::{Fault, Values};
use crate::input::text::lines::{Lines, Sample, each_line, is_padding, quoted, trim};

#[derive(Clone, Copy)]
struct Header {
    nodes: u64,
    edges: u64,
    /// The numbers before a node's neighbours: its size and its weights.
    leading: u64,
    has_weights: bool,
    /// Whether `edges` counts the entries of the lists.
    is_multigraph: bool,
}

impl Header {
    fn parse(line: &str) -> Option<Self> {
        let numbers = counts(trim(line))?;
        let (nodes, edges, format, constraints) = match numbers[..] {
            [nodes, edges] => (nodes, edges, 0, 0),
            [nodes, edges, format] => (nodes, edges, format, 0),
            [nodes, edges, format, constraints] => (nodes, edges, format, constraints),
            _ => return None,
        };
        let has_sizes = format / 100;
        let weighs_nodes = format / 10 % 10;
        let has_weights = format % 10;
        let is_valid = has_sizes.max(weighs_nodes).max(has_weights) <= 1 && constraints < 1 << 16;
        let leading = is_valid.then(|| has_sizes + weighs_nodes * constraints.max(1))?;
        let has_weights = has_weights == 1;
        (nodes > 0).then_some(Self { nodes, edges, leading, has_weights, is_multigraph: false })
    }

    /// The header of a sample, in the meaning that its lines bear out, and how well they do.
    fn of(sample: Sample<'_>) -> Option<(Self, Likeness)> {
        let first = uncommented(sample).next()?;
        let header = Self::parse(first)?;
        let likeness = header.fit(sample);
        if likeness.is_broken() && counts(first)?.get(2) == Some(&100) {
            let other = Self { leading: 0, is_multigraph: true, ..header };
            let likeness = other.fit(sample);
            if !likeness.is_broken() {
                return Some((other, likeness));
            }
        }
        Some((header, likeness))
    }

    /// Whether lists with so many entries, `loops` of them loops, hold the edges that it claims.
    fn is_met_by(&self, entries: u64, loops: u64) -> bool {
        match self.is_multigraph {
            true => entries == self.edges,
            false => [entries, entries + loops].contains(&self.edges.saturating_mul(2)),
        }
    }

    fn fit(&self, sample: Sample<'_>) -> Likeness {
        let lines = || uncommented(sample);
        let whole =
            lines().count() - usize::from(!sample.is_all && !sample.text.ends_with(['\n', '\r']));
        let mut widths = lines()
            .enumerate()
            .filter(|(_, line)| !line.is_empty())
            .map(|(index, line)| (index, line.split_ascii_whitespace().count()));
        let first = widths.next().map_or(0, |(_, width)| width);
        let is_list =
            widths.all(|(index, width)| width == first || (index >= whole && width < first));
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
        is_valid &=
            if sample.is_all { self.is_met_by(listed, loops) } else { listed / 2 <= self.edges };
        match (is_valid, is_list) {
            (true, false) => Likeness::Yes,
            (true, true) if seen().count() > 0 => Likeness::Both,
            (true, true) => Likeness::Possible,
            (false, false) => Likeness::Broken,
            (false, true) => Likeness::No,
        }
    }
}

/// How much a file's first lines look like METIS.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    No,
    /// They begin as METIS does, and are no edge list, but they break METIS's rules.
    Broken,
    /// They break the rules of neither, but no edge has yet been seen from both ends.
    Possible,
    /// They are METIS, and an edge list too.
    Both,
    Yes,
}

impl Likeness {
    fn is_broken(self) -> bool {
        matches!(self, Self::No | Self::Broken)
    }
}

pub fn likeness(sample: Sample<'_>) -> Likeness {
    Header::of(sample).map_or(Likeness::No, |(_, likeness)| likeness)
}

fn uncommented(sample: Sample<'_>) -> impl Iterator<Item = &str> {
    each_line(sample.text).map(trim).filter(|line| !line.starts_with('%'))
}

/// The lists read so far.
struct Lists {
    header: Header,
    is_directed: bool,
    /// The node whose line is being read, and how many of its words have been.
    source: u64,
    words: u64,
    /// A neighbour whose weight is still to come.
    target: Option<u64>,
    arcs: u64,
    loops: u64,
    balance: u64,
}

impl Lists {
    fn word(&mut self, word: &str, collector: &mut Collector<'_>) -> Result<(), Fault> {
        let Header { nodes, leading, has_weights, .. } = self.header;
        if self.source > nodes {
            return Err(format!("the header claims {nodes} nodes, but there are more lines"));
        }
        self.words += 1;
        let (target, value) = match self.target.take() {
            _ if self.words <= leading => return weight(Some(word), collector).map(drop),
            Some(target) => (target, Some(weight(Some(word), collector)?)),
            None if has_weights => {
                self.target = Some(node(Some(word), nodes)?);
                return Ok(());
            }
            None => (node(Some(word), nodes)?, None),
        };
        let source = self.source;
        let value = value.filter(|_| !collector.options.unweighted);
        let edge = [source.min(target), source.max(target), value.map_or(0, f64::to_bits)];
        let hash = xxh3_64(bytemuck::bytes_of(&edge));
        self.balance =
            self.balance.wrapping_add(hash.wrapping_mul(source.cmp(&target) as i64 as u64));
        self.arcs += 1;
        if self.arcs / 2 > self.header.edges {
            let edges = self.header.edges;
            return Err(format!("the header claims {edges} edges, but the lines list more"));
        }
        self.loops += u64::from(source == target);
        if source > target {
            return Ok(());
        }
        let ends = [source, target].map(NameRef::Integer);
        collector.rows.edge(ends, Values::weight(value), self.is_directed)
    }
}

/// Returns the format's variety. A line cannot be skipped, as its place is its node's number.
pub fn read(lines: &mut Lines, collector: &mut Collector<'_>) -> Result<String> {
    let header = Header::of(lines.sample()?);
    let first = lines.line()?.unwrap_or("").to_owned();
    let (header, _) = header.ok_or_else(|| {
        lines.error(format!(
            "expected `NODES EDGES [FORMAT [CONSTRAINTS]]`, found {}",
            quoted(&first)
        ))
    })?;
    collector.check_nodes(header.nodes, lines.number)?;
    let is_directed = collector.declare(false)?;
    if header.is_multigraph {
        collector.count_repeats();
    }
    let mut lists = Lists {
        header,
        is_directed,
        source: 1,
        words: 0,
        target: None,
        arcs: 0,
        loops: 0,
        balance: 0,
    };
    let mut is_comment = false;
    while let Some((piece, is_last)) = lines.piece(b' ')? {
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
    let Header { nodes, edges, leading, has_weights, is_multigraph } = header;
    let arcs = lists.arcs;
    if !header.is_met_by(arcs, lists.loops) {
        let each = if is_multigraph { "entries" } else { "edges, each listed twice" };
        let lines = (lists.source - 1).min(nodes);
        let doubt = if arcs / 2 < edges { "; it may be cut short" } else { "" };
        let message = format!(
            "the header claims {nodes} nodes and {edges} {each}, but {lines} \
             lines list {arcs} neighbours{doubt}"
        );
        return Err(collector.error(None, message));
    }
    if lists.balance != 0 {
        let message = "some edge is not listed at both its ends with one weight, as METIS requires";
        return Err(collector.error(None, message));
    }
    if leading > 0 {
        collector.note("ignored the nodes' weights");
    }
    collector.numbered_nodes("", 1..=nodes)?;
    let variety = if is_multigraph { "with loops or repeats" } else { "" };
    Ok(if has_weights { "with edge weights" } else { variety }.into())
}
