//! `rwdisk query`.

mod flags;
mod print;
mod seeds;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::path::PathBuf;

use self::flags::QueryFlags;
pub(super) use self::flags::{LimitFlags, MeasureFlags, named};
use self::print::Printer;
pub(super) use self::seeds::{SeedFlags, read_batch, read_names};
use super::bars::Bars;
use super::output::Format;
use super::shared::{SideFlags, StoreFlags};
use crate::api::Store;
use crate::error::{Error, Result};
use crate::jobs::draw::Drawing;
use crate::query::Query;

/// Find the nodes closest to some seeds, with bounds that prove it
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(group = clap::ArgGroup::new("start").required(true).args(["nodes", "seeds", "uniform", "batch", "all"]))]
#[command(after_help = "Examples:
  rwdisk query graph.rwd ann
  rwdisk query graph.rwd ann bob --weights 3,1 --measure ppr -k 5 --exclude-neighbors
  rwdisk query graph.rwd --seeds weights.tsv --measure ppr --alpha 0.5 --only-prefix doc:
  rwdisk query graph.rwd --batch users.txt --format json")]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    side: SideFlags,
    #[command(flatten)]
    start: SeedFlags,
    /// Ask once for each node in this file, one a line; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with = "weights")]
    batch: Option<PathBuf>,
    /// Ask once for every node
    #[arg(long, conflicts_with = "weights")]
    all: bool,
    /// Draw the seeds, the results and the paths between them, as .svg or .dot
    #[arg(long, value_name = "FILE", conflicts_with_all = ["batch", "all", "seeds", "uniform"])]
    draw: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "draw")]
    force: bool,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    query: QueryFlags,
}

pub fn run(mut args: Args) -> Result<()> {
    let mut query = args.start.weigh(args.query.template());
    query.check_ranges()?;
    let bars = Bars::start();
    let stage = |path: &PathBuf| -> Result<_> {
        Ok((Drawing::renderer(path)?, args.store.stage(path, args.force, args.query.files())?))
    };
    let picture = args.draw.as_ref().map(stage).transpose()?;
    let mut store = args.store.open_beside(&bars, &mut args.start.nodes)?;
    args.query.complete(&mut query, &mut store, &args.side)?;
    let mut printer = Printer::new(args.format, &args.store.store);
    let outcome = if let Some(path) = &args.batch {
        let names = read_batch(&store, path, &args.side)?;
        batch(&mut store, &query, names, None, &mut printer)
    } else if args.all {
        let (nodes, names) = (store.metadata().shape.nodes, store.names());
        batch(&mut store, &query, names, Some(nodes.into()), &mut printer)
    } else {
        let query = args.start.seed(query, &mut store, &args.side)?;
        let answer = store.answer(query)?;
        let drawn = picture
            .map_or(Ok(()), |(render, file)| file.publish_with(render(&store.draw(&answer)?)));
        drop(store);
        printer.answer(&answer).and(drawn)
    };
    bars.finish();
    printer.finish()?;
    outcome
}

/// An unknown node is reported in its place, and fails the command once the rest are done.
fn batch(
    store: &mut Store,
    template: &Query,
    names: impl Iterator<Item = Result<String>>,
    total: Option<u64>,
    printer: &mut Printer,
) -> Result<()> {
    let progress = store.progress().clone();
    if !printer.is_on_terminal() {
        progress.stage("Querying", total);
    }
    let (mut broken, asking) = (None, RefCell::new(VecDeque::new()));
    let names = names.map_while(|name| name.map_err(|error| broken = Some(error)).ok());
    let queries = names.map(|name| {
        asking.borrow_mut().push_back(name.clone());
        template.clone().seeds([name])
    });
    let (mut asked, mut unknown) = (0u64, 0u64);
    store.query_many(queries, |outcome| {
        let seed = asking.borrow_mut().pop_front();
        asked += 1;
        match outcome {
            Ok(answer) => printer.answer(&answer)?,
            Err(error @ Error::UnknownNode { .. }) => {
                unknown += 1;
                printer.failure(seed.as_slice(), &error)?;
            }
            Err(error) => return Err(error),
        }
        progress.advance(1)
    })?;
    broken.map_or(Ok(()), Err)?;
    match unknown {
        0 => Ok(()),
        _ => {
            Err(Error::input("the batch", None, format!("{unknown} of {asked} nodes are unknown")))
        }
    }
}
