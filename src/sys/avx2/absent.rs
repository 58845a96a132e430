//! Stands in for the AVX2 loop where it is not compiled.

use super::{Classes, Packed};

/// Proof that the processor has AVX2, which cannot be had here.
#[derive(Clone, Copy)]
pub enum Avx2 {}

impl Avx2 {
    #[inline(always)]
    pub fn detect() -> Option<Self> {
        None
    }

    pub fn run<R>(self, _work: impl FnOnce() -> R) -> R {
        match self {}
    }
}

/// # Safety
///
/// The processor must have AVX2, so nothing may call this.
pub unsafe fn unpack(_: Packed, _: usize, _: &mut [u32], _: Option<Classes>) -> bool {
    unreachable!("AVX2 is never detected in this build")
}
