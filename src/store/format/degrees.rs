//! Coarse degrees. Bounds need the degree of a neighbour whose page is not loaded, so each arc
//! that leaves its page names one of a few degree ranges, chosen to suit the graph.

use std::collections::BTreeMap;

use crate::sys::math;

/// The most classes that a census makes: five bits an arc.
const CLASSES: usize = 32;
/// The most that a store may have, with those that pending changes add.
const MOST_CLASSES: usize = 128;
/// A new degree within this factor of a class widens it, and any other gets a class of its own.
const NEAR: f64 = 1.25;

/// A degree known to lie in `low..=high`.
#[derive(Clone, Copy, Debug, Default, PartialEq, bincode::Encode, bincode::Decode)]
pub struct DegreeRange {
    pub low: f64,
    pub high: f64,
}

impl DegreeRange {
    #[inline]
    pub fn exact(degree: f64) -> Self {
        Self { low: degree, high: degree }
    }

    /// What two ranges for one degree say together. Rounding may leave the ends just crossed.
    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }
}

/// Disjoint ranges that hold every node's degree. They ascend, but for those that pending changes
/// have added.
#[derive(Clone, Debug, Default, PartialEq, bincode::Encode, bincode::Decode)]
pub struct DegreeClasses(Vec<DegreeRange>);

impl DegreeClasses {
    /// One class for dead ends and one for all these other degrees, for a store whose arcs need none.
    pub(crate) fn spanning(degrees: &[f64]) -> Self {
        let positive = degrees.iter().copied().filter(|&degree| degree > 0.0);
        let low = positive.clone().reduce(f64::min);
        let others = low.map(|low| DegreeRange { low, high: positive.fold(low, f64::max) });
        Self([DegreeRange::exact(0.0)].into_iter().chain(others).collect())
    }

    /// The class of a degree that the census counted.
    pub fn class_of(&self, degree: f64) -> u8 {
        self.0.partition_point(|range| range.low <= degree).saturating_sub(1) as u8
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
            let joint = DegreeRange { low: ranges[0].low, high: ranges[ranges.len() - 1].high };
            ranges.iter_mut().for_each(|range| **range = joint);
        }
    }

    /// The class of any degree. One is widened or added if need be.
    pub(crate) fn admit(&mut self, degree: f64) -> u8 {
        // Dead ends stay apart, since a range from 0 bounds nothing. One place is kept for them.
        let distance = |range: &DegreeRange| match (range.low..=range.high).contains(&degree) {
            true => 1.0,
            false => f64::max(range.low / degree, degree / range.high).max(1.0 + f64::EPSILON),
        };
        let distances = self.0.iter().map(distance).enumerate();
        let nearest = distances.min_by(|a, b| a.1.total_cmp(&b.1));
        let is_full = self.0.len() + usize::from(degree > 0.0) >= MOST_CLASSES;
        let class = nearest.filter(|nearest| nearest.1 <= NEAR || is_full).map_or_else(
            || {
                self.0.push(DegreeRange::exact(degree));
                self.0.len() - 1
            },
            |nearest| nearest.0,
        );
        let range = &mut self.0[class];
        range.low = range.low.min(degree);
        range.high = range.high.max(degree);
        class as u8
    }

    /// Widens a class, or adds the next.
    pub(crate) fn set(&mut self, class: u8, range: DegreeRange) -> Option<()> {
        if usize::from(class) == self.0.len() {
            self.0.push(range);
        }
        *self.0.get_mut(class as usize)? = range;
        Some(())
    }

    pub(crate) fn ranges(&self) -> &[DegreeRange] {
        &self.0
    }

    /// The bits that name a class.
    pub fn bits(&self) -> u32 {
        crate::store::codec::bits::width(self.0.len() as u32)
    }

    pub(crate) fn is_sound(&self) -> bool {
        (1..=MOST_CLASSES).contains(&self.0.len())
            && self.0.iter().all(|r| 0.0 <= r.low && r.low <= r.high && r.high.is_finite())
    }
}

/// Counts degrees into a few thousand bins at most, and merges those into classes.
#[derive(Debug, Default)]
pub struct DegreeCensus {
    bins: BTreeMap<u64, Bin>,
}

#[derive(Clone, Copy, Debug)]
struct Bin {
    range: DegreeRange,
    nodes: f64,
}

impl Bin {
    fn merge(self, higher: Self) -> Self {
        let range = DegreeRange { low: self.range.low, high: higher.range.high };
        Self { range, nodes: self.nodes + higher.nodes }
    }

    /// How much is lost by knowing no more than the range. The root keeps rare, large degrees
    /// from being lumped together, since many arcs lead to each.
    fn blur(self) -> f64 {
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
        let empty = Bin { range: DegreeRange::exact(degree), nodes: 0.0 };
        let bin = self.bins.entry(degree.to_bits() >> 49).or_insert(empty);
        bin.range.low = bin.range.low.min(degree);
        bin.range.high = bin.range.high.max(degree);
        bin.nodes += 1.0;
    }

    pub fn finish(self) -> DegreeClasses {
        let mut bins: Vec<Bin> = self.bins.into_values().collect();
        while bins.len() > CLASSES {
            let loss =
                |i: usize| bins[i].merge(bins[i + 1]).blur() - bins[i].blur() - bins[i + 1].blur();
            let pairs = 0..bins.len() - 1;
            let least = pairs.min_by(|&a, &b| loss(a).total_cmp(&loss(b))).unwrap_or(0);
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
        let degrees: Vec<f64> =
            (-30..=30).map(|e| 10f64.powi(e)).chain((0..5000).map(f64::from)).collect();
        let mut census = DegreeCensus::default();
        degrees.iter().for_each(|&degree| census.add(degree));
        let classes = census.finish();
        assert_eq!((classes.bits(), classes.0[0]), (5, DegreeRange::exact(0.0)));
        for degree in degrees {
            let range = classes.0[usize::from(classes.class_of(degree))];
            assert!(range.low <= degree && degree <= range.high, "{degree} in {range:?}");
        }
    }
}
