//! Which two columns are an edge's ends, where the user has not said.
//!
//! Headings decide first, then values. The first two columns stay the ends unless something shows
//! that they are not.

use super::ambiguity::{self, LeadingColumn, Likelihood};
use super::evidence::ColumnSample;
use super::head::{TableSample, shown};
use super::headings::{
    Arrow, arrow_of, is_relation_heading, named_pairs, numbered_ends, paired_headings, tokens,
};
use super::kinds::{EndKinds, is_about_the_row, kinds, names_things};
use crate::input::collect::rows::InputFault;
use crate::input::text::lines::listed;

/// With this many columns under unknown headings, the first two are no better a guess than others.
const WIDE: usize = 6;

/// Words that relations are made of, and SIF's codes for them.
const VERBS: &str = "of has is in by to for from with at on knows likes follows cites loves hates \
    owns treats causes binds activates inhibits regulates interacts contains includes uses calls \
    imports rated bought wrote isa hypernym hyponym pp pd pr rc cr gl pm mp";

/// The columns of rows of `layer u v weight` that are not the ends.
pub struct LayerAndWeight {
    pub layer: usize,
    pub weight: usize,
}

/// The ends, and the other columns that were recognised along with them.
#[derive(Default)]
pub struct EndChoice {
    /// `None` leaves them to position.
    pub ends: Option<[usize; 2]>,
    /// The column that names each edge's relation.
    pub relation: Option<usize>,
    /// The column of arrows between the ends.
    pub arrow: Option<usize>,
    pub layer_and_weight: Option<LayerAndWeight>,
}

impl EndChoice {
    fn of(ends: [usize; 2]) -> Self {
        Self {
            ends: Some(ends),
            ..Self::default()
        }
    }
}

/// The columns whose headings are known words for ends. A span of time is no edge.
pub fn by_known_headings(table: &TableSample<'_>) -> Option<[usize; 2]> {
    let is_span = |ends: &[usize; 2]| {
        let is_start = tokens(table.heading(ends[0]))
            .iter()
            .any(|token| token == "start");
        let values = ends.map(|end| ColumnSample::of(table, end));
        ends[0].min(ends[1]) >= 2
            && values
                .iter()
                .all(|it| it.are_dates() || is_start && it.are_times())
    };
    let named = named_pairs(table.names())
        .into_iter()
        .find(|ends| !is_span(ends));
    named.or(numbered_ends(table.names()).map(|numbered| numbered.columns))
}

/// `free` are the columns that may hold names, in order.
pub fn choose(table: &TableSample<'_>, free: &[usize]) -> Result<EndChoice, InputFault> {
    let relation = free
        .iter()
        .copied()
        .find(|&at| is_relation_heading(table.heading(at)));
    if let Some(ends) = by_known_headings(table) {
        return Ok(EndChoice {
            relation,
            ..EndChoice::of(ends)
        });
    }
    if let (&[first, second], &[index]) = (free, &table.index[..]) {
        return Ok(EndChoice::of(if second == index {
            [second, first]
        } else {
            [first, second]
        }));
    }
    if free.len() < 2 || table.is_declared || table.keys.is_some() {
        return Ok(EndChoice::default());
    }
    let values: Vec<_> = free
        .iter()
        .take(WIDE)
        .map(|&at| ColumnSample::of(table, at))
        .collect();
    let are_two_kinds = kinds([free[0], free[1]].map(|at| table.heading(at))) == EndKinds::Two;
    if free.len() == 2 || are_two_kinds {
        return Ok(EndChoice {
            relation,
            ..EndChoice::default()
        });
    }
    if let Some(choice) = around_arrows(free, &values) {
        return Ok(choice);
    }
    if let Some(ends) = by_other_headings(table, free, &values) {
        return Ok(EndChoice {
            relation: relation.filter(|at| !ends.contains(at)),
            ..EndChoice::of(ends)
        });
    }
    if let Some(choice) = as_triples(table, free, &values)? {
        return Ok(choice);
    }
    by_position(table, free, &values)
}

/// The first and third columns, if the second holds only arrows.
fn around_arrows(free: &[usize], values: &[ColumnSample<'_>]) -> Option<EndChoice> {
    let middle = &values[1];
    let arrows = || middle.cells.iter().map(|cell| arrow_of(cell));
    if !arrows().all(|arrow| arrow.is_some()) || middle.distinct() == 0 {
        return None;
    }
    let is_dash = arrows().all(|arrow| arrow == Some(Arrow::Both));
    (!is_dash || values[2].could_be_names()).then(|| EndChoice {
        arrow: Some(free[1]),
        ..EndChoice::of([free[0], free[2]])
    })
}

/// The first two columns, or the next two after a time or a layer. It fails where that would be
/// only a guess.
fn by_position(
    table: &TableSample<'_>,
    free: &[usize],
    values: &[ColumnSample<'_>],
) -> Result<EndChoice, InputFault> {
    let next_two = EndChoice::of([free[1], free[2]]);
    match ambiguity::leading_column(table, free, values)? {
        Some(LeadingColumn::Time) => return Ok(next_two),
        Some(LeadingColumn::Layer) => {
            let others = LayerAndWeight {
                layer: free[0],
                weight: free[3],
            };
            return Ok(EndChoice {
                layer_and_weight: Some(others),
                ..next_two
            });
        }
        None => ambiguity::check_ends(table, free, values)?,
    }
    let are_joined = values[0].overlap(&values[1]) > 0.0 || values[0].pairs_with(&values[1]);
    if free.len() >= WIDE && !are_joined && !table.rows.is_empty() {
        let labels = Vec::from_iter(free.iter().map(|&column| table.label(column)));
        return Err(format!(
            "no heading says which of the {} columns are an edge's ends: {}; pass --columns \
             source=COLUMN,target=COLUMN{}",
            table.kinds.len(),
            listed(&labels, 60),
            shown(table.rows)
        ));
    }
    Ok(EndChoice::default())
}

/// Headings that are no known words for ends, yet show them.
fn by_other_headings(
    table: &TableSample<'_>,
    free: &[usize],
    values: &[ColumnSample<'_>],
) -> Option<[usize; 2]> {
    let heading = |at: usize| table.heading(free[at]);
    if is_relation_heading(heading(1)) {
        return Some([free[0], free[2]]);
    }
    let is_row_first = is_about_the_row(heading(0));
    let are_joined = values[0].overlap(&values[1]) > 0.0 && values[0].could_be_names();
    if let [first, second, ..] = table.index[..]
        && free.contains(&first)
        && free.contains(&second)
        && !(are_joined && values[0].is_text())
    {
        return Some([first, second]);
    }
    let are_ends = |ends: &[usize; 2]| {
        let [source, target] = ends.map(|end| ColumnSample::of(table, end));
        let is_plain_to_see = source.pairs_with(&target);
        let is_named = names_things(table.heading(ends[0]));
        let is_in_front = ends[0] <= free[1];
        let is_convincing = if is_in_front {
            is_named || is_plain_to_see
        } else {
            (is_row_first || !are_joined) && (is_named || is_plain_to_see && source.is_text())
        };
        ends.iter().all(|end| free.contains(end))
            && (table.rows.is_empty() || source.could_be_names() && target.could_be_names())
            && is_convincing
    };
    if let Some(ends) = paired_headings(table.names()).into_iter().find(are_ends) {
        return Some(ends);
    }
    let mut others = free
        .iter()
        .copied()
        .filter(|&at| !is_about_the_row(table.heading(at)));
    let first = others.next().filter(|_| is_row_first)?;
    let second = others.next()?;
    let [source, target] = [first, second].map(|end| ColumnSample::of(table, end));
    let are_two_kinds = kinds([first, second].map(|at| table.heading(at))) == EndKinds::Two;
    let is_unjoined = !are_joined && source.pairs_with(&target);
    (are_two_kinds || is_unjoined).then_some([first, second])
}

/// Whether the value reads as a relation, as `_hypernym`, `bornIn` and `knows` do.
fn is_relation(value: &str) -> bool {
    let name = value
        .rsplit(['/', '#', ':'])
        .next()
        .unwrap_or(value)
        .trim_matches(['<', '>']);
    let is_verb = |token: &String| VERBS.split_whitespace().any(|verb| verb == token);
    let is_lower = name.starts_with(|c: char| c == '_' || c.is_lowercase());
    let is_shouted = name.contains('_') && !name.contains(char::is_lowercase);
    let is_wikidata = name
        .strip_prefix('P')
        .is_some_and(|number| number.parse::<u16>().is_ok());
    is_wikidata && name.len() > 2 && name.len() < value.len()
        || (is_lower || is_shouted) && !name.contains(' ') && tokens(name).iter().any(is_verb)
}

/// What stands before a name's first digit, or before its first colon.
fn stem_of(name: &str) -> &str {
    name.find(|c: char| c.is_ascii_digit() || c == ':')
        .map_or("", |end| &name[..end])
}

/// How sure it is that a column names the relation between two others.
/// A relation is a word from a short list, and is never an end itself.
fn relation_between(
    head: &ColumnSample<'_>,
    relation: &ColumnSample<'_>,
    tail: &ColumnSample<'_>,
) -> Likelihood {
    let is_apart = relation.overlap(head).max(relation.overlap(tail)) <= 0.1;
    if !(relation.is_text() && is_apart && head.could_be_names() && tail.could_be_names()) {
        return Likelihood::No;
    }
    let shared = head.overlap(tail);
    let is_worded = relation.mostly(is_relation);
    let is_few = relation.distinct() < tail.distinct();
    let is_very_few = 3 * relation.distinct() <= tail.distinct();
    // As `Q42 P31 Q5`: the outer two are spelled alike, and the middle one is not.
    let stem = stem_of(head.cells.first().unwrap_or(&""));
    let has_stem = |values: &ColumnSample<'_>| values.mostly(|cell| stem_of(cell) == stem);
    let are_alike = !stem.is_empty() && has_stem(head) && has_stem(tail) && !has_stem(relation);
    let is_sure = match (head.is_numeric(), tail.is_numeric()) {
        // `ann tent 3` has a weight, and `1 tent 3` may have: small numbers overlap by chance.
        (false, true) => false,
        (true, true) => {
            let are_ids = tail.max() >= 1000.0 || tail.mostly(|cell| cell.starts_with("00"));
            is_worded
                || is_few && shared > 0.0 && (are_ids || relation.distinct() == 1)
                || is_very_few && are_ids && head.pairs_with(tail)
        }
        (_, false) => {
            is_worded && relation.distinct() <= tail.distinct()
                || tail.rows() > 1 && (shared >= 0.5 || is_few && shared > 0.0)
                || is_few && are_alike
        }
    };
    let could_be_ends = tail.is_text() && !tail.is_unique() || head.pairs_with(tail);
    let is_possible = is_few && is_worded || is_very_few && could_be_ends;
    if is_sure {
        Likelihood::Sure
    } else if is_possible && !tail.are_times() {
        Likelihood::Maybe
    } else {
        Likelihood::No
    }
}

/// How sure it is that the first column is the relation, and the next two the ends.
fn relation_before(
    relation: &ColumnSample<'_>,
    head: &ColumnSample<'_>,
    tail: &ColumnSample<'_>,
) -> Likelihood {
    // A list that is sorted by its sources also begins with a column of few values.
    let is_apart = relation.overlap(head).max(relation.overlap(tail)) <= 0.1;
    let is_few = relation.is_text() && is_apart && relation.distinct() < head.distinct();
    let are_ends = head.is_text() && head.pairs_with(tail);
    let is_worded = relation.mostly(is_relation);
    if is_few && is_worded && are_ends {
        Likelihood::Sure
    } else if is_few && (are_ends || is_worded && tail.could_be_names()) {
        Likelihood::Maybe
    } else {
        Likelihood::No
    }
}

/// The first three columns as head, relation and tail, or with the relation first.
fn as_triples(
    table: &TableSample<'_>,
    free: &[usize],
    values: &[ColumnSample<'_>],
) -> Result<Option<EndChoice>, InputFault> {
    let [first, second, third, ..] = values else {
        return Ok(None);
    };
    let mut likelihood = relation_between(first, second, third);
    let mut relation = free[1];
    let mut ends = [free[0], free[2]];
    if likelihood == Likelihood::No {
        likelihood = relation_before(first, second, third);
        relation = free[0];
        ends = [free[1], free[2]];
    }
    match likelihood {
        Likelihood::No => Ok(None),
        Likelihood::Maybe => {
            let other = table.advice(ends);
            let usual = [free[0], free[1]];
            Err(ambiguity::two_readings(
                table,
                relation,
                "the relation of triples",
                &other,
                usual,
            ))
        }
        Likelihood::Sure => Ok(Some(EndChoice {
            relation: Some(relation),
            ..EndChoice::of(ends)
        })),
    }
}
