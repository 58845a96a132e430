//! FLoS for truncated hitting time.
//!
//! Closeness `g_t = t − tht_t` is t at a seed, and elsewhere `g_t = P·g_{t−1}` from `g_0 = 0`.
//! Deleting the transitions that leave the region bounds it from below. A walk from outside needs a
//! step to reach the boundary, so redirecting them to a dummy node worth the boundary's best
//! `g_{t−1}` bounds it from above (section 14 of `docs/certificate.md`).
//!
//! Memory: a member and two more values for each node visited.

use super::flos::expand;
use super::region::{Haltable, Membership, Region, visit};
use super::rounds::RegionSearch;
use crate::proof::measures::published::{NodeEquation, SummedList};
use crate::proof::{Interval, Ranking};
use crate::store::Reader;

pub struct TruncatedFlos<'r> {
    region: Region<'r>,
    /// No node outside the region is closer than this.
    dummy: f64,
}

impl<'r> TruncatedFlos<'r> {
    /// `region` holds the seeds.
    pub fn new(mut region: Region<'r>) -> Self {
        let horizon = f64::from(region.problem.request.query.horizon);
        for seed in &mut region.members {
            seed.lower = horizon;
            seed.upper = horizon;
        }
        Self {
            region,
            dummy: horizon - 1.0,
        }
    }

    /// Takes `now`, the bounds after `step − 1` steps, to those after `step`.
    fn advance(
        &mut self,
        reader: &mut Reader,
        step: u32,
        now: &[Interval],
        dummy: f64,
    ) -> Haltable<Vec<Interval>> {
        let mut next = vec![Interval::exact(f64::from(step)); now.len()];
        let order = self.region.begin_sweep();
        for slot in order.iter().map(|&slot| slot as usize) {
            let region = &self.region;
            let member = self.region.members[slot];
            let mut sums = Interval::ZERO;
            let mut leaving = 0.0;
            let mut terms = SummedList::default();
            let is_seed = slot < region.seeds;
            if is_seed && (step > 1 || !member.is_boundary) {
                continue;
            }
            visit(reader, member.node, |list| {
                let mut piece = Interval::ZERO;
                let mut piece_leaving = 0.0;
                for (arc, (target, weight)) in list.arcs().enumerate() {
                    match region.place(target) {
                        Membership::Inside(at) => {
                            piece.lower += weight * now[at].lower;
                            piece.upper += weight * now[at].upper;
                        }
                        Membership::Outside if region.is_sink(list, arc) != Some(true) => {
                            piece_leaving += weight;
                        }
                        _ => {}
                    }
                }
                sums = sums + piece;
                leaving += piece_leaving;
                terms.add(list);
            })?;
            self.region.members[slot].is_boundary = leaving > 0.0;
            if !is_seed {
                sums.upper += leaving * dummy;
                let mean = NodeEquation {
                    source: 0.0,
                    damping: 1.0,
                    diagonal: member.degree,
                };
                let bounds = terms.solve(self.region.problem, mean, sums);
                // An upper bound of 0 says that no walk this short arrives.
                next[slot] = if sums.upper > 0.0 {
                    bounds
                } else {
                    Interval::ZERO
                };
            }
        }
        self.region.end_sweep(order);
        Ok(next)
    }
}

impl RegionSearch for TruncatedFlos<'_> {
    fn region(&self) -> &Region<'_> {
        &self.region
    }

    fn tighten(&mut self, reader: &mut Reader) -> Haltable<bool> {
        let mut now = vec![Interval::ZERO; self.region.members.len()];
        let mut dummy = 0.0;
        for step in 1..=self.region.problem.request.query.horizon {
            let next = self.advance(reader, step, &now, dummy)?;
            let boundary = self
                .region
                .members
                .iter()
                .zip(&now)
                .filter(|(at, _)| at.is_boundary);
            dummy = boundary.map(|(_, bounds)| bounds.upper).fold(0.0, f64::max);
            now = next;
        }
        self.dummy = dummy;
        for (member, bounds) in self.region.members.iter_mut().zip(now) {
            member.lower = bounds.lower;
            member.upper = bounds.upper;
        }
        Ok(false)
    }

    fn rank(&self, _: &Reader) -> Ranking {
        self.region.rank(self.dummy, |_, member| member.bounds())
    }

    fn grow(&mut self, reader: &mut Reader) -> Haltable<bool> {
        expand(&mut self.region, reader, self.dummy, |member| {
            member.lower + member.upper
        })
    }
}
