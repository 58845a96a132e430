//! Sets of nodes that go on working while the graph changes.
//!
//! Updates may renumber nodes. So a set remembers the version of the graph in which it was last
//! used, and moves to another version when a query first uses it there.

use std::fmt;
use std::sync::{Arc, Mutex, Weak};

use crate::error::{Result, require};
use crate::store::{
    Inducer, Members, MembersBuilder, NodeLookup, Reader, Renumbering, StoreFile, name_bytes,
};
use crate::sys::threads::lock;

/// Some nodes, for [`Query::only`](super::Query::only), [`exclude`](super::Query::exclude) and
/// [`within`](super::Query::within). Clones share their memory.
///
/// [`Store::node_set`](crate::Store::node_set) makes one that is looked up once. It goes on working
/// after an update, less the nodes that the store no longer has.
#[derive(Clone)]
pub struct NodeSet {
    nodes: Arc<SetContents>,
    /// What an answer calls the set.
    label: Arc<str>,
}

enum SetContents {
    Named(Vec<String>),
    Located(Mutex<LocatedSet>),
}

/// A set in the numbers of the graph in which it was last used.
struct LocatedSet {
    file: Arc<StoreFile>,
    members: Arc<Members>,
    /// The members that this graph lacks. A later one may have them again.
    gone: Vec<String>,
    /// From the last subgraph in which it was used.
    induced: Option<SubgraphMembers>,
}

/// A set in the numbers of a subgraph.
struct SubgraphMembers {
    subgraph: Weak<StoreFile>,
    members: Arc<Members>,
}

impl NodeSet {
    /// The nodes of these names, which each query looks up for itself. Names that the store lacks
    /// are left out.
    pub fn named(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        Self {
            label: label_for(names.len()),
            nodes: Arc::new(SetContents::Named(names)),
        }
    }

    pub(crate) fn new(file: &Arc<StoreFile>, members: Members, label: Option<&str>) -> Self {
        let label = label.map_or_else(|| label_for(members.len()), Arc::from);
        let members = Arc::new(members);
        let located = LocatedSet {
            file: file.clone(),
            members,
            gone: Vec::new(),
            induced: None,
        };
        Self {
            nodes: Arc::new(SetContents::Located(Mutex::new(located))),
            label,
        }
    }

    /// About the memory that would be freed with this clone.
    pub(crate) fn own_bytes(&self) -> usize {
        match &*self.nodes {
            SetContents::Named(names) if Arc::strong_count(&self.nodes) == 1 => {
                names.iter().map(|name| name_bytes(name)).sum()
            }
            _ => 0,
        }
    }

    /// Its nodes in the reader's graph.
    pub(crate) fn members_in(&self, reader: &mut Reader) -> Result<Arc<Members>> {
        let located = match &*self.nodes {
            SetContents::Located(located) => &mut *lock(located),
            SetContents::Named(names) => {
                let found = names
                    .iter()
                    .filter_map(|name| reader.find(name).transpose());
                return Ok(Arc::new(Members::listing(found.collect::<Result<_>>()?)));
            }
        };
        let file = reader.file().clone();
        require_related(&located.file, &file)?;
        match &file.inducer {
            Some(inducer) if !Arc::ptr_eq(&file, &located.file) => located.induce(inducer, reader),
            _ => located.move_to(&file).map(|()| located.members.clone()),
        }
    }
}

impl LocatedSet {
    /// Moves the set to the numbers of another version of its graph.
    fn move_to(&mut self, file: &Arc<StoreFile>) -> Result<()> {
        if Arc::ptr_eq(&self.file, file) {
            return Ok(());
        }
        let mut renumbering = Renumbering::between(&self.file, file);
        let mut gone = Vec::new();
        let mut found = MembersBuilder::new(file, usize::MAX);
        for name in &self.gone {
            match renumbering.find_again(name)? {
                Some(node) => found.add(node)?,
                None => gone.push(name.clone()),
            }
        }
        // The members whose numbers may have changed, or `None` if all may have.
        let affected: Option<Vec<_>> = renumbering.renamed().map(|all| {
            all.iter()
                .copied()
                .filter(|&node| self.members.contains(node))
                .collect()
        });
        let mut follow = |node| match renumbering.follow(node)? {
            NodeLookup::Found(node) => found.add(node),
            NodeLookup::Gone(name) => {
                gone.push(name);
                Ok(())
            }
        };
        match &affected {
            Some(affected) => affected.iter().copied().try_for_each(&mut follow)?,
            None => self.members.iter().try_for_each(&mut follow)?,
        }
        let found = found.finish();
        match affected {
            Some(affected) if affected.is_empty() && found.len() == 0 => {}
            Some(affected) => {
                let found: Vec<_> = found.iter().collect();
                self.members = Arc::new(self.members.changed(&affected, &found));
            }
            None => self.members = Arc::new(found),
        }
        self.file = file.clone();
        self.gone = gone;
        Ok(())
    }

    /// Its members in a subgraph. Only those that lie there are looked up.
    fn induce(&mut self, inducer: &Inducer, subgraph: &mut Reader) -> Result<Arc<Members>> {
        let file = Arc::downgrade(subgraph.file());
        if let Some(last) = self
            .induced
            .as_ref()
            .filter(|last| last.subgraph.ptr_eq(&file))
        {
            return Ok(last.members.clone());
        }
        self.move_to(&inducer.whole)?;
        let mut whole = inducer.whole.scanner();
        let mut members = MembersBuilder::new(subgraph.file(), usize::MAX);
        for node in self.members.intersection(&inducer.members) {
            if let Some(inner) = subgraph.find(&whole.name(node)?)? {
                members.add(inner)?;
            }
        }
        let members = Arc::new(members.finish());
        self.induced = Some(SubgraphMembers {
            subgraph: file,
            members: members.clone(),
        });
        Ok(members)
    }
}

fn label_for(nodes: usize) -> Arc<str> {
    format!("{nodes} nodes").into()
}

/// Refuses a set or a list from another store, which is most likely a slip.
pub(super) fn require_related(maker: &StoreFile, user: &StoreFile) -> Result<()> {
    require(maker.is_related_to(user), || {
        "a node set or list works only with the open store that made it, and its clones".into()
    })
}

impl fmt::Debug for NodeSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("NodeSet").field(&self.label).finish()
    }
}

impl serde::Serialize for NodeSet {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.label)
    }
}
