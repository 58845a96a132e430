//! `rwdisk update`.

use std::path::{Path, PathBuf};

use super::bars::Bars;
use super::output::{Format, report};
use super::shared::ResourceFlags;
use crate::build::Duplicates;
use crate::error::{Result, require};
use crate::input::{InputFlags, Source};
use crate::resources::WRITING_MEMORY;
use crate::update::Updater;

/// Add and remove edges, keeping the store's layout
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rwdisk update graph.rwd --add today.tsv --remove expired.tsv
  rwdisk update proteins.rwd --add new.txt --columns probability=3
  rwdisk update graph.rwd --compact")]
pub struct Args {
    /// The store, which is changed whole or not at all
    store: PathBuf,
    /// Edges to add, of the store's kind; may be repeated, and - is standard input
    #[arg(long, value_name = "FILE", required_unless_present_any = ["remove", "compact"])]
    add: Vec<PathBuf>,
    /// Edges to remove first; their weights and probabilities are ignored
    #[arg(long, value_name = "FILE")]
    remove: Vec<PathBuf>,
    /// What to do with the weights of an added edge that is already there [default: as in the build]
    #[arg(long, value_enum, value_name = "RULE")]
    duplicates: Option<Duplicates>,
    /// The rows are arcs; an undirected store becomes directed [default: as in the build]
    #[arg(long, conflicts_with = "undirected")]
    directed: bool,
    /// The rows are undirected edges, whatever their file or the store's declared
    #[arg(long)]
    undirected: bool,
    /// Fold all pending changes into the pages now, by writing the store again
    #[arg(long)]
    compact: bool,
    /// Also print the summary to standard output
    #[arg(long, value_enum)]
    format: Option<Format>,

    #[command(flatten)]
    input: InputFlags,

    #[command(flatten)]
    resources: ResourceFlags<WRITING_MEMORY>,
}

pub fn run(args: Args) -> Result<()> {
    let is_piped = |paths: &[PathBuf]| paths.iter().any(|path| path == Path::new("-"));
    require(!(is_piped(&args.add) && is_piped(&args.remove)), || {
        "only one of --add and --remove can read standard input".into()
    })?;
    let bars = Bars::start();
    let mut updater = Updater::new().input(args.input.into()).compact(args.compact);
    if let Some(rule) = args.duplicates {
        updater = updater.duplicates(rule);
    }
    if args.directed || args.undirected {
        updater = updater.directed(args.directed);
    }
    updater.resources = args.resources.with(&bars);
    if !args.add.is_empty() {
        updater = updater.add(Source::paths(&args.add));
    }
    if !args.remove.is_empty() {
        updater = updater.remove(Source::paths(&args.remove));
    }

    let summary = updater.apply(&args.store);
    bars.finish();
    report(&summary?, args.format)
}
