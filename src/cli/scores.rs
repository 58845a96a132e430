//! `rwdisk scores`.

use std::path::PathBuf;

use super::bars::Bars;
use super::output::{Format, Output};
use super::query::{LimitFlags, MeasureFlags, SeedFlags, read_names};
use super::shared::{SideFlags, StoreFlags};
use crate::error::Result;
use crate::query::{Query, Scored};

/// Give every node's score from some seeds, or those of named nodes, to a stated error
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(group = clap::ArgGroup::new("start").required(true).args(["nodes", "seeds", "uniform"]))]
#[command(after_help = "Examples:
  rwdisk scores graph.rwd --uniform --measure ppr --format csv
  rwdisk scores graph.rwd ann --of candidates.txt --error 1e-9")]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    side: SideFlags,
    #[command(flatten)]
    start: SeedFlags,
    /// Score only the nodes in this file, one a line, in its order
    #[arg(long, value_name = "FILE")]
    of: Option<PathBuf>,
    /// Score only nodes whose names start so; may be repeated
    #[arg(long, value_name = "TEXT")]
    only_prefix: Vec<String>,
    /// The greatest width of an interval
    #[arg(long, default_value_t = 1e-6)]
    error: f64,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    measure: MeasureFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

pub fn run(mut args: Args) -> Result<()> {
    let query = args.limits.apply(args.measure.apply(Query::default()));
    let query = args.start.weigh(query.only_prefix(args.only_prefix));
    query.check_ranges()?;
    let bars = Bars::start();
    let mut store = args.store.open_beside(&bars, &mut args.start.nodes)?;
    query.check(&store.metadata().shape)?;
    let query = args.start.seed(query, &mut store, &args.side)?;
    let mut output = Output::new(args.format);
    if let Some(path) = &args.of {
        let names = read_names(&store, path, &args.side)?;
        let names = names.filter(|name| name.as_ref().map_or(true, |name| query.allows_name(name)));
        let list = store.read_list(names)?;
        let found = store.scores(&query, &list, args.error)?;
        for (at, node) in list.names().enumerate() {
            let (score, lower, upper) = (found.values[at], found.lower[at], found.upper[at]);
            output.row(&Scored { node: node?, score, lower, upper })?;
        }
    } else {
        store.scan_scores(&query, args.error, |scored| output.row(&scored))?;
    }
    bars.finish();
    output.finish()
}
