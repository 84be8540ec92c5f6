//! The estimates of some contrasts, some omnibus tests and the heterogeneity, without each group in turn.

use super::inference::Test;
use super::profile::Answers;
use super::{Analysis, Refusal};
use crate::column::Column;
use crate::model::{Refit, Status};
use std::ops::Range;

pub struct LeaveOneOut {
    pub status: Column,
    pub iterations: Column,
    /// These four have one column a contrast.
    pub estimate: Vec<Column>,
    pub se: Vec<Column>,
    pub df: Vec<Column>,
    pub profile: Vec<Answers>,
    pub omnibus: Vec<OmnibusColumns>,
    pub qe: Column,
    pub qe_df: Column,
    pub i2: Column,
    pub h2: Column,
    pub theta: Vec<Column>,
    /// 1 if a correlation lies on [`crate::model::Model::edge`].
    pub edge: Column,
    /// 1 where [`crate::model::Model::needs_to_identify`] holds.
    pub unidentified: Column,
}

/// The fields of [`super::inference::Omnibus`], with one entry a group.
pub struct OmnibusColumns {
    pub f: Column,
    pub count: Column,
    pub df: Column,
}

/// `contrasts` weigh the original coefficients, one a row. So does each of `tested`, whose rows are
/// tested together.
pub fn leave_one_out(
    analysis: &Analysis,
    test: &Test,
    (contrasts, tested): (&[f64], &[&[f64]]),
    reestimate: bool,
    which: Range<usize>,
) -> Result<LeaveOneOut, Refusal> {
    test.require_support(analysis)?;
    let (basis, full, count) = (
        analysis.model.basis(),
        analysis.full(),
        analysis.groups.count(),
    );
    let (working, p) = (basis.working_contrasts(contrasts), basis.p);
    let width = contrasts.len() / p;
    let omnibus_columns = |_| OmnibusColumns {
        f: Column::new(count),
        count: Column::new(count),
        df: Column::new(count),
    };
    let out = LeaveOneOut {
        status: Column::new(count),
        iterations: Column::new(count),
        estimate: Column::several(width, count),
        se: Column::several(width, count),
        df: Column::several(width, count),
        profile: (0..width).map(|_| test.wanted().room(count)).collect(),
        omnibus: tested.iter().map(omnibus_columns).collect(),
        qe: Column::new(count),
        qe_df: Column::new(count),
        i2: Column::new(count),
        h2: Column::new(count),
        theta: Column::several(full.theta.len(), count),
        edge: Column::new(count),
        unidentified: Column::new(count),
    };
    analysis.expect_deletions(reestimate, false);
    analysis.control.each(
        which,
        || analysis.deleter(),
        |deleter, group| {
            let without = analysis.groups.rows(group);
            deleter.refit(Refit {
                without,
                hold: (!reestimate).then_some(&full.theta),
                partial: true,
                heterogeneity: true,
                ..Refit::default()
            });
            let fit = &deleter.fit;
            out.status.set(group, fit.status as u8 as f64);
            out.iterations.set(group, fit.iterations as f64);
            let estimable = |&c: &usize| fit.aliasing.can_estimate(|j| contrasts[c * p + j]);
            if !fit.usable || (tested.is_empty() && !(0..width).any(|c| estimable(&c))) {
                return;
            }
            out.qe.set(group, fit.qe);
            out.qe_df.set(group, fit.residual_df() as f64);
            out.i2.set(group, fit.i2());
            out.h2.set(group, fit.h2);
            analysis.record_components(fit, group, reestimate, &out.theta);
            if reestimate {
                let model = analysis.model;
                (out.edge).set(
                    group,
                    f64::from(!model.edge(&fit.theta, without).is_empty()),
                );
                (out.unidentified).set(group, f64::from(model.needs_to_identify(without)));
            }
            let uncertainty = test.uncertainty(analysis, fit, without);
            let mut status = uncertainty
                .as_ref()
                .map_or(Status::TooFewRows, |_| Status::Ok);
            for c in (0..width).filter(estimable) {
                let working = &working[c * p..][..p];
                out.estimate[c].set(group, basis.estimate(working, &fit.beta));
                test.wanted()
                    .answer((analysis, deleter), (c, working), &out.profile[c], group);
                if let Some(uncertainty) = &uncertainty {
                    let se = uncertainty.standard_error(working);
                    out.se[c].set(group, se);
                    out.df[c].set(
                        group,
                        uncertainty.contrast_df(&contrasts[c * p..][..p], working),
                    );
                    if se.is_nan() || se == 0.0 {
                        status = Status::Degenerate;
                    }
                }
            }
            for (tested, columns) in tested.iter().zip(&out.omnibus) {
                let omnibus = |known| test.omnibus(basis, deleter.with_profile(), known, tested);
                if let Some(found) = uncertainty.as_ref().and_then(omnibus) {
                    columns.f.set(group, found.f);
                    columns.count.set(group, found.count as f64);
                    columns.df.set(group, found.df);
                }
            }
            out.status.set(group, status as u8 as f64);
        },
    );
    Ok(out)
}
