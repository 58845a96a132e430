//! What a file's first bytes say that it is.

/// A kind of compression.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

/// What lies under the compression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Text,
    Parquet,
    Arrow,
    Npy,
    Zip,
    Tar,
    /// Microsoft's compound file, which holds an `.xls` workbook.
    Compound,
}

impl Content {
    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Parquet => "Parquet",
            Self::Arrow => "Arrow",
            Self::Npy => "a NumPy array",
            Self::Zip => "a zip archive or a workbook",
            Self::Tar => "a tar archive",
            Self::Compound => "an Excel workbook",
        }
    }
}

/// What a file's magic number says.
#[derive(Clone, Copy)]
pub enum Magic {
    /// It is compressed.
    Packed(Codec),
    /// It is of a kind that is read.
    Read(Content),
    /// It is of a kind that is not read. The text says what it is, and what to do about it.
    Foreign(&'static str),
}

use Magic::{Foreign, Packed, Read};

pub const PICKLE: &str = "a Python pickle, which is never loaded as it can run code; load it in \
                          Python and pass the object, or save its edges as CSV";
const R_DATA: Magic = Foreign("R data; save its edges as CSV");

/// A `?` stands for any byte.
const MAGICS: &[(&[u8], Magic)] = &[
    (b"\x1f\x8b", Packed(Codec::Gzip)),
    (b"\x28\xb5\x2f\xfd", Packed(Codec::Zstd)),
    (b"BZh?1AY&SY", Packed(Codec::Bzip2)),
    (b"BZh?\x17\x72\x45\x38", Packed(Codec::Bzip2)),
    (b"\xfd7zXZ\0", Packed(Codec::Xz)),
    (b"PAR1\x15", Read(Content::Parquet)),
    (b"ARROW1\0\0", Read(Content::Arrow)),
    (b"\xff\xff\xff\xff", Read(Content::Arrow)),
    (b"\x93NUMPY", Read(Content::Npy)),
    (b"PK\x03\x04", Read(Content::Zip)),
    (b"PK\x05\x06", Read(Content::Zip)),
    (b"\xd0\xcf\x11\xe0", Read(Content::Compound)),
    (b"\x80\x02", Foreign(PICKLE)),
    (b"\x80\x03", Foreign(PICKLE)),
    (b"\x80\x04", Foreign(PICKLE)),
    (b"\x80\x05", Foreign(PICKLE)),
    (b"7z\xbc\xaf\x27\x1c", Foreign("a 7z archive; unpack it")),
    (b"Rar!\x1a\x07", Foreign("a RAR archive; unpack it")),
    (
        b"\x04\x22\x4d\x18",
        Foreign("compressed by lz4; pipe it in through `lz4 -dc`"),
    ),
    (
        b"\x1f\x9d",
        Foreign("compressed by `compress`; pipe it in through `zcat`"),
    ),
    (
        b"\xff\x06\0\0sNaPpY",
        Foreign("compressed by Snappy; unpack it"),
    ),
    (
        b"SQLite format 3\0",
        Foreign("an SQLite database; export its edges as CSV"),
    ),
    (
        b"\x89HDF\r\n",
        Foreign("HDF5; save its edges as CSV or as a NumPy array"),
    ),
    (
        b"MATLAB ?.? MAT-file",
        Foreign("a MATLAB file; save its matrix as Matrix Market"),
    ),
    (b"RDX?\nX\n", R_DATA),
    (b"X\n\0\0\0", R_DATA),
    (
        b"Obj\x01?\x14avro",
        Foreign("Avro; save it as Parquet or CSV"),
    ),
    (
        b"Obj\x01?\x16avro",
        Foreign("Avro; save it as Parquet or CSV"),
    ),
    (
        b"FEA1\0\0\0\0",
        Foreign("Feather of version 1; save it as version 2"),
    ),
    (
        b"\xe2\x9b\xbe gt",
        Foreign("graph-tool's binary format; save it as GraphML"),
    ),
    (b"%PDF-1.", Foreign("a PDF document")),
    (b"\x89PNG", Foreign("a PNG image")),
    (b"\xff\xd8\xff", Foreign("a JPEG image")),
    (b"\x7fELF", Foreign("a program")),
    (
        b"\x89RWDISK",
        Foreign("an rwdisk store; `rwdisk export` prints its edges"),
    ),
];

/// What a file that begins with `head` is. `None` if more bytes could still make it a known kind.
pub fn identify(head: &[u8]) -> Option<Magic> {
    let agrees = |magic: &[u8]| magic.iter().zip(head).all(|(&a, &b)| a == b || a == b'?');
    let mut agreeing = MAGICS.iter().filter(|(magic, _)| agrees(magic)).peekable();
    let is_prefix_of_magic = agreeing.peek().is_some();
    if let Some(&(_, magic)) = agreeing.find(|(magic, _)| magic.len() <= head.len()) {
        return Some(magic);
    }
    // zstd has sixteen kinds of skippable frame, and a file may open with any.
    if let [0x50..=0x5f, rest @ ..] = head {
        const SKIPPABLE: &[u8] = b"\x2a\x4d\x18";
        if SKIPPABLE.starts_with(rest) {
            return None;
        }
        if rest.starts_with(SKIPPABLE) {
            return Some(Packed(Codec::Zstd));
        }
    }
    if is_prefix_of_magic {
        return None;
    }
    // Text could spell these marks, so each also needs a zero byte.
    let at = |offset: usize, magic: &[u8]| head.get(offset..offset + magic.len()) == Some(magic);
    Some(if at(257, b"ustar") && head[..257].contains(&0) {
        Read(Content::Tar)
    } else if at(8, b"DUCK") && at(13, b"\0\0\0") {
        Foreign("a DuckDB database; export its edges as Parquet")
    } else if at(0, b"ORC") && head.iter().take(64).any(|&byte| byte == 0) {
        Foreign("ORC; save it as Parquet or CSV")
    } else {
        Read(Content::Text)
    })
}
