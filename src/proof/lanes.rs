//! Several estimates side by side: each node has one value in each *lane*, and one vector
//! instruction serves them all.

use std::hint::select_unpredictable;
use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Range, Sub};

use crate::sys::prefetch_at;
use bytemuck::Pod;

pub const MOST_LANES: usize = 16;

/// The type of a lane.
pub trait Float:
    Pod + PartialOrd + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const ZERO: Self;
    /// The least value of a node that a walk has reached.
    const LEAST: Self;
    const IS_DOUBLE: bool;
    fn of(number: f64) -> Self;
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

/// The lanes of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Single16,
    Single8,
    Single4,
    Double,
}

impl Format {
    pub fn lanes(self) -> usize {
        match self {
            Self::Single16 => 16,
            Self::Single8 => 8,
            Self::Single4 => 4,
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
            $crate::proof::lanes::Format::Single16 => $function::<f32, 16>($($argument),*),
            $crate::proof::lanes::Format::Single8 => $function::<f32, 8>($($argument),*),
            $crate::proof::lanes::Format::Single4 => $function::<f32, 4>($($argument),*),
            $crate::proof::lanes::Format::Double => $function::<f64, 1>($($argument),*),
        }
    };
}
pub(crate) use in_format;

/// A table of values that threads work on together, each through its own [`Window`].
pub struct SharedTable<'a> {
    start: *mut u64,
    places: usize,
    words: usize,
    table: PhantomData<&'a mut [u64]>,
}

// SAFETY: the words are reached only through windows, whose maker keeps threads apart.
unsafe impl Sync for SharedTable<'_> {}

impl<'a> SharedTable<'a> {
    /// Each place of the table has this many words.
    pub fn new(table: &'a mut [u64], words: usize) -> Self {
        Self { start: table.as_mut_ptr(), places: table.len() / words, words, table: PhantomData }
    }

    /// A view that may write the places `own`.
    ///
    /// # Safety
    ///
    /// While it lives, no other window may write a place that this one is asked to read or write.
    pub unsafe fn window(&self, own: Range<usize>) -> Window<'_> {
        assert!(own.start <= own.end && own.end <= self.places);
        Window { table: self, own, colours: 0..2 }
    }
}

pub struct Window<'a> {
    table: &'a SharedTable<'a>,
    own: Range<usize>,
    /// The colours of the rows that are worked on through it.
    pub colours: Range<usize>,
}

impl Window<'_> {
    /// Copies these places to the window's own, in order.
    pub fn copy_from(&mut self, places: &[u32]) {
        match self.table.words {
            1 => self.copy::<1>(places),
            2 => self.copy::<2>(places),
            4 => self.copy::<4>(places),
            _ => self.copy::<8>(places),
        }
    }

    fn copy<const WORDS: usize>(&mut self, places: &[u32]) {
        let (table, all) = (self.places::<u64, WORDS>(0, places.len()), self.table.places);
        for (at, (&from, to)) in places.iter().zip(self.own.clone()).enumerate() {
            prefetch_at(table.wrapping_add(places.get(at + 16).map_or(0, |&next| next as usize)));
            assert!((from as usize) < all);
            // SAFETY: both places are in the table, and the window's maker keeps others off them.
            unsafe { table.add(to).write(table.add(from as usize).read()) };
        }
    }

    /// The table's first place, checked to be followed by `reach` places of this type. The window
    /// must own `owned` places.
    #[inline(always)]
    pub(super) fn places<T: Pod, const L: usize>(&self, reach: usize, owned: usize) -> *mut [T; L] {
        assert!(size_of::<[T; L]>() == 8 * self.table.words);
        assert!(reach <= self.table.places && owned <= self.own.len());
        self.table.start.cast()
    }

    #[inline(always)]
    pub(super) fn first(&self) -> usize {
        self.own.start
    }
}
