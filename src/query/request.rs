//! A query in the store's own terms: nodes for names, and a filter ready to ask.

use std::sync::Arc;

use super::filter::Filter;
use super::list::{require_seed, scaled};
use super::{Goal, Measure, Query};
use crate::error::{Error, Result};
use crate::store::{Direction, Members, MembersBuilder, NodeId, Reader};

/// About the memory that a search needs for each seed.
const BYTES_A_SEED: usize = 64;

/// A query whose names have been looked up.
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
    /// Set only for `katz`.
    pub decay: KatzDecay,
}

/// The discount for each step in `katz`.
#[derive(Clone, Copy, Default)]
pub struct KatzDecay {
    pub factor: f64,
    /// The largest degree, against which the factor was checked or chosen.
    pub largest_degree: f64,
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
        let seeds = find_seeds(reader, query, state_bytes)?;
        let mut filter = Filter {
            only: query
                .only
                .as_ref()
                .map(|set| set.members_in(reader))
                .transpose()?,
            prefixed: None,
            excluded: Vec::new(),
            seeds: seeds.iter().map(|&(node, _)| node).collect(),
            include_seeds: query.include_seeds,
        };
        if let Some(set) = &query.exclude {
            filter.excluded.push(set.members_in(reader)?);
        }
        if query.exclude_neighbors {
            let Some(neighbours) = neighbours_of(reader, &filter.seeds, filter_bytes)? else {
                return Ok(None);
            };
            filter.excluded.push(Arc::new(neighbours));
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
            decay: KatzDecay::default(),
        }))
    }

    pub fn is_seed(&self, node: NodeId) -> bool {
        self.is_uniform
            || self
                .seeds
                .binary_search_by_key(&node, |&(seed, _)| seed)
                .is_ok()
    }

    /// Whether `--sink-degree` stops walks at a node that has this many out-neighbours.
    pub fn is_sink(&self, node: NodeId, neighbours: u64) -> bool {
        self.query.sink_degree.is_some_and(|most| neighbours > most) && !self.is_seed(node)
    }
}

/// The query's seeds, as [`Request::seeds`] has them.
fn find_seeds(reader: &mut Reader, query: &Query, bytes: usize) -> Result<Vec<(NodeId, f64)>> {
    let seeds = if let Some(listed) = &query.listed {
        let most = bytes / BYTES_A_SEED;
        if listed.count() > most {
            return Err(Error::Limit(format!(
                "at most {most} seeds fit; raise --memory"
            )));
        }
        listed.in_graph(reader.file())?
    } else if query.uniform {
        Vec::new()
    } else {
        let weights = query
            .weights
            .iter()
            .flatten()
            .copied()
            .chain(std::iter::repeat(1.0));
        let mut seeds = Vec::with_capacity(query.seeds.len());
        for (name, weight) in query.seeds.iter().zip(weights) {
            seeds.push((reader.node(name)?, weight));
        }
        scaled(seeds)
    };
    if !query.uniform {
        require_seed(&seeds)?;
    }
    Ok(seeds)
}

/// The nodes that some sorted seeds have an edge to, less the seeds themselves. `None` if the
/// reader's limits do not allow finding out.
fn neighbours_of(reader: &mut Reader, seeds: &[NodeId], bytes: usize) -> Result<Option<Members>> {
    let mut neighbours = MembersBuilder::new(reader.file(), bytes);
    for &seed in seeds {
        if !reader.affords(Direction::Out, seed)? {
            return Ok(None);
        }
        reader.try_visit(Direction::Out, seed, |list| {
            let mut others = list
                .targets()
                .iter()
                .filter(|node| seeds.binary_search(node).is_err());
            others.try_for_each(|&node| neighbours.add(node))
        })?;
    }
    Ok(Some(neighbours.finish()))
}
