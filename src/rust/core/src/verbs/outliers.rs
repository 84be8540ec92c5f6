//! A search for several outliers, calibrated over its whole path.
//!
//! Each step removes the group that fits worst and records its deleted residual, as in Rosner's
//! (1983) procedure. The bootstrap repeats the whole search. The smallest of the steps' p-values is
//! the test statistic, and is itself referred to the bootstrap (Westfall and Young 1993).

use super::bootstrap::Replicates;
use super::{unusual, Analysis, Deleter, Refusal};
use crate::model::{ChiSquare, DeletedResiduals, Fit, Refit, Status};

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
pub fn deviate(ChiSquare { value, df }: ChiSquare) -> f64 {
    match df {
        0 => return f64::NAN,
        1 => return value.sqrt(),
        2.. => {}
    }
    // The cube root of χ²/df has about this variance over df, and a mean as far below 1.
    const VARIANCE: f64 = 2.0 / 9.0;
    let df = df as f64;
    let z = ((value / df).cbrt() - 1.0 + VARIANCE / df) / (VARIANCE / df).sqrt();
    let root = 1.0 - VARIANCE + z * VARIANCE.sqrt();
    if root < 0.0 {
        0.0
    } else {
        root.powf(1.5)
    }
}

/// Removes groups, and gives the size of a group's residual: NaN if the groups that are left can
/// predict nothing of it.
struct Remover<'a> {
    analysis: &'a Analysis<'a>,
    deleter: Deleter<'a>,
    residuals: Box<dyn DeletedResiduals + 'a>,
    /// The rows removed so far.
    rows: Vec<usize>,
    /// See [`Refit::near`].
    start_near: bool,
}

impl<'a> Remover<'a> {
    fn new(analysis: &'a Analysis, start_near: bool) -> Self {
        Self {
            analysis,
            deleter: analysis.deleter(),
            residuals: analysis.fitted.deleted_residuals(),
            rows: Vec::new(),
            start_near,
        }
    }

    fn refit(&mut self, near: Option<&[f64]>) {
        self.deleter.refit(Refit {
            near,
            partial: true,
            ..Refit::without(&self.rows)
        });
        // The Knapp–Hartung factor can be zero; the calibration does its work instead.
        self.deleter.fit.scale = 1.0;
    }

    /// For a group that the latest refit left out.
    fn size(&mut self, group: usize) -> f64 {
        let (rows, fit) = (self.analysis.groups.rows(group), &self.deleter.fit);
        match fit.usable {
            true => deviate(self.residuals.chi_square(rows, fit)),
            false => f64::NAN,
        }
    }

    /// Refits without the rows removed and `group`, which `current` still holds.
    fn try_removing(&mut self, group: usize, current: &Fit) -> f64 {
        let before = self.rows.len();
        self.rows
            .extend_from_slice(self.analysis.groups.rows(group));
        self.refit(self.start_near.then_some(&current.theta));
        self.rows.truncate(before);
        self.size(group)
    }

    /// The position among `left` of the group that fits `current` worst.
    fn worst(&mut self, left: &[usize], current: &Fit) -> Option<usize> {
        let (analysis, mut worst) = (self.analysis, None);
        // Among chi-squares of one df the largest is the worst, so the others need no deviate.
        let mut bar = ChiSquare::NONE;
        for (at, &group) in left.iter().enumerate() {
            let quick =
                (self.residuals).chi_square_without_refit(analysis.groups.rows(group), current);
            let size = match quick {
                Some(own) if own.df == bar.df && own.value < bar.value => continue,
                Some(own) => deviate(own),
                None if analysis.control.stopped() => f64::NAN,
                None => self.try_removing(group, current),
            };
            if !size.is_nan() && worst.is_none_or(|(_, most)| size >= most) {
                worst = Some((at, size));
                bar = quick.filter(|_| size > 0.0).unwrap_or(ChiSquare::NONE);
            }
        }
        worst.map(|(at, _)| at)
    }
}

/// The groups removed, in order, each with the size of its deleted residual.
pub fn search(analysis: &Analysis, steps: usize) -> Vec<(usize, f64)> {
    follow_path(analysis, steps, false)
}

fn follow_path(analysis: &Analysis, steps: usize, simulated: bool) -> Vec<(usize, f64)> {
    let (mut path, mut remover) = (Vec::new(), Remover::new(analysis, simulated));
    let mut left: Vec<usize> = (0..analysis.groups.count()).collect();
    let mut current = analysis.full().clone();
    while path.len() < steps && current.usable {
        let Some(at) = remover.worst(&left, &current) else {
            break;
        };
        let group = left.swap_remove(at);
        let size = remover.try_removing(group, &current);
        if !size.is_nan() {
            path.push((group, size));
            remover.rows.extend_from_slice(analysis.groups.rows(group));
            std::mem::swap(&mut current, &mut remover.deleter.fit);
        }
        if analysis.model.rows() > 1000 && analysis.control.stopped() {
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
) -> Result<Simulated, Refusal> {
    let record = |records: &mut Vec<_>, replicate, data: &Analysis| {
        let path = follow_path(data, steps, true).into_iter();
        let mut sizes: Vec<f64> = path.map(|step| step.1.max(0.0)).collect();
        sizes.resize(steps, 0.0);
        let statistics = (replicate < with_deletions).then(|| unusual::statistics(data));
        records.push((replicate, sizes, statistics));
    };
    let by_thread = replicates.simulate(analysis, analysis.full(), Vec::new, record);
    let by_thread = by_thread.ok_or(Refusal::Unfitted(Status::Degenerate))?;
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
    Ok(out)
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
    let mut remover = Remover::new(analysis, false);
    let groups = || path[..removed].iter().map(|step| step.0);
    remover
        .rows
        .extend(groups().flat_map(|group| analysis.groups.rows(group)));
    remover.refit(None);
    let mut sizes: Vec<f64> = groups().map(|group| remover.size(group)).collect();
    sizes.resize(path.len(), f64::NAN);
    sizes
}
