//! A query in the store's own terms: nodes for names, and a filter ready to ask.

use std::sync::Arc;

use super::filter::Filter;
use super::list::{require_seed, scaled};
use super::{Goal, Measure, Query};
use crate::error::{Error, Result};
use crate::store::{Direction, Gatherer, NodeId, Reader};

#[derive(Clone)]
pub struct Request<'q> {
    pub query: &'q Query,
    pub measure: Measure,
    /// Distinct and sorted, with weights that sum to 1.
    pub seeds: Vec<(NodeId, f64)>,
    /// Whether every node is an equal seed. None is then listed.
    pub is_uniform: bool,
    pub filter: Filter,
    pub goal: Goal,
    /// For `katz`: the decay, and the largest degree that it was checked against.
    pub decay: (f64, f64),
}

impl<'q> Request<'q> {
    /// Returns `None` if the fault limit ran out before the filter was known. A filter may take
    /// `filter_bytes`, and the results `state_bytes`.
    pub fn new(
        reader: &mut Reader,
        query: &'q Query,
        filter_bytes: usize,
        state_bytes: usize,
    ) -> Result<Option<Self>> {
        const BYTES_A_SEED: usize = 64;
        let seeds = if let Some(listed) = &query.listed {
            let most = state_bytes / BYTES_A_SEED;
            if listed.count() > most {
                return Err(Error::Limit(format!("at most {most} seeds fit; raise --memory")));
            }
            listed.in_graph(reader.file())?
        } else if query.uniform {
            Vec::new()
        } else {
            let weights = query.weights.iter().flatten().copied().chain(std::iter::repeat(1.0));
            let mut seeds = Vec::with_capacity(query.seeds.len());
            for (name, weight) in query.seeds.iter().zip(weights) {
                seeds.push((reader.node(name)?, weight));
            }
            scaled(seeds)
        };
        if !query.uniform {
            require_seed(&seeds)?;
        }

        let mut filter = Filter {
            only: query.only.as_ref().map(|set| set.members_in(reader)).transpose()?,
            prefixed: None,
            excluded: query
                .exclude
                .iter()
                .map(|set| set.members_in(reader))
                .collect::<Result<_>>()?,
            seeds: seeds.iter().map(|seed| seed.0).collect(),
            include_seeds: query.include_seeds,
        };
        if query.exclude_neighbors {
            let mut neighbours = Gatherer::new(reader.file(), filter_bytes);
            for &seed in &filter.seeds {
                if !reader.affords(Direction::Out, seed)? {
                    return Ok(None);
                }
                let mut outcome = Ok(());
                reader.visit(Direction::Out, seed, |list| {
                    let others = list.targets().iter();
                    let mut others =
                        others.filter(|node| filter.seeds.binary_search(node).is_err());
                    if outcome.is_ok() {
                        outcome = others.try_for_each(|&node| neighbours.add(node));
                    }
                })?;
                outcome?;
            }
            filter.excluded.push(Arc::new(neighbours.finish()));
        }

        let shape = &reader.metadata().shape;
        let goal = Goal::of(query, shape, state_bytes)?;
        Ok(Some(Self {
            query,
            measure: query.measure_for(shape),
            seeds,
            is_uniform: query.uniform,
            filter,
            goal,
            decay: (0.0, 0.0),
        }))
    }

    pub fn is_seed(&self, node: NodeId) -> bool {
        self.is_uniform || self.seeds.binary_search_by_key(&node, |seed| seed.0).is_ok()
    }

    /// Whether `--sink-degree` stops walks at a node that has this many out-neighbours.
    pub fn is_sink(&self, node: NodeId, neighbours: u64) -> bool {
        self.query.sink_degree.is_some_and(|most| neighbours > most) && !self.is_seed(node)
    }
}
