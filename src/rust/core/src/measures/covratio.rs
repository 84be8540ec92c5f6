//! COVRATIO, `det Var[β₋ᵢ] / det Var[β]` (Viechtbauer and Cheung 2010, equation 25).

use crate::linalg::dense::cholesky;
use crate::model::Fit;

pub struct Covratio {
    /// `L`, with `Var[β] = scale LL'`.
    full: Vec<f64>,
    scale: f64,
    deleted: Vec<f64>,
}

impl Covratio {
    pub fn new(full: &Fit) -> Self {
        Self {
            full: full.covariance_factor(),
            scale: full.scale,
            deleted: full.covariance.clone(),
        }
    }

    /// A determinant is the product of its factor's squared diagonal. Dividing entry by entry keeps
    /// the product of many small variances from underflowing.
    pub fn of(&mut self, deleted: &Fit) -> f64 {
        let p = deleted.beta.len();
        self.deleted.copy_from_slice(&deleted.covariance);
        if !deleted.is_ok() || cholesky(&mut self.deleted, p).is_none() {
            return f64::NAN;
        }
        let scale = deleted.scale / self.scale;
        let ratio = |j: usize| scale * (self.deleted[j * p + j] / self.full[j * p + j]).powi(2);
        (0..p).map(ratio).product()
    }
}
