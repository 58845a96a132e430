//! `rwdisk export`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use super::bars::Bars;
use super::shared::StoreFlags;
use crate::error::Result;
use crate::jobs::inspect::Export;

/// Write a store's edges, its pages, or its graph for a partitioning tool
///
/// Names read back exactly. If any holds a control character or a formula, a comment at the top
/// says that names have backslash escapes.
#[derive(clap::Args)]
#[command(after_help = "Example:
  rwdisk export graph.rwd > edges.tsv
  rwdisk export graph.rwd --what metis -o graph.metis && gpmetis graph.metis 500
  rwdisk compare graph.rwd --partition graph.metis.part.500")]
pub struct Args {
    #[arg(long, value_enum, default_value_t)]
    what: Export,
    /// Write to this file, whole or not at all [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "output")]
    force: bool,
    #[command(flatten)]
    store: StoreFlags,
}

pub fn run(args: Args) -> Result<()> {
    let bars = Bars::start();
    let mut store = args.store.open(&bars)?;
    match args.output {
        Some(path) => store.export_to(args.what, path, args.force),
        None if io::stdout().is_terminal() => {
            store.export(args.what, bars.clearing_writer(io::stdout()))
        }
        None => store.export(args.what, io::stdout().lock()),
    }
}
