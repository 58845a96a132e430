//! A few numbers for every node of the graph, within a memory budget.
//!
//! Nodes are cut into blocks, one of which is in memory. If all fit, that is the only block.
//! Otherwise the rest wait in a scratch file, and what is sent to a node of an absent block waits
//! in that block's inbox until the block comes back.

use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};

use crate::disk::DiskFile;
use crate::error::Result;
use crate::solve::Budget;
use crate::spill::Buffer;
use crate::store::{Direction, List, NodeId, Reader};

/// A sum that arrives in parts.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Account {
    pub balance: f64,
    /// Times [`ROUNDING`](Self::ROUNDING), this bounds the balance's rounding error. It is above 0
    /// once anything has arrived.
    pub churn: f64,
}

impl Account {
    /// Eight roundings: what an amount may have been through. Adding it makes one more, of the sum.
    pub const ROUNDING: f64 = 4.0 * f64::EPSILON;

    #[inline]
    pub fn add(&mut self, amount: f64) {
        self.balance += amount;
        self.churn += amount.abs() + self.balance.abs() / 8.0;
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Letter {
    node: u32,
    amount: f64,
}

#[derive(Default)]
struct Inbox {
    recent: Vec<Letter>,
    /// Where the earlier letters lie in the scratch file, a full chunk at each.
    chunks: Vec<u64>,
}

/// The blocks and letters that are not in memory.
struct Archive {
    file: DiskFile,
    is_written: Vec<bool>,
    inboxes: Vec<Inbox>,
    chunk_letters: usize,
    vacant: Vec<u64>,
    end: u64,
}

/// An [`Account`] and a `T` for each node. All start as zeros.
pub struct Blocks<T: Pod> {
    /// The nodes in memory, which index the two arrays from the range's start.
    pub held: Range<u32>,
    pub accounts: Buffer<Account>,
    pub values: Buffer<T>,
    nodes: u32,
    block_nodes: u32,
    archive: Option<Archive>,
}

impl<T: Pod> Blocks<T> {
    pub const NODE_BYTES: usize = size_of::<Account>() + size_of::<T>();

    pub fn new(nodes: u32, bytes: usize, budget: &Budget) -> Result<Self> {
        let fits = nodes as usize * Self::NODE_BYTES <= bytes;
        let block_nodes =
            if fits { nodes } else { (bytes / 4 * 3 / Self::NODE_BYTES).max(1) as u32 };
        let blocks = nodes.div_ceil(block_nodes) as usize;
        let archive = || {
            Ok(Archive {
                file: budget.disk.anonymous(&budget.tmp_dir)?,
                is_written: vec![false; blocks],
                inboxes: (0..blocks).map(|_| Inbox::default()).collect(),
                chunk_letters: (bytes / 5 / blocks / size_of::<Letter>()).clamp(16, 1 << 16),
                vacant: Vec::new(),
                end: (blocks * block_nodes as usize * Self::NODE_BYTES) as u64,
            })
        };
        let archive: Option<Result<Archive>> = (!fits).then(archive);
        Ok(Self {
            held: 0..block_nodes,
            accounts: Buffer::zeroed(block_nodes as usize)?,
            values: Buffer::zeroed(block_nodes as usize)?,
            nodes,
            block_nodes,
            archive: archive.transpose()?,
        })
    }

    /// The first node of each block.
    fn starts(&self) -> impl Iterator<Item = u32> + use<T> {
        (0..self.nodes).step_by(self.block_nodes as usize)
    }

    /// Brings in a node's block, with all that was sent to it, and returns the node's index there.
    #[inline]
    pub fn hold(&mut self, node: u32) -> Result<usize> {
        if !self.held.contains(&node) {
            self.exchange(node / self.block_nodes)?;
        }
        Ok((node - self.held.start) as usize)
    }

    #[cold]
    fn exchange(&mut self, block: u32) -> Result<()> {
        let Some(archive) = &mut self.archive else { return Ok(()) };
        let (accounts, values) = (&mut self.accounts, &mut self.values);
        let offset = |node: u32| u64::from(node) * Self::NODE_BYTES as u64;
        let between = (self.block_nodes as usize * size_of::<Account>()) as u64;
        archive.file.write_at(cast_slice(accounts), offset(self.held.start))?;
        archive.file.write_at(cast_slice(values), offset(self.held.start) + between)?;
        archive.is_written[(self.held.start / self.block_nodes) as usize] = true;

        let first = block * self.block_nodes;
        self.held = first..self.nodes.min(first + self.block_nodes);
        accounts.set_len(self.held.len());
        values.set_len(self.held.len());
        if archive.is_written[block as usize] {
            archive.file.read_at(cast_slice_mut(accounts), offset(first))?;
            archive.file.read_at(cast_slice_mut(values), offset(first) + between)?;
        } else {
            accounts.fill(Account::default());
            values.fill(T::zeroed());
        }

        let Inbox { recent, chunks } = &mut archive.inboxes[block as usize];
        loop {
            recent.drain(..).for_each(|it| accounts[(it.node - first) as usize].add(it.amount));
            let Some(chunk) = chunks.pop() else { return Ok(()) };
            recent.resize(archive.chunk_letters, Letter::zeroed());
            archive.file.read_at(cast_slice_mut(recent), chunk)?;
            archive.vacant.push(chunk);
        }
    }

    /// Goes through the nodes in page order. For each that `is_due`, it spreads the share that
    /// `take` gives, which is also told the most arcs that the node may have. Returns the nodes and
    /// arcs handled, or `None` if the fault limit stopped it.
    #[inline]
    pub fn sweep(
        &mut self,
        reader: &mut Reader,
        direction: Direction,
        is_due: impl Fn(&Self, usize) -> bool,
        take: impl Fn(&mut Self, usize, u64) -> f64,
    ) -> Result<Option<u64>> {
        self.sweep_in_rounds(reader, direction, 1, |blocks, at, _| is_due(blocks, at), take)
    }

    /// As [`sweep`](Self::sweep), but it goes over a page up to `rounds` times, until no node in
    /// it is due. `is_due` is told the round, from 0.
    #[inline]
    pub fn sweep_in_rounds(
        &mut self,
        reader: &mut Reader,
        direction: Direction,
        rounds: u32,
        is_due: impl Fn(&Self, usize, u32) -> bool,
        take: impl Fn(&mut Self, usize, u64) -> f64,
    ) -> Result<Option<u64>> {
        let (mut nodes, arcs_before) = (0, reader.counts().edges_visited);
        for first in self.starts() {
            self.hold(first)?;
            let (mut next, end) = (0, self.held.len());
            while let Some(due) = (next..end).find(|&at| is_due(self, at, 0)) {
                let node = NodeId(first + due as u32);
                if !reader.affords(direction, node)? {
                    return Ok(None);
                }
                let page = reader.page_of(direction, node)?;
                let lists = reader.page_with(direction, page, node)?;
                next = end.min((lists.nodes().end - first) as usize);
                if lists.piece().is_some() {
                    let share = take(self, due, reader.metadata().longest_list);
                    self.spread_from(reader, direction, node, share)?;
                    continue;
                }
                let mut arcs = 0;
                for round in 0..rounds {
                    let (start, before) = (lists.nodes().start.saturating_sub(first), nodes);
                    for at in if round == 0 { due } else { start as usize }..next {
                        if is_due(self, at, round) {
                            let list = lists.list(NodeId(first + at as u32));
                            let share = take(self, at, list.targets().len() as u64);
                            self.spread(list, share)?;
                            (nodes, arcs) = (nodes + 1, arcs + list.targets().len() as u64);
                        }
                    }
                    if nodes == before {
                        break;
                    }
                }
                reader.counts().edges_visited += arcs;
            }
        }
        Ok(Some(nodes + reader.counts().edges_visited - arcs_before))
    }

    /// Spreads a share along the whole of a node's list.
    pub fn spread_from(
        &mut self,
        reader: &mut Reader,
        direction: Direction,
        node: NodeId,
        share: f64,
    ) -> Result<()> {
        let mut outcome = Ok(());
        reader.visit(direction, node, |list| {
            if outcome.is_ok() {
                outcome = self.spread(list, share);
            }
        })?;
        outcome
    }

    /// Adds `share` times each arc's weight to the account of the node at its other end.
    #[inline]
    fn spread(&mut self, list: List, share: f64) -> Result<()> {
        // No product with a weight can now underflow, so every target learns that it was reached.
        let share = if share.abs() < 1e-265 { 1e-265 } else { share };
        let (targets, weights) = (list.targets(), list.weights());
        if self.archive.is_some() {
            return list
                .arcs()
                .try_for_each(|(target, weight)| self.send(target.0, share * weight));
        }
        let accounts = &mut self.accounts[..];
        if weights.is_empty() {
            targets.iter().for_each(|target| accounts[target.index()].add(share));
        }
        targets
            .iter()
            .zip(weights)
            .for_each(|(to, weight)| accounts[to.index()].add(share * weight));
        Ok(())
    }

    /// Adds to a node's account, now or when its block comes back.
    #[inline]
    pub fn send(&mut self, node: u32, amount: f64) -> Result<()> {
        let Some(archive) = self.archive.as_mut().filter(|_| !self.held.contains(&node)) else {
            self.accounts[(node - self.held.start) as usize].add(amount);
            return Ok(());
        };
        let inbox = &mut archive.inboxes[(node / self.block_nodes) as usize];
        if inbox.recent.len() == archive.chunk_letters {
            let bytes: &[u8] = cast_slice(&inbox.recent);
            let chunk = archive.vacant.pop().unwrap_or(archive.end);
            archive.end = archive.end.max(chunk + bytes.len() as u64);
            archive.file.write_at(bytes, chunk)?;
            inbox.chunks.push(chunk);
            inbox.recent.clear();
        } else if inbox.recent.is_empty() {
            inbox.recent.reserve_exact(archive.chunk_letters);
        }
        inbox.recent.push(Letter { node, amount });
        Ok(())
    }

    /// Shows every node to `each`, in order.
    #[inline]
    pub fn for_each(&mut self, mut each: impl FnMut(u32, &mut Account, &mut T)) -> Result<()> {
        for first in self.starts() {
            self.hold(first)?;
            let nodes = self.accounts.iter_mut().zip(self.values.iter_mut()).zip(first..);
            nodes.for_each(|((account, value), node)| each(node, account, value));
        }
        Ok(())
    }
}
