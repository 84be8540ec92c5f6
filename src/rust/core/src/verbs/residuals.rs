//! Standardized and deleted residuals (Viechtbauer and Cheung 2010, equations 14 and 16), for rows
//! and for comparisons (Noma et al. 2020, section 4.1), and their chi-square for a group.

use super::projection::Projection;
use super::Analysis;
use crate::column::Column;
use crate::linalg::dense::{forward_solve, mahalanobis, singular_mahalanobis, Eigen};
use crate::linalg::orthogonal::{Orthogonal, Skip};
use crate::linalg::{add_scaled, bilinear, dot, product, transpose};
use crate::measures::{baujat, deleted_residual, standardized_residual};
use crate::model::{Fit, Refit};

/// The chi-square of a group of more rows than this is not computed.
pub const LARGEST_GROUP: usize = 2000;

/// A residual whose variance is below this share of its effect's is fitted almost exactly.
const ALMOST_EXACT: f64 = 1e-7;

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
    Weighted(&'a Projection),
}

pub struct Residual<'a> {
    /// Its position among all reported residuals.
    pub slot: usize,
    pub value: f64,
    pub variance: f64,
    /// The moderators of the row or comparison.
    pub x: &'a [f64],
    /// The marginal variance of its effect.
    pub effect_variance: f64,
    /// The variance of its fitted value.
    pub fitted_variance: f64,
}

impl Residual<'_> {
    pub fn z(&self) -> f64 {
        if self.variance > 0.0 {
            self.value / self.variance.sqrt()
        } else {
            f64::NAN
        }
    }
}

/// Scratch space for the residuals of one group at a time.
#[derive(Default)]
pub struct Residuals {
    values: Vec<f64>,
    matrix: Vec<f64>,
    x: Vec<f64>,
}

#[inline(always)]
fn raw(analysis: &Analysis, fit: &Fit, row: usize) -> f64 {
    analysis.fitted.y()[row] - dot(analysis.model.design().row(row), &fit.beta)
}

impl Source<'_> {
    /// The covariance of two residuals, from those of their effects and of their fitted values.
    #[inline(always)]
    fn covariance(
        self,
        analysis: &Analysis,
        fit: &Fit,
        rows: (usize, usize),
        effects: f64,
        fitted: f64,
    ) -> f64 {
        match self {
            Self::Deleted => deleted_residual::variance(effects, fitted, fit.scale),
            Self::Included => standardized_residual::variance(effects, fitted),
            Self::Weighted(projection) => {
                effects + projection.residual_adjustment(analysis.model, fit, rows.0, rows.1)
            }
        }
    }
}

impl Residuals {
    /// Shows `visit` each estimable residual that is reported for `group`.
    #[inline(always)]
    pub fn each(
        &mut self,
        analysis: &Analysis,
        group: usize,
        fit: &Fit,
        source: Source,
        mut visit: impl FnMut(Residual),
    ) {
        let (model, rows) = (analysis.model, analysis.groups.rows(group));
        let design = model.design();
        let mut report = |slot, value, x: &[f64], row, effect_variance| {
            let fitted_variance = bilinear(x, &fit.covariance, x);
            visit(Residual {
                slot,
                value,
                variance: source.covariance(
                    analysis,
                    fit,
                    (row, row),
                    effect_variance,
                    fitted_variance,
                ),
                x,
                effect_variance,
                fitted_variance,
            });
        };
        let Some((slots, comparisons)) = analysis.groups.comparisons(group) else {
            for &row in rows {
                if fit.aliasing.can_estimate(|j| design.original_entry(row, j)) {
                    let variance = model.variance(&fit.theta, row);
                    report(row, raw(analysis, fit, row), design.row(row), row, variance);
                }
            }
            return;
        };
        self.load(analysis, rows, fit);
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
                terms().for_each(|(&w, &row)| add_scaled(&mut self.x, w, design.row(row)));
                let variance = bilinear(weights, &self.matrix, weights);
                report(slot, dot(weights, &self.values), &self.x, rows[0], variance);
            }
        }
    }

    fn load(&mut self, analysis: &Analysis, rows: &[usize], fit: &Fit) {
        self.values.clear();
        self.values
            .extend(rows.iter().map(|&row| raw(analysis, fit, row)));
        self.matrix.resize(rows.len().pow(2), 0.0);
        analysis
            .model
            .covariance(&fit.theta, rows, &mut self.matrix);
    }

    /// Loads the group's residuals and their covariance, and in `x` the variances of its effects.
    #[inline]
    fn load_covariance(&mut self, analysis: &Analysis, rows: &[usize], fit: &Fit, source: Source) {
        let (design, n) = (analysis.model.design(), rows.len());
        self.load(analysis, rows, fit);
        self.x.clear();
        self.x.extend((0..n).map(|a| self.matrix[a * n + a]));
        for a in 0..n {
            for b in 0..=a {
                let fitted = bilinear(design.row(rows[a]), &fit.covariance, design.row(rows[b]));
                let entry = source.covariance(
                    analysis,
                    fit,
                    (rows[a], rows[b]),
                    self.matrix[a * n + b],
                    fitted,
                );
                (self.matrix[a * n + b], self.matrix[b * n + a]) = (entry, entry);
            }
        }
    }

    /// `e' Var(e)⁻¹ e` over the group's rows; NaN if some combination of them is fitted exactly.
    #[inline]
    pub fn chi_square(
        &mut self,
        analysis: &Analysis,
        group: usize,
        fit: &Fit,
        source: Source,
    ) -> f64 {
        let rows = analysis.groups.rows(group);
        let n = rows.len();
        if n > LARGEST_GROUP || !fit.is_ok() {
            return f64::NAN;
        }
        self.load_covariance(analysis, rows, fit, source);
        let chi_square = mahalanobis(&mut self.matrix, &mut self.values);
        let regular = matches!(source, Source::Deleted)
            || (0..n).all(|a| self.matrix[a * n + a].powi(2) > EXACT_ROW * self.x[a]);
        if regular {
            chi_square
        } else {
            f64::NAN
        }
    }

    /// The chi-square of those combinations of the group's rows that the other rows can predict, and
    /// their number. It is [`Self::chi_square`] unless the group alone determines a coefficient.
    #[inline]
    pub fn predictable_chi_square(
        &mut self,
        analysis: &Analysis,
        group: usize,
        fit: &Fit,
        source: Source,
    ) -> (f64, usize) {
        let rows = analysis.groups.rows(group);
        let n = rows.len();
        if n > LARGEST_GROUP || !fit.usable {
            return (f64::NAN, 0);
        }
        self.load_covariance(analysis, rows, fit, source);
        let chi_square = mahalanobis(&mut self.matrix, &mut self.values);
        if matches!(source, Source::Deleted) {
            return match fit.is_ok() || chi_square.is_nan() {
                true => (chi_square, n),
                false => self.less_undetermined(analysis, rows, fit),
            };
        }
        let exact = if n == 1 { EXACT_ROW } else { EXACT_COMBINATION };
        let regular = |a: usize| self.matrix[a * n + a].powi(2) > exact * self.x[a];
        if !chi_square.is_nan() && (0..n).all(regular) {
            return (chi_square, n);
        }
        self.load_covariance(analysis, rows, fit, source);
        singular_mahalanobis(&mut self.matrix, &mut self.values, |a| exact * self.x[a])
    }

    /// Regresses the whitened residuals on the directions that `fit` leaves undetermined.
    fn less_undetermined(&self, analysis: &Analysis, rows: &[usize], fit: &Fit) -> (f64, usize) {
        let (design, lost) = (analysis.model.design(), fit.aliasing.columns.len());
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
        (squares[lost], rows.len() - spent.count())
    }

    /// Sets the group's chi-square and, for a trial, its multivariate residual `Var(e)^-½ e`.
    pub fn multivariate(
        &mut self,
        analysis: &Analysis,
        group: usize,
        fit: &Fit,
        source: Source,
        out: &Multivariate,
    ) {
        let (rows, chi_square) = (
            analysis.groups.rows(group),
            self.chi_square(analysis, group, fit, source),
        );
        out.chi_square.set(group, chi_square);
        if chi_square.is_finite() && analysis.groups.comparisons(group).is_some() {
            self.load_covariance(analysis, rows, fit, source);
            if let Some(eigen) = Eigen::new(&self.matrix, rows.len()) {
                let vector = product(&eigen.apply(|value| 1.0 / value.sqrt()), &self.values, 1);
                rows.iter()
                    .zip(vector)
                    .for_each(|(&row, value)| out.vector.set(row, value));
            }
        }
    }

    /// `e' Σ⁻¹ e` over the group's rows: the squared Pearson residual of a single row.
    pub fn pearson_square(&mut self, analysis: &Analysis, group: usize, fit: &Fit) -> f64 {
        let (model, rows) = (analysis.model, analysis.groups.rows(group));
        if model.has_independent_rows() {
            let square =
                |&row: &usize| baujat::x(raw(analysis, fit, row), model.variance(&fit.theta, row));
            return rows.iter().map(square).sum();
        }
        if rows.len() > LARGEST_GROUP {
            return f64::NAN;
        }
        self.load(analysis, rows, fit);
        baujat::x_of_correlated(&mut self.values, &mut self.matrix)
    }
}

pub struct Standardized {
    pub residual: Column,
    pub se: Column,
    pub effect_variance: Column,
    pub multivariate: Multivariate,
}

pub struct Multivariate {
    /// One entry a group.
    pub chi_square: Column,
    /// One entry a row of a network.
    pub vector: Column,
}

impl Multivariate {
    pub fn new(analysis: &Analysis, wanted: bool) -> Self {
        let (groups, rows) = (analysis.groups, analysis.fitted.y().len());
        let of_trials = wanted && groups.comparisons(0).is_some();
        Self {
            chi_square: Column::new(if wanted { groups.count() } else { 0 }),
            vector: Column::new(if of_trials { rows } else { 0 }),
        }
    }
}

/// The residuals of the full fit with their standard errors, which are 0 for an exact fit.
pub fn standardized(analysis: &Analysis) -> Standardized {
    let (model, groups, full) = (analysis.model, analysis.groups, analysis.full());
    let out = Standardized {
        residual: Column::new(groups.residual_count()),
        se: Column::new(groups.residual_count()),
        effect_variance: Column::new(groups.residual_count()),
        multivariate: Multivariate::new(analysis, true),
    };
    let projection =
        (!model.has_inverse_variance_weights()).then(|| Projection::new(model, full, &[]));
    let projection = projection.flatten();
    let source = projection
        .as_ref()
        .map_or(Source::Included, Source::Weighted);
    let mut residuals = Residuals::default();
    for group in (0..groups.count()).take_while(|g| g % 64 > 0 || !analysis.control.stopped()) {
        residuals.multivariate(analysis, group, full, source, &out.multivariate);
        residuals.each(analysis, group, full, source, |residual| {
            let (value, se) = if residual.variance > ALMOST_EXACT * residual.effect_variance {
                (residual.value, residual.variance.sqrt())
            } else if groups.comparisons(group).is_none()
                && projection.is_none()
                && model.has_independent_rows()
            {
                dominant_residual(analysis, residual.slot)
            } else {
                (0.0, 0.0)
            };
            out.residual.set(residual.slot, value);
            out.se.set(residual.slot, se);
            out.effect_variance
                .set(residual.slot, residual.effect_variance);
        });
    }
    out
}

/// Where `1 - h` would cancel, the deleted residual at the same τ² gives it without a subtraction.
fn dominant_residual(analysis: &Analysis, row: usize) -> (f64, f64) {
    let (theta, mut deleter) = (&analysis.full().theta, analysis.deleter());
    let fit = deleter.refit(Refit {
        without: &[row],
        hold: Some(theta),
        ..Refit::default()
    });
    if !fit.is_ok() {
        return (0.0, 0.0);
    }
    let (x, variance) = (
        analysis.model.design().row(row),
        analysis.model.variance(theta, row),
    );
    standardized_residual::from_deleted(
        raw(analysis, fit, row),
        variance,
        bilinear(x, &fit.covariance, x),
    )
}

/// The raw residuals of each independent block, times the Cholesky factor of its weight matrix. That
/// is the same as solving with the factor of its covariance matrix from the last row up.
pub fn whitened(analysis: &Analysis) -> Option<Vec<f64>> {
    let (mut out, mut scratch) = (vec![0.0; analysis.fitted.y().len()], Residuals::default());
    for rows in analysis.groups.iter().filter(|rows| !rows.is_empty()) {
        let rows: Vec<usize> = rows.iter().rev().copied().collect();
        scratch.load(analysis, &rows, analysis.full());
        mahalanobis(&mut scratch.matrix, &mut scratch.values)
            .is_finite()
            .then_some(())?;
        rows.iter()
            .zip(&scratch.values)
            .for_each(|(&row, &value)| out[row] = value);
    }
    Some(out)
}
