//! `rwdisk index`.

use std::path::PathBuf;

use super::bars::Bars;
use super::output::{Format, report};
use super::shared::ResourceFlags;
use crate::error::Result;
use crate::index::DEFAULT_ALPHA;
use crate::index::Indexer;
use crate::resources::WRITING_MEMORY;

/// Add a hub table, so that ppr reads few pages even on a graph with hubs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rwdisk index graph.rwd
  rwdisk index graph.rwd --alpha 0.15,0.5
  rwdisk index graph.rwd --drop")]
pub struct Args {
    /// The store, which is changed whole or not at all
    store: PathBuf,
    /// The restart probabilities to make a table for; each also serves any larger one
    #[arg(long, value_name = "A,...", value_delimiter = ',', default_values_t = [DEFAULT_ALPHA])]
    alpha: Vec<f64>,
    /// The groups of hubs to solve for in each table [default: about one build's worth of time]
    #[arg(long, value_name = "N")]
    solves: Option<usize>,
    /// Remove the tables
    #[arg(long, conflicts_with_all = ["alpha", "solves"])]
    drop: bool,
    /// Also print the summary to standard output
    #[arg(long, value_enum)]
    format: Option<Format>,

    #[command(flatten)]
    resources: ResourceFlags<WRITING_MEMORY>,
}

pub fn run(args: Args) -> Result<()> {
    let bars = Bars::start();
    let mut indexer = Indexer::new().alpha(args.alpha).drop(args.drop);
    if let Some(solves) = args.solves {
        indexer = indexer.solves(solves);
    }
    indexer.resources = args.resources.with(&bars);
    let summary = indexer.apply(&args.store);
    bars.finish();
    report(&summary?, args.format)
}
