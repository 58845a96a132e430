//! Scores of chosen nodes or of all, without a ranking.

use super::store::Store;
use crate::error::{Error, Result, require};
use crate::query::{Measure, Method, NodeList, Query, Scored};
use crate::solve::Found;
use crate::solve::measures::scores::{ScoreSink, scores};
use crate::store::{Audit, NodeId};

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
    /// The scores of some nodes from a query's seeds, each in an interval no wider than `error`. A
    /// few nodes are answered locally where that is cheaper.
    ///
    /// The query's filters and its k play no part. A sink, and a node that no walk reaches, score 0,
    /// or the ceiling of a distance. The arrays are the caller's, outside the memory cap.
    pub fn scores(&mut self, query: &Query, of: &NodeList, error: f64) -> Result<Scores> {
        let (store, spent) = self.within(query)?;
        store.score_list(query, spent, of, error)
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
        let (store, spent) = self.within(query)?;
        let list = store.read_list(names)?;
        let found = store.score_list(query, spent, &list, error)?;
        for (at, name) in list.names().enumerate() {
            each(Scored::new(
                name?,
                found.values[at],
                found.lower[at],
                found.upper[at],
            ))?;
        }
        Ok(())
    }

    /// The scores of a list, on the handle of the query's graph, which cost `spent` to make.
    fn score_list(
        &mut self,
        query: &Query,
        spent: Audit,
        of: &NodeList,
        error: f64,
    ) -> Result<Scores> {
        let of = of.in_graph(self.file())?;
        let unreached = unreached(query, self, NodeId(0));
        let mut values = vec![unreached.score; of.len()];
        let mut lower = vec![unreached.lower; of.len()];
        let mut upper = vec![unreached.upper; of.len()];
        let is_partial = of.len() < self.metadata().shape.nodes as usize;
        let nodes = is_partial.then(|| {
            let mut sorted: Vec<_> = of.by_node().map(|(node, _)| node).collect();
            sorted.dedup();
            sorted
        });
        // Scores come in node order, and a list may hold a node more than once.
        let mut places = of.by_node().peekable();
        let audit = self.each_score(query, spent, nodes, error, &mut |_, found| {
            while let Some((_, at)) = places.next_if(|&(node, _)| node == found.node) {
                values[at] = found.score;
                lower[at] = found.lower;
                upper[at] = found.upper;
            }
            Ok(())
        })?;
        Ok(Scores {
            values,
            lower,
            upper,
            audit,
        })
    }

    /// Gives `each` the scores of some sorted nodes, or of all, in node order.
    fn each_score(
        &mut self,
        query: &Query,
        spent: Audit,
        nodes: Option<Vec<NodeId>>,
        error: f64,
        each: &mut ScoreSink,
    ) -> Result<Audit> {
        check_scorable(query, self.measure_of(query), error)?;
        let mut query = query.clone().unfiltered();
        let has_seed = self.prepare(&mut query, spent)?;
        if !has_seed {
            // A list starts out with the scores of unreached nodes. A scan must be given them.
            if nodes.is_none() {
                for node in (0..self.metadata().shape.nodes).map(NodeId) {
                    let found = unreached(&query, self, node);
                    each(&mut self.engine, found)?;
                }
            }
            return Ok(self.engine.reader.audit());
        }
        let late = || Error::Limit("--max-faults or --max-seconds allows no search".into());
        let request = self.engine.request(&query)?.ok_or_else(late)?;
        scores(&mut self.engine, &request, nodes, error, each)?;
        Ok(self.engine.reader.audit())
    }
}

fn check_scorable(query: &Query, measure: Measure, error: f64) -> Result<()> {
    require(error > 0.0 && error.is_finite(), || {
        format!("--error must be finite and above 0, not {error}")
    })?;
    let is_solved = matches!(query.method, Method::Auto | Method::Global);
    require(is_solved && !measure.is_uncertain(), || {
        "scores come from auto or global, and not for the measures of uncertain graphs; on \
         a store with probabilities, pass a --measure that ignores them, such as ppr"
            .into()
    })
}

/// The score of a node that no walk reaches.
fn unreached(query: &Query, store: &Store, node: NodeId) -> Found {
    let nothing = Found {
        node,
        score: 0.0,
        lower: 0.0,
        upper: 0.0,
    };
    nothing.in_measure(query, store.measure_of(query))
}
