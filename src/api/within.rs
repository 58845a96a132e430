//! Questions about the graph that some nodes induce.
//!
//! The subgraph is copied out, and a second handle asks about the copy as it would about any store.
//! So every measure, method and bound works there, and none can see outside. A small copy is held in
//! memory, and a large one is laid out in a scratch file. A handle keeps its last copy.

use std::sync::Arc;

use super::store::{Store, View};
use crate::build::Graph;
use crate::error::{Error, Result};
use crate::layout;
use crate::query::{NodeList, Query};
use crate::spill::Scratch;
use crate::store::{
    Audit, Gatherer, Inducer, MOST_NEW_NODES, Members, NodeId, StoreFile, Subgraph, name_bytes,
};

/// What a node of a copy in memory takes, besides its name and its arcs.
const BYTES_A_NODE: usize = 96;

/// The members' names, for as long as a copy in memory could hold them.
struct Roll {
    names: Option<Vec<(NodeId, Arc<str>)>>,
    room: usize,
}

impl Roll {
    fn add(&mut self, node: NodeId, name: &str) {
        self.room = self.room.saturating_sub(BYTES_A_NODE + name_bytes(name));
        self.names.take_if(|names| self.room == 0 || names.len() == MOST_NEW_NODES as usize);
        if let Some(names) = &mut self.names {
            names.push((node, name.into()));
        }
    }
}

impl Store {
    /// The nodes of the graph that a query asks about: under [`within`](Query::within) or
    /// [`within_prefix`](Query::within_prefix) those of its subgraph, and otherwise all.
    pub fn nodes_within(&mut self, query: &Query) -> Result<NodeList> {
        Ok(self.within(query)?.0.all_nodes())
    }

    /// As [`neighbors`](Self::neighbors), in the graph that a query asks about.
    pub fn neighbors_within(
        &mut self,
        query: &Query,
        name: &str,
        incoming: bool,
        each: impl FnMut(&str, f64) -> Result<()>,
    ) -> Result<()> {
        self.within(query)?.0.neighbors(name, incoming, each)
    }

    /// The handle on the graph that a query asks about, and what it cost to make.
    pub(crate) fn within(&mut self, query: &Query) -> Result<(&mut Store, Audit)> {
        let late = || {
            Error::Limit("--max-faults or --max-seconds ends before the subgraph is read".into())
        };
        let spent = self.enter(query)?.ok_or_else(late)?;
        Ok((self.entered(), spent))
    }

    /// The handle on the graph that was last [entered](Self::enter).
    pub(super) fn entered(&mut self) -> &mut Store {
        match self.view {
            Some(ref mut view) => &mut view.store,
            None => self,
        }
    }

    /// Readies the graph that a query asks about, and gives the cost. Gives `None` if the query's
    /// limits end first.
    pub(super) fn enter(&mut self, query: &Query) -> Result<Option<Audit>> {
        let last = self.view.take();
        if !query.is_within() || self.file().inducer.is_some() {
            return Ok(Some(Audit::default()));
        }
        query.check(&self.metadata().shape)?;
        self.engine.release_workspace();
        self.start_audit(query, Audit::default());
        let set = query.within.as_ref().map(|set| set.members_in(&mut self.engine.reader));
        let set = set.transpose()?;
        let is_same = |view: &View| view.set == set && view.prefixes == query.within_prefix;
        self.view = last.filter(|view| !query.cold && is_same(view));
        if self.view.is_none() {
            let Some(file) = self.copy(set.as_ref(), &query.within_prefix)? else {
                return Ok(None);
            };
            let store = self.on(Arc::new(file), self.share() / 8 * 3);
            self.view = Some(Box::new(View { set, prefixes: query.within_prefix.clone(), store }));
        }
        Ok(Some(self.engine.reader.audit()))
    }

    /// The graph of the nodes that are in the set, if there is one, and have a prefix, if there are any.
    fn copy(
        &mut self,
        set: Option<&Arc<Members>>,
        prefixes: &[String],
    ) -> Result<Option<StoreFile>> {
        let mut roll = Roll { names: Some(Vec::new()), room: self.share() / 8 };
        let members = self.call_roll(set, prefixes, &mut roll)?;
        let subgraph = match roll.names {
            Some(mut names) => {
                names.sort_unstable_by_key(|name| name.0);
                names.dedup_by_key(|name| name.0);
                self.engine.reader.subgraph(names, roll.room)?
            }
            None => Subgraph::TooLarge,
        };
        let file = match subgraph {
            Subgraph::Held(file) => Some(*file),
            Subgraph::TooLarge => self.copy_to_disk(&members)?,
            Subgraph::Stopped => None,
        };
        Ok(file.map(|file| file.induced_by(Inducer { whole: self.file().clone(), members })))
    }

    fn call_roll(
        &mut self,
        set: Option<&Arc<Members>>,
        prefixes: &[String],
        roll: &mut Roll,
    ) -> Result<Arc<Members>> {
        let reader = &mut self.engine.reader;
        if let Some(set) = set.filter(|_| prefixes.is_empty()) {
            let mut nodes = set.iter();
            while let Some(node) = nodes.next().filter(|_| roll.names.is_some()) {
                roll.add(node, &reader.name(node)?);
            }
            return Ok(set.clone());
        }
        let mut members = Gatherer::new(reader.file(), self.engine.budget.filter);
        for prefix in prefixes {
            reader.scan_prefix(prefix, usize::MAX, |node, name| {
                if set.is_some_and(|set| !set.contains(node)) {
                    return Ok(());
                }
                roll.add(node, name);
                members.add(node)
            })?;
        }
        Ok(Arc::new(members.finish()))
    }

    fn copy_to_disk(&mut self, members: &Members) -> Result<Option<StoreFile>> {
        let budget = self.engine.budget.clone();
        let progress = budget.progress.until(self.engine.reader.deadline());
        let work = self.share() / 2;
        let scratch = Scratch::with_shares(budget.disk.clone(), &budget.tmp_dir, work, 0, progress);
        let file = budget.disk.anonymous(&budget.tmp_dir)?;
        let reader = &mut self.engine.reader;
        let written = scratch.on_threads(budget.threads, || {
            let Some(graph) = Graph::induced(reader, members, &scratch)? else { return Ok(false) };
            let options = layout::Options::default();
            let order = graph.arrange(&scratch, &options, None)?;
            graph.write(&scratch, &order, options.layout.name(), &file)?;
            Ok(true)
        });
        match written {
            Ok(true) => {
                StoreFile::of(&budget.disk, file.called(self.path()), work / 8, false).map(Some)
            }
            Ok(false) => Ok(None),
            Err(Error::Interrupted) => budget.progress.check().map(|()| None),
            Err(error) => Err(error),
        }
    }
}
