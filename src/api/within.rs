//! Questions about the graph that some nodes induce.
//!
//! The subgraph is copied out, and a second handle asks about the copy as it would about any store.
//! So every measure, method and bound works there, and none can see outside. A small copy is held in
//! memory, and a large one is laid out in a scratch file. A handle keeps its last copy.

use std::sync::Arc;

use super::store::{Store, SubgraphHandle};
use crate::build::Graph;
use crate::error::{Error, Result};
use crate::layout;
use crate::query::{NodeList, Query};
use crate::spill::Scratch;
use crate::store::{
    Audit, Inducer, IoMode, MOST_NEW_NODES, Members, MembersBuilder, NodeId, StoreFile, Subgraph,
    name_bytes,
};

/// What a node of a copy in memory takes, besides its name and its arcs.
const BYTES_A_NODE: usize = 96;

/// The members' names, for as long as a copy in memory could hold them.
struct MemberNames {
    /// `None` once they are too many.
    held: Option<Vec<(NodeId, Arc<str>)>>,
    bytes_left: usize,
}

impl MemberNames {
    fn add(&mut self, node: NodeId, name: &str) {
        self.bytes_left = self
            .bytes_left
            .saturating_sub(BYTES_A_NODE + name_bytes(name));
        let Some(held) = &mut self.held else { return };
        if self.bytes_left == 0 || held.len() == MOST_NEW_NODES as usize {
            self.held = None;
        } else {
            held.push((node, name.into()));
        }
    }
}

impl Store {
    /// The nodes of the graph that a query asks about: under [`within`](Query::within) or
    /// [`within_prefix`](Query::within_prefix) those of its subgraph, and otherwise all.
    pub fn nodes_within(&mut self, query: &Query) -> Result<NodeList> {
        Ok(self.graph_of(query)?.all_nodes())
    }

    /// As [`neighbors`](Self::neighbors), in the graph that a query asks about.
    pub fn neighbors_within(
        &mut self,
        query: &Query,
        name: &str,
        incoming: bool,
        each: impl FnMut(&str, f64) -> Result<()>,
    ) -> Result<()> {
        self.graph_of(query)?.neighbors(name, incoming, each)
    }

    /// The handle on the graph that a query asks about.
    pub(crate) fn graph_of(&mut self, query: &Query) -> Result<&mut Store> {
        self.within(query).map(|(store, _)| store)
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
        match self.subgraph {
            Some(ref mut subgraph) => &mut subgraph.store,
            None => self,
        }
    }

    /// Readies the graph that a query asks about, and gives the cost. Gives `None` if the query's
    /// limits end first.
    pub(super) fn enter(&mut self, query: &Query) -> Result<Option<Audit>> {
        let last = self.subgraph.take();
        if !query.is_within() || self.file().inducer.is_some() {
            return Ok(Some(Audit::default()));
        }
        query.check(&self.metadata().shape)?;
        self.engine.release_workspace();
        self.start_audit(query, Audit::default());
        let set = query
            .within
            .as_ref()
            .map(|set| set.members_in(&mut self.engine.reader));
        let set = set.transpose()?;
        let is_same =
            |last: &SubgraphHandle| last.set == set && last.prefixes == query.within_prefix;
        self.subgraph = last.filter(|last| !query.cold && is_same(last));
        if self.subgraph.is_none() {
            let Some(file) = self.copy(set.as_ref(), &query.within_prefix)? else {
                return Ok(None);
            };
            let store = self.on(Arc::new(file), self.share() / 8 * 3);
            self.subgraph = Some(Box::new(SubgraphHandle {
                set,
                prefixes: query.within_prefix.clone(),
                store,
            }));
        }
        Ok(Some(self.engine.reader.audit()))
    }

    /// The graph of the nodes that are in the set, if there is one, and have a prefix, if there are any.
    fn copy(
        &mut self,
        set: Option<&Arc<Members>>,
        prefixes: &[String],
    ) -> Result<Option<StoreFile>> {
        let mut names = MemberNames {
            held: Some(Vec::new()),
            bytes_left: self.share() / 8,
        };
        let members = self.find_members(set, prefixes, &mut names)?;
        let subgraph = match names.held {
            Some(mut held) => {
                held.sort_unstable_by_key(|&(node, _)| node);
                held.dedup_by_key(|&mut (node, _)| node);
                self.engine.reader.subgraph(held, names.bytes_left)?
            }
            None => Subgraph::TooLarge,
        };
        let file = match subgraph {
            Subgraph::Held(file) => Some(*file),
            Subgraph::TooLarge => self.copy_to_disk(&members)?,
            Subgraph::Stopped => None,
        };
        Ok(file.map(|file| {
            file.induced_by(Inducer {
                whole: self.file().clone(),
                members,
            })
        }))
    }

    /// The nodes of that graph. It adds their names to `names` as it meets them.
    fn find_members(
        &mut self,
        set: Option<&Arc<Members>>,
        prefixes: &[String],
        names: &mut MemberNames,
    ) -> Result<Arc<Members>> {
        let reader = &mut self.engine.reader;
        if let Some(set) = set.filter(|_| prefixes.is_empty()) {
            for node in set.iter() {
                if names.held.is_none() {
                    break;
                }
                names.add(node, &reader.name(node)?);
            }
            return Ok(set.clone());
        }
        let mut members = MembersBuilder::new(reader.file(), self.engine.budget.filter);
        for prefix in prefixes {
            reader.scan_prefix(prefix, usize::MAX, |node, name| {
                if set.is_some_and(|set| !set.contains(node)) {
                    return Ok(());
                }
                names.add(node, name);
                members.add(node)
            })?;
        }
        Ok(Arc::new(members.finish()))
    }

    /// Lays the subgraph out in a scratch file. Gives `None` if the query's limits end first.
    fn copy_to_disk(&mut self, members: &Members) -> Result<Option<StoreFile>> {
        let budget = self.engine.budget.clone();
        let progress = budget.progress.until(self.engine.reader.deadline());
        let work = self.share() / 2;
        let scratch = Scratch::with_shares(budget.disk.clone(), &budget.tmp_dir, work, 0, progress);
        let file = budget.disk.anonymous(&budget.tmp_dir)?;
        let reader = &mut self.engine.reader;
        let written = scratch.on_threads(budget.threads, || {
            let Some(graph) = Graph::induced(reader, members, &scratch)? else {
                return Ok(false);
            };
            let options = layout::Options::default();
            let order = graph.arrange(&scratch, &options, None)?;
            graph.write(&scratch, &order, options.layout.name(), &file)?;
            Ok(true)
        });
        match written {
            Ok(true) => StoreFile::of(
                &budget.disk,
                file.called(self.path()),
                work / 8,
                IoMode::Cached,
            )
            .map(Some),
            Ok(false) => Ok(None),
            // Either the caller has cancelled, which is an error, or the deadline has passed.
            Err(Error::Interrupted) => budget.progress.check().map(|()| None),
            Err(error) => Err(error),
        }
    }
}
