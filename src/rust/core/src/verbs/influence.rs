//! The deletion diagnostics of Viechtbauer and Cheung (2010), section 4, for each group of rows.

use super::projection::Projection;
use super::residuals::{Multivariate, Residuals, Source};
use super::{Analysis, Deleter};
use crate::column::Column;
use crate::linalg::{bilinear, dot};
use crate::measures::cooks_distance::CooksDistance;
use crate::measures::covratio::Covratio;
use crate::measures::dfbetas::Dfbetas;
use crate::measures::{baujat, dffits, hat_value};
use crate::model::{Refit, Status};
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
/// ones, and `hat` and `weight` are sums.
pub struct Influence {
    pub status: Column,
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
    pub baujat_x: Column,
    pub baujat_y: Column,
    pub cutoffs: Cutoffs,
}

struct Worker<'a> {
    deleted: Deleter<'a>,
    /// All rows, at the deletion's variance components.
    all_rows: Deleter<'a>,
    residuals: Residuals,
    cooks_distance: CooksDistance,
    covratio: Covratio,
    change: Vec<f64>,
    /// The slot and hat value of each residual of the current group.
    hats: Vec<(usize, f64)>,
}

/// The largest sizes of DFFITS, Cook's distance and DFBETAS; NaN where there is none.
type Sizes = [f64; 3];

fn more_extreme(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.abs() > a.abs() {
        b
    } else {
        a
    }
}

pub fn influence(analysis: &Analysis, options: Options, which: Range<usize>) -> Option<Influence> {
    let (model, groups, full) = (analysis.model, analysis.groups, analysis.full());
    let (count, p) = (groups.count(), model.basis().p);
    let detail = |length| Column::new(if options.detailed { length } else { 0 });
    let out = Influence {
        status: Column::new(count),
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
        dfbetas: Column::several(p, count),
        comparison_dfbetas: Column::new(groups.comparisons(0).map_or(0, |_| count)),
        residual: detail(groups.residual_count()),
        residual_se: detail(groups.residual_count()),
        multivariate: Multivariate::new(analysis, options.detailed),
        baujat_x: detail(count),
        baujat_y: detail(count),
        cutoffs: Cutoffs::new(count, p),
    };
    let projection = Projection::new(model, full, &[])?;
    let total_weight: f64 = projection.weights.iter().sum();
    let worker = || Worker {
        deleted: analysis.deleter(),
        all_rows: analysis.deleter(),
        residuals: Residuals::default(),
        cooks_distance: CooksDistance::new(full),
        covratio: Covratio::new(full),
        change: vec![0.0; p],
        hats: Vec::new(),
    };
    analysis.control.each(which, worker, |worker, group| {
        let rows = groups.rows(group).iter();
        let hat: f64 = rows
            .clone()
            .map(|&row| projection.hat(model, row, row))
            .sum();
        let weight: f64 = rows.map(|&row| projection.weights[row]).sum();
        out.hat.set(group, hat);
        out.weight.set(group, 100.0 * weight / total_weight);
        let [dffits, cook, dfbetas] = worker.delete(analysis, options, group, &out);
        let cut = &out.cutoffs;
        // The margin keeps rounding from deciding a hat value that equals its cut-off.
        let fired = [
            dffits > cut.dffits,
            cook > cut.cooks_distance,
            hat > cut.hat + 1e-12,
            dfbetas > cut.dfbetas,
        ];
        let bits: u8 = (0..4).map(|rule| u8::from(fired[rule]) << rule).sum();
        out.rules.set(group, f64::from(bits));
    });
    Some(out)
}

impl Worker<'_> {
    fn delete(
        &mut self,
        analysis: &Analysis,
        options: Options,
        group: usize,
        out: &Influence,
    ) -> Sizes {
        let (model, full) = (analysis.model, analysis.full());
        if options.detailed {
            out.baujat_x
                .set(group, self.residuals.pearson_square(analysis, group, full));
        }
        let fit = self.deleted.refit(Refit {
            without: analysis.groups.rows(group),
            hold: (!options.reestimate).then_some(&full.theta),
            partial: options.partial,
            heterogeneity: true,
            ..Refit::default()
        });
        out.status.set(group, fit.status as u8 as f64);
        if !fit.usable {
            return [f64::NAN; 3];
        }
        out.qe.set(group, fit.qe);
        out.psi_ratio
            .set(group, model.psi_ratio(&fit.theta, &full.theta));
        out.theta
            .iter()
            .zip(&fit.theta)
            .for_each(|(column, &value)| column.set(group, value));
        for (change, (full, deleted)) in self.change.iter_mut().zip(full.beta.iter().zip(&fit.beta))
        {
            *change = full - deleted;
        }
        let cook = if fit.is_ok() {
            self.cooks_distance.of(&self.change)
        } else {
            f64::NAN
        };
        let covariance_ratio = self.covratio.of(fit);
        out.cooks_distance.set(group, cook);
        out.covariance_ratio.set(group, covariance_ratio);
        let all_rows = self.all_rows.refit(Refit {
            hold: Some(&fit.theta),
            ..Refit::default()
        });
        if !all_rows.usable {
            self.all_rows.fit.covariance.fill(f64::NAN);
        }
        let (dfbetas, all_defined) = self.dfbetas(analysis, group, out);
        let (rstudent, dffits) = self.residual_measures(analysis, options, group, out);
        let defined = [rstudent, dffits, cook, covariance_ratio]
            .iter()
            .all(|v| v.is_finite());
        if self.deleted.fit.is_ok() && !(defined && all_defined) {
            out.status.set(group, Status::Degenerate as u8 as f64);
        }
        [dffits.abs(), cook, dfbetas]
    }

    /// Returns the largest size, and whether every value is defined.
    fn dfbetas(&self, analysis: &Analysis, group: usize, out: &Influence) -> (f64, bool) {
        let dfbetas = Dfbetas {
            basis: analysis.model.basis(),
            change: &self.change,
            deleted: &self.deleted.fit,
            all_rows: &self.all_rows.fit,
        };
        let (mut largest, mut defined) = (f64::NAN, true);
        for (j, column) in out.dfbetas.iter().enumerate() {
            if let Some(value) = dfbetas.of_coefficient(j) {
                column.set(group, value);
                (largest, defined) = (largest.max(value.abs()), defined && !value.is_nan());
            }
        }
        if analysis.groups.comparisons(group).is_some() {
            largest = largest.max(dfbetas.largest_of_differences());
            out.comparison_dfbetas.set(group, largest);
        }
        (largest, defined)
    }

    /// Equations 16 and 19, and equation 11.21 of Viechtbauer (2021) averaged over the group.
    fn residual_measures(
        &mut self,
        analysis: &Analysis,
        options: Options,
        group: usize,
        out: &Influence,
    ) -> (f64, f64) {
        let (model, fit) = (analysis.model, &self.deleted.fit);
        // Equation 19 holds the hat value fixed, which has this meaning only in the plain model.
        let plain = model.has_independent_rows() && model.has_inverse_variance_weights();
        self.hats.clear();
        if plain {
            self.residuals
                .each(analysis, group, analysis.full(), Source::Included, |full| {
                    self.hats.push((
                        full.slot,
                        hat_value::from_variances(full.fitted_variance, full.effect_variance),
                    ));
                });
        }
        let mut hats = self.hats.iter();
        let (mut rstudent, mut dffits, mut shifts, mut count) = (f64::NAN, f64::NAN, 0.0, 0.0);
        self.residuals
            .each(analysis, group, fit, Source::Deleted, |residual| {
                let shift = dot(residual.x, &self.change);
                let change = match hats.find(|(slot, _)| *slot == residual.slot) {
                    Some(&(_, hat)) => {
                        dffits::of_independent_row(shift, hat, residual.effect_variance, fit.scale)
                    }
                    None => dffits::of_any_row(
                        shift,
                        bilinear(residual.x, &self.all_rows.fit.covariance, residual.x),
                        fit.scale,
                    ),
                };
                rstudent = more_extreme(rstudent, residual.z());
                dffits = more_extreme(dffits, change);
                if options.detailed {
                    out.residual.set(residual.slot, residual.value);
                    out.residual_se.set(residual.slot, residual.variance.sqrt());
                    shifts += baujat::y(shift, fit.scale * residual.fitted_variance);
                    count += 1.0;
                }
            });
        out.rstudent.set(group, rstudent);
        out.dffits.set(group, dffits);
        if options.detailed {
            out.baujat_y.set(group, shifts / count);
            self.residuals
                .multivariate(analysis, group, fit, Source::Deleted, &out.multivariate);
        }
        (rstudent, dffits)
    }
}
