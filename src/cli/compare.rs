//! `rwdisk compare`.

use std::path::PathBuf;

use super::bars::Bars;
use super::output::{Format, Output};
use super::shared::StoreFlags;
use crate::error::{Error, Result};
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
    /// Write a self-contained page with the table and charts
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Write each chart as an SVG file, in a new or empty folder
    #[arg(long, value_name = "DIR")]
    charts: Option<PathBuf>,
    /// Replace a report or charts that exist
    #[arg(long)]
    force: bool,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    store: StoreFlags,
}

pub fn run(args: Args) -> Result<()> {
    let new_folder = args.charts.as_ref().filter(|folder| !folder.exists());
    let outcome = compare(&args);
    if let (Err(_), Some(folder)) = (&outcome, new_folder) {
        let _ = std::fs::remove_dir(folder);
    }
    outcome
}

fn compare(args: &Args) -> Result<()> {
    let bars = Bars::start();
    let mut store = args.store.open(&bars)?;
    let stage = |path: &PathBuf| args.store.stage(path, args.force, &args.partition);
    // Outputs are refused before the work, not after it.
    if let Some(folder) = &args.charts {
        let entries = std::fs::create_dir_all(folder).and_then(|()| folder.read_dir());
        let mut entries = entries.map_err(|error| Error::io("create", folder, error))?;
        if !args.force && entries.next().is_some() {
            return Err(Error::OutputExists { path: folder.clone() });
        }
    }
    let report = args.report.as_ref().map(stage).transpose()?;

    let mut options = Compare::new().stored(args.stored).queries(args.queries).seed(args.seed);
    if let Some(layouts) = &args.layouts {
        options = options.layouts(layouts.iter().copied());
    }
    if let Some(partition) = &args.partition {
        options = options.partition(partition);
    }
    let comparison = store.compare(&options)?;
    bars.finish();

    let mut files = Vec::from_iter(report.map(|file| (file, comparison.html())));
    if let Some(folder) = &args.charts {
        for chart in comparison.charts() {
            files.push((stage(&folder.join(chart.name + ".svg"))?, chart.svg));
        }
    }
    files.into_iter().try_for_each(|(file, text)| file.publish_with(text))?;
    let mut output = Output::new(args.format);
    comparison.layouts.iter().try_for_each(|figures| output.row(figures))?;
    output.finish()
}
