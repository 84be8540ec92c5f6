//! The studentized deleted residual (Viechtbauer and Cheung 2010, equations 15 and 16). For a
//! network it is taken of each comparison in a trial (Noma et al. 2020, section 4.1).

/// How far a row or comparison lies from what a fit predicts. A model whose residuals have no scale
/// of their own gives a normal deviate, with a variance of 1.
#[derive(Clone, Copy)]
pub struct Residual {
    /// Its position among all reported residuals.
    pub slot: usize,
    pub value: f64,
    pub variance: f64,
}

impl Residual {
    /// `(yᵢ - μᵢ₍₋ᵢ₎) / √Var[yᵢ - μᵢ₍₋ᵢ₎]` (equation 15).
    #[inline(always)]
    pub fn z(&self) -> f64 {
        if self.variance > 0.0 {
            self.value / self.variance.sqrt()
        } else {
            f64::NAN
        }
    }
}

/// Its variance in a linear model, `vᵢ + τ²₋ᵢ + Var[μᵢ₍₋ᵢ₎]` (equation 16), times the Knapp–Hartung
/// `scale`. The covariance of two deleted residuals has the same form.
#[inline(always)]
pub fn variance(effect_variance: f64, fitted_variance: f64, scale: f64) -> f64 {
    scale * (effect_variance + fitted_variance)
}
