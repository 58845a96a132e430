//! Seeded choices.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

pub struct Dice(Pcg64);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Pcg64::seed_from_u64(seed))
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.0.random_range(0..end)
    }

    pub fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// A decimal of three digits, within `orders` powers of ten either side of 1.
    pub fn decimal(&mut self, orders: usize) -> f64 {
        let (digits, order) = (100 + self.below(900), self.below(2 * orders) as i32);
        format!("{digits}e{}", order - orders as i32 - 2).parse().unwrap()
    }
}
