//! The paper's plain linear system, solved densely. Nothing here is shared with the code under test.

use crate::query::dense::Dense;

pub struct Plain {
    /// `c·P`.
    steps: Vec<Vec<f64>>,
}

impl Plain {
    pub fn new(graph: &Dense, survival: f64, symmetrize: f64) -> Self {
        let nodes = 0..graph.nodes();
        let arcs = &graph.weights;
        let row = |i: usize| {
            let mixed = |j: usize| (1.0 - symmetrize) * arcs[i][j] + symmetrize * arcs[j][i];
            let degree: f64 = nodes.clone().map(mixed).sum();
            let step = |j| {
                if degree > 0.0 {
                    survival * mixed(j) / degree
                } else {
                    0.0
                }
            };
            nodes.clone().map(step).collect()
        };
        Self {
            steps: nodes.clone().map(row).collect(),
        }
    }

    /// The groups hold no repeats.
    pub fn proximity(&self, from: &[usize], to: &[usize]) -> f64 {
        let less = |group: &[usize], other: &[usize]| -> Vec<usize> {
            group
                .iter()
                .copied()
                .filter(|node| !other.contains(node))
                .collect()
        };
        let starts = less(from, to);
        let goals = less(to, from);
        let voltages = self.voltages(&starts, &goals);
        let escapes = |&start: &usize| {
            self.steps[start]
                .iter()
                .zip(&voltages)
                .map(|(p, v)| p * v)
                .sum::<f64>()
        };
        (starts.iter().map(escapes).sum::<f64>() + (from.len() - starts.len()) as f64)
            / from.len() as f64
    }

    /// Solves `v = c·P·v`, with v held at 0 on the starts and 1 on the goals.
    fn voltages(&self, starts: &[usize], goals: &[usize]) -> Vec<f64> {
        let size = self.steps.len();
        let row = |i: usize| -> Vec<f64> {
            let is_free = f64::from(!starts.contains(&i) && !goals.contains(&i));
            let left = (0..size).map(|j| f64::from(i == j) - is_free * self.steps[i][j]);
            left.chain([f64::from(goals.contains(&i))]).collect()
        };
        let mut rows: Vec<_> = (0..size).map(row).collect();
        for column in 0..size {
            let pivot: Vec<f64> = rows[column]
                .iter()
                .map(|it| it / rows[column][column])
                .collect();
            for row in rows.iter_mut().filter(|row| row[column] != 0.0) {
                let factor = row[column];
                row.iter_mut()
                    .zip(&pivot)
                    .for_each(|(entry, pivot)| *entry -= factor * pivot);
            }
            rows[column] = pivot;
        }
        rows.iter().map(|row| row[size]).collect()
    }
}
