//! The fit of every subset of the groups, or of a random sample of subsets (Olkin et al. 2012).

use super::combinations::{advance, choose, unrank};
use super::Analysis;
use crate::control::Control;
use crate::model::Refit;
use crate::random::stream;
use rand::Rng;
use statrs::function::factorial::ln_binomial;
use std::ops::Range;
use std::sync::Mutex;

/// Subsets are handed out, and their results written, in runs of at most this many.
const RUN: usize = 2048;

/// The subsets to fit, smallest first, as the groups that each leaves out.
pub struct Subsets {
    groups: usize,
    /// For each number of groups left out, the positions of its subsets.
    sizes: Vec<(usize, Range<usize>)>,
    seed: Option<u64>,
}

impl Subsets {
    fn with_counts(
        groups: usize,
        counts: impl Iterator<Item = (usize, usize)>,
        seed: Option<u64>,
    ) -> Self {
        let mut end = 0;
        let place = |(kept, count)| {
            end += count;
            (groups - kept, end - count..end)
        };
        let sizes = counts.map(place).collect();
        Self {
            groups,
            sizes,
            seed,
        }
    }

    /// Every subset of at least `smallest` groups.
    pub fn all(groups: usize, smallest: usize) -> Self {
        Self::with_counts(
            groups,
            (smallest..=groups).map(|kept| (kept, choose(groups, kept))),
            None,
        )
    }

    /// Draws, with replacement, from the subsets of [`Self::all`].
    pub fn sample(groups: usize, smallest: usize, count: usize, seed: u64) -> Self {
        let log_count = |kept| ln_binomial(groups as u64, kept as u64);
        let (most, mut total) = (log_count(smallest.max(groups / 2)), 0.0);
        let accumulate = |kept| {
            total += (log_count(kept) - most).exp();
            total
        };
        let cumulative: Vec<f64> = (smallest..=groups).map(accumulate).collect();
        let (mut counts, mut sizes) = (vec![0; cumulative.len()], stream(seed, usize::MAX));
        for _ in 0..count {
            let draw = total * sizes.random::<f64>();
            counts[cumulative.partition_point(|&below| below < draw)] += 1;
        }
        Self::with_counts(groups, (smallest..).zip(counts), Some(seed))
    }

    pub fn count(&self) -> usize {
        self.sizes.last().map_or(0, |(_, positions)| positions.end)
    }

    /// Each number of groups that a subset can hold, in order, with the count of such subsets.
    pub fn counts(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.sizes
            .iter()
            .map(|(left_out, positions)| (self.groups - left_out, positions.len()))
    }

    /// Shows `visit` each position in `run`, from the last to the first, with the groups left out.
    /// Read backwards, their order is metafor's order of the groups kept.
    #[inline(always)]
    fn visit(&self, run: Range<usize>, mut visit: impl FnMut(usize, &[usize])) {
        let mut set = Vec::new();
        for (size, positions) in self.sizes.iter().rev() {
            let part = run.start.max(positions.start)..run.end.min(positions.end);
            if self.seed.is_none() && !part.is_empty() {
                unrank(self.groups, *size, positions.end - part.end, &mut set);
            }
            for position in part.rev() {
                if let Some(seed) = self.seed {
                    let mut stream = stream(seed, position);
                    set.clear();
                    set.extend(0..self.groups);
                    (0..*size).for_each(|i| set.swap(i, stream.random_range(i..self.groups)));
                    set.truncate(*size);
                }
                visit(position, &set);
                advance(&mut set);
            }
        }
    }
}

/// Cuts columns into runs of rows, and lets the threads fill one run at a time. A column that is
/// empty is so in every run.
fn fill_runs<T: Send, S: Send>(
    control: &Control,
    columns: Vec<&mut [T]>,
    state: impl Fn() -> S + Sync,
    fill: impl Fn(&mut S, Range<usize>, &mut [&mut [T]]) + Sync,
) {
    let rows = columns.iter().map(|column| column.len()).max().unwrap_or(0);
    let length = (rows / 256).clamp(1, RUN);
    let mut runs: Vec<Vec<&mut [T]>> = (0..rows.div_ceil(length)).map(|_| Vec::new()).collect();
    for column in columns {
        let mut parts = column.chunks_mut(length);
        runs.iter_mut()
            .for_each(|run| run.push(parts.next().unwrap_or_default()));
    }
    let runs: Vec<_> = runs.into_iter().map(Mutex::new).collect();
    control.each(0..runs.len(), state, |state, run| {
        if let Ok(mut parts) = runs[run].lock() {
            fill(
                state,
                run * length..rows.min((run + 1) * length),
                &mut parts,
            );
        }
    });
}

/// Fills k, QE, I², H², the variance components and the coefficients of the subsets from position
/// `first` on, but for the columns that are empty. All but k are `missing` where a subset has no fit.
pub fn fit_subsets(
    analysis: &Analysis,
    subsets: &Subsets,
    first: usize,
    missing: f64,
    columns: Vec<&mut [f64]>,
) {
    let (basis, components) = (analysis.model.basis(), analysis.full().theta.len());
    let state = || (analysis.deleter(), Vec::new());
    fill_runs(
        analysis.control,
        columns,
        state,
        |(deleter, rows), run, out| {
            let (start, mut stopped) = (first + run.start, false);
            let (statistics, estimates) = out.split_at_mut(4);
            let (theta, coefficients) = estimates.split_at_mut(components);
            subsets.visit(start..first + run.end, |position, left_out| {
                // Each refit takes time in proportion to the groups that it leaves out.
                if left_out.len() > 64 || position % 64 == 0 {
                    stopped = analysis.control.stopped();
                }
                if stopped {
                    return;
                }
                let set = |column: &mut [f64], value| {
                    if let Some(entry) = column.get_mut(position - start) {
                        *entry = value;
                    }
                };
                let rows = analysis.groups.rows_of(left_out, rows);
                let fit = deleter.refit(Refit {
                    heterogeneity: true,
                    ..Refit::without(rows)
                });
                set(statistics[0], (subsets.groups - left_out.len()) as f64);
                if !fit.is_ok() {
                    let all = statistics[1..]
                        .iter_mut()
                        .chain(&mut *theta)
                        .chain(&mut *coefficients);
                    return all.for_each(|column| set(column, missing));
                }
                let known = |value: f64| if value.is_nan() { missing } else { value };
                set(statistics[1], known(fit.qe));
                if !statistics[2].is_empty() {
                    set(statistics[2], known(fit.i2()));
                }
                set(statistics[3], known(fit.h2));
                for (column, &value) in theta.iter_mut().zip(&fit.theta) {
                    set(column, value);
                }
                for (j, column) in coefficients.iter_mut().enumerate() {
                    set(column, basis.estimate(basis.coefficient(j), &fit.beta));
                }
            });
        },
    );
}

/// Fills one column for each group: 1 where a subset holds it and 0 where not.
pub fn fill_membership(subsets: &Subsets, columns: Vec<&mut [i32]>, control: &Control) {
    fill_runs(
        control,
        columns,
        || (),
        |(), run, out| {
            out.iter_mut().for_each(|column| column.fill(1));
            subsets.visit(run.clone(), |position, left_out| {
                left_out
                    .iter()
                    .for_each(|&group| out[group][position - run.start] = 0);
            });
        },
    );
}

/// How one group splits one statistic: its mean over the subsets without the group and with it,
/// and the difference in units of the standard deviation within those two halves.
pub fn split(values: &[f64], holds: &[i32]) -> [f64; 3] {
    let centre = values
        .iter()
        .copied()
        .find(|value| value.is_finite())
        .unwrap_or(0.0);
    let mut sums = [[0.0; 3]; 2];
    for (value, &holds) in values
        .iter()
        .zip(holds)
        .filter(|(value, _)| value.is_finite())
    {
        let (half, value) = (&mut sums[usize::from(holds != 0)], value - centre);
        *half = [half[0] + 1.0, half[1] + value, half[2] + value * value];
    }
    let means = sums.map(|[n, sum, _]| sum / n);
    let within: f64 = sums
        .iter()
        .map(|[n, sum, squares]| squares - sum * sum / n)
        .sum();
    let (shift, sd) = (
        means[1] - means[0],
        (within / (sums[0][0] + sums[1][0])).sqrt(),
    );
    [
        centre + means[0],
        centre + means[1],
        if shift == 0.0 { 0.0 } else { shift / sd },
    ]
}
