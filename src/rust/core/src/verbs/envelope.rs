//! The simulated envelope of a normal quantile plot (Viechtbauer 2021, section 11.5.6). Every
//! replicate is fitted anew, so the envelope allows for the estimation of τ².

use super::bootstrap::Replicates;
use super::residuals::{standardized, Residuals, Source};
use super::tally::Tally;
use super::Analysis;
use crate::diagonal::Diagonal;
use crate::model::Refit;

#[derive(Clone, Copy)]
pub enum Quantity<'a> {
    Standardized,
    Deleted,
    RandomEffects(&'a Diagonal<'a>),
}

fn values(analysis: &Analysis, quantity: Quantity) -> Vec<f64> {
    match quantity {
        Quantity::Standardized => {
            let residuals = standardized(analysis);
            let pairs = residuals
                .residual
                .into_vec()
                .into_iter()
                .zip(residuals.se.into_vec());
            pairs.map(|(residual, se)| residual / se).collect()
        }
        Quantity::Deleted => {
            let (mut deleter, mut residuals, mut z) =
                (analysis.deleter(), Residuals::default(), Vec::new());
            for (group, rows) in analysis.groups.iter().enumerate() {
                let fit = deleter.refit(Refit {
                    partial: analysis.groups.comparisons(group).is_some(),
                    ..Refit::without(rows)
                });
                if fit.usable {
                    residuals.each(analysis, group, fit, Source::Deleted, |r| z.push(r.z()));
                }
            }
            z
        }
        Quantity::RandomEffects(model) => {
            model
                .predictions(analysis.fitted.y(), analysis.full())
                .random_effect
        }
    }
}

/// A tally for each of the `count` order statistics.
pub fn envelope(
    analysis: &Analysis,
    quantity: Quantity,
    count: usize,
    replicates: &Replicates,
) -> Vec<Tally> {
    replicates.tally(analysis, analysis.full(), count, |y, report| {
        let fitted = analysis.model.fit(y);
        if fitted.full().is_ok() {
            let mut values = values(&analysis.with(&*fitted), quantity);
            values.retain(|value| value.is_finite());
            values.sort_unstable_by(f64::total_cmp);
            if values.len() == count {
                values
                    .into_iter()
                    .enumerate()
                    .for_each(|(rank, value)| report(rank, value));
            }
        }
    })
}
