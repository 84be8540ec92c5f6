//! The groups beyond bootstrap limits of their own, in the deleted residual or in COVRATIO (Noma et
//! al. 2020, sections 4.1 and 4.2), and how many chance alone puts there.

use super::bootstrap::each_deletion;
use super::influence::Options;
use super::outliers::deviate;
use super::tally::{Side, Tally};
use super::Analysis;
use crate::groups::Groups;
use crate::measures::covratio::Covratio;
use crate::quantile::critical_value;

/// A value must pass its limit by this share. Without heterogeneity COVRATIO is the same in every
/// replicate, and rounding would otherwise decide.
const CLEARLY: f64 = 1e-8;

/// The group of each statistic, and the side on which it is extreme. The residuals come first: one
/// for each row or comparison, but one for a whole cluster, since among many rows some would nearly
/// always be beyond their limits. Then comes each group's COVRATIO.
fn layout(groups: &Groups) -> Vec<(usize, Side)> {
    let residuals = (0..groups.count()).flat_map(|group| {
        let (count, side) = match groups.comparisons(group) {
            Some((slots, _)) => (slots.len(), Side::Both),
            None if groups.rows(group).len() == 1 => (1, Side::Both),
            None => (1, Side::High),
        };
        std::iter::repeat_n((group, side), count)
    });
    let ratios = (0..groups.count()).map(|group| (group, Side::Low));
    residuals.chain(ratios).collect()
}

/// The statistics of one data set in the order of [`layout`], with NaN where there is none.
pub fn statistics(analysis: &Analysis) -> Vec<f64> {
    let groups = analysis.groups;
    let by_comparison = groups.comparisons(0).is_some();
    let ratios = match by_comparison {
        true => groups.residual_count(),
        false => groups.count(),
    };
    let mut out = vec![f64::NAN; ratios + groups.count()];
    let (mut residuals, mut covratio) = (
        analysis.fitted.deleted_residuals(),
        Covratio::new(analysis.full()),
    );
    let options = Options {
        reestimate: true,
        partial: true,
        detailed: false,
    };
    each_deletion(analysis, 0..groups.count(), options, |group, fit| {
        if by_comparison || groups.rows(group).len() == 1 {
            residuals.each(groups, group, fit, &mut |residual| {
                out[if by_comparison { residual.slot } else { group }] = residual.z();
            });
        } else {
            out[group] = deviate(residuals.chi_square(groups.rows(group), fit));
        }
        out[ratios + group] = covratio.of(fit);
    });
    out
}

/// One statistic and its limits. A side that is not extreme has NaN.
pub struct Limits {
    pub group: usize,
    pub observed: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Limits {
    /// A study of few events has few possible tables, so a quantile can fall within the commonest of
    /// them, and noise in the other studies would decide. So its own mid-p must also be below `tail`.
    /// Likewise a COVRATIO moves with the data, and costs precision only if it is below 1. The same
    /// holds in any model whose residuals are deviates, such as one with heavy tails.
    fn widened_for_deviates(self, side: Side, tail: f64) -> Self {
        let least = critical_value(2.0 * tail, f64::INFINITY);
        let (lower, upper) = match side {
            Side::Low => (self.lower.clamp(0.0, 1.0), self.upper),
            Side::High => (self.lower, self.upper),
            Side::Both => (
                self.lower.clamp(f64::MIN, -least),
                self.upper.clamp(least, f64::MAX),
            ),
        };
        Self {
            lower,
            upper,
            ..self
        }
    }

    pub fn exclude(&self, value: f64) -> bool {
        value < self.lower - CLEARLY * self.lower.abs()
            || value > self.upper + CLEARLY * self.upper.abs()
    }
}

pub struct Unusual {
    pub limits: Vec<Limits>,
    /// The mean number of groups in a replicate that are beyond some limit.
    pub by_chance: f64,
}

/// `simulated` holds the [`statistics`] of one replicate after another.
pub fn judge(analysis: &Analysis, simulated: &[f64], tail: f64) -> Unusual {
    analysis.expect_deletions(true, false);
    let observed = statistics(analysis);
    let replicates = simulated.chunks_exact(observed.len());
    let limits_of = |(at, (group, side)): (usize, (usize, Side))| {
        let mut tally = Tally::new(observed[at], replicates.len(), tail);
        // What cannot be computed for the data counts in no replicate either.
        if !observed[at].is_nan() {
            replicates.clone().for_each(|values| tally.add(values[at]));
        }
        let (lower, upper) = match side {
            Side::Low => (tally.lower_quantile(tail), f64::NAN),
            Side::High => (f64::NAN, tally.upper_quantile(tail)),
            Side::Both => (
                tally.lower_quantile(tail / 2.0),
                tally.upper_quantile(tail / 2.0),
            ),
        };
        let limits = Limits {
            group,
            observed: observed[at],
            lower,
            upper,
        };
        match analysis.fitted.predictor() {
            Some(_) => limits.widened_for_deviates(side, tail),
            None => limits,
        }
    };
    let layout = layout(analysis.groups).into_iter();
    let limits: Vec<Limits> = layout.enumerate().map(limits_of).collect();
    let groups_beyond = |values: &[f64]| {
        let mut beyond = vec![false; analysis.groups.count()];
        for (limits, &value) in limits.iter().zip(values) {
            beyond[limits.group] |= limits.exclude(value);
        }
        beyond.into_iter().filter(|&beyond| beyond).count()
    };
    let total: usize = replicates.clone().map(groups_beyond).sum();
    Unusual {
        by_chance: total as f64 / replicates.len() as f64,
        limits,
    }
}
