//! Points, boxes and segments.

use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    pub fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    fn cross(self, other: Self) -> f64 {
        self.x * other.y - self.y * other.x
    }

    fn zip_with(self, other: Self, combine: fn(f64, f64) -> f64) -> Self {
        Self::new(combine(self.x, other.x), combine(self.y, other.y))
    }

    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// The same direction at length 1. The zero vector points right.
    pub fn unit(self) -> Self {
        let length = self.length();
        if length > 1e-9 {
            self * (1.0 / length)
        } else {
            Self::new(1.0, 0.0)
        }
    }

    /// Turned by a right angle.
    pub fn normal(self) -> Self {
        Self::new(-self.y, self.x)
    }

    /// The nearest point of a segment.
    pub fn onto(self, [start, end]: Segment) -> Self {
        let along = end - start;
        let share = (self - start).dot(along) / along.dot(along).max(1e-18);
        start + along * share.clamp(0.0, 1.0)
    }
}

impl Add for Point {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

pub type Segment = [Point; 2];

/// Whether two segments cross away from their ends.
pub fn cross(first: Segment, second: Segment) -> bool {
    let separates =
        |[a, b]: Segment, [c, d]: Segment| (b - a).cross(c - a) * (b - a).cross(d - a) < 0.0;
    separates(first, second) && separates(second, first)
}

/// An upright box.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rectangle {
    pub centre: Point,
    /// Half the width and half the height.
    pub half: Point,
}

impl Rectangle {
    pub fn square(centre: Point, half: f64) -> Self {
        Self {
            centre,
            half: Point::new(half, half),
        }
    }

    pub fn grown(self, margin: f64) -> Self {
        Self {
            half: self.half + Point::new(margin, margin),
            ..self
        }
    }

    pub fn union(self, other: Self) -> Self {
        let low = (self.centre - self.half).zip_with(other.centre - other.half, f64::min);
        let high = (self.centre + self.half).zip_with(other.centre + other.half, f64::max);
        Self {
            centre: (low + high) * 0.5,
            half: (high - low) * 0.5,
        }
    }

    /// How deep two boxes overlap along each axis, if they do.
    pub fn overlap(self, other: Self) -> Option<Point> {
        let apart = self.centre - other.centre;
        let depth = self.half + other.half - Point::new(apart.x.abs(), apart.y.abs());
        (depth.x > 0.0 && depth.y > 0.0).then_some(depth)
    }

    pub fn is_cut_by(self, [start, end]: Segment) -> bool {
        let along = end - start;
        let middle = (start + end) * 0.5;
        let half = Point::new(along.x.abs(), along.y.abs()) * 0.5;
        self.overlap(Self {
            centre: middle,
            half,
        })
        .is_some()
            && along.cross(self.centre - middle).abs()
                < self.half.x * along.y.abs() + self.half.y * along.x.abs()
    }
}
