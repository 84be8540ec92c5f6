//! Coefficients that suit a core of the studies, near which a heavy-tailed likelihood can have a peak.
//!
//! Every candidate passes exactly through as many studies as it has free coefficients. The best are
//! taken to the nearest peak of a Cauchy likelihood, which is cheap and has its peaks in like places.

use super::problem::{sum_of_logs, Problem, Regression};
use crate::linalg::dot;
use crate::random::stream;
use crate::verbs::combinations::{advance, choose};
use rand::Rng;

/// The most candidates, times the square of the number of free coefficients.
const CANDIDATES: usize = 60;
/// Few studies get more: as many as have this many rows in all.
const CHEAP_ROWS: usize = 20_000;
/// For each free coefficient: how many of the best candidates climb, and how many of their peaks are kept.
const CLIMBERS: usize = 10;
const KEPT: usize = 5;
/// Candidates with this many rows in all, times that square, count as centres without a climb.
const SHARP_ROWS: usize = 50;
/// A peak that is lower than the highest by this much is of no use.
const TOO_LOW: f64 = 7.0;
/// The ratio between the τ² of one core and the next, and the most steps that it takes.
const WIDER: f64 = 4.0;
const MOST_WIDTHS: i32 = 20;

/// Coefficients, and about the τ² of the studies near them.
pub struct Centre {
    pub beta: Vec<f64>,
    pub tau2: f64,
}

/// The Cauchy log-likelihood in which a study's squared scale is `v + tau2`, but for a constant.
fn height(problem: &Problem, beta: &[f64], tau2: f64) -> f64 {
    let rows = problem.v.iter().enumerate();
    -sum_of_logs(rows.map(|(row, v)| v + tau2 + problem.residual(row, beta).powi(2)))
}

/// Says whether it reached a new peak.
fn climb(
    regression: &mut Regression,
    beta: &mut [f64],
    tau2: f64,
    is_known: impl Fn(&[f64]) -> bool,
) -> bool {
    let v = &regression.problem.v;
    let weight = |row: usize, residual: f64| 2.0 / (v[row] + tau2 + residual * residual);
    for _ in 0..25 {
        if regression.problem.is_stopped() || is_known(beta) {
            return false;
        } else if regression.refit(beta, 0..v.len(), weight) < 1e-3 {
            break;
        }
    }
    true
}

/// Whether two sets of coefficients lie within about a standard error of each other.
fn are_close(problem: &Problem, a: &[f64], b: &[f64], tau2: f64) -> bool {
    let part = |(row, v): (usize, &f64)| {
        let (residual, other) = (problem.residual(row, a), dot(problem.row(row), b));
        (problem.y[row] - other - residual).powi(2) / (v + tau2 + residual * residual)
    };
    problem.v.iter().enumerate().map(part).sum::<f64>() < 0.5
}

/// Shows `visit` all sets of `size` rows, or some of them. The rows are in order of their precision, and
/// the precise ones are drawn more often, since they make the sharpest peaks.
fn each_subset(k: usize, size: usize, mut visit: impl FnMut(&[usize])) {
    let most = (CANDIDATES * size.clamp(1, 6).pow(2)).max(CHEAP_ROWS / k);
    let (mut set, total) = (Vec::from_iter(0..size), choose(k, size));
    let mut stream = (total > most).then(|| stream(0, 0));
    for _ in 0..total.min(most) {
        visit(&set);
        let Some(stream) = &mut stream else {
            advance(&mut set);
            continue;
        };
        for at in 0..size {
            set[at] = (stream.random::<f64>().powi(2) * k as f64) as usize;
            while set[..at].contains(&set[at]) {
                set[at] = (set[at] + 1) % k;
            }
        }
    }
}

/// The `candidates` from the highest to the lowest.
fn best_of<'a>(
    problem: &Problem,
    candidates: &'a [Vec<f64>],
    tau2: f64,
) -> impl Iterator<Item = &'a [f64]> {
    let wanted = candidates.iter().take_while(|_| !problem.is_stopped());
    let mut ranked = Vec::from_iter(wanted.map(|b| (height(problem, b, tau2), b)));
    ranked.retain(|candidate| candidate.0.is_finite());
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().map(|candidate| &candidate.1[..])
}

/// The highest peaks of the Cauchy likelihood at this `tau2` that the best `candidates` lead to.
fn peaks_at(regression: &mut Regression, candidates: &[Vec<f64>], tau2: f64) -> Vec<Centre> {
    let problem = regression.problem;
    let mut peaks: Vec<(f64, Vec<f64>)> = Vec::new();
    for candidate in best_of(problem, candidates, tau2).take(CLIMBERS * problem.free().max(1)) {
        let is_known = |beta: &[f64]| {
            let mut known = peaks.iter();
            known.any(|peak| are_close(problem, &peak.1, beta, tau2))
        };
        let mut beta = candidate.to_vec();
        if climb(regression, &mut beta, tau2, is_known) {
            peaks.push((height(problem, &beta, tau2), beta));
        }
    }
    peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
    let lowest = peaks.first().map_or(0.0, |best| best.0 - TOO_LOW);
    let kept = peaks.into_iter().filter(|peak| peak.0 > lowest);
    let centres = kept.map(|(_, beta)| Centre { beta, tau2 });
    centres.take(KEPT * problem.free().max(1)).collect()
}

/// The centres of cores of every width, from none to that of most residuals. The coefficients that are
/// held stay as in `base`, and so do those that a candidate leaves open.
pub fn centres(problem: &Problem, base: &[f64]) -> Vec<Centre> {
    let (mut regression, k) = (Regression::new(problem), problem.y.len());
    let mut candidates = Vec::new();
    each_subset(k, problem.free().min(k), |rows| {
        let mut beta = base.to_vec();
        regression.refit(&mut beta, rows.iter().copied(), |_, _| 1.0);
        candidates.push(beta);
    });
    let mut out = peaks_at(&mut regression, &candidates, 0.0);
    let mut squares = problem.residuals(out.first().map_or(base, |best| &best.beta));
    squares
        .iter_mut()
        .for_each(|residual| *residual *= *residual);
    let widest = *squares.select_nth_unstable_by(k * 4 / 5, f64::total_cmp).1;
    // Among few studies a mixture can have sharp peaks that the Cauchy likelihood merges.
    let sharp =
        best_of(problem, &candidates, 0.0).take(SHARP_ROWS * problem.free().min(4).pow(2) / k);
    out.extend(sharp.map(|beta| Centre {
        beta: beta.to_vec(),
        tau2: 0.0,
    }));
    let mut tau2 = problem.v[k / 5].max(widest * WIDER.powi(-MOST_WIDTHS));
    while tau2 < 2.0 * widest {
        out.extend(peaks_at(&mut regression, &candidates, tau2));
        tau2 *= WIDER;
    }
    out
}
