//! The normal distribution function and its inverse on the log scale, which reach any tail.

use statrs::function::erf::{erfc, erfc_inv};
use std::f64::consts::SQRT_2;

/// `ln √(2π)`.
const LN_ROOT_TAU: f64 = 0.918_938_533_204_672_8;
/// Below this deviate the asymptotic series is exact to rounding.
const FAR: f64 = -25.0;

pub fn ln_density(z: f64) -> f64 {
    -0.5 * z * z - LN_ROOT_TAU
}

/// `ln Φ(z)`. The series is that of Abramowitz and Stegun (26.2.12).
pub fn ln_below(z: f64) -> f64 {
    if z > FAR {
        return (0.5 * erfc(-z / SQRT_2)).ln();
    }
    let series = (1..=6).rfold(1.0, |rest, j| 1.0 - f64::from(2 * j - 1) / (z * z) * rest);
    ln_density(z) + (series / -z).ln()
}

/// The `z` at which `ln Φ(z)` is `ln_p`.
pub fn deviate(ln_p: f64) -> f64 {
    if ln_p > -0.5 * FAR * FAR {
        return 0.0 - SQRT_2 * erfc_inv(2.0 * ln_p.exp());
    }
    let newton = |z: f64, _| {
        let below = ln_below(z);
        z - (below - ln_p) * (below - ln_density(z)).exp()
    };
    // So far out the first guess is right, and Newton's step would be rounding error.
    let steps = if ln_p < -1e13 { 0 } else { 4 };
    (0..steps).fold(-(-2.0 * ln_p).sqrt(), newton)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_relative;

    #[test]
    fn tails_equal_those_of_r_and_invert() {
        assert_relative(ln_below(-2.0), -3.783_184_333_682_032, 1e-10);
        assert_relative(ln_below(-40.0), -804.608_442_013_753_8, 1e-13);
        for z in [1.0, -0.1, -7.0, -24.9, -25.1, -300.0, -1e6, -1e12] {
            assert_relative(deviate(ln_below(z)), z, 1e-9);
        }
    }
}
