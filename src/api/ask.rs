//! Queries on an open store: from names, through the right search, to names.

use super::store::Store;
use crate::error::Result;
use crate::query::{Answer, Measure, NodeSet, Query};
use crate::solve::{self, Attempt, Outcome};
use crate::store::{Audit, Direction, Gatherer, NodeId};

impl Store {
    /// Answers one query. If it needs sweeps of the whole store, those run on all cores.
    pub fn query(&mut self, query: &Query) -> Result<Answer> {
        self.answer(query.clone())
    }

    /// As [`query`](Self::query), without a copy of what may be many seeds.
    pub(crate) fn answer(&mut self, mut query: Query) -> Result<Answer> {
        let outcome = self.search(&mut query)?;
        self.name(query, outcome)
    }

    /// Turns what the last search found into an answer.
    pub(super) fn name(&mut self, query: Query, mut outcome: Outcome) -> Result<Answer> {
        let engine = &mut self.entered().engine;
        if query.explain
            && !outcome.results.is_empty()
            && let Some(request) = engine.request(&query)?
        {
            outcome.paths = solve::explain(engine, &request, &outcome.results)?;
        }
        outcome.named(engine, query)
    }

    /// Starts an audit and answers a query with nodes, not names. Fills in the defaults that
    /// depend on the store.
    pub(crate) fn search(&mut self, query: &mut Query) -> Result<Outcome> {
        let Some(spent) = self.enter(query)? else {
            return Ok(Outcome::unknown(query, query.measure_for(&self.metadata().shape)));
        };
        let store = self.entered();
        if !store.prepare(query, spent)? {
            return Ok(Outcome::empty(query, query.measure_for(&store.metadata().shape)));
        }
        store.search_on(query)
    }

    /// As [`search`](Self::search), unless one of this many lanes of a sweep would be cheaper.
    pub(super) fn attempt(&mut self, query: &mut Query, lanes: usize) -> Result<Attempt> {
        if query.is_within() {
            return self.search(query).map(Attempt::Answered);
        }
        self.view = None;
        let measure = query.measure_for(&self.metadata().shape);
        if !self.prepare(query, Audit::default())? {
            return Ok(Attempt::Answered(Outcome::empty(query, measure)));
        }
        match self.engine.request(query)? {
            Some(request) => solve::attempt(&mut self.engine, &request, lanes),
            None => Ok(Attempt::Answered(Outcome::unknown(query, measure))),
        }
    }

    /// Answers a query within the audit that [`begin`](Self::begin) started for it.
    pub(crate) fn search_on(&mut self, query: &Query) -> Result<Outcome> {
        let Some(request) = self.engine.request(query)? else {
            return Ok(Outcome::unknown(query, query.measure_for(&self.metadata().shape)));
        };
        solve::search(&mut self.engine, &request)
    }

    /// Checks a query, and readies the buffer and the audit for it.
    pub(crate) fn begin(&mut self, query: &Query) -> Result<()> {
        self.begin_after(query, Audit::default())
    }

    fn begin_after(&mut self, query: &Query, spent: Audit) -> Result<()> {
        let lens = query.check(&self.metadata().shape)?;
        query.check_seeds()?;
        self.view = None;
        self.engine.reader.set_lens(lens);
        self.start_audit(query, spent);
        self.engine.trace = query.trace.then(|| {
            self.engine.reader.take_fault_log();
            Vec::new()
        });
        Ok(())
    }

    /// What has been `spent` on the query already counts towards its limits.
    pub(super) fn start_audit(&mut self, query: &Query, spent: Audit) {
        if query.cold {
            self.engine.forget_pages();
        }
        let reader = &mut self.engine.reader;
        reader.begin(query.max_faults.map(|most| most.saturating_sub(spent.page_faults)));
        reader.resume(spent);
        if let Some(seconds) = query.max_seconds {
            reader.stop_after((seconds - spent.seconds).max(0.0));
        }
    }

    /// As [`begin`](Self::begin), and fills in what depends on the store. Returns whether the query
    /// has a seed left.
    pub(super) fn prepare(&mut self, query: &mut Query, spent: Audit) -> Result<bool> {
        self.begin_after(query, spent)?;
        if query.measure == Some(Measure::Katz) {
            query.decay = Some(self.engine.decay(query)?.0);
        }
        if query.uniform {
            return Ok(self.metadata().shape.nodes > 0);
        } else if !query.skip_unknown {
            return Ok(true);
        } else if let Some(listed) = &query.listed {
            return Ok(!listed.in_graph(self.file())?.is_empty());
        }
        let known = query.seeds.iter().map(|name| self.contains(name));
        query.keep_seeds(&known.collect::<Result<Vec<_>>>()?);
        let is_weighty = |weights: &Vec<f64>| weights.iter().any(|&weight| weight > 0.0);
        Ok(!query.seeds.is_empty() && query.weights.as_ref().is_none_or(is_weighty))
    }

    /// Whether the store has a node of this name.
    pub fn contains(&mut self, name: &str) -> Result<bool> {
        Ok(self.engine.reader.find(name)?.is_some())
    }

    /// Every node's name, in page order: the order in which a batch of them reads least.
    pub fn names(&self) -> impl Iterator<Item = Result<String>> + Send + use<> {
        let mut lookup = self.file().scanner();
        (0..self.metadata().shape.nodes).map(move |node| lookup.name(NodeId(node)))
    }

    /// The graph page that holds a node (a hub's last), or `None` if the store has no such node.
    /// Queries from nearby pages share most of their reads.
    pub fn page_of(&mut self, name: &str) -> Result<Option<u32>> {
        let reader = &mut self.engine.reader;
        let Some(node) = reader.find(name)? else { return Ok(None) };
        Ok(Some(reader.page_of(Direction::Out, node)?.0 - reader.pages(Direction::Out).first))
    }

    /// The nodes of these names, as a filter for queries. Names that the store lacks cannot be
    /// results anyway: they are left out, with a warning to the [`Monitor`](crate::Monitor).
    pub fn node_set(
        &mut self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<NodeSet> {
        self.labelled_set(None, names.into_iter().map(Ok))
    }

    /// As [`node_set`](Self::node_set), for names that come from the file `label`.
    pub(crate) fn labelled_set(
        &mut self,
        label: Option<&str>,
        names: impl Iterator<Item = Result<impl AsRef<str>>>,
    ) -> Result<NodeSet> {
        let reader = &mut self.engine.reader;
        let mut members = Gatherer::new(reader.file(), self.engine.budget.filter);
        let mut unknown = 0;
        let mut first_unknown = None;
        for name in names {
            let name = name?;
            if let Some(node) = reader.find(name.as_ref())? {
                members.add(node)?;
            } else {
                unknown += 1;
                first_unknown.get_or_insert_with(|| name.as_ref().to_owned());
            }
        }
        if let Some(first) = first_unknown {
            let source = label.unwrap_or("a filter");
            let warning =
                format!("{source}: {unknown} names are not in the store, first {first:?}");
            self.options.resources.progress.warn(&warning);
        }
        Ok(NodeSet::new(reader.file(), members.finish(), label))
    }
}
