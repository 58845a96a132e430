//! Joins the names of an update's parts to the store's. All are sorted, so it is one merge.

use super::changes::{Action, NO_NODE, Part};
use crate::build::{NameList, NameListWriter, NameReader};
use crate::error::Result;
use crate::spill::{RecordFile, RecordWriter, Scratch, Sorter};
use crate::store::{Reader, shortlex};

/// An old node that an update removes. It stays if the update also gives it an edge.
pub const REMOVED: u32 = 0;
/// An old node that stays even if it is left with no edge, because the update adds it.
pub const ADDED: u32 = 1;

pub struct Names {
    /// The store's names and the new ones.
    pub all: NameList,
    /// The node of each of those.
    pub nodes: RecordFile<u32>,
    /// For each part, the node of each of its names, or [`NO_NODE`] if there is none to remove.
    pub of_parts: Vec<RecordFile<u32>>,
    /// For each part and each of its names, 1 if the node is new and no earlier part has it.
    pub are_introduced: Vec<RecordFile<u8>>,
    /// The old nodes that are [`REMOVED`] or [`ADDED`], ascending, each with which it is.
    pub fates: RecordFile<[u32; 2]>,
}

/// The names of one part, as they are given nodes.
struct Cursor {
    action: Action,
    names: NameReader,
    /// The first name that has none yet.
    name: Option<Vec<u8>>,
    nodes: RecordWriter<u32>,
    are_introduced: RecordWriter<u8>,
}

impl Cursor {
    fn new(scratch: &Scratch, part: &Part) -> Result<Self> {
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

struct Join {
    cursors: Vec<Cursor>,
    next_node: u32,
    all: NameListWriter,
    nodes: RecordWriter<u32>,
    fates: Sorter<[u32; 2]>,
}

impl Join {
    /// Deals with the names before one that the store has, or else with all that are left.
    #[inline]
    fn take_unknown(&mut self, stored: Option<&[u8]>) -> Result<()> {
        loop {
            let waiting = self.cursors.iter().filter_map(|cursor| cursor.name.as_deref());
            let is_before = |name: &&[u8]| stored.is_none_or(|it| shortlex(name, it).is_lt());
            match waiting.filter(is_before).min_by(|a, b| shortlex(a, b)).map(Vec::from) {
                Some(name) => self.take(&name, None)?,
                None => return Ok(()),
            }
        }
    }

    /// Gives its node to each part that has this name. `stored` is the store's.
    #[inline]
    fn take(&mut self, name: &[u8], stored: Option<u32>) -> Result<()> {
        let mut node = stored;
        let mut fate = None;
        for cursor in self.cursors.iter_mut().filter(|it| it.name.as_deref() == Some(name)) {
            // The parts that remove come first, so they never see a new node.
            let introduces = node.is_none() && cursor.action.creates_nodes();
            if introduces {
                node = Some(self.next_node);
                self.next_node += 1;
            }
            if cursor.action == Action::RemoveNodes {
                fate = Some(REMOVED);
            } else if cursor.action.creates_nodes() {
                fate = Some(ADDED);
            }
            cursor.nodes.push(node.unwrap_or(NO_NODE))?;
            cursor.are_introduced.push(introduces.into())?;
            cursor.name = cursor.names.next()?.map(Vec::from);
        }
        if let Some((node, fate)) = stored.zip(fate) {
            self.fates.push([node, fate])?;
        }
        let Some(node) = node else { return Ok(()) };
        self.all.push(name)?;
        self.nodes.push(node)
    }
}

impl Names {
    pub fn join(scratch: &Scratch, store: &mut Reader, parts: &[Part]) -> Result<Self> {
        let old_nodes = store.metadata().shape.nodes;
        scratch.stage("matching names", Some(old_nodes.into()));
        let mut join = Join {
            cursors: parts.iter().map(|part| Cursor::new(scratch, part)).collect::<Result<_>>()?,
            next_node: old_nodes,
            all: NameListWriter::new(scratch)?,
            nodes: scratch.writer()?,
            fates: scratch.sorter(scratch.work() / 2)?,
        };
        let mut steps = scratch.steps();
        store.scan_index(|node, name| {
            join.take_unknown(Some(name.as_bytes()))?;
            join.take(name.as_bytes(), Some(node.0))?;
            steps.add(1)
        })?;
        join.take_unknown(None)?;
        if join.nodes.len() != u64::from(join.next_node) {
            return Err(store.file().damaged("its index does not name every node once"));
        }

        let mut sorted = join.fates.finish()?;
        let mut fates = scratch.writer()?;
        while let Some(fate) = sorted.next()? {
            fates.push(fate)?;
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
            fates: fates.finish()?,
        })
    }
}
