//! Signs that a table's first two columns are not its ends, or that its third is not a weight.
//!
//! A strong sign decides. A weak one refuses the table, with the flags for both readings.

use super::evidence::ColumnSample;
use super::head::{TableSample, shown};
use crate::input::collect::rows::InputFault;

/// How many rows it takes for a pattern in them to be more than chance.
const ENOUGH_ROWS: usize = 20;

/// How sure it is that a column has some role.
#[derive(PartialEq, Eq)]
pub enum Likelihood {
    No,
    /// The user must say.
    Maybe,
    Sure,
}

/// What a first column is, if it is not an end.
pub enum LeadingColumn {
    Time,
    /// The rows are `layer u v weight`.
    Layer,
}

/// Says that `column` may be `what`, and gives the flags for `other` ends and for the `usual` ones.
pub fn two_readings(
    table: &TableSample<'_>,
    column: usize,
    what: &str,
    other: &str,
    usual: [usize; 2],
) -> InputFault {
    format!(
        "column {} may be {what}; pass {other} if it is, or {} if it is an end{}",
        table.label(column),
        table.advice(usual),
        shown(table.rows)
    )
}

/// Judges the first of the `free` columns. `values` are those of the first three or more.
pub fn leading_column(
    table: &TableSample<'_>,
    free: &[usize],
    values: &[ColumnSample<'_>],
) -> Result<Option<LeadingColumn>, InputFault> {
    let [first, second, third, rest @ ..] = values else {
        return Ok(None);
    };
    let has_weights = matches!(rest, [weight] if weight.is_numeric() && !weight.are_times());
    let as_layer = layer_likelihood(first, second, third, has_weights);
    if as_layer == Likelihood::Sure {
        return Ok(Some(LeadingColumn::Layer));
    }
    let as_time = time_likelihood(first, second, third);
    if as_time == Likelihood::Sure {
        return Ok(Some(LeadingColumn::Time));
    }
    let next_ends = table.advice([free[1], free[2]]);
    let refusal = |what, other: &str| {
        Err(two_readings(
            table,
            free[0],
            what,
            other,
            [free[0], free[1]],
        ))
    };
    if as_layer == Likelihood::Maybe {
        let mut other = format!("{next_ends},layer={}", table.reference(free[0]));
        if has_weights {
            other += &format!(",weight={}", table.reference(free[3]));
        }
        return refusal("a layer", &other);
    }
    if as_time == Likelihood::Maybe {
        return refusal("a time or a row's number", &next_ends);
    }
    Ok(None)
}

/// How sure it is that the `first` column is a layer, and the next two the ends. `has_weights` if
/// just one more column follows them, which could be the weights.
fn layer_likelihood(
    first: &ColumnSample<'_>,
    second: &ColumnSample<'_>,
    third: &ColumnSample<'_>,
    has_weights: bool,
) -> Likelihood {
    let has_enough = first.rows() >= ENOUGH_ROWS;
    let are_next_ends = second.pairs_with(third);
    // Under `u v weight`, the first two columns would seldom repeat together.
    let repeats = has_enough && 4 * first.distinct_pairs(second) <= 3 * first.rows();
    let is_few = first.are_counts()
        && first.distinct() < second.distinct().max(third.distinct())
        && first.max() < third.max();
    // Sorted by source, a layer's first rows hold only the lowest sources.
    let is_one_layer = repeats
        && first.distinct() <= 2
        && second.rises()
        && [second, third].iter().all(|ids| ids.are_counts())
        && third.distinct() >= second.distinct();
    let is_very_few = 2 * first.distinct() <= second.distinct();
    let is_layer = is_few && (are_next_ends && (has_weights || is_very_few) || is_one_layer);
    if is_layer && repeats && has_weights && first.numbers.is_sorted() && first.min() == 1.0 {
        Likelihood::Sure
    } else if is_layer && (repeats || has_weights && !has_enough) {
        Likelihood::Maybe
    } else {
        Likelihood::No
    }
}

/// How sure it is that the `first` column is a time or a row's number, and the next two the ends.
fn time_likelihood(
    first: &ColumnSample<'_>,
    second: &ColumnSample<'_>,
    third: &ColumnSample<'_>,
) -> Likelihood {
    let has_enough = first.rows() >= ENOUGH_ROWS;
    let are_next_ends = second.pairs_with(third);
    let is_time = first.are_times() && !second.are_times() && third.could_be_names();
    let is_apart = first.overlap(second).max(first.overlap(third)) < 0.3;
    let is_clock = first.rises() && are_next_ends && is_apart;
    let are_ticks = is_clock && first.is_stepped() && !second.is_stepped();
    if is_time && (first.are_dates() || are_next_ends) || are_ticks && first.distinct() >= 4 {
        return Likelihood::Sure;
    }
    // In a tree that has grown a node at a time, each node follows its parent.
    let is_tree = !second.rises()
        && second
            .numbers
            .iter()
            .zip(&first.numbers)
            .all(|(parent, node)| parent < node);
    let counts_rows = first.rises()
        && first.is_unique()
        && are_next_ends
        && (second.is_text() || has_enough && !second.is_unique() && !is_tree);
    let is_timed = is_clock && first.rows() >= 10 && second.overlap(third) >= 0.5;
    let are_large_times = is_time && first.rises() && first.min() > 1e6 && is_apart;
    if counts_rows || is_timed || are_large_times {
        Likelihood::Maybe
    } else {
        Likelihood::No
    }
}

/// Refuses the first two of the `free` columns as ends, if others are as likely.
pub fn check_ends(
    table: &TableSample<'_>,
    free: &[usize],
    values: &[ColumnSample<'_>],
) -> Result<(), InputFault> {
    let [first, second, third, rest @ ..] = values else {
        return Ok(());
    };
    let has_enough = first.rows() >= ENOUGH_ROWS;
    let usual = [free[0], free[1]];
    let refusal = |what: &str, ends: [usize; 2]| {
        Err(two_readings(
            table,
            free[1],
            what,
            &table.advice(ends.map(|end| free[end])),
            usual,
        ))
    };
    let are_joined = first.overlap(second) > 0.0 || first.pairs_with(second);
    let later = (2..values.len()).flat_map(|one| (one + 1..values.len()).map(move |it| [one, it]));
    let is_pair = |&[one, other]: &[usize; 2]| {
        let is_varied = values[one].distinct() > first.distinct().min(second.distinct());
        is_varied && values[one].is_text() && values[one].pairs_with(&values[other])
    };
    if let Some(ends) = later.into_iter().find(is_pair).filter(|_| !are_joined) {
        return refusal("something that the edge only carries", ends);
    }
    let differ_in_kind = first.is_text() != second.is_text();
    let is_twice_named = first.maps_to(second)
        && first.overlap(third) > 0.0
        && match rest.first() {
            Some(fourth) => third.maps_to(fourth) && differ_in_kind,
            None => !first.is_unique() && (differ_in_kind || has_enough),
        };
    if is_twice_named {
        return refusal(
            &format!("another name for column {}", table.label(free[0])),
            [0, 2],
        );
    }
    let is_short_list = second.are_counts() && 5.0 * second.max() <= first.max().min(third.max());
    if is_short_list && has_enough && first.pairs_with(third) && !third.are_times() {
        return refusal("the relation of triples", [0, 2]);
    }
    let are_neighbours = values[1..]
        .windows(2)
        .all(|pair| pair[0].pairs_with(&pair[1]));
    if table.names.is_none()
        && !rest.is_empty()
        && first.rows() > 4
        && first.is_unique()
        && are_neighbours
    {
        return Err(format!(
            "a row may be a node and its neighbours; pass --input-format adjacency-list if it is, \
             or {} if it is one edge{}",
            table.advice(usual),
            shown(table.rows)
        ));
    }
    Ok(())
}

/// Refuses a column that would be the weight only for its place after the `ends`, and looks like
/// something else.
pub fn check_weights(
    table: &TableSample<'_>,
    ends: [usize; 2],
    column: usize,
) -> Result<(), InputFault> {
    let weights = ColumnSample::of(table, column);
    let has_enough = weights.rows() >= ENOUGH_ROWS;
    let is_from_zero = weights.are_counts() && weights.min() == 0.0;
    let is_round = weights.numbers.iter().all(|weight| weight % 1e5 == 0.0);
    let are_times =
        weights.are_times() && !is_round && (weights.min() > 1e6 || weights.distinct() > 2);
    let has_ticks = weights.is_stepped() && (is_from_zero || has_enough && weights.distinct() >= 8);
    let outruns_rows = is_from_zero && has_enough && weights.max() > weights.rows() as f64;
    let is_clock = weights.rises() && (has_ticks || outruns_rows);
    // Weights that are drawn at random are spread evenly, and relations are not.
    let zeros = weights
        .numbers
        .iter()
        .filter(|&&weight| weight == 0.0)
        .count();
    let are_codes = is_from_zero
        && weights.max() < 2.0 * weights.distinct() as f64
        && if has_enough {
            weights.is_skewed()
        } else {
            zeros > 1 && 4 * zeros >= weights.rows()
        }
        && ends
            .iter()
            .all(|&end| ColumnSample::of(table, end).are_counts());
    let what = if are_times || is_clock {
        "times"
    } else if are_codes {
        "the numbers of relations"
    } else {
        return Ok(());
    };
    let column = column + 1;
    Err(format!(
        "column {column} may hold {what}; pass --unweighted if it does, or --columns \
         weight={column} if it holds weights{}",
        shown(table.rows)
    ))
}

/// How much the rows look like `user item rating`.
#[derive(PartialEq, Eq)]
pub enum Ratings {
    No,
    /// The ranges of all the ids will tell.
    Maybe,
    /// A time follows the rating, as MovieLens and its like write them.
    Likely,
}

pub fn ratings(table: &TableSample<'_>, ends: [usize; 2]) -> Ratings {
    let [users, items] = ends.map(|end| ColumnSample::of(table, end));
    let after = ends[0].max(ends[1]) + 1;
    let stars = ColumnSample::of(table, after);
    let are_stars = stars.is_numeric()
        && (2..=11).contains(&stars.distinct())
        && stars
            .numbers
            .iter()
            .all(|it| (0.0..=10.0).contains(it) && (2.0 * it).fract() == 0.0);
    if !(are_stars && users.are_counts() && items.are_counts()) {
        Ratings::No
    } else if users.rows() >= 2 * ENOUGH_ROWS {
        Ratings::Maybe
    } else if ColumnSample::of(table, after + 1).are_times() && users.overlap(&items) > 0.0 {
        Ratings::Likely
    } else {
        Ratings::No
    }
}
