//! The terms in which a store is written and read: nodes, pages, arcs and the kind of graph.

/// A node's number. Nodes are numbered from 0 in page order.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    bytemuck::Pod,
    bytemuck::Zeroable,
)]
#[repr(transparent)]
pub(crate) struct NodeId(pub u32);

impl NodeId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A page's position in the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PageId(pub u32);

/// Which of a node's two lists. On an undirected store they are the same list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Direction {
    Out,
    In,
}

impl Direction {
    pub fn opposite(self) -> Self {
        if self == Self::Out {
            Self::In
        } else {
            Self::Out
        }
    }
}

/// What kind of graph a store holds, which settles how its pages are coded.
#[derive(Clone, Debug, Default, PartialEq, bincode::Encode, bincode::Decode)]
pub(crate) struct Shape {
    pub nodes: u32,
    pub page_size: u32,
    pub directed: bool,
    pub weighted: bool,
    /// Whether arcs carry a probability and a key.
    pub uncertain: bool,
    /// The layers' names; empty if the graph has none.
    pub layers: Vec<String>,
}

impl Shape {
    /// The kinds of list that the store has.
    pub fn directions(&self) -> &'static [Direction] {
        if self.directed {
            &[Direction::Out, Direction::In]
        } else {
            &[Direction::Out]
        }
    }

    /// Whether every arc weighs 1, so that a degree counts neighbours.
    pub fn has_unit_weights(&self) -> bool {
        !self.weighted && self.layers.is_empty()
    }
}

/// One arc as it is written. Fields that the [`Shape`] does not ask for are ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct StoredArc {
    /// The node at the other end.
    pub target: u32,
    /// The [class](crate::store::DegreeClasses::class_of) of that node's weighted out-degree, over
    /// all layers.
    pub class: u8,
    /// The size of its coded weight, which the writer fills in.
    pub weight_bits: u8,
    pub layer: u16,
    pub weight: f32,
    pub probability: f32,
    /// A hash of the edge's two names. It decides in which sampled worlds the edge exists.
    pub key: u32,
}

/// Consecutive pages.
#[derive(Clone, Copy, Debug, Default, PartialEq, bincode::Encode, bincode::Decode)]
pub struct Extent {
    pub first: u32,
    pub count: u32,
}

impl Extent {
    pub fn range(self) -> std::ops::Range<u32> {
        self.first..self.first.saturating_add(self.count)
    }

    pub fn pages(self) -> impl DoubleEndedIterator<Item = PageId> + use<> {
        self.range().map(PageId)
    }
}

/// Some pages, and the levels of look-up pages above them, lowest first.
#[derive(Clone, Debug, Default, PartialEq, bincode::Encode, bincode::Decode)]
pub struct Section {
    pub pages: Extent,
    pub levels: Vec<Extent>,
}

impl Section {
    /// Its pages, and then each level.
    pub fn extents(&self) -> impl Iterator<Item = &Extent> {
        std::iter::once(&self.pages).chain(&self.levels)
    }

    /// Its highest level, which is its pages if it has no other.
    pub fn top(&self) -> Extent {
        *self.levels.last().unwrap_or(&self.pages)
    }
}

/// The size of the checksum that ends every page.
pub const CHECKSUM_BYTES: usize = 4;
