//! Answers as a table, JSON, CSV or Parquet.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::destination::{Destination, Sink};
#[cfg(feature = "parquet")]
use super::parquet::Row;
use crate::Interface;
use crate::cli::output::{Format, Output, note_error, short};
use crate::error::{Error, Result};
use crate::query::{Answer, Chance, Measure, Query, Scored, Walk};

/// A table names this many ties, and this many of a round's pages.
const MOST_LISTED: usize = 12;

pub struct Printer {
    destination: Destination,
    /// Whether CSV has a column for each query's number.
    is_numbered: bool,
    /// How many queries have been answered or have failed.
    queries: u64,
    unknown: u64,
    refused: u64,
    /// The store, until it has been named in the advice to index it.
    unadvised: Option<PathBuf>,
}

impl Printer {
    pub fn new(destination: Destination, store: &Path, is_numbered: bool) -> Self {
        let unadvised = Some(store.to_owned());
        Self { destination, is_numbered, queries: 0, unknown: 0, refused: 0, unadvised }
    }

    pub fn is_on_terminal(&self) -> bool {
        !self.destination.is_file() && std::io::stdout().is_terminal()
    }

    pub fn answer(&mut self, answer: &Answer) -> Result<()> {
        let number = self.queries;
        self.queries += 1;
        match &mut self.destination.sink {
            Sink::Text(output) => match output.format {
                Format::Json => output.row(answer),
                Format::Csv => csv(output, answer, self.is_numbered.then_some(number)),
                Format::Table => {
                    if number > self.unknown + self.refused {
                        output.prose("")?;
                    }
                    table(output, answer)?;
                    let store = self.unadvised.take_if(|_| answer.lacks_hub_table);
                    store.map_or(Ok(()), |store| output.prose(advice(&store, answer)))
                }
            },
            #[cfg(feature = "parquet")]
            Sink::Parquet(file) => answer.results.iter().zip(1..).try_for_each(|(result, rank)| {
                let certified = Some(answer.certified);
                file.push(Row {
                    query: number,
                    rank: Some(rank),
                    result: result.clone(),
                    certified,
                })
            }),
        }
    }

    /// A row of `scores`.
    pub fn score(&mut self, result: Scored) -> Result<()> {
        match &mut self.destination.sink {
            Sink::Text(output) => output.row(&result),
            #[cfg(feature = "parquet")]
            Sink::Parquet(file) => file.push(Row { query: 0, rank: None, result, certified: None }),
        }
    }

    pub fn failure(&mut self, seeds: &[String], error: &Error) -> Result<()> {
        self.queries += 1;
        match error {
            Error::UnknownNode { .. } => self.unknown += 1,
            _ => self.refused += 1,
        }
        match &mut self.destination.sink {
            Sink::Text(output) if output.format == Format::Json => {
                output.row(&json!({"seeds": seeds, "error": error.message(Interface::Command)}))
            }
            _ => {
                note_error(error);
                Ok(())
            }
        }
    }

    /// Ends the output of work that had this outcome. It fails if any query has.
    pub fn finish(self, outcome: Result<()>) -> Result<()> {
        self.destination.finish(outcome.is_ok())?;
        outcome?;
        let message = match (self.unknown, self.refused) {
            (0, 0) => return Ok(()),
            (unknown, 0) => format!("{unknown} of {} nodes are unknown", self.queries),
            (unknown, refused) => {
                format!("{} of {} queries failed", unknown + refused, self.queries)
            }
        };
        Err(Error::input("the batch", None, message))
    }
}

fn csv(output: &mut Output, answer: &Answer, number: Option<u64>) -> Result<()> {
    let seeds = unnamed_seeds(&answer.query).unwrap_or_else(|| answer.query.seeds.join(", "));
    let mut write = |mut row: Value| {
        if let Some((number, fields)) = number.zip(row.as_object_mut()) {
            fields.shift_insert(0, "query".into(), number.into());
        }
        output.row(&row)
    };
    if let Some(node) = &answer.query.to {
        return answer.distribution.iter().try_for_each(|chance| {
            let Chance { distance, probability, lower, upper } = *chance;
            write(json!({
                "seeds": seeds, "node": node, "distance": endless(distance),
                "probability": probability, "lower": lower, "upper": upper,
            }))
        });
    }
    for (Scored { node, score, lower, upper, paths }, rank) in answer.results.iter().zip(1..) {
        let mut row = json!({
            "seeds": seeds, "rank": rank, "node": node, "score": score, "lower": lower,
            "upper": upper, "certified": answer.certified,
            "page_faults": answer.audit.page_faults,
        });
        // The lines of a batch may differ in what they ask, and its rows must not in their columns.
        if paths.is_some() || number.is_some() {
            row["paths"] = json!(paths);
        }
        write(row)?;
    }
    Ok(())
}

fn table(output: &mut Output, answer: &Answer) -> Result<()> {
    for round in &answer.trace {
        output.row(&json!({
            "round": round.round, "kth_lower": round.lower, "rest_bound": round.rest_bound,
            "nodes": round.nodes_visited, "pages_read": listed(&round.pages),
        }))?;
    }
    output.prose(heading(answer))?;
    for (Scored { node, score, lower, upper, paths }, rank) in answer.results.iter().zip(1..) {
        let [score, lower, upper] = [*score, *lower, *upper].map(endless);
        let mut row =
            json!({"rank": rank, "node": node, "score": score, "lower": lower, "upper": upper});
        if let Some(paths) = paths {
            row["paths"] = paths.iter().map(spelled).collect::<Vec<_>>().join("; ").into();
        }
        output.row(&row)?;
    }
    if !answer.unknown().is_empty() {
        output.prose(format_args!("Skipped as unknown: {}", listed(answer.unknown())))?;
    }
    if !answer.distribution.is_empty() {
        output.prose(format_args!("Distances in {} sampled worlds", answer.query.worlds))?;
    }
    for &Chance { distance, probability, lower, upper } in &answer.distribution {
        output.row(&json!({
            "distance": endless(distance), "probability": probability, "lower": lower,
            "upper": upper,
        }))?;
    }
    if !answer.ties.is_empty() {
        output.prose(format_args!("Tied with the last: {}", listed(&answer.ties)))?;
    }
    output.prose(verdict(answer))?;
    if !answer.certified && !answer.sampled && !answer.results.is_empty() {
        let proved: Vec<_> = answer.proved_names().collect();
        let proved = if proved.is_empty() { "none".to_owned() } else { listed(&proved) };
        let reached = short(answer.tolerance_reached);
        output
            .prose(format_args!("Tolerance reached: {reached}. Proved all the same: {proved}"))?;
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

fn advice(store: &Path, answer: &Answer) -> String {
    format!(
        "This read most of the store. A hub table may spare that: rwdisk index {} --alpha {}",
        shell_word(store),
        answer.query.alpha
    )
}

fn spelled(walk: &Walk) -> String {
    format!("{} ({:.1}%)", walk.nodes.join(" > "), 100.0 * walk.share)
}

/// A path as one word of a shell command, which no program takes for a flag.
fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let text = if text.starts_with('-') { format!("./{text}") } else { text.into_owned() };
    let is_plain =
        text.chars().all(|letter| letter.is_ascii_alphanumeric() || "/._-".contains(letter));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// A number that may be infinite, which JSON's own numbers cannot be.
fn endless(number: f64) -> Value {
    if number == f64::INFINITY { "inf".into() } else { number.into() }
}

fn listed(items: &[impl ToString]) -> String {
    let shown: Vec<String> = items.iter().take(MOST_LISTED).map(ToString::to_string).collect();
    match items.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// What to call seeds that the query does not name.
fn unnamed_seeds(query: &Query) -> Option<String> {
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
    let rest = answer.rest_bound;
    let limit = match (query.max_faults, query.max_seconds) {
        (Some(_), Some(_)) => "--max-faults or --max-seconds",
        (Some(_), None) => "--max-faults",
        (None, Some(_)) => "--max-seconds",
        (None, None) => "",
    };
    if answer.sampled {
        let cut =
            if answer.cut_short { format!(", and cut short by {limit}") } else { String::new() };
        return format!("Sampled, not certified{cut}: the bounds are 95% intervals");
    }
    let (side, nobody) = match answer.measure {
        Measure::Dht => ("below", 1.0 / query.alpha),
        Measure::Tht => ("below", query.horizon.into()),
        _ => ("above", 0.0),
    };
    let rest = match rest == nobody {
        true => "no other node is eligible".to_owned(),
        false if rest == f64::MAX => "the other nodes have no bound yet".to_owned(),
        false => format!("no other node scores {side} {}", short(rest)),
    };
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
