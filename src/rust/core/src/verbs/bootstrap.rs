//! The parametric bootstrap, and Algorithm 1 of Noma et al. (2020) on top of it.

use super::influence::Options;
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
    /// Shows `visit` the number and the analysis of each replicate of `truth`, if it has any.
    pub fn simulate<S: Send>(
        &self,
        analysis: &Analysis,
        truth: &Fit,
        state: impl Fn() -> S + Sync,
        visit: impl Fn(&mut S, usize, &Analysis) + Sync,
    ) -> Option<Vec<S>> {
        let simulator = analysis.model.simulator(truth)?;
        let simulate = |state: &mut S, replicate| {
            let fitted = simulator(&mut stream(self.seed, replicate));
            visit(state, replicate, &analysis.with(&*fitted));
        };
        Some(analysis.control.each(self.own.clone(), state, simulate))
    }

    /// Tallies `count` statistics: their values for the observed data, against those for replicates
    /// of `truth`. `statistics` reports them for one data set.
    pub fn tally(
        &self,
        analysis: &Analysis,
        truth: &Fit,
        count: usize,
        statistics: impl Fn(&Analysis, Report) + Sync,
    ) -> Vec<Tally> {
        let mut observed = vec![f64::NAN; count];
        statistics(analysis, &mut |i, value| observed[i] = value);
        let new = |&value: &f64| Tally::new(value, self.total, self.tail);
        let empty = || observed.iter().map(new).collect();
        let add = |tallies: &mut Vec<Tally>, _, replicate: &Analysis| {
            statistics(replicate, &mut |i, value| tallies[i].add(value));
        };
        self.simulate(analysis, truth, empty, add)
            .map_or_else(empty, merge_all)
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
    if which.len() == analysis.groups.count() {
        analysis.expect_deletions(options.reestimate, true);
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
fn deletion_statistics(analysis: &Analysis, which: Range<usize>, options: Options, report: Report) {
    let (groups, full) = (analysis.groups, analysis.full());
    let (mut residuals, mut covratio) = (analysis.fitted.deleted_residuals(), Covratio::new(full));
    each_deletion(analysis, which, options, |group, fit| {
        residuals.each(groups, group, fit, &mut |r| report(r.slot, r.z()));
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
    replicates.tally(analysis, analysis.full(), count, |data, report| {
        deletion_statistics(data, 0..groups.count(), options, report);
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
        let tallies = replicates.tally(analysis, truth, slots.len(), |data, report| {
            let mut local =
                |slot, value| report(slots.partition_point(|&other| other < slot), value);
            deletion_statistics(data, group..group + 1, options, &mut local);
        });
        slots
            .iter()
            .zip(tallies)
            .for_each(|(&slot, tally)| all[slot] = tally);
    }
    all
}
