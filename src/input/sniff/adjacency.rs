//! Whether each line is a node with all its neighbours, and how those are set apart.

use foldhash::HashSet;

use super::header::is_header;
use super::preamble::Preamble;
use crate::input::formats::adjacency::AdjacencyLayout;
use crate::input::options::InputOptions;
use crate::input::table::headings::{named_ends, word};
use crate::input::text::fields::{Fields, Splitter, width};
use crate::input::text::lines::Sample;
use crate::input::text::number::is_number;

/// What a header calls the column of neighbours.
const LISTS: &str = "neighbors neighbours friends targets adjacent adjacency links outlinks \
                     connections followers following children references items successors";

fn first_lines(sample: Sample<'_>) -> Vec<&str> {
    sample.rows().take(1000).collect()
}

/// Whether the line is as `1: 2 3`, `1:` or `1:2,3`.
fn has_colon(line: &str) -> bool {
    let Some((node, rest)) = AdjacencyLayout::at_colon(line) else {
        return false;
    };
    let is_number = |text: &str| text.trim().parse::<u64>().is_ok();
    let is_spaced = rest.is_empty() || rest.starts_with([' ', '\t', '[']);
    !node.is_empty()
        && !node.contains(['\t', ',', ';', '|', '{'])
        && (is_spaced || is_number(node) && rest.split([',', ' ']).all(is_number))
}

/// The layout of lines such as `1: 2 3`, if all are so.
fn with_colons(lines: &[&str]) -> Option<AdjacencyLayout> {
    // Pairs alone, as `1:2`, are an edge list; `Topic: A<TAB>b` has the colon in a name.
    let is_list = |line: &&str| {
        AdjacencyLayout::at_colon(line).is_some_and(|(_, rest)| rest.contains([' ', '\t', ',']))
    };
    let has_colon_in_name = |line: &&str| {
        AdjacencyLayout::at_colon(line).is_some_and(|(_, rest)| {
            rest.contains(": ") || rest.starts_with(' ') && rest.contains('\t')
        })
    };
    let are_lists = lines.iter().all(|line| has_colon(line))
        && lines.iter().any(is_list)
        && !lines.iter().any(has_colon_in_name);
    let inner = if lines.iter().any(|line| line.contains(',')) {
        b','
    } else {
        b' '
    };
    are_lists.then_some(AdjacencyLayout {
        delimiter: b':',
        inner: Some(inner),
        has_header: false,
    })
}

/// The layout if the lines have two columns, of which only the second holds a separator.
fn with_lists<'a>(lines: &[&'a str], delimiter: u8) -> Option<(AdjacencyLayout, Vec<Fields<'a>>)> {
    let splitter = Splitter::new(delimiter);
    let mut rows: Vec<_> = lines.iter().map(|line| splitter.fields(line)).collect();
    if !rows.iter().all(|row| (1..=2).contains(&row.len())) {
        return None;
    }
    let is_heading = |name: &str| LISTS.split(' ').any(|known| known == word(name));
    let has_header = rows.first()?.get(1).is_some_and(|name| is_heading(name));
    rows.drain(..usize::from(has_header));
    let holds = |column: usize, byte: &u8| {
        rows.iter().any(|row| {
            row.get(column)
                .is_some_and(|it| it.as_bytes().contains(byte))
        })
    };
    let inner = *b",;| "
        .iter()
        .find(|byte| holds(1, byte) && !holds(0, byte))?;
    Some((
        AdjacencyLayout {
            delimiter,
            inner: Some(inner),
            has_header,
        },
        rows,
    ))
}

/// The layout of two columns whose second is surely a list: each node has one row, and the items of
/// the lists are numbers or mostly have rows of their own.
fn with_sure_lists(lines: &[&str]) -> Option<AdjacencyLayout> {
    b"\t;|, ".iter().find_map(|&delimiter| {
        let (layout, rows) = with_lists(lines, delimiter)?;
        let nodes: HashSet<&str> = rows.iter().map(|row| &*row[0]).collect();
        let cells = || rows.iter().filter_map(|row| row.get(1));
        let lists: Vec<Vec<&str>> = cells().map(|cell| layout.items(cell).collect()).collect();
        let items = || lists.iter().filter(|list| list.len() > 1).flatten();
        let known_items = items().filter(|item| nodes.contains(*item)).count();
        let are_nodes = 2 * known_items >= items().count().max(1);
        let lengths: HashSet<usize> = lists.iter().map(Vec::len).collect();
        let is_ragged = lengths.len() > 1;
        let are_numbers = items().all(|item| item.parse::<u64>().is_ok())
            && lengths.iter().any(|&length| length > 2)
            && !cells().all(|cell| is_number(cell));
        let is_sure = match layout.inner {
            _ if layout.has_header => true,
            Some(b' ') => is_ragged && (are_nodes || are_numbers) && delimiter != b' ',
            _ => are_nodes || are_numbers && (is_ragged || delimiter == b'\t'),
        };
        (nodes.len() == rows.len() && is_sure).then_some(layout)
    })
}

/// Whether the lines are adjacency lists. `is_named_so` if the file's name or comments say so.
pub fn is_likely(sample: Sample<'_>, is_named_so: bool) -> bool {
    let lines = first_lines(sample);
    // networkx's multi-line lists have a neighbour and its attributes on each line.
    let has_attributes = lines.iter().any(|line| line.ends_with('}'));
    !has_attributes
        && (is_named_so || with_colons(&lines).is_some() || with_sure_lists(&lines).is_some())
}

/// Whether rows that look like edges could also continue an input of adjacency lists.
pub fn may_be_lists(sample: Sample<'_>, preamble: &Preamble, options: &InputOptions) -> bool {
    let splitter = Splitter::new(layout_of(sample, None, options).delimiter);
    let rows = Vec::from_iter(
        first_lines(sample)
            .into_iter()
            .map(|line| splitter.fields(line)),
    );
    let has_header = rows
        .split_first()
        .is_some_and(|(it, rest)| is_header(it, rest) == Some(true));
    let is_pair = |row: &Fields<'_>| width(row) == 2 && !row[0].ends_with(':');
    let is_specified = preamble.roles.is_some() || options.columns.has_ends();
    !is_specified && !has_header && !rows.iter().all(is_pair)
}

/// How lines that are known to be adjacency lists are written.
pub fn layout_of(sample: Sample<'_>, given: Option<u8>, options: &InputOptions) -> AdjacencyLayout {
    let lines = first_lines(sample);
    let is_used = |byte: &u8| lines.iter().any(|line| line.as_bytes().contains(byte));
    let given = options.delimiter.map(|c| c as u8).or(given);
    let found = with_colons(&lines).or_else(|| with_sure_lists(&lines));
    let found = found.filter(|layout| given.is_none_or(|given| given == layout.delimiter));
    let layout = found.unwrap_or_else(|| {
        let delimiter = given
            .or(b"\t;,".iter().copied().find(is_used))
            .unwrap_or(b' ');
        match with_lists(&lines, delimiter) {
            Some((layout, _)) if given.is_none() => layout,
            _ => AdjacencyLayout {
                delimiter,
                inner: None,
                has_header: false,
            },
        }
    });
    AdjacencyLayout {
        has_header: options.header.unwrap_or(layout.has_header),
        ..layout
    }
}

/// SIF is split by tabs if it has any, and its names may then hold spaces.
pub fn sif_layout(sample: Sample<'_>) -> AdjacencyLayout {
    let delimiter = if sample.text.contains('\t') {
        b'\t'
    } else {
        b' '
    };
    AdjacencyLayout {
        delimiter,
        inner: None,
        has_header: false,
    }
}

/// Whether lines are a node alone, or a node, a relation and its targets. Without the file's name
/// to go by, they must differ in length: otherwise they are a table of triples.
pub fn is_sif(sample: Sample<'_>, is_named_so: bool) -> bool {
    let splitter = Splitter::new(sif_layout(sample).delimiter);
    let rows: Vec<_> = first_lines(sample)
        .into_iter()
        .map(|line| splitter.fields(line))
        .collect();
    let full = || rows.iter().filter(|row| width(row) > 2);
    let relations: HashSet<&str> = full().map(|row| &*row[1]).collect();
    let others = || {
        rows.iter()
            .flat_map(|row| row.iter().take(1).chain(row.iter().skip(2)))
    };
    let sources: HashSet<&str> = full().map(|row| &*row[0]).collect();
    let is_heading = rows.first().is_some_and(|row| {
        named_ends(row).is_some() || row.iter().any(|it| word(it) == "interactiontype")
    });
    let is_weighted =
        |row: &Fields<'_>| width(row) == 3 && is_number(&row[2]) && row[2].contains('.');
    let has_weights =
        full().all(is_weighted) || !is_named_so && full().all(|row| is_number(&row[2]));
    if is_heading || has_weights || rows.iter().any(|row| width(row) == 2) {
        return false;
    }
    if is_named_so {
        return true;
    }
    let is_ragged = rows.iter().skip(1).any(|row| width(row) != width(&rows[0]));
    let relations_are_few_words =
        relations.len() < full().count() && !relations.iter().any(|relation| is_number(relation));
    let relations_are_no_nodes = !others().any(|name| relations.contains(&**name));
    let has_source_as_target =
        full().any(|row| row[2..].iter().any(|name| sources.contains(&**name)));
    is_ragged
        && width(&rows[0]) > 2
        && relations_are_few_words
        && relations_are_no_nodes
        && has_source_as_target
}
