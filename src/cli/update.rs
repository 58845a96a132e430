//! `rwdisk update`.

use std::path::{Path, PathBuf};

use super::bars::Bars;
use super::output::{Format, report};
use super::query::read_names;
use super::shared::{ResourceFlags, SideFlags, on_or_off};
use crate::api::OpenOptions;
use crate::build::Duplicates;
use crate::error::{Result, require};
use crate::input::{InputFlags, InputOptions, Name, Source};
use crate::resources::WRITING_MEMORY;
use crate::update::Updater;

/// Add, set and remove edges and nodes, keeping the store's layout
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rwdisk update graph.rwd --add today.tsv --remove expired.tsv
  rwdisk update graph.rwd --remove-nodes deleted.txt --set weights.tsv --id batch-17
  rwdisk update proteins.rwd --add new.txt --columns probability=3
  rwdisk update graph.rwd --compact")]
pub struct Args {
    /// The store, which is changed whole or not at all
    store: PathBuf,
    /// Edges to add, of the store's kind; may be repeated, and - is standard input
    #[arg(long, value_name = "FILE")]
    #[arg(required_unless_present_any = ["remove", "set", "add_nodes", "remove_nodes", "compact"])]
    add: Vec<PathBuf>,
    /// Edges to remove first; their weights and probabilities are ignored
    #[arg(long, value_name = "FILE")]
    remove: Vec<PathBuf>,
    /// Edges with the weights that they are to have, whether or not they are there
    #[arg(long, value_name = "FILE")]
    set: Vec<PathBuf>,
    /// Nodes to add, a name a line, which the store keeps even with no edge
    #[arg(long, value_name = "FILE")]
    add_nodes: Vec<PathBuf>,
    /// Nodes to remove first, a name a line, each with all its edges
    #[arg(long, value_name = "FILE")]
    remove_nodes: Vec<PathBuf>,
    /// Change nothing if this id is among the store's last thousand, so that a retry is safe
    #[arg(long, value_name = "TEXT")]
    id: Option<String>,
    /// What to do with the weights of an added edge that is already there [default: as in the build]
    #[arg(long, value_enum, value_name = "RULE")]
    duplicates: Option<Duplicates>,
    /// The rows are arcs; an undirected store becomes directed [default: as in the build]
    #[arg(long, conflicts_with = "undirected")]
    directed: bool,
    /// The rows are undirected edges, whatever their file or the store's declared
    #[arg(long)]
    undirected: bool,
    /// Fold all pending changes into the pages now, by writing the store again
    #[arg(long)]
    compact: bool,
    /// Also print the summary to standard output
    #[arg(long, value_enum)]
    format: Option<Format>,

    #[command(flatten)]
    input: InputFlags,

    #[command(flatten)]
    resources: ResourceFlags<WRITING_MEMORY>,
}

fn check_standard_input(args: &Args) -> Result<()> {
    let files = [
        &args.add,
        &args.remove,
        &args.set,
        &args.add_nodes,
        &args.remove_nodes,
    ];
    let piped = files
        .into_iter()
        .filter(|paths| paths.iter().any(|path| path == Path::new("-")));
    require(piped.count() <= 1, || {
        "only one of --add, --remove, --set, --add-nodes and --remove-nodes can read standard input"
            .into()
    })
}

pub fn run(args: Args) -> Result<()> {
    check_standard_input(&args)?;
    let bars = Bars::start();
    let input = InputOptions::from(args.input);
    let side = SideFlags {
        encoding: input.encoding.clone(),
    };
    let mut updater = Updater::new().input(input).compact(args.compact);
    if let Some(id) = args.id {
        updater = updater.id(id);
    }
    if let Some(rule) = args.duplicates {
        updater = updater.duplicates(rule);
    }
    if let Some(directed) = on_or_off(args.directed, args.undirected) {
        updater = updater.directed(directed);
    }
    updater.resources = args.resources.with(&bars);
    if !args.add.is_empty() {
        updater = updater.add(Source::paths(&args.add));
    }
    if !args.remove.is_empty() {
        updater = updater.remove(Source::paths(&args.remove));
    }
    if !args.set.is_empty() {
        updater = updater.set(Source::paths(&args.set));
    }
    if !args.add_nodes.is_empty() || !args.remove_nodes.is_empty() {
        let resources = updater.resources.clone();
        let store = OpenOptions {
            resources,
            ..OpenOptions::new()
        }
        .open(&args.store)?;
        let nodes =
            |path| read_names(&store, path, &side).map(|all| all.map(|it| it.map(Name::Text)));
        for path in &args.add_nodes {
            updater = updater.try_add_nodes(nodes(path)?);
        }
        for path in &args.remove_nodes {
            updater = updater.try_remove_nodes(nodes(path)?);
        }
    }

    let summary = updater.apply(&args.store);
    bars.finish();
    report(&summary?, args.format)
}
