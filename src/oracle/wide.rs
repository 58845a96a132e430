//! Double-double numbers, which carry about 32 digits.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

/// The sum of two doubles, the second within half a unit in the last place of the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Wide {
    /// The nearest double.
    pub high: f64,
    low: f64,
}

pub const ZERO: Wide = wide(0.0);
pub const ONE: Wide = wide(1.0);

pub const fn wide(value: f64) -> Wide {
    Wide {
        high: value,
        low: 0.0,
    }
}

/// `a + b`, exactly.
#[inline(always)]
fn two_sum(a: f64, b: f64) -> Wide {
    let sum = a + b;
    let taken = sum - a;
    Wide {
        high: sum,
        low: (a - (sum - taken)) + (b - taken),
    }
}

impl Wide {
    fn sqrt(self) -> Self {
        let root = wide(self.high.sqrt());
        root + (self - root * root) / (root + root)
    }

    /// For an exponent from 0 to 1. Each of its binary digits stands for one more square root.
    pub fn pow(self, mut exponent: f64) -> Self {
        if self == ZERO {
            return wide(f64::from(exponent == 0.0));
        }
        let mut root = self;
        let mut power = ONE;
        while exponent > 0.0 {
            if exponent >= 1.0 {
                power = power * root;
                exponent -= 1.0;
            }
            root = root.sqrt();
            exponent *= 2.0;
        }
        power
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let highs = two_sum(self.high, other.high);
        let lows = two_sum(self.low, other.low);
        let sum = two_sum(highs.high, highs.low + lows.high);
        two_sum(sum.high, sum.low + lows.low)
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + Wide {
            high: -other.high,
            low: -other.low,
        }
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let product = self.high * other.high;
        let error = self.high.mul_add(other.high, -product);
        let cross_terms = self.high * other.low + self.low * other.high;
        two_sum(product, error + cross_terms)
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        two_sum(first, (self - other * wide(first)).high / other.high)
    }
}

impl AddAssign for Wide {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sum for Wide {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(ZERO, Add::add)
    }
}

#[test]
fn arithmetic_keeps_thirty_digits() {
    let is_near = |a: Wide, b: Wide| ((a - b) / b).high.abs() < 1e-30;
    let third = ONE / wide(3.0);
    assert!(third.low != 0.0 && is_near(third + third + third, ONE));
    assert_eq!((ONE - (ONE - wide(1e-9))).high, 1e-9);
    assert!(is_near(wide(6561.0).pow(0.375), wide(27.0)));
    assert!(is_near(third.pow(0.4).pow(0.5), third.pow(0.2)));
}
