//! Several estimates side by side: each node has one value in each *lane*, and one vector
//! instruction serves them all.

use std::hint::select_unpredictable;
use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Range, Sub};

use bytemuck::Pod;

use crate::sys::{prefetch_all, prefetch_far_at};

pub const MOST_LANES: usize = 16;

/// The type of a lane.
pub trait Float:
    Pod + PartialOrd + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const ZERO: Self;
    /// The least value of a node that a walk has reached.
    const LEAST: Self;
    const IS_DOUBLE: bool;

    /// Rounds a double to this type.
    fn of(number: f64) -> Self;
    /// The same number as a double.
    fn wide(self) -> f64;
    fn abs(self) -> Self;

    /// The larger, or `other` if this is NaN.
    #[inline(always)]
    fn at_least(self, other: Self) -> Self {
        select_unpredictable(self > other, self, other)
    }

    /// What a solver may store for a node, given the value that it would like and all that flows
    /// in. It keeps what section 9 of `docs/certificate.md` assumes: a value is 0 unless a walk has
    /// reached its node, and if it is not 0 it is at least [`LEAST`](Self::LEAST).
    #[inline(always)]
    fn admitted(self, inflow: Self) -> Self {
        select_unpredictable(inflow > Self::ZERO, self.at_least(Self::LEAST), Self::ZERO)
    }
}

macro_rules! float {
    ($kind:ty, $least:expr) => {
        impl Float for $kind {
            const ZERO: Self = 0.0;
            const LEAST: Self = $least;
            const IS_DOUBLE: bool = size_of::<Self>() == 8;

            #[inline(always)]
            fn of(number: f64) -> Self {
                number as Self
            }

            #[inline(always)]
            fn wide(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn abs(self) -> Self {
                <$kind>::abs(self)
            }
        }
    };
}
float!(f32, 1e-18);
float!(f64, 1e-250);

/// The precision of a table, and its number of lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LaneFormat {
    Single16,
    Single8,
    Single4,
    Single2,
    Double,
}

impl LaneFormat {
    pub fn lanes(self) -> usize {
        match self {
            Self::Single16 => 16,
            Self::Single8 => 8,
            Self::Single4 => 4,
            Self::Single2 => 2,
            Self::Double => 1,
        }
    }

    /// The words of eight bytes that a node takes.
    pub fn words(self) -> usize {
        self.lanes().div_ceil(2)
    }
}

/// Calls a function that is generic over a lane's type and the number of lanes.
macro_rules! in_format {
    ($format:expr, $function:ident($($argument:expr),*)) => {
        match $format {
            $crate::proof::sweep::lanes::LaneFormat::Single16 => $function::<f32, 16>($($argument),*),
            $crate::proof::sweep::lanes::LaneFormat::Single8 => $function::<f32, 8>($($argument),*),
            $crate::proof::sweep::lanes::LaneFormat::Single4 => $function::<f32, 4>($($argument),*),
            $crate::proof::sweep::lanes::LaneFormat::Single2 => $function::<f32, 2>($($argument),*),
            $crate::proof::sweep::lanes::LaneFormat::Double => $function::<f64, 1>($($argument),*),
        }
    };
}
pub(crate) use in_format;

/// A table of values that threads work on together, each through its own [`TableWindow`].
pub struct SharedTable<'a> {
    start: *mut u64,
    length: usize,
    table: PhantomData<&'a mut [u64]>,
}

// SAFETY: the words are reached only through windows, whose maker keeps threads apart.
unsafe impl Sync for SharedTable<'_> {}

impl<'a> SharedTable<'a> {
    pub fn new(table: &'a mut [u64]) -> Self {
        Self {
            start: table.as_mut_ptr(),
            length: table.len(),
            table: PhantomData,
        }
    }

    /// A view of some words.
    ///
    /// # Safety
    ///
    /// While it lives, no other thread may write a word that it is asked to read, or use one that
    /// it is asked to write.
    pub unsafe fn window(&self, words: Range<usize>) -> TableWindow<'_> {
        assert!(words.start <= words.end && words.end <= self.length);
        let start = self.start.wrapping_add(words.start);
        TableWindow {
            start,
            length: words.len(),
            table: PhantomData,
        }
    }

    /// Copies some words to others that begin at `to`, and do not overlap them.
    ///
    /// # Safety
    ///
    /// No other thread may be writing the first, or using the second.
    pub unsafe fn copy(&self, from: Range<usize>, to: usize) {
        // SAFETY: both windows are checked to lie in the table, and the caller has promised the
        // rest.
        unsafe {
            let target = self.window(to..to + from.len());
            target
                .start
                .copy_from_nonoverlapping(self.window(from).start, target.length);
        }
    }

    /// Some words, for one user alone.
    ///
    /// # Safety
    ///
    /// While the slice lives, nothing else may use those words.
    #[allow(clippy::mut_from_ref)]
    pub unsafe fn slice(&self, words: Range<usize>) -> &mut [u64] {
        // SAFETY: the window is checked to lie in the table, and the caller has promised the rest.
        unsafe { std::slice::from_raw_parts_mut(self.window(words.clone()).start, words.len()) }
    }
}

/// Words of a [`SharedTable`]. It is not a slice, since other threads may be writing those of its
/// words that it does not use.
pub struct TableWindow<'a> {
    start: *mut u64,
    length: usize,
    table: PhantomData<&'a mut [u64]>,
}

impl TableWindow<'_> {
    #[inline(always)]
    pub(crate) fn places<T: Pod, const L: usize>(&mut self) -> Places<'_, T, L> {
        let count = 8 * self.length / size_of::<[T; L]>();
        Places {
            start: self.start.cast(),
            count,
            window: PhantomData,
        }
    }
}

/// A [`TableWindow`] as `L` values for each node.
#[derive(Clone, Copy)]
pub(crate) struct Places<'a, T, const L: usize> {
    start: *mut [T; L],
    count: usize,
    window: PhantomData<&'a [T]>,
}

impl<T: Pod, const L: usize> Places<'_, T, L> {
    #[inline(always)]
    pub fn count(self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn first(self, count: usize) -> Self {
        assert!(count <= self.count);
        Self { count, ..self }
    }

    /// # Safety
    ///
    /// The place must be under the count.
    #[inline(always)]
    pub unsafe fn get_unchecked(self, place: usize) -> [T; L] {
        // SAFETY: the place is in the window, whose maker keeps other threads off it.
        unsafe { self.start.add(place).read() }
    }

    #[inline(always)]
    pub fn pointer(self, place: usize) -> *mut [T; L] {
        assert!(place < self.count);
        self.start.wrapping_add(place)
    }

    #[inline(always)]
    pub fn prefetch(self, place: usize) {
        prefetch_far_at(self.start.wrapping_add(place));
    }

    #[inline(always)]
    pub fn prefetch_all(self) {
        prefetch_all(std::ptr::slice_from_raw_parts(self.start, self.count));
    }
}
