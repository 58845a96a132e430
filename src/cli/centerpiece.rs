//! `rwdisk centerpiece`.

use std::path::PathBuf;

use serde_json::json;

use super::bars::Bars;
use super::escape::WalkFlags;
use super::output::{Format, Output, note};
use super::shared::{ProbabilityFlags, StoreFlags};
use crate::error::Result;
use crate::jobs::escape::Centerpiece;

/// Find the few nodes and paths that best join some sources and targets
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rwdisk centerpiece graph.rwd --sources ann --targets bob -o between.svg
  rwdisk centerpiece graph.rwd --sources ann bob cy --at-least 2 --budget 12 -o shared.tsv")]
#[command(group = clap::ArgGroup::new("nodes").required(true).multiple(true))]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    probabilities: ProbabilityFlags,
    /// Query nodes that paths lead from
    #[arg(long, visible_alias = "from", value_name = "NODE", num_args = 1.., group = "nodes")]
    #[arg(allow_negative_numbers = true, help_heading = "Question")]
    sources: Vec<String>,
    /// Query nodes that paths lead to
    #[arg(long, visible_alias = "to", value_name = "NODE", num_args = 1.., group = "nodes")]
    #[arg(allow_negative_numbers = true, help_heading = "Question")]
    targets: Vec<String>,
    /// The most nodes, the query nodes included
    #[arg(
        long,
        value_name = "N",
        default_value_t = 20,
        help_heading = "Question"
    )]
    budget: usize,
    /// Seek nodes that are close to all the query nodes [default]
    #[arg(long, conflicts_with_all = ["or", "at_least"], help_heading = "Question")]
    and: bool,
    /// Seek nodes that are close to any of them
    #[arg(long, conflicts_with = "at_least", help_heading = "Question")]
    or: bool,
    /// Seek nodes that are close to at least K of them: k-soft-AND
    #[arg(long, value_name = "K", help_heading = "Question")]
    at_least: Option<usize>,
    #[command(flatten)]
    walk: WalkFlags,
    /// Write the subgraph here: a picture if the name ends in .svg, .dot or .gv, else an edge list
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Vec<PathBuf>,
    /// Replace those files if they exist
    #[arg(long, requires = "output", help_heading = "Output")]
    force: bool,
    #[arg(long, value_enum, default_value_t, help_heading = "Output")]
    format: Format,
}

pub fn run(args: Args) -> Result<()> {
    let mut asked = Centerpiece::new()
        .sources(args.sources)
        .targets(args.targets)
        .budget(args.budget)
        .ignore_probabilities(args.probabilities.ignore_probabilities)
        .survival(args.walk.survival)
        .symmetrize(args.walk.symmetrize)
        .tolerance(args.walk.tolerance);
    if let Some(least) = args.at_least.or(args.or.then_some(1)) {
        asked = asked.at_least(least);
    }
    let bars = Bars::start();
    let files = args
        .output
        .iter()
        .map(|path| args.store.stage(path, args.force, []))
        .collect::<Result<Vec<_>>>()?;
    let piece = args.store.open(&bars)?.centerpiece(&asked);
    bars.finish();
    let piece = piece?;
    files.into_iter().try_for_each(|file| piece.publish(file))?;
    if !piece.edges.iter().any(|edge| edge.on_path) {
        note("warning: no node's paths join enough query nodes within the budget");
    }

    let mut output = Output::new(args.format);
    if args.format == Format::Json {
        output.row(&piece)?;
        return output.finish();
    }
    for node in &piece.nodes {
        output.row(&json!({"node": node.node, "role": node.role, "score": node.score}))?;
    }
    let nodes = piece.nodes.len();
    let edges = piece.edges.len();
    let faults = piece.audit.page_faults;
    output.prose(format_args!(
        "{nodes} nodes, {edges} edges; {faults} page faults"
    ))?;
    output.finish()
}
