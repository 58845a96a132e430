//! What a search knows of a node's degree, in four bytes.

use bytemuck::{Pod, Zeroable};

use crate::proof::core::problem::Problem;
use crate::proof::core::system::{Norm, System};
use crate::store::{DegreeRange, List};

/// The bits of a double that are cut off, which leaves its exponent and 13 bits of fraction.
const CUT: u32 = 39;
/// A wide range is kept in steps of this many units of the last place: 16 to a doubling.
const STEP: u64 = 1 << 9;
/// The width of a range that has no high end.
const UNBOUNDED: u32 = 127;

/// A range that holds a degree, rounded outward.
///
/// | Bits | Meaning |
/// |---|---|
/// | 31 to 8 | The low end: the exponent of a double, and 13 bits of its fraction |
/// | 7 to 1 | 127 less the width of the range, so that a narrower range has a greater number |
/// | 0 | Set once the node is [introduced](Self::introduced) |
///
/// So `max` picks the more informative of two values for one node, and zero says nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct KnownDegree(u32);

impl KnownDegree {
    /// Stands for a sink or a held seed, which have no equation. Its ends are not numbers.
    pub const FIXED: Self = Self(u32::MAX);
    /// The relative precision of the low end.
    pub const NEAR: f64 = 1.0 / 8192.0;

    #[inline(always)]
    pub fn new(range: DegreeRange) -> Self {
        let low = range.low.to_bits() >> CUT;
        let gap = range.high.to_bits().div_ceil(1 << CUT).saturating_sub(low);
        // A width of 0 or 1 is the gap itself. Each further unit stands for one `STEP`.
        let width = gap.min(1) + gap.div_ceil(STEP) * u64::from(gap > 1);
        let narrowness = UNBOUNDED - width.min(UNBOUNDED.into()) as u32;
        Self((low as u32) << 8 | narrowness << 1)
    }

    #[inline(always)]
    pub fn exact(degree: f64) -> Self {
        Self::new(DegreeRange::exact(degree))
    }

    /// What a list says of the node at the end of one arc. It is fixed if that proves it a sink.
    #[inline(always)]
    pub fn of_target(problem: Problem, list: List, arc: usize, weight: f64) -> Self {
        let mut range = list.degree_at(arc);
        if problem.system.norm == Norm::Max && !problem.unit_weights {
            // This very arc is in the target's degree, whatever a mixture of layers hides.
            range.low = range.low.max(weight);
        }
        match problem.is_sink(list.targets()[arc], range) {
            Some(true) => Self::FIXED,
            _ => Self::new(range),
        }
    }

    /// The least value of any node whose degree may be above this one.
    pub fn least_above(degree: f64) -> Self {
        Self(Self::exact(degree).0 & !0xff)
    }

    /// The same, marked to say that every node in its list has a known degree too.
    #[inline(always)]
    pub fn introduced(self) -> Self {
        Self(self.0 | 1)
    }

    #[inline(always)]
    pub fn is_introduced(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline(always)]
    pub fn is_fixed(self) -> bool {
        self == Self::FIXED
    }

    /// Whether the low end is the degree itself.
    #[inline(always)]
    pub fn is_exact(self) -> bool {
        self.width() == 0
    }

    /// Whether the ends differ by at most the share [`NEAR`](Self::NEAR).
    #[inline(always)]
    pub fn is_nearly_exact(self) -> bool {
        self.width() <= 1
    }

    #[inline(always)]
    pub fn are_nearly_exact(degrees: &[Self]) -> bool {
        let mut widths = 0;
        for degree in degrees {
            widths |= degree.width();
        }
        widths <= 1
    }

    /// Whether the degree is exactly 0.
    #[inline(always)]
    pub fn is_dead_end(self) -> bool {
        self.0 >> 1 == UNBOUNDED
    }

    #[inline(always)]
    fn width(self) -> u32 {
        UNBOUNDED - (self.0 >> 1 & UNBOUNDED)
    }

    #[inline(always)]
    pub fn low(self) -> f64 {
        f64::from_bits(u64::from(self.0 >> 8) << CUT)
    }

    /// `largest` is the largest degree of any node.
    #[inline(always)]
    pub fn high(self, largest: f64) -> f64 {
        let width = u64::from(self.width());
        let gap = if width > 1 { (width - 1) * STEP } else { width };
        let high = f64::from_bits((u64::from(self.0 >> 8) + gap) << CUT);
        let low = self.low();
        let capped = if self.width() == UNBOUNDED || high > largest {
            largest
        } else {
            high
        };
        // The low end of a fixed node comes through, since no comparison with it holds.
        if capped > low { capped } else { low }
    }

    #[inline(always)]
    pub fn range(self, system: &System) -> DegreeRange {
        DegreeRange {
            low: self.low(),
            high: self.high(system.largest_degree),
        }
    }
}

/// Gives each node the *capacity* by which its residual is divided to make its *urgency*.
///
/// Under rows that is the least that its surplus σ can be, so that Z is the largest urgency. Under
/// columns it is the u of section 11: the degree on an unweighted store, and otherwise 1.
#[derive(Clone, Copy)]
pub struct Capacities {
    offset: f64,
    slope: f64,
    largest_degree: f64,
}

impl Capacities {
    #[inline(always)]
    pub fn new(problem: Problem) -> Self {
        let System {
            offset,
            surplus_slope,
            largest_degree,
            norm,
            ..
        } = *problem.system;
        match norm {
            Norm::Max => Self {
                offset,
                slope: surplus_slope,
                largest_degree,
            },
            Norm::Sum(_) => Self {
                offset: 0.0,
                slope: f64::from(problem.unit_weights),
                largest_degree,
            },
        }
    }

    /// How much a unit of degree adds to a capacity, if it does.
    pub fn slope(self) -> f64 {
        self.slope.max(0.0)
    }

    /// A node's capacity. That of a fixed node is not a number, so such a node passes no threshold.
    #[inline(always)]
    pub fn of(self, degree: KnownDegree) -> f64 {
        match self.falls() {
            true => self.at(degree.high(self.largest_degree)),
            false => self.at(degree.low()),
        }
    }

    /// The capacities of these nodes, in loops that have no branch.
    #[inline(always)]
    pub fn fill(self, degrees: &[KnownDegree], capacities: &mut [f64]) {
        let pairs = capacities.iter_mut().zip(degrees);
        if self.falls() {
            for (capacity, degree) in pairs {
                *capacity = self.at(degree.high(self.largest_degree));
            }
        } else {
            for (capacity, degree) in pairs {
                *capacity = self.at(degree.low());
            }
        }
    }

    /// Whether a larger degree has a smaller capacity, as under `katz`.
    #[inline(always)]
    fn falls(self) -> bool {
        self.slope < 0.0
    }

    #[inline(always)]
    fn at(self, degree: f64) -> f64 {
        let capacity = self.offset + self.slope * degree;
        if capacity <= 0.0 { 1.0 } else { capacity }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_rounded_outward_and_a_small_count_is_kept_exactly() {
        let ends = [0.0, 1e-45, 0.3, 1.0, 7.0, 16_383.0, 16_385.0, 2e7, 1e50];
        for (at, &low) in ends.iter().enumerate() {
            for high in ends[at..].iter().copied().chain([1.01 * low, 200.0 * low]) {
                let known = KnownDegree::new(DegreeRange { low, high }).introduced();
                assert!(known.low() <= low && low <= known.low() * (1.0 + KnownDegree::NEAR));
                assert!(high <= known.high(1e60), "{low} to {high}");
                assert_eq!(known.is_dead_end(), high == 0.0);
                assert!(!known.is_exact() || known.low() == high);
                assert!(known >= KnownDegree::least_above(low));
            }
        }
        assert!((0..16_384).all(|count| KnownDegree::exact(count.into()).is_exact()));
        assert_eq!(KnownDegree::default().high(9.0), 9.0);
    }
}
