//! Weights, hat values and residuals for a model that is not linear, but whose independent rows each
//! have a linear predictor.

use crate::design::Design;
use crate::groups::Groups;
use crate::linalg::dense::{cholesky, invert, mahalanobis};
use crate::linalg::{add_scaled, bilinear, dot, product};
use crate::measures::deleted_residual::Residual;
use crate::model::{ChiSquare, DeletedResiduals, Fit};

/// The capability of such a model, for one data set.
pub trait Predictor: Sync {
    fn design(&self) -> &Design;

    /// How far the row lies from what `fit` predicts, on a normal scale, if the estimate of its
    /// linear predictor has the variance `uncertainty`.
    fn deviate(&self, row: usize, fit: &Fit, uncertainty: f64) -> f64;

    /// What the row tells about its linear predictor: `1 / (vᵢ + τ²)` in a normal model.
    fn information(&self, row: usize, fit: &Fit) -> f64;

    /// The variance of the row's true effect about its linear predictor.
    fn heterogeneity(&self, row: usize, fit: &Fit) -> f64;

    /// The row's weight in the estimate.
    fn weight(&self, row: usize, fit: &Fit) -> f64 {
        self.information(row, fit)
    }

    /// The row's part of the heterogeneity.
    fn misfit(&self, row: usize, fit: &Fit) -> f64 {
        self.deviate(row, fit, 0.0).powi(2)
    }
}

/// The hat matrix and the weights of a full fit, linear or not.
pub trait HatMatrix {
    /// The diagonal of `W`.
    fn weights(&self) -> &[f64];

    /// Entry `(i, j)` of the hat matrix.
    fn hat(&self, i: usize, j: usize) -> f64;

    /// Writes the whole of `W`.
    fn write_weight_matrix(&self, out: &mut [f64]) -> Option<()>;

    /// Writes the whole hat matrix, column-major.
    fn write_hat_matrix(&self, out: &mut [f64]) {
        let k = self.weights().len();
        for (i, entry) in out.iter_mut().enumerate() {
            *entry = self.hat(i % k, i / k);
        }
    }
}

/// `X (X'WX)⁻¹ X'W`, with the model's own weights.
pub struct Leverage<'a> {
    design: &'a Design,
    weights: Vec<f64>,
    /// `(X'WX)⁻¹`.
    bread: Vec<f64>,
}

fn add_outer(matrix: &mut [f64], weight: f64, x: &[f64]) {
    for (line, entry) in matrix.chunks_exact_mut(x.len()).zip(x) {
        add_scaled(line, weight * entry, x);
    }
}

impl<'a> Leverage<'a> {
    pub fn new(predictor: &'a dyn Predictor, fit: &Fit) -> Option<Self> {
        let design = predictor.design();
        let weights = (0..design.k).map(|row| predictor.weight(row, fit));
        let (weights, mut bread) = (Vec::from_iter(weights), vec![0.0; design.p * design.p]);
        for (row, &weight) in weights.iter().enumerate() {
            add_outer(&mut bread, weight, design.row(row));
        }
        invert(&mut bread, design.p)?;
        Some(Self {
            design,
            weights,
            bread,
        })
    }
}

impl HatMatrix for Leverage<'_> {
    fn weights(&self) -> &[f64] {
        &self.weights
    }

    fn hat(&self, i: usize, j: usize) -> f64 {
        self.weights[j] * bilinear(self.design.row(i), &self.bread, self.design.row(j))
    }

    fn write_weight_matrix(&self, out: &mut [f64]) -> Option<()> {
        out.fill(0.0);
        let diagonal = out.iter_mut().step_by(self.weights.len() + 1);
        diagonal.zip(&self.weights).for_each(|(out, w)| *out = *w);
        Some(())
    }
}

/// The residuals of a [`Predictor`].
#[derive(Clone, Copy)]
pub struct Deviates<'a>(pub &'a dyn Predictor);

impl Deviates<'_> {
    /// The variance of the row's linear predictor, if `fit` can estimate that.
    pub fn uncertainty(&self, row: usize, fit: &Fit) -> Option<f64> {
        let (design, x) = (self.0.design(), self.0.design().row(row));
        let estimable = fit.aliasing.can_estimate(|j| design.original_entry(row, j));
        estimable.then(|| bilinear(x, &fit.covariance, x).max(0.0))
    }

    /// The chi-square of several rows, whose deviates share the error of the estimates as they would
    /// in a linear model. `sign` is 1 if `fit` leaves the rows out, and -1 if it holds them.
    ///
    /// Scaled to the rows' own variances the deviates `e` have the covariance `I + sign U U'`, with
    /// `U = W^½ X L` and `L L'` the covariance of the estimates. Woodbury's identity inverts that.
    pub fn joint(&self, rows: &[usize], fit: &Fit, sign: f64) -> ChiSquare {
        let (design, p) = (self.0.design(), fit.beta.len());
        let mut root = fit.covariance.clone();
        // An aliased coefficient has no variance, and no estimable row depends on it.
        fit.aliasing
            .columns
            .iter()
            .for_each(|j| root[j * p + j] = 1.0);
        if cholesky(&mut root, p).is_none() {
            return ChiSquare::NONE;
        }
        fit.aliasing
            .columns
            .iter()
            .for_each(|j| root[j * p + j] = 0.0);
        (0..p * p)
            .filter(|i| i % p > i / p)
            .for_each(|i| root[i] = 0.0);
        let mut core: Vec<f64> = (0..p * p).map(|i| f64::from(i % p == i / p)).collect();
        let (mut shared, mut squares, mut df) = (vec![0.0; p], 0.0, 0);
        for &row in rows {
            let information = self.0.information(row, fit);
            let Some(uncertainty) = self.uncertainty(row, fit).filter(|_| information > 0.0) else {
                continue;
            };
            let uncertainty = uncertainty * sign.max(0.0);
            let e =
                self.0.deviate(row, fit, uncertainty) * (1.0 + information * uncertainty).sqrt();
            let loading = product(design.row(row), &root, p);
            add_outer(&mut core, sign * information, &loading);
            add_scaled(&mut shared, e * information.sqrt(), &loading);
            (squares, df) = (squares + e * e, df + 1);
        }
        let value = squares - sign * mahalanobis(&mut core, &mut shared);
        ChiSquare {
            value: if value < 0.0 { 0.0 } else { value },
            df,
        }
    }

    /// The row's fitted value.
    pub fn prediction(&self, row: usize, fit: &Fit) -> f64 {
        let design = self.0.design();
        design.offset_of(row) + dot(design.row(row), &fit.beta)
    }
}

fn squared(deviate: f64) -> ChiSquare {
    ChiSquare {
        value: deviate * deviate,
        df: 1,
    }
}

impl DeletedResiduals for Deviates<'_> {
    fn each(&mut self, groups: &Groups, group: usize, fit: &Fit, visit: &mut dyn FnMut(Residual)) {
        for &row in groups.rows(group) {
            if let Some(uncertainty) = self.uncertainty(row, fit) {
                visit(Residual {
                    slot: row,
                    value: self.0.deviate(row, fit, uncertainty),
                    variance: 1.0,
                });
            }
        }
    }

    fn chi_square(&mut self, rows: &[usize], fit: &Fit) -> ChiSquare {
        let &[row] = rows else {
            return self.joint(rows, fit, 1.0);
        };
        let deviate = |uncertainty| squared(self.0.deviate(row, fit, uncertainty));
        self.uncertainty(row, fit).map_or(ChiSquare::NONE, deviate)
    }

    /// A row that weighs heavily is left to a refit, since the linear shortcut is poor for it.
    fn chi_square_without_refit(&mut self, rows: &[usize], fit: &Fit) -> Option<ChiSquare> {
        const HEAVY: f64 = 0.25;
        let &[row] = rows else { return None };
        let hat = self.0.information(row, fit) * self.uncertainty(row, fit)?;
        (hat < HEAVY).then(|| squared(self.0.deviate(row, fit, 0.0) / (1.0 - hat).sqrt()))
    }
}
