//! Sweeps of the whole store: `--method global`, and where `auto` ends up when they are cheaper.
//!
//! Each sweep pushes, in page order, the nodes that its [`Steering`] finds due. Under a sum it goes
//! over each page again while it is at hand, since small closed groups would otherwise lose only
//! the share α of their residual a sweep.
//!
//! Memory is 40 bytes a node, or what the budget allows with the rest on disk.

use std::cell::Cell;

use bytemuck::{Pod, Zeroable};

use super::blocks::Blocks;
use super::error_bound::ErrorBound;
use super::steering::{Pulse, Steering, worthwhile_fall};
use crate::error::Result;
use crate::proof::estimate::Role;
use crate::proof::problem::Problem;
use crate::proof::system::{Norm, Start};
use crate::proof::{Bounded, Ranking, Shortlist};
use crate::solve::Engine;
use crate::solve::local::Push;
use crate::solve::ties::{self, RIVALS};
use crate::store::{Degree, DegreeRange, Direction, NodeId, Reader};
use crate::sum::Sum;

/// A search that has not converged by now is given up, uncertified. It takes α under 0.001.
const MOST_SWEEPS: u64 = 100_000;
/// How often a sweep may go over one page.
const ROUNDS: u32 = 4;
/// Ranking costs about as much as a sweep, so it waits for the error to fall, but no more sweeps.
const MOST_UNRANKED: u32 = 12;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Node {
    /// As in [`Flow`](crate::solve::local::push::Flow): 0 for a sink or a pinned seed.
    urgency: f64,
    /// Not 0 once the node has been pushed.
    estimate: f64,
    degree: f64,
}

pub struct Sweeps<'a> {
    problem: Problem<'a>,
    /// Each account's balance is its node's residual.
    blocks: Blocks<Node>,
    steering: Steering,
    /// Whether any push has gone past 0.
    is_signed: bool,
    work: u64,
    sweeps: u64,
    /// How many nodes had been reached and not pushed, at the last error bound.
    frontier: u64,
}

/// Solves from a local search's state, or from nothing, in `bytes` of memory. Gives `None` if the
/// fault limit does not cover one pass.
pub fn search(
    engine: &mut Engine,
    problem: Problem,
    start: Option<&Push>,
    bytes: usize,
) -> Result<Option<Ranking>> {
    let mut best: Option<Ranking> = None;
    // Signed residuals drown scores that are tiny beside the seeds'. Plain pushes do not, so
    // such a query is solved twice.
    for over_relax in [true, false] {
        let Some(mut sweeps) = Sweeps::new(engine, problem, start, bytes, over_relax)? else {
            break;
        };
        let (ranking, is_drowned) = sweeps.converge(engine)?;
        // The fault limit may stop the second run long before it has caught up with the first.
        let gap = |ranking: &Ranking| ranking.rest() - ranking.bar();
        if ranking.is_final() || best.as_ref().is_none_or(|best| gap(&ranking) <= gap(best)) {
            best = Some(ranking);
        }
        if !is_drowned {
            break;
        }
    }
    Ok(best)
}

/// Shows each node's out-degree to `each`, in order. Returns whether the fault limit allowed it.
pub fn scan_degrees(
    reader: &mut Reader,
    mut each: impl FnMut(NodeId, Degree) -> Result<()>,
) -> Result<bool> {
    let is_layered = !reader.metadata().shape.layers.is_empty();
    let (mut open, mut degree) = (NodeId(0), Degree::default());
    for page in reader.pages(Direction::Out).pages() {
        if !reader.holds(page) && reader.faults_left() == 0 {
            return Ok(false);
        }
        for (node, list) in reader.page(Direction::Out, page)?.iter() {
            if node != open {
                each(std::mem::replace(&mut open, node), std::mem::take(&mut degree))?;
            }
            degree.weight += list.total();
            degree.neighbours += match is_layered {
                true => list.targets().chunk_by(NodeId::eq).count(),
                false => list.targets().len(),
            } as u64;
        }
    }
    each(open, degree)?;
    Ok(true)
}

impl<'a> Sweeps<'a> {
    /// Gives `None` if the fault limit does not cover one pass.
    fn new(
        engine: &mut Engine,
        problem: Problem<'a>,
        start: Option<&Push>,
        bytes: usize,
        over_relax: bool,
    ) -> Result<Option<Self>> {
        let mut sweeps = Self {
            problem,
            blocks: Blocks::new(engine.reader.metadata().shape.nodes, bytes, &engine.budget)?,
            steering: Steering::plain(),
            is_signed: false,
            work: 0,
            sweeps: 0,
            frontier: 0,
        };
        let is_ready = sweeps.read_degrees(&mut engine.reader, over_relax)?
            && match start {
                Some(push) => sweeps.take_over(push).map(|()| true)?,
                None => sweeps.start(&mut engine.reader)?,
            };
        Ok(is_ready.then_some(sweeps))
    }

    /// One pass over the out-lists. Returns whether the fault limit allowed it.
    fn read_degrees(&mut self, reader: &mut Reader, over_relax: bool) -> Result<bool> {
        let (problem, system) = (self.problem, self.problem.system);
        let mut total = 0.0;
        let is_read = scan_degrees(reader, |node, Degree { weight: degree, neighbours }| {
            let urgency = match problem.request.is_sink(node, neighbours) {
                true => 0.0,
                false => problem.urgency(DegreeRange::exact(degree)),
            };
            let at = self.blocks.hold(node.0)?;
            self.blocks.values[at] = Node { urgency, estimate: 0.0, degree };
            total += degree;
            Ok(())
        })?;
        if over_relax {
            self.steering =
                Steering::bold(system, total / f64::from(reader.metadata().shape.nodes));
        }
        Ok(is_read)
    }

    /// Sets up the right-hand side. Returns whether the fault limit allowed it.
    fn start(&mut self, reader: &mut Reader) -> Result<bool> {
        let system = self.problem.system;
        for &(seed, amount) in &system.seeds {
            let at = self.blocks.hold(seed.0)?;
            self.blocks.accounts[at].churn += f64::MIN_POSITIVE;
            let node = &mut self.blocks.values[at];
            match system.start {
                Start::Source => self.blocks.accounts[at].add(amount),
                Start::Pinned => (node.urgency, node.estimate) = (0.0, amount),
                Start::Spread => node.estimate = f64::MIN_POSITIVE,
            }
            if system.start != Start::Source {
                if !reader.affords(system.direction, seed)? {
                    return Ok(false);
                }
                let before = reader.counts().edges_visited;
                self.blocks.spread_from(reader, system.direction, seed, system.damping * amount)?;
                self.work += reader.counts().edges_visited - before;
            }
        }
        Ok(true)
    }

    fn take_over(&mut self, push: &Push) -> Result<()> {
        (self.work, self.sweeps) = (push.estimate.roundings(), push.estimate.most_pushes());
        for (cell, flow) in push.estimate.cells.iter().zip(&push.estimate.flows) {
            let at = self.blocks.hold(cell.node.0)?;
            let (account, node) = (&mut self.blocks.accounts[at], &mut self.blocks.values[at]);
            (account.balance, account.churn) = (flow.residual, flow.churn + f64::MIN_POSITIVE);
            match cell.role {
                Role::Expanded => node.estimate = cell.value.max(f64::MIN_POSITIVE),
                Role::Pinned => (node.urgency, node.estimate) = (0.0, cell.value),
                Role::Met | Role::Sink => {}
            }
        }
        Ok(())
    }

    /// The last ranking, and whether pushing too far is what kept it from being final.
    fn converge(&mut self, engine: &mut Engine) -> Result<(Ranking, bool)> {
        let Problem { system, request, .. } = self.problem;
        let mut may_go_on = true;
        loop {
            engine.budget.progress.check()?;
            let reader = &mut engine.reader;
            let bound = self.error_bound(reader)?;
            let mut ranking = self.survey(&bound, RIVALS)?;
            if ties::is_crowded(&ranking, |node| self.held_degree(node)) {
                ranking = self.survey(&bound, request.goal.most_ties)?;
            }
            let degree = |node| self.held_degree(node);
            ties::settle(reader, system, request, &mut ranking, degree, true)?;
            engine.record(&ranking);
            if ranking.is_final() || !may_go_on || self.sweeps > MOST_SWEEPS {
                return Ok((ranking, false));
            } else if bound.is_drowned() {
                return Ok((ranking, true));
            }
            // Once values have underflowed, the frontier is expanded whatever its residuals.
            let reach_out = bound.is_exhausted(system, &ranking);
            if reach_out && (self.frontier == 0 || ranking.floor() > 0.0) {
                return Ok((ranking, false));
            }
            let mut pulse = self.pulse()?;
            let wanted = pulse.error * worthwhile_fall(&ranking);
            for _ in 0..if reach_out { 1 } else { MOST_UNRANKED } {
                may_go_on = self.sweep(&mut engine.reader, pulse, reach_out)?;
                pulse = self.pulse()?;
                if !may_go_on || pulse.error <= wanted {
                    break;
                }
                engine.budget.progress.check()?;
            }
        }
    }

    fn pulse(&mut self) -> Result<Pulse> {
        let (mut pulse, per_arc) = (Pulse::default(), f64::from(self.problem.unit_weights));
        if self.problem.system.norm == Norm::Max {
            self.blocks.for_each(|_, account, node| {
                let urgency = account.balance.abs() * node.urgency;
                pulse.error = if urgency > pulse.error { urgency } else { pulse.error };
            })?;
            return Ok(pulse);
        }
        self.blocks.for_each(|_, account, node| {
            let is_live = f64::from((account.churn > 0.0) & (node.urgency > 0.0));
            pulse.error += is_live * account.balance.abs();
            pulse.net += is_live * account.balance;
            pulse.cost += is_live * (1.0 + per_arc * node.degree);
        })?;
        Ok(pulse)
    }

    /// A node's degree, if its block is the one in memory.
    fn held_degree(&self, node: NodeId) -> Option<f64> {
        let at = node.0.wrapping_sub(self.blocks.held.start) as usize;
        self.blocks.values.get(at).map(|it| it.degree)
    }

    /// Returns `false` if the fault limit stopped it.
    fn sweep(&mut self, reader: &mut Reader, pulse: Pulse, reach_out: bool) -> Result<bool> {
        let (problem, system) = (self.problem, self.problem.system);
        let course = self.steering.next(system, pulse);
        let is_due = |blocks: &Blocks<Node>, at: usize, round: u32| {
            let (account, node) = (&blocks.accounts[at], &blocks.values[at]);
            account.balance.abs() * node.urgency
                > course.threshold * if round == 0 { 1.0 } else { 4.0 }
                || reach_out && account.churn > 0.0 && node.estimate == 0.0 && node.urgency > 0.0
        };
        let terms = (u64::from(ROUNDS) * (self.sweeps + 1)) as f64;
        let has_overshot = Cell::new(false);
        let rounds = if system.norm == Norm::Max { 1 } else { ROUNDS };
        let work = self.blocks.sweep_in_rounds(
            reader,
            system.direction,
            rounds,
            is_due,
            #[inline(always)]
            |blocks, at, arcs| {
                let (account, node) = (&mut blocks.accounts[at], &mut blocks.values[at]);
                // A first push has no trend to run ahead of, and would leave a seed a huge
                // residual. What overshoots at a dead end meets nothing to cancel.
                let moved = match (node.estimate == 0.0) | (node.degree == 0.0) {
                    true => account.balance,
                    false => course.amount(account.balance, node.urgency),
                };
                has_overshot.set(has_overshot.get() | (moved != account.balance));
                // The estimate was rounded while it was larger, and a step back answers for that.
                let undone = (-moved * 1_f64.copysign(node.estimate)).max(0.0);
                account.churn += moved.abs() * (1.0 + problem.degree_roundings(arcs) as f64 / 8.0)
                    + undone * terms / 8.0;
                account.balance -= moved;
                let step = moved / system.diagonal(node.degree);
                node.estimate += if step == 0.0 { f64::MIN_POSITIVE } else { step };
                system.damping * step
            },
        )?;
        self.is_signed |= has_overshot.get();
        self.sweeps += 1;
        self.work += work.unwrap_or(2 * u64::from(rounds) * reader.metadata().arcs);
        Ok(work.is_some())
    }

    fn error_bound(&mut self, reader: &mut Reader) -> Result<ErrorBound> {
        let system = self.problem.system;
        let larger = |a: f64, b: f64| if b > a { b } else { a };
        // The largest, and the sums, of positive residuals, negative ones and churn.
        let (mut most, mut sums, mut mass) = ([0.0; 3], [0.0; 3], Sum::default());
        let (mut reached, mut frontier) = (0, 0);
        self.blocks.for_each(|_, account, node| {
            let parts = [account.balance, -account.balance, account.churn];
            most = std::array::from_fn(|i| larger(most[i], parts[i] * node.urgency));
            reached += u64::from(account.churn > 0.0);
            frontier +=
                u64::from((account.churn > 0.0) & (node.estimate == 0.0) & (node.urgency > 0.0));
            if system.norm != Norm::Max && account.churn > 0.0 {
                if node.urgency == 0.0 {
                    // What a sink has stopped is part of the mass, and was rounded as it arrived.
                    sums[2] += account.churn;
                    return mass.add(account.balance / system.leak);
                }
                sums = std::array::from_fn(|i| sums[i] + larger(0.0, parts[i]));
                mass.add(system.diagonal(node.degree) * node.estimate + account.balance);
            }
        })?;
        self.frontier = frontier;
        reader.counts().nodes_visited = reached.max(reader.counts().nodes_visited);

        let [above, below, churn] = match system.norm {
            Norm::Max => most,
            Norm::Sum(_) => sums.map(|sum| sum / system.leak),
        };
        let operations = (!self.is_signed).then_some(self.work);
        let mut bound = ErrorBound::new(above, below, operations, u64::from(ROUNDS) * self.sweeps);
        bound.set_drift(churn);
        if system.restarts {
            bound.normalise(system, mass);
        }
        Ok(bound)
    }

    fn survey(&mut self, bound: &ErrorBound, most_rivals: usize) -> Result<Ranking> {
        let Problem { system, request, .. } = self.problem;
        let (mut shortlist, is_open) =
            (Shortlist::new(request.goal, most_rivals), self.frontier > 0);
        // Where all nodes share one error, a node cannot matter if one with more did not.
        let (is_even, mut idle) = (system.norm != Norm::Max || system.exponent == 0.0, -1.0_f64);
        self.blocks.for_each(|node, account, &mut Node { urgency, estimate, degree }| {
            if is_even && system.gain(degree) * estimate.abs() <= idle {
                return;
            }
            let (node, most) = (NodeId(node), bound.at_most(system, degree, estimate));
            let is_idle = !shortlist.matters(most, most);
            if is_even && is_idle {
                idle = idle.max(system.gain(degree) * estimate);
            }
            let is_out = urgency == 0.0 && estimate == 0.0 || account.churn == 0.0 && !is_open;
            if is_idle || is_out || !request.filter.allows(node) {
                return;
            }
            let [lower, upper] = match urgency {
                0.0 => bound.pinned(system, estimate),
                _ => bound.node(system, DegreeRange::exact(degree), estimate, account.balance),
            };
            match account.churn > 0.0 {
                true => shortlist.offer(Bounded { node, lower, upper }),
                false => shortlist.cover(upper),
            }
        })?;
        Ok(shortlist.finish())
    }
}
