//! The moderators and effects in a well-conditioned *working basis*.
//!
//! Every [`crate::model::Fit`] is in that basis: orthogonal columns, and effects less a first
//! regression. Moderators such as year and year² then cost no precision.

use crate::linalg::orthogonal::{weighted_dot, Orthogonal, Skip, REDUNDANT};
use crate::linalg::{congruent, dot, product, transpose};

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
    original: Vec<f64>,
    to_original: Vec<f64>,
    offset: Vec<f64>,
}

/// The coefficients that a set of rows cannot tell apart.
#[derive(Clone, Default, Debug)]
pub struct Aliasing {
    /// The columns that depend on earlier ones.
    pub columns: Vec<usize>,
    /// A basis of the null space, in the original coefficients.
    null: Vec<Vec<f64>>,
}

impl Aliasing {
    /// `x` is column-major; a weight of 0 leaves a row out and a weight of 1 keeps it.
    pub fn find(x: &[f64], kept: &[f64]) -> Self {
        let basis = Orthogonal::new(x.to_vec(), kept, Skip::Redundant);
        let p = basis.squares.len();
        let columns: Vec<usize> = (0..p).filter(|&j| basis.squares[j] == 0.0).collect();
        let transform = basis.transform(p);
        let length = |column| weighted_dot(kept, column, column).sqrt();
        let lengths: Vec<f64> = x.chunks_exact(kept.len()).map(length).collect();
        let null_vector = |&j: &usize| {
            let entries = (0..p).map(|i| (i, transform[i * p + j]));
            let matters = |i, t: f64| i == j || t.abs() * lengths[i] > REDUNDANT * lengths[j];
            let cleaned = entries.map(|(i, t)| if matters(i, t) { t } else { 0.0 });
            cleaned.collect()
        };
        Self {
            null: columns.iter().map(null_vector).collect(),
            columns,
        }
    }

    pub fn clear(&mut self) {
        self.columns.clear();
        self.null.clear();
    }

    /// How much of each undetermined direction the combination with these weights on the original
    /// coefficients holds. Rounding error is exactly zero.
    pub fn undetermined<'a>(
        &'a self,
        weight: impl Fn(usize) -> f64 + 'a,
    ) -> impl Iterator<Item = f64> + 'a {
        self.null.iter().map(move |null| {
            let size: f64 = null.iter().map(|n| n.abs()).sum();
            let terms = null.iter().enumerate().map(|(j, n)| n * weight(j));
            let (sum, scale) = terms.fold((0.0, 0.0), |(s, a), t| (s + t, a + f64::abs(t)));
            if f64::abs(sum) <= 1e-7 * scale + 1e-14 * size {
                0.0
            } else {
                sum
            }
        })
    }

    /// Whether the combination with these weights on the original coefficients is estimable.
    pub fn can_estimate(&self, weight: impl Fn(usize) -> f64) -> bool {
        self.undetermined(weight).all(|share| share == 0.0)
    }
}

impl Design {
    /// `x` is column-major and of full rank. The basis is orthogonal under `weights`.
    pub fn new(x: &[f64], y: &[f64], weights: &[f64]) -> Self {
        let (k, p) = (y.len(), x.len() / y.len());
        let basis = Orthogonal::new([x, y].concat(), weights, Skip::Listed(&[]));
        let (to_original, offset) = (basis.transform(p), basis.coefficients(p).to_vec());
        let mut columns = basis.columns;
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
            to_original,
            offset,
        }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.rows[row * self.p..][..self.p]
    }

    pub fn original_entry(&self, row: usize, column: usize) -> f64 {
        self.original[column * self.k + row]
    }

    /// What was taken from the effect in `row` to make it a working effect.
    pub fn offset_of(&self, row: usize) -> f64 {
        dot(self.row(row), &self.offset)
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

    /// The weights that give original coefficient `j` from the working coefficients.
    #[inline(always)]
    pub fn coefficient(&self, j: usize) -> &[f64] {
        &self.to_original[j * self.p..][..self.p]
    }

    /// Rewrites combinations of the original coefficients, one a row, for the working ones.
    pub fn working_contrasts(&self, contrasts: &[f64]) -> Vec<f64> {
        product(contrasts, &self.to_original, self.p)
    }

    /// The estimate of a working contrast on the scale of the original effects.
    #[inline(always)]
    pub fn estimate(&self, contrast: &[f64], beta: &[f64]) -> f64 {
        dot(contrast, beta) + dot(contrast, &self.offset)
    }

    pub fn original_covariance(&self, covariance: &[f64]) -> Vec<f64> {
        congruent(&self.to_original, covariance, self.p)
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
