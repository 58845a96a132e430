//! There are no overlapped reads here. Every batch fails, and the caller reads in the ordinary way.

use std::fs::File;
use std::ops::Range;

pub const MOST_READS: usize = 32;

#[derive(Default)]
pub struct Ring {}

impl Ring {
    pub fn start(
        &mut self,
        _file: &File,
        _page_size: usize,
        _runs: impl Iterator<Item = Range<u32>> + Clone,
    ) {
    }

    pub fn finish(&mut self) -> Option<&mut Vec<u8>> {
        None
    }
}
