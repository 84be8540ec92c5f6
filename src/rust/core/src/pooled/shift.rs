//! The pooled estimators have no likelihood. The test of a shifted mean takes that of the model
//! which they estimate: binomial or Poisson counts with a common effect and a baseline a study. A
//! study with an effect of its own then fits exactly, and adds nothing.

use crate::counts::constrained::Constrained;
use crate::counts::observed::Effect;
use crate::counts::{Measure, Table};

/// In standard errors. The deviance is then right to the square of this.
const TOLERANCE: f64 = 1e-5;
const GOLDEN: f64 = 0.381_966_011_250_105_1;

/// The deviance is convex in the effect, and least near the pooled `estimate`.
pub fn least_deviance(measure: Measure, tables: &[Table], estimate: Effect) -> f64 {
    let se = estimate.variance.sqrt();
    least(|z| {
        let effect = estimate.value + z * se;
        let deviance = |&table: &Table| Constrained::new(measure, table, effect).deviance();
        match measure == Measure::RiskDifference && effect.abs() > 1.0 {
            true => f64::INFINITY,
            false => tables.iter().map(deviance).sum(),
        }
    })
}

/// The minimum of a convex function near 0. A table without events puts a corner into that of a
/// difference, so this uses no derivative: it narrows a bracket by parabolas, or by golden sections
/// where those are slow.
fn least(function: impl Fn(f64) -> f64) -> f64 {
    let point = |x: f64| (x, function(x));
    let [mut low, mut best, mut high] = [-0.25, 0.0, 0.25].map(point);
    for _ in 0..12 {
        if low.1 < best.1 {
            (high, best, low) = (best, low, point(low.0 - 2.0 * (best.0 - low.0)));
        } else if high.1 < best.1 {
            (low, best, high) = (best, high, point(high.0 + 2.0 * (high.0 - best.0)));
        }
    }
    let mut moves = [f64::INFINITY; 2];
    for _ in 0..100 {
        let (left, right) = (best.0 - low.0, high.0 - best.0);
        if left.max(right) < 2.0 * TOLERANCE {
            break;
        }
        let (fall, rise) = ((low.1 - best.1) / left, (high.1 - best.1) / right);
        let parabolic = (fall * right - rise * left) / (2.0 * (fall + rise));
        let wider = if right > left { right } else { -left };
        let step = match parabolic.abs() {
            size if size < TOLERANCE && moves[1] > 0.0 => TOLERANCE.copysign(wider),
            size if size >= TOLERANCE && size < moves[0] / 2.0 => parabolic,
            _ => GOLDEN * wider,
        };
        let trial = point(best.0 + step);
        // A smallest step that gains shows that the parabolas mislead.
        let misled = step.abs() == TOLERANCE && trial.1 < best.1;
        moves = [moves[1], if misled { 0.0 } else { step.abs() }];
        match (trial.1 < best.1, step > 0.0) {
            (true, true) => (low, best) = (best, trial),
            (true, false) => (high, best) = (best, trial),
            (false, true) => high = trial,
            (false, false) => low = trial,
        }
    }
    best.1.min(low.1).min(high.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_minimum_is_found_near_or_far_and_at_a_corner() {
        for centre in [0.0, 0.1, -3.0, 40.0] {
            let smooth = least(|x| (x - centre).exp() - (x - centre));
            assert!((smooth - 1.0).abs() < 1e-9);
            let corner = least(|x| (x - centre).powi(2) + (x - centre).max(0.1 * (centre - x)));
            assert!(corner < 3e-5);
        }
    }
}
