//! The τ² at which the generalized `Q` statistic is its own median (Viechtbauer 2021, Median-unbiased
//! estimators for the amount of heterogeneity in meta-analysis).
//!
//! `Q = y'Py` is a weighted sum of chi-squares. Its distribution is found from its Laplace transform,
//! `det(I + 2sΣP)^(-1/2)`, which costs one pass over the rows and needs no eigenvalues.

use super::direct::Regression;
use super::evaluate::Moments;
use super::summary::squared_trace;
use crate::root::solve;
use faer::c64;
use std::f64::consts::{FRAC_PI_8, PI};

/// The step along the contour, which leaves an error near 1e-12.
const STEP: f64 = 0.08;
const MOST_STEPS: usize = 120;

/// A median lies below the mean, by less than this many standard deviations.
const FARTHEST_MEDIAN: f64 = 0.5;

/// `regression` and `moments` are under the user's weights, and `v` has the sampling variances.
pub fn median_unbiased(
    regression: &Regression,
    moments: &Moments,
    v: &[f64],
    steps: &mut usize,
) -> Option<f64> {
    let q = regression.q;
    if q == 0.0 {
        return Some(0.0);
    }
    let deviation = |tau2| (2.0 * squared_trace(regression, |row| v[row] + tau2)).sqrt();
    let mut miss = |tau2: f64| {
        *steps += 1;
        let (mean, deviation) = (moments.trace_pv + tau2 * moments.trace_p, deviation(tau2));
        match mean - q > FARTHEST_MEDIAN * deviation {
            true => -0.5,
            false => probability_below_q(regression, |row| v[row] + tau2, deviation) - 0.5,
        }
    };
    // Here the mean is `Q`, so the median is below it.
    let least = ((q - moments.trace_pv) / moments.trace_p).max(0.0);
    match miss(least) {
        above if above <= 0.0 => Some(least),
        above => {
            let step = 2.0 * above * deviation(least) / moments.trace_p;
            solve(miss, (least, above), step, 1e-11)
        }
    }
}

/// Inverts the transform by the trapezoid rule on a hyperbola that opens to the left (Weideman and
/// Trefethen 2007, Mathematics of Computation 76, 1341–1356).
fn probability_below_q(
    regression: &Regression,
    variance: impl Fn(usize) -> f64,
    deviation: f64,
) -> f64 {
    let (size, (sin, cos)) = (2.0 / deviation, FRAC_PI_8.sin_cos());
    let mut total = 0.0;
    for step in 0..MOST_STEPS {
        let u = STEP * step as f64;
        let s = c64::new(1.0 - sin * u.cosh(), cos * u.sinh()) * size;
        let slope = c64::new(-sin * u.sinh(), cos * u.cosh()) * size;
        let exponent = s * regression.q - log_determinant(regression, &variance, s) / 2.0;
        let term = exponent.exp() * slope / s;
        total += if step == 0 { term.im / 2.0 } else { term.im };
        if term.norm() < 1e-14 {
            break;
        }
    }
    total * STEP / PI
}

/// `log det(I + 2sΣP) = Σ log dᵢ + log det(Σ wᵢuᵢuᵢ' / dᵢ)`, where `dᵢ = 1 + 2s wᵢ Σᵢᵢ` and the
/// moderators `u` are orthonormal under `w`. No factor or pivot crosses the real axis as `s` moves
/// above it, so the principal logarithms are the right ones.
fn log_determinant(regression: &Regression, variance: impl Fn(usize) -> f64, s: c64) -> c64 {
    let (basis, zero) = (&regression.basis, c64::new(0.0, 0.0));
    let columns = Vec::from_iter((0..basis.squares.len() - 1).filter(|&j| basis.squares[j] > 0.0));
    let (p, mut total) = (columns.len(), zero);
    let mut gram = vec![zero; p * p];
    let weighed = (regression.weights.iter().enumerate()).filter(|(_, &weight)| weight > 0.0);
    for (row, &weight) in weighed {
        let d = s * (2.0 * weight * variance(row)) + 1.0;
        total += d.ln();
        let share = d.inv() * weight;
        for (a, &first) in columns.iter().enumerate() {
            for (b, &second) in columns[..=a].iter().enumerate() {
                gram[a * p + b] += share * (basis.column(first)[row] * basis.column(second)[row]);
            }
        }
    }
    for j in 0..p {
        let pivot = gram[j * p + j];
        total += (pivot / basis.squares[columns[j]]).ln();
        for a in j + 1..p {
            for b in j + 1..=a {
                let explained = gram[a * p + j] * gram[b * p + j] / pivot;
                gram[a * p + b] -= explained;
            }
        }
    }
    total
}
