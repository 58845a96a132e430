//! One page in the buffer, and the corrections that keep it true after small updates.

use std::sync::Arc;

use super::list::PageLists;
use crate::store::NodeId;
use crate::store::log::pending::PendingChanges;

/// Holds either the decoded lists of a graph page, or the payload of any other page.
#[derive(Default)]
pub struct BufferFrame {
    pub payload: Vec<u8>,
    pub lists: PageLists,
    /// How many of the buffer's [`ClassChanges`] its lists have had.
    pub class_changes: usize,
    /// The greatest target in its lists, once that has been needed.
    pub greatest_target: Option<NodeId>,
}

impl BufferFrame {
    /// The memory that it counts for.
    pub fn bytes(&self) -> usize {
        const BOOKKEEPING: usize = 2 * size_of::<BufferFrame>() + 128;
        BOOKKEEPING + self.payload.capacity() + self.lists.bytes()
    }
}

/// The nodes whose degree classes small updates have changed while the buffer held pages.
///
/// A frame is corrected when it is next used, so an update costs nothing for the other frames.
#[derive(Default)]
pub struct ClassChanges {
    /// In the order of the updates.
    nodes: Vec<u32>,
    /// It has their present classes.
    pending: Arc<PendingChanges>,
}

impl ClassChanges {
    /// The size of a bit filter that rules out most unchanged nodes without a look-up.
    const FILTER_WORDS: usize = 64;

    /// Adds the changes that lead from `earlier` to `pending`.
    pub fn add(&mut self, earlier: &PendingChanges, pending: &Arc<PendingChanges>) {
        self.nodes.extend(pending.changed_classes(earlier));
        self.pending = pending.clone();
    }

    /// Whether a frame has had all the changes.
    #[inline]
    pub fn are_applied_to(&self, frame: &BufferFrame) -> bool {
        frame.class_changes == self.nodes.len()
    }

    /// Notes that a frame's classes are the present ones.
    pub fn mark_applied(&self, frame: &mut BufferFrame) {
        frame.class_changes = self.nodes.len();
    }

    #[inline]
    pub fn correct(&self, frame: &mut BufferFrame) {
        if !self.are_applied_to(frame) {
            self.correct_stale(frame);
        }
    }

    #[cold]
    fn correct_stale(&self, frame: &mut BufferFrame) {
        let nodes = &self.nodes[frame.class_changes..];
        let word = |node: u32| node as usize / 64 % Self::FILTER_WORDS;
        let mut filter = [u64::MAX; Self::FILTER_WORDS];
        if nodes.len() < 64 * Self::FILTER_WORDS {
            filter.fill(0);
            nodes
                .iter()
                .for_each(|&node| filter[word(node)] |= 1 << (node % 64));
        }
        let may_be_wrong = |NodeId(node)| filter[word(node)] >> (node % 64) & 1 == 1;
        self.pending.correct_classes(&mut frame.lists, may_be_wrong);
        self.mark_applied(frame);
    }
}
