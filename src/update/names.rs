//! Joins the names of an update's parts to the store's. All are sorted, so it is one merge.

use bytemuck::{Pod, Zeroable};

use super::changes::{Action, NO_NODE, UpdatePart};
use crate::build::{NameList, NameListWriter, NameReader};
use crate::error::Result;
use crate::spill::{RecordFile, RecordWriter, Scratch, Sortable, Sorter};
use crate::store::{Reader, shortlex};

/// An old node that an update asks to remove or to keep. If it asks both, the node is kept.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct NodeRequest {
    pub node: u32,
    /// 1 if the update adds the node, so that it stays even if it is left with no edge.
    is_added: u32,
}

impl NodeRequest {
    pub fn is_removal(&self) -> bool {
        self.is_added == 0
    }
}

impl Sortable for NodeRequest {
    fn key(&self) -> u64 {
        self.node.into()
    }
}

/// The names of a store and of an update, with their nodes. New nodes are numbered past the old.
pub struct UpdateNames {
    /// The store's names and the new ones.
    pub all: NameList,
    /// The node of each of those.
    pub nodes: RecordFile<u32>,
    /// For each part, the node of each of its names, or [`NO_NODE`] if there is none to remove.
    pub of_parts: Vec<RecordFile<u32>>,
    /// For each part and each of its names, 1 if the node is new and no earlier part has it.
    pub are_introduced: Vec<RecordFile<u8>>,
    /// By rising node.
    pub requests: RecordFile<NodeRequest>,
}

/// The names of one part, as they are given nodes.
struct PartCursor {
    action: Action,
    names: NameReader,
    /// The first name that has none yet.
    name: Option<Vec<u8>>,
    nodes: RecordWriter<u32>,
    are_introduced: RecordWriter<u8>,
}

impl PartCursor {
    fn new(scratch: &Scratch, part: &UpdatePart) -> Result<Self> {
        let mut names = part.graph.names.reader();
        Ok(Self {
            action: part.action,
            name: names.next()?.map(Vec::from),
            names,
            nodes: scratch.writer()?,
            are_introduced: scratch.writer()?,
        })
    }
}

struct NameJoin {
    cursors: Vec<PartCursor>,
    next_node: u32,
    all: NameListWriter,
    nodes: RecordWriter<u32>,
    requests: Sorter<NodeRequest>,
}

impl NameJoin {
    /// Takes the names that sort before `stored`, which the store therefore lacks. With `None` it
    /// takes all that are left.
    #[inline]
    fn take_unknown(&mut self, stored: Option<&[u8]>) -> Result<()> {
        loop {
            let waiting = self
                .cursors
                .iter()
                .filter_map(|cursor| cursor.name.as_deref());
            let is_before = |name: &&[u8]| stored.is_none_or(|it| shortlex(name, it).is_lt());
            match waiting
                .filter(is_before)
                .min_by(|a, b| shortlex(a, b))
                .map(Vec::from)
            {
                Some(name) => self.take(&name, None)?,
                None => return Ok(()),
            }
        }
    }

    /// Gives its node to each part that has this name. `stored` is that node, if the store has it.
    #[inline]
    fn take(&mut self, name: &[u8], stored: Option<u32>) -> Result<()> {
        let mut node = stored;
        let mut is_added = None;
        for cursor in self
            .cursors
            .iter_mut()
            .filter(|it| it.name.as_deref() == Some(name))
        {
            // The parts that remove come first, so they never see a new node.
            let introduces = node.is_none() && cursor.action.creates_nodes();
            if introduces {
                node = Some(self.next_node);
                self.next_node += 1;
            }
            if cursor.action == Action::RemoveNodes {
                is_added = Some(false);
            } else if cursor.action.creates_nodes() {
                is_added = Some(true);
            }
            cursor.nodes.push(node.unwrap_or(NO_NODE))?;
            cursor.are_introduced.push(introduces.into())?;
            cursor.name = cursor.names.next()?.map(Vec::from);
        }
        if let Some((node, is_added)) = stored.zip(is_added) {
            self.requests.push(NodeRequest {
                node,
                is_added: is_added.into(),
            })?;
        }
        let Some(node) = node else { return Ok(()) };
        self.all.push(name)?;
        self.nodes.push(node)
    }
}

impl UpdateNames {
    pub fn join(scratch: &Scratch, store: &mut Reader, parts: &[UpdatePart]) -> Result<Self> {
        let old_nodes = store.metadata().shape.nodes;
        scratch.stage("matching names", Some(old_nodes.into()));
        let mut join = NameJoin {
            cursors: parts
                .iter()
                .map(|part| PartCursor::new(scratch, part))
                .collect::<Result<_>>()?,
            next_node: old_nodes,
            all: NameListWriter::new(scratch)?,
            nodes: scratch.writer()?,
            requests: scratch.sorter(scratch.work() / 2)?,
        };
        let mut steps = scratch.steps();
        store.scan_index(|node, name| {
            join.take_unknown(Some(name.as_bytes()))?;
            join.take(name.as_bytes(), Some(node.0))?;
            steps.add(1)
        })?;
        join.take_unknown(None)?;
        if join.nodes.len() != u64::from(join.next_node) {
            return Err(store
                .file()
                .damaged("its index does not name every node once"));
        }

        let mut sorted = join.requests.finish()?;
        let mut requests = scratch.writer()?;
        while let Some(request) = sorted.next()? {
            requests.push(request)?;
        }
        let mut of_parts = Vec::new();
        let mut are_introduced = Vec::new();
        for cursor in join.cursors {
            of_parts.push(cursor.nodes.finish()?);
            are_introduced.push(cursor.are_introduced.finish()?);
        }
        Ok(Self {
            all: join.all.finish()?,
            nodes: join.nodes.finish()?,
            of_parts,
            are_introduced,
            requests: requests.finish()?,
        })
    }
}
