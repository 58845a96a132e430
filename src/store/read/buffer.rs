//! The LRU page buffer. After opening, every read of a store passes here and is counted.
//!
//! Graph pages are held decoded, and all others as their payloads. A fault evicts the least
//! recently used frames until the buffer is within its limits on pages and on bytes. The page that
//! was just read always stays, even if it alone is over the limit.

use std::sync::Arc;

use foldhash::fast::FixedState;
use lru::LruCache;

use super::audit::Audit;
use super::frame::{BufferFrame, ClassChanges};
use super::list::{ClassTable, LayerView, ListPage, PageLists, UNKNOWN_CLASSES};
use super::page_decoder::PageDecoder;
use super::page_file::PageFile;
use super::read_ahead::ExpectedPages;
use crate::error::Result;
use crate::store::codec::decode::ListDecoder;
use crate::store::log::pending::PendingChanges;
use crate::store::{Direction, Extent, NodeId, PageId};

/// About what an arc takes in a buffer.
pub const BUFFERED_BYTES_AN_ARC: usize = 8;

/// A buffer that holds one in this many of a direction's pages, with none evicted, can tell whether
/// it will hold them all.
const MOST_EXTRAPOLATION: f64 = 3.0;

/// The most that a buffer holds. Frames are kept decoded, at several times the page size.
#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    pub pages: usize,
    pub bytes: usize,
}

/// Where a graph page is held, until the next fault.
#[derive(Clone, Copy, Default)]
pub struct FrameId(usize);

/// A set of pages that is emptied in time proportional to its members.
#[derive(Default)]
struct PageSet {
    words: Vec<u64>,
    /// The places of the words that are not 0.
    used: Vec<u32>,
}

impl PageSet {
    /// Returns whether the page is new.
    #[inline]
    fn insert(&mut self, page: PageId) -> bool {
        let word = &mut self.words[page.0 as usize / 64];
        let bit = 1 << (page.0 % 64);
        if *word == 0 {
            self.used.push(page.0 / 64);
        }
        let is_new = *word & bit == 0;
        *word |= bit;
        is_new
    }

    fn clear(&mut self) {
        self.used
            .drain(..)
            .for_each(|word| self.words[word as usize] = 0);
    }
}

/// Names a frame. One page can have two: the page that stands for new nodes' lists is also a page
/// of a directory.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct FrameKey(u64);

impl FrameKey {
    /// For a page that is held as decoded lists.
    #[inline]
    fn graph(page: PageId) -> Self {
        Self(u64::from(page.0))
    }

    /// For a page that is held as its payload.
    #[inline]
    fn payload(page: PageId) -> Self {
        Self(u64::from(page.0) | 1 << 32)
    }

    fn graph_page(self) -> Option<PageId> {
        self.0.try_into().ok().map(PageId)
    }
}

/// How a page that has been read is to be held.
#[derive(Clone, Copy)]
enum PageUse<'a> {
    Graph {
        page_decoder: &'a PageDecoder,
        layer_view: &'a LayerView,
    },
    Payload,
}

pub struct PageBuffer {
    pub capacity: Capacity,
    /// A lower limit on the bytes, while other buffers have the memory.
    pub limit: usize,
    /// Each held page's place in `frames`.
    recency: LruCache<FrameKey, usize, FixedState>,
    frames: Vec<BufferFrame>,
    /// The places in `frames` that hold no page.
    vacant: Vec<usize>,
    held_bytes: usize,
    /// How many graph pages it holds of each direction, or `None` once any page has been evicted.
    graph_pages_held: Option<[usize; 2]>,
    /// Whether no page had been evicted when it was last made smaller.
    had_room: bool,
    /// Where a page is read to.
    space: Vec<u8>,
    ahead: ExpectedPages,
    decoder: ListDecoder,
    /// The graph pages asked for since the audit began.
    asked: PageSet,
    class_changes: ClassChanges,
    pub audit: Audit,
    /// When set, the graph pages read since it was last emptied.
    pub fault_log: Option<Vec<PageId>>,
    /// When set, the graph pages asked for, whether they were held or not.
    pub request_log: Option<Vec<PageId>>,
}

impl PageBuffer {
    pub fn new(capacity: Capacity, page_count: u32) -> Self {
        Self {
            capacity,
            limit: usize::MAX,
            recency: LruCache::unbounded_with_hasher(FixedState::default()),
            frames: Vec::new(),
            vacant: Vec::new(),
            held_bytes: 0,
            graph_pages_held: Some([0; 2]),
            had_room: false,
            space: Vec::new(),
            ahead: ExpectedPages::default(),
            decoder: ListDecoder::default(),
            asked: PageSet {
                words: vec![0; page_count as usize / 64 + 1],
                used: Vec::new(),
            },
            class_changes: ClassChanges::default(),
            audit: Audit::default(),
            fault_log: None,
            request_log: None,
        }
    }

    pub fn restart_audit(&mut self) {
        self.audit = Audit::default();
        self.asked.clear();
        self.expect(&[]);
    }

    pub fn clear(&mut self) {
        self.recency.clear();
        self.frames.clear();
        self.vacant.clear();
        self.class_changes = ClassChanges::default();
        self.held_bytes = 0;
        self.graph_pages_held = Some([0; 2]);
    }

    /// Moves from the `earlier` pending changes to later ones, and drops the graph pages whose
    /// arcs they change. `direction` tells whose lists a page has.
    pub fn follow(
        &mut self,
        earlier: &PendingChanges,
        pending: &Arc<PendingChanges>,
        direction: impl Fn(PageId) -> Direction,
    ) {
        let changed_lists =
            [Direction::Out, Direction::In].map(|it| pending.changed_lists(earlier, it));
        let shared_nodes = pending.nodes.min(earlier.nodes);
        let held: Vec<_> = self
            .recency
            .iter()
            .map(|(&key, &place)| (key, place))
            .collect();
        for (key, place) in held {
            let Some(direction) = key.graph_page().map(&direction) else {
                continue;
            };
            let BufferFrame {
                lists,
                greatest_target,
                ..
            } = &mut self.frames[place];
            let nodes = lists.nodes();
            let changed = &changed_lists[direction as usize];
            let next_changed = changed.get(changed.partition_point(|&node| node < nodes.start));
            let has_changed_list = next_changed.is_some_and(|node| nodes.contains(node));
            let is_resized = pending.nodes != earlier.nodes && nodes.end >= shared_nodes;
            // Only unsound changes leave an arc to a node that is gone. Decoding refuses those.
            let has_lost_target = pending.nodes < earlier.nodes
                && *greatest_target.get_or_insert_with(|| lists.greatest_target())
                    >= NodeId(pending.nodes);
            if has_changed_list || is_resized || has_lost_target {
                self.recency.pop(&key);
                self.vacate(place);
                if let Some(held) = &mut self.graph_pages_held {
                    held[direction as usize] -= 1;
                }
            }
        }
        self.class_changes.add(earlier, pending);
    }

    /// Changes its size in bytes, and evicts what no longer fits.
    pub fn resize(&mut self, bytes: usize) {
        if bytes < self.capacity.bytes {
            self.had_room = self.graph_pages_held.is_some();
        } else if bytes > self.capacity.bytes && self.had_room && self.graph_pages_held.is_none() {
            // Evictions while its memory was lent out do not show that the store is too large for
            // it. It starts afresh, so that it can count its graph pages again.
            self.clear();
        }
        self.capacity.bytes = bytes;
        self.evict_excess();
    }

    fn most_bytes(&self) -> usize {
        self.capacity.bytes.min(self.limit)
    }

    /// Counts these pages as asked for, though not through the buffer.
    pub fn note_asked(&mut self, pages: Extent) {
        for page in pages.pages() {
            self.audit.distinct_pages += u64::from(self.asked.insert(page));
        }
    }

    /// Whether it holds a third of a direction's pages, and at that rate has room for them all.
    pub fn will_hold_all(&self, direction: Direction, graph_pages: usize) -> bool {
        self.graph_pages_held.is_some_and(|held| {
            let growth = graph_pages as f64 / held[direction as usize] as f64;
            growth <= MOST_EXTRAPOLATION
                && growth * self.recency.len() as f64 <= self.capacity.pages as f64
                && growth * self.held_bytes as f64 <= self.most_bytes() as f64
        })
    }

    pub fn holds_all(&self, direction: Direction, graph_pages: usize) -> bool {
        self.graph_pages_held
            .is_some_and(|held| held[direction as usize] == graph_pages)
    }

    #[inline]
    pub fn holds(&self, page: PageId) -> bool {
        self.recency.contains(&FrameKey::graph(page))
    }

    /// Notes graph pages that are about to be asked for, in this rising order.
    pub fn expect(&mut self, pages: &[PageId]) {
        let is_missing = |page: &PageId| !self.recency.contains(&FrameKey::graph(*page));
        self.ahead.expect(pages.iter().copied().filter(is_missing));
    }

    /// A graph page, decoded.
    #[inline]
    pub fn lists(
        &mut self,
        file: &PageFile,
        page: PageId,
        page_decoder: &PageDecoder,
        layer_view: &LayerView,
    ) -> Result<&PageLists> {
        self.audit.distinct_pages += u64::from(self.asked.insert(page));
        if let Some(log) = &mut self.request_log {
            log.push(page);
        }
        let place = match self.recency.get(&FrameKey::graph(page)) {
            Some(&place) => {
                self.audit.page_hits += 1;
                self.class_changes.correct(&mut self.frames[place]);
                place
            }
            None => self.fault(
                file,
                page,
                PageUse::Graph {
                    page_decoder,
                    layer_view,
                },
            )?,
        };
        Ok(&self.frames[place].lists)
    }

    /// Counts a use of a graph page, unless that would take a fault, and says where it is held.
    #[inline]
    pub fn touch(&mut self, page: PageId) -> Option<FrameId> {
        let &place = self.recency.get(&FrameKey::graph(page))?;
        self.audit.distinct_pages += u64::from(self.asked.insert(page));
        self.audit.page_hits += 1;
        if let Some(log) = &mut self.request_log {
            log.push(page);
        }
        self.class_changes.correct(&mut self.frames[place]);
        Some(FrameId(place))
    }

    #[inline]
    pub fn frame(&self, frame: FrameId) -> &PageLists {
        &self.frames[frame.0].lists
    }

    /// A graph page, if it is held. This does not count as a use, and does not correct its classes:
    /// if those are out of date, each stands for any degree.
    #[inline]
    pub fn held<'a>(&'a self, page: PageId, table: &'a ClassTable) -> Option<ListPage<'a>> {
        let frame = &self.frames[*self.recency.peek(&FrameKey::graph(page))?];
        let table = if self.class_changes.are_applied_to(frame) {
            table
        } else {
            &UNKNOWN_CLASSES
        };
        Some(ListPage {
            lists: &frame.lists,
            table,
        })
    }

    /// The payload of any other page.
    pub fn bytes(&mut self, file: &PageFile, page: PageId) -> Result<&[u8]> {
        let place = match self.recency.get(&FrameKey::payload(page)) {
            Some(&place) => place,
            None => self.fault(file, page, PageUse::Payload)?,
        };
        Ok(&self.frames[place].payload)
    }

    /// Reads a page that is not held, and returns its place in `frames`.
    #[inline(never)]
    fn fault(&mut self, file: &PageFile, page: PageId, usage: PageUse) -> Result<usize> {
        // A full buffer reuses the memory of the frame that it evicts.
        let mut frame = if self.is_full() {
            self.evict().unwrap_or_default()
        } else {
            BufferFrame::default()
        };

        self.audit.bytes_read += (self.ahead.fetch(file, page) * file.page_size) as u64;
        let payload = match self.ahead.get(page, file.page_size) {
            Some(bytes) => file.unseal(page, bytes)?,
            None => {
                self.audit.bytes_read += file.page_size as u64;
                file.read(page, &mut self.space)?
            }
        };
        let key = match usage {
            PageUse::Graph {
                page_decoder,
                layer_view,
            } => {
                self.audit.page_faults += 1;
                if let Some(held) = &mut self.graph_pages_held {
                    held[page_decoder.cost.direction() as usize] += 1;
                }
                if let Some(log) = &mut self.fault_log {
                    log.push(page);
                }
                let lists = &mut frame.lists;
                let decoded =
                    page_decoder.decode(&mut self.decoder, page, payload, layer_view, lists);
                decoded.ok_or_else(|| file.malformed(page))?;
                self.class_changes.mark_applied(&mut frame);
                frame.greatest_target = None;
                FrameKey::graph(page)
            }
            PageUse::Payload => {
                self.audit.index_faults += 1;
                payload.clone_into(&mut frame.payload);
                FrameKey::payload(page)
            }
        };
        Ok(self.insert(key, frame))
    }

    /// Whether one more frame of the mean size would pass a limit.
    fn is_full(&self) -> bool {
        let frames = self.recency.len();
        frames >= self.capacity.pages
            || self.held_bytes + self.held_bytes / frames.max(1) > self.most_bytes()
    }

    /// Makes room for a frame, and returns its place in `frames`.
    fn insert(&mut self, key: FrameKey, frame: BufferFrame) -> usize {
        self.held_bytes += frame.bytes();
        self.evict_excess();
        let place = self.vacant.pop().unwrap_or(self.frames.len());
        match self.frames.get_mut(place) {
            Some(vacant) => *vacant = frame,
            None => self.frames.push(frame),
        }
        self.recency.push(key, place);
        place
    }

    fn evict_excess(&mut self) {
        while self.held_bytes > self.most_bytes() && self.evict().is_some() {}
    }

    /// Takes out the least recently used frame.
    fn evict(&mut self) -> Option<BufferFrame> {
        let (_, place) = self.recency.pop_lru()?;
        self.graph_pages_held = None;
        Some(self.vacate(place))
    }

    /// Takes out a frame that `recency` no longer lists.
    fn vacate(&mut self, place: usize) -> BufferFrame {
        let frame = std::mem::take(&mut self.frames[place]);
        self.vacant.push(place);
        self.held_bytes -= frame.bytes();
        frame
    }
}
