//! DIMACS: `c` comments, a `p` line with the sizes, then `a` arcs or `e` edges. PACE's `.gr` files
//! have the same `p` line, and edges without a letter.

use super::words::{check_excess, count, next_line, node, refuse_extra, weight};
use crate::error::Result;
use crate::input::collect::batch::NameRef;
use crate::input::collect::collector::Collector;
use crate::input::collect::rows::{EdgeValues, InputFault, Mirroring};
use crate::input::options::{Column, Columns};
use crate::input::text::lines::{LineReader, Sample, each_line, quoted, trim};

/// The problems whose lines are arcs: shortest paths, two of flows, and assignment.
const DIRECTED: [&str; 4] = ["sp", "max", "min", "asn"];
const UNDIRECTED: [&str; 3] = ["edge", "edges", "col"];
/// Letters of lines that describe nodes, the generator, or a solution appended to its problem.
const DESCRIPTORS: [&str; 8] = ["n", "d", "v", "x", "s", "b", "l", "f"];

/// What a `p` line declares.
struct ProblemLine {
    kind: String,
    /// Whether its lines are arcs, and not edges.
    has_arcs: bool,
    nodes: u64,
    edges: u64,
}

impl ProblemLine {
    fn parse(line: &str) -> Result<Self, InputFault> {
        let expected = || format!("expected `p KIND NODES EDGES`, found {}", quoted(line));
        match (foreign(line), &words(line)[..]) {
            (Some(what), _) => Err(format!("the file is DIMACS, but holds {what} and no graph")),
            (None, ["p", kind, nodes, edges]) => {
                let (nodes, edges) = count(nodes).zip(count(edges)).ok_or_else(expected)?;
                let has_arcs = DIRECTED.contains(kind);
                Ok(Self {
                    kind: kind.chars().take(20).collect(),
                    has_arcs,
                    nodes,
                    edges,
                })
            }
            _ => Err(expected()),
        }
    }
}

/// The choice of columns that makes an arc's length its weight.
pub fn lengths() -> Columns {
    Columns {
        weight: Some(Column::Name("length".into())),
        ..Columns::default()
    }
}

fn words(line: &str) -> Vec<&str> {
    line.split_ascii_whitespace().take(5).collect()
}

/// What the challenges' other files hold, whose lines would pass for edges.
fn foreign(line: &str) -> Option<&'static str> {
    match words(line)[..] {
        ["p", "aux", "sp", ..] => Some("coordinates or queries"),
        ["p", "cnf" | "wcnf", variables, _, ..] if count(variables).is_some() => Some("clauses"),
        ["p", "hs" | "htd", nodes, _] if count(nodes).is_some() => Some("sets"),
        _ => None,
    }
}

fn is_comment(line: &str) -> bool {
    line.starts_with('c')
}

pub fn is_likely(sample: Sample<'_>, is_named_so: bool) -> bool {
    let lines = each_line(sample.whole_lines())
        .map(trim)
        .filter(|line| !line.is_empty());
    // A comment needs no space after its `c`, but then it may as well be an edge from `cat`.
    let is_plain = (lines.clone().take_while(|line| is_comment(line)))
        .all(|line| !line[1..].starts_with(char::is_alphanumeric));
    let Some(first) = lines.clone().find(|line| !is_comment(line)) else {
        return is_named_so && is_plain;
    };
    let is_known =
        |found: &ProblemLine| found.has_arcs || UNDIRECTED.contains(&found.kind.as_str());
    foreign(first).is_some()
        || ProblemLine::parse(first).is_ok_and(|found| is_plain || is_known(&found))
}

/// Reads up to and including the `p` line.
fn read_problem(lines: &mut LineReader, collector: &mut Collector<'_>) -> Result<ProblemLine> {
    let mut line = String::new();
    while line.is_empty() || is_comment(&line) {
        if !next_line(lines, &mut line, collector)? {
            return Err(collector.error(None, "there are no edges: the file has no `p` line"));
        }
    }
    let problem = ProblemLine::parse(&line).map_err(|fault| lines.error(fault))?;
    collector.check_nodes(problem.nodes, lines.number)?;
    Ok(problem)
}

/// Parses the lines of one problem's arcs or edges.
struct DimacsEdges<'a> {
    problem: &'a ProblemLine,
    mirroring: Mirroring,
    ignores_lengths: bool,
    /// Arcs always have a third number. Whether edges do is settled by the first.
    has_weights: Option<bool>,
}

impl DimacsEdges<'_> {
    fn add(&mut self, line: &str, collector: &mut Collector<'_>) -> Result<(), InputFault> {
        let nodes = self.problem.nodes;
        let mut words = line.split_ascii_whitespace().peekable();
        if !self.problem.has_arcs {
            words.next_if_eq(&"e");
        } else if words.next_if_eq(&"a").is_none() {
            return Err(format!(
                "expected `a FROM TO WEIGHT`, found {}",
                quoted(line)
            ));
        }
        let ends = [node(words.next(), nodes)?, node(words.next(), nodes)?];
        let mut values = EdgeValues::default();
        if !collector.options.unweighted && !self.ignores_lengths {
            if self.problem.kind == "min" {
                return Err("an arc has two bounds and a cost; pass --unweighted".into());
            }
            if *self.has_weights.get_or_insert(words.peek().is_some()) {
                values.weight = Some(weight(words.next(), collector)?);
            }
            refuse_extra(words.next())?;
        }
        collector
            .rows
            .edge(ends.map(NameRef::Integer), values, self.mirroring)
    }
}

/// Returns the format's variety.
pub fn read(lines: &mut LineReader, collector: &mut Collector<'_>) -> Result<String> {
    let problem = read_problem(lines, collector)?;
    let has_arcs = problem.has_arcs;
    let edges = problem.edges;
    let is_directed = collector.declare_direction(has_arcs)?;
    // A length or a cost is no strength, so it is a weight only if the user asks.
    let ignores_lengths =
        has_arcs && problem.kind != "max" && collector.options.columns != lengths();
    let mut parser = DimacsEdges {
        problem: &problem,
        mirroring: Mirroring::both_ways_if(is_directed && !has_arcs),
        ignores_lengths,
        has_weights: has_arcs.then_some(true),
    };
    let mut line = String::new();
    let mut found = 0;
    let mut has_descriptors = false;
    while next_line(lines, &mut line, collector)? {
        match line.split_ascii_whitespace().next() {
            _ if is_comment(&line) => continue,
            Some("p") => {
                return Err(lines.error("a second problem begins; save each in a file of its own"));
            }
            Some(letter) if DESCRIPTORS.contains(&letter) => {
                has_descriptors = true;
                continue;
            }
            _ => found += 1,
        }
        check_excess(edges, found, "edges", lines.number, collector)?;
        let added = parser.add(&line, collector);
        added.or_else(|fault| collector.bad_line(lines.number, fault))?;
    }
    // Some of the challenge's own colouring files count each edge twice.
    if !has_arcs && found > 0 && edges == 2 * found {
        collector.note(format!(
            "the file claims {edges} edges and has {found}: it counts each twice, or is cut short"
        ));
    } else {
        collector.check_count(edges, found, "edges")?;
    }
    if has_descriptors {
        collector.note("ignored the lines that describe nodes, parameters or a solution");
    }
    if ignores_lengths && problem.kind != "min" && !collector.options.unweighted {
        collector.note("ignored the arcs' lengths; --columns weight=length takes them as weights");
    }
    collector.numbered_nodes("", 1..=problem.nodes)?;
    Ok(problem.kind)
}
