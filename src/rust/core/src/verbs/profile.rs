//! Tests and limits of contrasts by profile likelihood, for a model that has the capability.

use super::{Analysis, Deleter};
use crate::column::Column;
use crate::model::Refit;
use crate::quantile::critical_value;

/// What is wanted of each contrast. Each answer costs a few fits.
pub struct Wanted {
    /// For the limits.
    pub alpha: Option<f64>,
    /// For the tests: one value a contrast.
    pub nulls: Option<Vec<f64>>,
}

/// The signed root of the likelihood ratio and the limits. What is not wanted has no entries.
pub struct Answers {
    pub root: Column,
    pub lower: Column,
    pub upper: Column,
}

impl Deleter<'_> {
    /// The signed root for the hypothesis that a working `contrast` of the latest refit is `null`.
    pub fn signed_root(&self, analysis: &Analysis, contrast: &[f64], null: f64) -> Option<f64> {
        let ratio = self.refitter.profile()?.ratio(contrast, &[null])?;
        let estimate = analysis.model.basis().estimate(contrast, &self.fit.beta);
        Some(ratio.sqrt().copysign(estimate - null))
    }
}

impl Wanted {
    pub const NOTHING: Self = Self {
        alpha: None,
        nulls: None,
    };

    pub fn room(&self, count: usize) -> Answers {
        let column = |wanted: bool| Column::new(if wanted { count } else { 0 });
        Answers {
            root: column(self.nulls.is_some()),
            lower: column(self.alpha.is_some()),
            upper: column(self.alpha.is_some()),
        }
    }

    /// Answers for the working `contrast` that has this `number`, from the latest refit, in `out` `at` a place.
    pub fn answer(
        &self,
        (analysis, deleter): (&Analysis, &Deleter),
        (number, contrast): (usize, &[f64]),
        out: &Answers,
        at: usize,
    ) {
        if let Some(nulls) = &self.nulls {
            let root = deleter.signed_root(analysis, contrast, nulls[number]);
            out.root.set(at, root.unwrap_or(f64::NAN));
        }
        if let (Some(alpha), Some(profile)) = (self.alpha, deleter.refitter.profile()) {
            let limits = profile.limits(contrast, critical_value(alpha, f64::INFINITY));
            for (column, limit) in [&out.lower, &out.upper].into_iter().zip(limits) {
                column.set(at, limit.unwrap_or(f64::NAN));
            }
        }
    }

    /// The answers of the full fit, for working `contrasts`, one a row.
    pub fn of_full_fit(&self, analysis: &Analysis, contrasts: &[f64]) -> Answers {
        let contrasts = Vec::from_iter(contrasts.chunks_exact(analysis.model.basis().p));
        let out = self.room(contrasts.len());
        if self.alpha.is_some() || self.nulls.is_some() {
            let answer = |deleter: &mut Deleter, number: usize| {
                self.answer(
                    (analysis, deleter),
                    (number, contrasts[number]),
                    &out,
                    number,
                );
            };
            (analysis.control).each(0..contrasts.len(), || with_all_rows(analysis), answer);
        }
        out
    }
}

/// A deleter whose latest fit is the full one, so that its profile is that fit's.
pub fn with_all_rows<'a>(analysis: &Analysis<'a>) -> Deleter<'a> {
    let mut deleter = analysis.deleter();
    deleter.refit(Refit::default());
    deleter
}
