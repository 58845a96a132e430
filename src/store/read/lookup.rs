//! Names to nodes and back, through the buffer.
//!
//! A store has its names twice: in node order under a directory, and sorted in a static B-tree, the
//! *index*. The names that pending changes have given are in memory, and override both.

use super::reader::Reader;
use crate::error::{Error, Result};
use crate::store::codec::names::{NameMatch, NamePage};
use crate::store::{Extent, NodeId, PageId, shortlex};

/// Suggestions read this many index pages at each of a few places, or all of a small index.
const SUGGESTION_PAGES: u32 = 32;
const SUGGESTIONS: usize = 3;

/// Which of the two copies of the names some pages belong to.
#[derive(Clone, Copy)]
enum NameSection {
    /// A name's position is its node.
    ByNode,
    /// A name's value is its node.
    Index,
}

impl Reader {
    /// The node of this name, or an error that suggests near names.
    pub fn node(&mut self, name: &str) -> Result<NodeId> {
        match self.find(name)? {
            Some(node) => Ok(node),
            None => Err(Error::UnknownNode {
                name: name.into(),
                suggestions: self.near(name)?,
            }),
        }
    }

    /// The node of this name, if there is one.
    pub fn find(&mut self, name: &str) -> Result<Option<NodeId>> {
        match self.file.pending.find(name) {
            None => self.find_stored(name),
            found => Ok(found),
        }
    }

    /// The node that the index gives, unless pending changes have dropped or renumbered it.
    pub(in crate::store) fn find_stored(&mut self, name: &str) -> Result<Option<NodeId>> {
        if self.file.stored.shape.nodes == 0 {
            return Ok(None);
        }
        let leaf = self.leaf_for(name.as_bytes())?;
        let found = self.search(leaf, name.as_bytes(), self.file.stored.shape.nodes)?;
        let node = NodeId(found.value);
        Ok((found.is_exact && self.file.pending.keeps_name(node)).then_some(node))
    }

    pub fn name(&mut self, node: NodeId) -> Result<String> {
        if let Some(name) = self.file.pending.name(node) {
            return Ok(name.to_owned());
        }
        let file = &self.file.pages;
        let page = self
            .file
            .name_directory
            .locate(node, file, &mut self.buffer)?;
        NamePage::new(self.buffer.bytes(file, page)?)
            .and_then(|names| names.at(node.0.checked_sub(names.first)? as usize))
            .and_then(|cursor| String::from_utf8(cursor.name).ok())
            .ok_or_else(|| file.malformed(page))
    }

    /// Shows `each` every node and its name, in node order.
    pub fn scan_names(&mut self, mut each: impl FnMut(NodeId, &str) -> Result<()>) -> Result<()> {
        let pending = self.file.pending.clone();
        let mut newer = pending.names_by_node().into_iter().peekable();
        self.scan_name_pages(
            self.metadata().names.pages,
            NameSection::ByNode,
            |node, name| {
                while let Some((node, name)) = newer.next_if(|&(other, _)| other < node) {
                    each(node, name)?;
                }
                each(node, name)
            },
        )?;
        newer.try_for_each(|(node, name)| each(node, name))
    }

    /// Shows `each` every node and its name, in [`shortlex`] order of names.
    pub fn scan_index(&mut self, mut each: impl FnMut(NodeId, &str) -> Result<()>) -> Result<()> {
        let pending = self.file.pending.clone();
        let mut newer = pending.sorted_names().into_iter().peekable();
        self.scan_name_pages(
            self.metadata().index.pages,
            NameSection::Index,
            |node, name| {
                let is_before =
                    |(_, other): &(_, &str)| shortlex(other.as_bytes(), name.as_bytes()).is_lt();
                while let Some((node, name)) = newer.next_if(is_before) {
                    each(node, name)?;
                }
                each(node, name)
            },
        )?;
        newer.try_for_each(|(node, name)| each(node, name))
    }

    /// Shows `each` the nodes whose names start with `prefix`: the first `most` in the index, or a
    /// few more, and then all that pending changes have named.
    ///
    /// The index is sorted by length first, so the names of each length are a run of their own.
    pub fn scan_prefix(
        &mut self,
        prefix: &str,
        most: usize,
        mut each: impl FnMut(NodeId, &str) -> Result<()>,
    ) -> Result<()> {
        let end = self.metadata().index.pages.range().end;
        let prefix = prefix.as_bytes();
        let mut page = self.leaf_for(prefix)?.0;
        let mut found = 0;
        while page < end && found < most {
            // The length of the next run, if the page ends outside one.
            let mut next_run = None;
            let leaf = Extent {
                first: page,
                count: 1,
            };
            self.scan_name_pages(leaf, NameSection::Index, |node, name| {
                let bytes = name.as_bytes();
                if bytes.starts_with(prefix) {
                    next_run = None;
                    found += 1;
                    return each(node, name);
                }
                // After the run of its own length, only a longer name can match.
                let length = bytes.len() + usize::from(bytes > prefix);
                next_run = Some(prefix.len().max(length));
                Ok(())
            })?;
            page += 1;
            if let Some(length) = next_run {
                let mut least = prefix.to_vec();
                least.resize(length, 0);
                page = page.max(self.leaf_for(&least)?.0);
            }
        }
        let newer = self.file.pending.names();
        let mut newer = newer.filter(|(_, name)| name.as_bytes().starts_with(prefix));
        newer.try_for_each(|(node, name)| each(node, name))
    }

    /// Shows `each` the names in some pages, but for those that pending changes have dropped or
    /// replaced.
    fn scan_name_pages(
        &mut self,
        pages: Extent,
        section: NameSection,
        mut each: impl FnMut(NodeId, &str) -> Result<()>,
    ) -> Result<()> {
        let file = &self.file.pages;
        let nodes = self.file.stored.shape.nodes;
        for page in pages.pages() {
            let malformed = || file.malformed(page);
            let names = NamePage::new(self.buffer.bytes(file, page)?);
            let names = names.ok_or_else(malformed)?;
            let mut cursor = names.start().ok_or_else(malformed)?;
            for position in (names.first..).take(names.count) {
                cursor.advance().ok_or_else(malformed)?;
                let node = match section {
                    NameSection::ByNode => position,
                    NameSection::Index => cursor.value,
                };
                let name = str::from_utf8(&cursor.name).ok().filter(|_| node < nodes);
                let name = name.ok_or_else(malformed)?;
                if self.file.pending.keeps_name(NodeId(node)) {
                    each(NodeId(node), name)?;
                }
            }
        }
        Ok(())
    }

    /// Descends the index to the leaf where `name` would stand.
    fn leaf_for(&mut self, name: &[u8]) -> Result<PageId> {
        let level = |reader: &Self, height: usize| {
            let index = &reader.metadata().index;
            height
                .checked_sub(1)
                .map_or(index.pages, |above| index.levels[above])
                .range()
        };
        let height = self.metadata().index.levels.len();
        let mut page = PageId(level(self, height).start);
        for below in (0..height).rev() {
            let children = level(self, below);
            let child = self.search(page, name, children.end)?.value;
            if child < children.start {
                return Err(self.file.pages.malformed(page));
            }
            page = PageId(child);
        }
        Ok(page)
    }

    /// Searches one index page, whose values must be under `limit`.
    fn search(&mut self, page: PageId, name: &[u8], limit: u32) -> Result<NameMatch> {
        let file = &self.file.pages;
        NamePage::new(self.buffer.bytes(file, page)?)
            .and_then(|names| names.search(name))
            .filter(|found| found.value < limit)
            .ok_or_else(|| file.malformed(page))
    }

    /// The leaves in which to look for names like this one. In a large index, they are those around
    /// where it would stand if it were a little longer or shorter, or in another case.
    fn leaves_near(&mut self, name: &str) -> Result<Vec<Extent>> {
        let leaves = self.metadata().index.pages;
        if leaves.count <= 8 * SUGGESTION_PAGES {
            return Ok(vec![leaves]);
        }
        let lower = name.to_lowercase();
        let upper = name.to_uppercase();
        let capital = upper.chars().take(1).chain(lower.chars().skip(1)).collect();
        let mut probes = [lower, upper, capital].map(String::into_bytes).to_vec();
        for length in name.len().saturating_sub(2)..=name.len() + 2 {
            probes.push(name.bytes().chain([0; 2]).take(length).collect());
        }
        let mut windows = Vec::new();
        for probe in probes {
            let first = self
                .leaf_for(&probe)?
                .0
                .saturating_sub(SUGGESTION_PAGES / 2);
            let first = first.clamp(leaves.first, leaves.range().end - SUGGESTION_PAGES);
            windows.push(Extent {
                first,
                count: SUGGESTION_PAGES,
            });
        }
        Ok(windows)
    }

    /// A few names within a small edit distance of `name`, whatever their case, nearest first.
    fn near(&mut self, name: &str) -> Result<Vec<String>> {
        let wanted = name.to_lowercase();
        let allowed = wanted.chars().count().div_ceil(4).clamp(1, 3);
        let mut best: Vec<(usize, String)> = Vec::new();
        let mut consider = |_, other: &str| {
            if other.len().abs_diff(name.len()) > 2 * allowed {
                return Ok(());
            }
            let distance = strsim::osa_distance(&wanted, &other.to_lowercase());
            if distance <= allowed && best.iter().all(|(_, kept)| kept != other) {
                best.push((distance, other.to_owned()));
                best.sort();
                best.truncate(SUGGESTIONS);
            }
            Ok(())
        };
        for window in self.leaves_near(name)? {
            self.scan_name_pages(window, NameSection::Index, &mut consider)?;
        }
        self.file
            .pending
            .names()
            .try_for_each(|(node, other)| consider(node, other))?;
        Ok(best.into_iter().map(|(_, name)| name).collect())
    }
}
