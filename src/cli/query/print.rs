//! Answers as a table, JSON, CSV or Parquet.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::destination::{Destination, ResultWriter};
#[cfg(feature = "parquet")]
use super::parquet::ResultRow;
use super::table::{advice, number_or_inf, table, unnamed_seeds};
use crate::Interface;
use crate::cli::output::{Format, Output, note_error};
use crate::error::{Error, Result};
use crate::query::{Answer, Chance, Scored};

pub struct Printer {
    destination: Destination,
    /// Whether CSV has a column for each query's number.
    pub is_numbered: bool,
    /// How many queries have been answered or have failed.
    queries: u64,
    /// How many have failed for an unknown node, and how many for another reason.
    unknown: u64,
    refused: u64,
    /// The store, until it has been named in the advice to index it.
    unadvised: Option<PathBuf>,
}

impl Printer {
    pub fn new(destination: Destination, store: &Path) -> Self {
        let unadvised = Some(store.to_owned());
        Self {
            destination,
            is_numbered: false,
            queries: 0,
            unknown: 0,
            refused: 0,
            unadvised,
        }
    }

    pub fn is_on_terminal(&self) -> bool {
        !self.destination.is_file() && std::io::stdout().is_terminal()
    }

    pub fn answer(&mut self, answer: &Answer) -> Result<()> {
        let number = self.queries;
        self.queries += 1;
        match &mut self.destination.writer {
            ResultWriter::Text(output) => match output.format {
                Format::Json => output.row(answer),
                Format::Csv => csv(output, answer, self.is_numbered.then_some(number)),
                Format::Table => {
                    let follows_a_table = number > self.unknown + self.refused;
                    if follows_a_table {
                        output.prose("")?;
                    }
                    table(output, answer)?;
                    let store = self.unadvised.take_if(|_| answer.lacks_hub_table);
                    store.map_or(Ok(()), |store| output.prose(advice(&store, answer)))
                }
            },
            #[cfg(feature = "parquet")]
            ResultWriter::Parquet(file) => {
                answer
                    .results
                    .iter()
                    .zip(1..)
                    .try_for_each(|(result, rank)| {
                        let certified = Some(answer.certified);
                        file.push(ResultRow {
                            query: number,
                            rank: Some(rank),
                            result: result.clone(),
                            certified,
                        })
                    })
            }
        }
    }

    /// A row of `scores`.
    pub fn score(&mut self, result: Scored) -> Result<()> {
        match &mut self.destination.writer {
            ResultWriter::Text(output) => output.row(&result),
            #[cfg(feature = "parquet")]
            ResultWriter::Parquet(file) => file.push(ResultRow {
                query: 0,
                rank: None,
                result,
                certified: None,
            }),
        }
    }

    pub fn failure(&mut self, seeds: &[String], error: &Error) -> Result<()> {
        self.queries += 1;
        match error {
            Error::UnknownNode { .. } => self.unknown += 1,
            _ => self.refused += 1,
        }
        match &mut self.destination.writer {
            ResultWriter::Text(output) if output.format == Format::Json => {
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
            let Chance {
                distance,
                probability,
                lower,
                upper,
            } = *chance;
            write(json!({
                "seeds": seeds, "node": node, "distance": number_or_inf(distance),
                "probability": probability, "lower": lower, "upper": upper,
            }))
        });
    }
    for (result, rank) in answer.results.iter().zip(1..) {
        let mut row = json!({
            "seeds": seeds, "rank": rank, "node": result.node, "score": result.score,
            "lower": result.lower, "upper": result.upper, "certified": answer.certified,
            "page_faults": answer.audit.page_faults,
        });
        // The lines of a batch may differ in what they ask, and its rows must not in their columns.
        if result.paths.is_some() || number.is_some() {
            row["paths"] = json!(result.paths);
        }
        write(row)?;
    }
    Ok(())
}
