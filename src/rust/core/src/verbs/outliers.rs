//! A search for several outliers, calibrated over its whole path.
//!
//! Each step removes the group that fits worst and records its deleted residual, as in Rosner's
//! (1983) procedure. The bootstrap repeats the whole search. The smallest of the steps' p-values is
//! the test statistic, and is itself referred to the bootstrap (Westfall and Young 1993).

use super::bootstrap::Replicates;
use super::residuals::{Residuals, Source};
use super::{unusual, Analysis};
use crate::model::{Fit, Refit};

/// A step after the most extreme one counts only if a clean analysis would show so large a residual
/// *somewhere* with at most this probability. Its own envelope is too low a bar, because it belongs
/// to a sample whose worst groups were ordinary ones.
const LATER_STEP_LEVEL: f64 = 0.1;

/// The first step gets twice the share of `alpha`, since one outlier is the commonest case.
fn handicap(step: usize) -> usize {
    if step == 0 {
        1
    } else {
        2
    }
}

/// A chi-square on the scale of the size of a normal deviate, by Wilson and Hilferty's cube root.
fn deviate(chi_square: f64, df: usize) -> f64 {
    if df == 1 {
        return chi_square.sqrt();
    }
    // The cube root of χ²/df has about this variance over df, and a mean as far below 1.
    const VARIANCE: f64 = 2.0 / 9.0;
    let df = df as f64;
    let z = ((chi_square / df).cbrt() - 1.0 + VARIANCE / df) / (VARIANCE / df).sqrt();
    let root = 1.0 - VARIANCE + z * VARIANCE.sqrt();
    if root < 0.0 {
        0.0
    } else {
        root.powf(1.5)
    }
}

/// The size of the group's residual, or NaN if the other groups can predict nothing of it.
pub fn misfit(
    analysis: &Analysis,
    residuals: &mut Residuals,
    group: usize,
    fit: &Fit,
    source: Source,
) -> f64 {
    match residuals.predictable_chi_square(analysis, group, fit, source) {
        (_, 0) => f64::NAN,
        (chi_square, df) => deviate(chi_square, df),
    }
}

/// The groups removed, in order, each with the size of its deleted residual.
pub fn search(analysis: &Analysis, steps: usize) -> Vec<(usize, f64)> {
    follow_path(analysis, steps, false)
}

fn follow_path(analysis: &Analysis, steps: usize, simulated: bool) -> Vec<(usize, f64)> {
    let (mut path, mut rows) = (Vec::new(), Vec::new());
    let mut left: Vec<usize> = (0..analysis.groups.count()).collect();
    let (mut deleter, mut residuals) = (analysis.deleter(), Residuals::default());
    let mut current = analysis.full().clone();
    while path.len() < steps && current.usable {
        let mut misfit_of =
            |group, fit: &Fit, source| misfit(analysis, &mut residuals, group, fit, source);
        let misfits = left
            .iter()
            .map(|&group| misfit_of(group, &current, Source::Included));
        let defined = misfits.enumerate().filter(|(_, misfit)| !misfit.is_nan());
        let Some((at, _)) = defined.max_by(|a, b| a.1.total_cmp(&b.1)) else {
            break;
        };
        let (group, before) = (left.swap_remove(at), rows.len());
        rows.extend_from_slice(analysis.groups.rows(group));
        deleter.refit(Refit {
            near: simulated.then_some(&current.theta),
            partial: true,
            ..Refit::without(&rows)
        });
        // The Knapp–Hartung factor can be zero; the calibration does its work instead.
        deleter.fit.scale = 1.0;
        let size = misfit_of(group, &deleter.fit, Source::Deleted);
        if size.is_nan() {
            rows.truncate(before);
        } else {
            path.push((group, size));
            std::mem::swap(&mut current, &mut deleter.fit);
        }
        if analysis.fitted.y().len() > 1000 && analysis.control.stopped() {
            break;
        }
    }
    path
}

/// What the replicates that this call computes give, one after another.
pub struct Simulated {
    /// `steps` sizes each; 0 past a path's end.
    pub paths: Vec<f64>,
    /// The [`unusual::statistics`] of those that were asked for them.
    pub statistics: Vec<f64>,
}

/// Searches each replicate. The first `with_deletions` of all also lose each group in turn.
pub fn simulate_paths(
    analysis: &Analysis,
    steps: usize,
    replicates: &Replicates,
    with_deletions: usize,
) -> Simulated {
    let record = |records: &mut Vec<_>, replicate, y| {
        let fitted = analysis.model.fit(y);
        let analysis = analysis.with(&*fitted);
        let path = follow_path(&analysis, steps, true).into_iter();
        let mut sizes: Vec<f64> = path.map(|step| step.1.max(0.0)).collect();
        sizes.resize(steps, 0.0);
        let statistics = (replicate < with_deletions).then(|| unusual::statistics(&analysis));
        records.push((replicate, sizes, statistics));
    };
    let by_thread = replicates.simulate(analysis, analysis.full(), Vec::new, record);
    let mut records: Vec<_> = by_thread.into_iter().flatten().collect();
    records.sort_unstable_by_key(|record| record.0);
    let mut out = Simulated {
        paths: vec![0.0; replicates.own.len() * steps],
        statistics: Vec::new(),
    };
    for (replicate, sizes, statistics) in records {
        out.paths[(replicate - replicates.own.start) * steps..][..steps].copy_from_slice(&sizes);
        out.statistics.extend(statistics.into_iter().flatten());
    }
    out
}

pub struct Verdict {
    /// The chance of so extreme a path if no group is an outlier.
    pub p_value: f64,
    /// By step: the same chance for that step alone, allowing for all the steps looked at.
    pub step_p_values: Vec<f64>,
    pub median: Vec<f64>,
    /// A clean path stays at or below this line with probability `1 - alpha`.
    pub envelope: Vec<f64>,
    pub is_outlier: Vec<bool>,
    /// By step: the group's residual against the groups that are left once the outliers are out.
    pub final_sizes: Vec<f64>,
}

/// Judges the observed `path` against `simulated` ones of the same length.
pub fn judge(analysis: &Analysis, path: &[(usize, f64)], simulated: &[f64], alpha: f64) -> Verdict {
    let steps = path.len();
    let observed: Vec<f64> = path.iter().map(|step| step.1.max(0.0)).collect();
    // The observed path is ranked among the others, which makes all of them exchangeable.
    let paths = || simulated.chunks_exact(steps).chain([&observed[..]]);
    let sorted_step = |step: usize| {
        let mut sizes: Vec<f64> = paths().map(|path| path[step]).collect();
        sizes.sort_unstable_by(|a, b| b.total_cmp(a));
        sizes
    };
    let sorted: Vec<Vec<f64>> = (0..steps).map(sorted_step).collect();
    let count = sorted[0].len();
    let rank = |step: usize, size: f64| {
        handicap(step) * sorted[step].partition_point(|&other| other >= size)
    };
    let best_rank = |path: &[f64]| (0..steps).map(|step| rank(step, path[step])).min();
    let mut best_ranks: Vec<usize> = paths().filter_map(best_rank).collect();
    best_ranks.sort_unstable();
    let adjusted =
        |rank: usize| best_ranks.partition_point(|&other| other <= rank) as f64 / count as f64;
    let first_ordinary_rank = best_ranks[((alpha * count as f64) as usize).min(count - 1)];
    let step_p_values: Vec<f64> = (0..steps)
        .map(|step| adjusted(rank(step, observed[step])))
        .collect();
    let limit = |step: usize| sorted[step][first_ordinary_rank.div_ceil(handicap(step)) - 1];
    let envelope: Vec<f64> = (0..steps).map(limit).collect();
    let median: Vec<f64> = sorted.iter().map(|sizes| sizes[count / 2]).collect();

    let beyond = |step: &usize| step_p_values[*step] <= alpha;
    let excess =
        |step: usize| (observed[step] / median[step]).ln() / (envelope[step] / median[step]).ln();
    let bar = sorted[0][(LATER_STEP_LEVEL * count as f64) as usize];
    let strongest = (0..steps)
        .filter(beyond)
        .max_by(|&a, &b| excess(a).total_cmp(&excess(b)));
    let last = strongest.map(|strongest| {
        let later = (strongest..steps)
            .filter(beyond)
            .rfind(|&step| observed[step] > bar);
        later.unwrap_or(strongest)
    });
    let final_sizes = against_the_rest(analysis, path, last.map_or(0, |last| last + 1));
    // A group that only looked bad beside the true outliers fits the clean rest, and is let go.
    let stays = |step: usize| {
        last.is_some_and(|last| {
            let fits = final_sizes[step] <= bar.min(envelope[last]);
            step == last || (step < last && !fits)
        })
    };
    Verdict {
        p_value: step_p_values.iter().copied().fold(1.0, f64::min),
        is_outlier: (0..steps).map(stays).collect(),
        step_p_values,
        median,
        envelope,
        final_sizes,
    }
}

fn against_the_rest(analysis: &Analysis, path: &[(usize, f64)], removed: usize) -> Vec<f64> {
    let (mut deleter, mut residuals) = (analysis.deleter(), Residuals::default());
    let rows: Vec<usize> = path[..removed]
        .iter()
        .flat_map(|step| analysis.groups.rows(step.0))
        .copied()
        .collect();
    deleter.refit(Refit {
        partial: true,
        ..Refit::without(&rows)
    });
    deleter.fit.scale = 1.0;
    let size = |(step, (group, _)): (usize, &(usize, f64))| match step < removed {
        true => misfit(
            analysis,
            &mut residuals,
            *group,
            &deleter.fit,
            Source::Deleted,
        ),
        false => f64::NAN,
    };
    path.iter().enumerate().map(size).collect()
}
