//! `rwdisk escape`.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::json;

use super::bars::Bars;
use super::output::{Format, Output, note, note_error, short};
use super::shared::{ProbabilityFlags, SideFlags, StoreFlags};
use crate::Interface;
use crate::api::Store;
use crate::error::{Error, Result, require};
use crate::input::SideFile;
use crate::jobs::escape::{Escape, Link, Matrix, Proximity};
use crate::sys::disk::Staged;

/// Bound the chance that a walk from some nodes reaches others before it comes back
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rwdisk escape graph.rwd --from ann --to bob --both
  rwdisk escape graph.rwd --pairs pairs.tsv --ignore-link --format csv
  rwdisk escape graph.rwd --groups departments.tsv
  rwdisk escape graph.rwd --all -o matrix.npy > rows.txt")]
#[command(group = clap::ArgGroup::new("question").required(true).args(["from", "pairs", "groups", "all"]))]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    side: SideFlags,
    #[command(flatten)]
    probabilities: ProbabilityFlags,
    /// The node or group where the walk starts
    #[arg(long, value_name = "NODE", num_args = 1.., requires = "to", allow_negative_numbers = true)]
    #[arg(help_heading = "Question")]
    from: Vec<String>,
    /// The node or group where it is to arrive
    #[arg(long, value_name = "NODE", num_args = 1.., allow_negative_numbers = true)]
    #[arg(conflicts_with_all = ["pairs", "groups", "all"], help_heading = "Question")]
    to: Vec<String>,
    /// Two nodes a line; each pair is answered as with --both
    #[arg(long, value_name = "FILE", help_heading = "Question")]
    pairs: Option<PathBuf>,
    /// A node and a label a line: the proximity from each label's group to each
    #[arg(long, value_name = "FILE", help_heading = "Question")]
    groups: Option<PathBuf>,
    /// From every node to every node, by one dense inverse
    #[arg(long, help_heading = "Question")]
    all: bool,
    /// Also the way back, a score for a link, and its likelier direction
    #[arg(long, conflicts_with_all = ["groups", "all"], help_heading = "Links")]
    both: bool,
    /// As --both, but score the link between the two neighbourhoods
    #[arg(long, conflicts_with_all = ["groups", "all"], help_heading = "Links")]
    expand: bool,
    /// Answer as if no arc joined the two nodes
    #[arg(long, conflicts_with_all = ["groups", "all"], help_heading = "Links")]
    ignore_link: bool,
    #[command(flatten)]
    walk: WalkFlags,
    /// With --all, write the matrix here as NumPy's .npy, and print the order of its rows
    #[arg(short, long, value_name = "FILE.npy", help_heading = "Output")]
    #[arg(conflicts_with_all = ["from", "pairs", "groups"])]
    output: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "output", help_heading = "Output")]
    force: bool,
    #[arg(long, value_enum, default_value_t, help_heading = "Output")]
    format: Format,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Walk")]
pub struct WalkFlags {
    /// The chance that the walk survives a step
    #[arg(
        long,
        value_name = "C",
        default_value_t = 0.99,
        allow_negative_numbers = true
    )]
    pub survival: f64,
    /// The share of each arc's weight that runs backward; 0.5 ignores direction
    #[arg(
        long,
        value_name = "B",
        default_value_t = 0.001,
        allow_negative_numbers = true
    )]
    pub symmetrize: f64,
    /// The share by which a proximity may be off
    #[arg(
        long,
        value_name = "SHARE",
        default_value_t = 0.01,
        allow_negative_numbers = true
    )]
    pub tolerance: f64,
}

impl Args {
    /// The question, as yet without its nodes.
    fn template(&self) -> Escape {
        Escape::default()
            .survival(self.walk.survival)
            .symmetrize(self.walk.symmetrize)
            .tolerance(self.walk.tolerance)
            .both_ways(self.both || self.pairs.is_some())
            .expand(self.expand)
            .ignore_link(self.ignore_link)
            .ignore_probabilities(self.probabilities.ignore_probabilities)
    }
}

pub fn run(mut args: Args) -> Result<()> {
    let escape = args.template();
    escape.check()?;
    if let Some(path) = &args.output {
        check_matrix_name(path)?;
    }
    let bars = Bars::start();
    let file = args
        .output
        .map(|path| args.store.stage(&path, args.force, []))
        .transpose()?;
    // Both ends are one list while the store opens, so that the memory of all their names counts.
    let start_count = args.from.len();
    let mut names = args.from;
    names.append(&mut args.to);
    args.to.shrink_to_fit();
    let mut store = args.store.open_beside(&bars, &mut names)?;
    let mut output = Output::new(args.format);
    let done = if let Some(path) = &args.pairs {
        answer_pairs(&mut store, path, &args.side, &escape, &mut output)
    } else if let Some(path) = &args.groups {
        let members = two_columns(&store, path, &args.side)?;
        store.attribute_graph(members, &escape, |arc| output.row(&arc))
    } else if args.all {
        let matrix = store.escape_all(&escape);
        bars.finish();
        print_matrix(&matrix?, file, &mut output)
    } else {
        let goals = names.split_off(start_count);
        let found = store.escape(&escape.between(names, goals))?;
        print_proximity(&found, &mut output)?;
        let faults = found.audit.page_faults;
        let seconds = short(found.audit.seconds);
        output.prose(format_args!("{faults} page faults, {seconds} s"))
    };
    output.finish().and(done)
}

fn check_matrix_name(path: &Path) -> Result<()> {
    let is_npy = path.extension().is_some_and(|ending| ending == "npy");
    require(is_npy, || {
        format!(
            "the matrix's name must end in .npy, and {} does not",
            path.display()
        )
    })
}

fn print_proximity(found: &Proximity, output: &mut Output) -> Result<()> {
    if output.format == Format::Json {
        output.row(found)
    } else {
        output.record(&ProximityRow::of(found))
    }
}

/// An answer as one row of a table.
#[derive(Serialize)]
struct ProximityRow<'a> {
    from: String,
    to: String,
    proximity: f64,
    lower: f64,
    upper: f64,
    certified: bool,
    #[serde(flatten)]
    link: &'a Option<Link>,
}

impl<'a> ProximityRow<'a> {
    fn of(found: &'a Proximity) -> Self {
        Self {
            from: found.from.join(", "),
            to: found.to.join(", "),
            proximity: found.proximity,
            lower: found.lower,
            upper: found.upper,
            certified: found.certified,
            link: &found.link,
        }
    }
}

/// The rows of a file that has two names a line.
fn two_columns(
    store: &Store,
    path: &Path,
    side: &SideFlags,
) -> Result<impl Iterator<Item = Result<NamePair>> + use<>> {
    let rows = SideFile::rows(path, side.context(store), 2..=2)?;
    Ok(rows.map(|row| row.map(|mut row| (row.fields.remove(0), row.fields.remove(0)))))
}

type NamePair = (String, String);

/// One line of `--pairs`, and what came of it.
struct PairOutcome {
    from: String,
    to: String,
    found: Result<Proximity>,
}

/// A pair with an unknown node is reported, and the rest go on.
fn answer_pairs(
    store: &mut Store,
    path: &Path,
    side: &SideFlags,
    escape: &Escape,
    output: &mut Output,
) -> Result<()> {
    let mut broken = Ok(());
    let mut unknown = 0;
    let work = |store: &mut Store, (from, to): NamePair| {
        let found = store.escape(&escape.clone().between([&from], [&to]));
        PairOutcome { from, to, found }
    };
    let pairs = two_columns(store, path, side)?;
    let pairs = pairs.map_while(|pair| pair.map_err(|error| broken = Err(error)).ok());
    let is_json = output.format == Format::Json;
    store.map(pairs, work, |PairOutcome { from, to, found }| match found {
        Ok(found) if is_json => output.row(&found),
        Ok(found) => output.row(&ProximityRow::of(&found)),
        Err(error @ Error::UnknownNode { .. }) => {
            unknown += 1;
            if is_json {
                let message = error.message(Interface::Command);
                return output.row(&json!({"from": [from], "to": [to], "error": message}));
            }
            note_error(&error);
            Ok(())
        }
        Err(error) => Err(error),
    })?;
    broken?;
    let message = format!("{unknown} of the pairs name a node that is not in the store");
    if unknown == 0 {
        Ok(())
    } else {
        Err(Error::input(&path.display().to_string(), None, message))
    }
}

/// Prints every entry, or writes them to `file` and prints the order of its rows.
fn print_matrix(matrix: &Matrix, file: Option<Staged>, output: &mut Output) -> Result<()> {
    #[derive(Serialize)]
    struct MatrixEntry<'a> {
        from: &'a str,
        to: &'a str,
        proximity: f64,
    }
    let names = matrix.names();
    let seconds = short(matrix.audit().seconds);
    note(format_args!(
        "all pairs of {} nodes in {seconds} s",
        names.len()
    ));
    if let Some(file) = file {
        matrix.publish(file)?;
        let mut rows = names.iter().enumerate();
        return rows.try_for_each(|(row, node)| output.row(&json!({"row": row, "node": node})));
    }
    for (from, row) in names.iter().zip(matrix.values().chunks(names.len())) {
        for (to, &proximity) in names.iter().zip(row) {
            output.row(&MatrixEntry {
                from,
                to,
                proximity,
            })?;
        }
    }
    Ok(())
}
