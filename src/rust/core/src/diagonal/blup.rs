//! Best linear unbiased predictions (Viechtbauer 2021, equation 11.24).

use super::Diagonal;
use crate::capabilities::Blups;
use crate::linalg::{bilinear, dot};
use crate::model::Fit;

impl Diagonal<'_> {
    /// Predictions for the working effects `y`, to which `fit` belongs.
    pub(super) fn blups(&self, y: &[f64], fit: &Fit) -> Blups {
        let mut out = Blups::default();
        for (row, v) in self.v.iter().enumerate() {
            let x = self.design.row(row);
            let share = fit.theta[0] / (v + fit.theta[0]);
            let effect = share * (y[row] - dot(x, &fit.beta));
            let fitted_variance = fit.scale * bilinear(x, &fit.covariance, x);
            let fitted = (self.design.basis.estimate(x, &fit.beta), fitted_variance);
            out.push(fitted, effect, share * v, share);
        }
        out
    }
}
