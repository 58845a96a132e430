//! One thread's view of a store: the graph, through its own buffer.

use std::sync::Arc;
use std::time::Instant;

use super::audit::Audit;
use super::buffer::{Capacity, FrameId, PageBuffer};
use super::file::StoreFile;
use super::list::{ClassTable, LayerView, List, ListPage, class_table};
use crate::error::Result;
use crate::store::{Direction, Extent, Metadata, NodeId, PageId};

/// The totals of a node's out-list.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Degree {
    /// The weighted degree.
    pub weight: f64,
    pub neighbours: u64,
}

/// The way to a store's graph. It is for one thread, and has a buffer of its own.
pub struct Reader {
    pub(in crate::store) file: Arc<StoreFile>,
    pub(in crate::store) buffer: PageBuffer,
    layer_view: LayerView,
    /// The range of each degree class under the layer view.
    pub(super) table: Box<ClassTable>,
    /// `u64::MAX` if there is no limit.
    pub(super) max_faults: u64,
    pub(super) started: Instant,
    pub(super) deadline: Option<Instant>,
    /// What the query had cost before this audit began.
    pub(super) earlier: Audit,
}

impl Reader {
    pub fn new(file: Arc<StoreFile>, capacity: Capacity) -> Self {
        Self {
            buffer: PageBuffer::new(capacity, file.page_count),
            layer_view: LayerView::Sum,
            table: class_table(&file.metadata.classes, &LayerView::Sum),
            max_faults: u64::MAX,
            started: Instant::now(),
            deadline: None,
            earlier: Audit::default(),
            file,
        }
    }

    /// Takes over the buffer of a reader of an earlier version of the graph, less the pages that
    /// have changed.
    pub fn inherit(&mut self, earlier: Self) {
        if !self.file.extends(&earlier.file) {
            return;
        }
        let capacity = self.capacity();
        self.set_layer_view(earlier.layer_view);
        self.buffer = earlier.buffer;
        self.buffer.capacity.pages = capacity.pages;
        self.buffer.resize(capacity.bytes);
        let last_out = self.file.directory(Direction::Out).new_page;
        let direction = |page| {
            if page > last_out {
                Direction::In
            } else {
                Direction::Out
            }
        };
        self.buffer
            .follow(&earlier.file.pending, &self.file.pending, direction);
    }

    pub fn file(&self) -> &Arc<StoreFile> {
        &self.file
    }

    pub fn metadata(&self) -> &Metadata {
        &self.file.metadata
    }

    pub fn capacity(&self) -> Capacity {
        self.buffer.capacity
    }

    /// Whether the limit on the buffer's pages allows all the lists of one direction. If it does
    /// not, nothing else may keep a copy of them either.
    pub fn may_hold(&self, direction: Direction) -> bool {
        self.pages(direction).count as usize <= self.capacity().pages
    }

    /// Changes the buffer's size in bytes, and pushes out what no longer fits.
    pub fn resize(&mut self, bytes: usize) {
        self.buffer.resize(bytes);
    }

    /// Keeps the buffer under this many bytes, whatever its size, until the next call.
    pub fn limit(&mut self, bytes: usize) {
        self.buffer.limit = bytes;
        self.buffer.resize(self.capacity().bytes);
    }

    pub fn clear_buffer(&mut self) {
        self.buffer.clear();
    }

    pub fn layer_view(&self) -> &LayerView {
        &self.layer_view
    }

    /// Frames are decoded under the layer view, so changing it empties the buffer.
    pub fn set_layer_view(&mut self, layer_view: LayerView) {
        if layer_view != self.layer_view && self.is_layered() {
            self.table = class_table(&self.metadata().classes, &layer_view);
            self.layer_view = layer_view;
            self.buffer.clear();
        }
    }

    fn is_layered(&self) -> bool {
        !self.metadata().shape.layers.is_empty()
    }

    /// The pages that hold the lists, in node order.
    pub fn pages(&self, direction: Direction) -> Extent {
        self.file.directory(direction).pages
    }

    /// The page that holds a node's list: for a hub, its last piece. This reads no graph page.
    #[inline]
    pub fn page_of(&mut self, direction: Direction, node: NodeId) -> Result<PageId> {
        self.file
            .directory(direction)
            .locate(node, &self.file.pages, &mut self.buffer)
    }

    /// Whether a page can be had without a fault.
    #[inline]
    pub fn holds(&self, page: PageId) -> bool {
        self.buffer.holds(page)
    }

    /// Whether the buffer holds every page of one direction's lists.
    pub fn holds_all(&self, direction: Direction) -> bool {
        self.buffer
            .holds_all(direction, self.pages(direction).count as usize)
    }

    /// Counts a use of a graph page, unless that would take a fault, and says where it is held.
    #[inline]
    pub fn touch(&mut self, page: PageId) -> Option<FrameId> {
        self.buffer.touch(page)
    }

    /// A page that has been [touched](Self::touch) since the last fault.
    #[inline]
    pub fn frame(&self, frame: FrameId) -> ListPage<'_> {
        ListPage {
            lists: self.buffer.frame(frame),
            table: &self.table,
        }
    }

    /// At least the sum of all degrees under the layer view, if the store records that.
    pub fn volume(&self) -> Option<f64> {
        let metadata = self.metadata();
        if metadata.shape.has_unit_weights() {
            return Some(metadata.arcs as f64);
        }
        // The margin is for the rounding of mixed weights, and of pending changes.
        (metadata.volume > 0.0)
            .then(|| metadata.volume * self.layer_view.scale().high * (1.0 + 1e-9))
    }

    /// About how many arcs a node of this degree has.
    pub fn arcs_at(&self, degree: f64) -> f64 {
        let metadata = self.metadata();
        let arcs = metadata.arcs as f64;
        let mean = arcs / f64::from(metadata.shape.nodes);
        self.volume().map_or(mean, |volume| degree * arcs / volume)
    }

    /// A page that is held, for prefetching its memory. This does not count as a use of it.
    #[inline]
    pub fn peek_page(&self, page: PageId) -> Option<ListPage<'_>> {
        self.buffer.held(page, &self.table)
    }

    /// Whether the buffer looks set to hold all the lists of one direction without evicting any.
    /// Then putting a fault off would save nothing.
    pub fn will_hold_all(&self, direction: Direction) -> bool {
        self.buffer
            .will_hold_all(direction, self.pages(direction).count as usize)
    }

    /// Says that these graph pages are about to be asked for, in this rising order, so that they
    /// can be read together. Under a fault limit nothing is read ahead.
    pub fn expect(&mut self, pages: &[PageId]) {
        if !self.has_fault_limit() {
            self.buffer.expect(pages);
        }
    }

    /// One of [`pages`](Self::pages), through the buffer.
    #[inline]
    pub fn page(&mut self, direction: Direction, page: PageId) -> Result<ListPage<'_>> {
        let page_decoder = self.file.page_decoder(direction);
        let lists = self
            .buffer
            .lists(&self.file.pages, page, page_decoder, &self.layer_view)?;
        Ok(ListPage {
            lists,
            table: &self.table,
        })
    }

    /// The page that the directory gives for `node`, checked to hold it.
    #[inline]
    pub fn page_with(
        &mut self,
        direction: Direction,
        page: PageId,
        node: NodeId,
    ) -> Result<ListPage<'_>> {
        let file = &self.file;
        let page_decoder = self.file.page_decoder(direction);
        let lists = self
            .buffer
            .lists(&file.pages, page, page_decoder, &self.layer_view)?;
        let found = ListPage {
            lists,
            table: &self.table,
        };
        let earlier_pages = || page.0 - file.directory(direction).pages.first;
        if found.nodes().contains(&node.0)
            && found
                .piece()
                .is_none_or(|piece| piece.index <= earlier_pages())
        {
            return Ok(found);
        }
        Err(file.pages.malformed(page))
    }

    /// All the pages of a node's list. This reads the last.
    pub fn pages_of(&mut self, direction: Direction, node: NodeId) -> Result<Extent> {
        let last = self.page_of(direction, node)?;
        let earlier = self
            .page_with(direction, last, node)?
            .piece()
            .map_or(0, |piece| piece.index);
        Ok(Extent {
            first: last.0 - earlier,
            count: earlier + 1,
        })
    }

    /// Shows a node's list to `each`: once, or once a piece for a hub.
    #[inline]
    pub fn visit(
        &mut self,
        direction: Direction,
        node: NodeId,
        mut each: impl FnMut(List),
    ) -> Result<()> {
        let last = self.page_of(direction, node)?;
        let page = self.page_with(direction, last, node)?;
        let earlier = page.piece().map_or(0, |piece| piece.index);
        let list = page.list(node);
        let mut arcs = list.targets().len();
        each(list);
        for page in last.0 - earlier..last.0 {
            let list = self.page_with(direction, PageId(page), node)?.list(node);
            arcs += list.targets().len();
            each(list);
        }
        self.buffer.audit.edges_visited += arcs as u64;
        Ok(())
    }

    /// As [`visit`](Self::visit), but `each` may fail, and is not called again if it does.
    pub fn try_visit(
        &mut self,
        direction: Direction,
        node: NodeId,
        mut each: impl FnMut(List) -> Result<()>,
    ) -> Result<()> {
        let mut outcome = Ok(());
        self.visit(direction, node, |list| {
            if outcome.is_ok() {
                outcome = each(list);
            }
        })?;
        outcome
    }

    /// Shows every list to `each`, in node order, and a hub's a piece at a time.
    #[inline]
    pub fn scan(
        &mut self,
        direction: Direction,
        mut each: impl FnMut(NodeId, List) -> Result<()>,
    ) -> Result<()> {
        for page in self.pages(direction).pages() {
            let page = self.page(direction, page)?;
            page.iter().try_for_each(|(node, list)| each(node, list))?;
            self.buffer.audit.edges_visited += page.lists.targets.len() as u64;
        }
        Ok(())
    }

    /// A node's exact out-degree. It takes one page, or all of a hub's on a layered graph.
    pub fn degree(&mut self, node: NodeId) -> Result<Degree> {
        let last = self.page_of(Direction::Out, node)?;
        let is_layered = self.is_layered();
        let page = self.page_with(Direction::Out, last, node)?;
        let before = page.piece().unwrap_or_default();
        let mut degree = Degree::default();
        let mut add = |list: List| {
            degree.weight += list.total();
            let targets = list.targets();
            let neighbours = if is_layered {
                targets.chunk_by(NodeId::eq).count()
            } else {
                targets.len()
            };
            degree.neighbours += neighbours as u64;
        };
        if is_layered && before.index > 0 {
            self.visit(Direction::Out, node, add)?;
        } else {
            add(page.list(node));
            degree.weight += before.weight_before;
            degree.neighbours += before.arcs_before;
        }
        Ok(degree)
    }

    /// An upper bound on the arcs in a node's list. This reads its last page.
    pub fn most_arcs(&mut self, direction: Direction, node: NodeId) -> Result<u64> {
        let last = self.page_of(direction, node)?;
        let page = self.page_with(direction, last, node)?;
        let before = page.piece().map_or(0, |piece| piece.arcs_before);
        Ok(before + page.list(node).targets().len() as u64)
    }
}
