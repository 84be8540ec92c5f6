//! The moderators and effects of a linear model in its working [`Basis`]: orthogonal columns, and
//! effects less a first regression.

use crate::aliasing::Aliasing;
use crate::basis::Basis;
use crate::linalg::orthogonal::{Orthogonal, Skip};
use crate::linalg::{product, transpose};

pub struct Design {
    pub k: usize,
    pub p: usize,
    /// The working effects.
    pub y: Vec<f64>,
    /// A residual of this size is rounding error in the effects as given.
    pub noise: f64,
    /// The working moderators, column-major.
    pub columns: Vec<f64>,
    /// The working moderators, row-major.
    pub rows: Vec<f64>,
    pub basis: Basis,
    original: Vec<f64>,
}

impl Design {
    /// `x` is column-major and of full rank. The basis is orthogonal under `weights`.
    pub fn new(x: &[f64], y: &[f64], weights: &[f64]) -> Self {
        let (k, p) = (y.len(), x.len() / y.len());
        let orthogonal = Orthogonal::new([x, y].concat(), weights, Skip::Listed(&[]));
        let basis = Basis::new(orthogonal.transform(p), orthogonal.coefficients(p).to_vec());
        let mut columns = orthogonal.columns;
        let mut working = columns.split_off(k * p);
        let noise = 16.0 * f64::EPSILON * y.iter().fold(0.0, |max, y| y.abs().max(max));
        if working.iter().all(|y| y.abs() <= noise) {
            working.fill(0.0);
        }
        Self {
            k,
            p,
            y: working,
            noise,
            rows: transpose(&columns, k),
            columns,
            original: x.to_vec(),
            basis,
        }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.rows[row * self.p..][..self.p]
    }

    /// The fitted value of each row.
    pub fn means(&self, beta: &[f64]) -> Vec<f64> {
        product(&self.rows, beta, 1)
    }

    pub fn original_entry(&self, row: usize, column: usize) -> f64 {
        self.original[column * self.k + row]
    }

    /// What was taken from the effect in `row` to make it a working effect.
    pub fn offset_of(&self, row: usize) -> f64 {
        self.basis.offset_of(self.row(row))
    }

    /// A weight of 1 for each row that is kept and 0 for the others.
    pub fn kept(&self, without: &[usize]) -> Vec<f64> {
        let mut kept = vec![1.0; self.k];
        without.iter().for_each(|&row| kept[row] = 0.0);
        kept
    }

    pub fn aliasing(&self, without: &[usize]) -> Aliasing {
        Aliasing::find(&self.original, &self.kept(without))
    }

    /// The full and the restricted log-likelihood, from `log|Σ| + Q` and `log|X'WX|`.
    pub fn log_likelihoods(&self, deviance: f64, log_information: f64) -> [f64; 2] {
        let constant = std::f64::consts::TAU.ln();
        let plain = Orthogonal::new(self.columns.clone(), &self.kept(&[]), Skip::Listed(&[]));
        let log_cross_product: f64 = plain.squares.iter().map(|square| square.ln()).sum();
        let full = -(self.k as f64 * constant + deviance) / 2.0;
        let adjustment = self.p as f64 * constant + log_cross_product - log_information;
        [full, full + adjustment / 2.0]
    }
}
