//! Sets of nodes that go on working while the graph changes.

use std::fmt;
use std::sync::{Arc, Mutex, Weak};

use crate::error::{Result, require};
use crate::store::{
    Gatherer, Inducer, Members, NodeLookup, Reader, Renumbering, StoreFile, name_bytes,
};
use crate::sys::threads::lock;

/// Some nodes, for [`Query::only`](super::Query::only), [`exclude`](super::Query::exclude) and
/// [`within`](super::Query::within). Clones share their memory.
///
/// [`Store::node_set`](crate::Store::node_set) makes one that is looked up once. It goes on working
/// after an update, less the nodes that the store no longer has.
#[derive(Clone)]
pub struct NodeSet {
    nodes: Arc<Nodes>,
    /// What an answer calls the set.
    label: Arc<str>,
}

enum Nodes {
    Named(Vec<String>),
    Located(Mutex<Located>),
}

/// A set in the numbers of the graph in which it was last used.
struct Located {
    file: Arc<StoreFile>,
    members: Arc<Members>,
    /// The members that this graph lacks. A later one may have them again.
    gone: Vec<String>,
    /// The last subgraph in which it was used, and its members there.
    induced: Option<(Weak<StoreFile>, Arc<Members>)>,
}

impl NodeSet {
    /// The nodes of these names, which each query looks up for itself. Names that the store lacks
    /// are left out.
    pub fn named(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        Self { label: counted(names.len()), nodes: Arc::new(Nodes::Named(names)) }
    }

    pub(crate) fn new(file: &Arc<StoreFile>, members: Members, label: Option<&str>) -> Self {
        let label = label.map_or_else(|| counted(members.len()), Arc::from);
        let members = Arc::new(members);
        let located = Located { file: file.clone(), members, gone: Vec::new(), induced: None };
        Self { nodes: Arc::new(Nodes::Located(Mutex::new(located))), label }
    }

    /// About the memory that would be freed with this clone.
    pub(crate) fn own_bytes(&self) -> usize {
        match &*self.nodes {
            Nodes::Named(names) if Arc::strong_count(&self.nodes) == 1 => {
                names.iter().map(|name| name_bytes(name)).sum()
            }
            _ => 0,
        }
    }

    /// Its nodes in the reader's graph.
    pub(crate) fn members_in(&self, reader: &mut Reader) -> Result<Arc<Members>> {
        let located = match &*self.nodes {
            Nodes::Located(located) => &mut *lock(located),
            Nodes::Named(names) => {
                let found = names.iter().filter_map(|name| reader.find(name).transpose());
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

impl Located {
    fn move_to(&mut self, file: &Arc<StoreFile>) -> Result<()> {
        if Arc::ptr_eq(&self.file, file) {
            return Ok(());
        }
        let mut renumbering = Renumbering::between(&self.file, file);
        let mut gone = Vec::new();
        let mut found = Gatherer::new(file, usize::MAX);
        for name in &self.gone {
            match renumbering.find_again(name)? {
                Some(node) => found.add(node)?,
                None => gone.push(name.clone()),
            }
        }
        let affected: Option<Vec<_>> = renumbering
            .renamed()
            .map(|all| all.iter().copied().filter(|&node| self.members.contains(node)).collect());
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
        if let Some((_, members)) = self.induced.as_ref().filter(|last| last.0.ptr_eq(&file)) {
            return Ok(members.clone());
        }
        self.move_to(&inducer.whole)?;
        let mut whole = inducer.whole.scanner();
        let mut members = Gatherer::new(subgraph.file(), usize::MAX);
        for node in self.members.intersection(&inducer.members) {
            subgraph.find(&whole.name(node)?)?.into_iter().try_for_each(|it| members.add(it))?;
        }
        Ok(self.induced.insert((file, Arc::new(members.finish()))).1.clone())
    }
}

fn counted(nodes: usize) -> Arc<str> {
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
