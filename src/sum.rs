//! Compensated summation, for long sums that must lose no accuracy.
//!
//! Each addition's rounding error is found exactly by Knuth's TwoSum, and the errors are summed
//! apart.

/// A compensated sum. Its error is two roundings, however many terms of one sign it has.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    sum: f64,
    /// The rounding errors of all additions to `sum`.
    compensation: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let rounded_term = sum - self.sum;
        self.compensation += (self.sum - (sum - rounded_term)) + (term - rounded_term);
        self.sum = sum;
    }

    #[inline]
    pub fn total(self) -> f64 {
        self.sum + self.compensation
    }

    pub fn of(terms: impl IntoIterator<Item = f64>) -> f64 {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum.total()
    }
}

impl From<f64> for Sum {
    #[inline]
    fn from(sum: f64) -> Self {
        Self {
            sum,
            compensation: 0.0,
        }
    }
}
