//! Coefficients that suit a core of the studies, near which a heavy-tailed likelihood can have a peak.
//!
//! Every candidate passes exactly through as many studies as it has free coefficients. The best are
//! taken to the nearest peak of a Cauchy likelihood, which is cheap and has its peaks in like places.

use super::problem::{sum_of_logs, Problem, Regression};
use crate::linalg::dot;
use crate::random::stream;
use crate::verbs::combinations::{advance, choose};
use rand::Rng;

/// The most candidates, for each free coefficient.
const CANDIDATES: usize = 60;
/// How many of the best candidates climb, and how many of their peaks are kept.
const CLIMBERS: usize = 10;
const KEPT: usize = 5;
/// A peak that is lower than the highest by this much is of no use.
const TOO_LOW: f64 = 5.0;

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

fn climb(regression: &mut Regression, beta: &mut [f64], tau2: f64) {
    let v = &regression.problem.v;
    let weight = |row: usize, residual: f64| 2.0 / (v[row] + tau2 + residual * residual);
    for _ in 0..25 {
        if regression.refit(beta, 0..v.len(), weight) < 1e-3 {
            break;
        }
    }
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
    let (mut set, most) = (Vec::from_iter(0..size), CANDIDATES * size.min(6).pow(2));
    let total = choose(k, size);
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

/// The coefficients that are held stay as in `base`, and so do those that a candidate leaves open.
pub fn centres(problem: &Problem, base: &[f64]) -> Vec<Centre> {
    let (mut regression, k) = (Regression::new(problem), problem.y.len());
    let free = problem.held.iter().filter(|&&held| !held).count();
    let mut candidates = Vec::new();
    each_subset(k, free.min(k), |rows| {
        let mut beta = base.to_vec();
        regression.refit(&mut beta, rows.iter().copied(), |_, _| 1.0);
        candidates.push((height(problem, &beta, 0.0), beta));
    });
    let by_height = |a: &(f64, Vec<f64>), b: &(f64, Vec<f64>)| b.0.total_cmp(&a.0);
    candidates.retain(|candidate| candidate.0.is_finite());
    candidates.sort_by(by_height);
    let mut peaks: Vec<(f64, Vec<f64>)> = Vec::new();
    for (_, mut beta) in candidates.into_iter().take(CLIMBERS * free.max(1)) {
        let is_known = |beta: &[f64]| {
            let mut known = peaks.iter();
            known.any(|peak| are_close(problem, &peak.1, beta, 0.0))
        };
        if !is_known(&beta) {
            climb(&mut regression, &mut beta, 0.0);
            if !is_known(&beta) {
                peaks.push((height(problem, &beta, 0.0), beta));
            }
        }
    }
    peaks.sort_by(by_height);
    let lowest = peaks.first().map_or(0.0, |best| best.0 - TOO_LOW);
    let kept = peaks.into_iter().take(KEPT).filter(|peak| peak.0 > lowest);
    let mut out = Vec::from_iter(kept.map(|(_, beta)| Centre { beta, tau2: 0.0 }));
    let wide = out
        .first()
        .and_then(|best| wide_core(&mut regression, &best.beta));
    out.extend(wide);
    out
}

/// The centre of a core that has heterogeneity of its own, if the residuals at `beta` show any.
fn wide_core(regression: &mut Regression, beta: &[f64]) -> Option<Centre> {
    /// The median of a chi-square on 1 df.
    const MEDIAN: f64 = 0.455;
    let problem = regression.problem;
    let excess = |(row, v): (usize, &f64)| problem.residual(row, beta).powi(2) / MEDIAN - v;
    let mut excesses = Vec::from_iter(problem.v.iter().enumerate().map(excess));
    let free = problem.held.iter().filter(|&&held| !held).count();
    let middle = ((excesses.len() + free) / 2).min(excesses.len() - 1);
    let tau2 = *excesses.select_nth_unstable_by(middle, f64::total_cmp).1;
    let mut beta = beta.to_vec();
    (tau2 > 0.0).then(|| {
        climb(regression, &mut beta, tau2);
        Centre { beta, tau2 }
    })
}
