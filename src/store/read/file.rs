//! An open store: what is read once and then shared by every thread's [`Reader`](crate::store::Reader).

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::list::Lists;
use super::page_decoder::Coding;
use super::page_file::PageFile;
use crate::error::{Error, Result};
use crate::store::format::directory::Directory;
use crate::store::format::metadata;
use crate::store::format::metadata::{HUBS, Header, Metadata, SLOTS};
use crate::store::hubs::{HubTable, HubTableInfo};
use crate::store::log::file::{LOG_LIMIT, Log};
use crate::store::log::pending::{Pending, Replay};
use crate::store::{Direction, Extent, Members, NodeId, PageCost, PageId};
use crate::sys::disk::{Disk, DiskFile};

/// A larger directory is left to the buffer whatever the memory, so that opening stays quick.
const LARGEST_DIRECTORY: usize = 4 << 20;

/// Where a subgraph comes from.
#[derive(Clone)]
pub struct Inducer {
    pub whole: Arc<StoreFile>,
    /// The nodes of the whole graph that induce it.
    pub members: Arc<Members>,
}

/// What it takes to open a store again. All the versions of a graph that come of one opening share it.
struct Opening {
    place: PathBuf,
    directory_bytes: usize,
    direct_io: bool,
}

/// One version of a store's graph. Later updates do not change it.
#[derive(Clone)]
pub struct StoreFile {
    pub(crate) pages: Arc<PageFile>,
    /// Of the graph with its pending changes.
    pub metadata: Metadata,
    /// As the file has it, without those.
    pub(crate) stored: Arc<Metadata>,
    /// The pages up to the end of the metadata, of every kind.
    pub page_count: u32,
    /// Format 1 has none.
    pub(crate) log: Option<Log>,
    pub(crate) pending: Arc<Pending>,
    out_directory: Directory,
    in_directory: Option<Directory>,
    pub(crate) name_directory: Directory,
    /// Of each stored hub table. Those of format 2 have none.
    pub(crate) table_directories: Vec<Option<Directory>>,
    /// Of the out-lists, and of the in-lists.
    codings: [Coding; 2],
    opening: Arc<Opening>,
    /// Set if this is the graph that some nodes of another induce.
    pub inducer: Option<Inducer>,
}

impl StoreFile {
    /// Reads the header, the metadata, the pending changes, and as much of the directories as
    /// `directory_bytes` allows.
    pub fn open(disk: &Disk, path: &Path, directory_bytes: usize, direct_io: bool) -> Result<Self> {
        Self::of(disk, open_regular(disk, path)?, directory_bytes, direct_io)
    }

    /// As [`open`](Self::open), for a file that is open already and may have no name.
    pub fn of(
        disk: &Disk,
        file: DiskFile,
        directory_bytes: usize,
        direct_io: bool,
    ) -> Result<Self> {
        let place = std::path::absolute(file.path()).unwrap_or_else(|_| file.path().to_owned());
        let pages = Arc::new(PageFile::open(file)?);
        let (metadata, page_count) = read_metadata(&pages)?;

        let nodes = metadata.shape.nodes;
        let each = LARGEST_DIRECTORY.min(directory_bytes / 3);
        let directory = |section| Directory::open(&pages, section, nodes, each);
        let out_directory = directory(&metadata.out_lists)?;
        let in_directory = metadata.shape.directed.then(|| directory(&metadata.in_lists));
        let in_directory = in_directory.transpose()?;
        let name_directory = directory(&metadata.names)?;
        let tables = &metadata.hub_tables;
        let table_directory = |table: &HubTable| {
            let open = || Directory::open(&pages, &table.records, nodes, each / (2 * tables.len()));
            (!table.has_fixed_rows()).then(open).transpose()
        };
        let table_directories = tables.iter().map(table_directory).collect::<Result<_>>()?;
        let cost = PageCost::of(&metadata);
        let pending = Arc::new(Pending::none(nodes));
        let coding = |direction, directory: &Directory| Coding {
            cost: cost.along(direction),
            pending: pending.clone(),
            new_page: directory.new_page,
            held: None,
        };
        let codings = [
            coding(Direction::Out, &out_directory),
            coding(Direction::In, in_directory.as_ref().unwrap_or(&out_directory)),
        ];
        let mut file = Self {
            stored: Arc::new(metadata.clone()),
            opening: Arc::new(Opening { place, directory_bytes, direct_io }),
            inducer: None,
            log: None,
            pages,
            metadata,
            page_count,
            pending,
            out_directory,
            in_directory,
            name_directory,
            table_directories,
            codings,
        };
        if file.version() > 1 {
            let (log, records) = Log::open(&file.pages, page_count)?;
            file = file.with_log(log, &records)?;
        }
        if direct_io {
            file.pages.bypass_cache(disk)?;
        }
        Ok(file)
    }

    /// A graph whose lists and names are in memory. It counts as one page in each direction, which
    /// it borrows from this store.
    pub(crate) fn holding(
        &self,
        mut metadata: Metadata,
        names: Pending,
        lists: Vec<Lists>,
    ) -> Self {
        let pending = Arc::new(names);
        let stored = Arc::new(metadata.emptied());
        let count = u32::from(metadata.shape.nodes > 0);
        let page = |direction| Extent { first: self.directory(direction).new_page.0, count };
        metadata.out_lists.pages = page(Direction::Out);
        if metadata.shape.directed {
            metadata.in_lists.pages = page(Direction::In);
        }
        let lists: Vec<_> = lists.into_iter().map(Arc::new).collect();
        let coding = |direction: Direction| Coding {
            pending: pending.clone(),
            held: lists.get(direction as usize).or(lists.first()).cloned(),
            ..self.coding(direction).clone()
        };
        Self {
            pages: self.pages.clone(),
            stored,
            page_count: self.page_count,
            log: None,
            out_directory: Directory::unstored(page(Direction::Out)),
            in_directory: metadata.shape.directed.then(|| Directory::unstored(page(Direction::In))),
            name_directory: Directory::unstored(Extent::default()),
            table_directories: Vec::new(),
            codings: [Direction::Out, Direction::In].map(coding),
            opening: self.opening.clone(),
            inducer: None,
            metadata,
            pending,
        }
    }

    /// The same graph, marked as a subgraph.
    pub fn induced_by(self, inducer: Inducer) -> Self {
        Self { opening: inducer.whole.opening.clone(), inducer: Some(inducer), ..self }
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
        let Opening { ref place, directory_bytes, direct_io } = *self.opening;
        if self.inducer.is_some() {
            return Ok(None);
        } else if self.pages.is_at(place) {
            let Some(log) = self.log.filter(|log| !log.is_newest(&self.pages)) else {
                return Ok(None);
            };
            if let Some((log, records)) = log.continued(&self.pages)? {
                return self.with_log(log, &records).map(Some);
            }
        }
        let file = open_regular(disk, place)?.called(self.path());
        let file = Self::of(disk, file, directory_bytes, direct_io)?;
        Ok(Some(Self { opening: self.opening.clone(), ..file }))
    }

    /// This graph after the `records` that take its log to this one.
    fn with_log(&self, log: Log, records: &[u8]) -> Result<Self> {
        let malformed = || self.damaged("its pending changes are malformed");
        Ok(Self { log: Some(log), ..self.with_records(records)?.ok_or_else(malformed)? })
    }

    /// This graph after more records, which need not be in the log. `None` if they are unsound.
    pub fn with_records(&self, records: &[u8]) -> Result<Option<Self>> {
        let mut file = self.clone();
        if records.is_empty() {
            return Ok(Some(file));
        } else if !self.logs_wear() {
            file.metadata.hub_tables = Arc::default();
        }
        let Some(replay) = Replay::new(&self.stored, &self.pending, file.metadata).read(records)
        else {
            return Ok(None);
        };
        file.metadata = replay.metadata;
        file.pending = Arc::new(replay.pending);
        file.codings.iter_mut().for_each(|coding| coding.pending = file.pending.clone());
        let directories = [&mut file.out_directory].into_iter().chain(&mut file.in_directory);
        let sections = [&mut file.metadata.out_lists, &mut file.metadata.in_lists];
        for (directory, section) in directories.zip(sections) {
            *directory = directory.resized(file.pending.nodes, &self.pages)?;
            section.pages = directory.pages;
        }
        Ok(Some(file))
    }

    /// Whether its log can keep hub tables true. In format 2 a pending change voids them.
    pub(crate) fn logs_wear(&self) -> bool {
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
        self.metadata.shape.nodes.saturating_sub(self.stored.shape.nodes)
    }

    /// Whether pending changes have left enough of the largest degrees known for tight bounds.
    pub fn knows_enough_hubs(&self) -> bool {
        self.metadata.hubs.len() >= (HUBS / 2).min(self.metadata.shape.nodes as usize)
    }

    /// Commits more records. `file` is this store, locked since before it was opened.
    /// `balance` is that of the rows which they add.
    pub fn append(&self, file: &DiskFile, records: &[u8], balance: u64) -> Result<()> {
        let log = self.log.ok_or_else(|| self.damaged("it has no log"))?;
        log.append(&self.pages, file, records, balance)
    }

    /// The balance of the rows that pending changes added, which tells whether rows mirror each other.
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
        self.pending.names_by_node().into_iter().map(|(node, _)| node)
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

    /// The same as an absolute path, which leads to the store wherever the process has gone since.
    pub fn place(&self) -> &Path {
        &self.opening.place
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
    pub(crate) fn coding(&self, direction: Direction) -> &Coding {
        &self.codings[direction as usize]
    }

    pub(crate) fn directory(&self, direction: Direction) -> &Directory {
        match (direction, &self.in_directory) {
            (Direction::In, Some(directory)) => directory,
            _ => &self.out_directory,
        }
    }
}

fn open_regular(disk: &Disk, path: &Path) -> Result<DiskFile> {
    // Opening a pipe would wait for a writer.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(Error::NotAStore { path: path.to_owned() });
    }
    disk.open(path)
}

/// Returns the metadata and the count of pages.
fn read_metadata(pages: &PageFile) -> Result<(Metadata, u32)> {
    let Header { metadata_page: first, metadata_bytes: length, .. } = pages.header;
    let count = length.div_ceil((pages.page_size - metadata::CHECKSUM_BYTES) as u32);
    let end = first
        .checked_add(count)
        .filter(|&end| end <= u32::MAX - SLOTS && length as usize <= metadata::METADATA_LIMIT);
    let end = end.ok_or_else(|| pages.malformed(PageId(0)))?;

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
    bytes.extend([0; 256]);
    let metadata = Metadata::from_bytes(&bytes)
        .filter(|found| found.shape.page_size as usize == pages.page_size && found.is_sound(first));
    Ok((metadata.ok_or_else(|| pages.damaged("its metadata is malformed"))?, end))
}
