//! The coordinates of a Baujat plot (Viechtbauer 2021, section 11.5.4).

use super::standardize;
use crate::linalg::dense::mahalanobis;

/// The squared Pearson residual `(yᵢ - μᵢ)² / (vᵢ + τ²)` (equation 11.18). Independent rows add up.
#[inline(always)]
pub fn x(residual: f64, effect_variance: f64) -> f64 {
    residual.powi(2) / effect_variance
}

/// The same for correlated rows: `e' Σ⁻¹ e`. Both arguments are overwritten.
pub fn x_of_correlated(residuals: &mut [f64], covariance: &mut [f64]) -> f64 {
    mahalanobis(covariance, residuals)
}

/// `(μᵢ - μᵢ₍₋ᵢ₎)² / Var[μᵢ₍₋ᵢ₎]` (equation 11.21). A group takes the mean over its residuals.
#[inline(always)]
pub fn y(fitted_change: f64, deleted_fitted_variance: f64) -> f64 {
    standardize(fitted_change, deleted_fitted_variance).powi(2)
}
