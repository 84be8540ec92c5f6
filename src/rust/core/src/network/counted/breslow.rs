//! The noncentral hypergeometric model in Breslow's approximation (Stijnen et al. 2010, Statistics
//! in Medicine 29, 3046–3067): a trial's events fall to its arms in proportion to `n exp(effect)`.

use super::normal_equations::{NormalEquations, Treatments};
use super::strata::{Arm, Stratum};
use crate::linalg::add_scaled;
use crate::model::{Fit, Status};

fn add_trial(arms: &[Arm], effects: &[f64], equations: &mut NormalEquations) {
    let weight = |arm: &Arm| arm.n * effects[arm.treatment].exp();
    let total: f64 = arms.iter().map(weight).sum();
    let events: f64 = arms.iter().map(|arm| arm.events).sum();
    for a in arms {
        let expected = events * weight(a) / total;
        equations.add_score(a.treatment, a.events - expected);
        equations.add_information(a.treatment, a.treatment, expected);
        for b in arms {
            equations.add_information(a.treatment, b.treatment, -expected * weight(b) / total);
        }
    }
}

/// Newton's method from the fit of the working rows. No step moves an effect by more than 1.
pub fn fit(strata: &[Stratum], treatments: &Treatments, out: &mut Fit) -> Result<(), Status> {
    const MOST_STEPS: usize = 100;
    out.beta.fill(0.0);
    for _ in 0..MOST_STEPS {
        out.iterations += 1;
        let (mut equations, effects) = (
            NormalEquations::new(treatments),
            treatments.effects(&out.beta),
        );
        for trial in strata.iter().flat_map(Stratum::trials) {
            add_trial(trial, &effects, &mut equations);
        }
        let (step, _) = equations.solve(out)?;
        let moved = treatments.effects(&step);
        let moves = moved.iter().zip(&treatments.offsets);
        let largest = moves.fold(0.0, |most, (to, from)| (to - from).abs().max(most));
        add_scaled(&mut out.beta, 1.0 / largest.max(1.0), &step);
        if largest < 1e-10 {
            return Ok(());
        }
    }
    Err(Status::NotConverged)
}
