//! `rwdisk build`.

use std::path::PathBuf;

use super::bars::Bars;
use super::output::{Format, report};
use super::shared::{ResourceFlags, on_or_off, size};
use crate::build::{Builder, Duplicates, Rules};
use crate::error::Result;
use crate::input::{InputFlags, Source};
use crate::layout::{self, Layout, Sweeps};
use crate::resources::WRITING_MEMORY;
use crate::store::check_page_size;

/// Build a store from edge files
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rwdisk build edges.tsv.gz -o graph.rwd --memory 256M
  rwdisk build calls.csv -o calls.rwd --directed --columns source=caller,target=callee,weight=minutes
  rwdisk build rail.tsv road.tsv -o travel.rwd --layer-per-file")]
pub struct Args {
    /// Edge files or folders of parts, read as one graph; - is standard input
    #[arg(required = true, value_name = "EDGES")]
    edges: Vec<PathBuf>,
    /// The store to write
    #[arg(short, long, value_name = "STORE")]
    output: PathBuf,
    /// Replace the store if it exists
    #[arg(long)]
    force: bool,
    /// Take up an interrupted build from its last finished stage
    #[arg(long)]
    resume: bool,
    /// Also print the summary to standard output, with each stage's time
    #[arg(long, value_enum)]
    format: Option<Format>,

    /// Edges run from source to target [default: as the file declares, else undirected]
    #[arg(long, conflicts_with = "undirected", help_heading = "Graph")]
    directed: bool,
    /// Edges run both ways
    #[arg(long, help_heading = "Graph")]
    undirected: bool,
    /// What to do with the weights of an edge that is given more than once [default: as its format has it]
    #[arg(long, value_enum, value_name = "RULE", help_heading = "Graph")]
    duplicates: Option<Duplicates>,
    /// Keep a node when an update takes its last edge
    #[arg(long, help_heading = "Graph")]
    keep_nodes: bool,

    #[command(flatten)]
    input: InputFlags,
    /// Add a hub table, as `rwdisk index` does [default: if it pays]
    #[arg(long, conflicts_with = "no_index")]
    index: bool,
    /// Add no hub table, now or in an update
    #[arg(long)]
    no_index: bool,

    /// How to place nodes in pages
    #[arg(
        long,
        value_enum,
        default_value_t,
        conflicts_with = "partition",
        help_heading = "Layout"
    )]
    layout: Layout,
    /// Take the layout from a METIS part file, or from `node part` lines
    #[arg(long, value_name = "FILE", help_heading = "Layout")]
    partition: Option<PathBuf>,
    /// A power of two from 256 to 64K
    #[arg(long, value_name = "SIZE", default_value = "4096", value_parser = size)]
    #[arg(help_heading = "Layout")]
    page_size: u64,
    /// Seeds the layout's random choices
    #[arg(long, value_name = "N", default_value_t, help_heading = "Layout")]
    seed: u64,

    #[command(flatten)]
    resources: ResourceFlags<WRITING_MEMORY>,

    #[command(flatten)]
    sweeps: Sweeps,
}

pub fn run(args: Args) -> Result<()> {
    check_page_size(args.page_size)?;
    let bars = Bars::for_build();
    let mut builder = Builder::new(Source::paths(&args.edges))
        .force(args.force)
        .resume(args.resume);
    let settings = &mut builder.settings;
    settings.index = on_or_off(args.index, args.no_index);
    settings.rules = Rules {
        input: args.input.into(),
        directed: on_or_off(args.directed, args.undirected),
        duplicates: args.duplicates,
        page_size: args.page_size as u32,
        keeps_nodes: args.keep_nodes,
    };
    settings.layout = layout::Options {
        layout: args.layout,
        sweeps: args.sweeps,
        seed: args.seed,
    };
    settings.partition = args.partition;
    settings.resources = args.resources.with(&bars);

    let summary = builder.write(&args.output);
    bars.finish();
    report(&summary?, args.format)
}
