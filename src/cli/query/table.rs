//! An answer for people: a heading, a table, and what the bounds prove.

use std::path::Path;

use serde_json::{Value, json};

use crate::cli::output::{Output, short};
use crate::error::Result;
use crate::query::{Answer, Chance, Measure, Query, Walk};

/// A table names this many ties, and this many of a round's pages.
const MOST_LISTED: usize = 12;

pub fn table(output: &mut Output, answer: &Answer) -> Result<()> {
    for round in &answer.trace {
        output.row(&json!({
            "round": round.round, "kth_lower": round.lower, "rest_bound": round.rest_bound,
            "nodes": round.nodes_visited, "pages_read": listed(&round.pages),
        }))?;
    }
    output.prose(heading(answer))?;
    for (result, rank) in answer.results.iter().zip(1..) {
        let mut row = json!({
            "rank": rank,
            "node": result.node,
            "score": number_or_inf(result.score),
            "lower": number_or_inf(result.lower),
            "upper": number_or_inf(result.upper),
        });
        if let Some(paths) = &result.paths {
            row["paths"] = paths
                .iter()
                .map(describe_walk)
                .collect::<Vec<_>>()
                .join("; ")
                .into();
        }
        output.row(&row)?;
    }
    if !answer.unknown().is_empty() {
        output.prose(format_args!(
            "Skipped as unknown: {}",
            listed(answer.unknown())
        ))?;
    }
    if !answer.distribution.is_empty() {
        output.prose(format_args!(
            "Distances in {} sampled worlds",
            answer.query.worlds
        ))?;
    }
    for &Chance {
        distance,
        probability,
        lower,
        upper,
    } in &answer.distribution
    {
        output.row(&json!({
            "distance": number_or_inf(distance), "probability": probability, "lower": lower,
            "upper": upper,
        }))?;
    }
    footing(output, answer)
}

/// The ties, what is proved, and the cost.
fn footing(output: &mut Output, answer: &Answer) -> Result<()> {
    if !answer.ties.is_empty() {
        output.prose(format_args!("Tied with the last: {}", listed(&answer.ties)))?;
    }
    output.prose(verdict(answer))?;
    if !answer.certified && !answer.sampled && !answer.results.is_empty() {
        let proved: Vec<_> = answer.proved_names().collect();
        let proved = if proved.is_empty() {
            "none".to_owned()
        } else {
            listed(&proved)
        };
        let reached = short(answer.tolerance_reached);
        output.prose(format_args!(
            "Tolerance reached: {reached}. Proved all the same: {proved}"
        ))?;
    }
    let audit = answer.audit;
    output.prose(format_args!(
            "Page faults: {} ({} more for names and look-ups, {} KiB in all); {} nodes visited in {} ms",
            audit.page_faults,
            audit.index_faults,
            audit.bytes_read.div_ceil(1024),
            audit.nodes_visited,
            format_args!("{:.2}", audit.seconds * 1e3),
    ))
}

pub fn advice(store: &Path, answer: &Answer) -> String {
    format!(
        "This read most of the store. A hub table may spare that: rwdisk index {} --alpha {}",
        shell_word(store),
        answer.query.alpha
    )
}

fn describe_walk(walk: &Walk) -> String {
    format!("{} ({:.1}%)", walk.nodes.join(" > "), 100.0 * walk.share)
}

/// A path as one word of a shell command, which no program takes for a flag.
fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let text = if text.starts_with('-') {
        format!("./{text}")
    } else {
        text.into_owned()
    };
    let is_plain = text
        .chars()
        .all(|letter| letter.is_ascii_alphanumeric() || "/._-".contains(letter));
    if is_plain {
        text
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// A number that may be infinite, which JSON's own numbers cannot be.
pub fn number_or_inf(number: f64) -> Value {
    if number == f64::INFINITY {
        "inf".into()
    } else {
        number.into()
    }
}

fn listed(items: &[impl ToString]) -> String {
    let shown: Vec<String> = items
        .iter()
        .take(MOST_LISTED)
        .map(ToString::to_string)
        .collect();
    match items.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// What to call seeds that the query does not name.
pub fn unnamed_seeds(query: &Query) -> Option<String> {
    let counted = query.listed.as_ref().map(|_| match query.seed_count() {
        1 => "1 seed".to_owned(),
        count => format!("{count} seeds"),
    });
    counted.or(query.uniform.then(|| "every node".into()))
}

fn heading(answer: &Answer) -> String {
    let query = &answer.query;
    let measure = answer.measure;
    let seeds = unnamed_seeds(query).unwrap_or_else(|| listed(&query.seeds));
    let mut heading = match &query.to {
        Some(node) => format!("From {seeds} to {node} by "),
        None => format!("Closest to {seeds} by "),
    };
    heading += if query.reverse { "reverse " } else { "" };
    heading += measure.name();
    if measure.uses_alpha() {
        heading += &format!(", alpha {}", query.alpha);
    }
    if let Some(power) = query.degree_power {
        heading += &format!(", over degree to the power {power}");
    }
    if query.is_within() {
        heading += ", within a subgraph";
    }
    if let Some(degree) = query.sink_degree {
        heading += &format!(", with walks stopped at nodes of more than {degree} neighbours");
    }
    heading
}

fn verdict(answer: &Answer) -> String {
    let query = &answer.query;
    let limit = match (query.max_faults, query.max_seconds) {
        (Some(_), Some(_)) => "--max-faults or --max-seconds",
        (Some(_), None) => "--max-faults",
        (None, Some(_)) => "--max-seconds",
        (None, None) => "",
    };
    if answer.sampled {
        let cut = if answer.cut_short {
            format!(", and cut short by {limit}")
        } else {
            String::new()
        };
        return format!("Sampled, not certified{cut}: the bounds are 95% intervals");
    }
    let rest = describe_rest(answer);
    match (answer.certified, query.tolerance) {
        (true, 0.0) if query.slack == 0.0 => format!("Certified exact: {rest}"),
        (true, tolerance) => format!("Certified at tolerance {tolerance}: {rest}"),
        _ if answer.too_small => {
            format!(
                "Not certified, since the last scores are too small for double precision: {rest}"
            )
        }
        _ if !limit.is_empty() => {
            format!("Not certified within {limit}, but the bounds hold: {rest}")
        }
        _ => format!("Not certified, but the bounds hold: {rest}"),
    }
}

/// What the answer says of the nodes that are not in it.
fn describe_rest(answer: &Answer) -> String {
    let query = &answer.query;
    let (side, unreached_score) = match answer.measure {
        Measure::Dht => ("below", 1.0 / query.alpha),
        Measure::Tht => ("below", query.horizon.into()),
        _ => ("above", 0.0),
    };
    if answer.rest_bound == unreached_score {
        "no other node is eligible".to_owned()
    } else if answer.rest_bound == f64::MAX {
        "the other nodes have no bound yet".to_owned()
    } else {
        format!("no other node scores {side} {}", short(answer.rest_bound))
    }
}
