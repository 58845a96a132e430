//! Queries on an open store: from names, through the right search, to names.

use super::handle::Store;
use crate::error::Result;
use crate::query::{Answer, Gatherer, NodeSet, Query};
use crate::solve;
use crate::solve::Outcome;
use crate::store::{Direction, NodeId};

impl Store {
    /// Answers one query. If it needs sweeps of the whole store, those run on all cores.
    pub fn query(&mut self, query: &Query) -> Result<Answer> {
        self.answer(query.clone())
    }

    /// As [`query`](Self::query), without a copy of what may be many seeds.
    pub(crate) fn answer(&mut self, mut query: Query) -> Result<Answer> {
        let outcome = self.search(&mut query)?;
        outcome.named(&mut self.engine, query)
    }

    /// Starts an audit and answers a query with nodes, not names. Fills in the defaults that
    /// depend on the store.
    pub(crate) fn search(&mut self, query: &mut Query) -> Result<Outcome> {
        self.prepare(query)?;
        self.search_on(query)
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
        let lens = query.check(&self.metadata().shape)?;
        query.check_seeds()?;
        if query.cold {
            self.engine.forget_pages();
        }
        let reader = &mut self.engine.reader;
        reader.set_lens(lens);
        reader.begin(query.max_faults);
        query.max_seconds.into_iter().for_each(|seconds| reader.stop_after(seconds));
        self.engine.trace = query.trace.then(|| {
            reader.take_fault_log();
            Vec::new()
        });
        Ok(())
    }

    /// Whether the store has a node of this name.
    pub fn contains(&mut self, name: &str) -> Result<bool> {
        Ok(self.engine.reader.find(name)?.is_some())
    }

    /// Every node's name, in page order: the order in which a batch of them reads least.
    pub fn names(&self) -> impl Iterator<Item = Result<String>> + Send + use<> {
        let mut lookup = self.engine.reader.file().scanner();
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
        let mut members = Gatherer::new(reader, self.engine.budget.filter);
        let (mut unknown, mut first_unknown) = (0, None);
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
        Ok(NodeSet::new(reader, members.finish(), label))
    }
}
