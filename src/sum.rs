//! Long sums that lose no accuracy.

/// A compensated sum. Its error is two roundings, however many terms of one sign it has.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    sum: f64,
    lost: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let taken = sum - self.sum;
        self.lost += (self.sum - (sum - taken)) + (term - taken);
        self.sum = sum;
    }

    #[inline]
    pub fn total(self) -> f64 {
        self.sum + self.lost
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
        Self { sum, lost: 0.0 }
    }
}
