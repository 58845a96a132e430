//! `rwdisk classify`.

use std::path::PathBuf;

use super::bars::Bars;
use super::output::{Format, Output, note};
use super::shared::{ProbabilityFlags, SideFlags, StoreFlags};
use crate::error::Result;
use crate::input::{SideFile, SideRow};
use crate::jobs::apps::{ClassifyOptions, ClassifySummary};

/// Label nodes by the vote of their nearest labelled ones
///
/// Each of a node's k closest labelled nodes votes with its score. The confidence is the winner's
/// share of the vote.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rwdisk classify graph.rwd --labels known.tsv --format csv")]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    side: SideFlags,
    #[command(flatten)]
    probabilities: ProbabilityFlags,
    /// The nodes to label [default: all that have no label]
    #[arg(value_name = "NODE", allow_negative_numbers = true)]
    nodes: Option<Vec<String>>,
    /// The known labels: a node and its label a line
    #[arg(long, value_name = "FILE")]
    labels: PathBuf,
    /// How many labelled nodes vote
    #[arg(short, default_value_t = ClassifyOptions::new().k)]
    k: usize,
    /// The restart probability
    #[arg(long, default_value_t = ClassifyOptions::new().alpha)]
    alpha: f64,
    /// The share by which a voter may fall short of a node left out, and the winner of another label
    #[arg(long, default_value_t = ClassifyOptions::new().tolerance)]
    tolerance: f64,
    /// Stop walks at nodes with more neighbours than this, which then do not vote
    #[arg(long, value_name = "N")]
    sink_degree: Option<u64>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(args: Args) -> Result<()> {
    let mut options = ClassifyOptions {
        k: args.k,
        alpha: args.alpha,
        tolerance: args.tolerance,
        sink_degree: args.sink_degree,
        nodes: args.nodes,
        ignore_probabilities: args.probabilities.ignore_probabilities,
    };
    let bars = Bars::start();
    let mut output = Output::new(args.format);
    let mut store = args
        .store
        .open_beside(&bars, options.nodes.as_mut().unwrap_or(&mut Vec::new()))?;
    let pair = |row: SideRow| (row.fields[0].clone(), row.fields[1].clone());
    let rows = SideFile::rows(&args.labels, args.side.context(&store), 2..=2)?;
    let labels = rows.map(|row| row.map(pair));
    let source = args.labels.display().to_string();
    let outcome = store.classify_from(&source, labels, &options, |vote| output.row(&vote));
    bars.finish();
    output.finish()?;

    let ClassifySummary {
        known,
        labels,
        classified,
        unreached,
        seconds,
    } = outcome?;
    note(format_args!(
        "labelled {classified} nodes from {known} with {labels} labels, in {seconds:.1} s; \
         {unreached} reach no label"
    ));
    Ok(())
}
