//! Runs plain loops compiled for the widest vector instructions that the processor has.
//!
//! `pulp` finds the instructions and compiles the loop once for each set. The loops themselves are
//! ordinary Rust over small arrays, which the compiler turns into vector code. `benches/engine.rs`
//! shows it if that stops happening.

use bytemuck::Pod;
use pulp::Arch;

/// A set of vector instructions that this processor has. All give the same bits, since the compiler
/// neither fuses nor reorders operations.
#[derive(Clone, Copy, Debug)]
pub struct Vectors(Arch);

impl Vectors {
    pub fn widest() -> Self {
        Self(if cfg!(feature = "portable") {
            Arch::Scalar
        } else {
            Arch::new()
        })
    }

    /// Every set that this processor has, the narrowest first.
    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Self> {
        let sets = [
            Some(Arch::Scalar),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Arch::V3),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Arch::V4),
            #[cfg(not(target_arch = "x86_64"))]
            Some(Arch::new()),
        ];
        sets.into_iter().flatten().map(Self)
    }

    /// Runs `work`, compiled for these instructions. That holds only for what is inlined into it,
    /// so the closure and its hot callees must be `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.dispatch(work)
    }
}

/// An array with one value for each lane. Unlike `std::array::from_fn` it is always inlined, so
/// that it is compiled for its caller's [`Vectors`].
#[inline(always)]
pub fn each<T: Pod, const L: usize>(mut value: impl FnMut(usize) -> T) -> [T; L] {
    let mut lanes = [T::zeroed(); L];
    let mut lane = 0;
    while lane < L {
        lanes[lane] = value(lane);
        lane += 1;
    }
    lanes
}

/// Runs the work for a rare case of a loop over `L` lanes. With several lanes it is kept out of
/// line, where it cannot stop the compiler from using vectors for the usual case.
#[inline(always)]
pub fn rarely<const L: usize, R>(work: impl FnOnce() -> R) -> R {
    #[cold]
    #[inline(never)]
    fn apart<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    if L == 1 { work() } else { apart(work) }
}
