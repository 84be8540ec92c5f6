//! The linear map from effects to coefficients, which gives hat values and weights.

use crate::linalg::dense::invert;
use crate::linalg::{cross_product, dot, product};
use crate::model::{Fit, Model};

pub struct Projection {
    p: usize,
    /// `L = WX(X'WX)⁻¹`, so that `β = L'y` and the hat matrix is `XL'`.
    map: Vec<f64>,
    /// The diagonal of `W`.
    pub weights: Vec<f64>,
}

impl Projection {
    /// The projection of `fit`, which leaves out the rows `without`.
    pub fn new(model: &dyn Model, fit: &Fit, without: &[usize]) -> Option<Self> {
        let (x, p) = (&model.design().rows, model.design().p);
        let weighted = model.weigh(&fit.theta, without, x, p)?;
        let mut bread = fit.covariance.clone();
        if !model.has_inverse_variance_weights() {
            bread = cross_product(x, &weighted.product, p);
            invert(&mut bread, p)?;
        }
        Some(Self {
            p,
            map: product(&weighted.product, &bread, p),
            weights: weighted.diagonal,
        })
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.map[row * self.p..][..self.p]
    }

    /// Entry `(i, j)` of the hat matrix (Viechtbauer 2021, equation 11.9).
    pub fn hat(&self, model: &dyn Model, i: usize, j: usize) -> f64 {
        crate::measures::hat_value::entry(model.design().row(i), self.row(j))
    }

    /// The covariance between the effect in `row` and the coefficients.
    pub fn covariance_with(&self, model: &dyn Model, fit: &Fit, row: usize) -> Vec<f64> {
        if model.has_inverse_variance_weights() {
            return product(model.design().row(row), &fit.covariance, self.p);
        }
        // Only the diagonal model has other weights.
        let variance = model.variance(&fit.theta, row);
        self.row(row).iter().map(|l| l * variance).collect()
    }

    /// The covariance of the residuals of rows `i` and `j`, less that of their effects.
    pub fn residual_adjustment(&self, model: &dyn Model, fit: &Fit, i: usize, j: usize) -> f64 {
        let (a, b) = (model.design().row(i), model.design().row(j));
        crate::linalg::bilinear(a, &fit.covariance, b)
            - dot(a, &self.covariance_with(model, fit, j))
            - dot(b, &self.covariance_with(model, fit, i))
    }
}
