//! One escape probability on a graph whose values do not fit the memory.
//!
//! This pushes mass from the starts as [`region`](super::region) does, but in page order over all
//! nodes, with the masses in scratch [`Blocks`]. A unit of mass arrives with a chance from 0 to 1,
//! so whatever its sign (section 16 of `docs/certificate.md`),
//!
//! ```text
//! arrived + Σ min(m, 0)  ≤  Prox  ≤  arrived + Σ max(m, 0)
//! ```
//!
//! On an undirected store each push is over-relaxed, which takes the sweeps from the order of
//! `1 / (1 − c)` to its square root.
//!
//! Memory: what it is given. Disk: 40 bytes a node, and up to 12 an arc.

use bytemuck::{Pod, Zeroable};

use super::chain::{Allowance, Chain, Ends};
use crate::error::Result;
use crate::proof::escape::Interval;
use crate::proof::rounding::share;
use crate::solve::global::{Account, Blocks};
use crate::solve::{Budget, Engine};
use crate::store::{Direction, NodeId, Reader};
use crate::witness::Kind;

/// A node is pushed if it holds this share of the average mass for its degree.
const DUE: f64 = 0.1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Node {
    /// Infinite at a start or a goal, where mass stays.
    degree: f64,
    /// What the last push has yet to send along each unit of in-weight.
    backward: f64,
    /// The share of a push that rounding may have misplaced.
    rounding: f32,
    is_goal: f32,
}

pub fn bound(
    engine: &mut Engine,
    chain: &Chain,
    ends: &Ends,
    allowance: Allowance,
) -> Result<Interval> {
    let Engine { reader, budget, .. } = engine;
    let (mut blocks, volume, misplaced) = begin(reader, budget, chain, ends)?;
    let survival = chain.survival;
    let relaxation = match reader.metadata().shape.directed {
        true => 1.0,
        false => 2.0 / (1.0 + (1.0 - survival * survival).sqrt()),
    };
    let nodes = u64::from(reader.metadata().shape.nodes);
    loop {
        budget.progress.check()?;
        let (mut arrived, mut size, mut under_way, mut churn) = (0.0, 0.0, [0.0; 2], 0.0);
        blocks.for_each(|_, account, node| {
            arrived += account.balance * f64::from(node.is_goal);
            size += account.balance.abs() * f64::from(node.is_goal);
            if node.degree > 0.0 && node.degree.is_finite() {
                under_way[usize::from(account.balance > 0.0)] += account.balance.abs();
            }
            churn += account.churn;
        })?;
        let noise =
            misplaced + churn * Account::ROUNDING + size * share(ends.goals.len() as u64 + 2);
        let [below, above] = under_way.map(|mass| (mass + noise) * (1.0 + share(nodes + 8)));
        let bounds =
            Interval::UNKNOWN.and(Interval { lower: arrived - below, upper: arrived + above });
        chain.report(Kind::EscapeSpilled, bounds);
        let left = under_way[0] + under_way[1];
        if bounds.width() <= allowance(bounds.lower) || left <= noise / 4.0 {
            return Ok(bounds);
        }

        let threshold = DUE * left / volume;
        let is_due = |blocks: &Blocks<Node>, at: usize| {
            let degree = blocks.values[at].degree;
            degree > 0.0 && blocks.accounts[at].balance.abs() > threshold * degree
        };
        blocks.sweep(reader, Direction::Out, is_due, |blocks, at, _| {
            let (account, node) = (&mut blocks.accounts[at], &mut blocks.values[at]);
            let mass = relaxation * account.balance;
            account.add(-mass);
            account.churn += mass.abs() * f64::from(node.rounding) / Account::ROUNDING;
            let share = survival * mass / node.degree;
            node.backward = chain.shares[1] * share;
            chain.shares[0] * share
        })?;
        let is_owing = |blocks: &Blocks<Node>, at: usize| blocks.values[at].backward != 0.0;
        if chain.shares[1] > 0.0 {
            blocks.sweep(reader, Direction::In, is_owing, |blocks, at, _| {
                std::mem::take(&mut blocks.values[at].backward)
            })?;
        }
    }
}

/// Takes the first step. Also returns the sum of the degrees, and what that step may have misplaced.
fn begin(
    reader: &mut Reader,
    budget: &Budget,
    chain: &Chain,
    ends: &Ends,
) -> Result<(Blocks<Node>, f64, f64)> {
    let nodes = reader.metadata().shape.nodes;
    let (mut blocks, mut volume) = (Blocks::<Node>::new(nodes, budget.state, budget)?, 0.0);
    for node in (0..nodes).map(NodeId) {
        let (mut degree, steps) = chain.degree(reader, node)?;
        volume += degree;
        let is_goal = ends.goals.binary_search(&node).is_ok();
        if is_goal || ends.starts.binary_search(&node).is_ok() {
            degree = f64::INFINITY;
        }
        let (at, rounding) = (blocks.hold(node.0)?, share(chain.roundings.step(steps)) as f32);
        blocks.values[at] = Node { degree, backward: 0.0, rounding, is_goal: is_goal.into() };
    }
    let (mut longest, mut sent) = (0, Ok(()));
    for &start in &ends.starts {
        let send = |next: NodeId, chance| {
            if sent.is_ok() {
                sent = blocks.send(next.0, chance);
            }
        };
        longest = ends.first_steps(chain, reader, start, send)?.1.max(longest);
    }
    reader.counts().nodes_visited += u64::from(nodes);
    sent.map(|()| (blocks, volume, share(chain.roundings.step(longest))))
}
