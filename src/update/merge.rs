//! Merges sorted changes into the stored lists, in one pass that holds a page at a time.

use std::ops::Range;

use super::changes::{Change, Changes};
use super::names::Names;
use super::rules::{Counts, EdgeRules};
use crate::build::ArcWriter;
use crate::error::Result;
use crate::spill::{Lists, RecordFile, RecordWriter, Scratch, Sortable, Sorted};
use crate::store::{ArcDelta, Direction, List, Reader, Shape, StoredArc, Wear};

/// Set in a node's marks if it began a page.
pub const BEGAN_PAGE: u8 = 1;
/// Set if an arc was removed from its list.
pub const LOST_ARC: u8 = 2;
pub struct Merged {
    pub lists: Lists,
    /// For each of the store's nodes.
    pub marks: RecordFile<u8>,
    pub counts: Counts,
    /// The changes to out-lists, if the store has a hub table and they are few enough to keep.
    pub deltas: Option<Vec<ArcDelta>>,
}

struct Merge<'a> {
    rules: EdgeRules<'a>,
    changes: Sorted<Change>,
    /// The key of the next change.
    next: u64,
    lists: ArcWriter,
    /// The arcs so far, by rising layer, of the edge that the next change is to.
    edge: Vec<StoredArc>,
    /// The node whose list is being read, and its marks.
    open: (u32, u8),
    deltas: Option<Vec<ArcDelta>>,
    most_deltas: usize,
}

pub fn merge(
    scratch: &Scratch,
    store: &mut Reader,
    input: &Changes,
    names: &Names,
    direction: Direction,
) -> Result<Merged> {
    scratch.stage("merging the changes", Some(store.metadata().arcs));
    let changes = input.sorted(scratch, store, &names.of_parts, direction)?;
    let weighted = input.shape.weighted || input.counts_repeats;
    let lists = ArcWriter::new(scratch, &Shape { weighted, ..input.shape.clone() })?;
    let rules = EdgeRules::new(input);
    let tables = store.metadata().hub_tables.len();
    let mut merge = Merge {
        rules,
        changes,
        next: 0,
        lists,
        edge: Vec::new(),
        open: (0, 0),
        deltas: (tables > 0 && direction == Direction::Out).then(Vec::new),
        most_deltas: scratch.work() / 4 / Wear::BYTES / tables.max(1),
    };
    merge.look_ahead()?;

    let file = store.file().clone();
    let mut marks = scratch.writer()?;
    let mut steps = scratch.steps();
    let mut nodes = 0;
    for page in store.pages(direction).pages() {
        let page = store.page(direction, page)?;
        for (node, list) in page.iter() {
            if node.0 == nodes {
                merge.begin(node.0, &mut marks)?;
                merge.open.1 = if node.0 == page.nodes().start { BEGAN_PAGE } else { 0 };
                nodes += 1;
            } else if node.0 + 1 != nodes || page.piece().is_none() {
                return Err(file.damaged("its lists are out of order"));
            }
            let targets = list.targets();
            let [mut inside, mut below] = [targets.len(); 2];
            if page.piece().is_none() {
                // Arcs to earlier pages are stored after those that stay in the page.
                inside = targets.partition_point(|target| page.nodes().contains(&target.0));
                below = inside + targets[inside..].partition_point(|&target| target < node);
            }
            for arcs in [inside..below, 0..inside, below..targets.len()] {
                merge.take(list, arcs)?;
            }
            steps.add(targets.len())?;
        }
    }
    if nodes != file.metadata.shape.nodes {
        return Err(file.damaged("some nodes have no list"));
    }
    merge.begin(nodes, &mut marks)?;
    while merge.changes.peek()?.is_some() {
        merge.apply()?;
    }
    Ok(Merged {
        lists: merge.lists.finish(names.all.count())?,
        marks: marks.finish()?,
        counts: merge.rules.counts,
        deltas: merge.deltas,
    })
}

impl Merge<'_> {
    fn look_ahead(&mut self) -> Result<()> {
        self.next = self.changes.peek()?.map_or(u64::MAX, |change| change.key());
        Ok(())
    }

    /// Ends the list before that of `node`.
    #[inline]
    fn begin(&mut self, node: u32, marks: &mut RecordWriter<u8>) -> Result<()> {
        while self.next < u64::from(node) << 32 {
            self.apply()?;
        }
        let (_, ended) = std::mem::replace(&mut self.open, (node, 0));
        if node > 0 { marks.push(ended) } else { Ok(()) }
    }

    /// Takes the open list's next stored arcs.
    #[inline]
    fn take(&mut self, list: List, arcs: Range<usize>) -> Result<()> {
        if self.next >> 32 > u64::from(self.open.0) {
            return self.lists.copy(self.open.0, list, arcs);
        }
        arcs.into_iter().try_for_each(|arc| self.push(list.stored(arc)))
    }

    fn push(&mut self, arc: StoredArc) -> Result<()> {
        let key = u64::from(self.open.0) << 32 | u64::from(arc.target);
        while self.next < key {
            self.apply()?;
        }
        if self.next == key {
            self.edge.push(arc);
            return Ok(());
        }
        self.lists.push(self.open.0, arc)
    }

    /// Makes all the changes to the next edge, and writes what is left of it.
    fn apply(&mut self) -> Result<()> {
        let key = self.next;
        let node = (key >> 32) as u32;
        let arcs_before = self.edge.len();
        let before = total(&self.edge);
        while let Some(change) = self.changes.next_if(|change| change.key() == key)? {
            if self.rules.apply(change, &mut self.edge)? {
                self.open.1 |= LOST_ARC;
            }
        }
        self.deltas.take_if(|deltas| deltas.len() >= self.most_deltas);
        if let Some(deltas) = self.deltas.as_mut().filter(|_| arcs_before + self.edge.len() > 0) {
            let growth = self.edge.len() as i64 - arcs_before as i64;
            deltas.push(ArcDelta {
                node,
                target: key as u32,
                before,
                after: total(&self.edge),
                growth,
            });
        }
        self.edge.drain(..).try_for_each(|arc| self.lists.push(node, arc))?;
        self.look_ahead()
    }
}

fn total(edge: &[StoredArc]) -> f64 {
    edge.iter().map(|arc| f64::from(arc.weight)).sum()
}
