//! What an estimator may ask about the rows that a refit keeps.
//!
//! Throughout, `P = W - WX(X'WX)⁻¹X'W` and `Q = y'Py`.

use super::panel::Grid;
use crate::linalg::real::Lanes;
use crate::model::Fit;

/// Quantities under `W = 1 / (v + τ²)` at the nodes of one panel.
pub struct Curve {
    pub q: Lanes,
    /// `y'PPy`.
    pub ypp: Lanes,
    pub trace_p: Lanes,
    /// `tr W`, which includes the rows that are shifted rather than deleted.
    pub trace_w: Lanes,
    /// A bound on the rounding error in `ypp` and the traces.
    pub noise: Lanes,
}

/// Weights that do not depend on τ².
#[derive(Clone, Copy, PartialEq)]
pub enum Weighting {
    InverseVariance,
    Unit,
    /// The user's weights, as the estimator of τ² uses them.
    User,
    /// The weights of the coefficients, where they are not inverse variances.
    Coefficients,
}

/// Quantities under a [`Weighting`].
pub struct Moments {
    pub q: f64,
    pub trace_p: f64,
    /// `tr(PV)`.
    pub trace_pv: f64,
    pub trace_w: f64,
}

/// Each method returns `None` when it cannot give its answer accurately.
pub trait Evaluate {
    fn grid(&self) -> Grid;
    fn has_zero_variance(&self) -> bool;
    fn curve(&mut self, panel: usize) -> Option<Curve>;
    fn moments(&mut self, weighting: Weighting) -> Option<Moments>;
    /// The variance of the effects as given, with divisor k.
    fn effect_variance(&mut self) -> Option<f64>;
    /// The τ² at which `Q` under the user's weights is its own median. Adds to the count of `steps`.
    fn median_unbiased(&mut self, steps: &mut usize) -> Option<f64>;
    /// Writes the inverse-variance coefficients and their covariance, and returns `Q(τ²)`.
    fn efficient_fit(&mut self, tau2: f64, out: &mut Fit) -> Option<f64>;
    /// Writes the coefficients under [`Weighting::Coefficients`] and their covariance.
    fn weighted_fit(&mut self, tau2: f64, out: &mut Fit) -> Option<()>;
    /// `Σ log(v + τ²)` over all rows, kept or not.
    fn log_determinant(&mut self, tau2: f64) -> Option<f64>;
}
