//! Measures that compare the coefficients' covariance matrices, or use one as a metric.

use crate::linalg::dense::{cholesky, forward_solve};
use crate::linalg::dot;
use crate::model::Fit;

/// The full fit's covariance matrix, factored once.
#[derive(Clone)]
pub struct Yardstick<'a> {
    full: &'a Fit,
    factor: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> Yardstick<'a> {
    pub fn new(full: &'a Fit) -> Self {
        let mut factor = full.covariance.clone();
        if cholesky(&mut factor, full.beta.len()).is_none() {
            factor.fill(f64::NAN);
        }
        let scratch = factor.clone();
        Self {
            full,
            factor,
            scratch,
        }
    }

    /// Viechtbauer and Cheung (2010), equation 20. `change` is `β - β₋ᵢ`.
    pub fn cooks_distance(&mut self, change: &[f64]) -> f64 {
        let solved = &mut self.scratch[..change.len()];
        solved.copy_from_slice(change);
        forward_solve(&self.factor, solved);
        dot(solved, solved) / self.full.scale
    }

    /// Viechtbauer and Cheung (2010), equation 25.
    pub fn covariance_ratio(&mut self, deleted: &Fit) -> f64 {
        let p = deleted.beta.len();
        self.scratch.copy_from_slice(&deleted.covariance);
        if !deleted.is_ok() || cholesky(&mut self.scratch, p).is_none() {
            return f64::NAN;
        }
        let scale = deleted.scale / self.full.scale;
        let ratio = |j: usize| scale * (self.scratch[j * p + j] / self.factor[j * p + j]).powi(2);
        (0..p).map(ratio).product()
    }
}
