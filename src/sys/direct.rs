//! Memory for reads that bypass the system's cache.

/// Such reads need their memory and offsets aligned to a disk block.
const DIRECT_ALIGNMENT: usize = 4096;

/// `length` bytes within `space` that a direct read may fill. Another call with the same length
/// gives the same bytes.
pub fn aligned(space: &mut Vec<u8>, length: usize) -> &mut [u8] {
    space.resize(length + DIRECT_ALIGNMENT, 0);
    let start = space.as_ptr().addr().wrapping_neg() % DIRECT_ALIGNMENT;
    &mut space[start..start + length]
}
