//! Worlds in which a node lies in a *pocket*: the few nodes that can reach it include no seed.
//!
//! A search outwards learns that only at its very end, once it has flooded all that the seeds
//! reach. A short search backwards from the node shows it at once.

use foldhash::HashMap;

use super::coins::{Worlds, ones, size};
use super::flood::way_back;
use crate::error::Result;
use crate::query::Request;
use crate::solve::Engine;
use crate::store::{NodeId, Reader};

/// A larger pocket is not looked for, nor one with a longer list.
const POCKET_NODES: usize = 64;
const POCKET_ARCS: usize = 512;
/// Looking costs about as much, for each world, as this many arcs of the search outwards.
const ARCS_A_WORLD: u64 = 16;
const MOST_NODES: usize = 256;

#[derive(Default)]
pub struct Pockets {
    /// For each node looked at, the worlds that are known never to reach it.
    shut: HashMap<NodeId, Vec<u64>>,
    /// The arcs that looking has followed.
    spent: u64,
}

impl Pockets {
    /// Of the `open` worlds that a search counts for a node, how many may really reach it.
    #[inline]
    pub fn open(&self, node: NodeId, open: u32, live: &[u64]) -> u32 {
        let Some(shut) = self.shut.get(&node) else { return open };
        open.saturating_sub(size(shut.iter().zip(live).map(|(shut, live)| shut & live)))
    }

    pub fn has(&self, node: NodeId) -> bool {
        self.shut.contains_key(&node)
    }

    /// How many more nodes are worth a look, given what the search outwards has cost so far.
    pub fn allowance(&self, engine: &mut Engine, live: &[u64]) -> usize {
        let outwards = engine.reader.counts().edges_visited - self.spent;
        let earned = outwards / (ARCS_A_WORLD * u64::from(size(live.iter().copied())) + 1);
        let room = MOST_NODES.min(engine.budget.state / 16 / size_of_val(live));
        let most = if self.spent > outwards { 0 } else { room.min(earned as usize) };
        most.saturating_sub(self.shut.len())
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
        let mut shut = vec![0; live.len()];
        for (word, &live) in live.iter().enumerate() {
            for bit in ones(live) {
                let has_edge = |key, chance| worlds.with_edge(key, chance, word, 1 << bit) != 0;
                shut[word] |=
                    u64::from(is_shut(&mut engine.reader, request, node, has_edge)?) << bit;
            }
        }
        self.shut.insert(node, shut);
        self.spent += engine.reader.counts().edges_visited - before;
        Ok(())
    }
}

/// Whether `node` is in a pocket in one world. Sinks are passed through, which can only say no.
fn is_shut(
    reader: &mut Reader,
    request: &Request,
    node: NodeId,
    has_edge: impl Fn(u32, f32) -> bool,
) -> Result<bool> {
    let mut members = vec![node];
    let mut done = 0;
    let back = way_back(request);
    while let Some(&member) = members.get(done) {
        let page = reader.page_of(back, member)?;
        if request.is_seed(member) || !reader.holds(page) && reader.faults_left() == 0 {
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
