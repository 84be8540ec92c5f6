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
            let se = |carried: f64| (share * v + carried * carried * fitted_variance).sqrt();
            out.random_effect.push(effect);
            out.random_effect_se.push(se(share));
            out.true_effect
                .push(self.design.basis.estimate(x, &fit.beta) + effect);
            out.true_effect_se.push(se(1.0 - share));
            out.shrinkage.push(share);
        }
        out
    }
}
