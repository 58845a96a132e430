//! The rows of M for a run of nodes, laid out for speed, and the one loop that sums them. The
//! solver and the check share it, and section 9 of `docs/certificate.md` counts its roundings.

use std::ops::Range;

use super::lanes::{Float, MOST_LANES, Window};
use crate::store::ListPage;
use crate::sys::{each, prefetch_at};

/// A longer row is summed in parts of this many arcs.
pub const PART: usize = 64;
/// Values are asked into the cache this many arcs, and rows, before their use. No sum depends on it.
const ARCS_AHEAD: usize = 72;
/// With one lane that pays only in a table of more places than this.
const CACHED_PLACES: usize = 1 << 19;
const ROWS_AHEAD: usize = 6;

#[derive(Clone, Copy, Default)]
pub struct Row {
    start: u32,
    /// The arcs in this block. A hub may have more in others.
    pub arcs: u32,
    /// The row's node, counted from the block's first.
    pub node: u32,
    /// For the solver: the weight of its arcs that read a copy of a value, which may be a step old,
    /// less that of its loops.
    pub lag: f32,
}

/// At most one of these is in use. With neither, every arc weighs 1.
#[derive(Clone, Default)]
struct Weights {
    single: Vec<f32>,
    /// For sums of layers, which single precision would round.
    double: Vec<f64>,
}

impl Weights {
    #[inline]
    fn rough(&self, arc: usize) -> f32 {
        let double = || self.double.get(arc).map_or(1.0, |&it| it as f32);
        self.single.get(arc).copied().unwrap_or_else(double).min(f32::MAX)
    }
}

#[derive(Default)]
pub struct Block {
    /// In node order until [`arrange`](Self::arrange). Then each colour has its short ones
    /// first, by length, so that the processor can predict where each ends.
    rows: Vec<Row>,
    /// Where each colour's rows start, where its long ones do, and where they end.
    colours: [[usize; 3]; 2],
    /// Nodes, until `arrange` makes them places in a table. All are under `reach`.
    targets: Vec<u32>,
    reach: usize,
    weights: Weights,
    /// The nodes whose values are read from copies, in the order of those.
    pub copies: Vec<u32>,
    pub first: u32,
    /// Whether the first row began in an earlier block.
    pub is_continued: bool,
    /// Whether the last row is from a hub's pages, and so may go on in a later block.
    ends_in_piece: bool,
    /// Set if the pages did not follow each other as their nodes should.
    pub is_malformed: bool,
    /// Whether copies count in a row's lag.
    pub counts_copies: bool,
}

/// The sum so far of a row that is not yet done.
#[derive(Clone, Copy, Default)]
pub struct Carry {
    sum: [f64; MOST_LANES],
    lost: [f64; MOST_LANES],
    arcs: u64,
}

impl Block {
    pub fn clear(&mut self) {
        self.rows.clear();
        self.targets.clear();
        self.weights.single.clear();
        self.weights.double.clear();
        self.copies.clear();
        (self.reach, self.is_malformed) = (usize::MAX, false);
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn arcs(&self) -> usize {
        self.targets.len()
    }

    /// Each row's node and targets, until the block is arranged.
    pub fn lists(&self) -> impl Iterator<Item = (u32, &[u32])> {
        let targets = |row: &Row| &self.targets[row.start as usize..][..row.arcs as usize];
        self.rows.iter().map(move |row| (self.first + row.node, targets(row)))
    }

    /// Appends the lists of the next page.
    pub fn push(&mut self, page: ListPage, is_layered: bool) {
        let (first, base) = (page.nodes().start, self.targets.len() as u32);
        let is_sequel = page.piece().is_some_and(|piece| piece.index > 0);
        if self.rows.is_empty() {
            (self.first, self.is_continued) = (first, is_sequel);
        }
        let next = self.rows.len() as u32;
        match self.rows.last_mut().filter(|_| is_sequel) {
            Some(hub) => {
                hub.arcs += page.targets().len() as u32;
                self.is_malformed |= first != self.first + hub.node;
            }
            None => {
                self.is_malformed |= first != self.first + next;
                self.rows.extend(page.starts().windows(2).zip(next..).map(|(ends, node)| Row {
                    start: base + ends[0],
                    arcs: ends[1] - ends[0],
                    node,
                    lag: 0.0,
                }));
            }
        }
        self.ends_in_piece = page.piece().is_some();
        self.targets.extend(page.targets().iter().map(|node| node.0));
        match is_layered {
            true => self.weights.double.extend(page.weights()),
            false => self.weights.single.extend(page.weights().iter().map(|&it| it as f32)),
        }
    }

    /// Gives the arcs other weights, in the order in which they were pushed.
    pub fn reweigh(&mut self, weights: &[f64]) {
        assert_eq!(weights.len(), self.targets.len());
        self.weights.single.clear();
        weights.clone_into(&mut self.weights.double);
    }

    /// Takes each row's loops off its lag.
    pub fn note_loops(&mut self) {
        for row in &mut self.rows {
            let arcs = row.start as usize..(row.start + row.arcs) as usize;
            for arc in arcs.filter(|&arc| self.targets[arc] == self.first + row.node) {
                row.lag -= self.weights.rough(arc);
            }
        }
    }

    /// Readies the block for a table in which node `offset` has place 0. The nodes that
    /// `is_copied` are instead read from consecutive places, from `first_copy` on.
    #[inline(always)]
    pub fn arrange(
        &mut self,
        offset: u32,
        first_copy: u32,
        is_copied: impl Fn(u32) -> bool,
        colour_of: impl Fn(u32) -> usize,
        space: &mut Vec<Row>,
    ) {
        let (mut row, mut last) = (0, 0);
        for (arc, target) in self.targets.iter_mut().enumerate() {
            if is_copied(*target) {
                self.copies.push(*target);
                *target = first_copy + self.copies.len() as u32 - 1;
                while (self.rows[row].start + self.rows[row].arcs) as usize <= arc {
                    row += 1;
                }
                self.rows[row].lag += f32::from(self.counts_copies) * self.weights.rough(arc);
            } else {
                *target -= offset;
            }
            last = last.max(*target);
        }
        self.reach = last as usize + 1;
        self.sort_rows(colour_of, space);
    }

    /// A counting sort, which keeps a colour's long rows and pieces of hubs in their order.
    fn sort_rows(&mut self, colour_of: impl Fn(u32) -> usize, space: &mut Vec<Row>) {
        const KEYS: usize = PART + 2;
        let head = if self.is_continued { 0 } else { u32::MAX };
        let tail = if self.ends_in_piece { self.rows.len() as u32 - 1 } else { u32::MAX };
        let key = |row: &Row| {
            let length = if row.node == head || row.node == tail { u32::MAX } else { row.arcs };
            KEYS * colour_of(self.first + row.node) + (KEYS - 1).min(length as usize)
        };
        let mut starts = [0; 2 * KEYS + 1];
        self.rows.iter().for_each(|row| starts[key(row) + 1] += 1);
        (1..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
        self.colours = [0, KEYS].map(|key| [0, KEYS - 1, KEYS].map(|more| starts[key + more]));
        space.resize(self.rows.len(), Row::default());
        for row in &self.rows {
            space[starts[key(row)]] = *row;
            starts[key(row)] += 1;
        }
        std::mem::swap(&mut self.rows, space);
    }

    /// A copy with no spare room, whose arcs lie in the order in which they are read.
    pub fn packed(&self) -> Self {
        fn pack<T: Copy>(column: &[T], rows: &[Row]) -> Vec<T> {
            let mut packed = Vec::with_capacity(column.len());
            for row in rows.iter().filter(|_| !column.is_empty()) {
                packed.extend(&column[row.start as usize..][..row.arcs as usize]);
            }
            packed
        }
        let mut end = 0;
        let moved = |row: &Row| {
            end += row.arcs;
            Row { start: end - row.arcs, ..*row }
        };
        let Weights { single, double } = &self.weights;
        Self {
            rows: self.rows.iter().map(moved).collect(),
            targets: pack(&self.targets, &self.rows),
            weights: Weights { single: pack(single, &self.rows), double: pack(double, &self.rows) },
            copies: self.copies.clone(),
            ..*self
        }
    }

    /// Shows `visit` each row that ends in this block, with its count of arcs, `Σ w·x` in the
    /// precision `A`, and its node's own values. Later rows see what it writes there.
    ///
    /// The window's own places are the block's nodes, and only rows of its colours are shown.
    /// `is_unfinished` says that the last row goes on.
    #[inline(always)]
    pub fn gather<T: Float, A: Float, const L: usize>(
        &self,
        window: &mut Window,
        (carry, is_unfinished): (&mut Carry, bool),
        mut visit: impl FnMut(Row, u64, [A; L], &mut [T; L]),
    ) {
        let (table, first) = (window.places::<T, L>(self.reach, self.rows.len()), window.first());
        let is_far = L > 1 || self.reach > CACHED_PLACES;
        let [start, end] =
            [self.colours[window.colours.start][0], self.colours[window.colours.end - 1][2]];
        let ([[_, long, second], [_, later_long, _]], carried) = (self.colours, *carry);
        for (&row, index) in self.rows[start..end].iter().zip(start..) {
            if is_far && let Some(later) = self.rows.get(index + ROWS_AHEAD) {
                prefetch_at(table.wrapping_add(first + later.node as usize));
            }
            let (start, end) = (row.start as usize, (row.start + row.arcs) as usize);
            let is_short = index < long || (second..later_long).contains(&index);
            let (sum, arcs) = if is_short {
                (self.sum::<T, A, L>(table, start..end, is_far), row.arcs.into())
            } else {
                let before =
                    if self.is_continued && row.node == 0 { carried } else { Carry::default() };
                let (mut sum, mut lost) =
                    (each::<_, L>(|l| before.sum[l]), each::<_, L>(|l| before.lost[l]));
                for from in (start..end).step_by(PART) {
                    let part = self.sum::<T, A, L>(table, from..end.min(from + PART), is_far);
                    let next = each(|l| sum[l] + part[l].wide());
                    if T::IS_DOUBLE {
                        let taken = each::<_, L>(|l| next[l] - sum[l]);
                        let error =
                            |l: usize| sum[l] - (next[l] - taken[l]) + (part[l].wide() - taken[l]);
                        lost = each(|l| lost[l] + error(l));
                    }
                    sum = next;
                }
                let arcs = before.arcs + u64::from(row.arcs);
                if is_unfinished && row.node as usize + 1 == self.rows.len() {
                    carry.sum[..L].copy_from_slice(&sum);
                    carry.lost[..L].copy_from_slice(&lost);
                    carry.arcs = arcs;
                    continue;
                }
                (each(|l| A::of(sum[l] + lost[l])), arcs)
            };
            // SAFETY: a row's node is under the count of rows, so this place is the window's own.
            visit(row, arcs, sum, unsafe { &mut *table.add(first + row.node as usize) });
        }
    }

    #[inline(always)]
    fn sum<T: Float, A: Float, const L: usize>(
        &self,
        table: *const [T; L],
        Range { start, end }: Range<usize>,
        is_far: bool,
    ) -> [A; L] {
        let (targets, Weights { single, double }) = (&self.targets[start..end], &self.weights);
        let ahead = is_far
            .then(|| self.targets.get(start + ARCS_AHEAD..end + ARCS_AHEAD).unwrap_or(targets));
        // SAFETY: `gather` has checked that the table has every place under `reach`.
        unsafe {
            if !single.is_empty() {
                add_up(table, targets, ahead, &single[start..end], |weight| A::of(weight.into()))
            } else if !double.is_empty() {
                add_up(table, targets, ahead, &double[start..end], A::of)
            } else {
                add_up(table, targets, ahead, targets, |_| A::of(1.0))
            }
        }
    }
}

/// `Σ w·x`, as two running sums that do not wait for each other.
///
/// # Safety
///
/// Every target must be a place of the table that no other thread is writing.
#[inline(always)]
unsafe fn add_up<T: Float, A: Float, W: Copy, const L: usize>(
    table: *const [T; L],
    targets: &[u32],
    ahead: Option<&[u32]>,
    weights: &[W],
    weight_of: impl Fn(W) -> A,
) -> [A; L] {
    let add = |sum: [A; L], target: u32, later: u32, weight: W| {
        if ahead.is_some() {
            prefetch_at(table.wrapping_add(later as usize));
        }
        // SAFETY: the caller has promised it.
        let (value, weight) = (unsafe { table.add(target as usize).read() }, weight_of(weight));
        each(|l| sum[l] + weight * A::of(value[l].wide()))
    };
    let (ahead, weights) = (&ahead.unwrap_or(targets)[..targets.len()], &weights[..targets.len()]);
    let (mut even, mut odd, mut arc) = ([A::ZERO; L], [A::ZERO; L], 1);
    while arc < targets.len() {
        even = add(even, targets[arc - 1], ahead[arc - 1], weights[arc - 1]);
        odd = add(odd, targets[arc], ahead[arc], weights[arc]);
        arc += 2;
    }
    if arc == targets.len() {
        even = add(even, targets[arc - 1], ahead[arc - 1], weights[arc - 1]);
    }
    each(|l| even[l] + odd[l])
}

/// The most roundings in the sum of a row of this many arcs, if it is taken in double precision.
#[inline(always)]
pub fn sum_roundings<T: Float>(arcs: u64) -> u64 {
    3 + if T::IS_DOUBLE { arcs.min(PART as u64) } else { arcs }
}
