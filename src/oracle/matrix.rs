//! Gaussian elimination with no subtraction, after Grassmann, Taksar and Heyman.
//!
//! Each pivot is rebuilt as its row's surplus plus the rest of its row. Every entry of a solution
//! is then right to about 28 digits, however small it is and however near to singular the matrix.

use super::wide::{Wide, ZERO};

/// One node's arcs: a target and a weight above 0.
pub type ArcList = Vec<(usize, Wide)>;
pub type Arcs = Vec<ArcList>;

pub fn total(arcs: &[(usize, Wide)]) -> Wide {
    arcs.iter().map(|&(_, weight)| weight).sum()
}

/// `Σ_j w_ij·x_j` for each i.
pub fn gather(arcs: &Arcs, values: &[Wide]) -> Vec<Wide> {
    arcs.iter()
        .map(|row| row.iter().map(|&(to, weight)| weight * values[to]).sum())
        .collect()
}

pub fn transposed(arcs: &Arcs) -> Arcs {
    let mut turned = vec![Vec::new(); arcs.len()];
    for (from, row) in arcs.iter().enumerate() {
        for &(to, weight) in row {
            turned[to].push((from, weight));
        }
    }
    turned
}

/// A node's pivot, and its row and column among the nodes eliminated after it.
struct EliminatedNode {
    node: usize,
    pivot: Wide,
    row: ArcList,
    column: ArcList,
}

/// The factors of `diag(surplus + rate·d) − rate·W`, less the rows and columns of some nodes.
pub struct Factors(Vec<EliminatedNode>);

impl Factors {
    pub fn new(arcs: &Arcs, rate: Wide, mut surplus: Vec<Wide>, removed: &[bool]) -> Self {
        let nodes = arcs.len();
        let mut left: Vec<usize> = (0..nodes).filter(|&node| !removed[node]).collect();
        // Hubs go last, which keeps the factors sparse.
        left.sort_by_key(|&node| std::cmp::Reverse(arcs[node].len()));
        let mut entries = vec![ZERO; nodes * nodes];
        for &from in &left {
            for &(to, weight) in &arcs[from] {
                let entry = if removed[to] {
                    &mut surplus[from]
                } else {
                    &mut entries[from * nodes + to]
                };
                *entry += rate * weight;
            }
        }
        let mut steps = Vec::new();
        while let Some(node) = left.pop() {
            let mut row = Vec::new();
            let mut column = Vec::new();
            for &other in &left {
                if entries[node * nodes + other].high > 0.0 {
                    row.push((other, entries[node * nodes + other]));
                }
                if entries[other * nodes + node].high > 0.0 {
                    column.push((other, entries[other * nodes + node]));
                }
            }
            let own = surplus[node];
            let pivot = surplus[node] + total(&row);
            for &(from, weight) in &column {
                let share = weight / pivot;
                surplus[from] += share * own;
                for &(to, onward) in &row {
                    entries[from * nodes + to] += share * onward;
                }
            }
            steps.push(EliminatedNode {
                node,
                pivot,
                row,
                column,
            });
        }
        Self(steps)
    }

    /// `M⁻¹b`. It is 0 at the nodes removed.
    pub fn solve(&self, side: Vec<Wide>) -> Vec<Wide> {
        self.substitute(side, |step| &step.column, |step| &step.row)
    }

    /// `M⁻ᵀb`. It is 0 at the nodes removed.
    pub fn solve_transposed(&self, side: Vec<Wide>) -> Vec<Wide> {
        self.substitute(side, |step| &step.row, |step| &step.column)
    }

    /// Substitutes forward through the `lower` factor, and then back through the `upper`.
    fn substitute(
        &self,
        mut side: Vec<Wide>,
        lower: fn(&EliminatedNode) -> &ArcList,
        upper: fn(&EliminatedNode) -> &ArcList,
    ) -> Vec<Wide> {
        for step in &self.0 {
            if side[step.node].high > 0.0 {
                let value = side[step.node] / step.pivot;
                for &(other, weight) in lower(step) {
                    side[other] += weight * value;
                }
            }
        }
        let mut solution = vec![ZERO; side.len()];
        for step in self.0.iter().rev() {
            let known: Wide = upper(step)
                .iter()
                .map(|&(other, weight)| weight * solution[other])
                .sum();
            solution[step.node] = (side[step.node] + known) / step.pivot;
        }
        solution
    }
}
