//! Where each chunk's blocks stay between passes: in memory as far as there is room, and the others
//! in a scratch file, which is several times as quick to read as the store is to decode.
//!
//! The file only saves time. It takes at most half of the free space, and is not used on a file
//! system that is held in memory. A chunk that cannot be filed is decoded again for every pass.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, OnceLock};

use bytemuck::{cast_slice, cast_slice_mut};

use super::source::{BlockOffsets, BlockSource, Blocks, Decoded, Decoding};
use crate::error::Result;
use crate::monitor::Progress;
use crate::proof::sweep::block::RowBlock;
use crate::solve::plan::budget::Budget;
use crate::sys::disk::{Disk, DiskFile, is_in_memory};
use crate::sys::threads::lock;

#[derive(Default)]
struct CachedChunk {
    /// The chunk's words, if they are in memory.
    held: Option<Box<[u64]>>,
    /// The byte at which they start, if they are in the file. They may be in both.
    offset: Option<u64>,
    /// How many words there are.
    length: usize,
    /// `None` while they are saved rows, and not yet blocks.
    bounds: Option<BlockOffsets>,
}

struct CacheFile {
    file: DiskFile,
    /// The most bytes that it may have.
    limit: u64,
}

/// The rows of every chunk, as far as memory and the scratch file can keep them.
pub struct RowCache {
    slots: Vec<Mutex<CachedChunk>>,
    /// The chunks before this one belong in memory.
    chunks_in_memory: usize,
    /// It is made when it is first needed, and is `None` if that failed.
    file: OnceLock<Option<CacheFile>>,
    end: AtomicU64,
    /// Set once nothing more may be written to the file.
    is_closed: AtomicBool,
    disk: Disk,
    folder: PathBuf,
    progress: Progress,
}

impl RowCache {
    /// An empty cache. Unless `may_file` is set, it uses only memory.
    pub fn new(chunks: usize, may_file: bool, budget: &Budget) -> Self {
        Self {
            slots: (0..chunks).map(|_| Mutex::default()).collect(),
            chunks_in_memory: 0,
            file: OnceLock::new(),
            end: AtomicU64::new(0),
            is_closed: AtomicBool::new(!may_file),
            disk: budget.disk.clone(),
            folder: budget.tmp_dir.clone(),
            progress: budget.progress.clone(),
        }
    }

    pub fn may_file(&self) -> bool {
        !self.is_closed.load(Relaxed)
    }

    pub fn belongs_in_memory(&self, chunk: usize) -> bool {
        chunk < self.chunks_in_memory
    }

    /// Whether a chunk can be had without reading the store.
    pub fn has(&self, chunk: usize) -> bool {
        let slot = lock(&self.slots[chunk]);
        slot.held.is_some() || slot.offset.is_some()
    }

    pub fn has_blocks(&self, chunk: usize) -> bool {
        self.has(chunk) && lock(&self.slots[chunk]).bounds.is_some()
    }

    /// Keeps a chunk's blocks or saved rows in memory, in place of whatever it had of it.
    pub fn hold(&self, chunk: usize, blocks: &Blocks) {
        let Blocks { words, bounds } = blocks;
        let held = Some(words[..].into());
        *lock(&self.slots[chunk]) = CachedChunk {
            held,
            offset: None,
            length: words.len(),
            bounds: *bounds,
        };
    }

    /// Files them instead, if it can.
    pub fn file(&self, chunk: usize, blocks: &Blocks) {
        let Blocks { words, bounds } = blocks;
        let mut slot = lock(&self.slots[chunk]);
        let offset = self.write(words, &slot);
        *slot = CachedChunk {
            held: None,
            offset,
            length: words.len(),
            bounds: *bounds,
        };
    }

    /// Lays out the chunk at hand, and puts it where it belongs.
    pub fn put(&self, source: BlockSource, at: usize, chunk: &mut Decoded) {
        source.lay_out(at, chunk);
        match self.belongs_in_memory(at) {
            true => self.hold(at, &chunk.blocks),
            false => self.file(at, &chunk.blocks),
        }
    }

    /// Lays out a chunk whose rows were saved.
    pub fn finish(&self, source: BlockSource, at: usize, chunk: &mut Decoded) -> Result<()> {
        let slot = lock(&self.slots[at]);
        let words = self.read(&slot, 0..slot.length, &mut chunk.blocks.words)?;
        chunk.rows.restore(&source.schedule.chunks[at], words);
        drop(slot);
        self.put(source, at, chunk);
        Ok(())
    }

    /// From now on holds only the first `chunks_in_memory` chunks in memory.
    pub fn keep_only(&mut self, chunks_in_memory: usize) {
        self.chunks_in_memory = chunks_in_memory;
        for slot in &self.slots[chunks_in_memory..] {
            let mut slot = lock(slot);
            if let Some(words) = slot.held.take().filter(|_| slot.offset.is_none()) {
                slot.offset = self.write(&words, &slot);
            }
        }
    }

    /// Writes a chunk's words to the file, over those that it has there if they fit.
    fn write(&self, words: &[u64], slot: &CachedChunk) -> Option<u64> {
        if !self.may_file() {
            return None;
        }
        let CacheFile { file, limit } = self.file.get_or_init(|| self.create()).as_ref()?;
        let bytes = size_of_val(words) as u64;
        let reused = slot.offset.filter(|_| words.len() <= slot.length);
        let offset = reused.unwrap_or_else(|| self.end.fetch_add(bytes, Relaxed));
        if offset + bytes > *limit {
            return self.close("they would take over half of its free space");
        }
        match file.write_at(cast_slice(words), offset) {
            Ok(()) => Some(offset),
            Err(error) => self.close(&error.to_string()),
        }
    }

    /// Some words of a chunk that it has, which may have to be read into `space`.
    fn read<'a>(
        &self,
        slot: &'a CachedChunk,
        words: Range<usize>,
        space: &'a mut Vec<u64>,
    ) -> Result<&'a [u64]> {
        let (None, Some(offset), Some(Some(CacheFile { file, .. }))) =
            (&slot.held, slot.offset, self.file.get())
        else {
            return Ok(&slot.held.as_deref().unwrap_or_default()[words]);
        };
        space.resize(space.len().max(words.len()), 0);
        let space = &mut space[..words.len()];
        file.read_at(cast_slice_mut(space), offset + 8 * words.start as u64)?;
        Ok(space)
    }

    fn create(&self) -> Option<CacheFile> {
        if is_in_memory(&self.folder) {
            return self.close("it is a tmpfs, whose files take memory");
        }
        match self.disk.anonymous(&self.folder) {
            Ok(file) => {
                let limit = file.free_space().map_or(u64::MAX, |free| free / 2);
                Some(CacheFile { file, limit })
            }
            Err(error) => self.close(&error.to_string()),
        }
    }

    /// Files no more, and says why the first time.
    fn close<T>(&self, cause: &str) -> Option<T> {
        if !self.is_closed.swap(true, Relaxed) {
            self.progress.warn(&format!(
                "sweeps will be slower, since they cannot keep their rows in {:?}: {cause}; \
                 choose another folder with --tmp-dir, or raise --memory",
                self.folder
            ));
        }
        None
    }

    /// Asks the system to start reading what will soon be wanted of a chunk.
    pub fn expect(&self, source: BlockSource, chunk: usize, colours: &Range<usize>) {
        let slot = lock(&self.slots[chunk]);
        match (&slot.held, slot.offset, self.file.get()) {
            (Some(_), ..) => {}
            (None, Some(offset), Some(Some(CacheFile { file, .. }))) => {
                let words = slot.bounds.unwrap_or_default().of(colours);
                file.read_ahead(offset + 8 * words.start as u64, 8 * words.len() as u64);
            }
            _ => source
                .bulk
                .expect(source.schedule.chunks[chunk].pages.clone()),
        }
    }

    /// Shows `each` a chunk's block of each of these colours, from wherever they can be had.
    pub fn each_block(
        &self,
        source: BlockSource,
        chunk: usize,
        colours: &Range<usize>,
        decoding: &mut Decoding,
        mut each: impl FnMut(usize, RowBlock) -> Result<()>,
    ) -> Result<()> {
        let mut work = |mut words: &[u64]| {
            // SAFETY: the cache holds only what was laid out, and no one else can open its file.
            colours
                .clone()
                .try_for_each(|colour| each(colour, unsafe { RowBlock::take(&mut words) }))
        };
        if !self.has_blocks(chunk) {
            source.decode(chunk..chunk + 1, decoding, &mut |at, decoded| {
                self.put(source, at, decoded);
                Ok(())
            })?;
            let Blocks { words, bounds } = &decoding.chunk.blocks;
            return work(&words[bounds.unwrap_or_default().of(colours)]);
        }
        let mut slot = lock(&self.slots[chunk]);
        let space = &mut decoding.chunk.blocks.words;
        if slot.held.is_none() && self.belongs_in_memory(chunk) {
            slot.held = Some(self.read(&slot, 0..slot.length, space)?.into());
        }
        work(self.read(&slot, slot.bounds.unwrap_or_default().of(colours), space)?)
    }
}
