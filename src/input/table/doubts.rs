//! Signs that a table is not what it was taken for. Each is a warning with the other reading's
//! flags: the first reading stays, since it may be right.

use super::evidence::Values;
use super::head::Table;

/// How many rows it takes for a pattern in them to be more than chance.
const ENOUGH_ROWS: usize = 20;

/// About the first two of the `free` columns as ends. `values` are those of the first three or more.
pub fn about_ends(table: &Table<'_>, free: &[usize], values: &[Values<'_>]) -> Option<String> {
    let [first, second, third, rest @ ..] = values else { return None };
    let (label, rows) = (|at: usize| table.label(free[at]), first.rows());
    let instead = |at: usize, what: &str, ends: [usize; 2], more: &str| {
        let (column, flags) = (label(at), table.advice(ends.map(|end| free[end])));
        format!("column {column} was taken as an end, but {what}; if so, pass {flags}{more}")
    };
    if rows == 2 && free.len() == 4 && is_edge_index(table) {
        return Some(
            "the two rows were taken as two edges; if they are sources above targets, pass \
             --input-format edge-index"
                .into(),
        );
    }
    if is_layer_first(values) {
        let weight = rest.first().filter(|values| values.is_numeric() && !values.are_times());
        let weight = weight.map(|_| format!(",weight={}", table.reference(free[3])));
        let more = format!(",layer={}{}", table.reference(free[0]), weight.unwrap_or_default());
        return Some(instead(0, "has few values and may be a layer", [1, 2], &more));
    }
    let is_time = first.are_times() && !second.are_times() && third.could_be_names();
    let counts_rows = first.is_unique() && (rows >= ENOUGH_ROWS || second.is_text());
    let only_rises = first.rises()
        && second.pairs_with(third)
        && (counts_rows || first.overlap(second) < 0.3 && rows >= 3 || is_stepped(first));
    if only_rises || is_time && (first.rises() || first.are_dates() || second.pairs_with(third)) {
        return Some(instead(0, "may be a time or a row's number", [1, 2], ""));
    }
    let is_twice_named = first.maps_to(second)
        && match rest.first() {
            Some(fourth) => third.maps_to(fourth) && first.is_text() != second.is_text(),
            None => !first.is_unique(),
        }
        && first.overlap(third) > 0.0;
    if is_twice_named {
        let what = format!("may be another name for column {}", label(0));
        return Some(instead(1, &what, [0, 2], ""));
    }
    let are_ids = [first, second, third].iter().all(|values| values.are_counts());
    let is_short_list = 10.0 * second.max() <= third.max()
        && (10 * second.distinct() <= third.distinct()
            || first.pairs_with(third) && rows >= ENOUGH_ROWS);
    if are_ids && is_short_list && !third.are_times() {
        return Some(instead(1, "has few values and may be the relation of triples", [0, 2], ""));
    }
    let are_neighbours = || (values[1..].windows(2)).all(|pair| pair[0].pairs_with(&pair[1]));
    (table.names.is_none() && !rest.is_empty() && rows > 4 && first.is_unique() && are_neighbours())
        .then(|| {
            "each row was taken as one edge; if it is a node and its neighbours, pass \
             --input-format adjacency-list"
                .into()
        })
}

/// Whether both rows are ids, and most of those in one are in the other.
fn is_edge_index(table: &Table<'_>) -> bool {
    let [sources, targets] = table.rows else { return false };
    let shared = sources.iter().filter(|id| targets.contains(id)).count();
    let is_id = |cell: &std::borrow::Cow<'_, str>| cell.parse::<u16>().is_ok();
    table.names.is_none()
        && sources.iter().chain(targets).all(is_id)
        && 4 * shared >= 3 * sources.len()
}

/// `layer u v [weight]`. Under `u v weight`, the first two would seldom repeat together.
fn is_layer_first(values: &[Values<'_>]) -> bool {
    let [layer, source, target, rest @ ..] = values else { return false };
    let rows = layer.rows();
    let is_few = layer.are_counts()
        && layer.distinct() < source.distinct().max(target.distinct())
        && layer.max() < target.max();
    let repeats = 4 * layer.distinct_pairs(source) <= 3 * rows && rows >= ENOUGH_ROWS;
    let has_weights = matches!(rest, [weight] if weight.is_numeric() && !weight.are_times());
    let is_very_few = 5 * layer.distinct() <= source.distinct().min(target.distinct());
    // Sorted by source, a layer's first rows hold only the lowest sources.
    let is_sorted = repeats && target.distinct() >= source.distinct() && layer.distinct() <= 2;
    let are_ends = source.pairs_with(target)
        || is_sorted && source.are_counts() && target.are_counts() && source.rises();
    is_few && are_ends && (has_weights || repeats || is_very_few && rows >= ENOUGH_ROWS)
}

/// Whether the numbers are all multiples of ten, as the ticks of a clock may be.
fn is_stepped(values: &Values<'_>) -> bool {
    values.distinct() >= 8 && values.numbers.iter().all(|value| value % 10.0 == 0.0)
}

/// About a column that was taken as the weight only for its place after the `ends`.
pub fn about_weights(table: &Table<'_>, ends: [usize; 2], column: usize) -> Option<String> {
    let weights = Values::of(table, column);
    let (rows, is_from_zero) = (weights.rows(), weights.min() == 0.0);
    let is_clock = weights.rises()
        && weights.distinct() >= 3
        && (is_from_zero || is_stepped(&weights) || rows >= ENOUGH_ROWS && weights.distinct() >= 5);
    let are_codes = is_from_zero
        && weights.are_counts()
        && weights.max() < 2.0 * weights.distinct() as f64
        && weights.distinct() < rows
        && ends.iter().all(|&end| Values::of(table, end).are_counts());
    if weights.are_times() {
        Some("the weights look like times or dates; if they are, pass --unweighted".into())
    } else if are_codes && !(is_clock && weights.distinct() > 3) {
        Some(format!(
            "the weights are small whole numbers from 0, and may number relations; if so, pass \
             --unweighted, or --columns layer={}",
            table.reference(column)
        ))
    } else {
        is_clock.then(|| {
            "the weights only rise, and look like times; if they are, pass --unweighted".into()
        })
    }
}

/// Whether the rows are `user item rating time`, as MovieLens and its like write them.
pub fn are_ratings(table: &Table<'_>, ends: [usize; 2]) -> bool {
    let [rating, time] = [2, 3].map(|column| Values::of(table, column));
    let is_stars = rating.is_numeric() && rating.min() >= 0.0 && rating.max() <= 10.0;
    ends == [0, 1]
        && ends.iter().all(|&end| Values::of(table, end).are_counts())
        && is_stars
        && rating.distinct() > 1
        && time.are_times()
}
