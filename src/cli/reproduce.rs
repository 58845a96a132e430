//! `rwdisk reproduce`.

use serde_json::{Map, Value};

use super::bars::Bars;
use super::output::{Format, Output};
use super::report::ReportFlags;
use super::shared::StoreFlags;
use crate::error::Result;
use crate::jobs::compare::{Reproduce, Reproduction};

/// Run the experiments of Sarkar and Moore's paper on a store's graph
///
/// Gives the tables and figures of "Fast Nearest-neighbor Search in Disk-resident Graphs": what
/// sinks do to RWDISK's time, to faults and to link prediction; the faults of bounds and of walks;
/// and RWDISK against METIS. METIS works in memory, beyond --memory.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rwdisk reproduce graph.rwd --report paper.html")]
pub struct Args {
    /// The degrees above which nodes become sinks, each tried beside no sinks
    #[arg(
        long,
        value_name = "N,...",
        value_delimiter = ',',
        default_value = "1000,100"
    )]
    sink_degrees: Vec<u32>,
    /// How many nodes to predict links for
    #[arg(long, value_name = "N", default_value_t = Reproduce::new().sample)]
    sample: usize,
    /// How many nodes to count the faults of bounds and walks from
    #[arg(long, value_name = "N", default_value_t = Reproduce::new().queries)]
    queries: usize,
    /// Seeds the choice of nodes and edges, the walks and the layouts
    #[arg(long, value_name = "N", default_value_t = Reproduce::new().seed)]
    seed: u64,
    /// Leave METIS out, for a graph that does not fit in memory
    #[arg(long)]
    no_metis: bool,
    #[command(flatten)]
    report: ReportFlags,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    store: StoreFlags,
}

pub fn run(args: Args) -> Result<()> {
    let bars = Bars::start();
    let mut store = args.store.open(&bars)?;
    let report = args.report.begin(&args.store, None)?;
    let options = Reproduce::new()
        .sink_degrees(args.sink_degrees)
        .metis(!args.no_metis)
        .sample(args.sample)
        .queries(args.queries)
        .seed(args.seed);
    let found = store.reproduce(&options)?;
    bars.finish();

    report.publish(|| found.html(), || found.charts())?;
    let mut output = Output::new(args.format);
    match args.format {
        Format::Table => tables(&found, &mut output)?,
        _ => found
            .findings
            .iter()
            .try_for_each(|finding| output.row(finding))?,
    }
    output.finish()
}

fn tables(found: &Reproduction, output: &mut Output) -> Result<()> {
    for (index, table) in found.tables().iter().enumerate() {
        if index > 0 {
            output.prose("")?;
        }
        output.prose(table.title)?;
        for row in &table.rows {
            let mut cells = Map::new();
            for (column, (heading, cell)) in table.headings.iter().zip(row).enumerate() {
                // The figures are text already, so they are aligned to the right here.
                let width = if column < table.labels {
                    0
                } else {
                    heading.chars().count()
                };
                cells.insert(heading.to_string(), Value::from(format!("{cell:>width$}")));
            }
            output.row(&cells)?;
        }
    }
    Ok(())
}
