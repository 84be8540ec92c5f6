//! DFBETAS, `(βⱼ - βⱼ₍₋ᵢ₎) / √(X'W₍₋ᵢ₎X)⁻¹ⱼⱼ` (Viechtbauer and Cheung 2010, equation 23). The
//! variance is that of the fit to *all* rows at the variance components of the deletion.

use super::standardize;
use crate::basis::Basis;
use crate::linalg::{bilinear, dot};
use crate::model::Fit;

pub struct Dfbetas<'a> {
    pub basis: &'a Basis,
    /// `β - β₋ᵢ`.
    pub change: &'a [f64],
    pub deleted: &'a Fit,
    /// The fit of all rows, at the variance components of `deleted`.
    pub all_rows: &'a Fit,
}

impl Dfbetas<'_> {
    /// For original coefficient `j`, unless the deletion leaves it inestimable.
    #[inline(always)]
    pub fn of_coefficient(&self, j: usize) -> Option<f64> {
        let estimable = self.deleted.aliasing.can_estimate(|i| f64::from(i == j));
        estimable.then(|| {
            let contrast = self.basis.coefficient(j);
            let variance = bilinear(contrast, &self.all_rows.covariance, contrast);
            self.of(dot(contrast, self.change), variance)
        })
    }

    /// The largest size for a difference of two coefficients. With the coefficients themselves
    /// these are all comparisons of a network, whichever treatment is its reference.
    pub fn largest_of_differences(&self) -> f64 {
        let (basis, p) = (self.basis, self.basis.p);
        let covariance = basis.original_covariance(&self.all_rows.covariance);
        let change: Vec<f64> = (0..p)
            .map(|j| dot(basis.coefficient(j), self.change))
            .collect();
        let pairs = (0..p).flat_map(|a| (0..a).map(move |b| (a, b)));
        let estimable = |&(a, b): &(usize, usize)| {
            let weight = |j| f64::from(j == a) - f64::from(j == b);
            self.deleted.aliasing.can_estimate(weight)
        };
        let size = |(a, b): (usize, usize)| {
            let variance =
                covariance[a * p + a] + covariance[b * p + b] - 2.0 * covariance[a * p + b];
            self.of(change[a] - change[b], variance).abs()
        };
        pairs.filter(estimable).map(size).fold(f64::NAN, f64::max)
    }

    #[inline(always)]
    fn of(&self, change: f64, variance: f64) -> f64 {
        standardize(change, self.deleted.scale * variance)
    }
}
