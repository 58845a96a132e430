//! Finds the page that holds a node.
//!
//! A directory lists the first node of each page of a section, so a look-up is a binary search. The
//! file has it in levels, each of which lists the first entry of each page of the level below. The
//! lowest level that fits the budget is held in memory, at up to six bytes an entry. Any levels
//! under that one are read through the buffer.

use std::sync::Arc;

use super::buffer::{Capacity, PageBuffer};
use super::page_file::PageFile;
use crate::error::Result;
use crate::store::format::types::{CHECKSUM_BYTES, Section};
use crate::store::{Extent, NodeId, PageId};

/// The most memory that a held entry takes, with its share of the guide.
const BYTES_AN_ENTRY: usize = 6;
/// At most about this many held entries fall in an average bucket of the guide.
const ENTRIES_A_BUCKET: u64 = 4;

#[derive(Clone)]
pub struct Directory {
    /// The pages of the nodes that there are now.
    pub pages: Extent,
    /// How many nodes the stored pages have.
    stored_nodes: u32,
    /// The page after the stored ones. It stands for all nodes that pending changes have added.
    pub new_page: PageId,
    /// The entries of the level that is in memory.
    held: Arc<[u32]>,
    /// For each bucket of `2^shift` nodes, how many held entries are before it. It narrows a
    /// search.
    guide: Arc<[u32]>,
    shift: u32,
    /// The levels under the one held, highest first.
    paged: Vec<PagedLevel>,
}

/// A level that is read through the buffer.
#[derive(Clone, Copy)]
struct PagedLevel {
    first_page: u32,
    entries: u32,
}

impl Directory {
    /// For a section with no stored page. `pages` has one if some nodes are held in memory.
    pub fn unstored(pages: Extent) -> Self {
        Self {
            pages,
            stored_nodes: 0,
            new_page: PageId(pages.first),
            held: Arc::default(),
            guide: Arc::default(),
            shift: 0,
            paged: Vec::new(),
        }
    }

    /// Reads the lowest level that fits `bytes`, or else the top one.
    pub fn open(
        file: &PageFile,
        section: &Section,
        stored_nodes: u32,
        bytes: usize,
    ) -> Result<Self> {
        if stored_nodes == 0 {
            return Ok(Self::unstored(section.pages));
        }
        let fan_out = entries_a_page(file) as u32;
        let mut entries = section.pages.count;
        let mut paged = Vec::new();
        for &level in &section.levels {
            if level.count != entries.div_ceil(fan_out) {
                break;
            }
            if level.count > 1 && BYTES_AN_ENTRY * entries as usize > bytes {
                paged.insert(
                    0,
                    PagedLevel {
                        first_page: level.first,
                        entries,
                    },
                );
                entries = level.count;
                continue;
            }
            let held = read_level(file, level, entries)?;
            if held.first() == Some(&0) && held.is_sorted() {
                let bucket_nodes = ENTRIES_A_BUCKET * u64::from(stored_nodes) / held.len() as u64;
                let shift = bucket_nodes.max(1).ilog2().min(31);
                return Ok(Self {
                    pages: section.pages,
                    stored_nodes,
                    new_page: PageId(section.pages.range().end),
                    guide: guide_to(&held, stored_nodes, shift),
                    held: held.into(),
                    shift,
                    paged,
                });
            }
        }
        Err(file.damaged("a page directory is malformed"))
    }

    /// The directory of the first `nodes`, which may be more or fewer than are stored.
    pub fn resized(&self, nodes: u32, file: &PageFile) -> Result<Self> {
        let mut buffer = PageBuffer::new(
            Capacity {
                pages: 1,
                bytes: usize::MAX,
            },
            0,
        );
        let last = self.locate(NodeId(nodes - 1), file, &mut buffer)?;
        Ok(Self {
            pages: Extent {
                count: last.0 + 1 - self.pages.first,
                ..self.pages
            },
            ..self.clone()
        })
    }

    /// The first node of one of its pages.
    pub fn first_node(
        &self,
        page: PageId,
        file: &PageFile,
        buffer: &mut PageBuffer,
    ) -> Result<u32> {
        if page == self.new_page {
            return Ok(self.stored_nodes);
        }
        let entry = (page.0 - self.pages.first) as usize;
        let Some(lowest) = self.paged.last() else {
            return Ok(self.held[entry]);
        };
        let fan_out = entries_a_page(file);
        let payload = buffer.bytes(file, PageId(lowest.first_page + (entry / fan_out) as u32))?;
        Ok(u32::from_le_bytes(payload.as_chunks().0[entry % fan_out]))
    }

    /// The last page whose first node is not after `node`: for a hub, its last piece.
    #[inline]
    pub fn locate(&self, node: NodeId, file: &PageFile, buffer: &mut PageBuffer) -> Result<PageId> {
        if node.0 >= self.stored_nodes {
            return Ok(self.new_page);
        }
        let bucket = (node.0 >> self.shift) as usize;
        let from = self.guide[bucket] as usize;
        let to = self.guide[bucket + 1] as usize;
        let mut entry = from + self.held[from..to].partition_point(|&first| first <= node.0) - 1;
        for level in &self.paged {
            let page = PageId(level.first_page + entry as u32);
            let (words, _) = buffer.bytes(file, page)?.as_chunks::<4>();
            let before = entry * words.len();
            let used = &words[..words.len().min(level.entries as usize - before)];
            let after = used.partition_point(|&word| u32::from_le_bytes(word) <= node.0);
            entry = before + after.checked_sub(1).ok_or_else(|| file.malformed(page))?;
        }
        Ok(PageId(self.pages.first + entry as u32))
    }
}

fn entries_a_page(file: &PageFile) -> usize {
    (file.page_size - CHECKSUM_BYTES) / size_of::<u32>()
}

fn read_level(file: &PageFile, level: Extent, entries: u32) -> Result<Vec<u32>> {
    let mut first_nodes = Vec::with_capacity(level.count as usize * entries_a_page(file));
    file.read_all(level.range(), |payload, _| {
        let (words, _) = payload.as_chunks();
        first_nodes.extend(words.iter().copied().map(u32::from_le_bytes));
        Ok(())
    })?;
    first_nodes.truncate(entries as usize);
    Ok(first_nodes)
}

/// For each bucket of `2^shift` nodes, and for one more, how many of `first_nodes` are before it.
fn guide_to(first_nodes: &[u32], nodes: u32, shift: u32) -> Arc<[u32]> {
    let mut before = 0;
    let buckets = 0..=u64::from(nodes >> shift) + 1;
    let guide = buckets.map(|bucket| {
        let is_before = |&&first: &&u32| u64::from(first) < bucket << shift;
        before += first_nodes[before..].iter().take_while(is_before).count();
        before as u32
    });
    guide.collect()
}
