//! Where a [`Dense`](super::dense::Dense) estimate keeps its residuals and degrees: one part in
//! memory, and any others in scratch files, each with a mailbox.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::degree::KnownDegree;
use super::norms::Norms;
use crate::error::Result;
use crate::spill::{Column, Mailboxes};
use crate::store::NodeId;
use crate::sys::buffer::Buffer;

/// An amount on its way to a node, with what its sender knows of that node's degree.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct ResidualMessage {
    pub node: u32,
    pub degree: KnownDegree,
    pub amount: f64,
}

/// The part that is in memory.
pub(super) struct OpenPart {
    pub nodes: Range<u32>,
    pub residuals: Buffer<f64>,
    pub degrees: Buffer<KnownDegree>,
}

/// The other parts.
pub(super) struct FiledParts {
    pub part_nodes: u32,
    pub residuals: Column<f64>,
    pub degrees: Column<KnownDegree>,
    pub mail: Mailboxes<ResidualMessage>,
    /// The norms of each part that has not changed since it was measured.
    pub norms: Vec<Option<Norms>>,
    /// Whether the part in memory differs from its copy in the files.
    pub is_window_changed: bool,
}

impl OpenPart {
    /// A node's index in the arrays. It is out of bounds for a node of another part.
    #[inline(always)]
    pub fn place(&self, node: u32) -> usize {
        node.wrapping_sub(self.nodes.start) as usize
    }

    #[inline(always)]
    pub fn slices(&self, nodes: Range<u32>) -> (&[f64], &[KnownDegree]) {
        let places = self.place(nodes.start)..self.place(nodes.end);
        (&self.residuals[places.clone()], &self.degrees[places])
    }

    /// Adds a message to its node, and gives the absolute value of the new residual.
    #[inline(always)]
    pub fn receive(&mut self, message: ResidualMessage) -> f64 {
        let place = self.place(message.node);
        self.degrees[place] = self.degrees[place].max(message.degree);
        self.residuals[place] += message.amount;
        self.residuals[place].abs()
    }
}

impl FiledParts {
    #[cold]
    pub fn read(&self, node: NodeId) -> Result<(f64, KnownDegree)> {
        let mut residual = [0.0];
        let mut degree = [KnownDegree::default()];
        self.residuals.read_into(node.0, &mut residual)?;
        self.degrees.read_into(node.0, &mut degree)?;
        Ok((residual[0], degree[0]))
    }

    #[inline]
    pub fn send(&mut self, message: ResidualMessage) -> Result<()> {
        let part = (message.node / self.part_nodes) as usize;
        self.norms[part] = None;
        self.mail.send(part, message)
    }
}
