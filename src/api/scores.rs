//! Scores of named nodes or of all, and a node's own edges.

use super::store::Store;
use crate::error::{Error, Result, require};
use crate::query::{Method, NodeList, Query, Scored};
use crate::solve::Found;
use crate::solve::measures::scores::{Sink, scores};
use crate::store::{Audit, Direction, Lens, NodeId};

/// The scores of a [`NodeList`], in its order.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scores {
    /// Estimates between the bounds.
    pub values: Vec<f64>,
    /// Each true score is at least this.
    pub lower: Vec<f64>,
    /// Each true score is at most this.
    pub upper: Vec<f64>,
    /// What they cost.
    pub audit: Audit,
}

impl Store {
    /// The nodes of these names, in their order. Each must be in the store.
    pub fn node_list(
        &mut self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<NodeList> {
        self.read_list(names.into_iter().map(Ok))
    }

    /// As [`node_list`](Self::node_list), for names that come from a file.
    pub(crate) fn read_list(
        &mut self,
        names: impl Iterator<Item = Result<impl AsRef<str>>>,
    ) -> Result<NodeList> {
        const BYTES_A_NODE: usize = 32;
        let most = self.engine.budget.state / BYTES_A_NODE;
        let mut nodes = Vec::new();
        for name in names {
            if nodes.len() == most {
                return Err(Error::Limit(format!("a list holds {most} nodes; raise --memory")));
            } else if nodes.len() % 4096 == 0 {
                self.progress().check()?;
            }
            nodes.push(self.engine.reader.node(name?.as_ref())?);
        }
        nodes.shrink_to_fit();
        Ok(NodeList::new(self.file(), Some(nodes)))
    }

    /// Every node, in the order of [`names`](Self::names). It takes no memory.
    pub fn all_nodes(&self) -> NodeList {
        NodeList::new(self.file(), None)
    }

    /// A list without the nodes that updates have removed since it was made.
    pub fn surviving(&self, list: &NodeList) -> Result<NodeList> {
        list.surviving_in(self.file())
    }

    /// The scores of some nodes from a query's seeds, each in an interval no wider than `error`. A
    /// few nodes are answered locally where that is cheaper.
    ///
    /// The query's filters and its k play no part. A sink, and a node that no walk reaches, score 0,
    /// or the ceiling of a distance. The arrays are the caller's, outside the memory cap.
    pub fn scores(&mut self, query: &Query, of: &NodeList, error: f64) -> Result<Scores> {
        let (store, spent) = self.within(query)?;
        let of = of.in_graph(store.file())?;
        let unreached = unreached(query, store, NodeId(0));
        let mut values = vec![unreached.score; of.len()];
        let mut lower = vec![unreached.lower; of.len()];
        let mut upper = vec![unreached.upper; of.len()];
        let mut nodes = None;
        if of.len() < store.metadata().shape.nodes as usize {
            let sorted = nodes.insert(of.by_node().map(|it| it.0).collect::<Vec<_>>());
            sorted.dedup();
        }
        let mut places = of.by_node().peekable();
        let audit = store.each_score(query, spent, nodes, error, &mut |_, found| {
            while let Some((_, at)) = places.next_if(|next| next.0 == found.node) {
                values[at] = found.score;
                lower[at] = found.lower;
                upper[at] = found.upper;
            }
            Ok(())
        })?;
        Ok(Scores { values, lower, upper, audit })
    }

    /// As [`scores`](Self::scores), but gives `each` every node in the store's order, seeds included,
    /// in no memory beyond the cap. Of the query's filters only its prefixes apply.
    pub fn scan_scores(
        &mut self,
        query: &Query,
        error: f64,
        mut each: impl FnMut(Scored) -> Result<()>,
    ) -> Result<Audit> {
        let (store, spent) = self.within(query)?;
        store.each_score(query, spent, None, error, &mut |engine, found| {
            let name = engine.reader.name(found.node)?;
            if !query.allows_name(&name) {
                return Ok(());
            }
            each(Scored::new(name, found.score, found.lower, found.upper))
        })
    }

    /// As [`scores`](Self::scores), for names, each of which must be in the query's graph.
    pub(crate) fn score_named(
        &mut self,
        query: &Query,
        names: impl Iterator<Item = Result<impl AsRef<str>>>,
        error: f64,
        mut each: impl FnMut(Scored) -> Result<()>,
    ) -> Result<()> {
        let list = self.within(query)?.0.read_list(names)?;
        let found = self.scores(query, &list, error)?;
        for (at, name) in list.names().enumerate() {
            each(Scored::new(name?, found.values[at], found.lower[at], found.upper[at]))?;
        }
        Ok(())
    }

    fn each_score(
        &mut self,
        query: &Query,
        spent: Audit,
        nodes: Option<Vec<NodeId>>,
        error: f64,
        each: &mut Sink,
    ) -> Result<Audit> {
        require(error > 0.0 && error.is_finite(), || {
            format!("--error must be finite and above 0, not {error}")
        })?;
        let measure = query.measure_for(&self.metadata().shape);
        require(
            !measure.is_uncertain() && matches!(query.method, Method::Auto | Method::Global),
            || {
                "scores come from auto or global, and not for the measures of uncertain graphs; on \
                 a store with probabilities, pass a --measure that ignores them, such as ppr"
                    .into()
            },
        )?;
        let mut query = query.clone().unfiltered();
        if !self.prepare(&mut query, spent)? {
            let all = (0..self.metadata().shape.nodes).map(NodeId).filter(|_| nodes.is_none());
            for node in all {
                let found = unreached(&query, self, node);
                each(&mut self.engine, found)?;
            }
            return Ok(self.engine.reader.audit());
        }
        let late = || Error::Limit("--max-faults or --max-seconds allows no search".into());
        let request = self.engine.request(&query)?.ok_or_else(late)?;
        scores(&mut self.engine, &request, nodes, error, each)?;
        Ok(self.engine.reader.audit())
    }

    /// Gives `each` the nodes that a node has an edge to, or with `incoming` from, and the weights of
    /// those edges. Layers are added up.
    pub fn neighbors(
        &mut self,
        name: &str,
        incoming: bool,
        mut each: impl FnMut(&str, f64) -> Result<()>,
    ) -> Result<()> {
        let is_inward = incoming && self.metadata().shape.directed;
        let direction = if is_inward { Direction::In } else { Direction::Out };
        let node = self.begin_at(name)?;
        let reader = &mut self.engine.reader;
        for page in reader.pages_of(direction, node)?.pages() {
            let arcs: Vec<_> = reader.page_with(direction, page, node)?.list(node).arcs().collect();
            // The layers of an uncertain edge stay apart in a list, side by side.
            for edge in arcs.chunk_by(|a, b| a.0 == b.0) {
                each(&reader.name(edge[0].0)?, edge.iter().map(|arc| arc.1).sum())?;
            }
        }
        Ok(())
    }

    /// The total weight of a node's edges out. Without weights that is their count, and a loop
    /// counts once.
    pub fn degree(&mut self, name: &str) -> Result<f64> {
        let node = self.begin_at(name)?;
        Ok(self.engine.reader.degree(node)?.weight)
    }

    fn begin_at(&mut self, name: &str) -> Result<NodeId> {
        self.engine.reader.set_lens(Lens::Sum);
        self.engine.reader.begin(None);
        self.engine.reader.node(name)
    }
}

/// The score of a node that no walk reaches.
fn unreached(query: &Query, store: &Store, node: NodeId) -> Found {
    let nothing = Found { node, score: 0.0, lower: 0.0, upper: 0.0 };
    nothing.in_measure(query, query.measure_for(&store.metadata().shape))
}
