//! Logarithms and powers that give the same bits on every system.
//!
//! IEEE 754 fixes the results of `+`, `-`, `*`, `/` and `sqrt`. But `f64::ln`, `exp`, `powf` and
//! `powi` may call the system's C library, and those differ in the last bit. Whatever can decide
//! the bytes of a store uses these instead. `exp` and `ln` are within one unit in the last place.

use std::ops::MulAssign;

pub use libm::{exp, log as ln};

/// `base` to a whole power, by repeated squaring.
pub fn powi<T: Copy + From<u8> + MulAssign>(mut base: T, mut exponent: u32) -> T {
    let mut power = T::from(1);
    while exponent > 0 {
        if exponent % 2 == 1 {
            power *= base;
        }
        base *= base;
        exponent /= 2;
    }
    power
}
