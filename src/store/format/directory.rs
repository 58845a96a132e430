//! From a node to its page. A directory lists the first node of each page of a section.
//!
//! It is held whole, at up to six bytes a page, if the budget allows. Otherwise a higher level is
//! held, and those below it are read through the buffer.

use std::sync::Arc;

use super::metadata::{CHECKSUM_BYTES, Extent, Section};
use crate::error::Result;
use crate::store::read::buffer::{Buffer, Capacity};
use crate::store::read::page_file::PageFile;
use crate::store::{NodeId, PageId};

#[derive(Clone)]
pub struct Directory {
    /// The pages of the nodes that there are now.
    pub pages: Extent,
    /// The nodes that the stored pages have, and the page after those, which stands for any others.
    stored_nodes: u32,
    pub new_page: PageId,
    held: Arc<[u32]>,
    /// For each run of `2^shift` nodes, how many held entries are before it. It narrows a search.
    guide: Arc<[u32]>,
    shift: u32,
    /// The levels under the one held, highest first, each with its count of entries.
    paged: Vec<(Extent, u32)>,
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

    pub fn open(
        file: &PageFile,
        section: &Section,
        stored_nodes: u32,
        bytes: usize,
    ) -> Result<Self> {
        if stored_nodes == 0 {
            return Ok(Self::unstored(section.pages));
        }
        let fan_out = ((file.page_size - CHECKSUM_BYTES) / 4) as u32;
        let mut entries = section.pages.count;
        let mut paged = Vec::new();
        for &level in &section.levels {
            if level.count != entries.div_ceil(fan_out) {
                break;
            }
            if level.count > 1 && 6 * entries as usize > bytes {
                paged.insert(0, (level, std::mem::replace(&mut entries, level.count)));
                continue;
            }
            let mut held = Vec::with_capacity(level.count as usize * fan_out as usize);
            file.read_all(level.range(), |payload, _| {
                held.extend(payload.as_chunks().0.iter().copied().map(u32::from_le_bytes));
                Ok(())
            })?;
            held.truncate(entries as usize);
            if held.first() == Some(&0) && held.is_sorted() {
                let pages = section.pages;
                let new_page = PageId(section.pages.range().end);
                let shift =
                    (4 * u64::from(stored_nodes) / held.len() as u64).max(1).ilog2().min(31);
                let mut before = 0;
                let guide = (0..=u64::from(stored_nodes >> shift) + 1).map(|run| {
                    let is_before = |&&first: &&u32| u64::from(first) < run << shift;
                    before += held[before..].iter().take_while(is_before).count();
                    before as u32
                });
                let guide = guide.collect();
                let held = held.into();
                return Ok(Self { pages, stored_nodes, new_page, held, guide, shift, paged });
            }
        }
        Err(file.damaged("a page directory is malformed"))
    }

    /// The directory of the first `nodes`, which may be more or fewer than are stored.
    pub fn resized(&self, nodes: u32, file: &PageFile) -> Result<Self> {
        let mut buffer = Buffer::new(Capacity { pages: 1, bytes: usize::MAX }, 0);
        let last = self.locate(NodeId(nodes - 1), file, &mut buffer)?;
        Ok(Self {
            pages: Extent { count: last.0 + 1 - self.pages.first, ..self.pages },
            ..self.clone()
        })
    }

    /// The first node of one of its pages.
    pub fn first_node(&self, page: PageId, file: &PageFile, buffer: &mut Buffer) -> Result<u32> {
        if page == self.new_page {
            return Ok(self.stored_nodes);
        }
        let entry = (page.0 - self.pages.first) as usize;
        let Some((lowest, _)) = self.paged.last() else { return Ok(self.held[entry]) };
        let fan_out = (file.page_size - CHECKSUM_BYTES) / 4;
        let payload = buffer.bytes(file, PageId(lowest.first + (entry / fan_out) as u32))?;
        Ok(u32::from_le_bytes(payload.as_chunks().0[entry % fan_out]))
    }

    /// The last page whose first node is not after `node`: for a hub, its last piece.
    #[inline]
    pub fn locate(&self, node: NodeId, file: &PageFile, buffer: &mut Buffer) -> Result<PageId> {
        if node.0 >= self.stored_nodes {
            return Ok(self.new_page);
        }
        let [from, to] =
            [0, 1].map(|end| self.guide[(node.0 >> self.shift) as usize + end] as usize);
        let mut entry = from + self.held[from..to].partition_point(|&first| first <= node.0) - 1;
        for &(level, entries) in &self.paged {
            let page = PageId(level.first + entry as u32);
            let (words, _) = buffer.bytes(file, page)?.as_chunks::<4>();
            let before = entry * words.len();
            let used = &words[..words.len().min(entries as usize - before)];
            let after = used.partition_point(|&word| u32::from_le_bytes(word) <= node.0);
            entry = before + after.checked_sub(1).ok_or_else(|| file.malformed(page))?;
        }
        Ok(PageId(self.pages.first + entry as u32))
    }
}
