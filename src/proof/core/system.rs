//! Nearly every measure as one linear system: section 2 of `docs/certificate.md`.
//!
//! ```text
//! m_i·x_i − γ·Σ_j w_ij·x_j = b_i        score_i = scale · m_i^p · x_i
//! ```
//!
//! `w_ij` is the weight of i in j's list, and `m_i` is affine in i's weighted out-degree `d_i`.

use super::interval::Interval;
use super::rounding::{FIXED_ROUNDINGS, MOST_TERMS, degree_roundings, share};
use crate::error::{Error, Result, require};
use crate::query::{Measure, Query, Request};
use crate::store::{DegreeRange, Direction, NodeId, Reader};
use crate::sum::Sum;
use crate::witness::Subject;

/// Whether a measure is taken as it is defined, or with the seeds and the nodes changing places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueryDirection {
    /// Each node's score for the seeds' query.
    Forward,
    /// As `--reverse`: the seeds' score for each node's query.
    Reverse,
}

impl QueryDirection {
    pub fn of(query: &Query) -> Self {
        if query.reverse {
            Self::Reverse
        } else {
            Self::Forward
        }
    }
}

/// How the seeds make the right-hand side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Start {
    /// `b_q` is the seed's amount.
    Source,
    /// `x_q` is held at the seed's amount.
    Pinned,
    /// b is what the seeds would pass on if they had their amounts as values.
    Spread,
}

/// Why the system has a solution, which settles how residuals make one number Z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Norm {
    /// Each row has a surplus `σ = m − γ·d`, and `Z = max r/σ`.
    Max,
    /// Each column passes on at most the share ρ, held here, and `Z = Σ r / (1 − ρ)`. This is for
    /// walks that run forward on a directed graph.
    Sum(f64),
}

/// How a seed's weight makes its amount, which is `rate · weight · m^power`.
#[derive(Clone, Copy, Debug)]
pub struct SeedRule {
    pub rate: f64,
    pub power: f64,
    /// A further factor for a seed with no edge, on an undirected store.
    isolated: f64,
    /// Whether scores are divided by the share of the walks that such seeds do not restart.
    is_normalised: bool,
}

/// The matrix M, the right-hand side b, and the rule that turns x into scores.
#[derive(Clone, Debug)]
pub struct System {
    /// The lists along which a node passes its value on.
    pub direction: Direction,
    /// γ.
    pub damping: f64,
    /// `m = slope·d + offset`, or 1 where that is 0.
    pub slope: f64,
    pub offset: f64,
    /// At most `slope − γ`. It is never computed by that subtraction, which would lose a small α.
    pub surplus_slope: f64,
    /// ℓ: at most `1 − ρ`, and likewise found without cancellation.
    pub leak: f64,
    pub scale: f64,
    /// p, from 0 to 1.
    pub exponent: f64,
    pub norm: Norm,
    pub start: Start,
    /// The seeds in order, with their amounts. Empty if every node is one.
    pub seeds: Vec<(NodeId, f64)>,
    /// If every node is a seed, the weight of each.
    pub everywhere: Option<f64>,
    pub seed_rule: SeedRule,
    /// Whether a walk at a dead end starts again. Scores are then scaled so that they, with what
    /// sinks have stopped, sum to 1.
    pub restarts: bool,
    /// No degree is larger.
    pub largest_degree: f64,
    /// The most roundings that a degree has been through.
    pub degree_roundings: u64,
    /// The same for a weight. It is 0 unless the weights are computed, and not the stored ones.
    pub weight_roundings: u64,
    /// What the scores are, for a test to check them.
    pub subject: Subject,
}

impl System {
    /// The system of a measure, as yet without seeds.
    ///
    /// `tht`, reverse `php` and `dht`, and forward `roundtrip` from several seeds have no system.
    pub fn new(
        reader: &Reader,
        request: &Request,
        measure: Measure,
        direction: QueryDirection,
    ) -> Result<Self> {
        let reverse = direction == QueryDirection::Reverse;
        let query = request.query;
        let directed = reader.metadata().shape.directed;
        let alpha = query.alpha;
        let beta = query.beta;
        let degree_power = query.degree_power.unwrap_or(0.0);
        let is_inward = reverse || measure.is_hitting();
        let mut system = Self::walk(reader, alpha, is_inward);
        match measure {
            Measure::Ei => {}
            Measure::Ppr if reverse => system.seed_rule.power = 1.0,
            Measure::Ppr => {
                system.exponent = 1.0 - degree_power;
                system.restarts = directed;
            }
            Measure::Roundtrip if reverse => {
                system.exponent = 1.0 - beta;
                system.seed_rule.power = beta;
            }
            Measure::Roundtrip => {
                system.exponent = beta;
                system.seed_rule.power = 1.0 - beta;
            }
            Measure::Php => system.start = Start::Pinned,
            Measure::Dht => {
                system.start = Start::Pinned;
                system.scale = 1.0 / alpha;
            }
            Measure::Absorption => {
                system.damping = 1.0;
                system.offset = query.lambda;
                system.seed_rule.rate = query.lambda;
                system.surplus_slope = 0.0;
                system.leak = query.lambda / (query.lambda + system.largest_degree);
            }
            Measure::Katz => system.make_katz(request)?,
            Measure::UncertainWalk => {
                system.slope = 1.0 - alpha;
                system.offset = alpha;
                system.surplus_slope = 0.0;
                system.norm = Norm::Sum(1.0 - alpha);
                system.largest_degree = 1.0;
            }
            _ => return Err(Error::option(format!("{measure} is not a linear measure"))),
        }
        system.seed_rule.isolated = match measure {
            Measure::Ei => 0.0,
            Measure::Ppr if degree_power > 0.0 => 0.0,
            Measure::Roundtrip => 1.0 / Self::raise(alpha, beta),
            _ => 1.0,
        };
        system.seed_rule.is_normalised =
            !directed && !reverse && matches!(measure, Measure::Ei | Measure::Ppr);
        Ok(system)
    }

    /// The system of a walk that restarts with chance α, from which every measure's is made. An
    /// inward walk runs towards the seeds.
    fn walk(reader: &Reader, alpha: f64, is_inward: bool) -> Self {
        let directed = reader.metadata().shape.directed;
        let direction = if directed && is_inward {
            Direction::In
        } else {
            Direction::Out
        };
        let is_summed = directed && !is_inward;
        Self {
            direction,
            damping: 1.0 - alpha,
            slope: 1.0,
            offset: 0.0,
            surplus_slope: alpha,
            leak: alpha,
            degree_roundings: degree_roundings(reader.metadata()),
            weight_roundings: 0,
            scale: 1.0,
            exponent: 0.0,
            norm: if is_summed {
                Norm::Sum(1.0 - alpha)
            } else {
                Norm::Max
            },
            start: Start::Source,
            seeds: Vec::new(),
            everywhere: None,
            seed_rule: SeedRule {
                rate: alpha,
                power: 0.0,
                isolated: 1.0,
                is_normalised: false,
            },
            restarts: false,
            subject: Subject::Closeness,
            largest_degree: reader.metadata().largest_degree() * reader.layer_view().scale().high,
        }
    }

    /// Turns a walk's system into that of `katz`.
    fn make_katz(&mut self, request: &Request) -> Result<()> {
        self.damping = request.decay.factor;
        self.largest_degree = request.decay.largest_degree;
        self.slope = 0.0;
        self.offset = 1.0;
        self.start = Start::Spread;
        self.seed_rule.rate = 1.0;
        // The decay is rounded up before its product with a degree is subtracted from 1.
        let decay = self.damping * (1.0 + share(self.degree_roundings + 4));
        self.surplus_slope = -decay;
        self.leak = 1.0 - decay * self.largest_degree;
        if self.norm != Norm::Max {
            self.norm = Norm::Sum(decay * self.largest_degree);
        }
        require(self.leak > 0.0, || {
            "--decay is within rounding of 1 over the largest degree; lower it".into()
        })
    }

    /// Sets the seeds, whose weights sum to 1. Gives `None` if `degree` does.
    pub fn with_seeds(
        mut self,
        seeds: &[(NodeId, f64)],
        mut degree: impl FnMut(NodeId) -> Result<Option<f64>>,
    ) -> Result<Option<Self>> {
        // The share of the walks that no dead end restarts.
        let mut kept = Sum::default();
        self.seeds.reserve_exact(seeds.len());
        for &(seed, weight) in seeds {
            let Some(degree) = degree(seed)? else {
                return Ok(None);
            };
            kept.add(if degree == 0.0 {
                self.leak * weight
            } else {
                weight
            });
            self.seeds.push((seed, self.amount(weight, degree)));
        }
        if self.seed_rule.is_normalised {
            self.scale /= kept.total();
        }
        Ok(Some(self))
    }

    /// Makes each of these nodes an equal seed. `dead_ends` of them have no arc out.
    pub fn seed_everywhere(&mut self, nodes: u64, dead_ends: u64) {
        self.everywhere = Some(1.0 / nodes as f64);
        if self.seed_rule.is_normalised {
            self.scale *=
                nodes as f64 / ((nodes - dead_ends) as f64 + self.leak * dead_ends as f64);
        }
    }

    /// The amount of a seed of this weight and degree.
    #[inline]
    pub fn amount(&self, weight: f64, degree: f64) -> f64 {
        let SeedRule {
            rate,
            power,
            isolated,
            ..
        } = self.seed_rule;
        match self.start {
            Start::Pinned => 1.0,
            _ if degree == 0.0 => rate * weight * isolated,
            _ => rate * weight * Self::raise(self.diagonal(degree), power),
        }
    }

    /// A listed seed's amount, which under [`Start::Spread`] is its weight. If every node is a
    /// seed, it is the weight of each. Gives `None` for a node that is no seed.
    pub fn weight_of(&self, node: NodeId) -> Option<f64> {
        let listed = || {
            self.seeds
                .binary_search_by_key(&node, |&(seed, _)| seed)
                .ok()
        };
        self.everywhere
            .or_else(|| listed().map(|at| self.seeds[at].1))
    }

    /// The listed seeds among some consecutive nodes, with their amounts.
    pub fn seeds_among(&self, nodes: std::ops::Range<u32>) -> &[(NodeId, f64)] {
        let place = |node: u32| self.seeds.partition_point(|&(NodeId(seed), _)| seed < node);
        &self.seeds[place(nodes.start)..place(nodes.end)]
    }

    /// `powf`, but quick and exact for the two common exponents.
    #[inline]
    pub fn raise(base: f64, exponent: f64) -> f64 {
        match exponent {
            0.0 => 1.0,
            1.0 => base,
            _ => raise_slowly(base, exponent),
        }
    }

    /// m, the diagonal entry of a node of this degree.
    #[inline]
    pub fn diagonal(&self, degree: f64) -> f64 {
        let diagonal = self.slope * degree + self.offset;
        if diagonal > 0.0 { diagonal } else { 1.0 }
    }

    /// The least that σ can be.
    #[inline]
    pub fn surplus(&self, degree: DegreeRange) -> f64 {
        let rate = self.surplus_slope;
        let degree = if rate < 0.0 {
            degree.high.min(self.largest_degree)
        } else {
            degree.low
        };
        if degree == 0.0 && self.offset == 0.0 {
            1.0
        } else {
            self.offset + rate * degree
        }
    }

    /// Covers what every score has been through besides its solver's work.
    #[inline]
    pub fn fixed_share(&self) -> f64 {
        share(FIXED_ROUNDINGS + 3 * self.degree_roundings)
    }

    /// Covers the rounding of a norm of the residuals.
    #[inline]
    pub fn norm_margin(&self) -> f64 {
        1.0 + share(MOST_TERMS + self.degree_roundings)
    }

    /// The range of `1/N`, given bounds on N, the share of the walks that is not restarted.
    pub fn restart_factor(&self, mass: Interval) -> Interval {
        Interval {
            lower: 1.0 / mass.upper.min(1.0),
            upper: 1.0 / mass.lower.max(self.leak),
        }
    }

    /// The lists that are the rows of M: those along which a node receives.
    pub fn rows(&self) -> Direction {
        if self.norm == Norm::Max {
            Direction::Out
        } else {
            Direction::In
        }
    }

    /// What turns x into a score.
    #[inline]
    pub fn gain(&self, degree: f64) -> f64 {
        self.scale * Self::raise(self.diagonal(degree), self.exponent)
    }

    /// The range of the gain over a range of degrees, whose low end must be above 0.
    #[inline]
    pub fn gains(&self, degree: DegreeRange) -> Interval {
        Interval {
            lower: self.gain(degree.low),
            upper: self.gain(degree.high),
        }
    }

    /// What turns a node's own residual into score. It never grows with the degree.
    #[inline]
    pub fn own_gain(&self, degree: f64) -> f64 {
        self.gain(degree) / self.diagonal(degree)
    }

    /// What turns Z into the most score that a node can still get from the others.
    #[inline]
    pub fn reach(&self, degree: f64) -> f64 {
        match self.norm {
            Norm::Max => self.damping * degree * self.own_gain(degree),
            Norm::Sum(passed) => passed * self.own_gain(degree),
        }
    }

    /// What turns Z into the most by which a node of at most this degree can be in error.
    #[inline]
    pub fn ceiling(&self, degree: f64) -> f64 {
        match self.norm {
            Norm::Max => self.gain(degree),
            Norm::Sum(_) => self.scale,
        }
    }

    /// The system of Mᵀ, with no seeds. Its solution from one node says how much each residual
    /// is worth to that node.
    pub fn transposed(&self) -> Self {
        let (direction, norm) = match (self.direction, self.norm) {
            (Direction::In, _) => (Direction::Out, Norm::Sum(self.contraction())),
            (Direction::Out, Norm::Sum(_)) => (Direction::In, Norm::Max),
            symmetric => symmetric,
        };
        Self {
            direction,
            norm,
            seeds: Vec::new(),
            exponent: 0.0,
            restarts: false,
            ..*self
        }
    }

    /// Whether m is the degree, so that σ is α times it.
    #[inline]
    pub fn is_walk(&self) -> bool {
        self.slope == 1.0 && self.offset == 0.0
    }

    /// Whether M is symmetric, as it is on an undirected store.
    #[inline]
    pub fn is_symmetric(&self) -> bool {
        self.direction == Direction::Out && self.norm == Norm::Max
    }

    /// The share of its error that one step keeps at most.
    pub fn contraction(&self) -> f64 {
        match self.norm {
            Norm::Max if self.slope == 0.0 => -self.surplus_slope * self.largest_degree,
            Norm::Max => self.damping * self.largest_degree / self.diagonal(self.largest_degree),
            Norm::Sum(passed) => passed,
        }
    }
}

/// `powf`, kept out of line. Otherwise the compiler evaluates it even for the exponents 0 and 1.
#[inline(never)]
fn raise_slowly(base: f64, exponent: f64) -> f64 {
    std::hint::black_box(base).powf(exponent)
}
