//! `rwdisk query`, and the parts that `scores`, `neighbors` and `update` share with it.
//!
//! [`flags`] and [`seeds`] make a query from the command line. [`print`](mod@print) sets answers out,
//! for people with the help of [`table`], and [`destination`] is the file or stream that they go to.

mod destination;
mod flags;
#[cfg(feature = "parquet")]
mod parquet;
mod print;
mod seeds;
mod table;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

pub(super) use self::destination::DestinationFlags;
use self::flags::ForRanking;
pub(super) use self::flags::{ForScores, ForSubgraph, QueryFlags, named};
pub(super) use self::print::Printer;
pub(super) use self::seeds::{SeedFlags, one_start, read_batch, read_names};
use super::bars::Bars;
use super::shared::{SideFlags, StoreFlags};
use crate::api::Store;
use crate::error::{Error, Result};
use crate::jobs::draw::Drawing;
use crate::query::table::Use;
use crate::query::{JsonObject, Query};

/// Find the nodes closest to some seeds, with bounds that prove it
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(groups = one_start(&["batch", "all", "queries"]))]
#[command(after_help = "Examples:
  rwdisk query graph.rwd ann
  rwdisk query graph.rwd ann bob --weights 3,1 --measure ppr -k 5 --exclude-neighbors
  rwdisk query graph.rwd --seeds weights.tsv --measure ppr --alpha 0.5 --only-prefix doc:
  rwdisk query graph.rwd --batch users.txt --format json
  rwdisk query graph.rwd --queries users.jsonl --degree-power 0.3 -o top.parquet")]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    side: SideFlags,
    #[command(flatten)]
    start: SeedFlags,
    /// Ask once for each node in this file, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    batch: Option<PathBuf>,
    /// Ask once for every node
    #[arg(long)]
    all: bool,
    /// Ask once for each line of this file: a JSON object with seeds and any options, whose
    /// defaults are the flags
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,
    /// Draw the seeds, the results and the paths between them, as .svg or .dot
    #[arg(long, value_name = "FILE", conflicts_with = "unweighted")]
    draw: Option<PathBuf>,
    #[command(flatten)]
    destination: DestinationFlags,
    #[command(flatten)]
    query: QueryFlags<ForRanking>,
}

pub fn run(mut args: Args) -> Result<()> {
    let mut query = args.query.template()?;
    let bars = Bars::start();
    let inputs = args
        .query
        .files()
        .chain(&args.batch)
        .chain(&args.queries)
        .chain(&args.start.seeds);
    let inputs: Vec<_> = inputs.collect();
    let stage = |path: &PathBuf| -> Result<_> {
        let render = Drawing::renderer(path)?;
        Ok((
            render,
            args.store
                .stage(path, args.destination.force, inputs.clone())?,
        ))
    };
    let picture = args.draw.as_ref().map(stage).transpose()?;
    let destination = args.destination.open(&args.store, inputs)?;
    let mut printer = Printer::new(destination, &args.store.store);
    printer.is_numbered = args.queries.is_some();
    let mut store = args.store.open_beside(&bars, &mut args.start.nodes)?;
    args.query.complete(&mut query, &mut store, &args.side)?;

    let from_node = |name: Result<String>| Ok(query.clone().seeds([name?]));
    let outcome = if let Some(path) = &args.batch {
        let queries = read_batch(&store, path, &args.side)?.map(from_node);
        batch(&mut store, queries, None, &mut printer)
    } else if let Some(path) = &args.queries {
        let queries = read_queries(&store, path, &args.side, query)?;
        batch(&mut store, queries, None, &mut printer)
    } else if args.all {
        let nodes = store.nodes_within(&query)?;
        batch(
            &mut store,
            nodes.names().map(from_node),
            Some(nodes.len() as u64),
            &mut printer,
        )
    } else {
        let query = args.start.seed(query, &mut store, &args.side)?;
        let answer = store.answer(query)?;
        // The answer is printed even if it cannot be drawn.
        let drawn = picture.map_or(Ok(()), |(render, file)| {
            let drawing = store.draw(&answer)?;
            file.publish_with(render(&drawing))
        });
        drop(store);
        printer.answer(&answer).and(drawn)
    };
    bars.finish();
    printer.finish(outcome)
}

fn read_queries(
    store: &Store,
    path: &Path,
    side: &SideFlags,
    defaults: Query,
) -> Result<impl Iterator<Item = Result<Query>> + use<>> {
    side.context(store).parse_lines(path, move |line| {
        JsonObject::parse(line.as_bytes())?.into_query(defaults.clone(), Use::Ranking)
    })
}

/// A query that fails is reported in its place, and fails the command once the rest are done.
fn batch(
    store: &mut Store,
    queries: impl Iterator<Item = Result<Query>>,
    total: Option<u64>,
    printer: &mut Printer,
) -> Result<()> {
    let progress = store.progress().clone();
    if !printer.is_on_terminal() {
        progress.stage("Querying", total);
    }
    // A line that cannot be read ends the batch, after the queries before it have been answered.
    let mut unreadable: Option<Error> = None;
    let pending_seeds = RefCell::new(VecDeque::new());
    let queries = queries.map_while(|query| query.map_err(|error| unreadable = Some(error)).ok());
    let queries =
        queries.inspect(|query| pending_seeds.borrow_mut().push_back(query.seeds.clone()));
    store.query_many(queries, |outcome| {
        let seeds = pending_seeds.borrow_mut().pop_front().unwrap_or_default();
        match outcome {
            Err(error) if error.is_about_one_query() => printer.failure(&seeds, &error)?,
            outcome => printer.answer(&outcome?)?,
        }
        progress.advance(1)
    })?;
    unreadable.map_or(Ok(()), Err)
}
