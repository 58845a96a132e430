//! Answers as a table, JSON or CSV.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::Interface;
use crate::cli::output::{Format, Output, note_error, short};
use crate::error::{Error, Result};
use crate::query::{Answer, Chance, Measure, Query, Scored};

/// A table names this many ties, and this many of a round's pages.
const MOST_LISTED: usize = 12;

pub struct Printer {
    output: Output,
    is_first: bool,
    /// The store, until it has been named in the advice to index it.
    unadvised: Option<PathBuf>,
}

impl Printer {
    pub fn new(format: Format, store: &Path) -> Self {
        Self { output: Output::new(format), is_first: true, unadvised: Some(store.to_owned()) }
    }

    pub fn is_on_terminal(&self) -> bool {
        std::io::stdout().is_terminal()
    }

    pub fn answer(&mut self, answer: &Answer) -> Result<()> {
        match self.output.format {
            Format::Json => self.output.row(answer),
            Format::Csv => self.csv(answer),
            Format::Table => self.table(answer),
        }
    }

    pub fn failure(&mut self, seeds: &[String], error: &Error) -> Result<()> {
        if self.output.format == Format::Json {
            return self
                .output
                .row(&json!({"seeds": seeds, "error": error.message(Interface::Command)}));
        }
        note_error(error);
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.output.finish()
    }

    fn csv(&mut self, answer: &Answer) -> Result<()> {
        let seeds = unnamed_seeds(&answer.query).unwrap_or_else(|| answer.query.seeds.join(", "));
        if let Some(node) = &answer.query.to {
            return answer.distribution.iter().try_for_each(|chance| {
                let Chance { distance, probability, lower, upper } = *chance;
                self.output.row(&json!({
                    "seeds": seeds, "node": node, "distance": endless(distance),
                    "probability": probability, "lower": lower, "upper": upper,
                }))
            });
        }
        for (Scored { node, score, lower, upper }, rank) in answer.results.iter().zip(1..) {
            self.output.row(&json!({
                "seeds": seeds, "rank": rank, "node": node, "score": score, "lower": lower,
                "upper": upper, "certified": answer.certified,
                "page_faults": answer.audit.page_faults,
            }))?;
        }
        Ok(())
    }

    fn table(&mut self, answer: &Answer) -> Result<()> {
        let output = &mut self.output;
        if !std::mem::take(&mut self.is_first) {
            output.prose("")?;
        }
        for round in &answer.trace {
            output.row(&json!({
                "round": round.round, "kth_lower": round.lower, "rest_bound": round.rest_bound,
                "nodes": round.nodes_visited, "pages_read": listed(&round.pages),
            }))?;
        }
        output.prose(heading(answer))?;
        for (Scored { node, score, lower, upper }, rank) in answer.results.iter().zip(1..) {
            let [score, lower, upper] = [*score, *lower, *upper].map(endless);
            output.row(
                &json!({"rank": rank, "node": node, "score": score, "lower": lower, "upper": upper}),
            )?;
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
        ))?;
        let Some(store) = self.unadvised.take_if(|_| answer.lacks_hub_table) else { return Ok(()) };
        output.prose(format_args!(
            "This read most of the store. A hub table may spare that: rwdisk index {} --alpha {}",
            shell_word(&store),
            answer.query.alpha
        ))
    }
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
    let (query, measure) = (&answer.query, answer.measure);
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
    if let Some(degree) = query.sink_degree {
        heading += &format!(", with walks stopped at nodes of more than {degree} neighbours");
    }
    heading
}

fn verdict(answer: &Answer) -> String {
    let (query, rest) = (&answer.query, answer.rest_bound);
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
