//! What a linear model adds to [`super::influence`]: DFFITS, Baujat's coordinates and a trial's
//! multivariate residual.

use super::influence::{more_extreme, Deletion, Influence};
use super::Analysis;
use crate::linalg::{bilinear, dot};
use crate::linear::projection::Projection;
use crate::linear::residuals::{LinearResiduals, Source};
use crate::measures::{baujat, dffits, hat_value};

pub struct LinearMeasures<'a> {
    analysis: &'a Analysis<'a>,
    projection: &'a Projection<'a>,
    detailed: bool,
    residuals: LinearResiduals<'a>,
    /// The slot and hat value of each residual of the current group.
    hats: Vec<(usize, f64)>,
}

impl<'a> LinearMeasures<'a> {
    pub fn new(analysis: &'a Analysis, projection: &'a Projection, detailed: bool) -> Self {
        Self {
            analysis,
            projection,
            detailed,
            residuals: LinearResiduals::new(projection.linear),
            hats: Vec::new(),
        }
    }

    /// Sets the measure that needs no deletion.
    pub fn set_of_full_fit(&mut self, group: usize, out: &Influence) {
        if self.detailed {
            let rows = self.analysis.groups.rows(group);
            let x = self.residuals.baujat_x(rows, self.projection.fit);
            out.baujat_x.set(group, x);
        }
    }

    /// Sets the measures of the change in the group's fitted values, and its multivariate residual.
    pub fn set_of_deletion(&mut self, deletion: &Deletion, out: &Influence) {
        let (groups, group, fit) = (self.analysis.groups, deletion.group, deletion.fit);
        self.load_hats(group);
        let (mut hats, mut extreme, mut y, mut count) = (self.hats.iter(), f64::NAN, 0.0, 0.0);
        self.residuals
            .each_effect(groups, group, fit, Source::Deleted, |effect| {
                let change = dot(effect.x, deletion.change);
                let dffits = match hats.find(|(slot, _)| *slot == effect.residual.slot) {
                    Some(&(_, hat)) => {
                        dffits::of_independent_row(change, hat, effect.variance, fit.scale)
                    }
                    None => {
                        let variance = bilinear(effect.x, &deletion.all_rows.covariance, effect.x);
                        dffits::of_any_row(change, variance, fit.scale)
                    }
                };
                extreme = more_extreme(extreme, dffits);
                if self.detailed {
                    y += baujat::y(change, fit.scale * effect.fitted_variance);
                    count += 1.0;
                }
            });
        out.dffits.set(group, extreme);
        if self.detailed {
            out.baujat_y.set(group, y / count);
            let trial = (group, groups.rows(group));
            out.multivariate
                .set_vector(&mut self.residuals, trial, fit, Source::Deleted);
        }
    }

    /// Leaves `hats` empty for a model whose DFFITS uses none.
    fn load_hats(&mut self, group: usize) {
        let (marginal, full) = (self.projection.linear.marginal, self.projection.fit);
        self.hats.clear();
        if marginal.has_independent_rows() && marginal.has_inverse_variance_weights() {
            let groups = self.analysis.groups;
            self.residuals
                .each_effect(groups, group, full, Source::Included, |effect| {
                    let hat = hat_value::from_variances(effect.fitted_variance, effect.variance);
                    self.hats.push((effect.residual.slot, hat));
                });
        }
    }
}
