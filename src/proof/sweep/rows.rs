//! The rows of a chunk of consecutive nodes: taken from decoded pages, and laid out as
//! [blocks](crate::proof::sweep::block). Every arc goes into one block, once.
//!
//! [`ChunkRows`] gathers the arcs page by page, and sorts them into near and far as they come.
//! [`ChunkRows::lay_out`] then orders the rows by length with a counting sort, and writes the
//! block. Both take time and memory in proportion to the chunk.

use std::ops::Range;

use bytemuck::Pod;

use super::block::{BlockHeader, COLUMNS, LengthGroup, PART};
use super::columns::{ColumnReader, ColumnWriter};
use crate::store::{ListPage, NodeId};
use crate::sys::FAR;

/// The columns of the near [`ArcLists`] and of the far ones.
const SAVED_COLUMNS: usize = 8;

/// Consecutive nodes whose rows are worked on together. There are at most 2¹⁶.
#[derive(Clone, Debug, Default)]
pub struct Chunk {
    /// A hub whose list spans chunks is among the nodes of each.
    pub nodes: Range<u32>,
    /// The pages that hold their lists. A page of very many nodes is shared by several chunks.
    pub pages: Range<u32>,
    /// Whether the first node's list began in the chunk before.
    pub is_continued: bool,
    /// Whether the last node's list goes on in the next chunk.
    pub is_unfinished: bool,
}

/// The weights of a page's arcs, and the precision that holds them exactly.
#[derive(Clone, Copy)]
pub enum PageWeights<'a> {
    /// As stored. There are none if every arc weighs 1.
    Single(&'a [f64]),
    Double(&'a [f64]),
}

/// The near or the far arcs of the rows, in node order.
#[derive(Default)]
struct ArcLists<I> {
    /// Where each row starts, and where the last ends.
    starts: Vec<u32>,
    targets: Vec<I>,
    single: Vec<f32>,
    double: Vec<f64>,
}

/// One chunk's rows in node order, before they are laid out.
#[derive(Default)]
pub struct ChunkRows {
    chunk: Chunk,
    near: ArcLists<u16>,
    far: ArcLists<u32>,
}

/// Buffers that are used again for each chunk.
#[derive(Default)]
pub struct LayoutSpace {
    /// For each arc of a page, how many near arcs the chunk has before it.
    near_before: Vec<u32>,
    /// The rows that go into the block.
    members: Vec<u16>,
    /// Those rows by rising length, and their groups of equal length.
    order: Vec<u16>,
    groups: Vec<LengthGroup>,
}

impl ChunkRows {
    /// Starts on a chunk, with no rows yet.
    pub fn begin(&mut self, chunk: &Chunk) {
        assert!(chunk.nodes.len() <= 1 << u16::BITS);
        self.chunk = chunk.clone();
        self.near.clear();
        self.far.clear();
    }

    /// The rows so far.
    fn count(&self) -> usize {
        self.near.starts.len() - 1
    }

    pub fn is_complete(&self) -> bool {
        self.count() == self.chunk.nodes.len()
    }

    pub fn far_targets(&self) -> &[u32] {
        &self.far.targets
    }

    pub fn arcs(&self) -> usize {
        self.near.targets.len() + self.far.targets.len()
    }

    /// At least the bytes that these rows take when they are [saved](Self::save), or laid out.
    pub fn bytes(&self) -> usize {
        let groups = 4 * (PART + 1).min(self.count()) + self.arcs() / PART;
        let arcs = self.near.arc_bytes() + self.far.arc_bytes();
        2 * (256 + 4 * FAR) + size_of::<LengthGroup>() * groups + 9 * self.count() + arcs
    }

    /// The nodes of a page that are in the chunk, and their arcs among the page's.
    pub fn share_of(&self, page: ListPage) -> (Range<u32>, Range<usize>) {
        let all = page.nodes();
        let clamp = |node: u32| node.clamp(all.start, all.end);
        let nodes = clamp(self.chunk.nodes.start)..clamp(self.chunk.nodes.end);
        let start_of = |node: u32| page.starts()[(node - all.start) as usize] as usize;
        let arcs = start_of(nodes.start)..start_of(nodes.end);
        (nodes, arcs)
    }

    /// Appends the chunk's [share](Self::share_of) of its next page, whose arcs have these weights.
    /// Returns `false` if that is not the page which must come next.
    #[must_use]
    pub fn push(&mut self, page: ListPage, weights: PageWeights, space: &mut LayoutSpace) -> bool {
        let (nodes, arcs) = self.share_of(page);
        let first = self.chunk.nodes.start;
        // A hub's list is cut into pieces, a page each, which all go into one row.
        let is_later_piece = page.piece().is_some_and(|piece| piece.index > 0);
        let is_first = self.count() == 0;
        let extends_row = is_later_piece && !is_first;
        if nodes.is_empty()
            || nodes.start + u32::from(extends_row) != first + self.count() as u32
            || is_first && is_later_piece != self.chunk.is_continued
        {
            return false;
        }
        let goes_on = self.chunk.is_unfinished && nodes.end == self.chunk.nodes.end;
        if goes_on && page.piece().is_none() {
            return false;
        }
        // A row that goes on in the next chunk keeps all its arcs as far ones.
        let reach = if goes_on {
            0
        } else {
            self.chunk.nodes.len() as u32
        };
        let earlier = self.arcs() as u32;
        self.split_targets(&page.targets()[arcs.clone()], reach, &mut space.near_before);

        let near = &mut self.near;
        let far = &mut self.far;
        let before = &space.near_before[..];
        match weights {
            PageWeights::Single(weights) => {
                split(weights, before, &mut near.single, &mut far.single, |it| {
                    it as f32
                });
            }
            PageWeights::Double(weights) => {
                split(weights, before, &mut near.double, &mut far.double, |it| it);
            }
        }
        if extends_row {
            near.starts.pop();
            far.starts.pop();
        }
        let ends = &page.starts()[(nodes.start - page.nodes().start) as usize + 1..][..nodes.len()];
        let ends = ends.iter().map(|&end| end as usize - arcs.start);
        near.starts.extend(ends.clone().map(|end| before[end]));
        far.starts
            .extend(ends.map(|end| earlier + end as u32 - before[end]));
        true
    }

    /// Appends each target to the near ones if it is within `reach` of the first node, or else to
    /// the far ones. It writes each to both, so that there is no branch to mispredict.
    fn split_targets(&mut self, targets: &[NodeId], reach: u32, near_before: &mut Vec<u32>) {
        let first = self.chunk.nodes.start;
        let mut near_end = self.near.targets.len();
        let mut far_end = self.far.targets.len();
        self.near.targets.resize(near_end + targets.len(), 0);
        self.far.targets.resize(far_end + targets.len(), 0);
        near_before.resize(targets.len() + 1, 0);
        let near = &mut self.near.targets[..];
        let far = &mut self.far.targets[..];
        for (&NodeId(target), before) in targets.iter().zip(near_before.iter_mut()) {
            let offset = target.wrapping_sub(first);
            *before = near_end as u32;
            near[near_end] = offset as u16;
            far[far_end] = target;
            near_end += usize::from(offset < reach);
            far_end += usize::from(offset >= reach);
        }
        near_before[targets.len()] = near_end as u32;
        self.near.targets.truncate(near_end);
        self.far.targets.truncate(far_end);
    }

    /// Writes them to `words` as they are, to be laid out later.
    pub fn save(&self, words: &mut Vec<u64>) {
        let mut writer = ColumnWriter::new(words, SAVED_COLUMNS);
        self.near.save(&mut writer);
        self.far.save(&mut writer);
    }

    /// Becomes the rows of this chunk that were saved.
    pub fn restore(&mut self, chunk: &Chunk, words: &[u64]) {
        let mut reader = ColumnReader::new(words, SAVED_COLUMNS);
        self.chunk = chunk.clone();
        self.near.restore(&mut reader);
        self.far.restore(&mut reader);
    }

    /// Each row's node, its near targets counted from the first node, and its far ones.
    pub fn lists(&self) -> impl Iterator<Item = (u32, &[u16], &[u32])> {
        self.chunk.nodes.clone().enumerate().map(|(row, node)| {
            (
                node,
                &self.near.targets[self.near.arcs(row)],
                &self.far.targets[self.far.arcs(row)],
            )
        })
    }

    #[inline]
    pub fn first(&self) -> u32 {
        self.chunk.nodes.start
    }

    /// Takes the weight of each row's loops off its lag.
    pub fn subtract_loops(&self, lags: &mut [f32]) {
        for (row, lag) in lags.iter_mut().enumerate() {
            for arc in self.near.arcs(row) {
                if usize::from(self.near.targets[arc]) == row {
                    *lag -= self.near.rough_weight(arc);
                }
            }
        }
    }

    /// Adds to each row's lag the weight of its far arcs to the nodes that `is_concurrent`.
    pub fn add_lags(&self, lags: &mut [f32], is_concurrent: impl Fn(u32) -> bool) {
        let mut row = 0;
        for (arc, &target) in self.far.targets.iter().enumerate() {
            if is_concurrent(target) {
                while self.far.starts[row + 1] as usize <= arc {
                    row += 1;
                }
                lags[row] += self.far.rough_weight(arc);
            }
        }
    }

    /// Appends to `words` a block of the rows whose nodes `is_member`. There is a lag for each row
    /// of the chunk, or none.
    pub fn lay_out(
        &self,
        is_member: impl Fn(u32) -> bool,
        lags: &[f32],
        space: &mut LayoutSpace,
        words: &mut Vec<u64>,
    ) {
        let Chunk {
            ref nodes,
            is_continued,
            is_unfinished,
            ..
        } = self.chunk;
        let is_continued = is_continued && is_member(nodes.start);
        let is_unfinished = is_unfinished && is_member(nodes.end - 1);
        let mut block = ColumnWriter::new(words, COLUMNS);
        block.column(1)[0] = BlockHeader {
            nodes: nodes.len() as u32,
            reach: self.far.targets.iter().copied().fold(0, u32::max) + 1,
            is_continued: is_continued.into(),
            is_unfinished: is_unfinished.into(),
        };
        space.members.resize(nodes.len(), 0);
        let mut count = 0;
        for (row, node) in nodes.clone().enumerate() {
            space.members[count] = row as u16;
            count += usize::from(is_member(node));
        }
        space.members.truncate(count);
        self.far.sort(1, space);
        self.far.write(space, FAR, &mut block);

        space.members.truncate(count - usize::from(is_unfinished));
        self.near.sort(0, space);
        self.near.write(space, 0, &mut block);
        let order = || space.order.iter().map(|&row| usize::from(row));
        for (count, row) in block.column::<u8>(order().len()).iter_mut().zip(order()) {
            let arcs = self.near.arcs(row).len() + self.far.arcs(row).len();
            *count = if is_continued && row == 0 {
                PART
            } else {
                arcs.min(PART)
            } as u8;
        }
        let lagged = if lags.iter().all(|&lag| lag == 0.0) {
            0
        } else {
            order().len()
        };
        for (lag, row) in block.column::<f32>(lagged).iter_mut().zip(order()) {
            *lag = lags[row];
        }
    }
}

/// Appends each weight to `near` or to `far`, as its target was.
fn split<W>(
    weights: &[f64],
    near_before: &[u32],
    near: &mut Vec<W>,
    far: &mut Vec<W>,
    convert: impl Fn(f64) -> W,
) where
    W: Pod,
{
    let mut near_end = near.len();
    let mut far_end = far.len();
    near.resize(near_end + weights.len(), W::zeroed());
    far.resize(far_end + weights.len(), W::zeroed());
    for (&weight, counts) in weights.iter().zip(near_before.windows(2)) {
        let is_near = counts[1] > counts[0];
        near[near_end] = convert(weight);
        far[far_end] = convert(weight);
        near_end += usize::from(is_near);
        far_end += usize::from(!is_near);
    }
    near.truncate(near_end);
    far.truncate(far_end);
}

impl<I: Pod> ArcLists<I> {
    fn clear(&mut self) {
        self.starts.clear();
        self.starts.push(0);
        self.targets.clear();
        self.single.clear();
        self.double.clear();
    }

    fn save(&self, writer: &mut ColumnWriter) {
        writer.copy(&self.starts);
        writer.copy(&self.targets);
        writer.copy(&self.single);
        writer.copy(&self.double);
    }

    fn restore(&mut self, reader: &mut ColumnReader) {
        reader.column().clone_into(&mut self.starts);
        reader.column().clone_into(&mut self.targets);
        reader.column().clone_into(&mut self.single);
        reader.column().clone_into(&mut self.double);
    }

    #[inline]
    fn arcs(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    fn arc_bytes(&self) -> usize {
        size_of_val(&self.targets[..]) + 4 * self.single.len() + 8 * self.double.len()
    }

    /// An arc's weight in single precision, which is enough for a lag.
    #[inline]
    fn rough_weight(&self, arc: usize) -> f32 {
        let double = || self.double.get(arc).map_or(1.0, |&it| it as f32);
        self.single
            .get(arc)
            .copied()
            .unwrap_or_else(double)
            .min(f32::MAX)
    }

    /// Orders the members that have at least `shortest` arcs by their length, and groups them. It
    /// is a counting sort, which leaves each row longer than [`PART`] in a group of its own.
    fn sort(&self, shortest: usize, space: &mut LayoutSpace) {
        const LONG: usize = PART + 1;
        let LayoutSpace {
            members,
            order,
            groups,
            ..
        } = space;
        let length = |row: u16| self.arcs(row.into()).len();
        let mut counts = [0; LONG + 1];
        for &row in members.iter() {
            counts[length(row).min(LONG)] += 1;
        }
        let mut next = [0; LONG + 1];
        for key in 1..=LONG {
            next[key] = next[key - 1] + counts[key - 1];
        }
        let skipped = next[shortest];
        let first_long = next[LONG];
        order.resize(members.len(), 0);
        for &row in members.iter() {
            let place = &mut next[length(row).min(LONG)];
            order[*place] = row;
            *place += 1;
        }
        let group = |length: usize, rows: usize| LengthGroup {
            length: length as u32,
            rows: rows as u32,
        };
        groups.clear();
        let short_lengths = (shortest..LONG).filter(|&length| counts[length] > 0);
        groups.extend(short_lengths.map(|length| group(length, counts[length])));
        groups.extend(order[first_long..].iter().map(|&row| group(length(row), 1)));
        order.drain(..skipped);
    }

    /// Appends the columns of the sorted rows to a block, with this many spare targets.
    fn write(&self, space: &LayoutSpace, padding: usize, block: &mut ColumnWriter) {
        let LayoutSpace { order, groups, .. } = space;
        block.copy(groups);
        block.copy(order);
        let arcs = groups
            .iter()
            .map(|group| (group.length * group.rows) as usize)
            .sum();
        self.reorder(
            &self.targets,
            order,
            &mut block.column(arcs + padding)[..arcs],
        );
        self.reorder(
            &self.single,
            order,
            block.column(self.single.len().min(arcs)),
        );
        self.reorder(
            &self.double,
            order,
            block.column(self.double.len().min(arcs)),
        );
    }

    /// Copies the rows of a column to `sorted`, in this order.
    fn reorder<T: Pod>(&self, column: &[T], order: &[u16], sorted: &mut [T]) {
        /// Most rows are short. A copy of a fixed size needs no call, and the next row overwrites
        /// what it writes past the end.
        const SHORT: usize = 8;
        if sorted.is_empty() {
            return;
        }
        let mut end = 0;
        for &row in order {
            let arcs = self.arcs(row.into());
            let from = &column[arcs.start..];
            let to = &mut sorted[end..];
            match (from.first_chunk::<SHORT>(), to.first_chunk_mut()) {
                (Some(from), Some(to)) if arcs.len() <= SHORT => *to = *from,
                _ => to[..arcs.len()].copy_from_slice(&from[..arcs.len()]),
            }
            end += arcs.len();
        }
    }
}
