//! How much disk a build will need, and a warning when there seems to be less.
//!
//! There are two estimates: a rough one from the files' sizes before anything is read, and a
//! close one as soon as rows and nodes have been counted.

use std::path::PathBuf;

use super::names::NameList;
use super::summary::ByteSize;
use crate::input::InputSummary;
use crate::layout::NODE_BYTES;
use crate::spill::Scratch;
use crate::sys::os;

/// What a plain edge list takes for a row.
const TEXT_BYTES_PER_ROW: u64 = 16;
/// How much a compressed one shrinks.
const COMPRESSION: u64 = 3;

/// What the disk that a build needs depends on.
#[derive(Default)]
struct InputSize {
    rows: u64,
    /// The bytes of each row's weight, probability and layer.
    value_bytes: u64,
    nodes: u64,
    name_bytes: u64,
}

impl InputSize {
    /// The most bytes of scratch and store together.
    fn disk_bytes(&self) -> u64 {
        self.rows * (36 + 6 * self.value_bytes) + self.nodes * 60 + self.name_bytes * 4
    }
}

pub fn check_before_reading(scratch: &Scratch, files: &[PathBuf]) {
    let text_bytes = |file: &PathBuf| {
        let packed = ["gz", "bz2", "xz", "zst", "parquet"];
        let is_packed = file
            .extension()
            .is_some_and(|end| packed.iter().any(|&each| end == each));
        file.metadata().map_or(0, |found| found.len()) * if is_packed { COMPRESSION } else { 1 }
    };
    let rows = files.iter().map(text_bytes).sum::<u64>() / TEXT_BYTES_PER_ROW;
    let size = InputSize {
        rows,
        ..InputSize::default()
    };
    warn_if_short(scratch, size.disk_bytes(), "by the size of its input");
}

pub fn check_after_reading(scratch: &Scratch, input: &InputSummary, names: &NameList) {
    let is_full = input.uncertain || !input.layers.is_empty();
    let value_bytes = if is_full {
        12
    } else {
        4 * u64::from(input.weighted)
    };
    let size = InputSize {
        rows: input.rows,
        value_bytes,
        nodes: names.count().into(),
        name_bytes: names.bytes.len(),
    };
    // A layout in regions sorts all the arcs again.
    let has_regions = NODE_BYTES * f64::from(names.count()) > scratch.work() as f64;
    let needed = size.disk_bytes() + if has_regions { 40 * input.rows } else { 0 };
    warn_if_short(
        scratch,
        needed.saturating_sub(scratch.disk_bytes()),
        "from here on",
    );
}

fn warn_if_short(scratch: &Scratch, needed: u64, basis: &str) {
    if let Some(free) = os::free_space(scratch.folder()).filter(|&free| free < needed) {
        scratch.progress().warn(&format!(
            "the build may need {} of disk {basis}, and {} has {} free; \
             make room, or put the scratch elsewhere with --tmp-dir",
            ByteSize(needed),
            scratch.folder().display(),
            ByteSize(free)
        ));
    }
}
