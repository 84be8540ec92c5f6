//! The quantiles that refits need, to full precision.

use statrs::distribution::{ChiSquared, Continuous, ContinuousCDF, Normal, StudentsT};

/// The median of the chi-square distribution.
pub fn chi_square_median(df: usize) -> f64 {
    let n = df as f64;
    // An asymptotic series, exact to rounding from 1,000 df on and a start for Newton below that.
    let mut median = n - 2.0 / 3.0 + 32.0 / (405.0 * n) + 1472.0 / (25515.0 * n * n);
    if let (Ok(distribution), true) = (ChiSquared::new(n), df < 1000) {
        for _ in 0..6 {
            median -= (distribution.cdf(median) - 0.5) / distribution.pdf(median);
        }
    }
    median
}

/// The two-sided critical value of a t test, or of a z test when `df` is infinite.
pub fn critical_value(alpha: f64, df: f64) -> f64 {
    let z = Normal::standard().inverse_cdf(1.0 - alpha / 2.0);
    if df > 1e5 {
        // statrs iterates for long at huge df, where one term of the expansion is enough.
        return z + (z.powi(3) + z) / (4.0 * df);
    }
    StudentsT::new(0.0, 1.0, df).map_or(f64::NAN, |t| t.inverse_cdf(1.0 - alpha / 2.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_equal_those_of_r() {
        assert!((chi_square_median(1) - 0.454936423119573).abs() < 1e-12);
        assert!((chi_square_median(1000) - chi_square_median(999) - 1.0).abs() < 1e-6);
        assert!((critical_value(0.05, 11.0) - 2.20098516009164).abs() < 1e-9);
        assert!((critical_value(0.05, f64::INFINITY) - 1.95996398454005).abs() < 1e-9);
    }
}
