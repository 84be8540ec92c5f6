//! The standardized residual, `(yᵢ - μᵢ) / √Var[yᵢ - μᵢ]` (Viechtbauer and Cheung 2010, equation
//! 14).

/// `Var[yᵢ - μᵢ] = (1 - hᵢ)(vᵢ + τ²)` under inverse-variance weights (Viechtbauer 2021, equation
/// 11.19). The covariance of two residuals has the same form.
#[inline(always)]
pub fn variance(effect_variance: f64, fitted_variance: f64) -> f64 {
    effect_variance - fitted_variance
}

/// The residual and its standard error, from the row's deleted residual at the same τ². That gives
/// `1 - hᵢ` without a subtraction, which would cancel for a row with nearly all the weight.
pub fn from_deleted(residual: f64, effect_variance: f64, fitted_variance: f64) -> (f64, f64) {
    let complement = effect_variance / (effect_variance + fitted_variance);
    (residual * complement, (effect_variance * complement).sqrt())
}
