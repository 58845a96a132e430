//! Pajek networks: `*Vertices` with their labels, then sections of arcs, edges, lists or a matrix.
//!
//! Whether the network is directed is known only at its end, so the links wait in a spool.

use bincode::{Decode, Encode};

use super::labels::VertexLabels;
use super::words::{count, next_line, node, weight};
use crate::error::Result;
use crate::input::bytes::spool::RecordSpool;
use crate::input::collect::batch::NameRef;
use crate::input::collect::collector::Collector;
use crate::input::collect::rows::{EdgeValues, InputFault, Mirroring, check_name, check_weight};
use crate::input::text::lines::{LineReader, Sample, quoted, trim};
use crate::input::text::number::is_number;

/// How many lines of titles may stand above `*Vertices`.
const TITLE_LINES: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum PajekSection {
    Vertices,
    Pairs,
    Lists,
    Matrix,
}

#[derive(Encode, Decode)]
struct PajekLink {
    source: u32,
    target: u32,
    is_arc: bool,
    weight: f64,
}

/// The keyword of a line that begins a section, in lower case, and the rest of the line.
fn keyword(line: &str) -> Option<(String, &str)> {
    let line = line.strip_prefix('*')?;
    let (word, rest) = line.split_at(
        line.find(|c: char| !c.is_alphabetic())
            .unwrap_or(line.len()),
    );
    Some((word.to_lowercase(), rest.trim()))
}

/// The label that `text` begins with: a word, or words in double or single quotes.
fn label(text: &str) -> Result<String, InputFault> {
    let in_quotes = |quote: char| {
        let rest = text.strip_prefix(quote)?;
        let closes = |&at: &usize| !rest[at + 1..].starts_with(|c: char| !c.is_whitespace());
        let ends = || rest.match_indices(quote).map(|(at, _)| at).filter(closes);
        // igraph writes a quote in a label as `\"` or `&#34;`.
        let end = ends()
            .find(|&at| !rest[..at].ends_with('\\'))
            .or(ends().next())?;
        Some(
            trim(&rest[..end])
                .replace("\\\"", "\"")
                .replace("&#34;", "\""),
        )
    };
    match in_quotes('"').or_else(|| in_quotes('\'')) {
        Some(label) => Ok(label),
        None if text.starts_with('"') => Err("a quote is opened and never closed".into()),
        None => Ok(text
            .split_ascii_whitespace()
            .next()
            .unwrap_or("")
            .to_owned()),
    }
}

pub fn is_likely(sample: Sample<'_>) -> bool {
    let begins_network = |(word, rest): (String, &str)| {
        word == "network" || word == "vertices" && rest.starts_with(|c: char| c.is_ascii_digit())
    };
    sample
        .rows()
        .take(TITLE_LINES)
        .filter_map(keyword)
        .any(begins_network)
}

struct Network<'a> {
    vertices: u64,
    /// The vertices of the first mode, which are a matrix's rows, if there are two modes.
    first_mode: Option<u64>,
    labels: VertexLabels<'a>,
    section: PajekSection,
    /// Whether the section's links are arcs.
    /// Whether the section is some other part of a project, whose lines are skipped.
    is_ignored: bool,
    is_directed: bool,
    /// The cells of the matrix that have been read.
    cells: u64,
    /// The links of the line that is being read.
    links: Vec<PajekLink>,
    spool: RecordSpool<'a, PajekLink>,
    has_arcs: bool,
}

/// Returns the format's variety.
pub fn read(lines: &mut LineReader, collector: &mut Collector<'_>) -> Result<String> {
    let mut line = String::new();
    while keyword(&line).is_none_or(|(word, _)| word != "vertices") {
        if !next_line(lines, &mut line, collector)? {
            return Err(collector.error(None, "there are no edges: the file has no *Vertices line"));
        }
    }
    let sizes = keyword(&line).map_or("", |(_, rest)| rest);
    let mut sizes = sizes.split_ascii_whitespace().map_while(count);
    let Some(vertices) = sizes.next() else {
        return Err(lines.error(format!(
            "expected `*Vertices COUNT`, found {}",
            quoted(&line)
        )));
    };
    collector.check_nodes(vertices, lines.number)?;
    let mut network = Network {
        vertices,
        first_mode: sizes.next().filter(|first| (1..vertices).contains(first)),
        labels: VertexLabels::new(vertices, collector.context),
        section: PajekSection::Vertices,
        is_ignored: false,
        is_directed: false,
        cells: 0,
        links: Vec::new(),
        spool: RecordSpool::new(collector.context),
        has_arcs: false,
    };
    while next_line(lines, &mut line, collector)? {
        let Some((word, rest)) = keyword(&line) else {
            let outcome = match network.section {
                _ if network.is_ignored => Ok(()),
                PajekSection::Vertices => network.vertex(&line, collector)?,
                _ => network.row(&line, collector),
            };
            outcome.or_else(|fault| collector.bad_line(lines.number, fault))?;
            network
                .links
                .drain(..)
                .try_for_each(|link| network.spool.push(&link))?;
            continue;
        };
        network.end_section(collector)?;
        if rest.starts_with(':') {
            collector.note("the network's relations are merged into one");
        }
        let begun = network.begin_section(&word, &line, collector);
        begun.map_err(|fault| lines.error(fault))?;
    }
    network.end_section(collector)?;
    network.finish(collector).map(|()| String::new())
}

impl Network<'_> {
    /// Acts on a `line` that begins with the keyword `word`.
    fn begin_section(
        &mut self,
        word: &str,
        line: &str,
        collector: &mut Collector<'_>,
    ) -> Result<(), InputFault> {
        self.section = match word {
            "arcs" | "edges" => PajekSection::Pairs,
            "arcslist" | "edgeslist" => PajekSection::Lists,
            "matrix" => PajekSection::Matrix,
            "partition" | "vector" | "permutation" | "cluster" | "hierarchy" => {
                collector.note(format!("ignored the project's {word}"));
                self.is_ignored = true;
                return Ok(());
            }
            "vertices" if self.is_ignored => return Ok(()),
            "description" => return Ok(()),
            "network" | "vertices" => {
                return Err("a second network begins; save each in a file of its own".into());
            }
            _ => return Err(format!("the section {} is unknown", quoted(line))),
        };
        self.is_directed = match self.section {
            PajekSection::Matrix => self.first_mode.is_none(),
            _ => word.starts_with("arcs"),
        };
        self.is_ignored = false;
        Ok(())
    }

    /// Takes a vertex's line. The outer error is of the scratch files, and the inner of the line.
    fn vertex(&mut self, line: &str, collector: &Collector<'_>) -> Result<Result<(), InputFault>> {
        let parse = || {
            let (number, rest) = line.split_once([' ', '\t']).unwrap_or((line, ""));
            let vertex = node(Some(number), self.vertices)?;
            let rest = rest.trim_start();
            let label = label(rest)?;
            if !label.is_empty() {
                check_name(&label, "label", collector.context.name_limit)?;
            }
            Ok((vertex, label))
        };
        Ok(match parse() {
            Ok((vertex, label)) if !label.is_empty() && !self.labels.add(vertex, &label)? => {
                Err(format!("vertex {vertex} is listed twice"))
            }
            outcome => outcome.map(drop),
        })
    }

    /// The rows and the columns that a matrix has.
    fn matrix_size(&self) -> (u64, u64) {
        self.first_mode
            .map_or((self.vertices, self.vertices), |rows| {
                (rows, self.vertices - rows)
            })
    }

    /// Adds the links of a line: all of them, or none.
    fn row(&mut self, line: &str, collector: &Collector<'_>) -> Result<(), InputFault> {
        let cells = self.cells;
        let outcome = self.links_of(line, collector);
        if outcome.is_err() {
            self.links.clear();
            self.cells = cells + line.split_ascii_whitespace().count() as u64;
        }
        self.has_arcs |= self.is_directed && !self.links.is_empty();
        outcome
    }

    fn links_of(&mut self, line: &str, collector: &Collector<'_>) -> Result<(), InputFault> {
        let vertices = self.vertices;
        let (rows, columns) = self.matrix_size();
        let mut link = |source: u64, target: u64, weight: Option<f64>| {
            let weight = weight
                .filter(|_| !collector.options.unweighted)
                .unwrap_or(1.0);
            check_weight(weight)?;
            let source = source as u32;
            let target = target as u32;
            self.links.push(PajekLink {
                source,
                target,
                is_arc: self.is_directed,
                weight,
            });
            Ok(())
        };
        let mut words = line.split_ascii_whitespace().peekable();
        if self.section == PajekSection::Matrix {
            return words.try_for_each(|word| {
                let value = weight(Some(word), collector)?;
                let cell = self.cells;
                self.cells += 1;
                match value {
                    _ if cell >= rows * columns => Err("the matrix is full already".into()),
                    0.0 => Ok(()),
                    _ => {
                        // With two modes, the columns are the vertices after those of the rows.
                        let source = cell / columns + 1;
                        let target = vertices - columns + cell % columns + 1;
                        link(source, target, Some(value))
                    }
                }
            });
        }
        words.next_if(|word| word.ends_with(':'));
        let source = node(words.next(), vertices)?;
        if self.section == PajekSection::Lists {
            return words.try_for_each(|word| link(source, node(Some(word), vertices)?, None));
        }
        let target = node(words.next(), vertices)?;
        // Drawing parameters, such as `c Red`, and times in brackets may stand for the weight.
        let is_weight = |word: &&str| {
            is_number(word) || !word.starts_with(|c: char| c.is_alphabetic() || c == '[')
        };
        let value = words
            .next()
            .filter(is_weight)
            .filter(|_| !collector.options.unweighted);
        link(
            source,
            target,
            value
                .map(|word| weight(Some(word), collector))
                .transpose()?,
        )
    }

    fn end_section(&mut self, collector: &mut Collector<'_>) -> Result<()> {
        let (rows, columns) = self.matrix_size();
        let cells = std::mem::take(&mut self.cells);
        match std::mem::replace(&mut self.section, PajekSection::Pairs) {
            PajekSection::Matrix => {
                collector.check_count(rows * columns, cells, "cells in its matrix")
            }
            _ => Ok(()),
        }
    }

    fn finish(self, collector: &mut Collector<'_>) -> Result<()> {
        collector.allow_parallel_edges();
        let is_directed = collector.declare_direction(self.has_arcs)?;
        if self.labels.repeats > 0 {
            let repeats = self.labels.repeats;
            collector.note(format!(
                "labels repeat, so {repeats} vertices are named `LABEL (NUMBER)`"
            ));
        }
        for link in self.spool.records() {
            let link = link?;
            let source = self.labels.name(link.source.into())?;
            let target = self.labels.name(link.target.into())?;
            let values = EdgeValues::weight((!collector.options.unweighted).then_some(link.weight));
            let ends = [NameRef::new(&source), NameRef::new(&target)];
            let mirroring = Mirroring::both_ways_if(is_directed && !link.is_arc);
            let added = collector.rows.edge(ends, values, mirroring);
            added.map_err(|fault| collector.error(None, fault))?;
            collector.flush_if_full()?;
        }
        (1..=self.vertices).try_for_each(|vertex| {
            let added = collector
                .rows
                .node(NameRef::new(&self.labels.name(vertex)?));
            added.map_err(|fault| collector.error(None, fault))?;
            collector.flush_if_full()
        })
    }
}
