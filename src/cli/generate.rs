//! `rwdisk generate`.

use std::io::{self, BufWriter, Write};

use super::output::stdout_error;
use crate::error::Result;
use crate::generate::{Generator, Model};

/// Stream a synthetic graph to standard output, as a plain edge list
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rwdisk generate communities --nodes 100000 --edges 1000000 \
                        | rwdisk build - -o test.rwd"
)]
pub struct Args {
    /// The kind of graph
    model: Model,
    /// How many nodes, as in 5000000, 5e6 or 5M
    #[arg(long, value_name = "N", value_parser = count)]
    nodes: u64,
    /// How many edges
    #[arg(long, value_name = "M", value_parser = count)]
    edges: u64,
    /// The same seed gives the same graph
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// For communities, the share of a node's edges that leave its group [default: 0.1]
    #[arg(long, value_name = "SHARE")]
    mixing: Option<f64>,
    /// For communities, print each node and its planted group instead of the edges
    #[arg(long)]
    groups: bool,
}

pub fn run(args: Args) -> Result<()> {
    let mut generator = Generator::new(args.model, args.nodes, args.edges).seed(args.seed);
    if let Some(mixing) = args.mixing {
        generator = generator.mixing(mixing);
    }
    if !args.groups {
        return generator.write(io::stdout().lock());
    }
    let mut out = BufWriter::new(io::stdout().lock());
    let written = generator
        .groups()?
        .try_for_each(|(node, group)| writeln!(out, "{node} {group}"));
    written.and_then(|()| out.flush()).map_err(stdout_error)
}

/// A count. Unlike a size in bytes, its `K`, `M` and `G` are powers of 1000.
fn count(text: &str) -> Result<u64, &'static str> {
    let plain = text.to_uppercase().replace('_', "");
    let plain = plain
        .replace('K', "E3")
        .replace('M', "E6")
        .replace('G', "E9");
    let is_whole = |number: &f64| number.fract() == 0.0 && (0.0..9e15).contains(number);
    let number = plain.parse().ok().filter(is_whole);
    number
        .map(|number| number as u64)
        .ok_or("expected a whole number, such as 5000000 or 5M")
}
