//! Worlds in which a node lies in a *pocket*: the few nodes that can reach it include no seed.
//!
//! A search outwards learns that only at its very end, once it has flooded all that the seeds
//! reach. A short search backwards from the node shows it at once.
//!
//! Such searches stop when they have followed more arcs than the search outwards. Their memory is
//! a bit a world for each node looked at, and at most a sixteenth of the search's.

use foldhash::HashMap;

use super::coins::{Worlds, count_worlds, ones};
use super::frontier::backward_direction;
use crate::error::Result;
use crate::query::Request;
use crate::solve::Engine;
use crate::store::{NodeId, Reader};

/// A larger pocket is not looked for, nor one with a longer list.
const POCKET_NODES: usize = 64;
const POCKET_ARCS: usize = 512;
/// Looking costs about as much, for each world, as this many arcs of the search outwards.
const ARCS_A_WORLD: u64 = 16;
const MOST_NODES_LOOKED_AT: usize = 256;

#[derive(Default)]
pub struct Pockets {
    /// For each node looked at, the worlds that are known never to reach it.
    ruled_out: HashMap<NodeId, Vec<u64>>,
    /// The arcs that the searches backwards have followed.
    spent: u64,
}

impl Pockets {
    /// Of the `open` worlds that a search counts for a node, how many may really reach it.
    #[inline]
    pub fn open(&self, node: NodeId, open: u32, live: &[u64]) -> u32 {
        let Some(ruled_out) = self.ruled_out.get(&node) else {
            return open;
        };
        open.saturating_sub(count_worlds(
            ruled_out
                .iter()
                .zip(live)
                .map(|(ruled_out, live)| ruled_out & live),
        ))
    }

    pub fn has(&self, node: NodeId) -> bool {
        self.ruled_out.contains_key(&node)
    }

    /// How many more nodes are worth a look, given what the search outwards has cost so far.
    pub fn allowance(&self, engine: &mut Engine, live: &[u64]) -> usize {
        let outwards = engine.reader.counts().edges_visited - self.spent;
        let earned = outwards / (ARCS_A_WORLD * u64::from(count_worlds(live.iter().copied())) + 1);
        let room = MOST_NODES_LOOKED_AT.min(engine.budget.state / 16 / size_of_val(live));
        let most = if self.spent > outwards {
            0
        } else {
            room.min(earned as usize)
        };
        most.saturating_sub(self.ruled_out.len())
    }

    /// Looks for a pocket around `node` in each of the `live` worlds.
    pub fn look(
        &mut self,
        engine: &mut Engine,
        request: &Request,
        node: NodeId,
        live: &[u64],
    ) -> Result<()> {
        let before = engine.reader.counts().edges_visited;
        let worlds = Worlds::new(request.query.worlds, request.query.seed);
        let mut ruled_out = vec![0; live.len()];
        for (word, &live) in live.iter().enumerate() {
            for bit in ones(live) {
                let has_edge = |key, chance| worlds.with_edge(key, chance, word, 1 << bit) != 0;
                if is_in_pocket(&mut engine.reader, request, node, has_edge)? {
                    ruled_out[word] |= 1 << bit;
                }
            }
        }
        self.ruled_out.insert(node, ruled_out);
        self.spent += engine.reader.counts().edges_visited - before;
        Ok(())
    }
}

/// Whether `node` is in a pocket in one world. The search passes through sinks, so it may miss a
/// pocket but never invents one.
fn is_in_pocket(
    reader: &mut Reader,
    request: &Request,
    node: NodeId,
    has_edge: impl Fn(u32, f32) -> bool,
) -> Result<bool> {
    let mut members = vec![node];
    let mut done = 0;
    let back = backward_direction(request);
    while let Some(&member) = members.get(done) {
        let page = reader.page_of(back, member)?;
        let is_unaffordable = !reader.holds(page) && reader.faults_left() == 0;
        if request.is_seed(member) || is_unaffordable {
            return Ok(false);
        }
        let lists = reader.page_with(back, page, member)?;
        let list = lists.list(member);
        if lists.piece().is_some() || list.targets().len() > POCKET_ARCS {
            return Ok(false);
        }
        let coins = list.keys().iter().zip(list.probabilities());
        for (&source, (&key, &probability)) in list.targets().iter().zip(coins) {
            if has_edge(key, probability) && !members.contains(&source) {
                members.push(source);
            }
        }
        let arcs = list.targets().len() as u64;
        reader.counts().edges_visited += arcs;
        if members.len() > POCKET_NODES {
            return Ok(false);
        }
        done += 1;
    }
    Ok(true)
}
