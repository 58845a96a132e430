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

use super::region::{Haltable, Membership, Region, afford, visit};
use super::rounds::RegionSearch;
use crate::proof::core::rounding::LEAST;
use crate::proof::measures::published;
use crate::proof::measures::published::{one_step_beyond, score, walk_error};
use crate::proof::{Interval, Ranking, System};
use crate::store::{DegreeRange, Direction, Reader};

/// Residuals in K count as settled below this share of the fringe's largest.
const SETTLED: f64 = 0.05;

#[derive(Clone, Copy)]
struct PendingMass {
    residual: Interval,
    /// The least that the degree can be. A member holds the most.
    least_degree: f64,
}

/// The largest `r / d` in K and in F.
#[derive(Clone, Copy, Default)]
struct LargestDensity {
    known: f64,
    fringe: f64,
}

/// The region is K and F together, and its boundary is F. A sink keeps its slot, with no degree.
pub struct EiPush<'r> {
    region: Region<'r>,
    system: &'r System,
    pending: Vec<PendingMass>,
    /// The size of K.
    known: usize,
    /// Whether every seed has been pushed, so that F holds all K's neighbours.
    has_begun: bool,
    largest: LargestDensity,
}

impl<'r> EiPush<'r> {
    /// `region` holds the seeds.
    pub fn new(mut region: Region<'r>) -> Self {
        let system = region.problem.system;
        let mut pending = Vec::new();
        for (seed, &(_, source)) in region.members.iter_mut().zip(&system.seeds) {
            seed.is_boundary = false;
            seed.upper = 0.0;
            let residual = Interval {
                lower: source,
                upper: source.max(LEAST),
            };
            pending.push(PendingMass {
                residual,
                least_degree: system.diagonal(seed.degree),
            });
        }
        let known = pending.len();
        let largest = LargestDensity::default();
        let mut search = Self {
            region,
            system,
            pending,
            known,
            has_begun: false,
            largest,
        };
        search.find_largest();
        search
    }

    /// An upper bound on a node's `r / d`.
    fn density(&self, slot: usize) -> f64 {
        let PendingMass {
            residual: Interval { upper: most, .. },
            least_degree,
        } = self.pending[slot];
        // It must not underflow, since a fringe that holds nothing is taken to be empty.
        if most > 0.0 {
            LEAST.max(most / least_degree)
        } else {
            0.0
        }
    }

    fn find_largest(&mut self) {
        let mut largest = LargestDensity::default();
        for (slot, member) in self.region.members.iter().enumerate() {
            let side = if member.is_boundary {
                &mut largest.fringe
            } else {
                &mut largest.known
            };
            *side = self.density(slot).max(*side);
        }
        self.largest = largest;
    }

    fn push(&mut self, reader: &mut Reader, slot: usize) -> Haltable {
        let member = self.region.members[slot];
        afford(reader, member.node)?;
        // A node's first push may meet any number of new nodes, and must not stop halfway.
        if member.upper == 0.0 {
            self.region
                .reserve(reader.degree(member.node)?.neighbours as usize)?;
        }
        let region = &mut self.region;
        let pending = &mut self.pending;
        let last = reader.page_of(Direction::Out, member.node)?;
        let lists = reader.page_with(Direction::Out, last, member.node)?;
        let arcs = lists
            .piece()
            .map_or(lists.list(member.node).targets().len() as u64, |_| u64::MAX);
        let step = published::OutwardPush::new(
            region.problem,
            pending[slot].residual,
            member.degree,
            arcs,
        );
        let met = pending.len();
        let mut is_begun = false;
        visit(reader, member.node, |list| {
            // Nothing changes until the fault limit has allowed the list to be read.
            if !is_begun {
                is_begun = true;
                pending[slot].residual = Interval::ZERO;
                let pushed = &mut region.members[slot];
                let bounds = step.added_to(member.bounds());
                pushed.lower = bounds.lower;
                pushed.upper = bounds.upper;
            }
            for (arc, (target, weight)) in list.arcs().enumerate() {
                let at = match region.place(target) {
                    Membership::Inside(at) => at,
                    Membership::Outside if region.leaves(list, arc) => {
                        let DegreeRange { low, high } = list.degree_at(arc);
                        pending.push(PendingMass {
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

    /// Pushes each node of K whose residual is not yet settled.
    fn sweep(&mut self, reader: &mut Reader) -> Haltable {
        let largest = if self.has_begun {
            self.largest.known.max(self.largest.fringe)
        } else {
            0.0
        };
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
    fn promote(&mut self, reader: &mut Reader, slot: usize) -> Haltable {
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

impl RegionSearch for EiPush<'_> {
    fn region(&self) -> &Region<'_> {
        &self.region
    }

    fn tighten(&mut self, reader: &mut Reader) -> Haltable<bool> {
        let swept = self.sweep(reader);
        self.find_largest();
        swept?;
        let LargestDensity { known, fringe } = self.largest;
        Ok(known > (SETTLED * fringe).max(LEAST.sqrt()))
    }

    fn rank(&self, reader: &Reader) -> Ranking {
        let system = self.system;
        let LargestDensity { known, fringe } = self.largest;
        let error = walk_error(system, known.max(fringe));
        // Once K has no fringe, every node that a walk reaches has been seen.
        let unseen = if self.has_begun && fringe == 0.0 {
            0.0
        } else {
            one_step_beyond(system, error)
        };
        let unseen = score(
            system,
            self.region.unseen_degree(reader),
            Interval::up_to(unseen),
        )
        .upper;
        self.region.rank(unseen, |slot, member| {
            let is_sink = member.degree == 0.0 && slot >= system.seeds.len();
            let upper = if is_sink { 0.0 } else { member.upper + error };
            score(
                system,
                member.degree,
                Interval {
                    lower: member.lower,
                    upper,
                },
            )
        })
    }

    fn grow(&mut self, reader: &mut Reader) -> Haltable<bool> {
        let mut fringe = self.region.boundary(|slot, _| self.density(slot));
        // The first step takes in all the seeds' neighbours.
        if self.known > self.system.seeds.len() {
            let k = self.region.problem.request.goal.k;
            fringe.truncate(self.region.growth(reader, self.known).max(k));
        }
        fringe.sort_unstable_by_key(|&slot| self.region.members[slot as usize].node);
        let grown = fringe
            .iter()
            .try_for_each(|&slot| self.promote(reader, slot as usize));
        self.find_largest();
        grown.map(|()| !fringe.is_empty())
    }
}
