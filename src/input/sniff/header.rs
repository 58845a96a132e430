//! Whether a first row names the columns.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::input::table::headings::{
    counts_up, is_end_heading, is_relation_heading, is_source_heading, marked_ends, named_ends,
    numbered_ends, paired_headings, tokens, weight_column, word,
};
use crate::input::table::kinds::{is_known_kind, names_things};
use crate::input::text::fields::{Fields, width};
use crate::input::text::literal::is_dictionary;
use crate::input::text::number::is_number;

/// Whether the row could be nothing but a header.
pub fn is_plain_header(row: &[Cow<'_, str>]) -> bool {
    let is_sure = |[source, _]: [usize; 2]| is_source_heading(&row[source]);
    marked_ends(row).is_some() || (named_ends(row).is_some_and(is_sure) && is_all_words(row))
}

fn is_all_words(row: &[Cow<'_, str>]) -> bool {
    !row.iter().any(|field| is_number(field))
}

/// Whether `first` names the columns of `rest`. `None` if it may as well be an edge.
pub fn is_header(first: &Fields<'_>, rest: &[Fields<'_>]) -> Option<bool> {
    if is_plain_header(first) {
        return Some(true);
    }
    let rest = || rest.iter().filter(|&row| row != first);
    let recurs = |name: &str| !name.is_empty() && rest().flatten().any(|field| field == name);
    let is_numeric = |column: usize| {
        let numbers = rest().filter(|row| row.get(column).is_some_and(|field| is_number(field)));
        10 * numbers.count() >= 9 * rest().count().max(1)
    };
    // pandas writes its index under an empty name, and numbers the columns that have no names.
    let is_index = |(row, number): (&Fields<'_>, u64)| {
        row.first().is_some_and(|field| field.parse() == Ok(number))
    };
    if width(first) > 2 && first[0].is_empty() && is_numeric(0) {
        return Some(
            is_all_words(first)
                || first[1] == "0" && first[2] == "1"
                || rest().zip(0..).all(is_index),
        );
    }
    if !is_all_words(first) || first.iter().any(|field| is_dictionary(field)) {
        return Some(false);
    }
    let is_missing = |field: &str| ["", "na", "null", "none"].contains(&word(field).as_str());
    // A word above numbers is the plainest sign of a header.
    let contrasts = |&column: &usize| is_numeric(column) && !is_missing(&first[column]);
    if weight_column(first)
        .is_some_and(|column| column >= 2 && (contrasts(&column) || rest().count() == 0))
    {
        return Some(true);
    }
    if let Some(ends) = named_ends(first) {
        let is_doubtful = ends.iter().any(|&end| recurs(&first[end]));
        return (!is_doubtful || (2..first.len()).any(|column| contrasts(&column))).then_some(true);
    }
    if first.iter().take(2).any(|name| recurs(name)) {
        return Some(false);
    }
    // `node1 node2` is an edge if other rows have names such as `node3`.
    if let Some(numbered) = numbered_ends(first) {
        let is_like = |field: &Cow<'_, str>| {
            let is_tag = |tag: &str| tag.len() == 1 || tag.parse::<u64>().is_ok();
            word(field).strip_prefix(numbered.stem).is_some_and(is_tag)
        };
        return Some(!rest().flatten().any(is_like));
    }
    Some(
        match (0..first.len()).filter(contrasts).collect::<Vec<_>>()[..] {
            [] => is_half_known(first, rest()),
            [0 | 1] => rest().count() >= 3 || is_half_known(first, rest()),
            _ => true,
        },
    )
}

/// As [`is_header`], for a first row that has no known names but is unlike the `rest`.
pub fn is_odd_header(first: &Fields<'_>, rest: &[Fields<'_>], delimiter: u8) -> Option<bool> {
    let ends = || rest.iter().flat_map(|row| row.iter().take(2));
    if first.len() < 2 || rest.is_empty() {
        return Some(false);
    }
    // pandas numbers columns that have no names. A bare `0,1` above numbers is too common an edge.
    if counts_up(first) && delimiter == b',' {
        let is_integer = |field: &Cow<'_, str>| field.parse::<i64>().is_ok();
        let has_floats = rest
            .iter()
            .all(|row| row.get(2).is_some_and(|it| it.contains('.')));
        let are_all_integers = rest.iter().flatten().all(is_integer);
        let is_header = has_floats || !ends().any(is_integer);
        let is_ambiguous = first.len() > 2 && are_all_integers;
        return if is_ambiguous { None } else { Some(is_header) };
    }
    let mut uses = HashMap::<&str, usize>::default();
    ends().for_each(|name| *uses.entry(name).or_default() += 1);
    let names = &first[..2];
    let is_new_word = |name: &Cow<'_, str>| !is_number(name) && !uses.contains_key(&**name);
    if !names.iter().all(is_new_word) || !is_all_words(first) {
        return Some(false);
    }
    let is_unlike = names
        .iter()
        .all(|name| ends().all(|other| shape(other) != shape(name)));
    if is_unlike && rest.len() > 1 && names.iter().all(|name| name.len() == 1) {
        return Some(true);
    }
    let is_joined = |row: &Fields<'_>| row.iter().take(2).any(|name| uses[&**name] > 1);
    let is_alone = rest.len() >= 20
        && rest.iter().all(is_joined)
        && !names.iter().any(|name| shape(name).has_digit);
    let is_named = names
        .iter()
        .all(|name| names_things(name) && !shape(name).has_digit)
        && !ends().any(|name| names_things(name));
    let is_ambiguous = rest.len() > 1 && (is_unlike || is_alone || is_named);
    if is_ambiguous { None } else { Some(false) }
}

/// The kinds of character in a name.
#[derive(PartialEq, Eq)]
struct NameShape {
    has_digit: bool,
    has_uppercase: bool,
    has_lowercase: bool,
    is_one_character: bool,
}

fn shape(name: &str) -> NameShape {
    NameShape {
        has_digit: name.contains(char::is_numeric),
        has_uppercase: name.contains(char::is_uppercase),
        has_lowercase: name.contains(char::is_lowercase),
        is_one_character: name.chars().count() == 1,
    }
}

/// Whether some of the row's words are those of a header, and no other row has words like them.
fn is_half_known<'a>(row: &Fields<'_>, mut rest: impl Iterator<Item = &'a Fields<'a>>) -> bool {
    let is_marked = |name: &str| tokens(name).iter().any(|token| is_end_heading(token));
    let is_id = |name: &str| matches!(&tokens(name)[..], [_, .., last] if last == "id");
    let is_paired =
        |[source, _]: &[usize; 2]| names_things(&row[*source]) && row[*source].len() > 3;
    let is_triple = |words: &[&str; 3]| row.iter().map(|name| word(name)).eq(*words);
    let is_known = row.iter().take(3).any(|name| is_marked(name))
        || row.len() > 1
            && row[..2]
                .iter()
                .all(|name| is_known_kind(name) || is_id(name))
        || row.len() > 2 && row[..2].iter().any(|name| is_relation_heading(name))
        || [["s", "p", "o"], ["h", "r", "t"]].iter().any(is_triple)
        || paired_headings(row).iter().any(is_paired);
    // `source_a` above `source_b` is a name like the others.
    let own: Vec<_> = row
        .iter()
        .filter_map(|name| tokens(name).into_iter().next())
        .collect();
    let is_like = |field: &Cow<'_, str>| {
        let tokens = tokens(field);
        row.contains(field)
            || tokens.len() > 1
                && row.iter().any(|name| self::tokens(name).len() > 1)
                && own.contains(&tokens[0])
    };
    is_known
        && rest
            .next()
            .is_some_and(|next| ![next].into_iter().chain(rest).flatten().any(is_like))
}
