//! The search over a correlation matrix with several fixed entries, which has no angles. Its peak is
//! often a singular matrix, so it is sought by the method of multipliers (Bertsekas 1982).
//!
//! With `C` the matrix, `Λ` its multiplier and `₊` the positive part, each round minimizes the
//! deviance plus `‖(Λ - cC)₊‖² / 2c`, and then takes `(Λ - cC)₊` for `Λ`.

use super::domain::is_constrained;
use super::minimize::{Minimum, Objective, Start};
use super::parameters::Parameters;
use super::term::pairs;
use crate::linalg::dense::{cholesky, Eigen};
use crate::linalg::{add_scaled, dot};

/// The weight `c` of each round.
const WEIGHTS: [f64; 10] = [1e2, 1e3, 1e4, 1e4, 1e5, 1e5, 1e5, 1e6, 1e6, 1e6];
/// The rounds end when no entry of `Λ / c` moves by this much.
const SETTLED: f64 = 1e-10;

struct Penalty<'a> {
    parameters: &'a Parameters<'a>,
    /// One for each term.
    multipliers: Vec<Vec<f64>>,
}

impl Penalty<'_> {
    /// `(Λ - cC)₊` of each term; it is empty for a term that needs none.
    fn excesses(&self, x: &[f64], weight: f64) -> Option<Vec<Vec<f64>>> {
        let mut theta_sd = Vec::new();
        self.parameters.theta_sd_at(x, &mut theta_sd);
        let terms = self.parameters.terms.iter().zip(&self.multipliers);
        let excesses = terms.map(|((term, range), multiplier)| {
            if !is_constrained(term) {
                return Some(Vec::new());
            }
            let mut room = term.correlation_matrix(&theta_sd[range.clone()]);
            add_scaled(&mut room, -1.0 / weight, multiplier);
            if cholesky(&mut room.clone(), term.levels).is_some() {
                return Some(vec![0.0; room.len()]);
            }
            Some(Eigen::new(&room, term.levels)?.apply(|value| (-weight * value).max(0.0)))
        });
        excesses.collect()
    }

    /// The penalty at `x`. Its gradient is added to `gradient`, unless that is empty.
    fn at(&self, x: &[f64], weight: f64, gradient: &mut [f64]) -> Option<f64> {
        let (excesses, mut slopes) = (self.excesses(x, weight)?, Vec::new());
        for ((term, range), excess) in self.parameters.terms.iter().zip(&excesses) {
            if !excess.is_empty() {
                slopes.resize(range.start + term.levels, 0.0);
                slopes.extend(pairs(term.levels).map(|(a, b)| -2.0 * excess[a * term.levels + b]));
            }
            slopes.resize(range.end, 0.0);
        }
        for (parameter, slope) in self.parameters.free.iter().zip(gradient) {
            *slope += slopes[parameter.component];
        }
        Some(excesses.iter().map(|m| dot(m, m)).sum::<f64>() / (2.0 * weight))
    }
}

/// `minimize` is the search without the constraint.
pub fn minimize_constrained(
    parameters: &Parameters,
    deviance: Objective,
    start: Start,
    mut minimize: impl FnMut(Objective, Start) -> Option<Minimum>,
) -> Option<Minimum> {
    let cells = |term| usize::from(is_constrained(term)) * term.levels.pow(2);
    let none = (parameters.terms.iter()).map(|(term, _)| vec![0.0; cells(term)]);
    let mut penalty = Penalty {
        parameters,
        multipliers: none.collect(),
    };
    let (mut last, mut gain): (Option<Minimum>, _) = (None, 0.0);
    for weight in WEIGHTS {
        let mut penalized = |x: &[f64], gradient: &mut [f64]| {
            Some(deviance(x, gradient)? + penalty.at(x, weight, gradient)?)
        };
        let from = last.as_ref().map_or(start, |last| (&last.x, None));
        let Some(found) = minimize(&mut penalized, from) else {
            continue;
        };
        gain += found.gain;
        let next = penalty.excesses(&found.x, weight)?;
        let entries = (next.iter().flatten()).zip(penalty.multipliers.iter().flatten());
        let is_settled =
            entries.fold(0.0, |most, (a, b)| (a - b).abs().max(most)) < SETTLED * weight;
        (penalty.multipliers, last) = (next, Some(found));
        if is_settled {
            break;
        }
    }
    let found = last?;
    Some(Minimum {
        value: deviance(&found.x, &mut [])?,
        gain,
        ..found
    })
}
