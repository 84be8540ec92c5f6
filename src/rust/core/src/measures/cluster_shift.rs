//! Splits the chi-square of a cluster's deleted residuals `e`, whose covariance is `Σ`, into a shift
//! that they share and their scatter about it.

use crate::linalg::dense::{forward_solve, mahalanobis};
use crate::linalg::dot;

#[derive(Clone, Copy)]
pub struct Parts {
    /// `1'Σ⁻¹e / √(1'Σ⁻¹1)`, made smaller if the rows scatter more than the model expects.
    pub shift: f64,
    /// The rest of the chi-square, with one degree of freedom less than there are rows.
    pub scatter: f64,
}

impl Parts {
    pub const NONE: Self = Self {
        shift: f64::NAN,
        scatter: f64::NAN,
    };
}

/// The share of the variance of the rows' plain mean that comes from their differing among themselves.
fn share_within(covariance: &[f64], n: usize) -> f64 {
    let trace: f64 = covariance.iter().step_by(n + 1).sum();
    let (total, n) = (covariance.iter().sum::<f64>(), n as f64);
    ((n * trace / total - 1.0) / (n - 1.0)).clamp(0.0, 1.0)
}

pub fn of(mut residuals: Vec<f64>, mut covariance: Vec<f64>) -> Parts {
    let n = residuals.len();
    let share = if n > 1 {
        share_within(&covariance, n)
    } else {
        0.0
    };
    let chi_square = mahalanobis(&mut covariance, &mut residuals);
    if !chi_square.is_finite() {
        return Parts::NONE;
    }
    let mut ones = vec![1.0; n];
    forward_solve(&covariance, &mut ones);
    let shift = dot(&ones, &residuals) / dot(&ones, &ones).sqrt();
    let scatter = (chi_square - shift * shift).max(0.0);
    // Rows that scatter widely also have a mean that strays further.
    let excess = (scatter / (n - 1).max(1) as f64 - 1.0).max(0.0);
    Parts {
        shift: shift / (1.0 + share * excess).sqrt(),
        scatter,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_relative;

    #[test]
    fn exchangeable_rows_split_as_in_an_analysis_of_variance() {
        let (within, between) = (0.5, 2.0);
        let entry = |i| between + if i % 4 == 0 { within } else { 0.0 };
        let parts = of(vec![1.0, 3.0, 8.0], (0..9).map(entry).collect());
        let (mean, squares) = (4.0, 26.0);
        assert_relative(parts.scatter, squares / within, 1e-12);
        let own_variance: f64 = squares / 2.0;
        let z = mean / (between + own_variance / 3.0).sqrt();
        assert_relative(parts.shift, z, 1e-12);
    }
}
