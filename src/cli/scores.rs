//! `rwdisk scores`.

use std::path::PathBuf;

use super::bars::Bars;
use super::query::{DestinationFlags, ForScores, Printer, QueryFlags, SeedFlags};
use super::query::{one_start, read_names};
use super::shared::{SideFlags, StoreFlags};
use crate::error::Result;

/// Give every node's score from some seeds, or those of named nodes, to a stated error
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(groups = one_start(&[]))]
#[command(after_help = "Examples:
  rwdisk scores graph.rwd --uniform --measure ppr --format csv
  rwdisk scores graph.rwd ann --of candidates.txt --error 1e-9")]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    side: SideFlags,
    #[command(flatten)]
    start: SeedFlags,
    /// Score only the nodes in this file, one a line, in its order
    #[arg(long, value_name = "FILE")]
    of: Option<PathBuf>,
    /// The greatest width of an interval
    #[arg(long, default_value_t = 1e-6)]
    error: f64,
    #[command(flatten)]
    destination: DestinationFlags,
    #[command(flatten)]
    query: QueryFlags<ForScores>,
}

pub fn run(mut args: Args) -> Result<()> {
    let mut query = args.query.template()?;
    let bars = Bars::start();
    let inputs = args.query.files().chain(&args.of).chain(&args.start.seeds);
    let destination = args.destination.open(&args.store, inputs)?;
    let mut printer = Printer::new(destination, &args.store.store);
    let mut store = args.store.open_beside(&bars, &mut args.start.nodes)?;
    args.query.complete(&mut query, &mut store, &args.side)?;
    let query = args.start.seed(query, &mut store, &args.side)?;
    let each = |scored| printer.score(scored);
    let outcome = if let Some(path) = &args.of {
        let names = read_names(&store, path, &args.side)?;
        let names = names.filter(|name| match name {
            Ok(name) => query.allows_name(name),
            Err(_) => true,
        });
        store.score_named(&query, names, args.error, each)
    } else {
        store.scan_scores(&query, args.error, each).map(drop)
    };
    bars.finish();
    printer.finish(outcome)
}
