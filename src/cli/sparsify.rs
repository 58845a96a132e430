//! `rwdisk sparsify`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::bars::Bars;
use super::output::{Format, Output, note};
use super::shared::{ProbabilityFlags, StoreFlags};
use crate::error::Result;
use crate::jobs::apps::{SparsifyOptions, SparsifySummary};

/// Write a thinner graph that keeps the clusters
///
/// An edge scores its weight times the number of nodes that have both its ends among their closest.
/// The best are written as an edge list that `rwdisk build` reads.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rwdisk sparsify graph.rwd --keep 0.25 -o thin.tsv")]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    probabilities: ProbabilityFlags,
    /// The share of the edges to keep
    #[arg(long, value_name = "SHARE", default_value_t = SparsifyOptions::new().keep)]
    keep: f64,
    /// Write the list to this file, whole or not at all [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "output")]
    force: bool,
    /// The restart probability
    #[arg(long, default_value_t = SparsifyOptions::new().alpha)]
    alpha: f64,
    /// The tolerance of each node's query
    #[arg(long, default_value_t = SparsifyOptions::new().tolerance)]
    tolerance: f64,
    /// Stop walks at nodes with more neighbours than this, and leave those out of results
    #[arg(long, value_name = "N")]
    sink_degree: Option<u64>,
    /// Print the edges with their scores [default: a table on a terminal, else an edge list]
    #[arg(long, value_enum, conflicts_with = "output")]
    format: Option<Format>,
}

pub fn run(args: Args) -> Result<()> {
    let options = SparsifyOptions {
        keep: args.keep,
        alpha: args.alpha,
        tolerance: args.tolerance,
        sink_degree: args.sink_degree,
        ignore_probabilities: args.probabilities.ignore_probabilities,
    };
    let bars = Bars::start();
    let mut store = args.store.open(&bars)?;
    let format = args
        .format
        .or(io::stdout().is_terminal().then_some(Format::Table));
    let outcome = match (args.output, format) {
        (Some(path), _) => store.sparsify_to(&options, path, args.force),
        (None, None) => store.sparsify_into(&options, io::stdout(), Path::new("standard output")),
        (None, Some(format)) => {
            let mut output = Output::new(format);
            let outcome = store.sparsify(&options, |edge| output.row(&edge));
            bars.finish();
            output.finish().and(outcome)
        }
    };
    bars.finish();
    let SparsifySummary {
        edges,
        kept,
        seconds,
    } = outcome?;
    note(format_args!(
        "kept {kept} of {edges} edges, in {seconds:.1} s"
    ));
    Ok(())
}
