//! What the names of columns mean.

use std::borrow::Cow;

/// The words for an edge's source and the words for its target, the surest pair first.
const ENDS: [(&[&str], &[&str]); 10] = [
    (
        &["source", "src", "sourcenode"],
        &["target", "tgt", "trg", "dst", "dest", "destination"],
    ),
    (&["from", "von"], &["to", "nach"]),
    (
        &["source", "origen", "origem", "quelle", "sorgente"],
        &["cible", "destino", "ziel", "destinazione"],
    ),
    (&["start"], &["end"]),
    (&["origin", "orig"], &["destination", "dest"]),
    (&["head"], &["tail"]),
    (&["subject"], &["object"]),
    (
        &["sender", "citing", "follower"],
        &["receiver", "recipient", "cited", "followee"],
    ),
    (&["parent", "bait"], &["child", "prey"]),
    (&["user"], &["item", "movie", "product", "friend"]),
];

/// Words that name ends when they are numbered, as in `protein1` and `gene_b`.
const STEMS: [&str; 16] = [
    "node",
    "nodeid",
    "vertex",
    "id",
    "name",
    "protein",
    "gene",
    "interactor",
    "user",
    "userid",
    "person",
    "item",
    "author",
    "character",
    "col",
    "column",
];

/// The name in lower case, without punctuation or the type that Neo4j and Gremlin add.
pub fn word(name: &str) -> String {
    const TYPES: &str = "id start_id end_id type int long short byte float double string boolean";
    let is_type = |rest: &str| {
        let kind = rest.split(['(', '[']).next().unwrap_or_default();
        TYPES
            .split(' ')
            .any(|known| known.eq_ignore_ascii_case(kind))
    };
    let typed = name
        .split_once(':')
        .filter(|(bare, rest)| !bare.is_empty() && is_type(rest));
    let bare = typed.map(|(bare, _)| bare);
    let letters = bare.unwrap_or(name).chars().filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_lowercase).take(64).collect()
}

fn end_word(name: &str) -> String {
    let word = word(name);
    let suffixes = ["nodeid", "node", "id", "name", "vertex"].iter();
    suffixes
        .filter_map(|suffix| word.strip_suffix(suffix))
        .next()
        .unwrap_or(&word)
        .to_owned()
}

fn position<T: AsRef<str>>(names: &[T], test: impl Fn(&str) -> bool) -> Option<usize> {
    names.iter().position(|name| test(name.as_ref()))
}

/// The columns of the ends in a header of Neo4j or Gremlin, whose names cannot be mistaken.
pub struct MarkedEnds {
    pub columns: [usize; 2],
    /// `Neo4j` or `Gremlin`.
    pub variety: &'static str,
}

pub fn marked_ends<T: AsRef<str>>(names: &[T]) -> Option<MarkedEnds> {
    let find = |mark: &str| position(names, |name| name.to_ascii_uppercase().contains(mark));
    let pair = |from, to, variety| {
        Some(MarkedEnds {
            columns: [find(from)?, find(to)?],
            variety,
        })
    };
    pair(":START_ID", ":END_ID", "Neo4j").or_else(|| pair("~FROM", "~TO", "Gremlin"))
}

/// The columns whose names say that they are the source and the target.
pub fn named_ends<T: AsRef<str>>(names: &[T]) -> Option<[usize; 2]> {
    named_pairs(names).first().copied()
}

/// Every such pair, the surest first.
pub fn named_pairs<T: AsRef<str>>(names: &[T]) -> Vec<[usize; 2]> {
    let words: Vec<String> = names.iter().map(|name| end_word(name.as_ref())).collect();
    // `source` beats `Source`, that beats `source_id`, and that beats `source_name`.
    let distance = |&column: &usize| {
        let name = names[column].as_ref();
        (
            word(name).len() - words[column].len(),
            name != words[column],
        )
    };
    let find = |known: &[&str]| {
        (0..names.len())
            .filter(|&column| known.contains(&&*words[column]))
            .min_by_key(distance)
    };
    let pairs = ENDS
        .iter()
        .filter_map(|(sources, targets)| Some([find(sources)?, find(targets)?]));
    let marked = marked_ends(names).map(|marked| marked.columns);
    marked
        .into_iter()
        .chain(pairs)
        .filter(|[source, target]| source != target)
        .collect()
}

/// Whether the name is one that only an edge's source has.
pub fn is_source_heading(name: &str) -> bool {
    let (sources, _) = ENDS[0];
    sources.contains(&end_word(name).as_str())
}

/// Whether the name is one that only an edge's source or its target has.
pub fn is_end_heading(name: &str) -> bool {
    let (_, targets) = ENDS[0];
    is_source_heading(name) || targets.contains(&end_word(name).as_str())
}

/// The words of a name, in lower case: `movieId`, `Movie ID` and `movie_id` have the same two.
pub fn tokens(name: &str) -> Vec<String> {
    let mut tokens = Vec::<String>::new();
    let mut last = ' ';
    for character in name.chars().take(200) {
        let is_same_word = last.is_alphanumeric()
            && last.is_numeric() == character.is_numeric()
            && !(last.is_lowercase() && character.is_uppercase());
        match tokens.last_mut() {
            _ if !character.is_alphanumeric() => {}
            Some(token) if is_same_word => token.extend(character.to_lowercase()),
            _ => tokens.push(character.to_lowercase().collect()),
        }
        last = character;
    }
    tokens
}

/// Columns whose names differ only in a mark of the side, as `Symbol A` and `Symbol B` do, or
/// `x_id` and `y_id`. They come in the order of the columns.
pub fn paired_headings<T: AsRef<str>>(names: &[T]) -> Vec<[usize; 2]> {
    const MARKS: &str = "a/b 1/2 x/y i/j u/v s/t left/right from/to head/tail first/second \
        source/target src/dst src/tgt origin/destination subject/object ida/idb";
    let names: Vec<_> = names
        .iter()
        .take(256)
        .map(|name| tokens(name.as_ref()))
        .collect();
    let partner = |name: &Vec<String>| {
        MARKS
            .split_whitespace()
            .filter_map(|marks| marks.split_once('/'))
            .find_map(|(one, other)| {
                let mut partner = name.clone();
                *partner.iter_mut().rfind(|token| *token == one)? = other.into();
                names.iter().position(|name| *name == partner)
            })
    };
    names
        .iter()
        .enumerate()
        .filter_map(|(at, name)| Some([at, partner(name)?]))
        .collect()
}

pub fn is_relation_heading(name: &str) -> bool {
    let known = "relation relationship predicate pred rel metaedge interaction edgetype \
                 relationtype relationshiptype interactiontype";
    !name.is_empty()
        && known
            .split_whitespace()
            .any(|known| end_word(name) == known)
}

/// Whether the name is one that pandas makes up for an index that has none.
pub fn is_nameless(name: &str) -> bool {
    let number = name
        .strip_prefix("Unnamed: ")
        .or(name.strip_prefix("__index_level_"));
    name.is_empty() || number.is_some_and(|number| number.starts_with(|c: char| c.is_ascii_digit()))
}

/// Which way one edge runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrow {
    Forward,
    Backward,
    Both,
}

pub fn arrow_of(field: &str) -> Option<Arrow> {
    match field {
        "->" | "-->" | "=>" | "==>" | "→" => Some(Arrow::Forward),
        "<-" | "<--" | "←" => Some(Arrow::Backward),
        "--" | "---" | "<->" | "<-->" | "<=>" | "↔" | "-" => Some(Arrow::Both),
        _ => None,
    }
}

/// What a value of Gephi's `Type` column says, in any of the languages that Gephi writes.
pub fn gephi_type(field: &str) -> Option<Arrow> {
    const DIRECTED: &str = "directed orienté orientée dirigé dirigée dirigido dirigida direcionado \
        direcionada gerichtet gericht orientato orientata skierowany skierowana řízené \
        ориентированное ориентированный 有向 有向的";
    let is_directed = |word: &str| DIRECTED.split_whitespace().any(|known| known == word);
    let field = field.to_lowercase();
    let denies = |not| {
        field
            .strip_prefix(not)
            .is_some_and(|it| is_directed(it.trim_start_matches([' ', '-'])))
    };
    let is_undirected = ["un", "non", "no", "não", "on", "nie", "ne", "не"]
        .into_iter()
        .any(denies)
        || ["mutual", "无向", "无向的", "無向"].contains(&field.as_str());
    if is_directed(&field) {
        Some(Arrow::Forward)
    } else {
        is_undirected.then_some(Arrow::Both)
    }
}

/// Columns such as `node1` and `node2`, or `gene_a` and `gene_b`.
pub struct NumberedEnds {
    pub columns: [usize; 2],
    /// What their names have in common.
    pub stem: &'static str,
}

pub fn numbered_ends<T: AsRef<str>>(names: &[T]) -> Option<NumberedEnds> {
    let words: Vec<String> = names.iter().map(|name| word(name.as_ref())).collect();
    STEMS.into_iter().chain(["v"]).find_map(|stem| {
        let find = |suffix| position(&words, |word| word.strip_prefix(stem) == Some(suffix));
        let pair = |source, target| Some([find(source)?, find(target)?]);
        let columns = pair("1", "2").or_else(|| pair("a", "b"))?;
        Some(NumberedEnds { columns, stem })
    })
}

pub fn weight_column<T: AsRef<str>>(names: &[T]) -> Option<usize> {
    let known = [
        "weight",
        "weights",
        "edgeweight",
        "wt",
        "wgt",
        "w",
        "poids",
        "gewicht",
    ];
    let find = |&known: &&str| {
        position(names, |name| name == known)
            .or_else(|| position(names, |name| word(name) == known))
    };
    known.iter().find_map(find)
}

/// Whether a column of this name would be an end or the weight, if it were added to `others`.
pub fn is_role(name: &str, others: &[String]) -> bool {
    if others.is_empty() {
        return is_end_heading(name) || weight_column(&[name]).is_some();
    }
    let names = [others, &[name.to_owned()]].concat();
    let ends = named_ends(&names).or(numbered_ends(&names).map(|numbered| numbered.columns));
    ends.into_iter()
        .flatten()
        .chain(weight_column(&names))
        .any(|column| column == others.len())
}

/// Whether the row is `0,1`, `0,1,2` or so on: the header that pandas gives to nameless columns.
pub fn counts_up(row: &[Cow<'_, str>]) -> bool {
    row.len() > 1
        && row
            .iter()
            .enumerate()
            .all(|(index, field)| *field == index.to_string())
}

/// The `Space` of a Neo4j column named `:START_ID(Space)`.
pub fn id_space(name: &str) -> Option<&str> {
    let (_, rest) = name.split_once('(')?;
    let (space, _) = rest.split_once(')')?;
    Some(space)
}
