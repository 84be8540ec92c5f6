//! One answer where many fit equally well.
//!
//! Few rows can leave the likelihood flat in a variance that still sets a standard error. A search
//! would stay wherever it started, which for a deletion is an estimate from the deleted rows. So
//! among equal fits the least variance is taken, as for a term with one level.

use super::descent::Descent;
use super::minimize::{Minimum, Objective};
use super::parameters::{Kind, Parameter, Parameters};
use super::term::pairs;
use crate::linalg::dense::cholesky;

/// A curvature below this may be none at all, given the error of its differences.
const FLAT: f64 = 1e-3;
/// What all the variance adds to the deviance, to lead a search along a ridge.
const TILT: f64 = 1e-4;
/// How far rounding error may move a coordinate that changes nothing.
const DRIFT: f64 = 1e-7;
/// Deviances this close are equal.
const TIE: f64 = 1e-9;

/// A variance in units of the typical sampling variance, and its derivative.
fn variance(parameter: &Parameter, x: f64) -> (f64, f64) {
    match parameter.kind {
        Kind::Variance => (x.exp_m1(), x.exp()),
        Kind::Deviation | Kind::SignedDeviation => (x.sinh().powi(2), (2.0 * x).sinh()),
        Kind::Correlation | Kind::Angle | Kind::Rate => (0.0, 0.0),
    }
}

fn is_flat(peak: &Minimum) -> bool {
    let (n, mut curvature) = (peak.x.len(), peak.curvature.clone());
    (curvature.iter_mut().step_by(n + 1)).for_each(|entry| *entry -= FLAT);
    cholesky(&mut curvature, n).is_none()
}

/// Sets to zero the estimated correlations in `theta` that belong to no two varying effects.
pub fn clear_idle_correlations(parameters: &Parameters, theta: &mut [f64]) {
    for (term, range) in &parameters.terms {
        let (variances, correlations) = theta[range.clone()].split_at_mut(term.variances());
        let is_free = term.fixed[variances.len()..].iter().all(|rho| rho.is_nan());
        let varying = variances.iter().filter(|&&variance| variance > 0.0).count();
        if is_free && term.structure.is_unstructured() {
            let idle = (correlations.iter_mut().zip(pairs(term.levels)))
                .filter(|(_, (a, b))| variances[*a] == 0.0 || variances[*b] == 0.0);
            idle.for_each(|(rho, _)| *rho = 0.0);
        } else if is_free && term.places.is_none() && varying < variances.len().min(2) {
            correlations.fill(0.0);
        }
    }
}

/// A point as good as `peak` with less variance, if there is one. The peak's curvature is exact.
pub fn least_variance(descent: &mut Descent, f: Objective, peak: &Minimum) -> Option<Minimum> {
    let free = descent.free;
    // A variance that no row has sets nothing.
    let has_rows = |&i: &usize| free[i].few_left(0, &descent.domain.without).is_none();
    let used: Vec<usize> = (0..free.len()).filter(has_rows).collect();
    let total = |x: &[f64]| -> f64 { used.iter().map(|&i| variance(&free[i], x[i]).0).sum() };
    let before = total(&peak.x);
    (before > 0.0 && is_flat(peak)).then_some(())?;
    let tilt = TILT / (1.0 + before);
    let mut tilted = |x: &[f64], gradient: &mut [f64]| {
        let value = f(x, gradient)?;
        if !gradient.is_empty() {
            (used.iter()).for_each(|&i| gradient[i] += tilt * variance(&free[i], x[i]).1);
        }
        Some(value + tilt * total(x))
    };
    let along = descent.run(&mut tilted, (&peak.x, None), &[])?;
    let mut found = descent.run(f, (&along.x, Some(&along.curvature)), &[])?;
    // Nothing holds a flat variance at zero against rounding error.
    for &i in &used {
        if along.x[i] == 0.0 && found.x[i].abs() < DRIFT {
            found.x[i] = 0.0;
        }
    }
    let is_better = found.value < peak.value + TIE && total(&found.x) < (1.0 - 1e-4) * before;
    is_better.then_some(Minimum {
        gain: peak.gain,
        ..found
    })
}
