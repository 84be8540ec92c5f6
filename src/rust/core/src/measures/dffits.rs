//! DFFITS: the change in a row's fitted value, `μᵢ - μᵢ₍₋ᵢ₎`, in standard errors. `scale` is the
//! Knapp–Hartung factor of the deletion.

use super::standardize;

/// `(μᵢ - μᵢ₍₋ᵢ₎) / √(hᵢ (vᵢ + τ²₋ᵢ))` (Viechtbauer and Cheung 2010, equation 19).
#[inline(always)]
pub fn of_independent_row(fitted_change: f64, hat: f64, effect_variance: f64, scale: f64) -> f64 {
    of_any_row(fitted_change, hat * effect_variance, scale)
}

/// `hᵢ (vᵢ + τ²)` is the variance of the fitted value only for independent rows with
/// inverse-variance weights. Other models give that variance itself, as DFBETAS takes it: from all
/// rows, at the variance components of the deletion.
#[inline(always)]
pub fn of_any_row(fitted_change: f64, fitted_variance: f64, scale: f64) -> f64 {
    standardize(fitted_change, scale * fitted_variance)
}
