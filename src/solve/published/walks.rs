//! The simulation baseline: a few short walks from the seeds.
//!
//! `ppr(j) = α Σ cᵗ · P(Xₜ = j)`, so each walk gives `α·cᵗ` to the node that it is on after t steps,
//! and a node's estimate is its mean over the walks. The 95% interval is Wilson's, scaled by the
//! observed dispersion, and its upper end takes in the share `cᴸ⁺¹` that lies past the last step.
//!
//! Memory: one tally for each node met.

use foldhash::HashMap;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::error::{Error, Result};
use crate::proof::{Bounded, Ranking};
use crate::query::{Measure, Request};
use crate::solve::{Engine, Found, Outcome};
use crate::store::{Direction, Lens, List, NodeId, PageId, Reader};

/// A tally in a table that is growing, and its place in the final ranking.
const BYTES_A_NODE: usize = 256;
const Z_95: f64 = 1.96;

/// What the walks gave one node.
#[derive(Default)]
struct Tally {
    degree: f64,
    sum: f64,
    /// The sum of the squares of what each walk gave.
    squares: f64,
}

impl Tally {
    /// The means μ that lie within 1.96 deviations of the sample's, if a walk's variance is φ·μ.
    /// A node that was met once says little of φ, so one imagined walk of ½ steadies it.
    fn interval(&self, walks: f64) -> (f64, f64) {
        let dispersion = (self.squares + 0.25) / (self.sum + 0.5);
        let shift = Z_95 * Z_95 * dispersion / 2.0;
        let high = self.sum + shift + (shift * (2.0 * self.sum + shift)).sqrt();
        (self.sum * self.sum / high / walks, high / walks)
    }
}

struct Simulation<'a> {
    request: &'a Request<'a>,
    random: Pcg64Mcg,
    /// Each seed, with the running sum of the weights with which walks start.
    starts: Vec<(NodeId, f64)>,
    tallies: HashMap<NodeId, Tally>,
    walks: u32,
}

pub fn search(engine: &mut Engine, request: &Request) -> Result<Outcome> {
    let query = request.query;
    // ppr(i→q) = d_q · ppr(q→i) / d_i, so the reverse walk starts in proportion to degree.
    let is_reversed = query.reverse && request.measure == Measure::Ppr;
    let mut starts = Vec::new();
    let mut mass = 0.0;
    for &(seed, weight) in &request.seeds {
        if is_reversed && !engine.reader.affords(Direction::Out, seed)? {
            return Ok(outcome(Vec::new()));
        }
        mass += weight * if is_reversed { engine.reader.degree(seed)?.weight } else { 1.0 };
        starts.push((seed, mass));
    }
    let random = Pcg64Mcg::seed_from_u64(query.seed);
    let mut simulation =
        Simulation { request, random, starts, tallies: HashMap::default(), walks: 0 };
    let per_degree = is_reversed || request.measure == Measure::Ei;

    let mut path = Vec::new();
    while simulation.walks < query.walks && simulation.walk(&mut engine.reader, &mut path)? {
        engine.budget.progress.check()?;
        if (simulation.tallies.len() + path.len()) * BYTES_A_NODE > engine.budget.state {
            let advice = "the walks meet too many nodes; raise --memory, or lower --walks";
            return Err(Error::Limit(advice.into()));
        }
        simulation.count(&mut path);
        engine.reader.counts().nodes_visited = simulation.tallies.len() as u64;
        if engine.trace.is_some() && simulation.walks.is_multiple_of(query.walks.div_ceil(50)) {
            let mut ranking = Ranking::empty(request.goal, f64::NAN);
            let bounded = |at: Found| Bounded { node: at.node, lower: at.lower, upper: at.upper };
            ranking.results = simulation.best(mass, per_degree).into_iter().map(bounded).collect();
            ranking.others = simulation.rest(&ranking.results, mass, per_degree);
            engine.record(&ranking);
        }
    }
    Ok(outcome(simulation.best(mass, per_degree)))
}

fn outcome(results: Vec<Found>) -> Outcome {
    Outcome { results, rest_bound: f64::NAN, sampled: true, ..Outcome::default() }
}

/// One step of a walk: the node, its degree and its share.
type Step = (NodeId, f64, f64);

impl Simulation<'_> {
    fn start(&mut self) -> NodeId {
        let last = self.starts.len() - 1;
        let point = self.random.random::<f64>() * self.starts[last].1;
        self.starts[self.starts.partition_point(|start| start.1 <= point).min(last)].0
    }

    /// Takes one walk. Returns `false` if the fault limit cut it short: then it does not count.
    fn walk(&mut self, reader: &mut Reader, path: &mut Vec<Step>) -> Result<bool> {
        let query = self.request.query;
        let mut node = self.start();
        let mut share = query.alpha;
        path.clear();
        for step in 0..=query.walk_length {
            if !reader.affords(Direction::Out, node)? {
                return Ok(false);
            }
            let degree = reader.degree(node)?;
            if self.request.is_sink(node, degree.neighbours) {
                break;
            }
            path.push((node, degree.weight, share));
            share *= 1.0 - query.alpha;
            if step < query.walk_length {
                let point = self.random.random::<f64>();
                node =
                    neighbour(reader, node, degree.weight, point)?.unwrap_or_else(|| self.start());
            }
        }
        Ok(true)
    }

    fn count(&mut self, path: &mut [Step]) {
        self.walks += 1;
        path.sort_by_key(|step| step.0);
        for visits in path.chunk_by(|a, b| a.0 == b.0) {
            let given: f64 = visits.iter().map(|step| step.2).sum();
            let tally = self.tallies.entry(visits[0].0).or_default();
            tally.degree = visits[0].1;
            tally.sum += given;
            tally.squares += given * given;
        }
    }

    /// The estimate for each eligible node that was met.
    fn estimates(&self, mass: f64, per_degree: bool) -> impl Iterator<Item = Found> {
        let query = self.request.query;
        let walks = f64::from(self.walks);
        let tail = (1.0 - query.alpha).powf(f64::from(query.walk_length) + 1.0);
        let eligible = self.tallies.iter().filter(|(node, _)| self.request.filter.allows(**node));
        eligible.filter(move |(_, tally)| tally.degree > 0.0 || !per_degree).map(
            move |(&node, tally)| {
                let scale = if per_degree { mass / tally.degree } else { mass };
                let mean = tally.sum / walks;
                let (low, high) = tally.interval(walks);
                let upper = scale * (high + tail).min(1.0).max(mean);
                Found { node, score: scale * mean, lower: scale * low.min(mean), upper }
            },
        )
    }

    fn best(&self, mass: f64, per_degree: bool) -> Vec<Found> {
        let mut found: Vec<Found> = self.estimates(mass, per_degree).collect();
        found.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(a.node.cmp(&b.node)));
        found.truncate(self.request.goal.k);
        found
    }

    /// The highest interval among the nodes that were met and are not in `best`.
    fn rest(&self, best: &[Bounded], mass: f64, per_degree: bool) -> f64 {
        let kept: foldhash::HashSet<NodeId> = best.iter().map(|at| at.node).collect();
        let left = self.estimates(mass, per_degree).filter(|at| !kept.contains(&at.node));
        left.map(|at| at.upper).fold(0.0, f64::max)
    }
}

/// The neighbour that lies at `point`, from 0 to 1, of a node's weight. Of a hub's pages this reads
/// the last and, as a rule, the one that holds the arc.
fn neighbour(reader: &mut Reader, node: NodeId, degree: f64, point: f64) -> Result<Option<NodeId>> {
    let pages = reader.pages_of(Direction::Out, node)?;
    let mut left = point * degree;
    let mut piece = 0;
    // Pieces record the weight before them as stored, which a mixture of layers changes.
    if pages.count > 1 && !matches!(reader.lens(), Lens::Mixture(_)) {
        piece = (point * f64::from(pages.count - 1)) as u32;
        loop {
            let page = reader.page_with(Direction::Out, PageId(pages.first + piece), node)?;
            let before = page.piece().unwrap_or_default().weight_before;
            if before <= left || piece == 0 {
                left -= before;
                break;
            }
            piece -= 1;
        }
    }
    reader.counts().edges_visited += 1;
    let mut chosen = None;
    for page in pages.pages().skip(piece as usize) {
        let list = reader.page_with(Direction::Out, page, node)?.list(node);
        chosen = arc_at(list, left).or(chosen);
        left -= list.total();
        if left < 0.0 {
            break;
        }
    }
    Ok(chosen)
}

/// The arc at which the weights add up past `weight`, or the last.
fn arc_at(list: List, mut weight: f64) -> Option<NodeId> {
    let arc = match list.weights() {
        [] => Some(weight as usize),
        weights => weights.iter().position(|arc| {
            weight -= arc;
            weight < 0.0
        }),
    };
    arc.and_then(|arc| list.targets().get(arc)).or(list.targets().last()).copied()
}
