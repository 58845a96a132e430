//! What the first rows show about a column, and about two columns together.

use foldhash::HashSet;

use super::head::TableSample;
use crate::input::text::number::Decimal;

/// One column's first values.
pub struct ColumnSample<'a> {
    /// One a row.
    pub cells: Vec<&'a str>,
    set: HashSet<&'a str>,
    /// Empty unless nine in ten of the values are numbers.
    pub numbers: Vec<f64>,
}

impl<'a> ColumnSample<'a> {
    pub fn of(table: &TableSample<'a>, column: usize) -> Self {
        let cells: Vec<_> = table.cells(column).collect();
        let filled = || cells.iter().copied().filter(|cell| !cell.is_empty());
        let number = |cell: &str| {
            let parsed = [Decimal::Given('.'), Decimal::Given(',')].into_iter();
            let is_like = cell.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
            parsed
                .filter(|_| is_like)
                .find_map(|decimal| decimal.parse(cell, "").ok())
        };
        let mut numbers: Vec<f64> = filled().filter_map(number).collect();
        if 10 * numbers.len() < 9 * filled().count() {
            numbers.clear();
        }
        Self {
            set: filled().collect(),
            numbers,
            cells,
        }
    }

    pub fn rows(&self) -> usize {
        self.cells.len()
    }

    pub fn distinct(&self) -> usize {
        self.set.len()
    }

    pub fn is_unique(&self) -> bool {
        self.distinct() == self.rows()
    }

    pub fn is_numeric(&self) -> bool {
        !self.numbers.is_empty()
    }

    pub fn is_text(&self) -> bool {
        !self.is_numeric() && self.distinct() > 0
    }

    /// Whether all are whole numbers and none is negative, as numeric ids are.
    pub fn are_counts(&self) -> bool {
        self.is_numeric()
            && self
                .numbers
                .iter()
                .all(|value| value.fract() == 0.0 && *value >= 0.0)
    }

    pub fn could_be_names(&self) -> bool {
        self.is_text() || self.are_counts()
    }

    pub fn max(&self) -> f64 {
        self.numbers
            .iter()
            .copied()
            .fold(f64::NEG_INFINITY, f64::max)
    }

    pub fn min(&self) -> f64 {
        self.numbers.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// Whether at least half of the values are so.
    pub fn mostly(&self, is_so: impl Fn(&str) -> bool) -> bool {
        2 * self.cells.iter().filter(|cell| is_so(cell)).count() >= self.rows().max(1)
    }

    /// Whether some value is far commoner than it would be if all were equally likely.
    pub fn is_skewed(&self) -> bool {
        let mut cells = self.cells.clone();
        cells.sort_unstable();
        let most = cells
            .chunk_by(PartialEq::eq)
            .map(<[_]>::len)
            .max()
            .unwrap_or(0);
        let mean = self.rows() as f64 / self.distinct().max(1) as f64;
        most as f64 > 2.0 * mean + 4.0 * mean.sqrt()
    }

    /// Whether the numbers are all multiples of ten, as the ticks of a clock may be.
    pub fn is_stepped(&self) -> bool {
        self.distinct() >= 3 && self.numbers.iter().all(|value| value % 10.0 == 0.0)
    }

    /// Whether the numbers never fall, and do rise.
    pub fn rises(&self) -> bool {
        self.numbers.is_sorted() && self.numbers.first() < self.numbers.last()
    }

    /// Whether the values begin with a date or a time of day, as `2024-01-31` and `12:00:00` do.
    pub fn are_dates(&self) -> bool {
        let shapes = [
            "9999-99-99",
            "9999/99/99",
            "99/99/9999",
            "99.99.9999",
            "99:99:99",
        ];
        self.mostly(|cell| {
            let digit = |byte: u8| if byte.is_ascii_digit() { b'9' } else { byte };
            shapes
                .iter()
                .any(|shape| cell.bytes().map(digit).take(shape.len()).eq(shape.bytes()))
        })
    }

    /// Whether all are dates, years, dates such as 20240131, or Unix times since 1990 in any unit.
    pub fn are_times(&self) -> bool {
        let is_date = |value: f64| {
            [1.0, 1e4]
                .iter()
                .any(|unit| (1900.0..2100.0).contains(&(value / unit)))
        };
        let is_instant = |value: f64| {
            [1.0, 1e3, 1e6, 1e9]
                .iter()
                .any(|unit| (6e8..4e9).contains(&(value / unit)))
        };
        let is_time = |&value: &f64| (value.fract() == 0.0 && is_date(value)) || is_instant(value);
        self.are_dates() || self.is_numeric() && self.numbers.iter().all(is_time)
    }

    /// The share of the smaller set of values that the other column has too.
    pub fn overlap(&self, other: &Self) -> f64 {
        let fewer = self.distinct().min(other.distinct()).max(1);
        self.set.intersection(&other.set).count() as f64 / fewer as f64
    }

    /// Whether the two look like the ends of edges among one set of nodes: they share values, or
    /// are ids of one range too wide for that to show, and they hardly ever agree within a row.
    pub fn pairs_with(&self, other: &Self) -> bool {
        let loops = self
            .cells
            .iter()
            .zip(&other.cells)
            .filter(|(a, b)| a == b)
            .count();
        let low = self.max().min(other.max());
        let high = self.max().max(other.max());
        let is_shared = self.overlap(other) > 0.3;
        let is_sparse = self.rows() >= 20 && low > 10.0 * self.rows() as f64;
        let is_one_range = self.are_counts() && other.are_counts() && 2.0 * low >= high;
        20 * loops <= self.rows()
            && !self.are_times()
            && (self.is_text() && other.is_text() && is_shared
                || is_one_range && (is_shared || is_sparse))
    }

    /// How many different pairs of values the rows hold.
    pub fn distinct_pairs(&self, other: &Self) -> usize {
        self.cells
            .iter()
            .zip(&other.cells)
            .collect::<HashSet<_>>()
            .len()
    }

    /// Whether each value of one column goes with just one of the other, as an id does with a name.
    pub fn maps_to(&self, other: &Self) -> bool {
        let pairs = self.distinct_pairs(other);
        [self.distinct(), other.distinct()] == [pairs; 2] && self.overlap(other) == 0.0
    }
}
