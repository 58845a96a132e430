//! `rwdisk info`.

use std::path::PathBuf;

use super::output::{Format, Output};
use crate::api::Store;
use crate::error::Result;

/// Describe a store: its size, its kind of graph and its layout
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rwdisk info graph.rwd --format json")]
pub struct Args {
    /// The store, as `rwdisk build` wrote it
    store: PathBuf,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(args: Args) -> Result<()> {
    let mut output = Output::new(args.format);
    output.record(&Store::open(args.store)?.info())?;
    output.finish()
}
