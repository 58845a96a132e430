//! An estimate and its residual for every node, by number.
//!
//! A node takes 20 bytes. Only pushes read the values, and in node order, so those are the first to
//! go to a scratch file. If the other 12 bytes do not fit either, the nodes are cut into *parts*,
//! of which one is in memory. What a push sends to another part waits in that part's mailbox, and
//! is added before the part is next used or measured.

use std::ops::Range;
use std::path::Path;

use super::degree::KnownDegree;
use super::editor::{DenseEditor, PendingStep};
use super::entry::{EntrySlice, NodeEntry, SliceNodes};
use super::norms::Norms;
use super::push::PushTotals;
use super::sparse::Sparse;
use super::window::{FiledParts, OpenPart, ResidualMessage};
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::core::system::Start;
use crate::spill::{Column, Mailboxes};
use crate::store::{Direction, LayerView, List, NodeId};
use crate::sys::Vectors;
use crate::sys::buffer::Buffer;
use crate::sys::disk::Disk;

/// One flag for each run of this many nodes says whether any of them has been pushed.
const RUN: u32 = 256;
/// The most runs that are read from a file at once.
const RUNS_AT_ONCE: usize = 32;

/// Where the numbers are kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Storage {
    /// All in memory.
    Resident,
    /// In parts, of which there may be only one.
    Filed {
        /// The nodes in a part.
        part_nodes: u32,
        /// Whether the values stay in memory.
        keeps_values: bool,
        /// The memory for all mailboxes.
        mail_bytes: usize,
    },
}

/// An estimate with a place for every node of the store.
pub struct Dense {
    pub totals: PushTotals,
    nodes: u32,
    window: OpenPart,
    filed: Option<FiledParts>,
    values: Column<f64>,
    /// For each run of nodes, whether any may have a value.
    has_pushed: Vec<bool>,
    /// The lists that the degrees have been learnt from, unless some node is fixed.
    learnt_from: Option<(Direction, LayerView)>,
}

impl Dense {
    pub const NODE_BYTES: usize = 20;
    /// What a node takes if its value is in a file.
    pub const WINDOW_BYTES: usize = 12;

    /// All zeros. It takes memory only as it is written.
    pub fn new(nodes: u32, storage: Storage, disk: &Disk, folder: &Path) -> Result<Self> {
        let count = nodes as usize;
        let mut window_nodes = nodes;
        let mut filed = None;
        let mut value_bytes = usize::MAX;
        if let Storage::Filed {
            part_nodes,
            keeps_values,
            mail_bytes,
        } = storage
        {
            value_bytes = if keeps_values { usize::MAX } else { 0 };
            let parts = nodes.div_ceil(part_nodes) as usize;
            window_nodes = part_nodes.min(nodes);
            filed = Some(FiledParts {
                part_nodes,
                residuals: Column::new(count, 0, disk, folder)?,
                degrees: Column::new(count, 0, disk, folder)?,
                mail: Mailboxes::new(parts, mail_bytes, disk, folder)?,
                norms: vec![None; parts],
                is_window_changed: false,
            });
        }
        Ok(Self {
            totals: PushTotals::default(),
            nodes,
            window: OpenPart {
                nodes: 0..window_nodes,
                residuals: Buffer::zeroed(window_nodes as usize)?,
                degrees: Buffer::zeroed(window_nodes as usize)?,
            },
            filed,
            values: Column::new(count, value_bytes, disk, folder)?,
            has_pushed: vec![false; nodes.div_ceil(RUN) as usize],
            learnt_from: None,
        })
    }

    /// Readies an estimate that is resident for another search of the same graph. It keeps the
    /// degrees that it has learnt, unless one of the two searches fixes nodes.
    pub fn clear(&mut self, problem: Problem, layer_view: &LayerView) -> Result<()> {
        let system = problem.system;
        let fixes = system.start == Start::Pinned || problem.request.query.sink_degree.is_some();
        let lists = (!fixes).then(|| (system.direction, layer_view.clone()));
        if lists.is_none() || lists != self.learnt_from {
            self.window.degrees.fill(KnownDegree::default());
        }
        self.learnt_from = lists;
        self.window.residuals.fill(0.0);
        for nodes in self.pushed_runs().collect::<Vec<_>>() {
            self.values.edit(nodes, |values| values.fill(0.0))?;
        }
        self.has_pushed.fill(false);
        Ok(())
    }

    pub fn forget_degrees(&mut self) {
        self.learnt_from = None;
    }

    /// Takes over a sparse estimate's residuals, degrees and totals. Unless this is resident, they
    /// wait as mail and take no memory yet. Gives the values, for
    /// [`adopt_values`](Self::adopt_values).
    pub fn adopt_residuals(&mut self, sparse: &Sparse) -> Result<Vec<(NodeId, f64)>> {
        self.totals = sparse.totals.clone();
        let run = sparse.entries();
        let mut values = Vec::with_capacity(sparse.values.iter().filter(|&&it| it != 0.0).count());
        for (slot, &node) in sparse.nodes.iter().enumerate() {
            let entry = run.entry(slot);
            let message = ResidualMessage {
                node: node.0,
                degree: entry.degree,
                amount: entry.residual,
            };
            match &mut self.filed {
                Some(filed) => filed.send(message)?,
                None => _ = self.window.receive(message),
            }
            match entry.is_pushed() {
                true => values.push((node, entry.value)),
                // From here on only its residual shows that a node has been reached.
                false => self.totals.has_underflowed |= entry.residual == 0.0,
            }
        }
        Ok(values)
    }

    /// Stores the values that [`adopt_residuals`](Self::adopt_residuals) gave. It is a second step
    /// so that the sparse estimate can be freed in between.
    pub fn adopt_values(&mut self, mut values: Vec<(NodeId, f64)>) -> Result<()> {
        if self.values.bytes() == 0 {
            values.sort_unstable_by_key(|&(node, _)| node);
        }
        let run_of = |&(NodeId(node), _): &(NodeId, f64)| node / RUN;
        for same_run in values.chunk_by(|a, b| run_of(a) == run_of(b)) {
            let run = run_of(&same_run[0]);
            self.has_pushed[run as usize] = true;
            self.values
                .edit(run * RUN..self.nodes.min((run + 1) * RUN), |places| {
                    for &(NodeId(node), value) in same_run {
                        places[(node % RUN) as usize] = value;
                    }
                })?;
        }
        Ok(())
    }

    pub fn parts(&self) -> usize {
        self.filed.as_ref().map_or(1, |filed| filed.norms.len())
    }

    /// Brings a part into memory, with its mail, and gives its nodes.
    pub fn open(&mut self, part: usize) -> Result<Range<u32>> {
        let Some(filed) = &mut self.filed else {
            return Ok(0..self.nodes);
        };
        let window = &mut self.window;
        let first = part as u32 * filed.part_nodes;
        if window.nodes.start != first {
            if std::mem::take(&mut filed.is_window_changed) {
                filed
                    .residuals
                    .write(window.nodes.start, &window.residuals)?;
                filed.degrees.write(window.nodes.start, &window.degrees)?;
            }
            window.nodes = first..self.nodes.min(first.saturating_add(filed.part_nodes));
            window.residuals.set_len(window.nodes.len());
            window.degrees.set_len(window.nodes.len());
            filed.residuals.read_into(first, &mut window.residuals)?;
            filed.degrees.read_into(first, &mut window.degrees)?;
        }
        filed.mail.deliver(part, |messages| {
            filed.is_window_changed = true;
            let new_sizes = messages.iter().map(|&message| window.receive(message));
            self.totals.churn += new_sizes.sum::<f64>();
        })?;
        Ok(window.nodes.clone())
    }

    /// The norms of the whole residual. After this no mail is waiting.
    pub fn measure(&mut self, problem: Problem, vectors: Vectors) -> Result<Norms> {
        let mut all = Norms::default();
        // The last part to be pushed is still in memory.
        for part in (0..self.parts()).rev() {
            let norms = match self.norms_of(part) {
                Some(norms) => norms,
                None => {
                    self.open(part)?;
                    Norms::of(
                        problem,
                        vectors,
                        &self.window.residuals,
                        &self.window.degrees,
                    )
                }
            };
            if let Some(filed) = &mut self.filed {
                filed.norms[part] = Some(norms);
            }
            all.merge(norms);
        }
        Ok(all)
    }

    /// The norms of a part that is in a file, if it has not changed since it was measured.
    pub fn norms_of(&self, part: usize) -> Option<Norms> {
        self.filed.as_ref()?.norms[part]
    }

    /// The residuals and the degrees of some nodes of the open part.
    #[inline]
    pub fn peek(&self, nodes: Range<u32>) -> (&[f64], &[KnownDegree]) {
        self.window.slices(nodes)
    }

    pub fn open_nodes(&self) -> Range<u32> {
        self.window.nodes.clone()
    }

    /// What is known of the degree of a node of the open part.
    #[inline]
    pub fn degree(&self, node: NodeId) -> KnownDegree {
        self.window.degrees[self.window.place(node.0)]
    }

    /// Takes a node of the open part out of the system. It must not have been pushed.
    pub fn make_sink(&mut self, node: NodeId) {
        let place = self.window.place(node.0);
        self.window.degrees[place] = KnownDegree::FIXED;
        self.note_change();
    }

    fn note_change(&mut self) {
        if let Some(filed) = &mut self.filed {
            filed.is_window_changed = true;
            filed.norms[(self.window.nodes.start / filed.part_nodes) as usize] = None;
        }
    }

    /// Lets `push` work on some nodes of the open part.
    #[inline]
    pub fn edit<T>(
        &mut self,
        nodes: Range<u32>,
        push: impl FnOnce(&mut DenseEditor) -> Result<T>,
    ) -> Result<T> {
        self.note_change();
        let runs = (nodes.start / RUN) as usize..=((nodes.end - 1) / RUN) as usize;
        self.has_pushed[runs].fill(true);
        let first = nodes.start;
        self.values.edit(nodes, |values| {
            push(&mut DenseEditor {
                window: &mut self.window,
                filed: &mut self.filed,
                totals: &mut self.totals,
                first,
                values,
            })
        })?
    }

    /// Adds a step to the residual of each node of a list, or of one piece of it.
    pub fn spread(&mut self, problem: Problem, list: List, step: PendingStep) -> Result<()> {
        self.note_change();
        let mut editor = DenseEditor {
            window: &mut self.window,
            filed: &mut self.filed,
            totals: &mut self.totals,
            first: 0,
            values: &mut [],
        };
        if !step.was_introduced {
            editor.expect_targets(list);
        }
        editor.spread(problem, list, step)
    }

    /// One node's numbers. No mail may be waiting.
    #[inline]
    pub fn entry(&self, node: NodeId) -> Result<NodeEntry> {
        let mut value = [0.0];
        if self.has_pushed[(node.0 / RUN) as usize] {
            self.values.read_into(node.0, &mut value)?;
        }
        let [value] = value;
        let (residual, degree) = self.residual(node)?;
        let is_reached = !self.totals.is_signed && (value != 0.0 || residual != 0.0);
        Ok(NodeEntry {
            value,
            residual,
            degree,
            is_reached,
        })
    }

    /// One node's residual and degree. No mail may be waiting.
    #[inline(always)]
    pub fn residual(&self, node: NodeId) -> Result<(f64, KnownDegree)> {
        let Some(filed) = self.filed_for(node.0) else {
            let place = self.window.place(node.0);
            return Ok((self.window.residuals[place], self.window.degrees[place]));
        };
        filed.read(node)
    }

    /// The files, unless this node is in memory.
    #[inline]
    fn filed_for(&self, node: u32) -> Option<&FiledParts> {
        self.filed
            .as_ref()
            .filter(|_| !self.window.nodes.contains(&node))
    }

    /// Ranges that hold every node that has been pushed.
    fn pushed_runs(&self) -> impl Iterator<Item = Range<u32>> {
        let groups = self
            .has_pushed
            .chunks(RUNS_AT_ONCE)
            .zip((0..).step_by(RUNS_AT_ONCE));
        groups.filter_map(|(runs, before): (_, u32)| {
            let first = before + runs.iter().position(|&has_pushed| has_pushed)? as u32;
            let last = before + runs.iter().rposition(|&has_pushed| has_pushed)? as u32;
            Some(first * RUN..self.nodes.min((last + 1) * RUN))
        })
    }

    /// Shows `each` runs that hold every node that has been pushed. No mail may be waiting.
    pub fn visit_pushed(&self, each: &mut dyn FnMut(EntrySlice) -> Result<()>) -> Result<()> {
        self.visit(&mut self.pushed_runs(), &mut |run| each(run).map(|()| true))
            .map(drop)
    }

    /// Whether every node that a walk reaches has been pushed, or is a sink.
    pub fn is_closed(&self) -> Result<bool> {
        if self.totals.is_signed || self.totals.has_underflowed {
            return Ok(false);
        }
        let step = RUN * RUNS_AT_ONCE as u32;
        let firsts = (0..self.nodes).step_by(step as usize);
        let mut all = firsts.map(|first| first..self.nodes.min(first.saturating_add(step)));
        let waits = |entry: NodeEntry| entry.is_reached && !entry.is_pushed() && !entry.is_sink();
        self.visit(&mut all, &mut |run| {
            Ok(!(0..run.values.len()).any(|at| waits(run.entry(at))))
        })
    }

    /// Shows `each` these nodes, until it returns `false`. Returns whether it never did.
    fn visit(
        &self,
        ranges: &mut dyn Iterator<Item = Range<u32>>,
        each: &mut dyn FnMut(EntrySlice) -> Result<bool>,
    ) -> Result<bool> {
        let part_nodes = self
            .filed
            .as_ref()
            .map_or(self.nodes, |filed| filed.part_nodes);
        let is_signed = self.totals.is_signed;
        let mut value_space = Vec::new();
        let mut residual_space = Vec::new();
        let mut degree_space = Vec::new();
        for Range {
            start: mut first,
            end,
        } in ranges
        {
            while first < end {
                let part_end = (first / part_nodes + 1).saturating_mul(part_nodes);
                let nodes = first..end.min(part_end);
                let values = self.values.read(nodes.clone(), &mut value_space)?;
                let (residuals, degrees) = match self.filed_for(first) {
                    None => self.window.slices(nodes.clone()),
                    Some(filed) => (
                        filed.residuals.read(nodes.clone(), &mut residual_space)?,
                        filed.degrees.read(nodes.clone(), &mut degree_space)?,
                    ),
                };
                let run = EntrySlice {
                    nodes: SliceNodes::From(first),
                    values,
                    residuals,
                    degrees,
                    is_signed,
                };
                if !each(run)? {
                    return Ok(false);
                }
                first = nodes.end;
            }
        }
        Ok(true)
    }
}
