//! The count of what a query has read and done.

use serde::Serialize;

/// What one query cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[cfg_attr(feature = "serve", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Audit {
    /// Graph pages read from the file.
    pub page_faults: u64,
    /// Graph pages asked for and found in the buffer.
    pub page_hits: u64,
    /// Different graph pages asked for.
    pub distinct_pages: u64,
    /// Other pages read from the file: names, look-up tables and the hub table.
    pub index_faults: u64,
    /// The page size times both kinds of fault.
    pub bytes_read: u64,
    /// Nodes that the search kept a value for.
    pub nodes_visited: u64,
    /// Arcs followed, counted each time.
    pub edges_visited: u64,
    /// Time from the seeds' names to the named results.
    pub seconds: f64,
}

impl std::ops::AddAssign for Audit {
    /// Adds the cost of separate work. A page that both used counts twice in `distinct_pages`.
    fn add_assign(&mut self, other: Self) {
        self.page_faults += other.page_faults;
        self.page_hits += other.page_hits;
        self.distinct_pages += other.distinct_pages;
        self.index_faults += other.index_faults;
        self.bytes_read += other.bytes_read;
        self.nodes_visited += other.nodes_visited;
        self.edges_visited += other.edges_visited;
        self.seconds += other.seconds;
    }
}

impl Audit {
    /// Adds the cost of another stage of the same query, which has met the same pages and nodes.
    pub(crate) fn absorb(&mut self, stage: Self) {
        let distinct_pages = self.distinct_pages.max(stage.distinct_pages);
        let nodes_visited = self.nodes_visited.max(stage.nodes_visited);
        *self += stage;
        self.distinct_pages = distinct_pages;
        self.nodes_visited = nodes_visited;
    }

    /// One query's share of work that `parts` did together. The shares of the reads and of the time
    /// add up to the whole. Each query has used every page and followed every arc.
    pub(crate) fn part(self, part: usize, parts: usize) -> Self {
        let share = |whole: u64| (whole + part as u64) / parts as u64;
        let page_faults = share(self.page_faults);
        let index_faults = share(self.index_faults);
        let page_size = self.bytes_read / (self.page_faults + self.index_faults).max(1);
        Self {
            page_faults,
            index_faults,
            page_hits: share(self.page_hits),
            bytes_read: page_size * (page_faults + index_faults),
            seconds: self.seconds / parts as f64,
            ..self
        }
    }
}
