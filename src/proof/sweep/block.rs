//! The rows of M for a chunk of consecutive nodes, laid out for speed, and the one loop that sums
//! them. The solver and the check share it, and section 9 of `docs/certificate.md` counts its
//! roundings.
//!
//! An arc is *near* if its target is in the chunk, and takes 16 bits. The others are *far*, and
//! take 32. The far arcs of all rows are summed first, in one stream, so that their cache misses
//! overlap. Each row then adds its near arcs, whose values are in the cache, and is shown to a
//! kernel. Both kinds are grouped by the length of their rows, so that the processor can predict
//! where each ends.
//!
//! A block is a flat array of words that [`rows`](super::rows) writes. It is used in place, with no
//! decoding, whether it was kept in memory or read back from a file.

use bytemuck::{Pod, Zeroable, cast_slice_mut};

use super::columns::ColumnReader;
use super::lanes::{Float, MOST_LANES, Places, TableWindow};
use crate::sum::Sum;
use crate::sys::{FAR, Vectors, each};

/// A longer row is summed in parts of this many arcs.
pub const PART: usize = 64;
/// The slices in a [`RowBlock`], and its header.
pub(crate) const COLUMNS: usize = 13;

/// What a block says of itself.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct BlockHeader {
    pub nodes: u32,
    /// Every far target is under this.
    pub reach: u32,
    /// 1 if the row of the chunk's first node is here, and began in an earlier block.
    pub is_continued: u32,
    /// 1 if the row of its last node is here, and goes on in a later block. All its arcs are far.
    pub is_unfinished: u32,
}

/// Consecutive rows that have the same number of arcs.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct LengthGroup {
    pub length: u32,
    pub rows: u32,
}

/// The near or the far arcs of a block.
#[derive(Clone, Copy)]
struct BlockArcs<'a, I> {
    groups: &'a [LengthGroup],
    /// Each row's node, counted from the chunk's first.
    nodes: &'a [u16],
    targets: &'a [I],
    /// Every target is under this.
    reach: usize,
    /// At most one kind of weight is in use. With neither, every arc weighs 1.
    single: &'a [f32],
    double: &'a [f64],
}

/// The rows of one chunk, or of its nodes of one colour.
#[derive(Clone, Copy)]
pub struct RowBlock<'a> {
    header: BlockHeader,
    /// Only the rows that have a far arc. The targets are padded with [`FAR`] more, so that
    /// prefetching needs no test for the end.
    far: BlockArcs<'a, u32>,
    /// Every row that ends in this block.
    near: BlockArcs<'a, u16>,
    /// For each of those rows, its [`RowInfo::arcs`].
    counts: &'a [u8],
    /// For each of those rows, its [`RowInfo::lag`]. It is empty if all would be 0.
    lags: &'a [f32],
}

/// What a kernel is told of a row.
#[derive(Clone, Copy)]
pub struct RowInfo {
    /// Its node, counted from the chunk's first.
    pub node: usize,
    /// Its number of arcs, or [`PART`] if that is less.
    pub arcs: u64,
    /// For the solver: the weight of its arcs to nodes that are updated at the same time, less that
    /// of its loops.
    pub lag: f32,
}

/// In each lane, the sum so far of a row that spans blocks.
pub type Carry = [Sum; MOST_LANES];

/// A block with the values that it works on.
pub struct Gather<'a> {
    pub block: RowBlock<'a>,
    /// What the far arcs lead to.
    pub table: TableWindow<'a>,
    /// The values of the chunk's nodes.
    pub own: TableWindow<'a>,
    /// Room for a double in each lane of each of those nodes.
    pub sums: &'a mut [u64],
    pub carry: &'a mut Carry,
    pub vectors: Vectors,
}

impl<'a, I: Pod> BlockArcs<'a, I> {
    fn read(reader: &mut ColumnReader<'a>, reach: u32) -> Self {
        Self {
            groups: reader.column(),
            nodes: reader.column(),
            targets: reader.column(),
            reach: reach as usize,
            single: reader.column(),
            double: reader.column(),
        }
    }
}

impl<'a> RowBlock<'a> {
    /// Takes a block from the start of `words`.
    ///
    /// # Safety
    ///
    /// They must be as [`ChunkRows::lay_out`](super::rows::ChunkRows::lay_out) wrote them.
    pub unsafe fn take(words: &mut &'a [u64]) -> Self {
        let mut reader = ColumnReader::new(words, COLUMNS);
        let header: BlockHeader = reader.column()[0];
        let block = Self {
            header,
            far: BlockArcs::read(&mut reader, header.reach),
            near: BlockArcs::read(&mut reader, header.nodes),
            counts: reader.column(),
            lags: reader.column(),
        };
        *words = reader.rest;
        block
    }

    /// The nodes that the far arcs lead to, in the order in which they are read.
    pub fn far_targets(&self) -> &'a [u32] {
        &self.far.targets[..self.far.targets.len() - FAR]
    }

    /// The same block, for a table in which the values of those nodes are at these places.
    pub fn with_far_places(self, places: &'a mut Vec<u32>) -> Self {
        places.resize(self.far.targets.len(), 0);
        let reach = places
            .iter()
            .copied()
            .max()
            .map_or(0, |last| last as usize + 1);
        Self {
            far: BlockArcs {
                targets: places,
                reach,
                ..self.far
            },
            ..self
        }
    }
}

/// The type of an arc's weight. That of an arc which weighs 1 is `()`.
trait Weight: Copy {
    fn times<A: Float>(self, value: A) -> A;
}

impl Weight for () {
    #[inline(always)]
    fn times<A: Float>(self, value: A) -> A {
        value
    }
}

impl<W: Float> Weight for W {
    #[inline(always)]
    fn times<A: Float>(self, value: A) -> A {
        A::of(self.wide()) * value
    }
}

/// Works on the rows of some [`BlockArcs`], whatever the type of their weights.
macro_rules! with_weights {
    ($arcs:expr, |$weights:ident| $work:expr) => {
        if let $weights @ [_, ..] = $arcs.single {
            $work
        } else if let $weights @ [_, ..] = $arcs.double {
            $work
        } else {
            // A slice of `()` takes no memory, and is long enough for any block.
            let $weights = &[(); u32::MAX as usize][..];
            $work
        }
    };
}

impl Gather<'_> {
    /// Shows `visit` each row that ends in the block, with `Σ w·x` in the precision `A`, and its
    /// node's own values. Later rows see what it writes there.
    #[inline(always)]
    pub fn each_row<T: Float, A: Float, const L: usize>(
        &mut self,
        mut visit: impl FnMut(RowInfo, [A; L], &mut [T; L]),
    ) {
        let RowBlock {
            header,
            far,
            near,
            counts,
            lags,
        } = self.block;
        let sums = cast_slice_mut::<_, A>(self.sums).as_chunks_mut::<L>().0;
        let sums = &mut sums[..header.nodes as usize];
        sum_far_arcs::<T, A, L>(far, self.table.places(), sums, self.vectors);
        join_pieces(header, sums, self.carry);

        let own = self.own.places::<T, L>().first(sums.len());
        own.prefetch_all();
        with_weights!(near, |weights| near.each_sum::<T, A, _, L, 0>(
            own,
            weights,
            #[inline(always)]
            |index, node, inside| {
                let arcs = counts.get(index).map_or(PART as u64, |&count| count.into());
                let lag = lags.get(index).copied().unwrap_or(0.0);
                let outside = sums[node];
                let sum = each(|l| outside[l] + inside[l]);
                // SAFETY: no other value is read or written until `visit` has returned.
                visit(RowInfo { node, arcs, lag }, sum, unsafe {
                    &mut *own.pointer(node)
                });
            }
        ));
    }
}

/// Sets each node's sum to that of its far arcs. It is out of line so that all kernels share it.
#[inline(never)]
fn sum_far_arcs<T: Float, A: Float, const L: usize>(
    far: BlockArcs<u32>,
    table: Places<T, L>,
    sums: &mut [[A; L]],
    vectors: Vectors,
) {
    cast_slice_mut::<_, u8>(sums.as_flattened_mut()).fill(0);
    vectors.run(
        #[inline(always)]
        move || {
            far.targets[..FAR]
                .iter()
                .for_each(|&target| table.prefetch(target as usize));
            with_weights!(far, |weights| far.each_sum::<T, A, _, L, FAR>(
                table,
                weights,
                #[inline(always)]
                |_, node, sum| sums[node] = sum
            ));
        },
    );
}

/// Adds the earlier pieces of the first row to its sum, and carries those of the last row on.
fn join_pieces<A: Float, const L: usize>(
    header: BlockHeader,
    sums: &mut [[A; L]],
    carry: &mut Carry,
) {
    let is_continued = header.is_continued == 1;
    if is_continued {
        for (sum, carried) in sums[0].iter_mut().zip(carry.iter_mut()) {
            carried.add(sum.wide());
            *sum = A::of(carried.total());
        }
    }
    let is_same_row = is_continued && sums.len() == 1;
    if header.is_unfinished == 1 && !is_same_row {
        for (sum, carried) in sums[sums.len() - 1].iter().zip(carry) {
            *carried = Sum::from(sum.wide());
        }
    }
}

impl<I: Copy + Into<u32>> BlockArcs<'_, I> {
    /// Shows `each_row` the number of every row, its node and `Σ w·x`. It asks the cache for each
    /// value `AHEAD` arcs before its use.
    #[inline(always)]
    fn each_sum<T: Float, A: Float, W: Weight, const L: usize, const AHEAD: usize>(
        self,
        values: Places<T, L>,
        weights: &[W],
        mut each_row: impl FnMut(usize, usize, [A; L]),
    ) {
        assert!(self.reach <= values.count());
        let mut index = 0;
        let mut start = 0;
        for &LengthGroup { length, rows } in self.groups {
            let length = length as usize;
            let end = start + length * rows as usize;
            let mut cursor = ArcCursor::<I, W, AHEAD> {
                target: self.targets[start..end + AHEAD].as_ptr(),
                weight: weights[start..end].as_ptr(),
            };
            for &node in &self.nodes[index..][..rows as usize] {
                // SAFETY: the cursor has `length` arcs for each row, and all targets are under the
                // reach.
                each_row(index, node.into(), unsafe { cursor.sum(values, length) });
                index += 1;
            }
            start = end;
        }
    }
}

/// The next arc of a group of rows.
struct ArcCursor<I, W, const AHEAD: usize> {
    target: *const I,
    weight: *const W,
}

impl<I: Copy + Into<u32>, W: Weight, const AHEAD: usize> ArcCursor<I, W, AHEAD> {
    /// `Σ w·x` over the next arcs. The parts of a long row are added in double precision, and with
    /// compensation if that is the precision asked for.
    ///
    /// # Safety
    ///
    /// There must be so many arcs, whose targets are places of `values`, and `AHEAD` more targets.
    #[inline(always)]
    unsafe fn sum<T: Float, A: Float, const L: usize>(
        &mut self,
        values: Places<T, L>,
        arcs: usize,
    ) -> [A; L] {
        if arcs <= PART {
            // SAFETY: the caller has promised it.
            return unsafe { self.sum_part(values, arcs) };
        }
        std::hint::cold_path();
        let mut sum = [0.0; L];
        let mut lost = [0.0; L];
        let mut left = arcs;
        while left > 0 {
            // SAFETY: the parts add up to the arcs that the caller has promised.
            let part: [A; L] = unsafe { self.sum_part(values, left.min(PART)) };
            let next = each::<f64, L>(|l| sum[l] + part[l].wide());
            if A::IS_DOUBLE {
                // Knuth's two-sum, which gives the rounding error of an addition exactly.
                let taken = each::<f64, L>(|l| next[l] - sum[l]);
                let error = |l: usize| sum[l] - (next[l] - taken[l]) + (part[l].wide() - taken[l]);
                lost = each(|l| lost[l] + error(l));
            }
            sum = next;
            left = left.saturating_sub(PART);
        }
        each(|l| A::of(sum[l] + lost[l]))
    }

    /// The same for a few arcs, as two running sums that do not wait for each other.
    #[inline(always)]
    unsafe fn sum_part<T: Float, A: Float, const L: usize>(
        &mut self,
        values: Places<T, L>,
        arcs: usize,
    ) -> [A; L] {
        let end = self.target.wrapping_add(arcs);
        let mut even = [A::ZERO; L];
        let mut odd = [A::ZERO; L];
        // SAFETY: as for `sum`, since this takes exactly so many arcs.
        unsafe {
            if arcs % 2 == 1 {
                odd = self.next(values);
            }
            while self.target != end {
                let first: [A; L] = self.next(values);
                let second: [A; L] = self.next(values);
                even = each(|l| even[l] + first[l]);
                odd = each(|l| odd[l] + second[l]);
            }
        }
        each(|l| even[l] + odd[l])
    }

    /// `w·x` of one arc.
    #[inline(always)]
    unsafe fn next<T: Float, A: Float, const L: usize>(&mut self, values: Places<T, L>) -> [A; L] {
        // SAFETY: as for `sum`.
        unsafe {
            if AHEAD > 0 {
                values.prefetch(self.target.add(AHEAD).read().into() as usize);
            }
            let value = values.get_unchecked(self.target.read().into() as usize);
            let weight = self.weight.read();
            self.target = self.target.add(1);
            self.weight = self.weight.add(1);
            each(|l| weight.times(A::of(value[l].wide())))
        }
    }
}

/// The most roundings in the sum of a row of this many arcs, if it is taken in double precision.
#[inline(always)]
pub fn sum_roundings(arcs: u64) -> u64 {
    3 + arcs.min(PART as u64)
}
