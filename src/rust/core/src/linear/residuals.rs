//! The residuals of a linear model, for rows and for comparisons, and their chi-square for a group.

use super::projection::Projection;
use super::Linear;
use crate::groups::Groups;
use crate::linalg::dense::{forward_solve, mahalanobis, singular_mahalanobis, Eigen};
use crate::linalg::orthogonal::{Orthogonal, Skip};
use crate::linalg::{add_scaled, bilinear, dot, product, transpose};
use crate::measures::deleted_residual::{self, Residual};
use crate::measures::{baujat, standardized_residual};
use crate::model::{ChiSquare, DeletedResiduals, Fit};

/// The chi-square of a group of more rows than this is not computed.
pub const LARGEST_GROUP: usize = 2000;

/// Below these shares of its effect's variance, a residual's variance is rounding error: for a
/// single row, and for one of several, where the errors of a factorization add up.
const EXACT_ROW: f64 = 1e-13;
const EXACT_COMBINATION: f64 = 1e-9;

/// How the fit relates to the rows whose residuals are taken.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// The fit left the rows out.
    Deleted,
    /// The fit holds the rows, with inverse-variance weights.
    Included,
    /// The fit holds the rows, with other weights.
    Weighted(&'a Projection<'a>),
}

impl Source<'_> {
    /// The covariance of two residuals, from those of their effects and of their fitted values.
    #[inline(always)]
    fn covariance(self, fit: &Fit, (i, j): (usize, usize), effects: f64, fitted: f64) -> f64 {
        match self {
            Self::Deleted => deleted_residual::variance(effects, fitted, fit.scale),
            Self::Included => standardized_residual::variance(effects, fitted),
            Self::Weighted(projection) => effects + projection.residual_adjustment(i, j),
        }
    }
}

/// A row or comparison under some fit.
pub struct Effect<'a> {
    pub residual: Residual,
    pub x: &'a [f64],
    /// Its marginal variance.
    pub variance: f64,
    /// The variance of its fitted value.
    pub fitted_variance: f64,
}

/// Scratch space for the residuals of one group at a time.
pub struct LinearResiduals<'a> {
    linear: Linear<'a>,
    values: Vec<f64>,
    matrix: Vec<f64>,
    variances: Vec<f64>,
    x: Vec<f64>,
}

impl<'a> LinearResiduals<'a> {
    pub fn new(linear: Linear<'a>) -> Self {
        Self {
            linear,
            values: Vec::new(),
            matrix: Vec::new(),
            variances: Vec::new(),
            x: Vec::new(),
        }
    }

    /// Shows `visit` each estimable row or comparison that is reported for `group`.
    #[inline(always)]
    pub fn each_effect(
        &mut self,
        groups: &Groups,
        group: usize,
        fit: &Fit,
        source: Source,
        mut visit: impl FnMut(Effect),
    ) {
        let (linear, design, rows) = (self.linear, self.linear.design, groups.rows(group));
        let mut report = |slot, value, x: &[f64], row, variance| {
            let fitted_variance = bilinear(x, &fit.covariance, x);
            let residual = Residual {
                slot,
                value,
                variance: source.covariance(fit, (row, row), variance, fitted_variance),
            };
            visit(Effect {
                residual,
                x,
                variance,
                fitted_variance,
            });
        };
        let Some((slots, comparisons)) = groups.comparisons(group) else {
            for &row in rows {
                if fit.aliasing.can_estimate(|j| design.original_entry(row, j)) {
                    let variance = linear.marginal.variance(&fit.theta, row);
                    report(
                        row,
                        linear.raw_residual(fit, row),
                        linear.x(row),
                        row,
                        variance,
                    );
                }
            }
            return;
        };
        self.load(rows, fit);
        for (slot, weights) in slots.zip(comparisons) {
            let terms = || weights.iter().zip(rows);
            let original = |j| {
                terms()
                    .map(|(w, &row)| w * design.original_entry(row, j))
                    .sum()
            };
            if fit.aliasing.can_estimate(original) {
                self.x.clear();
                self.x.resize(design.p, 0.0);
                terms().for_each(|(&w, &row)| add_scaled(&mut self.x, w, linear.x(row)));
                let variance = bilinear(weights, &self.matrix, weights);
                report(slot, dot(weights, &self.values), &self.x, rows[0], variance);
            }
        }
    }

    /// Loads the rows' residuals and the covariance of their effects.
    fn load(&mut self, rows: &[usize], fit: &Fit) {
        let linear = self.linear;
        self.values.clear();
        self.values
            .extend(rows.iter().map(|&row| linear.raw_residual(fit, row)));
        self.matrix.resize(rows.len().pow(2), 0.0);
        linear
            .marginal
            .covariance(&fit.theta, rows, &mut self.matrix);
    }

    /// Loads the rows' residuals and their covariance, and the variances of their effects.
    #[inline]
    fn load_covariance(&mut self, rows: &[usize], fit: &Fit, source: Source) {
        let (linear, n) = (self.linear, rows.len());
        self.load(rows, fit);
        self.variances.clear();
        self.variances
            .extend((0..n).map(|a| self.matrix[a * n + a]));
        for a in 0..n {
            for b in 0..=a {
                let fitted = bilinear(linear.x(rows[a]), &fit.covariance, linear.x(rows[b]));
                let entry =
                    source.covariance(fit, (rows[a], rows[b]), self.matrix[a * n + b], fitted);
                (self.matrix[a * n + b], self.matrix[b * n + a]) = (entry, entry);
            }
        }
    }

    /// `e' Var(e)⁻¹ e`, which leaves the Cholesky factor and the whitened residuals loaded.
    #[inline]
    fn quadratic_form(&mut self, rows: &[usize], fit: &Fit, source: Source) -> f64 {
        self.load_covariance(rows, fit, source);
        mahalanobis(&mut self.matrix, &mut self.values)
    }

    /// Whether each pivot of the loaded factor keeps more than this share of its effect's variance.
    #[inline]
    fn is_regular(&self, share: f64) -> bool {
        let n = self.values.len();
        (0..n).all(|a| self.matrix[a * n + a].powi(2) > share * self.variances[a])
    }

    /// `e' Var(e)⁻¹ e` of rows that `fit` holds; NaN if some combination of them is fitted exactly.
    pub fn standardized_chi_square(&mut self, rows: &[usize], fit: &Fit, source: Source) -> f64 {
        if rows.len() > LARGEST_GROUP {
            return f64::NAN;
        }
        let value = self.quadratic_form(rows, fit, source);
        if self.is_regular(EXACT_ROW) {
            value
        } else {
            f64::NAN
        }
    }

    /// Regresses the whitened residuals on the directions that `fit` leaves undetermined.
    fn less_undetermined(&self, rows: &[usize], fit: &Fit) -> ChiSquare {
        let (design, lost) = (self.linear.design, fit.aliasing.columns.len());
        let shares = |&row: &usize| {
            fit.aliasing
                .undetermined(move |j| design.original_entry(row, j))
        };
        let by_row: Vec<f64> = rows.iter().flat_map(shares).collect();
        let mut columns = transpose(&by_row, lost);
        for column in columns.chunks_exact_mut(rows.len()) {
            forward_solve(&self.matrix, column);
        }
        columns.extend_from_slice(&self.values);
        let squares = Orthogonal::new(columns, &vec![1.0; rows.len()], Skip::Redundant).squares;
        let spent = squares[..lost].iter().filter(|&&square| square > 0.0);
        ChiSquare {
            value: squares[lost],
            df: rows.len() - spent.count(),
        }
    }

    /// The residuals of rows that `fit` left out, and their covariance matrix.
    pub fn deleted_with_covariance(&mut self, rows: &[usize], fit: &Fit) -> (Vec<f64>, Vec<f64>) {
        self.load_covariance(rows, fit, Source::Deleted);
        (self.values.clone(), self.matrix.clone())
    }

    /// The multivariate residual `Var(e)^-½ e`.
    pub fn multivariate(&mut self, rows: &[usize], fit: &Fit, source: Source) -> Option<Vec<f64>> {
        self.load_covariance(rows, fit, source);
        let root = Eigen::new(&self.matrix, rows.len())?.apply(|value| 1.0 / value.sqrt());
        Some(product(&root, &self.values, 1))
    }

    /// `L⁻¹e`, for the Cholesky factor `L` of the covariance of the rows' effects.
    pub fn whitened(&mut self, rows: &[usize], fit: &Fit) -> Option<&[f64]> {
        self.load(rows, fit);
        let square = mahalanobis(&mut self.matrix, &mut self.values);
        square.is_finite().then_some(&self.values)
    }

    /// The horizontal coordinate of the rows in a Baujat plot.
    pub fn baujat_x(&mut self, rows: &[usize], fit: &Fit) -> f64 {
        let (linear, marginal) = (self.linear, self.linear.marginal);
        if marginal.has_independent_rows() {
            let of_row = |&row: &usize| {
                baujat::x(
                    linear.raw_residual(fit, row),
                    marginal.variance(&fit.theta, row),
                )
            };
            return rows.iter().map(of_row).sum();
        }
        if rows.len() > LARGEST_GROUP {
            return f64::NAN;
        }
        self.load(rows, fit);
        baujat::x_of_correlated(&mut self.values, &mut self.matrix)
    }
}

impl DeletedResiduals for LinearResiduals<'_> {
    fn each(&mut self, groups: &Groups, group: usize, fit: &Fit, visit: &mut dyn FnMut(Residual)) {
        self.each_effect(groups, group, fit, Source::Deleted, |effect| {
            visit(effect.residual)
        });
    }

    fn chi_square(&mut self, rows: &[usize], fit: &Fit) -> ChiSquare {
        if rows.len() > LARGEST_GROUP {
            return ChiSquare::NONE;
        }
        let value = self.quadratic_form(rows, fit, Source::Deleted);
        match fit.is_ok() || value.is_nan() {
            true => ChiSquare {
                value,
                df: rows.len(),
            },
            false => self.less_undetermined(rows, fit),
        }
    }

    /// The chi-square of the standardized residuals, which equals that of the deleted ones as long
    /// as the variance components stay as they are.
    fn chi_square_without_refit(&mut self, rows: &[usize], fit: &Fit) -> Option<ChiSquare> {
        let df = rows.len();
        if df > LARGEST_GROUP {
            return Some(ChiSquare::NONE);
        }
        if let [row] = *rows {
            let (linear, x) = (self.linear, self.linear.x(row));
            let effect = linear.marginal.variance(&fit.theta, row);
            let variance = standardized_residual::variance(effect, bilinear(x, &fit.covariance, x));
            if variance > EXACT_ROW * effect {
                let value = linear.raw_residual(fit, row).powi(2) / variance;
                return Some(ChiSquare { value, df });
            }
        }
        let exact = if df == 1 {
            EXACT_ROW
        } else {
            EXACT_COMBINATION
        };
        let value = self.quadratic_form(rows, fit, Source::Included);
        if !value.is_nan() && self.is_regular(exact) {
            return Some(ChiSquare { value, df });
        }
        self.load_covariance(rows, fit, Source::Included);
        let floor = |a: usize| exact * self.variances[a];
        let (value, df) = singular_mahalanobis(&mut self.matrix, &mut self.values, floor);
        Some(ChiSquare { value, df })
    }
}
