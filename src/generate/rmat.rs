//! R-MAT (Chakrabarti, Zhan and Faloutsos, "R-MAT: A Recursive Model for Graph Mining").
//!
//! An edge falls into a quadrant of the matrix with the chances below, then into a quadrant of
//! that, and so on. A 64 KiB table turns 16 random bits into three such levels at once. A loop, or
//! an end past the last node, is drawn again.

use super::shuffle::{Shuffle, hash};

const QUADRANTS: [f64; 4] = [0.57, 0.19, 0.19, 0.05];

pub(super) struct Rmat {
    nodes: u64,
    seed: u64,
    /// For each value of 16 random bits, three bits of the source above three bits of the target.
    cells: Vec<u8>,
    names: Shuffle,
}

impl Rmat {
    pub fn new(nodes: u64, seed: u64) -> Self {
        let mut cells = Vec::new();
        let mut total = 0.0;
        for cell in 0..64u8 {
            let quadrant =
                |level: u8| usize::from((cell >> (3 + level) & 1) * 2 + (cell >> level & 1));
            total += (0..3)
                .map(|level| QUADRANTS[quadrant(level)])
                .product::<f64>();
            cells.resize((total * 65536.0).round() as usize, cell);
        }
        Self {
            nodes,
            seed: hash(seed, 0),
            cells,
            names: Shuffle::new(nodes, hash(seed, 1)),
        }
    }

    #[inline]
    pub fn edge(&self, index: u64) -> (u64, u64) {
        let levels = (self.nodes - 1).ilog2() + 1;
        let stream = hash(self.seed, index);
        let mut draws = 0;
        loop {
            let mut source = 0;
            let mut target = 0;
            // One hash gives four lookups, and so twelve levels.
            for _ in 0..levels.div_ceil(12) {
                draws += 1;
                let bits = hash(stream, draws);
                for shift in [0, 16, 32, 48] {
                    let cell = u64::from(self.cells[usize::from((bits >> shift) as u16)]);
                    source = source << 3 | cell >> 3;
                    target = target << 3 | cell & 7;
                }
            }
            let mask = (1 << levels) - 1;
            source &= mask;
            target &= mask;
            if source != target && source.max(target) < self.nodes {
                return (self.names.at(source), self.names.at(target));
            }
        }
    }
}
