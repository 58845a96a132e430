//! The one loop that is written for particular instructions: it unpacks the arcs of a list page,
//! eight at a time, with AVX2.
//!
//! On other processors, and with the feature `portable`, [`Avx2::detect`] finds nothing and the
//! page decoder uses its scalar loop, which gives the same lists.

#[cfg_attr(
    all(target_arch = "x86_64", not(feature = "portable")),
    path = "x86.rs"
)]
#[cfg_attr(
    any(not(target_arch = "x86_64"), feature = "portable"),
    path = "absent.rs"
)]
mod selected;

pub use selected::{Avx2, unpack};

/// The most bits that an arc may take. Four such arcs lie within 16 bytes, whichever bit they
/// start at.
pub const MAX_STRIDE: u32 = 30;

/// Arcs whose ascending targets are in Elias-Fano code.
#[cfg_attr(
    any(not(target_arch = "x86_64"), feature = "portable"),
    expect(dead_code)
)]
pub struct Packed<'a> {
    /// The page, with at least 32 bytes after the last arc.
    pub bytes: &'a [u8],
    /// The bit at which the first arc starts.
    pub position: usize,
    /// The bits from the start of one arc to the start of the next.
    pub stride: u32,
    /// How many of those are the low bits of the target. They come first.
    pub low_bits: u32,
    /// The high bits of arc `i` are `sums[i + 1] - sums[0]`. Eight more numbers must follow.
    pub sums: &'a [u32],
    pub count: u32,
    /// In an undamaged page every target is under this, before `base` is added.
    pub span: u32,
    /// What to add to each target.
    pub base: u32,
}

/// Where to put the class that follows each arc's low bits.
#[cfg_attr(
    any(not(target_arch = "x86_64"), feature = "portable"),
    expect(dead_code)
)]
pub struct Classes<'a> {
    pub column: &'a mut [u8],
    /// The width of a class.
    pub bits: u32,
    /// What is written past the last arc. It must have every bit that a class can have.
    pub filler: u8,
}
