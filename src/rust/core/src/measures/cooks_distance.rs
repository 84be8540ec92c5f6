//! Cook's distance, `(β - β₋ᵢ)' Var[β]⁻¹ (β - β₋ᵢ)` (Viechtbauer and Cheung 2010, equation 20).

use crate::linalg::dense::forward_solve;
use crate::linalg::dot;
use crate::model::Fit;

pub struct CooksDistance {
    /// `L`, with `Var[β] = scale LL'`.
    factor: Vec<f64>,
    scale: f64,
    solved: Vec<f64>,
}

impl CooksDistance {
    pub fn new(full: &Fit) -> Self {
        Self {
            factor: full.covariance_factor(),
            scale: full.scale,
            solved: full.beta.clone(),
        }
    }

    /// `change` is `β - β₋ᵢ`.
    pub fn of(&mut self, change: &[f64]) -> f64 {
        self.solved.copy_from_slice(change);
        forward_solve(&self.factor, &mut self.solved);
        dot(&self.solved, &self.solved) / self.scale
    }
}
