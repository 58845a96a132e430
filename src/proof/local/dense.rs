//! An estimate and its residual for every node, by number.
//!
//! A node takes 20 bytes. Only pushes read the values, and in node order, so those are the first to
//! go to a scratch file. If the other 12 bytes do not fit either, the nodes are cut into *parts*, of
//! which one is in memory. What a push sends to another part waits in that part's mailbox, and is
//! added before the part is next used or measured.

use std::ops::Range;
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::degree::KnownDegree;
use super::entry::{Entry, Nodes, Run};
use super::ledger::{Account, Ledger, Outlet, Step};
use super::norms::Norms;
use super::sparse::Sparse;
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::core::system::Start;
use crate::spill::{Column, Mailboxes};
use crate::store::{Direction, Lens, List, NodeId};
use crate::sys::buffer::Buffer;
use crate::sys::disk::Disk;
use crate::sys::{Vectors, prefetch};

/// It is noted for each run of this many nodes whether any has been pushed.
const RUN: u32 = 256;
/// The most runs that are read from a file at once.
const RUNS_AT_ONCE: usize = 32;

/// Where the numbers are kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Storage {
    Resident,
    /// In parts, of which there may be only one.
    Filed {
        part_nodes: u32,
        keeps_values: bool,
        mail_bytes: usize,
    },
}

/// An amount on its way to a node, with what its sender knows of that node's degree.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Message {
    node: u32,
    degree: KnownDegree,
    amount: f64,
}

/// The part that is in memory.
struct Window {
    nodes: Range<u32>,
    residuals: Buffer<f64>,
    degrees: Buffer<KnownDegree>,
}

/// The other parts.
struct Filed {
    part_nodes: u32,
    residuals: Column<f64>,
    degrees: Column<KnownDegree>,
    mail: Mailboxes<Message>,
    /// The norms of each part that has not changed since it was measured.
    norms: Vec<Option<Norms>>,
    is_window_changed: bool,
}

pub struct Dense {
    pub ledger: Ledger,
    nodes: u32,
    window: Window,
    filed: Option<Filed>,
    values: Column<f64>,
    has_pushed: Vec<bool>,
    /// The lists that the degrees have been learnt from, unless some node is fixed.
    learnt_from: Option<(Direction, Lens)>,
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
        if let Storage::Filed { part_nodes, keeps_values, mail_bytes } = storage {
            value_bytes = if keeps_values { usize::MAX } else { 0 };
            let parts = nodes.div_ceil(part_nodes) as usize;
            window_nodes = part_nodes.min(nodes);
            filed = Some(Filed {
                part_nodes,
                residuals: Column::new(count, 0, disk, folder)?,
                degrees: Column::new(count, 0, disk, folder)?,
                mail: Mailboxes::new(parts, mail_bytes, disk, folder)?,
                norms: vec![None; parts],
                is_window_changed: false,
            });
        }
        Ok(Self {
            ledger: Ledger::default(),
            nodes,
            window: Window {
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
    pub fn clear(&mut self, problem: Problem, lens: &Lens) -> Result<()> {
        let system = problem.system;
        let fixes = system.start == Start::Pinned || problem.request.query.sink_degree.is_some();
        let lists = (!fixes).then(|| (system.direction, lens.clone()));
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

    /// Takes over a sparse estimate's residuals, degrees and ledger. Unless this is resident, they
    /// wait as mail and take no memory yet. Gives the values, for [`adopt_values`](Self::adopt_values).
    pub fn adopt_residuals(&mut self, sparse: &Sparse) -> Result<Vec<(NodeId, f64)>> {
        self.ledger = sparse.ledger.clone();
        let run = sparse.run();
        let mut values = Vec::with_capacity(sparse.values.iter().filter(|&&it| it != 0.0).count());
        for (slot, &node) in sparse.nodes.iter().enumerate() {
            let entry = run.entry(slot);
            let message = Message { node: node.0, degree: entry.degree, amount: entry.residual };
            match &mut self.filed {
                Some(filed) => filed.send(message)?,
                None => _ = self.window.receive(message),
            }
            match entry.is_pushed() {
                true => values.push((node, entry.value)),
                // From here on only its residual shows that a node has been reached.
                false => self.ledger.has_underflowed |= entry.residual == 0.0,
            }
        }
        Ok(values)
    }

    pub fn adopt_values(&mut self, mut values: Vec<(NodeId, f64)>) -> Result<()> {
        if self.values.bytes() == 0 {
            values.sort_unstable_by_key(|value| value.0);
        }
        for same_run in values.chunk_by(|a, b| a.0.0 / RUN == b.0.0 / RUN) {
            let run = same_run[0].0.0 / RUN;
            self.has_pushed[run as usize] = true;
            self.values.edit(run * RUN..self.nodes.min((run + 1) * RUN), |places| {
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
        let Self { window, filed: Some(filed), ledger, .. } = self else {
            return Ok(0..self.nodes);
        };
        let first = part as u32 * filed.part_nodes;
        if window.nodes.start != first {
            if std::mem::take(&mut filed.is_window_changed) {
                filed.residuals.write(window.nodes.start, &window.residuals)?;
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
            ledger.churn += messages.iter().map(|&message| window.receive(message)).sum::<f64>();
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
                    Norms::of(problem, vectors, &self.window.residuals, &self.window.degrees)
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
        push: impl FnOnce(&mut Editor) -> Result<T>,
    ) -> Result<T> {
        self.note_change();
        let Self { window, filed, ledger, has_pushed, values, .. } = self;
        has_pushed[(nodes.start / RUN) as usize..=((nodes.end - 1) / RUN) as usize].fill(true);
        let first = nodes.start;
        values.edit(nodes, |values| push(&mut Editor { window, filed, ledger, first, values }))?
    }

    /// Adds a step to the residual of each node of a list, or of one piece of it.
    pub fn spread(&mut self, problem: Problem, list: List, step: Taken) -> Result<()> {
        self.note_change();
        let Self { window, filed, ledger, .. } = self;
        let mut editor = Editor { window, filed, ledger, first: 0, values: &mut [] };
        if !step.was_introduced {
            editor.expect_targets(list);
        }
        editor.spread(problem, list, step)
    }

    /// One node's numbers. No mail may be waiting.
    #[inline]
    pub fn entry(&self, node: NodeId) -> Result<Entry> {
        let mut value = [0.0];
        if self.has_pushed[(node.0 / RUN) as usize] {
            self.values.read_into(node.0, &mut value)?;
        }
        let [value] = value;
        let (residual, degree) = self.residual(node)?;
        let is_reached = !self.ledger.is_signed && (value != 0.0 || residual != 0.0);
        Ok(Entry { value, residual, degree, is_reached })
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
    fn filed_for(&self, node: u32) -> Option<&Filed> {
        self.filed.as_ref().filter(|_| !self.window.nodes.contains(&node))
    }

    /// Ranges that hold every node that has been pushed.
    fn pushed_runs(&self) -> impl Iterator<Item = Range<u32>> {
        let groups = self.has_pushed.chunks(RUNS_AT_ONCE).zip((0..).step_by(RUNS_AT_ONCE));
        groups.filter_map(|(runs, before): (_, u32)| {
            let first = before + runs.iter().position(|&has_pushed| has_pushed)? as u32;
            let last = before + runs.iter().rposition(|&has_pushed| has_pushed)? as u32;
            Some(first * RUN..self.nodes.min((last + 1) * RUN))
        })
    }

    /// Shows `each` runs that hold every node that has been pushed. No mail may be waiting.
    pub fn visit_pushed(&self, each: &mut dyn FnMut(Run) -> Result<()>) -> Result<()> {
        self.visit(&mut self.pushed_runs(), &mut |run| each(run).map(|()| true)).map(drop)
    }

    /// Whether every node that a walk reaches has been pushed, or is a sink.
    pub fn is_closed(&self) -> Result<bool> {
        if self.ledger.is_signed || self.ledger.has_underflowed {
            return Ok(false);
        }
        let step = RUN * RUNS_AT_ONCE as u32;
        let firsts = (0..self.nodes).step_by(step as usize);
        let mut all = firsts.map(|first| first..self.nodes.min(first.saturating_add(step)));
        let waits = |entry: Entry| entry.is_reached && !entry.is_pushed() && !entry.is_sink();
        self.visit(&mut all, &mut |run| Ok(!(0..run.values.len()).any(|at| waits(run.entry(at)))))
    }

    /// Shows `each` these nodes, until it returns `false`. Returns whether it never did.
    fn visit(
        &self,
        ranges: &mut dyn Iterator<Item = Range<u32>>,
        each: &mut dyn FnMut(Run) -> Result<bool>,
    ) -> Result<bool> {
        let part_nodes = self.filed.as_ref().map_or(self.nodes, |filed| filed.part_nodes);
        let is_signed = self.ledger.is_signed;
        let mut value_space = Vec::new();
        let mut residual_space = Vec::new();
        let mut degree_space = Vec::new();
        for Range { start: mut first, end } in ranges {
            while first < end {
                let nodes = first..end.min((first / part_nodes + 1).saturating_mul(part_nodes));
                let values = self.values.read(nodes.clone(), &mut value_space)?;
                let (residuals, degrees) = match self.filed_for(first) {
                    None => self.window.slices(nodes.clone()),
                    Some(filed) => (
                        filed.residuals.read(nodes.clone(), &mut residual_space)?,
                        filed.degrees.read(nodes.clone(), &mut degree_space)?,
                    ),
                };
                if !each(Run { nodes: Nodes::From(first), values, residuals, degrees, is_signed })?
                {
                    return Ok(false);
                }
                first = nodes.end;
            }
        }
        Ok(true)
    }
}

impl Window {
    #[inline(always)]
    fn place(&self, node: u32) -> usize {
        node.wrapping_sub(self.nodes.start) as usize
    }

    #[inline(always)]
    fn slices(&self, nodes: Range<u32>) -> (&[f64], &[KnownDegree]) {
        let places = self.place(nodes.start)..self.place(nodes.end);
        (&self.residuals[places.clone()], &self.degrees[places])
    }

    /// Gives the size of the new residual.
    #[inline(always)]
    fn receive(&mut self, message: Message) -> f64 {
        let place = self.place(message.node);
        self.degrees[place] = self.degrees[place].max(message.degree);
        self.residuals[place] += message.amount;
        self.residuals[place].abs()
    }
}

impl Filed {
    #[cold]
    fn read(&self, node: NodeId) -> Result<(f64, KnownDegree)> {
        let mut residual = [0.0];
        let mut degree = [KnownDegree::default()];
        self.residuals.read_into(node.0, &mut residual)?;
        self.degrees.read_into(node.0, &mut degree)?;
        Ok((residual[0], degree[0]))
    }

    #[inline]
    fn send(&mut self, message: Message) -> Result<()> {
        let part = (message.node / self.part_nodes) as usize;
        self.norms[part] = None;
        self.mail.send(part, message)
    }
}

/// A step, and whether the nodes that it goes to have been told their degrees by this list before.
#[derive(Clone, Copy)]
pub struct Taken {
    step: Step,
    was_introduced: bool,
}

/// Pushes some consecutive nodes of a [`Dense`] estimate.
pub struct Editor<'a> {
    window: &'a mut Window,
    filed: &'a mut Option<Filed>,
    ledger: &'a mut Ledger,
    first: u32,
    values: &'a mut [f64],
}

impl Editor<'_> {
    #[inline(always)]
    pub fn peek(&self, nodes: Range<u32>) -> (&[f64], &[KnownDegree]) {
        self.window.slices(nodes)
    }

    #[inline(always)]
    pub fn degree(&self, node: NodeId) -> KnownDegree {
        self.window.degrees[self.window.place(node.0)]
    }

    #[inline(always)]
    pub fn residual(&self, node: NodeId) -> f64 {
        self.window.residuals[self.window.place(node.0)]
    }

    /// Asks for a node's value, so that its push need not wait.
    #[inline(always)]
    pub fn expect_value(&self, node: NodeId) {
        prefetch(self.values, (node.0 - self.first) as usize);
    }

    /// Asks for what the first push along this list will change.
    #[inline(always)]
    pub fn expect_targets(&self, list: List) {
        for target in list.targets() {
            let place = self.window.place(target.0);
            prefetch(&self.window.residuals, place);
            prefetch(&self.window.degrees, place);
        }
    }

    /// Moves `amount` of a node's residual into its value. The caller must spread the step.
    #[inline(always)]
    pub fn take(&mut self, problem: Problem, node: NodeId, amount: f64, outlet: Outlet) -> Taken {
        let place = self.window.place(node.0);
        let degree = &mut self.window.degrees[place];
        let was_introduced = degree.is_introduced();
        if !was_introduced {
            *degree = KnownDegree::new(outlet.degree).introduced();
        }
        let residual = &mut self.window.residuals[place];
        let value = &mut self.values[(node.0 - self.first) as usize];
        let step = self.ledger.take(problem, Account { residual, value }, amount, outlet);
        Taken { step, was_introduced }
    }

    /// Adds a step to the residual of each node of a list, or of one piece of it.
    #[inline(always)]
    pub fn spread(&mut self, problem: Problem, list: List, taken: Taken) -> Result<()> {
        let Taken { step, was_introduced } = taken;
        if !was_introduced || self.filed.as_ref().is_some_and(|filed| filed.norms.len() > 1) {
            return self.introduce(problem, list, step);
        }
        let residuals = &mut self.window.residuals[..];
        let mut sums = 0.0;
        let mut add = |target: NodeId, amount: f64| {
            let residual = &mut residuals[target.index()];
            *residual += amount;
            sums += residual.abs();
        };
        match list.weights() {
            [] => list.targets().iter().for_each(|&target| add(target, step.share)),
            weights => {
                let arcs = list.targets().iter().zip(weights);
                arcs.for_each(|(&target, weight)| add(target, step.share * weight));
            }
        }
        self.ledger.spread(step, list, sums);
        Ok(())
    }

    /// Spreads a step, and tells each node what the list knows of its degree.
    fn introduce(&mut self, problem: Problem, list: List, step: Step) -> Result<()> {
        let mut sums = 0.0;
        for (arc, (NodeId(node), weight)) in list.arcs().enumerate() {
            let degree = KnownDegree::of_target(problem, list, arc, weight);
            let message = Message { node, degree, amount: step.share * weight };
            let is_here = self.window.nodes.contains(&node);
            let Some(filed) = self.filed.as_mut().filter(|_| !is_here) else {
                sums += self.window.receive(message);
                continue;
            };
            // A hub's neighbours write to it one after another.
            let last = filed.mail.last((node / filed.part_nodes) as usize);
            match last.filter(|last| last.node == node) {
                Some(last) => {
                    last.amount += message.amount;
                    sums += last.amount.abs();
                }
                None => filed.send(message)?,
            }
        }
        self.ledger.spread(step, list, sums);
        Ok(())
    }
}
