//! Many nodes that are looked up once: as seeds, as a filter, or as the order of an array.

use std::fmt;
use std::sync::{Arc, OnceLock};

use serde::ser::{Error as _, Serialize, SerializeSeq, Serializer};

use super::filter::{Gatherer, NodeSet, require_same_store};
use crate::error::{Error, Result, require};
use crate::store::{NodeId, Reader, StoreFile};
use crate::sum::Sum;

/// Some nodes of one store, in an order. [`Store::node_list`](crate::Store::node_list) makes one.
/// Clones share their memory.
#[derive(Clone)]
pub struct NodeList(Arc<Shared>);

struct Shared {
    /// `None` is every node, in the store's order.
    nodes: Option<Vec<NodeId>>,
    store: Arc<StoreFile>,
    /// The places in the list, by rising node.
    order: OnceLock<Vec<u32>>,
    set: OnceLock<NodeSet>,
}

/// The nodes of a [`NodeList`] with a weight each, for [`Query::seeded`](super::Query::seeded).
/// Clones share their memory.
#[derive(Clone, Debug)]
pub struct Seeds {
    pub(crate) list: NodeList,
    /// As they were given.
    pub(crate) weights: Option<Arc<Vec<f64>>>,
    /// Distinct and sorted, with weights above 0 that sum to 1.
    pub(crate) scaled: Arc<Vec<(NodeId, f64)>>,
}

impl NodeList {
    pub(crate) fn new(reader: &Reader, nodes: Option<Vec<NodeId>>) -> Self {
        let (order, set) = Default::default();
        Self(Arc::new(Shared { nodes, store: reader.file().clone(), order, set }))
    }

    /// How many nodes it has, repeats included.
    pub fn len(&self) -> usize {
        self.0.nodes.as_ref().map_or(self.0.store.metadata.shape.nodes as usize, Vec::len)
    }

    /// Whether it has no node.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The nodes' names, in order.
    pub fn names(&self) -> impl Iterator<Item = Result<String>> + Send + use<> {
        let (list, mut lookup) = (self.clone(), self.0.store.scanner());
        (0..self.len()).map(move |place| lookup.name(list.node(place)))
    }

    /// The nodes at these places in the list, as a new list. Places past its end are left out.
    #[must_use]
    pub fn select(&self, places: impl IntoIterator<Item = usize>) -> Self {
        let places = places.into_iter().filter(|&place| place < self.len());
        let nodes = Some(places.map(|place| self.node(place)).collect());
        let (order, set) = Default::default();
        Self(Arc::new(Shared { nodes, store: self.0.store.clone(), order, set }))
    }

    /// The same nodes as a filter.
    pub fn to_set(&self) -> NodeSet {
        let gather = || {
            let reader = self.0.store.scanner();
            let mut members = Gatherer::new(&reader, usize::MAX);
            // With no limit on its memory, a gatherer takes every node.
            (0..self.len()).for_each(|place| drop(members.add(self.node(place))));
            NodeSet::new(&reader, members.finish(), None)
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
        let (count, nodes) = (weights.len(), self.len());
        require(count == nodes, || format!("there are {count} weights for {nodes} nodes"))?;
        if let Some(place) =
            weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight))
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
        let weight = |place: usize| weights.as_ref().map_or(1.0, |weights| weights[place]);
        let scaled = scaled(self.by_node().map(|(node, place)| (node, weight(place))).collect())?;
        Ok(Seeds { list: self.clone(), weights: weights.map(Arc::new), scaled: Arc::new(scaled) })
    }

    /// The first place in the list of each of an answer's results, or `None` for one that it lacks.
    /// The answer must come from the same open store.
    pub fn places(&self, answer: &super::Answer) -> Result<Vec<Option<usize>>> {
        require_same_store(answer.nodes.0.as_ptr(), &self.0.store)?;
        let place = |&node: &NodeId| {
            let Some(nodes) = &self.0.nodes else { return Some(node.index()) };
            let order = self.order(nodes);
            let first = order.get(order.partition_point(|&place| nodes[place as usize] < node))?;
            Some(*first as usize).filter(|&place| nodes[place] == node)
        };
        Ok(answer.nodes.1.iter().map(place).collect())
    }

    pub(crate) fn node(&self, place: usize) -> NodeId {
        self.0.nodes.as_ref().map_or(NodeId(place as u32), |nodes| nodes[place])
    }

    /// Each node with its place, by rising node.
    pub(crate) fn by_node(&self) -> impl Iterator<Item = (NodeId, usize)> {
        let order = self.0.nodes.as_ref().map(|nodes| self.order(nodes));
        let places =
            (0..self.len()).map(move |rank| order.map_or(rank, |order| order[rank] as usize));
        places.map(|place| (self.node(place), place))
    }

    fn order(&self, nodes: &[NodeId]) -> &[u32] {
        self.0.order.get_or_init(|| {
            let mut order: Vec<u32> = (0..nodes.len() as u32).collect();
            order.sort_unstable_by_key(|&place| (nodes[place as usize], place));
            order
        })
    }

    pub(crate) fn check_store(&self, reader: &Reader) -> Result<()> {
        require_same_store(Arc::as_ptr(&self.0.store), reader.file())
    }
}

impl fmt::Debug for NodeList {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("NodeList").field("len", &self.len()).finish_non_exhaustive()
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

/// Drops the seeds of weight 0, sorts the others, adds up repeats, and scales the weights to sum to 1.
pub(super) fn scaled(mut seeds: Vec<(NodeId, f64)>) -> Result<Vec<(NodeId, f64)>> {
    seeds.retain(|seed| seed.1 > 0.0);
    require(!seeds.is_empty(), || "a query needs a seed whose weight is above 0".into())?;
    // Dividing by the largest first keeps the sum finite.
    let largest = seeds.iter().map(|seed| seed.1).fold(0.0, f64::max);
    let sum = |seeds: &[(NodeId, f64)]| Sum::of(seeds.iter().map(|seed| seed.1 / largest));
    seeds.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let total = sum(&seeds);
    Ok(seeds
        .chunk_by(|a, b| a.0 == b.0)
        .map(|repeats| (repeats[0].0, sum(repeats) / total))
        .collect())
}
