//! Nodes by name: look-ups, a node's own edges, and the sets and lists that queries take.

use super::store::Store;
use crate::error::{Error, Result};
use crate::query::{NodeList, NodeSet};
use crate::store::{Direction, LayerView, MembersBuilder, NodeId};

/// The memory that is set aside for each node of a [`NodeList`].
const BYTES_A_LISTED_NODE: usize = 32;
/// How often the reading of a list asks whether it is cancelled.
const NAMES_A_CHECK: usize = 4096;

impl Store {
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
        let Some(node) = reader.find(name)? else {
            return Ok(None);
        };
        let page = reader.page_of(Direction::Out, node)?;
        Ok(Some(page.0 - reader.pages(Direction::Out).first))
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
        let mut members = MembersBuilder::new(reader.file(), self.engine.budget.filter);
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
        let most = self.engine.budget.state / BYTES_A_LISTED_NODE;
        let mut nodes = Vec::new();
        for name in names {
            if nodes.len() == most {
                return Err(Error::Limit(format!(
                    "a list holds {most} nodes; raise --memory"
                )));
            }
            if nodes.len() % NAMES_A_CHECK == 0 {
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

    /// Gives `each` the nodes that a node has an edge to, or with `incoming` from, and the weights of
    /// those edges. Layers are added up.
    pub fn neighbors(
        &mut self,
        name: &str,
        incoming: bool,
        mut each: impl FnMut(&str, f64) -> Result<()>,
    ) -> Result<()> {
        let is_inward = incoming && self.metadata().shape.directed;
        let direction = if is_inward {
            Direction::In
        } else {
            Direction::Out
        };
        let node = self.begin_at(name)?;
        let reader = &mut self.engine.reader;
        for page in reader.pages_of(direction, node)?.pages() {
            let arcs: Vec<_> = reader
                .page_with(direction, page, node)?
                .list(node)
                .arcs()
                .collect();
            // The layers of an uncertain edge stay apart in a list, side by side.
            for layers in arcs.chunk_by(|(one, _), (other, _)| one == other) {
                let (neighbor, _) = layers[0];
                let weight = layers.iter().map(|&(_, weight)| weight).sum();
                each(&reader.name(neighbor)?, weight)?;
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

    /// Starts an audit with no limits and with the layers added up, and finds a node.
    fn begin_at(&mut self, name: &str) -> Result<NodeId> {
        self.engine.reader.set_layer_view(LayerView::Sum);
        self.engine.reader.begin(None);
        self.engine.reader.node(name)
    }
}
