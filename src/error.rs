//! Typed errors. Each says where it happened, what was found and, where it can, what to do.

use std::io;
use std::path::{Path, PathBuf};

use crate::interface::{Interface, options_in};

/// The result of any fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Everything that can go wrong.
///
/// Messages quote users' text as it came. Escape control characters before showing one on a
/// terminal.
///
/// An error displays with options named as Rust's setters. [`message`](Self::message) words it for
/// another interface, and [`options`](Self::options) lists them. The text held in a variant has
/// them as the command line's flags.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a read, a write or the like.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was being done, as a verb.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's own error.
        source: io::Error,
    },

    /// An input file is broken or ambiguous.
    #[error("{}", self.message(Interface::Rust))]
    #[non_exhaustive]
    Input {
        /// The file as the user named it.
        file: String,
        /// The line, from 1, where the fault belongs to one.
        line: Option<u64>,
        /// What was found, and the option that settles it.
        message: String,
    },

    /// An option is out of range, or a combination of options makes no sense.
    #[error("{}", self.message(Interface::Rust))]
    InvalidOption(String),

    /// The store holds no node of this name.
    #[error("no node is named {name:?}{}", did_you_mean(suggestions))]
    #[non_exhaustive]
    UnknownNode {
        /// The name asked for.
        name: String,
        /// Names in the store that are spelled nearly the same, nearest first.
        suggestions: Vec<String>,
    },

    /// The file is not a store.
    #[error("{} is not an rwdisk store; make one with `rwdisk build`", path.display())]
    #[non_exhaustive]
    NotAStore {
        /// The file.
        path: PathBuf,
    },

    /// A later release wrote the store.
    #[error("{} has format version {version}, from a newer rwdisk; upgrade to read it", path.display())]
    #[non_exhaustive]
    NewerVersion {
        /// The store.
        path: PathBuf,
        /// Its format version.
        version: u32,
    },

    /// The store's bytes are not the ones that were written.
    #[error("{} is damaged: {detail}; restore it or build it again", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The store.
        path: PathBuf,
        /// Where, and what is wrong there.
        detail: String,
    },

    /// The output exists, and replacing it was not asked for.
    #[error("{}", self.message(Interface::Rust))]
    #[non_exhaustive]
    OutputExists {
        /// The output.
        path: PathBuf,
    },

    /// The work does not fit the memory budget or a stated limit.
    #[error("{}", self.message(Interface::Rust))]
    Limit(String),

    /// A call with a deadline found every worker of a [`SharedStore`](crate::SharedStore) in use
    /// until then.
    #[error("the time ran out before a worker was free; try again")]
    Busy,

    /// A [`Monitor`](crate::Monitor) asked for the work to stop.
    #[error("interrupted")]
    Interrupted,
}

const FORCE_ADVICE: &str = "pass --force to replace it";
const NEEDS_MEMORY: &str = " does not fit the memory; it needs --memory ";

impl Error {
    /// The message, with options named as a caller of that interface would write them.
    pub fn message(&self, interface: Interface) -> String {
        let Some(advice) = self.advice() else {
            return self.to_string();
        };
        let subject = match self {
            Self::Input {
                file,
                line: Some(line),
                ..
            } => format!("{file}, line {line}: "),
            Self::Input { file, .. } => format!("{file}: "),
            Self::OutputExists { path } => format!("{} already exists; ", path.display()),
            _ => String::new(),
        };
        subject + &interface.respell(advice)
    }

    /// The options that are at fault or would mend the fault, in the order of the message. Each is
    /// its flag's name with underscores, such as `max_size`.
    pub fn options(&self) -> Vec<String> {
        self.advice().map(options_in).unwrap_or_default()
    }

    /// The bytes of memory with which the work would fit, where that is known.
    pub fn needed_memory(&self) -> Option<u64> {
        let Self::Limit(message) = self else {
            return None;
        };
        let (_, size) = message.rsplit_once(NEEDS_MEMORY)?;
        let (number, unit) = match size.strip_suffix('M') {
            Some(mebibytes) => (mebibytes, 1 << 20),
            None => (size.strip_suffix('G')?, 1 << 30),
        };
        number.parse::<u64>().ok()?.checked_mul(unit)
    }

    /// The part of the message that may name options.
    fn advice(&self) -> Option<&str> {
        match self {
            Self::Input { message, .. } | Self::InvalidOption(message) | Self::Limit(message) => {
                Some(message)
            }
            Self::OutputExists { .. } => Some(FORCE_ADVICE),
            _ => None,
        }
    }

    /// Refuses `what`, which would fit under a cap of this many mebibytes.
    pub(crate) fn needs_memory(what: &str, mebibytes: u64) -> Self {
        let size = match mebibytes {
            ..10_000 => format!("{mebibytes}M"),
            _ => format!("{}G", mebibytes.div_ceil(1024)),
        };
        Self::Limit(format!("{what}{NEEDS_MEMORY}{size}"))
    }

    pub(crate) fn io(action: &'static str, path: &Path, source: io::Error) -> Self {
        Self::Io {
            action,
            path: path.to_owned(),
            source,
        }
    }

    pub(crate) fn input(file: &str, line: Option<u64>, message: impl Into<String>) -> Self {
        Self::Input {
            file: file.to_owned(),
            line,
            message: message.into(),
        }
    }

    /// Turns this error into an input error at a line of a file.
    pub(crate) fn on_line(self, file: &str, line: u64) -> Self {
        Self::input(file, Some(line), self.message(Interface::Command))
    }

    /// Whether the other queries of a batch may go on.
    pub(crate) fn is_about_one_query(&self) -> bool {
        matches!(self, Self::UnknownNode { .. } | Self::InvalidOption(_))
    }

    pub(crate) fn option(message: impl Into<String>) -> Self {
        Self::InvalidOption(message.into())
    }
}

/// Refuses an option with `message` unless `holds`. State what must hold, so that NaN is refused.
pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::InvalidOption(message()))
    }
}

fn did_you_mean(names: &[String]) -> String {
    if names.is_empty() {
        return String::new();
    }
    let quoted: Vec<String> = names.iter().map(|name| format!("{name:?}")).collect();
    format!("; did you mean {}?", quoted.join(", "))
}
