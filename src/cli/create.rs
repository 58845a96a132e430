//! `rwdisk create`.

use std::path::PathBuf;

use super::output::note;
use crate::error::Result;
use crate::update::Creator;

/// Make an empty store, for updates to fill; it keeps a node until that is removed
#[derive(clap::Args)]
#[command(after_help = "Example:
  rwdisk create notes.rwd --weighted
  rwdisk update notes.rwd --add links.tsv")]
pub struct Args {
    /// Where the store goes
    store: PathBuf,
    /// Edges run from source to target
    #[arg(long)]
    directed: bool,
    /// Each edge has a weight
    #[arg(long)]
    weighted: bool,
    /// Each edge is in a named layer
    #[arg(long)]
    layered: bool,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args) -> Result<()> {
    let creator = Creator::new()
        .directed(args.directed)
        .weighted(args.weighted);
    creator
        .layered(args.layered)
        .force(args.force)
        .write(&args.store)?;
    note(format_args!(
        "created {}, with no nodes",
        args.store.display()
    ));
    Ok(())
}
