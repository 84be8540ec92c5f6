//! The deletion diagnostics of Viechtbauer and Cheung (2010), section 4, for each group of rows.

use super::influence_linear::LinearMeasures;
use super::influence_predictor::{Predictions, PredictorMeasures};
use super::residuals::Multivariate;
use super::{Analysis, Deleter, Refusal};
use crate::column::Column;
use crate::leverage::HatMatrix;
use crate::measures::cooks_distance::CooksDistance;
use crate::measures::covratio::Covratio;
use crate::measures::dfbetas::Dfbetas;
use crate::model::{DeletedResiduals, Fit, Refit, Status};
use crate::quantile::chi_square_median;
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Options {
    pub reestimate: bool,
    /// Report what is estimable after a deletion that makes a coefficient inestimable.
    pub partial: bool,
    /// Also give each row's residual, the groups' chi-squares and the Baujat coordinates.
    pub detailed: bool,
}

/// metafor's cut-offs for an asterisk, with the number of groups for k.
pub struct Cutoffs {
    pub dffits: f64,
    pub cooks_distance: f64,
    pub hat: f64,
    pub dfbetas: f64,
}

impl Cutoffs {
    pub fn new(groups: usize, p: usize) -> Self {
        Self {
            dffits: 3.0 * (p as f64 / groups.saturating_sub(p) as f64).sqrt(),
            cooks_distance: chi_square_median(p),
            hat: 3.0 * p as f64 / groups as f64,
            dfbetas: 1.0,
        }
    }
}

/// One entry a group. For a group of several rows, `rstudent` and `dffits` are its most extreme
/// ones, and `hat` and `weight` are sums. What a model has no capability for is NaN.
pub struct Influence {
    pub status: Column,
    pub iterations: Column,
    pub rstudent: Column,
    pub dffits: Column,
    pub cooks_distance: Column,
    pub covariance_ratio: Column,
    pub psi_ratio: Column,
    pub qe: Column,
    pub hat: Column,
    pub weight: Column,
    /// The rules that fired, as bits in the order of [`Cutoffs`].
    pub rules: Column,
    pub theta: Vec<Column>,
    pub dfbetas: Vec<Column>,
    /// For a network: the largest size of DFBETAS among the comparisons of all pairs of treatments.
    pub comparison_dfbetas: Column,
    /// One entry for each reported residual.
    pub residual: Column,
    pub residual_se: Column,
    pub multivariate: Multivariate,
    pub predictions: Predictions,
    pub baujat_x: Column,
    pub baujat_y: Column,
    pub cutoffs: Cutoffs,
}

impl Influence {
    fn new(analysis: &Analysis, detailed: bool) -> Self {
        let (groups, count, full) = (analysis.groups, analysis.groups.count(), analysis.full());
        let detail = |length| Column::new(if detailed { length } else { 0 });
        Self {
            status: Column::new(count),
            iterations: Column::new(count),
            rstudent: Column::new(count),
            dffits: Column::new(count),
            cooks_distance: Column::new(count),
            covariance_ratio: Column::new(count),
            psi_ratio: Column::new(count),
            qe: Column::new(count),
            hat: Column::new(count),
            weight: Column::new(count),
            rules: Column::new(count),
            theta: Column::several(full.theta.len(), count),
            dfbetas: Column::several(full.beta.len(), count),
            comparison_dfbetas: Column::new(groups.comparisons(0).map_or(0, |_| count)),
            residual: detail(groups.residual_count()),
            residual_se: detail(groups.residual_count()),
            multivariate: Multivariate::new(analysis, detailed),
            predictions: Predictions::new(analysis, detailed),
            baujat_x: detail(count),
            baujat_y: detail(count),
            cutoffs: Cutoffs::new(count, full.beta.len()),
        }
    }

    fn set_leverage(&self, analysis: &Analysis, matrix: &dyn HatMatrix, which: Range<usize>) {
        let total: f64 = matrix.weights().iter().sum();
        for group in which {
            let rows = || analysis.groups.rows(group).iter();
            let weight: f64 = rows().map(|&row| matrix.weights()[row]).sum();
            self.hat
                .set(group, rows().map(|&row| matrix.hat(row, row)).sum());
            self.weight.set(group, 100.0 * weight / total);
        }
    }

    /// `dfbetas` is the group's largest size.
    fn set_rules(&self, group: usize, dfbetas: f64) {
        let cut = &self.cutoffs;
        // The margin keeps rounding from deciding a hat value that equals its cut-off.
        let fired = [
            self.dffits.get(group).abs() > cut.dffits,
            self.cooks_distance.get(group) > cut.cooks_distance,
            self.hat.get(group) > cut.hat + 1e-12,
            dfbetas > cut.dfbetas,
        ];
        let bits: u8 = (0..4).map(|rule| u8::from(fired[rule]) << rule).sum();
        self.rules.set(group, f64::from(bits));
    }
}

/// The fits that the measures of one group compare.
pub(super) struct Deletion<'a> {
    pub group: usize,
    pub fit: &'a Fit,
    /// All rows, at the variance components of `fit`.
    pub all_rows: &'a Fit,
    /// `β - β₋ᵢ`.
    pub change: &'a [f64],
}

pub(super) fn more_extreme(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.abs() > a.abs() {
        b
    } else {
        a
    }
}

pub fn influence(
    analysis: &Analysis,
    options: Options,
    which: Range<usize>,
) -> Result<Influence, Refusal> {
    let (out, full) = (Influence::new(analysis, options.detailed), analysis.full());
    analysis.expect_deletions(options.reestimate, false);
    let is_linear = analysis.fitted.linear().is_some();
    let projection = is_linear.then(|| analysis.projection()).transpose()?;
    let predictor = analysis.fitted.predictor();
    if let Some(projection) = &projection {
        out.set_leverage(analysis, projection, which.clone());
    } else if predictor.is_some() {
        out.set_leverage(analysis, &*analysis.hat_matrix()?, which.clone());
    }
    let predictor = predictor.map(|predictor| PredictorMeasures {
        analysis,
        predictor,
        detailed: options.detailed,
    });
    let linear = |projection| LinearMeasures::new(analysis, projection, options.detailed);
    let worker = || {
        let measures = Measures {
            analysis,
            detailed: options.detailed,
            reestimate: options.reestimate,
            out: &out,
            residuals: analysis.fitted.deleted_residuals(),
            cooks_distance: CooksDistance::new(full),
            covratio: Covratio::new(full),
            linear: projection.as_ref().map(linear),
            predictor,
        };
        (Refits::new(analysis, options), measures)
    };
    analysis
        .control
        .each(which, worker, |(refits, measures), group| {
            if let Some(linear) = &mut measures.linear {
                linear.set_of_full_fit(group, &out);
            }
            if let Some(predictor) = predictor {
                predictor.set_of_full_fit(group, &out);
            }
            let (status, dfbetas) = match refits.delete(group) {
                Ok(deletion) => measures.set(&deletion),
                Err(status) => (status, f64::NAN),
            };
            out.status.set(group, status as u8 as f64);
            out.iterations
                .set(group, refits.deleted.fit.iterations as f64);
            out.set_rules(group, dfbetas);
        });
    Ok(out)
}

/// One thread's fits.
struct Refits<'a> {
    analysis: &'a Analysis<'a>,
    options: Options,
    deleted: Deleter<'a>,
    all_rows: Deleter<'a>,
    change: Vec<f64>,
}

impl<'a> Refits<'a> {
    fn new(analysis: &'a Analysis, options: Options) -> Self {
        Self {
            analysis,
            options,
            deleted: analysis.deleter(),
            all_rows: analysis.deleter(),
            change: analysis.full().beta.clone(),
        }
    }

    fn delete(&mut self, group: usize) -> Result<Deletion<'_>, Status> {
        let full = self.analysis.full();
        let fit = self.deleted.refit(Refit {
            without: self.analysis.groups.rows(group),
            hold: (!self.options.reestimate).then_some(&full.theta),
            partial: self.options.partial,
            heterogeneity: true,
            ..Refit::default()
        });
        fit.usable.then_some(()).ok_or(fit.status)?;
        for j in 0..fit.beta.len() {
            self.change[j] = full.beta[j] - fit.beta[j];
        }
        let held = Refit {
            hold: Some(&fit.theta),
            ..Refit::default()
        };
        if !self.all_rows.refit(held).usable {
            self.all_rows.fit.covariance.fill(f64::NAN);
        }
        Ok(Deletion {
            group,
            fit,
            all_rows: &self.all_rows.fit,
            change: &self.change,
        })
    }
}

/// One thread's means to turn a deletion into its entries of `out`.
struct Measures<'a> {
    analysis: &'a Analysis<'a>,
    detailed: bool,
    reestimate: bool,
    out: &'a Influence,
    residuals: Box<dyn DeletedResiduals + 'a>,
    cooks_distance: CooksDistance,
    covratio: Covratio,
    linear: Option<LinearMeasures<'a>>,
    predictor: Option<PredictorMeasures<'a>>,
}

impl Measures<'_> {
    /// Returns the group's status and its largest size of DFBETAS.
    fn set(&mut self, deletion: &Deletion) -> (Status, f64) {
        let (out, group, fit) = (self.out, deletion.group, deletion.fit);
        self.set_heterogeneity(deletion);
        if fit.is_ok() {
            out.cooks_distance
                .set(group, self.cooks_distance.of(deletion.change));
            out.covariance_ratio.set(group, self.covratio.of(fit));
        }
        self.set_residuals(deletion);
        let (dfbetas, mut defined) = self.set_dfbetas(deletion);
        let is_finite = |column: &Column| column.get(group).is_finite();
        defined &= [&out.rstudent, &out.cooks_distance, &out.covariance_ratio]
            .into_iter()
            .all(is_finite);
        if let Some(linear) = &mut self.linear {
            linear.set_of_deletion(deletion, out);
            defined &= is_finite(&out.dffits);
        }
        if let Some(predictor) = self.predictor {
            predictor.set_of_deletion(deletion, out);
            defined &= is_finite(&out.dffits);
        }
        match fit.is_ok() && !defined {
            true => (Status::Degenerate, dfbetas),
            false => (fit.status, dfbetas),
        }
    }

    fn set_heterogeneity(&self, &Deletion { group, fit, .. }: &Deletion) {
        let (out, full) = (self.out, self.analysis.full());
        let psi_ratio = self.analysis.model.psi_ratio(&fit.theta, &full.theta);
        out.psi_ratio.set(group, psi_ratio);
        out.qe.set(group, fit.qe);
        (self.analysis).record_components(fit, group, self.reestimate, &out.theta);
    }

    fn set_residuals(&mut self, &Deletion { group, fit, .. }: &Deletion) {
        let (out, groups, mut extreme) = (self.out, self.analysis.groups, f64::NAN);
        self.residuals.each(groups, group, fit, &mut |residual| {
            extreme = more_extreme(extreme, residual.z());
            if self.detailed {
                out.residual.set(residual.slot, residual.value);
                out.residual_se.set(residual.slot, residual.variance.sqrt());
            }
        });
        out.rstudent.set(group, extreme);
        if self.detailed && fit.is_ok() {
            let chi_square = self.residuals.chi_square(groups.rows(group), fit);
            out.multivariate.chi_square.set(group, chi_square.value);
        }
    }

    /// Returns the largest size, and whether every value is defined.
    fn set_dfbetas(&self, deletion: &Deletion) -> (f64, bool) {
        let dfbetas = Dfbetas {
            basis: self.analysis.model.basis(),
            change: deletion.change,
            deleted: deletion.fit,
            all_rows: deletion.all_rows,
        };
        let (group, mut largest, mut defined) = (deletion.group, f64::NAN, true);
        for (j, column) in self.out.dfbetas.iter().enumerate() {
            if let Some(value) = dfbetas.of_coefficient(j) {
                column.set(group, value);
                (largest, defined) = (largest.max(value.abs()), defined && !value.is_nan());
            }
        }
        if self.analysis.groups.comparisons(group).is_some() {
            largest = largest.max(dfbetas.largest_of_differences());
            self.out.comparison_dfbetas.set(group, largest);
        }
        (largest, defined)
    }
}
