//! The directed centre-piece subgraph: the few nodes that best join some sources and targets.

mod paths;
mod piece;
mod role;
mod scores;

pub use self::piece::{Piece, PieceEdge, PieceNode};
pub use self::role::Role;
use self::scores::Scores;
use super::Escape;
use super::many::too_large;
use crate::api::Store;
use crate::error::{Result, require};
use crate::jobs::draw::MOST_NODES;

/// Which few nodes are closest from these sources and to these targets?
///
/// Each setter matches the flag of the same name in `rwdisk centerpiece`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Centerpiece {
    /// Its two ends are the sources and the targets.
    walk: Escape,
    budget: usize,
    at_least: Option<usize>,
}

impl Default for Centerpiece {
    fn default() -> Self {
        Self { walk: Escape::default(), budget: 20, at_least: None }
    }
}

impl Centerpiece {
    /// The default parameters, and no query node yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The query nodes that paths lead from.
    pub fn sources(mut self, nodes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.walk.from = nodes.into_iter().map(Into::into).collect();
        self
    }

    /// The query nodes that paths lead to.
    pub fn targets(mut self, nodes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.walk.to = nodes.into_iter().map(Into::into).collect();
        self
    }

    /// The most nodes, the query nodes included. The default is 20.
    pub fn budget(self, budget: usize) -> Self {
        Self { budget, ..self }
    }

    /// How many query nodes a node should be close to: 1 is OR. The default is all, which is AND.
    pub fn at_least(self, queries: usize) -> Self {
        Self { at_least: Some(queries), ..self }
    }

    /// As [`Escape::survival`].
    pub fn survival(self, survival: f64) -> Self {
        Self { walk: self.walk.survival(survival), ..self }
    }

    /// As [`Escape::symmetrize`].
    pub fn symmetrize(self, symmetrize: f64) -> Self {
        Self { walk: self.walk.symmetrize(symmetrize), ..self }
    }

    /// As [`Escape::ignore_probabilities`].
    pub fn ignore_probabilities(self, ignore: bool) -> Self {
        Self { walk: self.walk.ignore_probabilities(ignore), ..self }
    }

    /// The share by which a chosen node's proximities may be off. The default is 0.01.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { walk: self.walk.tolerance(tolerance), ..self }
    }
}

impl Store {
    /// Finds a centre-piece subgraph, on this thread.
    pub fn centerpiece(&mut self, asked: &Centerpiece) -> Result<Piece> {
        let Centerpiece { ref walk, budget, at_least } = *asked;
        let chain = walk.begin(self)?;
        require(budget <= MOST_NODES, || {
            format!("--budget must be at most {MOST_NODES}, not {budget}")
        })?;
        let mut queries = Vec::new();
        for (names, role) in [(&walk.from, Role::Source), (&walk.to, Role::Target)] {
            for name in names {
                let query = (self.engine.reader.node(name)?, role);
                if !queries.contains(&query) {
                    queries.push(query);
                }
                require(queries.len() <= budget, || {
                    format!("--budget counts the query nodes too, and {budget} is too few for them")
                })?;
            }
        }
        let count = queries.len();
        let least = at_least.unwrap_or(queries.len());
        require(count > 0, || "a centre-piece needs a node for --sources or --targets".into())?;
        require((1..=count).contains(&least), || {
            format!("--at-least must be from 1 to the {count} query nodes, not {least}")
        })?;

        // What is kept comes out of the solver's half of the memory.
        let nodes = self.metadata().shape.nodes as usize;
        let whole = self.engine.budget.state;
        let [kept, solving] = Scores::bytes_a_node(count).map(|bytes| bytes * nodes);
        if kept + solving > whole {
            return Err(too_large(2 * (kept + solving) as u64, "a centre-piece of this graph"));
        }
        self.engine.budget.state = whole - kept;
        let found =
            Scores::new(self, chain, &queries, least, walk.share()).and_then(|mut scores| {
                let (nodes, paths) = paths::choose(&mut self.engine, &mut scores, budget)?;
                Piece::new(&mut self.engine.reader, &scores, least, &nodes, &paths)
            });
        self.engine.budget.state = whole;
        found
    }
}
