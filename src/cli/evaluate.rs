//! `rwdisk evaluate`.

use serde_json::json;

use super::bars::Bars;
use super::output::{Format, Output};
use super::query::named;
use super::shared::{ProbabilityFlags, StoreFlags};
use crate::error::Result;
use crate::jobs::apps::{EvaluateOptions, Evaluation};
use crate::query::{Measure, Method};

/// Tell which measure best predicts the graph's own edges
///
/// Holds out a third of the edges of some nodes, writes a temporary store with the same layout but
/// without them, and counts how many come back among each node's closest non-neighbours.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rwdisk evaluate graph.rwd --sample 1000 --measures ei,ppr")]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    probabilities: ProbabilityFlags,
    /// The measures to try [default: all that suit the store]
    #[arg(long, value_name = "M,...", value_delimiter = ',')]
    #[arg(value_parser = named(Measure::ALL, Measure::name), hide_possible_values = true)]
    measures: Option<Vec<Measure>>,
    /// How many nodes to sample
    #[arg(long, value_name = "N", default_value_t = EvaluateOptions::new().sample)]
    sample: usize,
    /// The fewest neighbours of a sampled node
    #[arg(long, value_name = "N", default_value_t = EvaluateOptions::new().min_degree)]
    min_degree: u64,
    /// The most neighbours of a sampled node
    #[arg(long, value_name = "N", default_value_t = EvaluateOptions::new().max_degree)]
    max_degree: u64,
    /// Seeds the choice of nodes and edges
    #[arg(long, value_name = "N", default_value_t = EvaluateOptions::new().seed)]
    seed: u64,
    /// How many nodes each predictor names
    #[arg(short, default_value_t = EvaluateOptions::new().k)]
    k: usize,
    /// The restart probability
    #[arg(long, default_value_t = EvaluateOptions::new().alpha)]
    alpha: f64,
    /// The tolerance of each query
    #[arg(long, default_value_t = EvaluateOptions::new().tolerance)]
    tolerance: f64,
    /// The trials with sinks stop at nodes with more neighbours than this
    #[arg(long, value_name = "N", default_value_t = EvaluateOptions::new().sink_degree)]
    sink_degree: u64,
    /// How many walks the predictor that simulates takes
    #[arg(long, value_name = "N", default_value_t = EvaluateOptions::new().walks)]
    walks: u32,
    /// The steps in each
    #[arg(long, value_name = "N", default_value_t = EvaluateOptions::new().walk_length)]
    walk_length: u32,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(args: Args) -> Result<()> {
    let options = EvaluateOptions {
        sample: args.sample,
        min_degree: args.min_degree,
        max_degree: args.max_degree,
        seed: args.seed,
        measures: args.measures,
        k: args.k,
        alpha: args.alpha,
        tolerance: args.tolerance,
        sink_degree: args.sink_degree,
        walks: args.walks,
        walk_length: args.walk_length,
        ignore_probabilities: args.probabilities.ignore_probabilities,
    };
    let bars = Bars::start();
    let outcome = args.store.open(&bars)?.evaluate(&options);
    bars.finish();

    let mut rows = outcome?;
    let mut output = Output::new(args.format);
    if args.format == Format::Table {
        rows.sort_by(|a, b| b.accuracy.total_cmp(&a.accuracy));
        table(&rows, &mut output)?;
    } else {
        rows.iter().try_for_each(|row| output.row(row))?;
    }
    output.finish()
}

/// Best first, in per cent.
fn table(rows: &[Evaluation], output: &mut Output) -> Result<()> {
    let Some(Evaluation {
        k, nodes, held_out, ..
    }) = rows.first()
    else {
        return Ok(());
    };
    output.prose(format_args!(
        "{held_out} edges of {nodes} nodes held out; the share found in the top {k}"
    ))?;
    for row in rows {
        let by_walks = if row.method == Some(Method::Walks) {
            " by walks"
        } else {
            ""
        };
        output.row(&json!({
            "measure": format!("{}{by_walks}", row.measure),
            "sinks": row.sink_degree.map(|most| format!("above {most}")),
            "accuracy": format!("{:7.1}%", 100.0 * row.accuracy),
            "95% interval": format!("{:4.1} to {:4.1}", 100.0 * row.lower, 100.0 * row.upper),
            "any hit": format!("{:6.1}%", 100.0 * row.hit_rate),
            "faults": row.page_faults.round() as u64,
            "      ms": format!("{:8.2}", 1000.0 * row.seconds),
        }))?;
    }
    Ok(())
}
