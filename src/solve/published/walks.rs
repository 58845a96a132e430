//! The simulation baseline: a few short walks from the seeds.
//!
//! `ppr(j) = α Σ cᵗ · P(Xₜ = j)`, so each walk gives `α·cᵗ` to the node that it is on after t steps,
//! and a node's estimate is its mean over the walks. The 95% interval is Wilson's, scaled by the
//! observed dispersion, and its upper end takes in the share `cᴸ⁺¹` that lies past the last step.
//!
//! Memory: two sums and a degree for each node met.

use foldhash::HashMap;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::error::{Error, Result};
use crate::proof::{Bounded, Interval, Ranking};
use crate::query::{Measure, Request};
use crate::solve::{Engine, Found, Outcome};
use crate::store::{Direction, LayerView, List, NodeId, PageId, Reader};

/// A node's sums in a table that is growing, and its place in the final ranking.
const BYTES_A_NODE: usize = 256;
const Z_95: f64 = 1.96;
/// A trace has about this many rounds.
const TRACED_ROUNDS: u32 = 50;

/// What the walks gave one node.
#[derive(Default)]
struct VisitSums {
    degree: f64,
    sum: f64,
    /// The sum of the squares of what each walk gave.
    squares: f64,
}

impl VisitSums {
    /// The means μ that lie within 1.96 deviations of the sample's, if a walk's variance is φ·μ.
    /// A node that was met once says little of φ, so one imagined walk of ½ steadies it.
    fn interval(&self, walks: f64) -> Interval {
        let dispersion = (self.squares + 0.25) / (self.sum + 0.5);
        let shift = Z_95 * Z_95 * dispersion / 2.0;
        let high = self.sum + shift + (shift * (2.0 * self.sum + shift)).sqrt();
        Interval {
            lower: self.sum * self.sum / high / walks,
            upper: high / walks,
        }
    }
}

struct Simulation<'a> {
    request: &'a Request<'a>,
    random: Pcg64Mcg,
    /// Each seed, with the running sum of the weights with which walks start.
    starts: Vec<(NodeId, f64)>,
    visits_of: HashMap<NodeId, VisitSums>,
    walks: u32,
    /// The weights of all starts, by which each mean is multiplied.
    mass: f64,
    /// Whether each mean is also divided by its node's degree.
    per_degree: bool,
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
        mass += weight
            * if is_reversed {
                engine.reader.degree(seed)?.weight
            } else {
                1.0
            };
        starts.push((seed, mass));
    }
    let mut simulation = Simulation {
        request,
        random: Pcg64Mcg::seed_from_u64(query.seed),
        starts,
        visits_of: HashMap::default(),
        walks: 0,
        mass,
        per_degree: is_reversed || request.measure == Measure::Ei,
    };

    let mut path = Vec::new();
    while simulation.walks < query.walks && simulation.walk(&mut engine.reader, &mut path)? {
        engine.budget.progress.check()?;
        if (simulation.visits_of.len() + path.len()) * BYTES_A_NODE > engine.budget.state {
            let advice = "the walks meet too many nodes; raise --memory, or lower --walks";
            return Err(Error::Limit(advice.into()));
        }
        simulation.count(&mut path);
        engine.reader.counts().nodes_visited = simulation.visits_of.len() as u64;
        let walks_a_round = query.walks.div_ceil(TRACED_ROUNDS);
        if engine.trace.is_some() && simulation.walks.is_multiple_of(walks_a_round) {
            engine.record(&simulation.ranking());
        }
    }
    Ok(outcome(simulation.best()))
}

fn outcome(results: Vec<Found>) -> Outcome {
    Outcome {
        results,
        rest_bound: f64::NAN,
        sampled: true,
        ..Outcome::default()
    }
}

struct SimulatedStep {
    node: NodeId,
    degree: f64,
    /// `α·cᵗ`, which the walk gives to the node.
    share: f64,
}

impl Simulation<'_> {
    /// Draws a seed, by its weight.
    fn start(&mut self) -> NodeId {
        let last = self.starts.len() - 1;
        let (_, total) = self.starts[last];
        let point = self.random.random::<f64>() * total;
        let chosen = self.starts.partition_point(|&(_, so_far)| so_far <= point);
        let (seed, _) = self.starts[chosen.min(last)];
        seed
    }

    /// Takes one walk. Returns `false` if the fault limit cut it short: then it does not count.
    fn walk(&mut self, reader: &mut Reader, path: &mut Vec<SimulatedStep>) -> Result<bool> {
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
            path.push(SimulatedStep {
                node,
                degree: degree.weight,
                share,
            });
            share *= 1.0 - query.alpha;
            if step < query.walk_length {
                let point = self.random.random::<f64>();
                node =
                    neighbour(reader, node, degree.weight, point)?.unwrap_or_else(|| self.start());
            }
        }
        Ok(true)
    }

    /// Adds what one walk has given to each node.
    fn count(&mut self, path: &mut [SimulatedStep]) {
        self.walks += 1;
        path.sort_by_key(|step| step.node);
        for visits in path.chunk_by(|a, b| a.node == b.node) {
            let given: f64 = visits.iter().map(|step| step.share).sum();
            let sums = self.visits_of.entry(visits[0].node).or_default();
            sums.degree = visits[0].degree;
            sums.sum += given;
            sums.squares += given * given;
        }
    }

    /// The estimate for each eligible node that was met.
    fn estimates(&self) -> impl Iterator<Item = Found> {
        let query = self.request.query;
        let walks = f64::from(self.walks);
        let tail = (1.0 - query.alpha).powf(f64::from(query.walk_length) + 1.0);
        let eligible = self.visits_of.iter().filter(|&(&node, sums)| {
            self.request.filter.allows(node) && (sums.degree > 0.0 || !self.per_degree)
        });
        eligible.map(move |(&node, sums)| {
            let scale = if self.per_degree {
                self.mass / sums.degree
            } else {
                self.mass
            };
            let mean = sums.sum / walks;
            let interval = sums.interval(walks);
            let lower = scale * interval.lower.min(mean);
            let upper = scale * (interval.upper + tail).min(1.0).max(mean);
            Found {
                node,
                score: scale * mean,
                lower,
                upper,
            }
        })
    }

    fn best(&self) -> Vec<Found> {
        let mut found: Vec<Found> = self.estimates().collect();
        found.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(a.node.cmp(&b.node)));
        found.truncate(self.request.goal.k);
        found
    }

    /// The estimates so far, for a trace.
    fn ranking(&self) -> Ranking {
        let mut ranking = Ranking::empty(self.request.goal, f64::NAN);
        let bounded = |at: Found| Bounded {
            node: at.node,
            lower: at.lower,
            upper: at.upper,
        };
        ranking.results = self.best().into_iter().map(bounded).collect();
        ranking.others = self.rest(&ranking.results);
        ranking
    }

    /// The highest interval among the nodes that were met and are not in `best`.
    fn rest(&self, best: &[Bounded]) -> f64 {
        let kept: foldhash::HashSet<NodeId> = best.iter().map(|at| at.node).collect();
        let left = self.estimates().filter(|at| !kept.contains(&at.node));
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
    if pages.count > 1 && !matches!(reader.layer_view(), LayerView::Mixture(_)) {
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
    arc.and_then(|arc| list.targets().get(arc))
        .or(list.targets().last())
        .copied()
}
