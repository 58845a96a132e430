//! `rwdisk compare`.

use std::path::PathBuf;

use super::bars::Bars;
use super::output::{Format, Output};
use super::report::ReportFlags;
use super::shared::StoreFlags;
use crate::error::Result;
use crate::jobs::compare::Compare;
use crate::layout::Layout;

/// Lay a store's graph out in several ways, and count the page faults of each
///
/// Every layout gets the same seeded walks and queries, each from an empty buffer of 100 pages
/// unless --buffer-pages says otherwise. METIS works in memory, beyond --memory.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rwdisk compare graph.rwd --layouts refined,metis --report layouts.html"
)]
pub struct Args {
    /// The layouts to build [default: all]
    #[arg(long, value_name = "L,...", value_enum, value_delimiter = ',')]
    layouts: Option<Vec<Layout>>,
    /// Also measure another tool's partition: a METIS part file, or `node part` lines
    #[arg(long, value_name = "FILE")]
    partition: Option<PathBuf>,
    /// Measure the store as it is, and no layout but those named
    #[arg(long)]
    stored: bool,
    /// How many nodes to walk and query from
    #[arg(long, value_name = "N", default_value_t = 500)]
    queries: usize,
    /// Seeds the choice of nodes, the walks and the layouts
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    report: ReportFlags,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    store: StoreFlags,
}

pub fn run(args: Args) -> Result<()> {
    let bars = Bars::start();
    let mut store = args.store.open(&bars)?;
    let report = args.report.begin(&args.store, args.partition.as_ref())?;

    let mut options = Compare::new()
        .stored(args.stored)
        .queries(args.queries)
        .seed(args.seed);
    if let Some(layouts) = &args.layouts {
        options = options.layouts(layouts.iter().copied());
    }
    if let Some(partition) = &args.partition {
        options = options.partition(partition);
    }
    let comparison = store.compare(&options)?;
    bars.finish();

    report.publish(|| comparison.html(), || comparison.charts())?;
    let mut output = Output::new(args.format);
    comparison
        .layouts
        .iter()
        .try_for_each(|figures| output.row(figures))?;
    output.finish()
}
