//! `rwdisk neighbors`.

use serde_json::json;

use super::bars::Bars;
use super::output::{Format, Output};
use super::query::{ForSubgraph, QueryFlags};
use super::shared::{SideFlags, StoreFlags};
use crate::error::Result;

/// List a node's neighbours, with the weights of its edges
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(after_help = "Example:\n  rwdisk neighbors graph.rwd ann")]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    /// The node
    node: String,
    /// List the nodes that have an edge to it, on a directed store
    #[arg(long)]
    incoming: bool,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    side: SideFlags,
    #[command(flatten)]
    subgraph: QueryFlags<ForSubgraph>,
}

pub fn run(args: Args) -> Result<()> {
    let bars = Bars::start();
    let mut store = args.store.open(&bars)?;
    let mut subgraph = args.subgraph.template()?;
    args.subgraph
        .complete(&mut subgraph, &mut store, &args.side)?;
    let mut output = Output::new(args.format);
    let mut count = 0_u64;
    let mut total = 0.0;
    store.neighbors_within(&subgraph, &args.node, args.incoming, |node, weight| {
        count += 1;
        total += weight;
        output.row(&json!({"node": node, "weight": weight}))
    })?;
    output.prose(format_args!("Neighbours: {count}; degree: {total}"))?;
    bars.finish();
    output.finish()
}
