//! How much disk a build will need, and a warning when there seems to be less.
//!
//! There are two estimates: a rough one from the files' sizes before anything is read, and a
//! close one as soon as rows and nodes have been counted.

use std::path::PathBuf;

use super::names::NameList;
use super::summary::Bytes;
use crate::input::InputSummary;
use crate::layout::NODE_BYTES;
use crate::spill::Scratch;
use crate::sys::os;

/// What a plain edge list takes for a row, and how much a compressed one shrinks.
const TEXT_BYTES_A_ROW: u64 = 16;
const COMPRESSION: u64 = 3;

/// The most bytes of scratch and store together, for rows with this many bytes of values each.
fn estimate(rows: u64, value_bytes: u64, nodes: u64, name_bytes: u64) -> u64 {
    rows * (36 + 6 * value_bytes) + nodes * 60 + name_bytes * 4
}

pub fn check_before_reading(scratch: &Scratch, files: &[PathBuf]) {
    let text_bytes = |file: &PathBuf| {
        let packed = ["gz", "bz2", "xz", "zst", "parquet"];
        let is_packed = file.extension().is_some_and(|end| packed.iter().any(|&each| end == each));
        file.metadata().map_or(0, |found| found.len()) * if is_packed { COMPRESSION } else { 1 }
    };
    let rows = files.iter().map(text_bytes).sum::<u64>() / TEXT_BYTES_A_ROW;
    warn_if_short(scratch, estimate(rows, 0, 0, 0), "by the size of its input");
}

pub fn check_after_reading(scratch: &Scratch, input: &InputSummary, names: &NameList) {
    let is_full = input.uncertain || !input.layers.is_empty();
    let value_bytes = if is_full { 12 } else { 4 * u64::from(input.weighted) };
    let needed = estimate(input.rows, value_bytes, names.count().into(), names.bytes.len());
    // A layout in regions sorts all the arcs again.
    let has_regions = NODE_BYTES * f64::from(names.count()) > scratch.work() as f64;
    let needed = needed + if has_regions { 40 * input.rows } else { 0 };
    warn_if_short(scratch, needed.saturating_sub(scratch.disk_bytes()), "from here on");
}

fn warn_if_short(scratch: &Scratch, needed: u64, basis: &str) {
    if let Some(free) = os::free_space(scratch.folder()).filter(|&free| free < needed) {
        scratch.progress().warn(&format!(
            "the build may need {} of disk {basis}, and {} has {} free; \
             make room, or put the scratch elsewhere with --tmp-dir",
            Bytes(needed),
            scratch.folder().display(),
            Bytes(free)
        ));
    }
}
