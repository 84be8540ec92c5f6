//! Likelihood ratio tests for a shift in one group's mean (Noma et al. 2020, section 5) or in one
//! study's variance, each against its parametric bootstrap (Algorithm 2).

use super::bootstrap::{Replicates, Report};
use super::tally::Tally;
use super::{Analysis, Refusal};
use crate::capabilities::VarianceShift;
use crate::model::Refit;

fn shifted(rows: &[usize]) -> Refit<'_> {
    Refit {
        partial: true,
        shifted: true,
        ..Refit::without(rows)
    }
}

fn require_mean_shift(analysis: &Analysis) -> Result<(), Refusal> {
    let refusal = Refusal::Unsupported("likelihood in which a study can have a mean of its own");
    analysis
        .model
        .can_shift_means()
        .then_some(())
        .ok_or(refusal)
}

/// For each group, how many of its means the other groups can predict, and the status of its test.
pub fn mean_shift_df(analysis: &Analysis) -> Result<(Vec<f64>, Vec<f64>), Refusal> {
    require_mean_shift(analysis)?;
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
    Ok(analysis.groups.iter().map(describe).unzip())
}

/// Reports how far a mean for each of a group's rows lowers the deviance.
fn mean_shift_ratios(analysis: &Analysis, report: Report) {
    let mut deleter = analysis.deleter();
    let null = deleter.refit(shifted(&[]));
    if !null.is_ok() || null.deviance.is_nan() {
        return;
    }
    let null = null.deviance;
    for (group, rows) in analysis.groups.iter().enumerate() {
        if group % 256 == 255 && analysis.control.stopped() {
            return;
        }
        let fit = deleter.refit(shifted(rows));
        if fit.usable && rows.len() > fit.aliasing.columns.len() {
            report(group, (null - fit.deviance).max(0.0));
        }
    }
}

/// `analysis` must be fitted by maximum likelihood.
pub fn mean_shift(analysis: &Analysis, replicates: &Replicates) -> Result<Vec<Tally>, Refusal> {
    require_mean_shift(analysis)?;
    let count = analysis.groups.count();
    Ok(replicates.tally(analysis, analysis.full(), count, mean_shift_ratios))
}

fn shifted_variances<'a>(analysis: &Analysis<'a>) -> Result<Box<dyn VarianceShift + 'a>, Refusal> {
    let refusal =
        Refusal::Unsupported("likelihood in which a study can have a variance of its own");
    analysis.fitted.variance_shift().ok_or(refusal)
}

/// `analysis` must be fitted by REML, with one row a group.
pub fn variance_shift(analysis: &Analysis, replicates: &Replicates) -> Result<Vec<Tally>, Refusal> {
    shifted_variances(analysis)?;
    let k = analysis.groups.count();
    Ok(
        replicates.tally(analysis, analysis.full(), k, |data, report| {
            if let Ok(mut shift) = shifted_variances(data) {
                for row in (0..k).take_while(|row| row % 256 < 255 || !data.control.stopped()) {
                    report(row, shift.test(row).map_or(f64::NAN, |(ratio, _)| ratio));
                }
            }
        }),
    )
}

/// For each study, the τ² and the extra variance of its variance-shift model.
pub fn variance_shift_estimates(analysis: &Analysis) -> Result<(Vec<f64>, Vec<f64>), Refusal> {
    let mut shift = shifted_variances(analysis)?;
    let mut estimate = |row| {
        let (_, tau2) = shift.test(row)?;
        Some((tau2, shift.extra_variance(row, tau2)?))
    };
    let rows = (0..analysis.groups.count())
        .take_while(|row| row % 256 < 255 || !analysis.control.stopped());
    Ok(rows
        .map(|row| estimate(row).unwrap_or((f64::NAN, f64::NAN)))
        .unzip())
}
