//! The parametric bootstrap, and Algorithm 1 of Noma et al. (2020) on top of it.

use super::influence::Options;
use super::residuals::{Residuals, Source};
use super::tally::{merge_all, Tally};
use super::Analysis;
use crate::measures::covratio::Covratio;
use crate::model::{Fit, Refit};
use crate::random::stream;
use std::ops::Range;

#[derive(Clone)]
pub struct Replicates {
    pub seed: u64,
    /// How many there are in all.
    pub total: usize,
    /// Those that this call computes.
    pub own: Range<usize>,
    /// The largest tail probability whose quantile is wanted.
    pub tail: f64,
}

/// Takes the position and the value of a statistic.
pub type Report<'a> = &'a mut dyn FnMut(usize, f64);

impl Replicates {
    /// Shows `visit` each replicate's number and working effects, simulated from `truth`.
    pub fn simulate<S: Send>(
        &self,
        analysis: &Analysis,
        truth: &Fit,
        state: impl Fn() -> S + Sync,
        visit: impl Fn(&mut S, usize, Vec<f64>) + Sync,
    ) -> Vec<S> {
        let Some(simulator) = analysis.model.simulator(&truth.theta) else {
            return vec![state()];
        };
        let means = analysis.means(truth);
        analysis
            .control
            .each(self.own.clone(), state, |state, replicate| {
                let mut y = means.clone();
                simulator(&mut stream(self.seed, replicate), &mut y);
                visit(state, replicate, y);
            })
    }

    /// Tallies `count` statistics: their values for the observed effects, against those for effects
    /// simulated from `truth`. `statistics` reports them for one vector of effects.
    pub fn tally(
        &self,
        analysis: &Analysis,
        truth: &Fit,
        count: usize,
        statistics: impl Fn(Vec<f64>, Report) + Sync,
    ) -> Vec<Tally> {
        let mut observed = vec![f64::NAN; count];
        statistics(analysis.fitted.y().to_vec(), &mut |i, value| {
            observed[i] = value
        });
        let empty = || {
            observed
                .iter()
                .map(|&value| Tally::new(value, self.total, self.tail))
                .collect()
        };
        merge_all(
            self.simulate(analysis, truth, empty, |tallies: &mut Vec<Tally>, _, y| {
                statistics(y, &mut |i, value| tallies[i].add(value));
            }),
        )
    }
}

/// Shows `visit` the fit without each of the groups `which`, where there is one.
#[inline(always)]
pub fn each_deletion(
    analysis: &Analysis,
    which: Range<usize>,
    options: Options,
    mut visit: impl FnMut(usize, &Fit),
) {
    if !analysis.full().is_ok() {
        return;
    }
    let mut deleter = analysis.deleter();
    for group in which.take_while(|g| g % 256 < 255 || !analysis.control.stopped()) {
        let fit = deleter.refit(Refit {
            partial: options.partial,
            hold: (!options.reestimate).then_some(&analysis.full().theta),
            ..Refit::without(analysis.groups.rows(group))
        });
        if fit.usable {
            visit(group, fit);
        }
    }
}

/// Reports the groups' deleted residuals by slot, then the COVRATIOs, and then the PSIRATIOs.
fn deletion_statistics(
    analysis: &Analysis,
    y: Vec<f64>,
    which: Range<usize>,
    options: Options,
    report: Report,
) {
    let fitted = analysis.model.fit(y);
    let (analysis, groups) = (analysis.with(&*fitted), analysis.groups);
    let full = analysis.full();
    let (mut residuals, mut covratio) = (Residuals::default(), Covratio::new(full));
    each_deletion(&analysis, which, options, |group, fit| {
        residuals.each(&analysis, group, fit, Source::Deleted, |r| {
            report(r.slot, r.z())
        });
        let ratio = groups.residual_count() + group;
        report(ratio, covratio.of(fit));
        report(
            ratio + groups.count(),
            analysis.model.psi_ratio(&fit.theta, &full.theta),
        );
    });
}

/// The tallies in the order of [`deletion_statistics`], with replicates from the full fit.
pub fn from_full_fit(analysis: &Analysis, replicates: &Replicates, options: Options) -> Vec<Tally> {
    let groups = analysis.groups;
    let count = groups.residual_count() + 2 * groups.count();
    replicates.tally(analysis, analysis.full(), count, |y, report| {
        deletion_statistics(analysis, y, 0..groups.count(), options, report);
    })
}

/// The same, but each group's replicates come from the fit without it.
pub fn from_deleted_fits(
    analysis: &Analysis,
    replicates: &Replicates,
    options: Options,
) -> Vec<Tally> {
    let (groups, mut deleter) = (analysis.groups, analysis.deleter());
    let residuals = groups.residual_count();
    let mut all = vec![
        Tally::new(f64::NAN, replicates.total, replicates.tail);
        residuals + 2 * groups.count()
    ];
    for group in (0..groups.count()).take_while(|_| !analysis.control.stopped()) {
        let truth = deleter.refit(Refit {
            partial: options.partial,
            hold: (!options.reestimate).then_some(&analysis.full().theta),
            ..Refit::without(groups.rows(group))
        });
        if !truth.usable {
            continue;
        }
        let mut slots = groups
            .comparisons(group)
            .map_or(groups.rows(group).to_vec(), |(slots, _)| slots.collect());
        slots.extend([residuals + group, residuals + groups.count() + group]);
        let tallies = replicates.tally(analysis, truth, slots.len(), |y, report| {
            let mut local =
                |slot, value| report(slots.partition_point(|&other| other < slot), value);
            deletion_statistics(analysis, y, group..group + 1, options, &mut local);
        });
        slots
            .iter()
            .zip(tallies)
            .for_each(|(&slot, tally)| all[slot] = tally);
    }
    all
}
