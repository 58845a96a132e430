//! The k closest nodes with all that tie with the last, from nodes whose ranks may be unsettled.

use std::collections::BTreeMap;

use super::tally::{Rank, Standing};
use crate::error::{Error, Result};
use crate::query::Request;
use crate::solve::Engine;
use crate::store::NodeId;

/// Hears where each node stands, and finds the rank of the k-th.
pub struct Cutoff<'a> {
    request: &'a Request<'a>,
    /// The best settled ranks, each with its count of nodes. Only the last goes past k.
    best: BTreeMap<Rank, usize>,
    count: usize,
    last: Rank,
    /// The best rank that any other eligible node may have.
    pub rest: Rank,
    /// How many eligible nodes have not been heard of, if `--only` lists few.
    unheard: Option<usize>,
}

impl<'a> Cutoff<'a> {
    pub fn new(request: &'a Request) -> Self {
        let last = Rank::NONE;
        let rest = Rank::NONE;
        let unheard = request.filter.few();
        Self { request, best: BTreeMap::new(), count: 0, last, rest, unheard }
    }

    #[inline]
    pub fn hear(&mut self, node: NodeId, standing: Standing) {
        if !self.request.filter.allows(node) {
            return;
        }
        self.unheard = self.unheard.map(|count| count - 1);
        match standing {
            Standing::Settled(rank) if rank <= self.last && rank < Rank::NONE => self.admit(rank),
            Standing::Settled(rank) | Standing::AtBest(rank) => self.rest = self.rest.min(rank),
        }
    }

    fn admit(&mut self, rank: Rank) {
        *self.best.entry(rank).or_default() += 1;
        self.count += 1;
        while let Some(last) = self.best.last_entry().filter(|_| self.count >= self.request.goal.k)
        {
            if self.count - last.get() < self.request.goal.k {
                self.last = *last.key();
                break;
            }
            self.rest = self.rest.min(*last.key());
            self.count -= last.remove();
        }
    }

    /// Whether any eligible node may not have been heard of.
    pub fn has_unheard(&self) -> bool {
        self.unheard != Some(0)
    }

    /// Accounts for all the nodes not heard of.
    pub fn cover(&mut self, standing: Standing) {
        if let Standing::AtBest(rank) = standing
            && self.has_unheard()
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

    /// The rank of a node, if it is a result.
    pub fn admits(&self, node: NodeId, standing: Standing) -> Option<Rank> {
        let Standing::Settled(rank) = standing else { return None };
        (rank <= self.last && rank < Rank::NONE && self.request.filter.allows(node)).then_some(rank)
    }

    /// Room for the results.
    pub fn room<T>(&self, engine: &Engine) -> Result<Vec<T>> {
        const BYTES_A_RESULT: usize = 160;
        let count = self.count;
        let most = engine.budget.state / 4 / BYTES_A_RESULT;
        if count > most {
            let message = format!("with its ties the answer has {count} results, and {most} fit");
            return Err(Error::Limit(format!("{message}; raise --memory")));
        }
        Ok(Vec::with_capacity(count))
    }
}
