//! Bounds on escape probabilities from an approximate inverse Ĝ of `I − c·P`: "The dense inverse"
//! in section 16 of `docs/certificate.md`.
//!
//! One pass over the arcs measures the residual of every column of Ĝ, which bounds the error of all
//! its entries. Each pair of groups then takes only the entries between its own members.

use super::escape::Roundings;
use crate::proof::core::interval::Interval;
use crate::proof::core::rounding::{NEGLIGIBLE, share};
use crate::store::NodeId;

/// A square matrix, a row after a row.
#[derive(Clone, Copy)]
pub struct SquareMatrix<'a> {
    pub entries: &'a [f64],
    pub size: usize,
}

impl<'a> SquareMatrix<'a> {
    pub fn row(self, node: NodeId) -> &'a [f64] {
        &self.entries[node.index() * self.size..][..self.size]
    }
}

/// One step of the walk: where it leads, and its entry in `c·P`.
#[derive(Clone, Copy)]
pub struct Transition {
    pub next: NodeId,
    pub chance: f64,
}

/// How far the entries of Ĝ can be from those of the true inverse, by column.
pub struct InverseError {
    survival: f64,
    /// The largest residual in each column, rounding included.
    residuals: Vec<f64>,
    /// Whether each column's zeros are true ones: no step leads from a zero to another entry.
    has_true_zeros: Vec<bool>,
    /// For the row at hand: `c·P·Ĝ`, `c·P·|Ĝ|`, and the largest entry one step away.
    sums: Vec<f64>,
    magnitudes: Vec<f64>,
    largest: Vec<f64>,
}

impl InverseError {
    /// It holds only once every row has been [measured](Self::measure_row).
    pub fn new(size: usize, survival: f64) -> Self {
        Self {
            survival,
            residuals: vec![0.0; size],
            has_true_zeros: vec![true; size],
            sums: vec![0.0; size],
            magnitudes: vec![0.0; size],
            largest: vec![0.0; size],
        }
    }

    /// Takes in one row of `I − (I − c·P)·Ĝ`, given all the steps from its node.
    pub fn measure_row(
        &mut self,
        inverse: SquareMatrix,
        node: NodeId,
        steps: &[Transition],
        roundings: Roundings,
    ) {
        let size = inverse.size;
        let sums = &mut self.sums[..size];
        let magnitudes = &mut self.magnitudes[..size];
        let largest = &mut self.largest[..size];
        sums.fill(0.0);
        sums[node.index()] = 1.0;
        magnitudes.copy_from_slice(sums);
        largest.copy_from_slice(sums);
        for step in steps {
            for (column, &entry) in inverse.row(step.next).iter().enumerate() {
                sums[column] += step.chance * entry;
                magnitudes[column] += step.chance * entry.abs();
                largest[column] = largest[column].max(entry.abs());
            }
        }

        let margin = share(roundings.row(steps.len()) + 4);
        for (column, &entry) in inverse.row(node).iter().enumerate() {
            let rounding = margin * (magnitudes[column] + entry.abs());
            let residual = (sums[column] - entry).abs() + rounding;
            // `max` would pass over a residual that is not a number.
            let residual = if residual.is_nan() {
                f64::INFINITY
            } else {
                residual
            };
            self.residuals[column] = self.residuals[column].max(residual);
            self.has_true_zeros[column] &= entry != 0.0 || largest[column] == 0.0;
            self.has_true_zeros[column] &= entry.is_finite();
        }
    }

    /// The most by which an entry of this column is wrong.
    fn of_column(&self, node: NodeId) -> f64 {
        (self.residuals[node.index()] + NEGLIGIBLE) / (1.0 - self.survival) * (1.0 + share(4))
    }

    /// Bounds on the proximity between two disjoint groups, from any `currents`: one for each
    /// start, and then one for each goal. They are narrow if those currents hold the starts'
    /// voltages at 0 and the goals' at 1.
    pub fn proximity(
        &self,
        inverse: SquareMatrix,
        starts: &[NodeId],
        goals: &[NodeId],
        currents: &[f64],
    ) -> Interval {
        let is_unreached = |goal: &NodeId| {
            let is_zero = |&start: &NodeId| inverse.row(start)[goal.index()] == 0.0;
            self.has_true_zeros[goal.index()] && starts.iter().all(is_zero)
        };
        if goals.iter().all(is_unreached) {
            return Interval::ZERO;
        }

        let members = || starts.iter().chain(goals).copied();
        let margin = share(currents.len() as u64 + 4);
        let mut worst_miss: f64 = 0.0;
        for (place, node) in members().enumerate() {
            let row = inverse.row(node);
            let wanted = f64::from(place >= starts.len());
            let mut voltage = 0.0;
            let mut magnitude = wanted;
            for (member, current) in members().zip(currents) {
                voltage += row[member.index()] * current;
                magnitude += (row[member.index()] * current).abs();
            }
            let miss = (voltage - wanted).abs() + margin * magnitude;
            if miss.is_nan() {
                return Interval::UNKNOWN;
            }
            worst_miss = worst_miss.max(miss);
        }
        let column_error =
            |(member, current): (NodeId, &f64)| self.of_column(member) * current.abs();
        let inverse_error: f64 = members().zip(currents).map(column_error).sum();
        let voltage_error = (worst_miss + inverse_error) * (1.0 + margin) + NEGLIGIBLE;

        let own_currents = &currents[..starts.len()];
        let count = starts.len() as f64;
        let estimate = -own_currents.iter().sum::<f64>() / count;
        let magnitude = own_currents
            .iter()
            .map(|current| current.abs())
            .sum::<f64>()
            / count;
        Interval::UNKNOWN.and(Interval::around(
            estimate,
            2.0 * voltage_error + margin * magnitude,
        ))
    }
}
