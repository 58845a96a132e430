//! Degree classes: a few ranges that between them hold every node's degree.
//!
//! Bounds need the degree of a neighbour whose page is not loaded, so each arc that leaves its page
//! names the class of its target. [`DegreeCensus`] chooses the classes to suit the graph. It counts
//! the degrees into a few thousand logarithmic bins at most, and then merges the two neighbouring
//! bins that lose the least precision, again and again, until [`CLASSES`] are left.

use std::collections::BTreeMap;

use crate::store::codec::bits::width;
use crate::sys::math;

/// The most classes that a census makes: five bits an arc.
const CLASSES: usize = 32;
/// The most that a store may have, with those that pending changes add.
const MOST_CLASSES: usize = 128;
/// A new degree within this factor of a class widens it, and any other gets a class of its own.
const WIDENING_FACTOR: f64 = 1.25;

/// Whether a sum of stored weights could have this value.
pub fn is_degree(value: f64) -> bool {
    (0.0..1e60).contains(&value)
}

/// A degree known to lie in `low..=high`.
#[derive(Clone, Copy, Debug, Default, PartialEq, bincode::Encode, bincode::Decode)]
pub struct DegreeRange {
    pub low: f64,
    pub high: f64,
}

impl DegreeRange {
    #[inline]
    pub fn exact(degree: f64) -> Self {
        Self {
            low: degree,
            high: degree,
        }
    }

    /// The intersection of two ranges for one degree. Rounding may leave its ends just crossed.
    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self {
            low: self.low.max(other.low),
            high: self.high.min(other.high),
        }
    }
}

/// Disjoint ranges that hold every node's degree. They ascend, but for those that pending changes
/// have added.
#[derive(Clone, Debug, Default, PartialEq, bincode::Encode, bincode::Decode)]
pub struct DegreeClasses(Vec<DegreeRange>);

impl DegreeClasses {
    /// One class for dead ends and one for all these other degrees, for a store whose arcs need
    /// none.
    pub(in crate::store) fn spanning(degrees: &[f64]) -> Self {
        let positive = degrees.iter().copied().filter(|&degree| degree > 0.0);
        let low = positive.clone().reduce(f64::min);
        let others = low.map(|low| DegreeRange {
            low,
            high: positive.fold(low, f64::max),
        });
        Self(
            [DegreeRange::exact(0.0)]
                .into_iter()
                .chain(others)
                .collect(),
        )
    }

    /// The class of a degree that the census counted.
    pub fn class_of(&self, degree: f64) -> u8 {
        self.0
            .partition_point(|range| range.low <= degree)
            .saturating_sub(1) as u8
    }

    /// No node that has an arc has a smaller degree.
    pub fn least_degree(&self) -> f64 {
        let ranges = self.0.iter().filter(|range| range.high > 0.0);
        ranges.map(|range| range.low).fold(f64::INFINITY, f64::min)
    }

    /// Gives each run of this many classes their joint range, as a larger graph would have it.
    #[cfg(test)]
    pub fn coarsen(&mut self, run: usize) {
        let mut ranges: Vec<_> = self.0.iter_mut().filter(|range| range.high > 0.0).collect();
        ranges.sort_by(|a, b| a.low.total_cmp(&b.low));
        for ranges in ranges.chunks_mut(run) {
            let joint = DegreeRange {
                low: ranges[0].low,
                high: ranges[ranges.len() - 1].high,
            };
            ranges.iter_mut().for_each(|range| **range = joint);
        }
    }

    /// The class of any degree. One is widened or added if need be.
    pub(in crate::store) fn admit(&mut self, degree: f64) -> u8 {
        // The factor by which a range must widen. Between 0 and any other degree it is infinite,
        // which keeps dead ends apart: a range from 0 would bound nothing.
        let widening = |range: &DegreeRange| {
            if (range.low..=range.high).contains(&degree) {
                return 1.0;
            }
            f64::max(range.low / degree, degree / range.high).max(1.0 + f64::EPSILON)
        };
        let factors = self.0.iter().map(widening).enumerate();
        let nearest = factors.min_by(|(_, a), (_, b)| a.total_cmp(b));
        // The last place is kept for dead ends.
        let is_full = self.0.len() + usize::from(degree > 0.0) >= MOST_CLASSES;
        let class = match nearest {
            Some((class, factor)) if factor <= WIDENING_FACTOR || is_full => class,
            _ => {
                self.0.push(DegreeRange::exact(degree));
                self.0.len() - 1
            }
        };
        let range = &mut self.0[class];
        range.low = range.low.min(degree);
        range.high = range.high.max(degree);
        class as u8
    }

    /// Widens a class, or adds the next.
    pub(in crate::store) fn set(&mut self, class: u8, range: DegreeRange) -> Option<()> {
        if usize::from(class) == self.0.len() {
            self.0.push(range);
        }
        *self.0.get_mut(class as usize)? = range;
        Some(())
    }

    pub(in crate::store) fn ranges(&self) -> &[DegreeRange] {
        &self.0
    }

    /// The bits that name a class.
    pub fn bits(&self) -> u32 {
        width(self.0.len() as u32)
    }

    pub(in crate::store) fn is_sound(&self) -> bool {
        let is_range = |&DegreeRange { low, high }| 0.0 <= low && low <= high && high.is_finite();
        (1..=MOST_CLASSES).contains(&self.0.len()) && self.0.iter().all(is_range)
    }
}

/// Counts degrees into a few thousand bins at most, and merges those into classes.
#[derive(Debug, Default)]
pub struct DegreeCensus {
    bins: BTreeMap<u64, DegreeBin>,
}

#[derive(Clone, Copy, Debug)]
struct DegreeBin {
    range: DegreeRange,
    nodes: f64,
}

impl DegreeBin {
    fn merge(self, higher: Self) -> Self {
        let range = DegreeRange {
            low: self.range.low,
            high: higher.range.high,
        };
        Self {
            range,
            nodes: self.nodes + higher.nodes,
        }
    }

    /// How much is lost by knowing no more than the range. The root keeps rare, large degrees
    /// from being lumped together, since many arcs lead to each.
    fn imprecision(self) -> f64 {
        match self.range {
            DegreeRange { high: 0.0, .. } => 0.0,
            DegreeRange { low, high } => self.nodes.sqrt() * math::ln(high / low),
        }
    }
}

impl DegreeCensus {
    /// Counts one node's weighted out-degree: the sum of its stored weights over all layers.
    pub fn add(&mut self, degree: f64) {
        // The exponent and three more bits: eight bins to a doubling.
        let empty = DegreeBin {
            range: DegreeRange::exact(degree),
            nodes: 0.0,
        };
        let bin = self.bins.entry(degree.to_bits() >> 49).or_insert(empty);
        bin.range.low = bin.range.low.min(degree);
        bin.range.high = bin.range.high.max(degree);
        bin.nodes += 1.0;
    }

    pub fn finish(self) -> DegreeClasses {
        let mut bins: Vec<DegreeBin> = self.bins.into_values().collect();
        while bins.len() > CLASSES {
            let loss = |at: usize| {
                let lower = bins[at];
                let higher = bins[at + 1];
                lower.merge(higher).imprecision() - lower.imprecision() - higher.imprecision()
            };
            let pairs = 0..bins.len() - 1;
            let least = pairs
                .min_by(|&a, &b| loss(a).total_cmp(&loss(b)))
                .unwrap_or(0);
            bins[least] = bins[least].merge(bins[least + 1]);
            bins.remove(least + 1);
        }
        DegreeClasses(bins.into_iter().map(|bin| bin.range).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_counted_degree_lies_in_its_class_and_dead_ends_stay_apart() {
        let degrees: Vec<f64> = (-30..=30)
            .map(|e| 10f64.powi(e))
            .chain((0..5000).map(f64::from))
            .collect();
        let mut census = DegreeCensus::default();
        degrees.iter().for_each(|&degree| census.add(degree));
        let classes = census.finish();
        assert_eq!((classes.bits(), classes.0[0]), (5, DegreeRange::exact(0.0)));
        for degree in degrees {
            let range = classes.0[usize::from(classes.class_of(degree))];
            assert!(
                range.low <= degree && degree <= range.high,
                "{degree} in {range:?}"
            );
        }
    }
}
