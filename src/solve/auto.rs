//! Solves a [`System`] by `auto` or by `global`, and shares out the memory between them.

use super::engine::Engine;
use super::global::{Blocks, sweeps};
use super::local::{Ending, Local, Push};
use crate::error::Result;
use crate::proof::problem::Problem;
use crate::proof::{Ranking, System};
use crate::query::{Method, Request};

/// The local search's arrays, kept from one query to the next.
#[derive(Default)]
pub struct Workspace {
    pushes: Option<Box<[Push; 2]>>,
}

impl Engine {
    /// The bytes that sweeps would like, and whether those leave room for a local search's values.
    /// If so sweeps take those values over, and if not they start afresh.
    fn dense_bytes(&self) -> (usize, bool) {
        let nodes = self.reader.metadata().shape.nodes as usize;
        let dense = nodes * Blocks::<sweeps::Node>::NODE_BYTES;
        (dense, dense <= self.budget.state / 2)
    }

    /// A large push and a small one.
    pub fn take_pushes(&mut self) -> Box<[Push; 2]> {
        let ((dense, is_roomy), nodes) = (self.dense_bytes(), self.reader.metadata().shape.nodes);
        let bytes = self.budget.state - if is_roomy { dense } else { 0 };
        let fresh = || Box::new([bytes / 8 * 7, bytes / 8].map(|bytes| Push::new(nodes, bytes)));
        self.workspace.pushes.take().unwrap_or_else(fresh)
    }

    pub fn return_pushes(&mut self, pushes: Box<[Push; 2]>) {
        self.workspace.pushes = Some(pushes);
    }
}

/// Ranks the nodes of a system. Gives `None` if the fault limit allows no search at all.
pub fn solve(engine: &mut Engine, request: &Request, system: &System) -> Result<Option<Ranking>> {
    let problem = Problem::new(&engine.reader, system, request);
    let state = engine.budget.state;
    if request.query.method == Method::Global {
        engine.release_workspace();
        return sweeps::search(engine, problem, None, state);
    }

    let (dense, is_roomy) = engine.dense_bytes();
    let mut pushes = engine.take_pushes();
    let [forward, backward] = &mut *pushes;
    forward.clear();
    let ending = if forward.start(&mut engine.reader, problem)? {
        let sweep_cost = if dense <= state { 1 } else { 8 };
        Some(Local { problem, forward, backward, sweep_cost }.search(engine)?)
    } else {
        None
    };

    let ranking = match ending {
        Some(Ending::Done(ranking)) if !ranking.is_crossed => Some(ranking),
        Some(Ending::Outgrown(ranking)) if is_roomy && !ranking.is_crossed => {
            let swept = sweeps::search(engine, problem, Some(forward), dense)?;
            swept.or(Some(ranking))
        }
        _ => {
            drop(pushes);
            let swept = sweeps::search(engine, problem, None, state)?;
            return Ok(
                swept.or(ending.map(|(Ending::Done(ranking) | Ending::Outgrown(ranking))| ranking))
            );
        }
    };
    engine.return_pushes(pushes);
    Ok(ranking)
}
