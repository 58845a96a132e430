//! One pass over a [`Dense`] estimate, in page order.
//!
//! A node is *due* if its residual is far enough from the common level to repay the arcs that a
//! push follows. A page is read only if its due nodes together repay a fault.

use std::ops::Range;

use super::lists::{ListAccess, PushCandidate};
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::local::degree::{Capacities, KnownDegree};
use crate::proof::local::dense::Dense;
use crate::proof::local::editor::DenseEditor;
use crate::proof::local::push::ListSummary;
use crate::solve::plan::budget::Budget;
use crate::solve::reads::Reads;
use crate::store::{Direction, List, ListPage, NodeId, PageId, Reader};
use crate::sys::Vectors;

/// How many nodes are tested at once.
pub const WORD: usize = 64;
/// Due nodes are found about this many at a time.
const BATCH: usize = 128;
/// A list is prefetched this many pushes before its own.
const AHEAD: usize = 8;
/// The pages of this many nodes are chosen together, so that their reads can overlap.
const READ_AHEAD_NODES: u32 = 1 << 14;

/// Which nodes a pass pushes, and by how much.
#[derive(Clone, Copy)]
pub struct PushRule {
    pub capacities: Capacities,
    /// The urgency that pushes aim at. It is 0 unless the residual is centred.
    pub centre: f64,
    /// How far from the centre the urgency of a due node is.
    pub threshold: f64,
    /// What a push costs besides its arcs, as a capacity.
    pub overhead: f64,
    /// ω: the multiple of that distance which a push takes.
    pub relaxation: f64,
    /// How many times a page is gone over while it is at hand.
    pub repeats: u32,
}

impl PushRule {
    /// Pushes the whole residual of every node whose urgency is over the threshold.
    pub fn whole(problem: Problem, threshold: f64) -> Self {
        let capacities = Capacities::new(problem);
        Self {
            capacities,
            centre: 0.0,
            threshold,
            overhead: 0.0,
            relaxation: 1.0,
            repeats: 1,
        }
    }

    /// A bit for each of up to [`WORD`] nodes that is due.
    #[inline]
    pub fn due(self, vectors: Vectors, residuals: &[f64], degrees: &[KnownDegree]) -> u64 {
        vectors.run(
            #[inline(always)]
            || {
                let mut capacities = [0.0; WORD];
                self.capacities.fill(degrees, &mut capacities);
                let mut due = 0;
                for place in 0..residuals.len().min(degrees.len()).min(WORD) {
                    let residual = residuals[place];
                    let capacity = capacities[place];
                    let distance = (residual - self.centre * capacity).abs();
                    let is_due = distance > self.threshold * (capacity + self.overhead);
                    let has_effect = (residual != 0.0) | !degrees[place].is_dead_end();
                    due |= u64::from(is_due & has_effect) << place;
                }
                due
            },
        )
    }

    /// What a push takes from this residual.
    #[inline(always)]
    fn amount(self, residual: f64, summary: ListSummary) -> f64 {
        self.relaxation * (residual - self.centre * self.capacities.slope() * summary.degree.low)
    }
}

/// One pass over all nodes.
pub struct DensePass<'a> {
    pub reader: &'a mut Reader,
    pub budget: &'a Budget,
    pub problem: Problem<'a>,
    pub rule: PushRule,
}

impl DensePass<'_> {
    /// Returns `false` if the deadline came first.
    pub fn run(&mut self, estimate: &mut Dense) -> Result<bool> {
        let PushRule {
            centre, threshold, ..
        } = self.rule;
        for part in 0..estimate.parts() {
            let has_nothing_due = estimate.norms_of(part).is_some_and(|norms| {
                norms.highest - centre <= threshold && centre - norms.lowest <= threshold
            });
            if has_nothing_due {
                continue;
            }
            let nodes = estimate.open(part)?;
            let mut next = nodes.start;
            while next < nodes.end {
                if !self.budget.may_go_on(self.reader)? {
                    return Ok(false);
                }
                let range = next..nodes.end.min(next.saturating_add(READ_AHEAD_NODES));
                next = self.push_range(estimate, range, nodes.end)?;
            }
        }
        Ok(true)
    }

    /// Pushes these nodes, and any before `end` that share their last page. Gives the next node.
    fn push_range(&mut self, estimate: &mut Dense, nodes: Range<u32>, end: u32) -> Result<u32> {
        let direction = self.problem.system.direction;
        let wanted = self.pages_worth_reading(estimate, nodes.clone())?;
        self.reader.expect(&wanted);
        let mut next = nodes.start;
        while next < nodes.end {
            let word = next..nodes.end.min(next + WORD as u32);
            let mut due = self.due(estimate, word.clone());
            next = word.end;
            while due != 0 {
                let node = NodeId(word.start + due.trailing_zeros());
                due &= due - 1;
                let page = self.reader.page_of(direction, node)?;
                let is_wanted =
                    wanted.binary_search(&page).is_ok() && self.reader.faults_left() > 0;
                if is_wanted || self.reader.holds(page) {
                    next = self.push_page(estimate, page, node.0..end, is_wanted)?;
                    break;
                } else if self.is_dead_end(estimate.degree(node)) {
                    self.push_alone(estimate, node)?;
                }
            }
        }
        Ok(next)
    }

    fn is_dead_end(&self, degree: KnownDegree) -> bool {
        self.problem.system.direction == Direction::Out && degree.is_dead_end()
    }

    #[inline]
    fn due(&self, estimate: &Dense, word: Range<u32>) -> u64 {
        let (residuals, degrees) = estimate.peek(word);
        self.rule.due(self.budget.vectors, residuals, degrees)
    }

    /// The pages that the buffer lacks, and that have enough to push among these nodes.
    fn pages_worth_reading(&mut self, estimate: &Dense, nodes: Range<u32>) -> Result<Vec<PageId>> {
        let direction = self.problem.system.direction;
        if self.reader.holds_all(direction) {
            return Ok(Vec::new());
        }
        let PushRule {
            capacities,
            centre,
            threshold,
            ..
        } = self.rule;
        let tuning = self.budget.tuning;
        // A page that will stay is paid for only once.
        let is_kept = self.reader.will_hold_all(direction) && !self.problem.request.query.cold;
        let price = if is_kept {
            0.0
        } else {
            tuning.costs.fault as f64 * tuning.passes.page_price
        };
        // The worth of a push is counted in arcs of pushes that only just pass the threshold.
        let mut worths: Vec<(PageId, f64)> = Vec::new();
        for first in nodes.clone().step_by(WORD) {
            let word = first..nodes.end.min(first + WORD as u32);
            let mut due = self.due(estimate, word.clone());
            let (residuals, degrees) = estimate.peek(word);
            while due != 0 {
                let place = due.trailing_zeros() as usize;
                due &= due - 1;
                let degree = degrees[place];
                if self.is_dead_end(degree) {
                    continue;
                }
                let excess = (residuals[place] / capacities.of(degree) - centre).abs() / threshold;
                let arcs = self.reader.arcs_at(degree.low()).max(1.0);
                let is_urgent = excess > tuning.passes.urgent_excess;
                let worth = if is_urgent {
                    price
                } else {
                    excess * excess * arcs
                };
                let page = self
                    .reader
                    .page_of(direction, NodeId(first + place as u32))?;
                match worths.last_mut() {
                    Some((last, total)) if *last == page => *total += worth,
                    _ => worths.push((page, worth)),
                }
            }
        }
        worths.retain(|&(page, worth)| worth >= price && !self.reader.holds(page));
        Ok(worths.into_iter().map(|(page, _)| page).collect())
    }

    /// Pushes the due nodes of one page, as far as they are among `nodes`. Gives the next node.
    fn push_page(
        &mut self,
        estimate: &mut Dense,
        page: PageId,
        nodes: Range<u32>,
        is_fault: bool,
    ) -> Result<u32> {
        let problem = self.problem;
        let budget = self.budget;
        let first = NodeId(nodes.start);
        let lists = self
            .reader
            .page_with(problem.system.direction, page, first)?;
        if lists.piece().is_some() {
            self.push_alone(estimate, first)?;
            return Ok(nodes.start + 1);
        }
        let mut nodes = nodes.start..nodes.end.min(lists.nodes().end);
        let mut rule = self.rule;
        if is_fault {
            // More pushes cost little beside the fault, and may spare the next one.
            nodes.start = lists.nodes().start.max(estimate.open_nodes().start);
            rule.threshold *= budget.tuning.passes.fault_threshold;
            rule.repeats = rule.repeats.max(budget.tuning.passes.fault_repeats);
        }
        let arcs = estimate.totals.arcs;
        let mut others = Vec::new();
        estimate.edit(nodes.clone(), |editor| {
            let mut page = PagePush {
                problem,
                rule,
                lists,
                vectors: budget.vectors,
                editor,
            };
            for _ in 0..rule.repeats {
                others.clear();
                let due = page.push(nodes.clone(), &mut others)?;
                let has_pushed = due != others.len();
                if !has_pushed {
                    break;
                }
            }
            Ok(())
        })?;
        self.reader.counts().edges_visited += estimate.totals.arcs - arcs;
        for node in others {
            self.push_alone(estimate, node)?;
        }
        Ok(nodes.end)
    }

    /// Pushes a node that needs no page, or more than one, unless the limits forbid.
    #[inline(never)]
    fn push_alone(&mut self, estimate: &mut Dense, node: NodeId) -> Result<()> {
        let problem = self.problem;
        let rule = self.rule;
        let degree = estimate.degree(node);
        let candidate = PushCandidate {
            node,
            degree,
            was_pushed: degree.is_introduced(),
        };
        let access = candidate.access(self.reader, problem, Reads::Any)?;
        let summary = match access {
            ListAccess::Blocked => return Ok(()),
            ListAccess::Sink => {
                estimate.make_sink(node);
                return Ok(());
            }
            ListAccess::DeadEnd => ListSummary::DEAD_END,
            ListAccess::Open(summary) => summary,
        };
        let step = estimate.edit(node.0..node.0 + 1, |editor| {
            let amount = rule.amount(editor.residual(node), summary);
            Ok(editor.take(problem, node, amount, summary))
        })?;
        match access {
            ListAccess::Open(_) => {
                let spread = |list: List| estimate.spread(problem, list, step);
                self.reader
                    .try_visit(problem.system.direction, node, spread)
            }
            _ => Ok(()),
        }
    }
}

/// The pushes that one page is enough for.
struct PagePush<'a, 'e> {
    problem: Problem<'a>,
    rule: PushRule,
    lists: ListPage<'a>,
    vectors: Vectors,
    editor: &'a mut DenseEditor<'e>,
}

impl PagePush<'_, '_> {
    /// Pushes those of these nodes that are due, but lists any that need other pages too. Gives
    /// the number that were due.
    #[inline(never)]
    fn push(&mut self, nodes: Range<u32>, others: &mut Vec<NodeId>) -> Result<usize> {
        let problem = self.problem;
        let rule = self.rule;
        let lists = self.lists;
        let vectors = self.vectors;
        let mut due_nodes = [NodeId(0); BATCH + WORD];
        let mut first = nodes.start;
        let mut total = 0;
        while first < nodes.end {
            let mut count = 0;
            while first < nodes.end && count < BATCH {
                let word = first..nodes.end.min(first + WORD as u32);
                let (residuals, degrees) = self.editor.peek(word.clone());
                let mut due = rule.due(vectors, residuals, degrees);
                while due != 0 {
                    due_nodes[count] = NodeId(first + due.trailing_zeros());
                    lists.expect_list(due_nodes[count]);
                    self.editor.expect_value(due_nodes[count]);
                    due &= due - 1;
                    count += 1;
                }
                first = word.end;
            }
            total += count;
            let due_nodes = &due_nodes[..count];
            due_nodes
                .iter()
                .take(AHEAD)
                .for_each(|&node| lists.list(node).expect_arcs());
            for (place, &node) in due_nodes.iter().enumerate() {
                if let Some(&later) = due_nodes.get(place + AHEAD) {
                    lists.list(later).expect_arcs();
                }
                if let Some(&soon) = due_nodes.get(place + AHEAD / 4)
                    && !self.editor.degree(soon).is_introduced()
                {
                    self.editor.expect_targets(lists.list(soon));
                }
                let list = lists.list(node);
                let degree = self.editor.degree(node);
                let candidate = PushCandidate {
                    node,
                    degree,
                    was_pushed: degree.is_introduced(),
                };
                let Some(summary) = candidate.summary(problem, list) else {
                    others.push(node);
                    continue;
                };
                let amount = rule.amount(self.editor.residual(node), summary);
                let step = self.editor.take(problem, node, amount, summary);
                self.editor.spread(problem, list, step)?;
            }
        }
        Ok(total)
    }
}
