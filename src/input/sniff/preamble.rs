//! What the comments at the top of a file declare.

use crate::error::Result;
use crate::input::collect::rows::InputFault;
use crate::input::options::{CommentLines, InputOptions};
use crate::input::text::lines::{LineReader, NumberedLine, first_line, is_comment, quoted, trim};
use crate::input::text::spelling::{NOTICE, Spelling};

/// How [`EdgeWriter`](crate::input::EdgeWriter) begins a file that needs explaining.
pub const DECLARATION: &str = "# rwdisk edges,";

/// How many of the first comments are kept, and how many bytes of each.
const KEPT_COMMENTS: usize = 16;
const KEPT_BYTES: usize = 4096;

/// What is known about a text file before its first row.
#[derive(Debug, Default)]
pub struct Preamble {
    /// `SNAP` or `KONECT`.
    pub variety: Option<&'static str>,
    pub directed: Option<bool>,
    /// KONECT numbers each side of a bipartite graph from 1.
    pub is_bipartite: bool,
    pub is_unweighted: bool,
    /// In a KONECT file whose weights count edges, a row without one is a single edge.
    pub has_counts: bool,
    /// Whether the comments are those that networkx writes above adjacency lists.
    pub is_adjacency: bool,
    /// A comment that speaks of a directed graph, without declaring this one so.
    pub hint: Option<String>,
    /// In a dynamic KONECT file, a weight of -1 removes an edge.
    pub is_dynamic: bool,
    /// The number of rows that the file claims.
    pub rows: Option<u64>,
    /// From a spreadsheet's `sep=;` line.
    pub delimiter: Option<u8>,
    /// Whether the text is a workbook's sheet, whose cells are never split wrongly.
    pub is_sheet: bool,
    /// Whether the rows have the shape of the table that came before, and so continue it.
    pub continues_table: bool,
    /// The roles of the columns, from our own declaration.
    pub roles: Option<Vec<String>>,
    pub spelling: Spelling,
    /// The words of a Matrix Market banner.
    pub banner: Option<Vec<String>>,
    /// The first few comments and the last, with their lines. They may be a header, or rows.
    pub comments: Vec<NumberedLine>,
}

impl Preamble {
    /// Consumes blank lines and comments. Where comments are rows, it still consumes the lines that
    /// say what the file is.
    pub fn read(lines: &mut LineReader, comments: CommentLines) -> Result<Self> {
        let has_comments = comments == CommentLines::AreSkipped;
        let mut this = Self::default();
        loop {
            let sample = lines.sample()?;
            let line = trim(first_line(sample.text).0);
            if let Some(delimiter) = separator_line(line).filter(|_| this.roles.is_none()) {
                this.delimiter = Some(delimiter);
            } else if line == NOTICE {
                this.spelling = Spelling::Escaped;
            } else if is_comment(line) && (has_comments || this.is_declaration(line)) {
                this.learn(line);
                let text = line[..line.floor_char_boundary(KEPT_BYTES)].to_owned();
                this.comments.truncate(KEPT_COMMENTS);
                this.comments.push(NumberedLine {
                    number: lines.number + 1,
                    text,
                });
            } else if !line.is_empty() || sample.text.is_empty() {
                return Ok(this);
            }
            lines.line()?;
        }
    }

    /// The delimiter that the user has named, or else the one that is known for the file.
    pub fn given_delimiter(&self, options: &InputOptions) -> Option<u8> {
        options
            .delimiter
            .map(|delimiter| delimiter as u8)
            .or(self.delimiter)
    }

    fn is_declaration(&self, comment: &str) -> bool {
        comment.starts_with(DECLARATION) || self.is_banner(comment)
    }

    /// Whether the comment is Matrix Market's banner. Only the first counts. With a space after its
    /// `%` it may be prose, so it must then go on with `matrix`.
    fn is_banner(&self, comment: &str) -> bool {
        let start = comment[..comment.floor_char_boundary(40)].to_lowercase();
        let text = start.trim_start_matches('%');
        let mut words = text.split_whitespace();
        self.banner.is_none()
            && words.next() == Some("matrixmarket")
            && (text.starts_with('m') || words.next() == Some("matrix"))
    }

    fn learn(&mut self, comment: &str) {
        let text = comment.trim_start_matches(['#', '%']).to_lowercase();
        let words: Vec<&str> = text
            .split(|c: char| c.is_whitespace() || c == ',' || c == ':')
            .filter(|w| !w.is_empty())
            .take(9)
            .collect();
        let owned = |words: &[&str]| Some(words.iter().map(|&word| word.to_owned()).collect());
        let is_konect = comment.starts_with('%') && self.comments.is_empty();
        match words[..] {
            [_, ref rest @ ..] if self.is_banner(comment) => self.banner = owned(rest),
            ["rwdisk", "edges", direction, ref roles @ ..] if comment.starts_with(DECLARATION) => {
                self.directed = Some(direction == "directed");
                self.roles = owned(roles);
            }
            [kind @ ("sym" | "asym" | "bip"), ref weights @ ..]
                if is_konect && weights.len() < 2 =>
            {
                self.variety = Some("KONECT");
                self.directed = Some(kind == "asym");
                self.is_bipartite = kind == "bip";
                self.is_unweighted = weights == ["unweighted"];
                self.has_counts = weights == ["positive"];
                self.is_dynamic = weights == ["dynamic"];
            }
            [rows, _, _] if self.variety == Some("KONECT") => {
                self.rows = rows.parse().ok().or(self.rows)
            }
            [kind @ ("directed" | "undirected"), "graph", ..] if self.directed.is_none() => {
                self.variety = Some("SNAP");
                self.directed = Some(kind == "directed");
            }
            ["nodes", _, "edges", rows, ..] => self.rows = rows.parse().ok(),
            ["gmt", _, _, _, _, _, _, _] if self.comments.len() == 1 => self.is_adjacency = true,
            _ if self.directed.is_none() => self.learn_direction(comment, &text),
            _ => {}
        }
    }

    /// A comment declares a direction if it says nothing else than what kind of graph this is.
    fn learn_direction(&mut self, comment: &str, text: &str) {
        const PLAIN: &str = "this is a an the and with graph network edge edges arcs nodes links \
            list edgelist type weighted unweighted simple signed temporal true yes false no not non";
        let words: Vec<_> = text
            .split(|c: char| !c.is_alphanumeric())
            .filter(|it| !it.is_empty())
            .collect();
        let has = |known: &[&str]| words.iter().any(|word| known.contains(word));
        let is_direction = |word: &&str| ["directed", "undirected"].contains(word);
        let Some(at) = words.iter().position(is_direction) else {
            return;
        };
        if words[at + 1..].iter().any(is_direction) {
            return;
        }
        let is_plain = |word: &&str| {
            is_direction(word)
                || word.parse::<u64>().is_ok()
                || PLAIN.split(' ').any(|it| it == *word)
        };
        let is_denied = matches!(words[..at], [.., "not" | "non"] | [.., "not", "a"])
            || matches!(words[at + 1..], ["false" | "no", ..] | ["0"]);
        let is_directed = (words[at] == "directed") != is_denied;
        let is_of_graph = has(&[
            "graph",
            "network",
            "edges",
            "arcs",
            "links",
            "weighted",
            "unweighted",
        ]);
        if words.iter().all(is_plain) || at == 0 && is_of_graph && words[1] != "by" {
            self.directed = Some(is_directed);
        } else if is_directed && is_of_graph {
            self.hint = Some(quoted(comment));
        }
    }

    /// Refuses a list whose comments leave its reading open. `directed` is what the user has said.
    pub fn check(&self, options: &InputOptions, directed: Option<bool>) -> Result<(), InputFault> {
        if let Some(comment) = self
            .hint
            .as_ref()
            .filter(|_| self.directed.or(directed).is_none())
        {
            return Err(format!(
                "the comment {comment} may say that the edges have a direction; pass --directed if \
                 they do, or --undirected if they do not"
            ));
        }
        if self.is_dynamic && !options.columns.has_ends() {
            return Err(
                "the file is dynamic, so some rows remove an edge, and those are not \
                        applied; save the edges that are left, or pass --columns \
                        source=1,target=2 --unweighted for every edge that ever existed"
                    .into(),
            );
        }
        Ok(())
    }
}

/// The delimiter that a spreadsheet's `sep=;` line names.
pub fn separator_line(line: &str) -> Option<u8> {
    match trim(line).trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', rest @ ..] => match rest {
            [] | [b'\t'] => Some(b'\t'),
            [first, ..]
                if first.is_ascii_punctuation() && rest.iter().all(|byte| byte == first) =>
            {
                Some(*first)
            }
            _ => None,
        },
        _ => None,
    }
}
