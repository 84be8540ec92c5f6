//! What only some kinds of model offer, besides [`crate::linear::Linear`].

/// Best linear unbiased predictions, one entry a row.
#[derive(Default)]
pub struct Blups {
    pub random_effect: Vec<f64>,
    pub random_effect_se: Vec<f64>,
    /// The fitted value plus the random effect.
    pub true_effect: Vec<f64>,
    pub true_effect_se: Vec<f64>,
    /// The share of each raw residual that the random effect takes.
    pub shrinkage: Vec<f64>,
}

/// Fits in which one row has an extra variance ω².
pub trait VarianceShift {
    /// The likelihood ratio statistic of `row`, and the τ² of its shift model.
    fn test(&mut self, row: usize) -> Option<(f64, f64)>;

    /// The estimate of ω² for `row`, given the τ² of its shift model.
    fn extra_variance(&self, row: usize, tau2: f64) -> Option<f64>;
}

/// The profile likelihood of a refitter's latest fit. Contrasts are working ones, one a row, and their
/// values are on the scale of the effects. `None` stands for a search that failed.
pub trait Profile {
    /// The likelihood ratio statistic of the hypothesis that `contrasts` have these `values`.
    fn ratio(&self, contrasts: &[f64], values: &[f64]) -> Option<f64>;

    /// The lower and the upper value at which the root of that statistic reaches `critical`.
    fn limits(&self, contrast: &[f64], critical: f64) -> [Option<f64>; 2];
}

impl Blups {
    /// Adds a row whose random effect has the mean `effect` and this `variance` given the data and
    /// the estimates. The error of its `fitted` value passes on by the `share` of the shrinkage.
    pub fn push(&mut self, fitted: (f64, f64), effect: f64, variance: f64, share: f64) {
        let (fitted, fitted_variance) = fitted;
        let se = |carried: f64| (variance + carried * carried * fitted_variance).sqrt();
        self.random_effect.push(effect);
        self.random_effect_se.push(se(share));
        self.true_effect.push(fitted + effect);
        self.true_effect_se.push(se(1.0 - share));
        self.shrinkage.push(share);
    }
}
