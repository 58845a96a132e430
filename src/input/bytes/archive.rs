//! The members of zip and tar archives. They are read in place: nothing is unpacked by name.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use zip::{CompressionMethod, ZipArchive};

use super::feed::Bytes;
use super::region::FileRegion;
use super::unwrap::Unwrapped;
use crate::error::{Error, Result};
use crate::input::context::Context;

const MAX_MEMBERS: usize = 10_000;
/// The most bytes that listing an archive may read. Its libraries keep what they read.
const MAX_DIRECTORY: u64 = 2 << 20;
/// tar gives each member a header of this size.
const TAR_BLOCK: u64 = 512;

/// One file of an archive.
#[derive(Clone)]
pub struct ArchiveMember {
    pub name: String,
    /// Once unpacked.
    pub size: u64,
    region: FileRegion,
    /// `None` in a tar archive.
    packing: Option<ZipPacking>,
}

/// How a member of a zip archive is stored.
#[derive(Clone, Copy)]
struct ZipPacking {
    /// `None` if it is encrypted.
    method: Option<CompressionMethod>,
    checksum: u32,
}

impl ArchiveMember {
    pub fn packed_size(&self) -> u64 {
        self.region.size
    }

    /// `archive` is the name of the file that holds it.
    pub fn open(&self, archive: &str, context: &Context) -> Result<Unwrapped> {
        let name = format!("{archive}/{}", self.name);
        let Some(ZipPacking { method, checksum }) = self.packing else {
            return Unwrapped::of_region(name, self.region.clone(), context.memory);
        };
        let unpack: fn(Bytes) -> Bytes = match method {
            Some(CompressionMethod::STORE) => |bytes| bytes,
            Some(CompressionMethod::DEFLATE) => {
                |bytes| Box::new(flate2::read::DeflateDecoder::new(bytes))
            }
            Some(CompressionMethod::BZIP2) => |bytes| Box::new(bzip2::read::BzDecoder::new(bytes)),
            _ => {
                let how = if method.is_some() {
                    "packed in an unusual way"
                } else {
                    "encrypted"
                };
                return Err(Error::input(
                    &name,
                    None,
                    format!("it is {how}; unpack the archive"),
                ));
            }
        };
        let left = self.size;
        Unwrapped::of_packed(name, self.region.clone(), context.memory, |bytes| {
            Box::new(VerifiedMember {
                bytes: flate2::CrcReader::new(unpack(bytes)),
                left,
                checksum,
            })
        })
    }
}

/// Fails unless a member has the size and the checksum that the archive lists for it.
struct VerifiedMember {
    bytes: flate2::CrcReader<Bytes>,
    left: u64,
    checksum: u32,
}

impl Read for VerifiedMember {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        let wrong = |what: &str| io::Error::other(format!("its {what} is not the one listed"));
        self.left = self
            .left
            .checked_sub(count as u64)
            .ok_or_else(|| wrong("size"))?;
        match (self.left, count) {
            (0, _) if self.bytes.crc().sum() != self.checksum => Err(wrong("checksum")),
            (1.., 0) if !buffer.is_empty() => Err(io::ErrorKind::UnexpectedEof.into()),
            _ => Ok(count),
        }
    }
}

/// Fails once more than a set number of bytes have been read.
struct LimitedReader {
    bytes: BufReader<FileRegion>,
    left: u64,
}

impl LimitedReader {
    fn new(region: &FileRegion, left: u64) -> Self {
        Self {
            bytes: BufReader::with_capacity(1024, region.clone()),
            left,
        }
    }
}

impl Read for LimitedReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        self.left = self.left.checked_sub(count as u64).ok_or_else(|| {
            io::Error::other(format!(
                "no list of members was found within {MAX_DIRECTORY} bytes"
            ))
        })?;
        Ok(count)
    }
}

impl Seek for LimitedReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

fn listing_error(file: &str, kind: &str, error: io::Error) -> Error {
    error.downcast().unwrap_or_else(|error| {
        let causes = "cut short, damaged or beyond a limit";
        Error::input(
            file,
            None,
            format!("the {kind} archive is {causes}: {error}"),
        )
    })
}

fn check_count(count: usize) -> io::Result<()> {
    match count {
        ..=MAX_MEMBERS => Ok(()),
        _ => Err(io::Error::other(format!(
            "it has more members than the limit of {MAX_MEMBERS}"
        ))),
    }
}

fn beyond_the_end() -> io::Error {
    io::Error::other("a member lies beyond its end")
}

/// The files of a zip archive, in its order.
pub fn zip_members(file: &str, region: &FileRegion) -> Result<Vec<ArchiveMember>> {
    let list = || {
        let mut archive = ZipArchive::new(LimitedReader::new(region, MAX_DIRECTORY))?;
        check_count(archive.len())?;
        let mut members = Vec::new();
        let mut packed = 0u64;
        for index in 0..archive.len() {
            let entry = archive.by_index_raw(index)?;
            if entry.is_file() {
                let part = |start| region.part(start, entry.compressed_size());
                let method = (!entry.encrypted()).then(|| entry.compression());
                packed = packed.saturating_add(entry.compressed_size());
                members.push(ArchiveMember {
                    name: entry
                        .name()?
                        .replace('\\', "/")
                        .trim_start_matches("./")
                        .to_owned(),
                    size: entry.size(),
                    region: entry
                        .data_start()
                        .and_then(part)
                        .ok_or_else(beyond_the_end)?,
                    packing: Some(ZipPacking {
                        method,
                        checksum: entry.crc32(),
                    }),
                });
            }
        }
        if packed > region.size {
            return Err(io::Error::other("its members overlap"));
        }
        Ok(members)
    };
    list().map_err(|error| listing_error(file, "zip", error))
}

/// The regular files of a tar archive, in its order.
pub fn tar_members(file: &str, region: &FileRegion) -> Result<Vec<ArchiveMember>> {
    let list = || {
        let limit = MAX_DIRECTORY + 3 * TAR_BLOCK * MAX_MEMBERS as u64;
        let mut archive = tar::Archive::new(LimitedReader::new(region, limit));
        let mut members = vec![];
        let mut end = 0;
        for (count, entry) in (1..).zip(archive.entries_with_seek()?) {
            let entry = entry?;
            check_count(count)?;
            end = entry.raw_file_position().saturating_add(entry.size());
            let kind = entry.header().entry_type();
            if kind.is_gnu_sparse() {
                return Err(io::Error::other("it holds a sparse file"));
            }
            if kind.is_file() {
                let name = entry.path_bytes();
                let size = entry.size();
                let name = String::from_utf8_lossy(&name[..name.len().min(1024)]);
                let region = region.part(entry.raw_file_position(), size);
                members.push(ArchiveMember {
                    name: name.trim_start_matches("./").to_owned(),
                    size,
                    region: region.ok_or_else(beyond_the_end)?,
                    packing: None,
                });
            }
        }
        // Without the block of zeros that ends it, whole members may have been lost.
        if end.saturating_add(TAR_BLOCK) > region.size {
            return Err(io::Error::other("it has no end mark"));
        }
        Ok(members)
    };
    list().map_err(|error| listing_error(file, "tar", error))
}
