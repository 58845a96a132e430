//! Merges sorted changes into the stored lists, in one pass that holds a page at a time.

use std::ops::Range;

use super::changes::{Change, ChangeSet, arc_key};
use super::names::UpdateNames;
use super::rules::{EdgeCounts, EdgeRules};
use crate::build::ArcWriter;
use crate::error::Result;
use crate::spill::{Lists, RecordFile, RecordWriter, Scratch, Sortable, Sorted};
use crate::store::{ArcDelta, Direction, List, ListPage, NodeId, Reader, Shape, StoredArc, Wear};

/// Set in a node's marks if it began a page.
pub const BEGAN_PAGE: u8 = 1;
/// Set if an arc was removed from its list.
pub const LOST_ARC: u8 = 2;

/// The changed lists of one direction.
pub struct MergedLists {
    pub lists: Lists,
    /// For each of the store's nodes, its bits [`BEGAN_PAGE`] and [`LOST_ARC`].
    pub marks: RecordFile<u8>,
    pub counts: EdgeCounts,
    /// The changes to out-lists, if the store has a hub table and they are few enough to keep.
    pub deltas: Option<Vec<ArcDelta>>,
}

struct ListMerger<'a> {
    rules: EdgeRules<'a>,
    changes: Sorted<Change>,
    /// The key of the next change, or `u64::MAX` after the last.
    next: u64,
    lists: ArcWriter,
    /// The arcs so far, by rising layer, of the edge that the next change is to.
    edge: Vec<StoredArc>,
    /// The node whose list is being read.
    node: u32,
    /// Its marks so far.
    node_marks: u8,
    deltas: Option<Vec<ArcDelta>>,
    most_deltas: usize,
}

/// Merges `input` into the store's lists of one direction.
pub fn merge(
    scratch: &Scratch,
    store: &mut Reader,
    input: &ChangeSet,
    names: &UpdateNames,
    direction: Direction,
) -> Result<MergedLists> {
    scratch.stage("merging the changes", Some(store.metadata().arcs));
    let changes = input.sorted(scratch, store, &names.of_parts, direction)?;
    let weighted = input.shape.weighted || input.counts_repeats;
    let lists = ArcWriter::new(
        scratch,
        &Shape {
            weighted,
            ..input.shape.clone()
        },
    )?;
    let rules = EdgeRules::new(input);
    let tables = store.metadata().hub_tables.len();
    let mut merge = ListMerger {
        rules,
        changes,
        next: 0,
        lists,
        edge: Vec::new(),
        node: 0,
        node_marks: 0,
        deltas: (tables > 0 && direction == Direction::Out).then(Vec::new),
        most_deltas: scratch.work() / 4 / Wear::BYTES / tables.max(1),
    };
    merge.look_ahead()?;

    let marks = merge.take_stored_lists(scratch, store, direction)?;
    // What is left are the lists of new nodes.
    while merge.changes.peek()?.is_some() {
        merge.apply()?;
    }
    Ok(MergedLists {
        lists: merge.lists.finish(names.all.count())?,
        marks: marks.finish()?,
        counts: merge.rules.counts,
        deltas: merge.deltas,
    })
}

impl ListMerger<'_> {
    /// Passes over the store's lists, and returns its nodes' marks.
    fn take_stored_lists(
        &mut self,
        scratch: &Scratch,
        store: &mut Reader,
        direction: Direction,
    ) -> Result<RecordWriter<u8>> {
        let file = store.file().clone();
        let mut marks = scratch.writer()?;
        let mut steps = scratch.steps();
        let mut nodes = 0;
        for page in store.pages(direction).pages() {
            let page = store.page(direction, page)?;
            for (node, list) in page.iter() {
                if node.0 == nodes {
                    self.begin(node.0, &mut marks)?;
                    self.node_marks = if node.0 == page.nodes().start {
                        BEGAN_PAGE
                    } else {
                        0
                    };
                    nodes += 1;
                } else if node.0 + 1 != nodes || page.piece().is_none() {
                    return Err(file.damaged("its lists are out of order"));
                }
                self.take_list(page, node, list)?;
                steps.add(list.targets().len())?;
            }
        }
        if nodes != file.metadata.shape.nodes {
            return Err(file.damaged("some nodes have no list"));
        }
        self.begin(nodes, &mut marks)?;
        Ok(marks)
    }

    /// Takes a stored list, or a piece of one, by rising target.
    #[inline]
    fn take_list(&mut self, page: ListPage, node: NodeId, list: List) -> Result<()> {
        let targets = list.targets();
        let mut inside_end = targets.len();
        let mut below_end = targets.len();
        if page.piece().is_none() {
            // A list has its arcs within the page, then those to earlier pages, then the others.
            inside_end = targets.partition_point(|target| page.nodes().contains(&target.0));
            below_end = inside_end + targets[inside_end..].partition_point(|&target| target < node);
        }
        for arcs in [
            inside_end..below_end,
            0..inside_end,
            below_end..targets.len(),
        ] {
            self.take(list, arcs)?;
        }
        Ok(())
    }

    fn look_ahead(&mut self) -> Result<()> {
        self.next = self.changes.peek()?.map_or(u64::MAX, |change| change.key());
        Ok(())
    }

    /// Ends the list that is open, and opens that of `node`.
    #[inline]
    fn begin(&mut self, node: u32, marks: &mut RecordWriter<u8>) -> Result<()> {
        while self.next < arc_key(node, 0) {
            self.apply()?;
        }
        self.node = node;
        let ended = std::mem::take(&mut self.node_marks);
        if node > 0 { marks.push(ended) } else { Ok(()) }
    }

    /// Takes the open list's next stored arcs.
    #[inline]
    fn take(&mut self, list: List, arcs: Range<usize>) -> Result<()> {
        // A list that has no change is copied whole.
        if self.next >> 32 > u64::from(self.node) {
            return self.lists.copy(self.node, list, arcs);
        }
        arcs.into_iter()
            .try_for_each(|arc| self.push(list.stored(arc)))
    }

    /// Takes one stored arc, after making the changes that come before it.
    fn push(&mut self, arc: StoredArc) -> Result<()> {
        let key = arc_key(self.node, arc.target);
        while self.next < key {
            self.apply()?;
        }
        if self.next == key {
            self.edge.push(arc);
            return Ok(());
        }
        self.lists.push(self.node, arc)
    }

    /// Makes all the changes to the next edge, and writes what is left of it.
    fn apply(&mut self) -> Result<()> {
        let key = self.next;
        let node = (key >> 32) as u32;
        let arcs_before = self.edge.len();
        let before = total_weight(&self.edge);
        while let Some(change) = self.changes.next_if(|change| change.key() == key)? {
            if self.rules.apply(change, &mut self.edge)? {
                self.node_marks |= LOST_ARC;
            }
        }
        self.deltas
            .take_if(|deltas| deltas.len() >= self.most_deltas);
        if let Some(deltas) = self
            .deltas
            .as_mut()
            .filter(|_| arcs_before + self.edge.len() > 0)
        {
            let growth = self.edge.len() as i64 - arcs_before as i64;
            deltas.push(ArcDelta {
                node,
                target: key as u32,
                before,
                after: total_weight(&self.edge),
                growth,
            });
        }
        self.edge
            .drain(..)
            .try_for_each(|arc| self.lists.push(node, arc))?;
        self.look_ahead()
    }
}

fn total_weight(edge: &[StoredArc]) -> f64 {
    edge.iter().map(|arc| f64::from(arc.weight)).sum()
}
