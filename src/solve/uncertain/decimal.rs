//! Undoes the rounding of short decimals to single precision.
//!
//! Stored, 0.1 + 0.2 is not 0.3, and 1 − 0.999 is off in its fifth digit. Distances are compared
//! for equality and probabilities are subtracted from 1, so both matter here.

/// The decimal of six digits within `share` of `value`, or else `value`. It never reverses order.
pub fn shortened(value: f64, share: f64) -> f64 {
    // Powers of ten up to 1e22 are exact.
    if !(1e-15..1e15).contains(&value) {
        return value;
    }
    let places = 5 - value.log10().floor() as i32;
    let scale = 10u128.pow(places.unsigned_abs()) as f64;
    let short = match places >= 0 {
        true => (value * scale).round() / scale,
        false => (value / scale).round() * scale,
    };
    if (short - value).abs() <= share * short {
        short
    } else {
        value
    }
}

/// A stored number as the input most likely wrote it.
pub fn as_written(stored: f32) -> f64 {
    let short = shortened(stored.into(), f32::EPSILON.into());
    if short as f32 == stored {
        short
    } else {
        stored.into()
    }
}

/// A sum of stored numbers as the sum of what the input most likely wrote.
pub fn sum_as_written(sum: f64) -> f64 {
    shortened(sum, f64::from(f32::EPSILON) / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_decimals_come_back_and_long_numbers_stay() {
        for thousandths in 0..=2000 {
            let written = f64::from(thousandths) / 1000.0;
            assert_eq!(as_written(written as f32), written);
        }
        assert_eq!(sum_as_written(f64::from(0.1f32) + f64::from(0.2f32)), 0.3);
        assert_eq!(sum_as_written(1_234_567.0), 1_234_567.0);
        assert_eq!(as_written(0.999_999_94), f64::from(0.999_999_94f32));
    }
}
