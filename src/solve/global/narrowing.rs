//! The two-sided bound after a check, for the few nodes that keep a ranking from being final.
//!
//! Each is [expanded](Expansion) a little way, and then further while it stays in doubt. That ends
//! when the ranking is final, or when the work comes to a part of what more sweeps would cost. One
//! expansion is in memory at a time, in a small share of the memory for values.

use super::first_pass::Degrees;
use crate::error::Result;
use crate::proof::core::interval::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::sweep::bounds::Checked;
use crate::proof::sweep::expansion::{Expansion, Term};
use crate::proof::sweep::sieve::ValueRun;
use crate::proof::{Bounded, Ranking};
use crate::solve::plan::budget::Budget;
use crate::store::{BUFFERED_BYTES_AN_ARC, Direction, NodeId, Reader};
use crate::witness::Kind;

/// About how many times narrower the doubtful nodes' intervals become. Sweeps stop that much
/// sooner.
pub const USUAL_GAIN: f64 = 3.0;
/// A ranking may take as much work as the store's arcs over this, but at least `LEAST_WORK`.
const ARC_PARTS: u64 = 40;
const LEAST_WORK: u64 = 2000;
/// An expansion takes at most the memory for values over this.
const MEMORY_PARTS: usize = 32;
/// The work is counted in arcs. Reading a list counts for this many, or for a fault if
/// the buffer cannot hold the store. So it does not depend on what the buffer happens to hold.
const LIST_WORK: u64 = 8;
/// The first round gives a node this much work besides its own list.
const FIRST_WORK: u64 = 16;
/// Each later round gives it this many times more.
const GROWTH: u64 = 6;
/// One scan of an expansion replaces the terms that have this share of the greatest urgency.
const THRESHOLD: f64 = 0.3;
/// This many terms can be looked at in the time of one arc.
const TERMS_AN_ARC: u64 = 8;

/// One lane's checked estimate, with all its values at hand.
pub struct Narrowing<'a> {
    pub problem: Problem<'a>,
    pub checked: &'a Checked<'a>,
    pub values: ValueRun<'a>,
    pub lane: usize,
    pub degrees: &'a Degrees,
}

/// Whether a problem's rankings can be narrowed at all.
pub fn is_possible(reader: &Reader, problem: Problem) -> bool {
    problem.system.is_symmetric() && !reader.has_fault_limit() && reader.may_hold(Direction::Out)
}

impl Narrowing<'_> {
    pub fn narrow(
        &self,
        reader: &mut Reader,
        budget: &Budget,
        mut ranking: Ranking,
    ) -> Result<Ranking> {
        let arcs = reader.metadata().arcs;
        let is_buffered = BUFFERED_BYTES_AN_ARC * arcs as usize <= reader.capacity().bytes;
        let costs = budget.tuning.costs;
        let mut effort = NarrowingBudget {
            left: (arcs / ARC_PARTS).max(LEAST_WORK),
            a_node: FIRST_WORK,
            a_list: if is_buffered {
                LIST_WORK
            } else {
                costs.fault / costs.term
            },
            most_terms: budget.state / MEMORY_PARTS / Expansion::BYTES_A_TERM,
        };
        let mut expansion = Expansion::default();
        while effort.a_node < effort.left && is_promising(&ranking) && budget.may_go_on(reader)? {
            let goal = ranking.goal;
            let rest = ranking.rest();
            let is_doubtful = |it: &&mut Bounded| {
                goal.bar(it.lower) < rest || it.width() > goal.widest(it.lower, it.upper)
            };
            let results = ranking.results.iter_mut().rev().filter(is_doubtful);
            for bounded in results.chain(&mut ranking.rivals) {
                if let Some(found) =
                    self.bound(reader, bounded.node, &mut expansion, &mut effort)?
                {
                    self.problem
                        .report(Kind::SweepTwoSided)
                        .node(bounded.node, found);
                    bounded.narrow(found);
                }
            }
            ranking = ranking.rerank();
            self.problem.report(Kind::Ranking).ranking(&ranking);
            effort.a_node *= GROWTH;
        }
        Ok(ranking)
    }

    /// Bounds on a node's score, unless its own list is more than the effort allows.
    fn bound(
        &self,
        reader: &mut Reader,
        node: NodeId,
        expansion: &mut Expansion,
        effort: &mut NarrowingBudget,
    ) -> Result<Option<Interval>> {
        if !Expansion::applies(self.problem, node) {
            return Ok(None);
        }
        expansion.start(node);
        if !self.replace(reader, expansion, 0, effort)? {
            return Ok(None);
        }
        let stop_at = effort.left.saturating_sub(effort.a_node);
        self.spread(reader, expansion, effort, stop_at)?;
        let expanded = expansion.over(self.problem, |node| {
            self.values.get(node.index(), self.lane)
        });
        Ok(self.checked.expanded(self.degrees.of(node)?, expanded))
    }

    /// Replaces the terms of most `t/m`, in scans under a falling threshold, until only this much
    /// work is left.
    fn spread(
        &self,
        reader: &mut Reader,
        expansion: &mut Expansion,
        effort: &mut NarrowingBudget,
        stop_at: u64,
    ) -> Result<()> {
        let urgency = |term: &Term| term.share / term.diagonal;
        while effort.left > stop_at {
            let count = expansion.terms().len();
            let threshold = THRESHOLD * expansion.terms().iter().map(urgency).fold(0.0, f64::max);
            if threshold == 0.0 {
                break;
            }
            for place in 0..count {
                let is_urgent = urgency(&expansion.terms()[place]) >= threshold;
                if effort.left <= stop_at
                    || is_urgent && !self.replace(reader, expansion, place, effort)?
                {
                    return Ok(());
                }
            }
            effort.left = effort.left.saturating_sub(count as u64 / TERMS_AN_ARC);
        }
        Ok(())
    }

    /// Replaces one term by its node's equation, and says whether the effort allowed that.
    fn replace(
        &self,
        reader: &mut Reader,
        expansion: &mut Expansion,
        place: usize,
        effort: &mut NarrowingBudget,
    ) -> Result<bool> {
        let node = expansion.terms()[place].node;
        if effort.left < effort.a_list {
            return Ok(false);
        }
        effort.left -= effort.a_list;
        let arcs = reader.degree(node)?.neighbours;
        if arcs > effort.left || expansion.terms().len() + arcs as usize > effort.most_terms {
            return Ok(false);
        }
        effort.left -= arcs;
        if let Some(factor) = expansion.replace(self.problem, place, self.degrees.signed(node)?) {
            reader.visit(Direction::Out, node, |list| {
                expansion.add(self.problem, list, factor)
            })?;
        }
        Ok(true)
    }
}

/// The work that is left, and what things may cost.
struct NarrowingBudget {
    left: u64,
    /// What one node may take in this round.
    a_node: u64,
    /// What it costs to read a list.
    a_list: u64,
    /// The most terms that fit the memory.
    most_terms: usize,
}

/// Whether narrower bounds on the named nodes are needed, and might be enough.
fn is_promising(ranking: &Ranking) -> bool {
    let goal = ranking.goal;
    let best_bar = match ranking.results.get(goal.k - 1) {
        Some(weakest) => goal.bar(weakest.upper),
        None => goal.threshold,
    };
    !ranking.is_final() && !ranking.is_crossed && ranking.others <= best_bar
}
