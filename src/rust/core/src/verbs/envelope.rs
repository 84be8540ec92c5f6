//! The simulated envelope of a normal quantile plot (Viechtbauer 2021, section 11.5.6). Every
//! replicate is fitted anew, so the envelope allows for the estimation of τ².

use super::bootstrap::Replicates;
use super::residuals::standardized;
use super::tally::Tally;
use super::{Analysis, Refusal};
use crate::model::Refit;

#[derive(Clone, Copy)]
pub enum Quantity {
    Standardized,
    Deleted,
    RandomEffects,
}

fn deleted_residuals(analysis: &Analysis) -> Vec<f64> {
    let (mut deleter, mut residuals, mut z) = (
        analysis.deleter(),
        analysis.fitted.deleted_residuals(),
        Vec::new(),
    );
    for (group, rows) in analysis.groups.iter().enumerate() {
        let fit = deleter.refit(Refit {
            partial: analysis.groups.comparisons(group).is_some(),
            ..Refit::without(rows)
        });
        if fit.usable {
            residuals.each(analysis.groups, group, fit, &mut |r| z.push(r.z()));
        }
    }
    z
}

fn standardized_residuals(analysis: &Analysis) -> Result<Vec<f64>, Refusal> {
    let out = standardized(analysis)?;
    let pairs = out.residual.into_vec().into_iter().zip(out.se.into_vec());
    Ok(pairs.map(|(residual, se)| residual / se).collect())
}

/// The finite values of the quantity, rising.
fn order_statistics(analysis: &Analysis, quantity: Quantity) -> Result<Vec<f64>, Refusal> {
    let mut values = match quantity {
        Quantity::Standardized => standardized_residuals(analysis)?,
        Quantity::Deleted => deleted_residuals(analysis),
        Quantity::RandomEffects => analysis.blups()?.random_effect,
    };
    values.retain(|value| value.is_finite());
    values.sort_unstable_by(f64::total_cmp);
    Ok(values)
}

/// A tally for each of the `count` order statistics.
pub fn envelope(
    analysis: &Analysis,
    quantity: Quantity,
    count: usize,
    replicates: &Replicates,
) -> Result<Vec<Tally>, Refusal> {
    order_statistics(analysis, quantity)?;
    Ok(
        replicates.tally(analysis, analysis.full(), count, |data, report| {
            let values = data
                .full()
                .is_ok()
                .then(|| order_statistics(data, quantity));
            let complete = values.and_then(Result::ok).filter(|v| v.len() == count);
            for (rank, value) in complete.into_iter().flatten().enumerate() {
                report(rank, value);
            }
        }),
    )
}
