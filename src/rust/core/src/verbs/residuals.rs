//! The residuals of a full fit: standardized, or whitened.

use super::{Analysis, Refusal};
use crate::column::Column;
use crate::leverage::{Deviates, Predictor};
use crate::linalg::bilinear;
use crate::linear::residuals::{Effect, LinearResiduals, Source};
use crate::linear::Linear;
use crate::measures::standardized_residual;
use crate::model::{Fit, Refit, Status};

/// A residual whose variance is below this share of its effect's is fitted almost exactly.
const ALMOST_EXACT: f64 = 1e-7;

pub struct Standardized {
    pub residual: Column,
    pub se: Column,
    pub effect_variance: Column,
    pub multivariate: Multivariate,
}

impl Standardized {
    fn new(analysis: &Analysis) -> Self {
        let column = || Column::new(analysis.groups.residual_count());
        Self {
            residual: column(),
            se: column(),
            effect_variance: column(),
            multivariate: Multivariate::new(analysis, true),
        }
    }
}

pub struct Multivariate {
    /// One entry a group.
    pub chi_square: Column,
    /// One entry a row of a network.
    pub vector: Column,
}

impl Multivariate {
    pub fn new(analysis: &Analysis, wanted: bool) -> Self {
        let (groups, rows) = (analysis.groups, analysis.model.rows());
        let of_trials = wanted && groups.comparisons(0).is_some();
        Self {
            chi_square: Column::new(if wanted { groups.count() } else { 0 }),
            vector: Column::new(if of_trials { rows } else { 0 }),
        }
    }

    /// Sets the multivariate residual of a group that is a trial and has a chi-square.
    pub fn set_vector(
        &self,
        residuals: &mut LinearResiduals,
        (group, rows): (usize, &[usize]),
        fit: &Fit,
        source: Source,
    ) {
        if !self.vector.is_empty() && self.chi_square.get(group).is_finite() {
            let vector = residuals
                .multivariate(rows, fit, source)
                .unwrap_or_default();
            for (&row, value) in rows.iter().zip(vector) {
                self.vector.set(row, value);
            }
        }
    }
}

/// The residuals of the full fit with their standard errors, which are 0 for an exact fit.
pub fn standardized(analysis: &Analysis) -> Result<Standardized, Refusal> {
    if let Some(predictor) = analysis.fitted.predictor() {
        return of_predictor(analysis, predictor);
    }
    let linear = analysis.linear("standardized residuals, only deleted ones")?;
    let (groups, full) = (analysis.groups, analysis.full());
    let out = Standardized::new(analysis);
    let weighted = !linear.marginal.has_inverse_variance_weights();
    let projection = weighted.then(|| analysis.projection()).transpose()?;
    let source = projection
        .as_ref()
        .map_or(Source::Included, Source::Weighted);
    let mut residuals = LinearResiduals::new(linear);
    for group in (0..groups.count()).take_while(|g| g % 64 > 0 || !analysis.control.stopped()) {
        let (rows, multivariate) = (groups.rows(group), &out.multivariate);
        let chi_square = residuals.standardized_chi_square(rows, full, source);
        multivariate.chi_square.set(group, chi_square);
        multivariate.set_vector(&mut residuals, (group, rows), full, source);
        residuals.each_effect(groups, group, full, source, |effect| {
            let (slot, (value, se)) = (effect.residual.slot, with_se(analysis, linear, &effect));
            out.residual.set(slot, value);
            out.se.set(slot, se);
            out.effect_variance.set(slot, effect.variance);
        });
    }
    Ok(out)
}

/// A deviate at the full fit has about the variance `1 - hᵢ`.
fn of_predictor(analysis: &Analysis, predictor: &dyn Predictor) -> Result<Standardized, Refusal> {
    let (out, matrix, full) = (
        Standardized::new(analysis),
        analysis.hat_matrix()?,
        analysis.full(),
    );
    for (group, rows) in analysis.groups.iter().enumerate() {
        if analysis.control.stopped() {
            break;
        }
        let mut square = f64::NAN;
        for &row in rows {
            let variance = standardized_residual::variance(1.0, matrix.hat(row, row));
            let (value, se) = match variance > ALMOST_EXACT {
                true => (predictor.deviate(row, full, 0.0), variance.sqrt()),
                false => (0.0, 0.0),
            };
            out.residual.set(row, value);
            out.se.set(row, se);
            out.effect_variance.set(row, 1.0);
            square = (value / se).powi(2);
        }
        if rows.len() > 1 {
            square = Deviates(predictor).joint(rows, full, -1.0).value;
        }
        out.multivariate.chi_square.set(group, square);
    }
    Ok(out)
}

fn with_se(analysis: &Analysis, linear: Linear, effect: &Effect) -> (f64, f64) {
    let (residual, marginal) = (effect.residual, linear.marginal);
    if residual.variance > ALMOST_EXACT * effect.variance {
        return (residual.value, residual.variance.sqrt());
    }
    let is_row = analysis.groups.comparisons(0).is_none();
    let plain =
        is_row && marginal.has_inverse_variance_weights() && marginal.has_independent_rows();
    let dominant = plain.then(|| of_dominant_row(analysis, linear, effect));
    dominant.flatten().unwrap_or((0.0, 0.0))
}

fn of_dominant_row(analysis: &Analysis, linear: Linear, effect: &Effect) -> Option<(f64, f64)> {
    let (row, mut deleter) = (effect.residual.slot, analysis.deleter());
    let fit = deleter.refit(Refit {
        without: &[row],
        hold: Some(&analysis.full().theta),
        ..Refit::default()
    });
    fit.is_ok().then(|| {
        let fitted_variance = bilinear(effect.x, &fit.covariance, effect.x);
        let residual = linear.raw_residual(fit, row);
        standardized_residual::from_deleted(residual, effect.variance, fitted_variance)
    })
}

/// The raw residuals of each independent block, times the Cholesky factor of its weight matrix. That
/// is the same as solving with the factor of its covariance matrix from the last row up.
pub fn whitened(analysis: &Analysis) -> Result<Vec<f64>, Refusal> {
    let mut residuals = LinearResiduals::new(analysis.linear("Cholesky residuals")?);
    let mut out = vec![0.0; analysis.model.rows()];
    for rows in analysis.groups.iter().filter(|rows| !rows.is_empty()) {
        let rows: Vec<usize> = rows.iter().rev().copied().collect();
        let values = residuals.whitened(&rows, analysis.full());
        let values = values.ok_or(Refusal::Unfitted(Status::Degenerate))?;
        for (&row, &value) in rows.iter().zip(values) {
            out[row] = value;
        }
    }
    Ok(out)
}
