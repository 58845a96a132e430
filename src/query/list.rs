//! Many nodes that are looked up once: as seeds, as a filter, or as the order of an array.

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};

use serde::ser::{Error as _, Serialize, SerializeSeq, Serializer};

use super::set::{NodeSet, require_related};
use crate::error::{Error, Result, require};
use crate::store::{MembersBuilder, NodeId, NodeLookup, Renumbering, StoreFile};
use crate::sum::Sum;
use crate::sys::threads::lock;

/// Stands in the place of a node that a graph lacks. It sorts after all others.
const GONE: NodeId = NodeId(u32::MAX);

/// Some nodes of one store, in an order. [`Store::node_list`](crate::Store::node_list) makes one.
/// Clones share their memory.
///
/// It goes on working after an update, and keeps its places. A node that the store no longer has is
/// no seed, and scores as one that no walk reaches. [`Store::surviving`](crate::Store::surviving)
/// gives the list without those.
#[derive(Clone)]
pub struct NodeList(Arc<ListContents>);

struct ListContents {
    /// `None` is every node, in the store's order.
    nodes: Option<Vec<NodeId>>,
    store: Arc<StoreFile>,
    /// The nodes whose places hold [`GONE`]. Only a list that has been moved has any.
    gone: Vec<GoneNode>,
    /// The places in the list, by rising node.
    order: OnceLock<Vec<u32>>,
    set: OnceLock<NodeSet>,
    without_gone: OnceLock<NodeList>,
    /// The same places in the last other graph in which it was used.
    moved: Mutex<Option<NodeList>>,
}

/// A node of a list that its graph lacks. A later version of the graph may have it again.
#[derive(Clone)]
struct GoneNode {
    place: usize,
    name: String,
}

/// The nodes of a [`NodeList`] with a weight each, for [`Query::seeded`](super::Query::seeded).
/// Clones share their memory.
#[derive(Clone, Debug)]
pub struct Seeds {
    pub(crate) list: NodeList,
    /// As they were given.
    pub(crate) weights: Option<Arc<Vec<f64>>>,
    /// Distinct and sorted, with weights above 0 that sum to 1.
    scaled: Arc<Vec<(NodeId, f64)>>,
}

impl Seeds {
    /// How many of the nodes have a weight above 0.
    pub(crate) fn count(&self) -> usize {
        self.scaled.len()
    }

    /// Those that this graph has, distinct and sorted, with weights that sum to 1.
    pub(crate) fn in_graph(&self, file: &Arc<StoreFile>) -> Result<Vec<(NodeId, f64)>> {
        if Arc::ptr_eq(file, &self.list.0.store) {
            return Ok(self.scaled.to_vec());
        }
        Ok(self.list.in_graph(file)?.weigh(self.weights.as_deref()))
    }
}

impl NodeList {
    pub(crate) fn new(file: &Arc<StoreFile>, nodes: Option<Vec<NodeId>>) -> Self {
        Self::with_gone(file, nodes, Vec::new())
    }

    fn with_gone(file: &Arc<StoreFile>, nodes: Option<Vec<NodeId>>, gone: Vec<GoneNode>) -> Self {
        Self(Arc::new(ListContents {
            nodes,
            store: file.clone(),
            gone,
            order: OnceLock::new(),
            set: OnceLock::new(),
            without_gone: OnceLock::new(),
            moved: Mutex::default(),
        }))
    }

    /// How many nodes it has, repeats included.
    pub fn len(&self) -> usize {
        self.0
            .nodes
            .as_ref()
            .map_or(self.0.store.metadata.shape.nodes as usize, Vec::len)
    }

    /// Whether it has no node.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The nodes' names, in order.
    pub fn names(&self) -> impl Iterator<Item = Result<String>> + Send + use<> {
        let list = self.clone();
        let mut lookup = self.0.store.scanner();
        (0..self.len()).map(move |place| lookup.name(list.node(place)))
    }

    /// The nodes at these places in the list, as a new list. Places past its end are left out.
    #[must_use]
    pub fn select(&self, places: impl IntoIterator<Item = usize>) -> Self {
        let places = places.into_iter().filter(|&place| place < self.len());
        Self::new(
            &self.0.store,
            Some(places.map(|place| self.node(place)).collect()),
        )
    }

    /// The same nodes as a filter.
    pub fn to_set(&self) -> NodeSet {
        let gather = || {
            let mut members = MembersBuilder::new(&self.0.store, usize::MAX);
            // With no limit on its memory, the builder takes every node.
            (0..self.len()).for_each(|place| drop(members.add(self.node(place))));
            NodeSet::new(&self.0.store, members.finish(), None)
        };
        self.0.set.get_or_init(gather).clone()
    }

    /// The nodes as equal seeds.
    pub fn to_seeds(&self) -> Result<Seeds> {
        self.seeds(None)
    }

    /// The nodes as seeds, with a weight for each in their order. A node of weight 0 is no seed.
    pub fn weighted(&self, weights: impl Into<Vec<f64>>) -> Result<Seeds> {
        let weights = weights.into();
        require(weights.len() == self.len(), || {
            format!(
                "there are {} weights for {} nodes",
                weights.len(),
                self.len()
            )
        })?;
        if let Some(place) = weights
            .iter()
            .position(|weight| !(0.0..f64::INFINITY).contains(weight))
        {
            let name = self.0.store.scanner().name(self.node(place))?;
            let found = weights[place];
            return Err(Error::option(format!(
                "a seed's weight must be finite, and 0 or more, but {name:?} has {found}"
            )));
        }
        self.seeds(Some(weights))
    }

    fn seeds(&self, weights: Option<Vec<f64>>) -> Result<Seeds> {
        let scaled = self.weigh(weights.as_ref());
        require_seed(&scaled)?;
        Ok(Seeds {
            list: self.clone(),
            weights: weights.map(Arc::new),
            scaled: Arc::new(scaled),
        })
    }

    /// The nodes that its graph has, as [`scaled`] seeds.
    fn weigh(&self, weights: Option<&Vec<f64>>) -> Vec<(NodeId, f64)> {
        let weight = |place: usize| weights.map_or(1.0, |weights| weights[place]);
        scaled(
            self.by_node()
                .map(|(node, place)| (node, weight(place)))
                .collect(),
        )
    }

    /// The graph whose nodes these are.
    pub(super) fn store(&self) -> &Arc<StoreFile> {
        &self.0.store
    }

    pub(super) fn place_of(&self, node: NodeId) -> Option<usize> {
        let Some(nodes) = &self.0.nodes else {
            return Some(node.index());
        };
        let order = self.order(nodes);
        let first = order.get(order.partition_point(|&place| nodes[place as usize] < node))?;
        Some(*first as usize).filter(|&place| nodes[place] == node)
    }

    fn node(&self, place: usize) -> NodeId {
        self.0
            .nodes
            .as_ref()
            .map_or(NodeId(place as u32), |nodes| nodes[place])
    }

    /// Each node that its graph has, with its place, by rising node.
    pub(crate) fn by_node(&self) -> impl Iterator<Item = (NodeId, usize)> {
        let order = self.0.nodes.as_ref().map(|nodes| self.order(nodes));
        let ranks = 0..self.len() - self.0.gone.len();
        let places = ranks.map(move |rank| order.map_or(rank, |order| order[rank] as usize));
        places.map(|place| (self.node(place), place))
    }

    /// The places in the list, by rising node.
    fn order(&self, nodes: &[NodeId]) -> &[u32] {
        self.0.order.get_or_init(|| {
            let mut order: Vec<u32> = (0..nodes.len() as u32).collect();
            order.sort_unstable_by_key(|&place| (nodes[place as usize], place));
            order
        })
    }

    /// The same places in the numbers of another version of its graph, or of a subgraph. Some may
    /// hold [`GONE`], so the result must not be given to a user.
    pub(crate) fn in_graph(&self, file: &Arc<StoreFile>) -> Result<Self> {
        require_related(&self.0.store, file)?;
        let mut moved = lock(&self.0.moved);
        if Arc::ptr_eq(file, &self.0.store) {
            return Ok(self.clone());
        }
        let last = moved.as_ref().unwrap_or(self);
        if Arc::ptr_eq(file, &last.0.store) {
            return Ok(last.clone());
        }
        // The last move is likely to be the nearer start, unless it was into a subgraph.
        let start = if last.0.store.inducer.is_some() {
            self
        } else {
            last
        };
        let list = start.move_to(file)?;
        Ok(moved.insert(list).clone())
    }

    fn move_to(&self, file: &Arc<StoreFile>) -> Result<Self> {
        let mut renumbering = Renumbering::between(&self.0.store, file);
        let mut nodes = vec![GONE; self.len()];
        let mut gone = Vec::new();
        for absent in &self.0.gone {
            match renumbering.find_again(&absent.name)? {
                Some(node) => nodes[absent.place] = node,
                None => gone.push(absent.clone()),
            }
        }
        for place in (0..self.len()).filter(|&place| self.node(place) != GONE) {
            match renumbering.follow(self.node(place))? {
                NodeLookup::Found(node) => nodes[place] = node,
                NodeLookup::Gone(name) => gone.push(GoneNode { place, name }),
            }
        }
        Ok(Self::with_gone(file, Some(nodes), gone))
    }

    /// The nodes that this graph has, in their order.
    pub(crate) fn surviving_in(&self, file: &Arc<StoreFile>) -> Result<Self> {
        let moved = self.in_graph(file)?;
        if moved.0.gone.is_empty() {
            return Ok(moved);
        }
        let places = (0..moved.len()).filter(|&place| moved.node(place) != GONE);
        Ok(moved
            .0
            .without_gone
            .get_or_init(|| moved.select(places))
            .clone())
    }
}

impl fmt::Debug for NodeList {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("NodeList")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

impl Serialize for NodeList {
    /// As the list of its names.
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut names = serializer.serialize_seq(Some(self.len()))?;
        self.names()
            .try_for_each(|name| names.serialize_element(&name.map_err(S::Error::custom)?))?;
        names.end()
    }
}

pub(super) fn require_seed(seeds: &[(NodeId, f64)]) -> Result<()> {
    require(!seeds.is_empty(), || {
        "a query needs a seed whose weight is above 0".into()
    })
}

/// Drops the seeds of weight 0, sorts the others, adds up repeats, and scales the weights to sum to
/// 1.
pub(super) fn scaled(mut seeds: Vec<(NodeId, f64)>) -> Vec<(NodeId, f64)> {
    seeds.retain(|&(_, weight)| weight > 0.0);
    // Dividing by the largest first keeps the sum finite.
    let largest = seeds.iter().map(|&(_, weight)| weight).fold(0.0, f64::max);
    let sum = |seeds: &[(NodeId, f64)]| Sum::of(seeds.iter().map(|&(_, weight)| weight / largest));
    seeds.sort_unstable_by(|(a, a_weight), (b, b_weight)| {
        a.cmp(b).then(a_weight.total_cmp(b_weight))
    });
    let total = sum(&seeds);
    let merge = |repeats: &[(NodeId, f64)]| {
        let (node, _) = repeats[0];
        (node, sum(repeats) / total)
    };
    seeds.chunk_by(|(a, _), (b, _)| a == b).map(merge).collect()
}
