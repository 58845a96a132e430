//! N-Triples, N-Quads, Turtle and TriG. A statement is an edge, unless its object is a literal.
//!
//! A node's name is its whole IRI. Blank nodes belong to their file, as RDF defines them.

use std::io::BufRead;

use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term};
use oxttl::{NQuadsParser, TriGParser};

use super::records::RecordParser;
use crate::error::Result;
use crate::input::bytes::dictionary::SpooledMap;
use crate::input::collect::collector::Collector;
use crate::input::options::{Column, InputFormat};
use crate::input::summary::{Reading, counted};
use crate::input::text::lines::LineReader;
use crate::input::text::stream::{MAX_DEPTH, TextStream, too_deep};

struct Statements<'a> {
    edges: RecordParser,
    literals: u64,
    /// Numbers for the blank nodes that Turtle leaves unnamed, which the parser names at random.
    unnamed: Option<SpooledMap<'a>>,
}

pub fn read(
    lines: &mut LineReader,
    format: InputFormat,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let graph = [Column::Name("graph".into()), Column::Number(4)];
    let has_graphs = collector
        .options
        .columns
        .layer
        .as_ref()
        .is_some_and(|it| graph.contains(it));
    let names = &["subject", "predicate", "object", "graph"][..3 + usize::from(has_graphs)];
    let unnamed = (format == InputFormat::Turtle).then(|| SpooledMap::new(collector.context, 1000));
    let mut statements = Statements {
        edges: RecordParser::declared(names, collector)?,
        literals: 0,
        unnamed,
    };
    match format {
        InputFormat::Turtle => statements.turtle(lines, collector)?,
        _ => statements.lines(lines, collector)?,
    }
    if statements.literals > 0 {
        collector.why_empty = Some("every statement's object is a literal");
        let count = counted(statements.literals, "statement");
        collector.note(format!("ignored {count} whose object is a literal"));
    }
    Ok(statements.edges.reading(&format.to_string()))
}

impl Statements<'_> {
    fn lines(&mut self, lines: &mut LineReader, collector: &mut Collector<'_>) -> Result<()> {
        loop {
            lines.report(&collector.context.progress)?;
            let number = lines.number + 1;
            let Some(line) = lines.line()? else {
                return Ok(());
            };
            // Real dumps have IRIs that are not quite valid, and are names all the same.
            let quads = NQuadsParser::new().lenient().for_slice(line);
            match quads.collect::<Result<Vec<_>, _>>() {
                Ok(quads) => quads
                    .into_iter()
                    .try_for_each(|it| self.add(it, number, collector))?,
                Err(error) => collector
                    .bad_line(number, format!("it is no statement: {}", error.message()))?,
            }
        }
    }

    fn turtle(&mut self, lines: &mut LineReader, collector: &mut Collector<'_>) -> Result<()> {
        let above = lines.number;
        let mut nesting = Nesting::default();
        let mut stream = TextStream::new(lines, &collector.context.progress);
        let mut parser = TriGParser::new().lenient().low_level();
        let mut is_over = false;
        while !is_over {
            let line = stream.line();
            let bytes = stream.bytes()?;
            let count = memchr::memchr(b'\n', bytes).map_or(bytes.len(), |end| end + 1);
            if !bytes[..count].iter().all(|&byte| nesting.admits(byte)) {
                return Err(stream.error(too_deep()));
            }
            parser.extend_from_slice(&bytes[..count]);
            stream.consume(count);
            is_over = count == 0;
            if is_over {
                parser.end();
            }
            while let Some(quad) = parser.parse_next() {
                let quad = quad.map_err(|error| {
                    let line = above + error.location().start.line + 1;
                    collector.error(
                        Some(line),
                        format!("the Turtle is broken or cut short: {}", error.message()),
                    )
                })?;
                self.add(quad, line, collector)?;
                stream.end_token();
            }
        }
        Ok(())
    }

    fn add(&mut self, quad: Quad, line: u64, collector: &mut Collector<'_>) -> Result<()> {
        let file = collector.summary.files;
        if let Term::Literal(_) = quad.object {
            self.literals += 1;
            return Ok(());
        }
        let subject = match quad.subject {
            NamedOrBlankNode::NamedNode(node) => node.into_string(),
            NamedOrBlankNode::BlankNode(node) => self.blank(&node, file)?,
        };
        let object = match quad.object {
            Term::NamedNode(node) => node.into_string(),
            Term::BlankNode(node) => self.blank(&node, file)?,
            _ => String::new(),
        };
        let graph = match quad.graph_name {
            GraphName::NamedNode(node) => node.into_string(),
            GraphName::BlankNode(node) => self.blank(&node, file)?,
            GraphName::DefaultGraph => "default".into(),
        };
        let row = [subject.as_str(), quad.predicate.as_str(), &object, &graph];
        let added = self.edges.add_texts(&row, &mut collector.rows);
        added.or_else(|fault| collector.bad_line(line, fault))?;
        collector.flush_if_full()
    }

    /// `_:label`, or `_:[1]` if it has none. After the first file, the file's number follows.
    fn blank(&mut self, node: &BlankNode, earlier_files: u64) -> Result<String> {
        let mut label = node.as_str().to_owned();
        let is_random = label.len() >= 20 && label.bytes().all(|byte| byte.is_ascii_hexdigit());
        if let Some(unnamed) = self.unnamed.as_mut().filter(|_| is_random) {
            unnamed.insert(&label, &format!("[{}]", unnamed.count + 1))?;
            label = unnamed.get(&label)?.unwrap_or_default();
        }
        Ok(match earlier_files {
            0 => format!("_:{label}"),
            _ => format!("_:{label}/{}", earlier_files + 1),
        })
    }
}

/// Counts Turtle's open brackets, since the parser keeps any number of them.
#[derive(Default)]
struct Nesting {
    depth: usize,
    /// What ends the IRI, comment or string that is open.
    closer: Option<ByteRun>,
    /// The last byte, and how often it has come in a row.
    run: ByteRun,
    is_escaped: bool,
}

/// One byte, so many times in a row.
#[derive(Clone, Copy, Default)]
struct ByteRun {
    byte: u8,
    count: usize,
}

impl ByteRun {
    fn once(byte: u8) -> Self {
        Self { byte, count: 1 }
    }
}

impl Nesting {
    /// Takes the next byte. Returns whether the nesting is still within the limit.
    fn admits(&mut self, byte: u8) -> bool {
        if std::mem::take(&mut self.is_escaped) {
            self.run = ByteRun::default();
            return true;
        }
        let count = if self.run.byte == byte {
            self.run.count + 1
        } else {
            1
        };
        self.run = ByteRun { byte, count };
        let is_in_comment = self.closer.is_some_and(|closer| closer.byte == b'\n');
        match (self.closer, byte) {
            (_, b'\n' | b'\r') if is_in_comment => self.closer = None,
            _ if is_in_comment => {}
            (_, b'\\') => self.is_escaped = true,
            (Some(closer), _) if closer.byte == byte && count >= closer.count => self.closer = None,
            (Some(_), _) => {}
            // The first two quotes have passed for an empty string.
            (None, b'"' | b'\'') if count == 3 => self.closer = Some(std::mem::take(&mut self.run)),
            (None, b'"' | b'\'') => self.closer = Some(ByteRun::once(byte)),
            (None, b'<') => self.closer = Some(ByteRun::once(b'>')),
            (None, b'#') => self.closer = Some(ByteRun::once(b'\n')),
            (None, b'[' | b'(') => self.depth += 1,
            (None, b']' | b')') => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.depth <= MAX_DEPTH
    }
}
