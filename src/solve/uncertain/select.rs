//! The k closest nodes with all that tie with the last, from nodes whose ranks may be unsettled.

use std::collections::BTreeMap;

use super::statistic::{Rank, RankBound};
use crate::error::{Error, Result};
use crate::query::Request;
use crate::solve::Engine;
use crate::store::NodeId;

/// What a result takes in memory, with its name.
const BYTES_A_RESULT: usize = 160;

/// Is offered what is known of each node's rank, and finds the rank of the k-th.
pub struct Cutoff<'a> {
    request: &'a Request<'a>,
    /// The best settled ranks, each with its count of nodes. Only the last goes past k.
    best: BTreeMap<Rank, usize>,
    /// The nodes in `best`.
    count: usize,
    last: Rank,
    /// The best rank that any other eligible node may have.
    pub rest: Rank,
    /// How many eligible nodes have not been offered, if `--only` lists few.
    unseen: Option<usize>,
}

impl<'a> Cutoff<'a> {
    pub fn new(request: &'a Request) -> Self {
        Self {
            request,
            best: BTreeMap::new(),
            count: 0,
            last: Rank::NONE,
            rest: Rank::NONE,
            unseen: request.filter.listed_count(),
        }
    }

    #[inline]
    pub fn offer(&mut self, node: NodeId, bound: RankBound) {
        if !self.request.filter.allows(node) {
            return;
        }
        self.unseen = self.unseen.map(|count| count - 1);
        match bound {
            RankBound::Settled(rank) if rank <= self.last && rank < Rank::NONE => self.admit(rank),
            RankBound::Settled(rank) | RankBound::AtBest(rank) => self.rest = self.rest.min(rank),
        }
    }

    fn admit(&mut self, rank: Rank) {
        *self.best.entry(rank).or_default() += 1;
        self.count += 1;
        let k = self.request.goal.k;
        while self.count >= k
            && let Some(last) = self.best.last_entry()
        {
            if self.count - last.get() < k {
                self.last = *last.key();
                break;
            }
            self.rest = self.rest.min(*last.key());
            self.count -= last.remove();
        }
    }

    /// Whether any eligible node may not have been offered.
    pub fn has_unseen(&self) -> bool {
        self.unseen != Some(0)
    }

    /// Accounts for all the nodes that have not been offered.
    pub fn cover(&mut self, bound: RankBound) {
        if let RankBound::AtBest(rank) = bound
            && self.has_unseen()
        {
            self.rest = self.rest.min(rank);
        }
    }

    /// The rank of the k-th node, or [`Rank::NONE`] while there are fewer.
    pub fn last(&self) -> Rank {
        self.last
    }

    /// Whether no other node can be a result.
    pub fn is_decided(&self) -> bool {
        self.last < self.rest || self.rest == Rank::NONE
    }

    /// Whether a node is unsettled, and may yet be a result.
    pub fn is_rival(&self, bound: RankBound) -> bool {
        matches!(bound, RankBound::AtBest(rank) if rank <= self.last && rank < Rank::NONE)
    }

    /// The rank of a node, if it is a result.
    pub fn admits(&self, node: NodeId, bound: RankBound) -> Option<Rank> {
        let RankBound::Settled(rank) = bound else {
            return None;
        };
        (rank <= self.last && rank < Rank::NONE && self.request.filter.allows(node)).then_some(rank)
    }

    /// An empty list with room for the results. It fails if they would not fit the memory.
    pub fn room<T>(&self, engine: &Engine) -> Result<Vec<T>> {
        let count = self.count;
        let most = engine.budget.state / 4 / BYTES_A_RESULT;
        if count > most {
            let message = format!("with its ties the answer has {count} results, and {most} fit");
            return Err(Error::Limit(format!("{message}; raise --memory")));
        }
        Ok(Vec::with_capacity(count))
    }
}
