//! An open store: what is read once and then shared by every thread's
//! [`Reader`](crate::store::Reader).
//!
//! A [`StoreFile`] is one version of the graph, and never changes. After a small update,
//! [`newer`](StoreFile::newer) gives another, which shares the pages, the directories and most of
//! the pending changes with it.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::directory::Directory;
use super::list::PageLists;
use super::page_decoder::PageDecoder;
use super::page_file::PageFile;
use crate::error::{Error, Result};
use crate::store::format::header::SLOTS;
use crate::store::format::metadata::{HUBS, METADATA_LIMIT};
use crate::store::format::types::CHECKSUM_BYTES;
use crate::store::log::file::{LOG_LIMIT, UpdateLog};
use crate::store::log::pending::{PendingChanges, Replay};
use crate::store::{
    Direction, Extent, HubTable, HubTableInfo, Members, Metadata, NodeId, PageCost, PageId,
};
use crate::sys::disk::{Disk, DiskFile};

/// A larger directory is left to the buffer whatever the memory, so that opening stays quick.
const LARGEST_DIRECTORY: usize = 4 << 20;

/// More zeros than all the fields that an older format lacks could take.
const MISSING_FIELD_BYTES: usize = 256;

/// How pages are read from the file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IoMode {
    /// Through the system's cache.
    Cached,
    /// Past it, so that every fault goes to the disk.
    Direct,
}

impl IoMode {
    pub fn direct_if(is_direct: bool) -> Self {
        if is_direct {
            Self::Direct
        } else {
            Self::Cached
        }
    }
}

/// Where a subgraph comes from.
#[derive(Clone)]
pub struct Inducer {
    pub whole: Arc<StoreFile>,
    /// The nodes of the whole graph that induce it.
    pub members: Arc<Members>,
}

/// What it takes to open a store again. All the versions of a graph that come of one opening share
/// it.
struct Opening {
    absolute_path: PathBuf,
    directory_bytes: usize,
    io_mode: IoMode,
}

/// One version of a store's graph. Later updates do not change it.
#[derive(Clone)]
pub struct StoreFile {
    pub(in crate::store) pages: Arc<PageFile>,
    /// The metadata of the graph with its pending changes.
    pub metadata: Metadata,
    /// The metadata as the file has it, without those.
    pub(in crate::store) stored: Arc<Metadata>,
    /// The pages up to the end of the metadata, of every kind.
    pub page_count: u32,
    /// Format 1 has none.
    pub(in crate::store) log: Option<UpdateLog>,
    pub(in crate::store) pending: Arc<PendingChanges>,
    out_directory: Directory,
    in_directory: Option<Directory>,
    pub(super) name_directory: Directory,
    /// One for each stored hub table. A table of format 2 has no directory.
    pub(in crate::store) table_directories: Vec<Option<Directory>>,
    /// Of the out-lists, and of the in-lists.
    page_decoders: [PageDecoder; 2],
    opening: Arc<Opening>,
    /// Set if this is the graph that some nodes of another induce.
    pub inducer: Option<Inducer>,
}

impl StoreFile {
    /// Reads the header, the metadata, the pending changes, and as much of the directories as
    /// `directory_bytes` allows.
    pub fn open(disk: &Disk, path: &Path, directory_bytes: usize, io_mode: IoMode) -> Result<Self> {
        Self::of(disk, open_regular(disk, path)?, directory_bytes, io_mode)
    }

    /// As [`open`](Self::open), for a file that is open already and may have no name.
    pub fn of(
        disk: &Disk,
        file: DiskFile,
        directory_bytes: usize,
        io_mode: IoMode,
    ) -> Result<Self> {
        let path = file.path();
        let absolute_path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let opening = Opening {
            absolute_path,
            directory_bytes,
            io_mode,
        };
        let mut file = Self::without_log(PageFile::open(file)?, opening)?;
        if file.version() > 1 {
            let (log, records) = UpdateLog::open(&file.pages, file.page_count)?;
            file = file.with_log(log, &records)?;
        }
        if io_mode == IoMode::Direct {
            file.pages.bypass_cache(disk)?;
        }
        Ok(file)
    }

    /// The graph as the pages have it.
    fn without_log(pages: PageFile, opening: Opening) -> Result<Self> {
        let (metadata, page_count) = read_metadata(&pages)?;
        let nodes = metadata.shape.nodes;
        let bytes_each = LARGEST_DIRECTORY.min(opening.directory_bytes / 3);
        let directory = |section| Directory::open(&pages, section, nodes, bytes_each);
        let out_directory = directory(&metadata.out_lists)?;
        let in_directory = metadata
            .shape
            .directed
            .then(|| directory(&metadata.in_lists));
        let in_directory = in_directory.transpose()?;
        let name_directory = directory(&metadata.names)?;
        let table_directories = open_table_directories(&pages, &metadata, bytes_each / 2)?;

        let cost = PageCost::of(&metadata);
        let pending = Arc::new(PendingChanges::none(nodes));
        let page_decoder = |direction, directory: &Directory| PageDecoder {
            cost: cost.along(direction),
            pending: pending.clone(),
            new_page: directory.new_page,
            held: None,
        };
        let page_decoders = [
            page_decoder(Direction::Out, &out_directory),
            page_decoder(
                Direction::In,
                in_directory.as_ref().unwrap_or(&out_directory),
            ),
        ];
        Ok(Self {
            pages: Arc::new(pages),
            stored: Arc::new(metadata.clone()),
            metadata,
            page_count,
            log: None,
            pending,
            out_directory,
            in_directory,
            name_directory,
            table_directories,
            page_decoders,
            opening: Arc::new(opening),
            inducer: None,
        })
    }

    /// A graph whose lists and names are in memory. It counts as one page in each direction, whose
    /// number it borrows from this store. `lists` has the out-lists, and then any in-lists.
    pub(super) fn holding(
        &self,
        mut metadata: Metadata,
        names: PendingChanges,
        lists: Vec<PageLists>,
    ) -> Self {
        let pending = Arc::new(names);
        let stored = Arc::new(metadata.emptied());
        let count = u32::from(metadata.shape.nodes > 0);
        let page = |direction| Extent {
            first: self.directory(direction).new_page.0,
            count,
        };
        metadata.out_lists.pages = page(Direction::Out);
        if metadata.shape.directed {
            metadata.in_lists.pages = page(Direction::In);
        }
        let lists: Vec<_> = lists.into_iter().map(Arc::new).collect();
        let page_decoder = |direction: Direction| PageDecoder {
            pending: pending.clone(),
            held: lists.get(direction as usize).or(lists.first()).cloned(),
            ..self.page_decoder(direction).clone()
        };
        Self {
            pages: self.pages.clone(),
            stored,
            page_count: self.page_count,
            log: None,
            out_directory: Directory::unstored(page(Direction::Out)),
            in_directory: metadata
                .shape
                .directed
                .then(|| Directory::unstored(page(Direction::In))),
            name_directory: Directory::unstored(Extent::default()),
            table_directories: Vec::new(),
            page_decoders: [Direction::Out, Direction::In].map(page_decoder),
            opening: self.opening.clone(),
            inducer: None,
            metadata,
            pending,
        }
    }

    /// The same graph, marked as a subgraph.
    pub fn induced_by(self, inducer: Inducer) -> Self {
        Self {
            opening: inducer.whole.opening.clone(),
            inducer: Some(inducer),
            ..self
        }
    }

    /// Whether the two come of one opening of a store.
    pub fn is_related_to(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.opening, &other.opening)
    }

    /// Whether this is `earlier` after some small updates, or none.
    pub fn extends(&self, earlier: &Self) -> bool {
        Arc::ptr_eq(&self.stored, &earlier.stored)
            && self.pending_bytes() >= earlier.pending_bytes()
    }

    /// The graph that the store's path leads to now, unless that is this one. A subgraph has none.
    pub fn newer(&self, disk: &Disk) -> Result<Option<Self>> {
        if self.inducer.is_some() {
            return Ok(None);
        }
        let opening = &self.opening;
        if self.pages.is_at(&opening.absolute_path) {
            let Some(log) = self.log.filter(|log| !log.is_newest(&self.pages)) else {
                return Ok(None);
            };
            if let Some((log, records)) = log.continued(&self.pages)? {
                return self.with_log(log, &records).map(Some);
            }
        }
        let file = open_regular(disk, &opening.absolute_path)?.called(self.path());
        let file = Self::of(disk, file, opening.directory_bytes, opening.io_mode)?;
        Ok(Some(Self {
            opening: self.opening.clone(),
            ..file
        }))
    }

    /// This graph after the `records` that take its log to this one.
    fn with_log(&self, log: UpdateLog, records: &[u8]) -> Result<Self> {
        let malformed = || self.damaged("its pending changes are malformed");
        let file = self.with_records(records)?.ok_or_else(malformed)?;
        Ok(Self {
            log: Some(log),
            ..file
        })
    }

    /// This graph after more records, which need not be in the log. `None` if they are unsound.
    pub fn with_records(&self, records: &[u8]) -> Result<Option<Self>> {
        let mut file = self.clone();
        if records.is_empty() {
            return Ok(Some(file));
        }
        if !self.logs_wear() {
            file.metadata.hub_tables = Arc::default();
        }
        let replay = Replay::new(&self.stored, &self.pending, file.metadata);
        let Some(replay) = replay.read(records) else {
            return Ok(None);
        };
        file.metadata = replay.metadata;
        file.pending = Arc::new(replay.pending);
        file.page_decoders
            .iter_mut()
            .for_each(|page_decoder| page_decoder.pending = file.pending.clone());
        let directories = [&mut file.out_directory]
            .into_iter()
            .chain(&mut file.in_directory);
        let sections = [&mut file.metadata.out_lists, &mut file.metadata.in_lists];
        for (directory, section) in directories.zip(sections) {
            *directory = directory.resized(file.pending.nodes, &self.pages)?;
            section.pages = directory.pages;
        }
        Ok(Some(file))
    }

    /// Whether its log can keep hub tables true. In format 2 a pending change voids them.
    pub(in crate::store) fn logs_wear(&self) -> bool {
        self.version() >= 3
    }

    pub fn hub_tables(&self) -> Vec<HubTableInfo> {
        let shape = &self.metadata.shape;
        let describe = |table: &HubTable| table.describe(shape.directed, shape.page_size);
        self.metadata.hub_tables.iter().map(describe).collect()
    }

    /// Whether small updates can be appended to it.
    pub fn has_log(&self) -> bool {
        self.log.is_some()
    }

    /// The most bytes that an update lets the log take. A small store costs little to rewrite, so
    /// its log is no larger than its pages.
    pub fn log_limit(&self) -> usize {
        let stored = u64::from(self.page_count) * self.pages.page_size as u64;
        stored.min(LOG_LIMIT as u64) as usize
    }

    /// The nodes beyond those that have a list in the pages.
    pub fn new_nodes(&self) -> u32 {
        self.metadata
            .shape
            .nodes
            .saturating_sub(self.stored.shape.nodes)
    }

    /// Whether pending changes have left enough of the largest degrees known for tight bounds.
    pub fn knows_enough_hubs(&self) -> bool {
        self.metadata.hubs.len() >= (HUBS / 2).min(self.metadata.shape.nodes as usize)
    }

    /// Commits more records. `file` is this store, locked since before it was opened. `balance` is
    /// the [balance](Self::pending_balance) of the rows that they add.
    pub fn append(&self, file: &DiskFile, records: &[u8], balance: u64) -> Result<()> {
        let log = self.log.ok_or_else(|| self.damaged("it has no log"))?;
        log.append(&self.pages, file, records, balance)
    }

    /// The balance of the rows that pending changes added. A balance is a sum of hashes in which a
    /// row and its reverse cancel, so it shows whether every edge was listed from both ends.
    pub fn pending_balance(&self) -> u64 {
        self.log.map_or(0, |log| log.balance())
    }

    /// The bytes in the log.
    pub fn pending_bytes(&self) -> usize {
        self.log.map_or(0, |log| log.bytes())
    }

    /// About the memory that the pending changes take.
    pub fn pending_memory(&self) -> usize {
        self.pending.bytes()
    }

    /// The nodes, ascending, that small updates have put in a page without regard to their edges.
    pub fn unplaced_nodes(&self) -> impl Iterator<Item = NodeId> {
        self.pending
            .names_by_node()
            .into_iter()
            .map(|(node, _)| node)
    }

    /// The name that small updates have given to a number.
    pub fn pending_name(&self, node: NodeId) -> Option<&str> {
        self.pending.name(node)
    }

    /// The size of the file.
    pub fn bytes(&self) -> u64 {
        let pages = self.log.map_or(self.page_count, |log| log.end(&self.pages));
        u64::from(pages) * self.pages.page_size as u64
    }

    pub fn path(&self) -> &Path {
        self.pages.path()
    }

    /// The absolute path, which leads to the store even if the working directory has changed.
    pub fn place(&self) -> &Path {
        &self.opening.absolute_path
    }

    /// The error for a page whose checksum holds but whose contents cannot be right.
    pub fn malformed(&self, page: PageId) -> Error {
        self.pages.malformed(page)
    }

    pub fn damaged(&self, detail: impl Display) -> Error {
        self.pages.damaged(detail)
    }

    /// The version of the format that the file has.
    pub fn version(&self) -> u32 {
        self.pages.version
    }

    /// Whether small updates have changed the graph since its pages were written.
    pub fn has_pending_changes(&self) -> bool {
        self.pending_bytes() > 0
    }

    #[inline]
    pub(super) fn page_decoder(&self, direction: Direction) -> &PageDecoder {
        &self.page_decoders[direction as usize]
    }

    pub(super) fn directory(&self, direction: Direction) -> &Directory {
        match (direction, &self.in_directory) {
            (Direction::In, Some(directory)) => directory,
            _ => &self.out_directory,
        }
    }
}

fn open_regular(disk: &Disk, path: &Path) -> Result<DiskFile> {
    // Opening a pipe would wait for a writer.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(Error::NotAStore {
            path: path.to_owned(),
        });
    }
    disk.open(path)
}

/// The directories of the hub tables, which share `bytes`.
fn open_table_directories(
    pages: &PageFile,
    metadata: &Metadata,
    bytes: usize,
) -> Result<Vec<Option<Directory>>> {
    let tables = &metadata.hub_tables;
    let open = |table: &HubTable| {
        if table.has_fixed_rows() {
            return Ok(None);
        }
        Directory::open(
            pages,
            &table.records,
            metadata.shape.nodes,
            bytes / tables.len(),
        )
        .map(Some)
    };
    tables.iter().map(open).collect()
}

/// Returns the metadata, and the count of pages up to its end.
fn read_metadata(pages: &PageFile) -> Result<(Metadata, u32)> {
    let first = pages.header.metadata_page;
    let length = pages.header.metadata_bytes;
    let count = length.div_ceil((pages.page_size - CHECKSUM_BYTES) as u32);
    let end = match first.checked_add(count) {
        Some(end) if end <= u32::MAX - SLOTS && length as usize <= METADATA_LIMIT => end,
        _ => return Err(pages.malformed(PageId(0))),
    };

    if pages.version == 1 {
        pages.check_size(end)?;
    } else if pages.size()? < u64::from(end + SLOTS) * pages.page_size as u64 {
        // Only the log can tell whether a longer file has the right length.
        pages.check_size(end + SLOTS)?;
    }
    let mut bytes = Vec::new();
    pages.read_all(first..end, |payload, _| {
        bytes.extend(payload);
        Ok(())
    })?;
    // Fields that came after this store was written read as zeros.
    bytes.truncate(length as usize);
    bytes.extend([0; MISSING_FIELD_BYTES]);
    let is_sound = |found: &Metadata| {
        found.shape.page_size as usize == pages.page_size && found.is_sound(first)
    };
    let metadata = Metadata::from_bytes(&bytes).filter(is_sound);
    let metadata = metadata.ok_or_else(|| pages.damaged("its metadata is malformed"))?;
    Ok((metadata, end))
}
