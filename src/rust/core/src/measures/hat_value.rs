//! Hat values: the diagonal of `H = X(X'WX)⁻¹X'W` (Viechtbauer 2021, equation 11.9).

use crate::linalg::dot;

/// `Hᵢⱼ`, from row `i` of `X` and row `j` of `WX(X'WX)⁻¹`.
#[inline(always)]
pub fn entry(x: &[f64], projection: &[f64]) -> f64 {
    dot(x, projection)
}

/// `Var[μᵢ] / Var[yᵢ]`, which is `Hᵢᵢ` for independent rows with inverse-variance weights, and also
/// gives a comparison of two arms a hat value.
#[inline(always)]
pub fn from_variances(fitted_variance: f64, effect_variance: f64) -> f64 {
    fitted_variance / effect_variance
}
