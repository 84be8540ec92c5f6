//! What a [`Predictor`] adds to [`super::influence`]: DFFITS, Baujat's coordinates, and what each
//! deletion predicts, which a deviate alone does not tell.

use super::influence::{more_extreme, Deletion, Influence};
use super::Analysis;
use crate::column::Column;
use crate::leverage::{Deviates, Predictor};
use crate::linalg::{bilinear, dot};
use crate::measures::{baujat, dffits};

/// One entry a row, from the fit without its group. They are empty for other models.
pub struct Predictions {
    pub effect: Column,
    pub variance: Column,
    pub heterogeneity: Column,
}

impl Predictions {
    pub fn new(analysis: &Analysis, wanted: bool) -> Self {
        let wanted = wanted && analysis.fitted.predictor().is_some();
        let column = || Column::new(if wanted { analysis.model.rows() } else { 0 });
        Self {
            effect: column(),
            variance: column(),
            heterogeneity: column(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct PredictorMeasures<'a> {
    pub analysis: &'a Analysis<'a>,
    pub predictor: &'a dyn Predictor,
    pub detailed: bool,
}

impl PredictorMeasures<'_> {
    pub fn set_of_full_fit(&self, group: usize, out: &Influence) {
        if self.detailed {
            let rows = self.analysis.groups.rows(group).iter();
            let misfits = rows.map(|&row| self.predictor.misfit(row, self.analysis.full()));
            let sum = misfits.filter(|x| !x.is_nan()).reduce(|a, b| a + b);
            out.baujat_x.set(group, sum.unwrap_or(f64::NAN));
        }
    }

    pub(super) fn set_of_deletion(&self, deletion: &Deletion, out: &Influence) {
        let (deviates, group, fit) = (Deviates(self.predictor), deletion.group, deletion.fit);
        let (mut extreme, mut y, mut count) = (f64::NAN, 0.0, 0.0);
        for &row in self.analysis.groups.rows(group) {
            let Some(uncertainty) = deviates.uncertainty(row, fit) else {
                continue;
            };
            let x = self.predictor.design().row(row);
            let (change, variance) = (
                dot(x, deletion.change),
                bilinear(x, &deletion.all_rows.covariance, x),
            );
            extreme = more_extreme(extreme, dffits::of_any_row(change, variance, fit.scale));
            (y, count) = (y + baujat::y(change, uncertainty), count + 1.0);
            if self.detailed {
                let predictions = &out.predictions;
                predictions.effect.set(row, deviates.prediction(row, fit));
                predictions.variance.set(row, uncertainty);
                predictions
                    .heterogeneity
                    .set(row, self.predictor.heterogeneity(row, fit));
            }
        }
        out.dffits.set(group, extreme);
        if self.detailed {
            out.baujat_y.set(group, y / count);
        }
    }
}
