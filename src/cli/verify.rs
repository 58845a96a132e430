//! `rwdisk verify`.

use serde_json::json;

use super::bars::Bars;
use super::output::{Format, Output};
use super::shared::StoreFlags;
use crate::error::Result;

/// Read a whole store and check every checksum, list and name
///
/// The exit status is 0 if the store is sound, and 1, with the first fault found, if it is not.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rwdisk verify graph.rwd")]
pub struct Args {
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    store: StoreFlags,
}

pub fn run(args: Args) -> Result<()> {
    let bars = Bars::start();
    let store = args.store.open(&bars)?;
    store.verify()?;
    bars.finish();
    let crate::Info {
        nodes,
        edges,
        bytes,
        ..
    } = store.info();
    let mut output = Output::new(args.format);
    if args.format == Format::Table {
        let path = store.path().display();
        output.prose(format_args!(
            "{path} is sound: {nodes} nodes, {edges} edges, {bytes} bytes"
        ))?;
    } else {
        output.row(&json!({"sound": true, "nodes": nodes, "edges": edges, "bytes": bytes}))?;
    }
    output.finish()
}
