//! Which format a text file is in.

use super::adjacency;
use super::delimiter::{sample_rows, splitter_of};
use super::preamble::Preamble;
use crate::input::collect::rows::InputFault;
use crate::input::formats::json;
use crate::input::formats::numbered::metis::{self, MetisMatch};
use crate::input::formats::numbered::{dimacs, matrix_market, pajek};
use crate::input::options::{Columns, InputFormat, InputOptions};
use crate::input::table::matrix::{self, LabelledRow, MatrixMatch};
use crate::input::text::fields::{Splitter, width};
use crate::input::text::lines::{Sample, each_line, first_line, trim};
use crate::input::text::number::is_number;

const METIS_NAMES: [&str; 4] = ["graph", "metis", "mgraph", "chaco"];
const LINE_NAMES: [&str; 5] = ["sif", "adjlist", "tgf", "nt", "ttl"];
const LIST_NAMES: [&str; 9] = [
    "tsv", "csv", "txt", "edges", "edgelist", "el", "ncol", "tab", "edge",
];

/// Content decides, and the file's `extension` only where content cannot.
pub fn format_of(
    sample: Sample<'_>,
    preamble: &Preamble,
    extension: &str,
    options: &InputOptions,
) -> Result<InputFormat, InputFault> {
    let is_split = options.delimiter.is_some() || options.header.is_some();
    let is_table = is_split || options.columns.has_ends() || preamble.continues_table;
    let is_declared = preamble.roles.is_some() || preamble.variety.is_some();
    if preamble.banner.is_some() {
        return Ok(InputFormat::MatrixMarket);
    }
    if is_declared {
        return Ok(InputFormat::EdgeList);
    }
    if pajek::is_likely(sample) {
        return Ok(InputFormat::Pajek);
    }
    if !preamble.continues_table && dimacs::is_likely(sample, extension == "gr") {
        return Ok(InputFormat::Dimacs);
    }
    if !is_split && is_binary(sample) {
        return Err(
            "the file is binary, and of no kind that is known; if it is text, pass \
                        --encoding"
                .into(),
        );
    }
    if !is_split && let Some(format) = nested(sample)? {
        return Ok(format);
    }
    // JSON under a remark or in a fence is refused as broken JSON, and not split at its commas.
    if !is_table && extension.contains("json") && sample.text.contains("{\"") {
        return Ok(InputFormat::Json);
    }
    let is_named_otherwise =
        preamble.continues_table && !is_split && LINE_NAMES.contains(&extension);
    if (!is_table || is_named_otherwise)
        && let Some(format) = by_lines(sample, preamble, extension)
    {
        return Ok(format);
    }
    if is_named_matrix(sample, preamble, options)? {
        return Ok(InputFormat::Matrix);
    }
    if is_table || options.columns != Columns::default() {
        return Ok(InputFormat::EdgeList);
    }
    if extension == "mtx" && matrix_market::has_size_line(sample) {
        return Ok(InputFormat::MatrixMarket);
    }
    if let Some(other) = foreign(sample, preamble, extension) {
        return Err(unsupported(other));
    }
    metis_or_list(sample, extension)
}

fn metis_or_list(sample: Sample<'_>, extension: &str) -> Result<InputFormat, InputFault> {
    match metis::judge(sample) {
        MetisMatch::Yes => Ok(InputFormat::Metis),
        MetisMatch::No => Ok(InputFormat::EdgeList),
        _ if METIS_NAMES.contains(&extension) => Ok(InputFormat::Metis),
        MetisMatch::Both if !LIST_NAMES.contains(&extension) => Err(
            "the file may be METIS or an edge list; pass --input-format metis or \
                 --input-format edge-list"
                .into(),
        ),
        _ => Ok(InputFormat::EdgeList),
    }
}

fn unsupported(what: &str) -> InputFault {
    format!(
        "the file looks like {what}, which is not supported; export its edges as CSV, or pass \
         --input-format edge-list"
    )
}

/// Whether one character in twenty is a control that neither ends a line nor splits one.
fn is_binary(sample: Sample<'_>) -> bool {
    let is_control = |byte: &u8| matches!(byte, 0 | 2..=8 | 14..=25);
    20 * sample.text.bytes().filter(is_control).count() > sample.text.len().max(60)
}

/// Whether the text begins as JSON or XML does.
pub fn starts_nested(sample: Sample<'_>) -> bool {
    !matches!(nested(sample), Ok(None))
}

/// The formats whose structure is in brackets or tags, and not in lines.
fn nested(sample: Sample<'_>) -> Result<Option<InputFormat>, InputFault> {
    let text = sample.text.trim_start();
    let start = text[..text.floor_char_boundary(100)].to_lowercase();
    let begins = |prefixes: &[&str]| prefixes.iter().any(|prefix| start.starts_with(prefix));
    let opens_graph = |(at, _): (usize, &str)| {
        let is_word = at == 0 || begins(&["creator", "version"]);
        is_word && text[at + "graph".len()..].trim_start().starts_with('[')
    };
    let inside = |bracket| text.strip_prefix(bracket).map(str::trim_start);
    let is_json = inside('{').is_some_and(|rest| rest.starts_with(['"', '}']))
        || inside('[').is_some_and(|rest| rest.starts_with(['{', '[', ']']));
    let format = if begins(&["<?xml", "<!--", "<graphml", "<gexf", "<!doctype", "<html"]) {
        xml_format(text)?
    } else if text.match_indices("graph").any(opens_graph) {
        InputFormat::Gml
    } else if json::are_lines(sample) {
        InputFormat::JsonLines
    } else if !is_json {
        return Ok(None);
    } else if is_edge_index(text) {
        InputFormat::EdgeIndex
    } else {
        InputFormat::Json
    };
    Ok(Some(format))
}

/// Goes by the known root element that comes first.
fn xml_format(text: &str) -> Result<InputFormat, InputFault> {
    let roots = ["<graphml", "<gexf", "<rdf:RDF"].into_iter();
    match roots
        .filter_map(|root| Some((text.find(root)?, root)))
        .min()
    {
        Some((_, "<graphml")) => Ok(InputFormat::GraphMl),
        Some((_, "<gexf")) => Ok(InputFormat::Gexf),
        Some(_) => Err("the file is RDF/XML; save it as N-Triples or Turtle".into()),
        None => Err(unsupported("XML or HTML other than GraphML and GEXF")),
    }
}

/// Whether the text is a list of two lists of integers, each too long to be an edge.
fn is_edge_index(text: &str) -> bool {
    let first = text.split(']').next().unwrap_or_default();
    text.bytes()
        .all(|byte| b"0123456789[], \r\n".contains(&byte))
        && text.matches('[').count() <= 3
        && first.matches(',').count() > 2
}

/// The formats that have a statement a line, and whose lines would pass for edges.
fn by_lines(sample: Sample<'_>, preamble: &Preamble, extension: &str) -> Option<InputFormat> {
    // Without a row, not even the extension counts.
    sample.rows().next()?;
    if let Some(format) = rdf_format(sample, extension) {
        Some(format)
    } else if extension == "tgf" || is_tgf(sample) {
        Some(InputFormat::Tgf)
    } else if adjacency::is_sif(sample, extension == "sif") {
        Some(InputFormat::Sif)
    } else if adjacency::is_likely(sample, preamble.is_adjacency || extension == "adjlist") {
        Some(InputFormat::AdjacencyList)
    } else {
        None
    }
}

fn rdf_format(sample: Sample<'_>, extension: &str) -> Option<InputFormat> {
    let first = sample.rows().next()?;
    let words: Vec<_> = first.split_whitespace().take(4).collect();
    let is_term =
        |word: &str| word.starts_with("_:") || word.starts_with('<') && word.contains('>');
    let is_statement = |line: &str| {
        is_term(line) && (line.contains(" <") || line.contains("\t<")) && line.ends_with('.')
    };
    let is_directive = match words[..] {
        [word, name, ..] if ["@prefix", "prefix"].contains(&&*word.to_lowercase()) => {
            name.contains(':') && first.contains('<')
        }
        [word, iri, ..] => ["@base", "base"].contains(&&*word.to_lowercase()) && is_term(iri),
        _ => false,
    };
    if is_directive || ["ttl", "trig", "n3"].contains(&extension) {
        return Some(InputFormat::Turtle);
    }
    let statements = sample.rows().filter(|line| is_statement(line)).count();
    let is_named_so = ["nt", "nq"].contains(&extension) && is_term(first);
    if is_named_so || 10 * statements > 9 * sample.rows().count() {
        return Some(InputFormat::NTriples);
    }
    let ends_as_turtle = |line: &str| line.ends_with(" ;") || line.ends_with(" .");
    let is_turtle = is_term(first) && sample.rows().take(3).any(ends_as_turtle);
    is_turtle.then_some(InputFormat::Turtle)
}

/// TGF lists its nodes, each once, then a lone `#`, then edges among them. In an edge list with
/// such a line, the first rows' targets would be nodes too.
fn is_tgf(sample: Sample<'_>) -> bool {
    let mut lines = each_line(sample.whole_lines())
        .map(trim)
        .filter(|line| !line.is_empty());
    let mut ids = foldhash::HashSet::default();
    let mut labels = Vec::new();
    for line in lines.by_ref().take_while(|line| *line != "#") {
        let (id, label) = line.split_once([' ', '\t']).unwrap_or((line, ""));
        labels.extend((label.trim() != id).then(|| label.trim()));
        if !ids.insert(id) {
            return false;
        }
    }
    let is_edge = |line: &str| {
        line.split_whitespace()
            .take(2)
            .filter(|id| ids.contains(id))
            .count()
            == 2
    };
    lines.clone().next().is_some()
        && lines.all(is_edge)
        && 2 * labels.iter().filter(|label| ids.contains(*label)).count() < labels.len().max(1)
}

/// How the rows of a matrix are split. They may be of any width.
pub fn matrix_splitter(
    sample: Sample<'_>,
    preamble: &Preamble,
    options: &InputOptions,
) -> Result<Splitter, InputFault> {
    let given = preamble.given_delimiter(options);
    let (first, _) = first_line(sample.text);
    let wide = b"\t;,"
        .iter()
        .copied()
        .find(|&byte| first.bytes().filter(|&it| it == byte).count() > 100);
    let splitter = match given.or(wide) {
        Some(delimiter) => Splitter::new(delimiter),
        None if sample.text.starts_with("[") && first.contains(',') || first == "[" => {
            Splitter::new(b',')
        }
        None => splitter_of(sample.whole_lines(), preamble, options)?,
    };
    Ok(Splitter {
        max_fields: usize::MAX - 1,
        ..splitter
    })
}

/// Whether the rows have the names of the columns. Another kind of matrix is refused.
fn is_named_matrix(
    sample: Sample<'_>,
    preamble: &Preamble,
    options: &InputOptions,
) -> Result<bool, InputFault> {
    if options.columns != Columns::default() || options.header == Some(false) {
        return Ok(false);
    }
    let Ok(splitter) = matrix_splitter(sample, preamble, options) else {
        return Ok(false);
    };
    let mut rows = sample_rows(sample.whole_lines(), splitter, options.comment_lines()).rows;
    let filled = rows.iter().map(|row| width(row)).max().unwrap_or(0);
    rows.iter_mut().for_each(|row| row.truncate(filled));
    let [header, body @ ..] = &rows[..] else {
        return Ok(false);
    };
    let header: Vec<&str> = header.iter().map(|name| &**name).collect();
    // R writes no heading above the labels.
    let is_short = body
        .first()
        .is_some_and(|row| row.len() == header.len() + 1)
        && !header.iter().all(|name| is_number(name));
    let corner = if is_short { "" } else { header[0] };
    let headings = if is_short { &header[..] } else { &header[1..] };
    let body: Vec<_> = body
        .iter()
        .map(|row| LabelledRow {
            label: &row[0],
            cells: row[1..].iter().map(|it| &**it).collect(),
        })
        .collect();
    let is_all = sample.is_all && sample.rows().count() <= rows.len();
    match matrix::judge(corner, headings, &body, is_all) {
        MatrixMatch::Likely if !preamble.continues_table => Err(matrix::MAYBE_MATRIX.into()),
        found => Ok(found == MatrixMatch::Square),
    }
}

/// Formats that are not read, but whose lines would pass for edges.
fn foreign(sample: Sample<'_>, preamble: &Preamble, extension: &str) -> Option<&'static str> {
    let text = sample.text;
    let (line, rest) = first_line(text);
    let line = trim(line);
    let start = line[..line.floor_char_boundary(100)].to_lowercase();
    let begins = |prefixes: &[&str]| prefixes.iter().any(|prefix| start.starts_with(prefix));
    let opens = line.ends_with('{') || trim(rest).starts_with('{');
    let has_body = opens || start.contains(" {") && !start.ends_with('}');
    let is_dot = begins(&["graph", "digraph", "strict "]) && has_body
        || begins(&["/* "]) && text.contains("graph");
    if is_dot {
        Some("DOT")
    } else if begins(&["[(", "{'"]) || begins(&["{"]) && start.contains(": [") {
        Some("a printed Python list or dictionary")
    } else if extension == "lgl" || is_lgl(sample, preamble) {
        Some("LGL's adjacency lists")
    } else if begins(&["nodedef>"]) {
        Some("GDF")
    } else if start == "dl" || begins(&["dl ", "dl,"]) && start.contains('=') {
        Some("UCINET's DL")
    } else if begins(&["leda.graph"]) {
        Some("LEDA")
    } else if begins(&["version https://git-lfs"]) {
        Some("a Git LFS pointer")
    } else {
        None
    }
}

/// LGL has a node after each `#`, and under it a neighbour a line, perhaps with a weight.
fn is_lgl(sample: Sample<'_>, preamble: &Preamble) -> bool {
    let Some(first) = preamble.comments.last() else {
        return false;
    };
    let mut nodes = Vec::new();
    // The node under which each neighbour was last seen. None stands twice under one.
    let mut neighbours = std::collections::HashMap::new();
    for line in std::iter::once(first.text.as_str()).chain(each_line(sample.whole_lines())) {
        let mut words = line.split_ascii_whitespace();
        match [words.next(), words.next(), words.next()] {
            [None, ..] => {}
            [Some("#"), Some(node), None] => nodes.push(node),
            [Some(name), weight, None]
                if weight.is_none_or(is_number) && nodes.last() != Some(&name) =>
            {
                if neighbours.insert(name, nodes.len()) == Some(nodes.len()) {
                    return false;
                }
            }
            _ => return false,
        }
    }
    let recurring = nodes
        .iter()
        .skip(1)
        .filter(|&node| neighbours.contains_key(node))
        .count();
    recurring > 0 && 2 * recurring >= nodes.len() - 1
}
