//! The command line: one thin file a subcommand, each with its `Args` and a `run`.
//!
//! The doc comments on `Args` are the text of `--help`. The other files serve several subcommands:
//! `shared` has their common flags, `output` prints results, `report` writes HTML reports, `bars` and
//! `forecast` show progress, and `signals` handles Ctrl-C.

mod bars;
mod build;
mod centerpiece;
mod classify;
mod cluster;
mod compare;
mod completions;
mod create;
mod escape;
mod evaluate;
mod export;
mod forecast;
mod generate;
mod index;
mod info;
mod neighbors;
mod output;
mod query;
mod report;
mod reproduce;
mod scores;
#[cfg(feature = "serve")]
mod serve;
mod shared;
mod sparsify;
mod update;
mod verify;

use std::ffi::OsString;
use std::io::ErrorKind;

use clap::{Parser, Subcommand};

pub use self::shared::size;
use crate::error::{Error, Result};

/// The exit statuses.
const SUCCESS: u8 = 0;
const FAILURE: u8 = 1;
const USAGE_ERROR: u8 = 2;

/// Certified nearest-node queries on graphs far larger than memory.
#[derive(Parser)]
#[command(name = "rwdisk", version, max_term_width = 100)]
#[command(
    after_help = "Example:\n  rwdisk build edges.tsv.gz -o graph.rwd\n  rwdisk query graph.rwd ann"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Build(Box<build::Args>),
    Create(create::Args),
    Query(Box<query::Args>),
    Scores(Box<scores::Args>),
    Neighbors(neighbors::Args),
    Index(index::Args),
    #[cfg(feature = "serve")]
    Serve(Box<serve::Args>),
    Update(Box<update::Args>),
    Info(info::Args),
    Verify(verify::Args),
    Export(export::Args),
    Escape(escape::Args),
    Centerpiece(centerpiece::Args),
    Cluster(cluster::Args),
    Classify(classify::Args),
    Sparsify(sparsify::Args),
    Evaluate(evaluate::Args),
    Compare(compare::Args),
    Reproduce(reproduce::Args),
    Generate(generate::Args),
    Completions(completions::Args),
}

impl Command {
    fn run(self) -> Result<()> {
        crate::sys::memory::fit_address_limit();
        crate::sys::memory::release_program_pages();
        if matches!(self, Self::Build(_) | Self::Update(_)) {
            crate::sys::memory::keep_little_freed_memory();
        }
        match self {
            Self::Build(args) => build::run(*args),
            Self::Create(args) => create::run(args),
            Self::Query(args) => query::run(*args),
            Self::Scores(args) => scores::run(*args),
            Self::Neighbors(args) => neighbors::run(args),
            Self::Index(args) => index::run(args),
            #[cfg(feature = "serve")]
            Self::Serve(args) => serve::run(*args),
            Self::Update(args) => update::run(*args),
            Self::Info(args) => info::run(args),
            Self::Verify(args) => verify::run(args),
            Self::Export(args) => export::run(args),
            Self::Escape(args) => escape::run(args),
            Self::Centerpiece(args) => centerpiece::run(args),
            Self::Cluster(args) => cluster::run(args),
            Self::Classify(args) => classify::run(args),
            Self::Sparsify(args) => sparsify::run(args),
            Self::Evaluate(args) => evaluate::run(args),
            Self::Compare(args) => compare::run(args),
            Self::Reproduce(args) => reproduce::run(args),
            Self::Generate(args) => generate::run(args),
            Self::Completions(args) => completions::run(args),
        }
    }
}

/// Runs one command line, the program's name first, and returns its exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let outcome = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli.command.run(),
        Err(usage) => {
            let _ = usage.print();
            return if usage.use_stderr() {
                USAGE_ERROR
            } else {
                SUCCESS
            };
        }
    };
    match outcome {
        Ok(()) => SUCCESS,
        // The reader has all that it wants, as with `| head`.
        Err(Error::Io { source, .. }) if source.kind() == ErrorKind::BrokenPipe => SUCCESS,
        Err(error) => {
            output::note_error(&error);
            if matches!(error, Error::InvalidOption(_)) {
                USAGE_ERROR
            } else {
                FAILURE
            }
        }
    }
}
