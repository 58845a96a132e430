//! Scores of named nodes or of all, and a node's own edges.

use super::handle::Store;
use crate::error::{Error, Result, require};
use crate::query::{Method, NodeList, Query, Scored};
use crate::solve::scores::{Sink, scores};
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
        let (most, mut nodes) = (self.engine.budget.state / BYTES_A_NODE, Vec::new());
        for name in names {
            if nodes.len() == most {
                return Err(Error::Limit(format!("a list holds {most} nodes; raise --memory")));
            } else if nodes.len() % 4096 == 0 {
                self.progress().check()?;
            }
            nodes.push(self.engine.reader.node(name?.as_ref())?);
        }
        nodes.shrink_to_fit();
        Ok(NodeList::new(&self.engine.reader, Some(nodes)))
    }

    /// Every node, in the order of [`names`](Self::names). It takes no memory.
    pub fn all_nodes(&self) -> NodeList {
        NodeList::new(&self.engine.reader, None)
    }

    /// The scores of some nodes from a query's seeds, each in an interval no wider than `error`. A
    /// few nodes are answered locally where that is cheaper.
    ///
    /// The query's filters and its k play no part. A sink, and a node that no walk reaches, score 0,
    /// or the ceiling of a distance. The arrays are the caller's, outside the memory cap.
    pub fn scores(&mut self, query: &Query, of: &NodeList, error: f64) -> Result<Scores> {
        of.check_store(&self.engine.reader)?;
        let [mut values, mut lower, mut upper] = [(); 3].map(|()| vec![0.0; of.len()]);
        let mut nodes = None;
        if of.len() < self.metadata().shape.nodes as usize {
            let sorted = nodes.insert(of.by_node().map(|it| it.0).collect::<Vec<_>>());
            sorted.dedup();
        }
        let mut places = of.by_node().peekable();
        let audit = self.each_score(query, nodes, error, &mut |_, found| {
            while let Some((_, at)) = places.next_if(|next| next.0 == found.node) {
                (values[at], lower[at], upper[at]) = (found.score, found.lower, found.upper);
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
        self.each_score(query, None, error, &mut |engine, found| {
            let (node, score, lower, upper) =
                (engine.reader.name(found.node)?, found.score, found.lower, found.upper);
            if query.allows_name(&node) {
                each(Scored { node, score, lower, upper })
            } else {
                Ok(())
            }
        })
    }

    fn each_score(
        &mut self,
        query: &Query,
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
        self.prepare(&mut query)?;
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

    /// Up to `most` names that start with `prefix`, the shortest first.
    pub fn names_starting(&mut self, prefix: &str, most: usize) -> Result<Vec<String>> {
        let mut names = Vec::new();
        self.engine.reader.scan_prefix(prefix, most, |_, name| {
            names.push(name.to_owned());
            Ok(())
        })?;
        names.sort_by(|a, b| crate::store::shortlex(a.as_bytes(), b.as_bytes()));
        names.truncate(most);
        Ok(names)
    }

    fn begin_at(&mut self, name: &str) -> Result<NodeId> {
        self.engine.reader.set_lens(Lens::Sum);
        self.engine.reader.begin(None);
        self.engine.reader.node(name)
    }
}
