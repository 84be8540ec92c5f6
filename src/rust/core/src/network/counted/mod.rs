//! The common log odds ratios of a network, pooled from its counts without a continuity correction.
//!
//! Every fit and refit is exact. Residuals, weights and hat values are those of the *working* rows,
//! as in a generalized linear model: each arm's log odds, linearized at the full fit.

mod breslow;
mod mantel_haenszel;
mod normal_equations;
pub mod strata;
#[cfg(test)]
mod tests;

use crate::aliasing::Aliasing;
use crate::basis::Basis;
use crate::counts::law::draw_binomial;
use crate::design::Design;
use crate::linalg::{dot, transpose};
use crate::linear::residuals::LinearResiduals;
use crate::linear::{Linear, Marginal};
use crate::model::{
    with_a_fit, DeletedResiduals, Fit, Fitted, Model, Refit, Refitter, Simulator, Status,
};
use crate::random::Stream;
use crate::root;
use normal_equations::Treatments;
use strata::{strata, Arm, Stratum};

#[derive(Clone, Copy, PartialEq)]
pub enum Pooling {
    MantelHaenszel,
    /// The noncentral hypergeometric likelihood, in Breslow's approximation.
    Breslow,
}

pub struct CountedTrial<'a> {
    /// Trials with the same number had the same treatments before any arm was left out.
    pub design: usize,
    pub arms: Vec<Arm>,
    pub rows: Vec<usize>,
    /// Each of those rows' weights on the arms.
    pub weights: &'a [f64],
}

pub struct Counted<'a> {
    pooling: Pooling,
    trials: Vec<CountedTrial<'a>>,
    /// One row for each treatment: its weights on the original coefficients.
    loadings: &'a [f64],
    treatments: Treatments,
    design: Design,
    marginal: &'a dyn Marginal,
}

/// The risks of `arms` whose log odds differ as `effects` do, and which give their total of events.
fn fitted_risks(arms: &[Arm], effects: &[f64]) -> Vec<f64> {
    let risk = |arm: &Arm, base: f64| 1.0 / (1.0 + (-base - effects[arm.treatment]).exp());
    let events: f64 = arms.iter().map(|arm| arm.events).sum();
    let expected = |base| arms.iter().map(|arm| arm.n * risk(arm, base)).sum::<f64>();
    let miss = |base| (expected(base) / events).ln();
    let base = root::solve(miss, (0.0, miss(0.0)), -miss(0.0).signum(), 1e-13);
    let base = base.unwrap_or(f64::NAN);
    arms.iter().map(|arm| risk(arm, base)).collect()
}

/// Each arm's Pearson residual, and the standard error of its log odds.
pub fn pearson_residuals(arms: &[Arm], effects: &[f64]) -> Vec<(f64, f64)> {
    if !strata::has_both_outcomes(arms) {
        return vec![(0.0, f64::INFINITY); arms.len()];
    }
    let residual = |(arm, risk): (&Arm, f64)| {
        let sd = (arm.n * risk * (1.0 - risk)).sqrt();
        ((arm.events - arm.n * risk) / sd, 1.0 / sd)
    };
    let risks = fitted_risks(arms, effects);
    arms.iter().zip(risks).map(residual).collect()
}

impl<'a> Counted<'a> {
    /// `design` and `marginal` are those of the working rows.
    pub fn new(
        pooling: Pooling,
        trials: Vec<CountedTrial<'a>>,
        loadings: &'a [f64],
        design: Design,
        marginal: &'a dyn Marginal,
    ) -> Self {
        Self {
            pooling,
            trials,
            loadings,
            treatments: Treatments::new(loadings, &design.basis),
            design,
            marginal,
        }
    }

    /// What the comparisons within the `strata` leave undetermined.
    fn aliasing(&self, strata: &[Stratum]) -> Aliasing {
        let p = self.design.p;
        let mut rows = Vec::new();
        for stratum in strata {
            let first = stratum.treatments[0];
            for &other in &stratum.treatments[1..] {
                let gap = |j| self.loadings[other * p + j] - self.loadings[first * p + j];
                rows.extend((0..p).map(gap));
            }
        }
        Aliasing::find(&transpose(&rows, p), &vec![1.0; rows.len() / p])
    }

    fn estimate(&self, arms: &[Vec<Arm>], request: Refit, out: &mut Fit) -> Result<(), Status> {
        let trials = self.trials.iter().zip(arms);
        let kept = trials.filter(|(trial, _)| !request.without.contains(&trial.rows[0]));
        let strata = strata(kept.map(|(trial, arms)| (trial.design, &arms[..])));
        out.iterations = 0;
        out.aliasing.clear();
        if strata.is_empty() {
            return Err(Status::Uninformative);
        }
        out.aliasing = self.aliasing(&strata);
        if !out.aliasing.columns.is_empty() && !request.partial {
            return Err(Status::Inestimable);
        }
        out.k = strata.iter().map(|s| s.treatments.len() - 1).sum();
        (out.theta[0], out.qe, out.h2) = (0.0, f64::NAN, f64::NAN);
        match self.pooling {
            Pooling::MantelHaenszel => mantel_haenszel::fit(&strata, &self.treatments, out),
            Pooling::Breslow => breslow::fit(&strata, &self.treatments, out),
        }
    }

    fn data(&self, arms: Vec<Vec<Arm>>, y: Vec<f64>) -> Data<'_> {
        let mut full = Fit::empty(self.design.p, 1);
        let outcome = self.estimate(&arms, Refit::default(), &mut full);
        full.conclude(outcome);
        Data {
            model: self,
            arms,
            y,
            full,
        }
    }

    /// Draws each arm's events. The working rows keep their variances, and take the Pearson
    /// residuals of the new counts.
    fn draw(&self, truth: &Truth, stream: &mut Stream) -> Data<'_> {
        let (mut y, mut drawn) = (truth.means.clone(), Vec::new());
        for (trial, risks) in self.trials.iter().zip(&truth.risks) {
            let draw = |(arm, &risk): (&Arm, &f64)| Arm {
                events: draw_binomial(arm.n, risk, stream),
                ..*arm
            };
            let arms: Vec<Arm> = trial.arms.iter().zip(risks).map(draw).collect();
            let residuals = pearson_residuals(&arms, &truth.effects);
            let error =
                |j: usize| residuals[j].0 / (arms[j].n * risks[j] * (1.0 - risks[j])).sqrt();
            let errors: Vec<f64> = (0..arms.len()).map(error).collect();
            for (&row, weights) in trial.rows.iter().zip(trial.weights.chunks(arms.len())) {
                y[row] += dot(weights, &errors);
            }
            drawn.push(arms);
        }
        self.data(drawn, y)
    }
}

/// What data sets are simulated from.
struct Truth {
    effects: Vec<f64>,
    means: Vec<f64>,
    risks: Vec<Vec<f64>>,
}

impl Model for Counted<'_> {
    fn rows(&self) -> usize {
        self.design.k
    }

    fn basis(&self) -> &Basis {
        &self.design.basis
    }

    fn fit(&self) -> Box<dyn Fitted + '_> {
        let arms = self.trials.iter().map(|trial| trial.arms.clone());
        Box::new(self.data(arms.collect(), self.design.y.clone()))
    }

    fn simulator(&self, truth: &Fit) -> Option<Simulator<'_>> {
        let effects = truth.usable.then(|| self.treatments.effects(&truth.beta))?;
        let risks = |trial: &CountedTrial| fitted_risks(&trial.arms, &effects);
        let truth = Truth {
            risks: self.trials.iter().map(risks).collect(),
            means: self.design.means(&truth.beta),
            effects,
        };
        Some(with_a_fit(move |stream| self.draw(&truth, stream)))
    }

    fn psi_ratio(&self, _: &[f64], _: &[f64]) -> f64 {
        f64::NAN
    }
}

/// One data set, observed or simulated.
struct Data<'a> {
    model: &'a Counted<'a>,
    arms: Vec<Vec<Arm>>,
    y: Vec<f64>,
    full: Fit,
}

impl Data<'_> {
    fn as_linear(&self) -> Linear<'_> {
        Linear::new(self.model.marginal, &self.model.design, &self.y)
    }
}

impl Fitted for Data<'_> {
    fn full(&self) -> &Fit {
        &self.full
    }

    fn refitter(&self) -> Box<dyn Refitter + '_> {
        Box::new(self)
    }

    fn deleted_residuals(&self) -> Box<dyn DeletedResiduals + '_> {
        Box::new(LinearResiduals::new(self.as_linear()))
    }

    fn linear(&self) -> Option<Linear<'_>> {
        Some(self.as_linear())
    }
}

impl Refitter for &Data<'_> {
    fn refit(&mut self, request: Refit, out: &mut Fit) {
        let outcome = self.model.estimate(&self.arms, request, out);
        out.conclude(outcome);
    }
}
