//! What the input was taken to be, so that nothing is guessed in silence.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::conventions::Conventions;
use crate::monitor::Progress;

/// What was read, and how. It displays as a few lines for people.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InputSummary {
    /// The number of files.
    pub files: u64,
    /// What they were taken to be. Files that are alike share an entry.
    pub readings: Vec<Reading>,
    /// Whether the input declares itself directed, if it says.
    pub directed: Option<bool>,
    /// Whether edges have weights.
    pub weighted: bool,
    /// Whether edges have probabilities.
    pub uncertain: bool,
    /// The layers' names, in order of first appearance. Empty if there are no layers.
    pub layers: Vec<String>,
    /// Edges read, before repeats are merged.
    pub rows: u64,
    /// Bad lines that were skipped on request.
    pub skipped: u64,
    /// Edges dropped because their weight or probability is 0. Their nodes are kept.
    pub zeros: u64,
    /// Rows dropped on request, because they hold a missing value.
    #[serde(default)]
    pub missing: u64,
    /// Whatever else was decided or ignored.
    pub notes: Vec<String>,
    /// Those of the notes that tell of a fault which an option let pass.
    #[serde(default)]
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) conventions: Conventions,
}

/// What one file was taken to be.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reading {
    /// The format and its variety, such as `edge list split by tabs`.
    pub format: String,
    /// The compression, if any.
    pub wrapping: Option<String>,
    /// The encoding, if the file is text.
    pub encoding: Option<String>,
    /// The roles of its columns, if it has any, as `--columns` would give them.
    pub columns: Option<String>,
}

impl InputSummary {
    /// Tells the warnings to a library's caller.
    pub(crate) fn warn(&self, progress: &Progress) {
        self.warnings
            .iter()
            .for_each(|warning| progress.warn_of_summary(warning));
    }

    /// The rows so far, including those that were skipped or dropped.
    pub(super) fn rows_seen(&self) -> u64 {
        self.rows + self.skipped + self.missing
    }
}

impl Reading {
    pub(super) fn of(format: impl ToString) -> Self {
        Self {
            format: format.to_string(),
            ..Self::default()
        }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.format)?;
        for detail in self.wrapping.iter().chain(&self.encoding) {
            write!(formatter, ", {detail}")?;
        }
        self.columns
            .iter()
            .try_for_each(|columns| write!(formatter, ", columns {columns}"))
    }
}

impl fmt::Display for InputSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "read {}", counted(self.rows, "row"))?;
        if self.files > 1 {
            write!(formatter, " from {} files", self.files)?;
        }
        for (index, reading) in self.readings.iter().enumerate() {
            write!(
                formatter,
                "{} {reading}",
                if index == 0 { ":" } else { ";" }
            )?;
        }
        if let Some(directed) = self.directed {
            write!(
                formatter,
                "; declared {}directed",
                if directed { "" } else { "un" }
            )?;
        }
        if self.skipped > 0 {
            write!(formatter, "\nskipped {}", counted(self.skipped, "bad line"))?;
        }
        if self.zeros > 0 {
            let what = if self.uncertain {
                "weight or probability"
            } else {
                "weight"
            };
            write!(
                formatter,
                "\ndropped {} of {what} 0",
                counted(self.zeros, "edge")
            )?;
        }
        if self.missing > 0 {
            write!(
                formatter,
                "\ndropped {} with a missing value",
                counted(self.missing, "row")
            )?;
        }
        for note in self
            .notes
            .iter()
            .filter(|note| !self.warnings.contains(note))
        {
            write!(formatter, "\nnote: {note}")?;
        }
        self.warnings
            .iter()
            .try_for_each(|warning| write!(formatter, "\nwarning: {warning}"))
    }
}

/// `1 row`, `2 rows`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
