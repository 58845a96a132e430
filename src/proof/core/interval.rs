//! Two numbers between which a true value lies.

/// Bounds on one number.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const ZERO: Self = Self::exact(0.0);

    #[inline]
    pub const fn exact(value: f64) -> Self {
        Self {
            lower: value,
            upper: value,
        }
    }

    /// From 0 to `upper`.
    #[inline]
    pub const fn up_to(upper: f64) -> Self {
        Self { lower: 0.0, upper }
    }

    /// All that is within `radius` of `middle`.
    #[inline]
    pub fn around(middle: f64, radius: f64) -> Self {
        Self {
            lower: middle - radius,
            upper: middle + radius,
        }
    }

    #[inline]
    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    /// The largest absolute value in it.
    #[inline]
    pub fn magnitude(self) -> f64 {
        self.lower.abs().max(self.upper.abs())
    }

    /// The intersection. An end of `other` that is not a number is ignored.
    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self {
            lower: self.lower.max(other.lower),
            upper: self.upper.min(other.upper),
        }
    }

    /// All products of a number of this and one of `other`, which has no negative number.
    #[inline]
    pub fn times(self, other: Self) -> Self {
        Self {
            lower: self.lower
                * if self.lower < 0.0 {
                    other.upper
                } else {
                    other.lower
                },
            upper: self.upper
                * if self.upper < 0.0 {
                    other.lower
                } else {
                    other.upper
                },
        }
    }

    /// All products of a number of this and one of `other`, whatever their signs.
    #[inline]
    pub fn product(self, other: Self) -> Self {
        (self * other.lower).or(self * other.upper)
    }

    /// The least interval that holds both.
    #[inline]
    pub fn or(self, other: Self) -> Self {
        Self {
            lower: self.lower.min(other.lower),
            upper: self.upper.max(other.upper),
        }
    }

    /// Applies to both ends a function that never falls.
    #[inline]
    pub fn map(self, rising: impl Fn(f64) -> f64) -> Self {
        Self {
            lower: rising(self.lower),
            upper: rising(self.upper),
        }
    }

    /// Moves both ends outward.
    #[inline]
    pub fn widened(self, margin: f64) -> Self {
        Self {
            lower: self.lower - margin,
            upper: self.upper + margin,
        }
    }
}

/// The arithmetic of intervals rounds to nearest, so its users must allow for that.
impl std::ops::Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            lower: self.lower + other.lower,
            upper: self.upper + other.upper,
        }
    }
}

impl std::ops::Mul<f64> for Interval {
    type Output = Self;

    /// The factor may have either sign.
    #[inline]
    fn mul(self, factor: f64) -> Self {
        let from_lower = self.lower * factor;
        let from_upper = self.upper * factor;
        match factor < 0.0 {
            true => Self {
                lower: from_upper,
                upper: from_lower,
            },
            false => Self {
                lower: from_lower,
                upper: from_upper,
            },
        }
    }
}

impl From<Interval> for [f64; 2] {
    fn from(interval: Interval) -> Self {
        [interval.lower, interval.upper]
    }
}

impl From<[f64; 2]> for Interval {
    fn from([lower, upper]: [f64; 2]) -> Self {
        Self { lower, upper }
    }
}
