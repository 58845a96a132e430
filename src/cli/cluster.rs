//! `rwdisk cluster`.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::bars::Bars;
use super::output::{Format, Output, note_error, short};
use super::query::read_batch;
use super::shared::{ProbabilityFlags, SideFlags, StoreFlags};
use crate::Interface;
use crate::api::Store;
use crate::error::{Error, Result};
use crate::jobs::apps::{Cluster, ClusterOptions};

/// Find the community around some nodes
///
/// Adds the closest nodes by `ei` one at a time, and keeps the set with the least conductance: the
/// share of its edges' weight that leaves it.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rwdisk cluster graph.rwd ann --max-size 50")]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    side: SideFlags,
    #[command(flatten)]
    probabilities: ProbabilityFlags,
    /// The seeds, which all belong to the one community
    #[arg(
        value_name = "NODE",
        required_unless_present = "batch",
        allow_negative_numbers = true
    )]
    nodes: Vec<String>,
    /// Find a community for each node of this file, a node a line
    #[arg(long, value_name = "FILE", conflicts_with = "nodes")]
    batch: Option<PathBuf>,
    /// The fewest nodes, unless walks reach fewer
    #[arg(long, value_name = "N", default_value_t = ClusterOptions::new().min_size)]
    min_size: usize,
    /// The most nodes
    #[arg(long, value_name = "N", default_value_t = ClusterOptions::new().max_size)]
    max_size: usize,
    /// Stop when the conductance exceeds the best so far by this factor; inf never stops
    #[arg(long, value_name = "FACTOR", default_value_t = ClusterOptions::new().rise)]
    rise: f64,
    /// The restart probability
    #[arg(long, default_value_t = ClusterOptions::new().alpha)]
    alpha: f64,
    /// The tolerance of the ranking; the conductance is exact at any
    #[arg(long, default_value_t = ClusterOptions::new().tolerance)]
    tolerance: f64,
    /// Stop walks at nodes with more neighbours than this, and leave those out
    #[arg(long, value_name = "N")]
    sink_degree: Option<u64>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(mut args: Args) -> Result<()> {
    let options = ClusterOptions {
        min_size: args.min_size,
        max_size: args.max_size,
        rise: args.rise,
        alpha: args.alpha,
        tolerance: args.tolerance,
        sink_degree: args.sink_degree,
        ignore_probabilities: args.probabilities.ignore_probabilities,
    };
    let bars = Bars::start();
    let mut output = Output::new(args.format);
    let mut store = args.store.open_beside(&bars, &mut args.nodes)?;
    let outcome = match &args.batch {
        Some(path) => batch(&mut store, path, &args.side, &options, &mut output),
        None => print(&store.cluster(args.nodes, &options)?, &mut output),
    };
    bars.finish();
    output.finish().and(outcome)
}

/// An unknown node is reported in its place, and fails the command only at the end.
fn batch(
    store: &mut Store,
    path: &Path,
    side: &SideFlags,
    options: &ClusterOptions,
    out: &mut Output,
) -> Result<()> {
    let broken = OnceCell::new();
    let mut unknown = 0;
    let seeds = read_batch(store, path, side)?
        .map_while(|name| name.map_err(|error| broken.set(error)).ok());
    store.cluster_many(seeds, options, |outcome| match &outcome {
        Ok(cluster) => print(cluster, out),
        Err(error @ Error::UnknownNode { name, .. }) => {
            unknown += 1;
            if out.format == Format::Json {
                return out
                    .row(&json!({ "seeds": [name], "error": error.message(Interface::Command) }));
            }
            note_error(error);
            Ok(())
        }
        Err(_) => outcome.map(drop),
    })?;
    if let Some(error) = broken.into_inner() {
        return Err(error);
    }
    if unknown > 0 {
        let message = format!("{unknown} of its names are not in the store");
        return Err(Error::input(&path.display().to_string(), None, message));
    }
    Ok(())
}

fn print(cluster: &Cluster, output: &mut Output) -> Result<()> {
    let seeds = cluster.seeds.join(", ");
    let nodes = &cluster.nodes;
    let conductance = cluster.conductance;
    let mut members = nodes.iter().zip(1u64..);
    match output.format {
        Format::Json => output.row(cluster),
        Format::Csv => members.try_for_each(|(node, rank)| {
            output.row(
                &json!({ "seeds": seeds, "rank": rank, "node": node, "conductance": conductance }),
            )
        }),
        Format::Table => {
            let size = nodes.len();
            let conductance = short(conductance);
            output.prose(format_args!(
                "Around {seeds}: size {size}, conductance {conductance}"
            ))?;
            members.try_for_each(|(node, rank)| output.row(&json!({ "rank": rank, "node": node })))
        }
    }
}
