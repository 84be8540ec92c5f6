//! The moderators and effects of a linear model in its working [`Basis`]: orthogonal columns, and
//! effects less a first regression.

use crate::aliasing::Aliasing;
use crate::basis::Basis;
use crate::linalg::orthogonal::{weighted_dot, Orthogonal, Skip};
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

    /// The hat values under the `weights` with which the design was made.
    pub fn leverages(&self, weights: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.k];
        for column in self.columns.chunks_exact(self.k) {
            let square = weighted_dot(weights, column, column);
            (0..self.k).for_each(|row| out[row] += weights[row] * column[row].powi(2) / square);
        }
        out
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::examples::example;
    use crate::testing::matrix::Matrix;
    use crate::testing::plain::difference;
    use crate::testing::plain::Regression;
    use crate::testing::{assert_alike, assert_relative};

    #[test]
    fn a_working_fit_maps_back_to_the_original_one() {
        let data = example(1, 10, 3, 1.0, 0.5);
        let (design, expected) = (Design::new(&data.x, &data.y, &data.v), data.regress(0.2));
        let working = Regression::new(
            &Matrix::from_rows(&design.rows, 3),
            &design.y,
            &data.sigma(0.2),
        );
        let basis = &design.basis;
        let beta = [0, 1, 2].map(|j| basis.estimate(basis.coefficient(j), &working.beta));
        assert_alike(&beta, &expected.beta, 1e-12);
        let covariance = basis.original_covariance(&working.covariance.entries);
        assert_alike(&covariance, &expected.covariance.entries, 1e-12);
        let contrast = basis.working_contrasts(&[0.0, 1.0, -1.0]);
        assert_relative(
            basis.estimate(&contrast, &working.beta),
            beta[1] - beta[2],
            1e-12,
        );
        assert_alike(
            &difference(&design.y, &design.means(&working.beta)),
            &expected.residuals,
            1e-12,
        );
    }

    #[test]
    fn year_and_its_square_become_orthogonal() {
        let x: Vec<f64> = (0..3)
            .flat_map(|power| (2001..2011).map(move |year| f64::from(year).powi(power)))
            .collect();
        let weights = example(2, 10, 1, 3.0, 0.0).v;
        let design = Design::new(&x, &[1.0; 10], &weights);
        let inner = |a: usize, b: usize| {
            weighted_dot(
                &weights,
                &design.columns[10 * a..][..10],
                &design.columns[10 * b..][..10],
            )
        };
        for (a, b) in [(0, 1), (0, 2), (1, 2)] {
            assert!(inner(a, b).abs() < 1e-14 * (inner(a, a) * inner(b, b)).sqrt());
        }
        assert_eq!(design.y, [0.0; 10]);
    }
}
