//! The LRU page buffer. After opening, every read of a store passes here and is counted.

use std::sync::Arc;

use foldhash::fast::FixedState;
use lru::LruCache;

use super::audit::Audit;
use super::list::{ClassTable, Lens, ListPage, Lists, UNKNOWN_CLASSES};
use super::page_decoder::Coding;
use super::page_file::PageFile;
use super::read_ahead::Ahead;
use crate::error::Result;
use crate::store::codec::decode::Decoder;
use crate::store::format::metadata::Extent;
use crate::store::log::pending::Pending;
use crate::store::{Direction, NodeId, PageId};

/// About what an arc takes in a buffer.
pub const BUFFERED_BYTES_AN_ARC: usize = 8;

/// The most that a buffer holds. Frames are kept decoded, at several times the page size.
#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    pub pages: usize,
    pub bytes: usize,
}

/// Where a graph page is held, until the next fault.
#[derive(Clone, Copy, Default)]
pub struct FrameId(usize);

#[derive(Default)]
struct Frame {
    /// The payload of a page that is not a graph page.
    payload: Vec<u8>,
    lists: Lists,
    /// How many of the buffer's [`Reclassed`] nodes have the right class in it.
    reclassed: usize,
    /// That of its lists, once it has been needed.
    greatest_target: Option<NodeId>,
}

/// The nodes whose classes small updates have changed while the buffer held pages. Each page is
/// corrected when it is next used, so an update costs nothing for the others.
#[derive(Default)]
struct Reclassed {
    nodes: Vec<u32>,
    /// It has their present classes.
    pending: Arc<Pending>,
}

impl Reclassed {
    /// The words of a filter that tells most other nodes from those of the last few updates.
    const FILTER_WORDS: usize = 64;

    #[inline]
    fn correct(&self, frame: &mut Frame) {
        if frame.reclassed != self.nodes.len() {
            self.correct_stale(frame);
        }
    }

    #[cold]
    fn correct_stale(&self, frame: &mut Frame) {
        let nodes = &self.nodes[frame.reclassed..];
        let word = |node: u32| node as usize / 64 % Self::FILTER_WORDS;
        let mut filter = [u64::MAX; Self::FILTER_WORDS];
        if nodes.len() < 64 * Self::FILTER_WORDS {
            filter.fill(0);
            nodes.iter().for_each(|&node| filter[word(node)] |= 1 << (node % 64));
        }
        let may_be_wrong = |NodeId(node)| filter[word(node)] >> (node % 64) & 1 == 1;
        self.pending.correct_classes(&mut frame.lists, may_be_wrong);
        frame.reclassed = self.nodes.len();
    }
}

impl Frame {
    fn bytes(&self) -> usize {
        const BOOKKEEPING: usize = 2 * size_of::<Frame>() + 128;
        BOOKKEEPING + self.payload.capacity() + self.lists.bytes()
    }
}

/// A set of pages that is emptied in time proportional to its members.
#[derive(Default)]
struct PageSet {
    words: Vec<u64>,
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
        std::mem::replace(word, *word | bit) & bit == 0
    }

    fn clear(&mut self) {
        self.used.drain(..).for_each(|word| self.words[word as usize] = 0);
    }
}

/// A page as it is held. The page that stands for new nodes' lists is also a directory's.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key(u64);

impl Key {
    #[inline]
    fn new(page: PageId, is_graph: bool) -> Self {
        Self(u64::from(page.0) | u64::from(!is_graph) << 32)
    }

    fn graph_page(self) -> Option<PageId> {
        self.0.try_into().ok().map(PageId)
    }
}

pub struct Buffer {
    pub capacity: Capacity,
    /// A lower limit on the bytes, while other buffers have the memory.
    pub limit: usize,
    /// Each held page's place in `frames`.
    recency: LruCache<Key, usize, FixedState>,
    frames: Vec<Frame>,
    vacant: Vec<usize>,
    held_bytes: usize,
    /// The graph pages held of each direction, or `None` once any page has been pushed out.
    gathered: Option<[usize; 2]>,
    /// Whether no page had been pushed out when it was last made smaller.
    had_room: bool,
    space: Vec<u8>,
    ahead: Ahead,
    decoder: Decoder,
    asked: PageSet,
    reclassed: Reclassed,
    pub audit: Audit,
    /// When set, the graph pages read since it was last emptied.
    pub fault_log: Option<Vec<PageId>>,
    /// When set, the graph pages asked for, whether they were held or not.
    pub request_log: Option<Vec<PageId>>,
}

impl Buffer {
    pub fn new(capacity: Capacity, page_count: u32) -> Self {
        Self {
            capacity,
            limit: usize::MAX,
            recency: LruCache::unbounded_with_hasher(FixedState::default()),
            frames: Vec::new(),
            vacant: Vec::new(),
            held_bytes: 0,
            gathered: Some([0; 2]),
            had_room: false,
            space: Vec::new(),
            ahead: Ahead::default(),
            decoder: Decoder::default(),
            asked: PageSet { words: vec![0; page_count as usize / 64 + 1], used: Vec::new() },
            reclassed: Reclassed::default(),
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
        self.reclassed = Reclassed::default();
        self.held_bytes = 0;
        self.gathered = Some([0; 2]);
    }

    /// Moves from the `earlier` pending changes to later ones, and drops the graph pages whose
    /// arcs they change. `direction` tells whose lists a page has.
    pub fn follow(
        &mut self,
        earlier: &Pending,
        pending: &Arc<Pending>,
        direction: impl Fn(PageId) -> Direction,
    ) {
        let relisted = [Direction::Out, Direction::In].map(|it| pending.relisted(earlier, it));
        let shared_nodes = pending.nodes.min(earlier.nodes);
        let held: Vec<_> = self.recency.iter().map(|(&key, &place)| (key, place)).collect();
        for (key, place) in held {
            let Some(direction) = key.graph_page().map(&direction) else { continue };
            let Frame { lists, greatest_target, .. } = &mut self.frames[place];
            let nodes = lists.nodes();
            let relisted = &relisted[direction as usize];
            let next = relisted.get(relisted.partition_point(|&node| node < nodes.start));
            let is_relisted = next.is_some_and(|node| nodes.contains(node));
            let is_resized = pending.nodes != earlier.nodes && nodes.end >= shared_nodes;
            // Only unsound changes leave an arc to a node that is gone. Decoding refuses those.
            let has_lost_target = pending.nodes < earlier.nodes
                && greatest_target.get_or_insert_with(|| lists.greatest_target()).0
                    >= pending.nodes;
            if is_relisted || is_resized || has_lost_target {
                self.recency.pop(&key);
                self.held_bytes -= std::mem::take(&mut self.frames[place]).bytes();
                self.vacant.push(place);
                self.gathered.iter_mut().for_each(|held| held[direction as usize] -= 1);
            }
        }
        self.reclassed.nodes.extend(pending.reclassed(earlier));
        self.reclassed.pending = pending.clone();
    }

    pub fn resize(&mut self, bytes: usize) {
        if bytes < self.capacity.bytes {
            self.had_room = self.gathered.is_some();
        } else if bytes > self.capacity.bytes && self.had_room && self.gathered.is_none() {
            // Pages that a loan has pushed out do not show that the store is too large.
            self.clear();
        }
        self.capacity.bytes = bytes;
        while self.held_bytes > self.most_bytes() && self.evict().is_some() {}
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
    pub fn is_gathering(&self, direction: Direction, graph_pages: usize) -> bool {
        self.gathered.is_some_and(|held| {
            let growth = graph_pages as f64 / held[direction as usize] as f64;
            growth <= 3.0
                && growth * self.recency.len() as f64 <= self.capacity.pages as f64
                && growth * self.held_bytes as f64 <= self.most_bytes() as f64
        })
    }

    pub fn holds_all(&self, direction: Direction, graph_pages: usize) -> bool {
        self.gathered.is_some_and(|held| held[direction as usize] == graph_pages)
    }

    #[inline]
    pub fn holds(&self, page: PageId) -> bool {
        self.recency.contains(&Key::new(page, true))
    }

    /// Notes graph pages that are about to be asked for, in this rising order.
    pub fn expect(&mut self, pages: &[PageId]) {
        let is_missing = |page: &PageId| !self.recency.contains(&Key::new(*page, true));
        self.ahead.expect(pages.iter().copied().filter(is_missing));
    }

    /// A graph page, decoded.
    #[inline]
    pub fn lists(
        &mut self,
        file: &PageFile,
        page: PageId,
        coding: &Coding,
        lens: &Lens,
    ) -> Result<&Lists> {
        self.audit.distinct_pages += u64::from(self.asked.insert(page));
        self.request_log.iter_mut().for_each(|log| log.push(page));
        let place = match self.recency.get(&Key::new(page, true)) {
            Some(&place) => {
                self.audit.page_hits += 1;
                self.reclassed.correct(&mut self.frames[place]);
                place
            }
            None => self.fault(file, page, Some((coding, lens)))?,
        };
        Ok(&self.frames[place].lists)
    }

    /// Counts a use of a graph page, unless that would take a fault, and says where it is held.
    #[inline]
    pub fn touch(&mut self, page: PageId) -> Option<FrameId> {
        let &place = self.recency.get(&Key::new(page, true))?;
        self.audit.distinct_pages += u64::from(self.asked.insert(page));
        self.audit.page_hits += 1;
        self.request_log.iter_mut().for_each(|log| log.push(page));
        self.reclassed.correct(&mut self.frames[place]);
        Some(FrameId(place))
    }

    #[inline]
    pub fn frame(&self, frame: FrameId) -> &Lists {
        &self.frames[frame.0].lists
    }

    /// A graph page, if it is held. Where its classes are out of date, they say nothing.
    #[inline]
    pub fn held<'a>(&'a self, page: PageId, table: &'a ClassTable) -> Option<ListPage<'a>> {
        let frame = &self.frames[*self.recency.peek(&Key::new(page, true))?];
        let is_current = frame.reclassed == self.reclassed.nodes.len();
        Some(ListPage {
            lists: &frame.lists,
            table: if is_current { table } else { &UNKNOWN_CLASSES },
        })
    }

    /// The payload of any other page.
    pub fn bytes(&mut self, file: &PageFile, page: PageId) -> Result<&[u8]> {
        let place = match self.recency.get(&Key::new(page, false)) {
            Some(&place) => place,
            None => self.fault(file, page, None)?,
        };
        Ok(&self.frames[place].payload)
    }

    #[inline(never)]
    fn fault(
        &mut self,
        file: &PageFile,
        page: PageId,
        graph: Option<(&Coding, &Lens)>,
    ) -> Result<usize> {
        let is_full = self.recency.len() >= self.capacity.pages
            || self.held_bytes + self.held_bytes / self.recency.len().max(1) > self.most_bytes();
        let mut frame = if is_full { self.evict().unwrap_or_default() } else { Frame::default() };

        self.audit.bytes_read += (self.ahead.fetch(file, page) * file.page_size) as u64;
        let payload = match self.ahead.get(page, file.page_size) {
            Some(bytes) => file.unseal(page, bytes)?,
            None => {
                self.audit.bytes_read += file.page_size as u64;
                file.read(page, &mut self.space)?
            }
        };
        if let Some((coding, lens)) = graph {
            self.audit.page_faults += 1;
            self.gathered.iter_mut().for_each(|held| held[coding.cost.direction() as usize] += 1);
            self.fault_log.iter_mut().for_each(|log| log.push(page));
            let decoded = coding.decode(&mut self.decoder, page, payload, lens, &mut frame.lists);
            decoded.ok_or_else(|| file.malformed(page))?;
            frame.reclassed = self.reclassed.nodes.len();
            frame.greatest_target = None;
        } else {
            self.audit.index_faults += 1;
            payload.clone_into(&mut frame.payload);
        }

        self.held_bytes += frame.bytes();
        while self.held_bytes > self.most_bytes() && self.evict().is_some() {}
        let place = self.vacant.pop().unwrap_or(self.frames.len());
        match self.frames.get_mut(place) {
            Some(vacant) => *vacant = frame,
            None => self.frames.push(frame),
        }
        self.recency.push(Key::new(page, graph.is_some()), place);
        Ok(place)
    }

    /// Takes out the least recently used frame.
    fn evict(&mut self) -> Option<Frame> {
        let (_, place) = self.recency.pop_lru()?;
        let frame = std::mem::take(&mut self.frames[place]);
        self.vacant.push(place);
        self.held_bytes -= frame.bytes();
        self.gathered = None;
        Some(frame)
    }
}
