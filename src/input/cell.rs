//! One value of a table whose columns have types.

use std::borrow::Cow;

use super::text::number::Decimal;

use crate::sys::math;

/// One value of a table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// A missing value.
    Null,
    /// Digits, and how many of them stand after the decimal point.
    Exact(i128, u8),
    /// NaN is a missing value, as pandas has it.
    Float(f64),
    /// Text.
    Text(Cow<'a, str>),
    /// A list, a record or the like, which can be neither a name nor a weight.
    Unfit,
}

impl<'a> Cell<'a> {
    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub(super) fn of_bytes(bytes: &'a [u8]) -> Self {
        str::from_utf8(bytes).map_or(Self::Unfit, |text| Self::Text(text.into()))
    }

    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub(super) fn of_uuid(bytes: &[u8]) -> Self {
        let dash = |index| {
            if matches!(index, 4 | 6 | 8 | 10) {
                "-"
            } else {
                ""
            }
        };
        let pairs = bytes
            .iter()
            .enumerate()
            .map(|(index, byte)| format!("{}{byte:02x}", dash(index)));
        Self::Text(pairs.collect())
    }

    /// From the 1 to 16 little-endian bytes of an integer.
    #[inline]
    pub(super) fn of_integer(bytes: &[u8], is_signed: bool) -> Self {
        let is_negative = is_signed && bytes.last().is_some_and(|&high| high >= 128);
        let mut wide = [if is_negative { 255 } else { 0 }; 16];
        wide[..bytes.len()].copy_from_slice(bytes);
        Self::Exact(i128::from_le_bytes(wide), 0)
    }

    /// From the little-endian bytes of a float.
    pub(super) fn of_float(bytes: &[u8]) -> Self {
        match *bytes {
            #[cfg(feature = "parquet")]
            [low, high] => Self::Float(half::f16::from_le_bytes([low, high]).to_f64()),
            [a, b, c, d] => Self::Float(f32::from_le_bytes([a, b, c, d]).into()),
            _ => bytes
                .try_into()
                .map_or(Self::Unfit, |it| Self::Float(f64::from_le_bytes(it))),
        }
    }

    /// A date, from days since 1970.
    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub(super) fn of_date(days: i64) -> Self {
        let time = chrono::DateTime::from_timestamp(days.saturating_mul(86_400), 0);
        time.map_or(Self::Unfit, |time| {
            Self::Text(time.date_naive().to_string().into())
        })
    }

    /// A time, given in ticks since 1970.
    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub(super) fn of_instant(ticks: i64, per_second: i64) -> Self {
        let seconds = ticks.div_euclid(per_second);
        let nanoseconds = ticks.rem_euclid(per_second) * (1_000_000_000 / per_second);
        let time = chrono::DateTime::from_timestamp(seconds, nanoseconds as u32);
        time.map_or(Self::Unfit, |time| {
            Self::Text(time.naive_utc().to_string().into())
        })
    }

    pub(super) fn borrowed(&self) -> Cell<'_> {
        match self {
            Self::Text(text) => Cell::Text(Cow::Borrowed(text)),
            other => other.clone(),
        }
    }

    #[inline]
    pub(super) fn integer(&self) -> Option<u64> {
        if let Self::Exact(digits, 0) = *self {
            digits.try_into().ok()
        } else {
            None
        }
    }

    /// Empty for a missing value. A float that is whole has no fraction.
    pub(super) fn text(&self, role: &str) -> Result<Cow<'_, str>, String> {
        Ok(match self {
            Self::Null => "".into(),
            Self::Float(value) if value.is_nan() => "".into(),
            Self::Float(value) => (value + 0.0).to_string().into(),
            Self::Exact(digits, scale) => {
                let scale = usize::from(*scale);
                // Zeros pad it so that at least one digit stands before the point.
                let width = scale + 1 + usize::from(*digits < 0);
                let mut text = format!("{digits:0width$}");
                if scale > 0 {
                    text.insert(text.len() - scale, '.');
                }
                text.into()
            }
            Self::Text(text) => Cow::Borrowed(text),
            Self::Unfit => {
                return Err(format!(
                    "the {role} is neither text nor a plain number; pass --columns"
                ));
            }
        })
    }

    /// The start of its text, for judging its column.
    pub(super) fn sample(&self) -> Cow<'static, str> {
        let text = self.text("").unwrap_or_default();
        text[..text.floor_char_boundary(255)].to_owned().into()
    }

    #[inline]
    pub(super) fn number(&self, decimal: Decimal, role: &str) -> Result<f64, String> {
        match *self {
            Self::Exact(digits, scale) => Ok(digits as f64 / math::powi(10.0_f64, scale.into())),
            Self::Float(value) => Ok(value),
            _ => decimal.parse(self.text(role)?.trim(), role),
        }
    }
}
