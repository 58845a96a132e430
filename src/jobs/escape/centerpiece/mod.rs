//! The directed centre-piece subgraph: the few nodes that best join some sources and targets.
//!
//! One solve for each query node gives its `view` of the graph, and from those come all nodes'
//! `scores`. A greedy `selection` then takes the best nodes, each with a `key_path` to the query
//! nodes, and the result is a `piece`.

mod key_path;
mod piece;
mod role;
mod scores;
mod selection;
mod self_visits;
mod view;

pub use self::piece::{Piece, PieceEdge, PieceNode};
pub use self::role::Role;
use self::scores::NodeScores;
use self::selection::select;
use self::view::QueryNode;
use super::Escape;
use super::many::too_large;
use crate::api::Store;
use crate::error::{Result, require};
use crate::jobs::draw::MOST_NODES;
use crate::store::{Audit, Reader};

/// With fewer bytes a node, the solves would all be far too slow.
const LEAST_SOLVING_BYTES: usize = 20;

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
        Self {
            walk: Escape::default(),
            budget: 20,
            at_least: None,
        }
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
        Self {
            at_least: Some(queries),
            ..self
        }
    }

    /// As [`Escape::survival`].
    pub fn survival(self, survival: f64) -> Self {
        Self {
            walk: self.walk.survival(survival),
            ..self
        }
    }

    /// As [`Escape::symmetrize`].
    pub fn symmetrize(self, symmetrize: f64) -> Self {
        Self {
            walk: self.walk.symmetrize(symmetrize),
            ..self
        }
    }

    /// As [`Escape::ignore_probabilities`].
    pub fn ignore_probabilities(self, ignore: bool) -> Self {
        Self {
            walk: self.walk.ignore_probabilities(ignore),
            ..self
        }
    }

    /// The share by which a chosen node's proximities may be off. The default is 0.01.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self {
            walk: self.walk.tolerance(tolerance),
            ..self
        }
    }

    /// The sources and then the targets, each once.
    fn query_nodes(&self, reader: &mut Reader) -> Result<Vec<QueryNode>> {
        let budget = self.budget;
        require(budget <= MOST_NODES, || {
            format!("--budget must be at most {MOST_NODES}, not {budget}")
        })?;
        let mut queries = Vec::new();
        for (names, role) in [
            (&self.walk.from, Role::Source),
            (&self.walk.to, Role::Target),
        ] {
            for name in names {
                let query = QueryNode {
                    node: reader.node(name)?,
                    role,
                };
                if !queries.contains(&query) {
                    queries.push(query);
                }
                require(queries.len() <= budget, || {
                    format!("--budget counts the query nodes too, and {budget} is too few for them")
                })?;
            }
        }
        require(!queries.is_empty(), || {
            "a centre-piece needs a node for --sources or --targets".into()
        })?;
        Ok(queries)
    }
}

impl Store {
    /// Finds a centre-piece subgraph, on all cores.
    pub fn centerpiece(&mut self, asked: &Centerpiece) -> Result<Piece> {
        let chain = asked.walk.begin(self)?;
        let queries = asked.query_nodes(&mut self.engine.reader)?;
        let count = queries.len();
        let at_least = asked.at_least.unwrap_or(count);
        require((1..=count).contains(&at_least), || {
            format!("--at-least must be from 1 to the {count} query nodes, not {at_least}")
        })?;

        // The scores come out of the solver's half of the memory.
        let nodes = self.metadata().shape.nodes as usize;
        let solver_bytes = self.engine.budget.state;
        let score_bytes = NodeScores::bytes_a_node(count) * nodes;
        let least_bytes = score_bytes + LEAST_SOLVING_BYTES * nodes;
        if least_bytes > solver_bytes {
            return Err(too_large(
                2 * least_bytes as u64,
                "a centre-piece of this graph",
            ));
        }
        self.engine.budget.state = solver_bytes - score_bytes;
        let tolerance = asked.walk.working_tolerance();
        let scores = NodeScores::new(self, chain, queries, at_least, tolerance);
        let piece = scores.and_then(|scores| choose_piece(self, scores, asked.budget));
        self.engine.budget.state = solver_bytes;
        piece
    }
}

fn choose_piece(store: &mut Store, mut scores: NodeScores, budget: usize) -> Result<Piece> {
    let mut selection = select(store, &mut scores, budget)?;
    while scores.refine_views(store, &selection.nodes)? {
        selection = select(store, &mut scores, budget)?;
    }
    // Every solve has visited the same nodes.
    let nodes = store.metadata().shape.nodes;
    store.engine.reader.counts().nodes_visited = nodes.into();
    store.engine.reader.resume(Audit {
        nodes_visited: 0,
        ..scores.spent
    });
    Piece::new(&mut store.engine.reader, &scores, &selection)
}
