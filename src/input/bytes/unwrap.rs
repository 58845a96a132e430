//! Opens a file or a pipe and takes off its compression, which is known by its first bytes.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use flate2::bufread::GzDecoder;

use super::feed::{self, Bytes};
use super::folder::is_stdin;
use super::magic::{Codec, Content, Magic, identify};
use super::region::FileRegion;
use crate::error::{Error, Result};
use crate::input::context::Context;
use crate::monitor::Progress;
use crate::sys::disk::Disk;

/// The history that a decompressor may always keep: that of `xz -6` and `zstd -19`.
pub const USUAL_WINDOW: usize = 8 << 20;
const BLOCK: usize = 64 << 10;
/// More layers of compression than anyone makes by mistake.
const MAX_WRAPPINGS: usize = 2;

/// How many times its packed size an archive's content may be, past [`SMALL_CONTENT`]. Real edge
/// lists reach about 20.
const MAX_EXPANSION: u64 = 200;
const SMALL_CONTENT: u64 = 64 << 20;

/// Where a file's bytes can be read in any order, if they are not compressed.
enum RandomAccess {
    Path(PathBuf),
    Region(FileRegion),
    Stream,
}

/// The bytes of one file, uncompressed.
pub struct Unwrapped {
    /// The file as errors name it.
    pub name: String,
    pub wrapping: Option<String>,
    pub content: Content,
    /// Its first few bytes, which are still to be read.
    pub head: Vec<u8>,
    origin: RandomAccess,
    bytes: Bytes,
    /// Bytes taken from the file itself and not yet reported as progress.
    taken: Arc<AtomicU64>,
    /// How much more may come out before the decompressor's history outgrows the memory.
    allowance: u64,
}

impl Unwrapped {
    /// `memory` bounds the decompressor's history.
    pub fn open(path: &Path, disk: &Disk, progress: &Progress, memory: usize) -> Result<Self> {
        let (name, bytes) = feed::open(path, disk, progress)?;
        let is_file = !is_stdin(path) && path.is_file();
        let origin = if is_file {
            RandomAccess::Path(path.to_owned())
        } else {
            RandomAccess::Stream
        };
        Ok(Self {
            origin,
            ..Self::new(name, bytes, memory)?
        })
    }

    pub fn new(name: String, file: impl Read + Send + 'static, memory: usize) -> Result<Self> {
        Self::of_packed(name, file, memory, |bytes| bytes)
    }

    pub fn of_region(name: String, region: FileRegion, memory: usize) -> Result<Self> {
        Ok(Self {
            origin: RandomAccess::Region(region.clone()),
            ..Self::new(name, region, memory)?
        })
    }

    /// `unpack` takes off a wrapping that the bytes themselves do not announce.
    pub fn of_packed(
        name: String,
        file: impl Read + Send + 'static,
        memory: usize,
        unpack: impl FnOnce(Bytes) -> Bytes,
    ) -> Result<Self> {
        let taken = Arc::new(AtomicU64::new(0));
        let bytes = unpack(Box::new(CountingReader {
            file,
            taken: taken.clone(),
        }));
        let mut this = Self {
            name,
            wrapping: None,
            content: Content::Text,
            head: Vec::new(),
            origin: RandomAccess::Stream,
            bytes,
            taken,
            allowance: u64::MAX,
        };
        for _ in 0..=MAX_WRAPPINGS {
            let (head, magic) = this.head()?;
            let rest = std::mem::replace(&mut this.bytes, Box::new(io::empty()));
            this.bytes = Box::new(Cursor::new(head.clone()).chain(rest));
            match magic {
                Magic::Foreign(what) => return Err(this.error(format!("the file is {what}"))),
                Magic::Read(content) => {
                    return Ok(Self {
                        content,
                        head,
                        ..this
                    });
                }
                Magic::Packed(codec) => this.decompress(codec, &head, memory.max(USUAL_WINDOW))?,
            }
        }
        Err(this.error("the file is compressed many times over; unpack it"))
    }

    /// Reads no more than it must, so that a line typed into a pipe is answered at once.
    fn head(&mut self) -> Result<(Vec<u8>, Magic)> {
        let mut head = vec![0; 4096];
        let mut filled = 0;
        let magic = loop {
            let count = self.read(&mut head[filled..])?;
            filled += count;
            match identify(&head[..filled]) {
                Some(magic) => break magic,
                None if count == 0 => break Magic::Read(Content::Text),
                None => {}
            }
        };
        head.truncate(filled);
        Ok((head, magic))
    }

    /// The bytes, for reading in any order. A pipe or a compressed file is copied to scratch.
    pub fn seekable(mut self, context: &Context) -> Result<FileRegion> {
        match (&self.origin, &self.wrapping) {
            (RandomAccess::Path(path), None) => return FileRegion::of(context.disk.open(path)?),
            (RandomAccess::Region(region), None) => return Ok(region.clone()),
            _ => {}
        }
        let copy = context.disk.anonymous(&context.tmp_dir)?;
        let mut block = vec![0; BLOCK];
        let mut packed = 0;
        let mut size = 0;
        while let count @ 1.. = self.read(&mut block)? {
            copy.write_at(&block[..count], size)?;
            packed += self.take_progress();
            size += count as u64;
            // A member that only its archive packs has been checked there.
            if self.wrapping.is_some() {
                check_expansion(&self.name, packed, size)?;
            }
            context.progress.check()?;
        }
        FileRegion::of(copy)
    }

    /// A decompressor's history is resident only as far as it is written, so a file that asks for
    /// more than `window` is still read, until that much has come out of it.
    fn decompress(&mut self, codec: Codec, head: &[u8], window: usize) -> Result<()> {
        let inner = std::mem::replace(&mut self.bytes, Box::new(io::empty()));
        let probe = decoder(codec, Box::new(Cursor::new(head.to_vec())), window)
            .and_then(|(_, mut bytes)| bytes.read(&mut [0]));
        let is_wide = probe.is_err_and(|error| wants_memory(&error));
        if is_wide {
            self.allowance = window as u64;
        }
        let opened = decoder(codec, inner, if is_wide { 1 << 31 } else { window });
        let (wrapping, bytes) = opened.map_err(|error| self.explain(error))?;
        let outer = self
            .wrapping
            .take()
            .map(|outer| format!(" in {outer}"))
            .unwrap_or_default();
        self.wrapping = Some(format!("{wrapping}{outer}"));
        self.bytes = bytes;
        Ok(())
    }

    /// Reads once. 0 is the end.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        loop {
            match self.bytes.read(buffer) {
                Ok(count) if count as u64 > self.allowance => return Err(self.too_wide()),
                Ok(count) => {
                    self.allowance -= count as u64;
                    return Ok(count);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(self.explain(error)),
            }
        }
    }

    /// Bytes taken from the file itself since the last call.
    pub fn take_progress(&self) -> u64 {
        self.taken.swap(0, Relaxed)
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(&self.name, None, message)
    }

    fn too_wide(&self) -> Error {
        self.error(
            "unpacking it takes more memory than there is to spare; raise --memory, or unpack it \
             and pipe it in",
        )
    }

    fn explain(&self, error: io::Error) -> Error {
        let wrapping = self.wrapping.as_deref().unwrap_or("compressed");
        match error.downcast::<FileError>() {
            Ok(FileError(source)) => feed::explain(&self.name, source),
            Err(error) if wants_memory(&error) => self.too_wide(),
            Err(error) if error.kind() == io::ErrorKind::Unsupported => {
                self.error(error.to_string())
            }
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => self.error(format!(
                "the {wrapping} data is cut short (truncated); fetch it again"
            )),
            Err(error) => self.error(format!("the {wrapping} data is damaged: {error}")),
        }
    }
}

#[cfg_attr(not(any(feature = "xz", feature = "zstd")), expect(unused_variables))]
fn decoder(codec: Codec, bytes: Bytes, window: usize) -> io::Result<(&'static str, Bytes)> {
    let bytes = BufReader::with_capacity(BLOCK, bytes);
    Ok(match codec {
        #[cfg(feature = "zstd")]
        Codec::Zstd => {
            let mut decoder = zstd::Decoder::with_buffer(bytes)?;
            decoder.window_log_max(window.ilog2().min(31))?;
            ("zstd", Box::new(decoder))
        }
        #[cfg(not(feature = "zstd"))]
        Codec::Zstd => return Err(needs_feature("zstd")),
        #[cfg(not(feature = "xz"))]
        Codec::Xz => return Err(needs_feature("xz")),
        #[cfg(feature = "xz")]
        Codec::Xz => {
            use liblzma::stream::{CONCATENATED, Stream};
            let stream = Stream::new_stream_decoder((window + 2 * BLOCK) as u64, CONCATENATED)?;
            (
                "xz",
                Box::new(liblzma::bufread::XzDecoder::new_stream(bytes, stream)),
            )
        }
        Codec::Bzip2 => (
            "bzip2",
            Box::new(bzip2::bufread::MultiBzDecoder::new(bytes)),
        ),
        Codec::Gzip => ("gzip", Box::new(Gzip(Some(GzDecoder::new(bytes))))),
    })
}

#[cfg(not(all(feature = "xz", feature = "zstd")))]
fn needs_feature(name: &str) -> io::Error {
    let message = format!("reading {name} needs a build with the feature `{name}`");
    io::Error::new(io::ErrorKind::Unsupported, message)
}

/// The members of a gzip file, which a tape or a block device may have padded with zeros.
struct Gzip(Option<GzDecoder<BufReader<Bytes>>>);

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest
                .fill_buf()?
                .iter()
                .take_while(|&&byte| byte == 0)
                .count()
            {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            let finished = self.0.take();
            if has_more {
                self.0 = finished.map(|member| GzDecoder::new(member.into_inner()));
            }
        }
        Ok(0)
    }
}

/// Refuses content that is out of all proportion to the bytes that it was packed in.
pub fn check_expansion(file: &str, packed: u64, size: u64) -> Result<()> {
    if size <= SMALL_CONTENT.max(packed.saturating_mul(MAX_EXPANSION)) {
        return Ok(());
    }
    let message = format!(
        "it unpacks to more than the limit of {MAX_EXPANSION} times its size; if that is right, \
         unpack it first"
    );
    Err(Error::input(file, None, message))
}

/// Both libraries report a window over the limit only in words.
fn wants_memory(error: &io::Error) -> bool {
    error.to_string().contains("memory")
}

/// An error of the file itself, marked so that it is not taken for a decompressor's.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
struct FileError(io::Error);

/// Counts the bytes that are read from the file itself, and marks its errors.
struct CountingReader<R> {
    file: R,
    taken: Arc<AtomicU64>,
}

impl<R: Read> Read for CountingReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let marked = |error: io::Error| io::Error::new(error.kind(), FileError(error));
        let count = self.file.read(buffer).map_err(marked)?;
        self.taken.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}
