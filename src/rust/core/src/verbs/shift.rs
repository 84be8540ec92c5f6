//! Likelihood ratio tests for a shift in one group's mean (Noma et al. 2020, section 5) or in one
//! study's variance, each against its parametric bootstrap (Algorithm 2).

use super::bootstrap::Replicates;
use super::tally::Tally;
use super::Analysis;
use crate::diagonal::variance_shift::VarianceShift;
use crate::diagonal::Diagonal;
use crate::model::{Model, Refit};

fn shifted(rows: &[usize]) -> Refit<'_> {
    Refit {
        partial: true,
        shifted: true,
        ..Refit::without(rows)
    }
}

/// For each group, how many of its means the other groups can predict, and the status of its test.
pub fn mean_shift_df(analysis: &Analysis) -> (Vec<f64>, Vec<f64>) {
    let mut deleter = analysis.deleter();
    let describe = |rows: &[usize]| {
        let fit = deleter.refit(shifted(rows));
        let df = rows.len().saturating_sub(fit.aliasing.columns.len());
        let tested = fit.usable && df > 0;
        (
            df as f64,
            if tested { 0.0 } else { fit.status as u8 as f64 },
        )
    };
    analysis.groups.iter().map(describe).unzip()
}

/// `analysis` must be fitted by maximum likelihood.
pub fn mean_shift(analysis: &Analysis, replicates: &Replicates) -> Vec<Tally> {
    replicates.tally(
        analysis,
        analysis.full(),
        analysis.groups.count(),
        |y, report| {
            let fitted = analysis.model.fit(y);
            let mut deleter = analysis.with(&*fitted).deleter();
            let null = deleter.refit(shifted(&[]));
            let null = if null.is_ok() {
                null.deviance
            } else {
                f64::NAN
            };
            for (group, rows) in analysis.groups.iter().enumerate() {
                if group % 256 == 255 && analysis.control.stopped() {
                    return;
                }
                let fit = deleter.refit(shifted(rows));
                if fit.usable && rows.len() > fit.aliasing.columns.len() && !null.is_nan() {
                    report(group, (null - fit.deviance).max(0.0));
                }
            }
        },
    )
}

/// `analysis` must be the REML fit of `model`, with one row a group.
pub fn variance_shift(
    model: &Diagonal,
    analysis: &Analysis,
    replicates: &Replicates,
) -> Vec<Tally> {
    let k = analysis.groups.count();
    replicates.tally(analysis, analysis.full(), k, |y, report| {
        if let Some(mut shift) = VarianceShift::new(model, y) {
            for row in (0..k).take_while(|row| row % 256 < 255 || !analysis.control.stopped()) {
                report(row, shift.test(row).map_or(f64::NAN, |(ratio, _)| ratio));
            }
        }
    })
}

/// For each study, the τ² and the extra variance of its variance-shift model.
pub fn variance_shift_estimates(model: &Diagonal) -> (Vec<f64>, Vec<f64>) {
    let y = &model.design().y;
    let mut shift = VarianceShift::new(model, y.to_vec());
    let mut estimate = |row| {
        let shift = shift.as_mut()?;
        let (_, tau2) = shift.test(row)?;
        Some((tau2, shift.extra_variance(row, tau2)?))
    };
    (0..y.len())
        .map(|row| estimate(row).unwrap_or((f64::NAN, f64::NAN)))
        .unzip()
}
