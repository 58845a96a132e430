//! The search of Bogdanov and Singh, "Accurate and Scalable Nearest Neighbors in Large Networks
//! Based on Effective Importance".
//!
//! Mass is pushed among the known nodes K until little is left there. The fringe F, their other
//! neighbours, keeps what it gets, so the estimate x̂ is the paper's lower bound. With the residual
//! r and `ε = max r / (α·d)`, the upper bound is `x̂ + ε` on K and F, and `(1 − α)·ε` on the unseen
//! nodes. The k fringe nodes that hold most for their degree then join K.
//!
//! The paper's lazy push converges to the same vectors as the plain one used here. Each value is
//! kept twice, rounded down and rounded up (section 15 of `docs/certificate.md`).
//!
//! Memory: a member and a residual for each node of K and F.

use super::region::{Place, Region, Step, afford, visit};
use super::rounds::Search;
use crate::proof::core::rounding::LEAST;
use crate::proof::measures::published;
use crate::proof::measures::published::{one_step_beyond, score, walk_error};
use crate::proof::{Interval, Ranking, System};
use crate::store::{DegreeRange, Direction, Reader};

/// Residuals in K count as settled below this share of the fringe's largest.
const SETTLED: f64 = 0.05;

#[derive(Clone, Copy)]
struct Pending {
    residual: Interval,
    /// The least that the degree can be. A member holds the most.
    least_degree: f64,
}

/// The region is K and F together, and its boundary is F. A sink keeps its slot, with no degree.
pub struct EiPush<'r> {
    region: Region<'r>,
    system: &'r System,
    pending: Vec<Pending>,
    known: usize,
    /// Whether every seed has been pushed, so that F holds all K's neighbours.
    has_begun: bool,
    /// The largest `r / d` in K and in F.
    largest: [f64; 2],
}

impl<'r> EiPush<'r> {
    /// `region` holds the seeds.
    pub fn new(mut region: Region<'r>) -> Self {
        let system = region.problem.system;
        let mut pending = Vec::new();
        for (seed, &(_, source)) in region.members.iter_mut().zip(&system.seeds) {
            seed.is_boundary = false;
            seed.upper = 0.0;
            let residual = Interval { lower: source, upper: source.max(LEAST) };
            pending.push(Pending { residual, least_degree: system.diagonal(seed.degree) });
        }
        let known = pending.len();
        let largest = [0.0; 2];
        let mut search = Self { region, system, pending, known, has_begun: false, largest };
        search.measure();
        search
    }

    fn density(&self, slot: usize) -> f64 {
        let Pending { residual: Interval { upper: most, .. }, least_degree } = self.pending[slot];
        // It must not underflow, since a fringe that holds nothing is taken to be empty.
        if most > 0.0 { LEAST.max(most / least_degree) } else { 0.0 }
    }

    fn measure(&mut self) {
        let mut largest = [0.0; 2];
        for (slot, member) in self.region.members.iter().enumerate() {
            let side = &mut largest[usize::from(member.is_boundary)];
            *side = self.density(slot).max(*side);
        }
        self.largest = largest;
    }

    fn push(&mut self, reader: &mut Reader, slot: usize) -> Step {
        let member = self.region.members[slot];
        afford(reader, member.node)?;
        // A node's first push may meet any number of new nodes, and must not stop halfway.
        if member.upper == 0.0 {
            self.region.reserve(reader.degree(member.node)?.neighbours as usize)?;
        }
        let Self { region, pending, .. } = self;
        let last = reader.page_of(Direction::Out, member.node)?;
        let lists = reader.page_with(Direction::Out, last, member.node)?;
        let arcs =
            lists.piece().map_or(lists.list(member.node).targets().len() as u64, |_| u64::MAX);
        let step = published::OutwardPush::new(
            region.problem,
            pending[slot].residual,
            member.degree,
            arcs,
        );
        let met = pending.len();
        let mut is_begun = false;
        visit(reader, member.node, |list| {
            if !std::mem::replace(&mut is_begun, true) {
                pending[slot].residual = Interval::ZERO;
                let pushed = &mut region.members[slot];
                let bounds = step.added_to(member.bounds());
                pushed.lower = bounds.lower;
                pushed.upper = bounds.upper;
            }
            for (arc, (target, weight)) in list.arcs().enumerate() {
                let at = match region.place(target) {
                    Place::Inside(at) => at,
                    Place::Outside if region.leaves(list, arc) => {
                        let DegreeRange { low, high } = list.degree_at(arc);
                        pending.push(Pending {
                            residual: Interval::ZERO,
                            least_degree: low.max(weight),
                        });
                        region.insert(target, high, 0.0)
                    }
                    _ => continue,
                };
                pending[at].residual = step.delivered_to(pending[at].residual, weight);
            }
        })?;
        reader.counts().nodes_visited += (pending.len() - met) as u64;
        Ok(())
    }

    fn sweep(&mut self, reader: &mut Reader) -> Step {
        let largest = if self.has_begun { self.largest[0].max(self.largest[1]) } else { 0.0 };
        let threshold = SETTLED * largest;
        let order = self.region.begin_sweep();
        for slot in order.iter().map(|&slot| slot as usize) {
            if !self.region.members[slot].is_boundary && self.density(slot) > threshold {
                self.push(reader, slot)?;
            }
        }
        self.region.end_sweep(order);
        self.has_begun = true;
        Ok(())
    }

    /// Moves a fringe node into K, or finds that it is a sink.
    fn promote(&mut self, reader: &mut Reader, slot: usize) -> Step {
        let degree = self.region.degree(reader, self.region.members[slot].node)?;
        self.region.members[slot].degree = degree.unwrap_or(0.0);
        if let Some(degree) = degree {
            self.pending[slot].least_degree = degree;
            // Pushing at once, while its page is held, also puts all its neighbours on the fringe.
            self.push(reader, slot)?;
        } else {
            self.pending[slot].residual = Interval::ZERO;
        }
        self.region.members[slot].is_boundary = false;
        self.known += 1;
        Ok(())
    }
}

impl Search for EiPush<'_> {
    fn region(&self) -> &Region<'_> {
        &self.region
    }

    fn tighten(&mut self, reader: &mut Reader) -> Step<bool> {
        let swept = self.sweep(reader);
        self.measure();
        swept?;
        let [known, fringe] = self.largest;
        Ok(known > (SETTLED * fringe).max(LEAST.sqrt()))
    }

    fn rank(&self, reader: &Reader) -> Ranking {
        let system = self.system;
        let [known, fringe] = self.largest;
        let error = walk_error(system, known.max(fringe));
        // Once K has no fringe, every node that a walk reaches has been seen.
        let unseen =
            if self.has_begun && fringe == 0.0 { 0.0 } else { one_step_beyond(system, error) };
        let unseen =
            score(system, self.region.unseen_degree(reader), Interval::up_to(unseen)).upper;
        self.region.rank(unseen, |slot, member| {
            let is_sink = member.degree == 0.0 && slot >= system.seeds.len();
            let upper = if is_sink { 0.0 } else { member.upper + error };
            score(system, member.degree, Interval { lower: member.lower, upper })
        })
    }

    fn grow(&mut self, reader: &mut Reader) -> Step<bool> {
        let mut fringe = self.region.boundary(|slot, _| self.density(slot));
        // The first step takes in all the seeds' neighbours.
        if self.known > self.system.seeds.len() {
            fringe.truncate(
                self.region.growth(reader, self.known).max(self.region.problem.request.goal.k),
            );
        }
        fringe.sort_unstable_by_key(|&slot| self.region.members[slot as usize].node);
        let grown = fringe.iter().try_for_each(|&slot| self.promote(reader, slot as usize));
        self.measure();
        grown.map(|()| !fringe.is_empty())
    }
}
