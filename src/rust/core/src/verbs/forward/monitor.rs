//! What the search follows from step to step.

use super::subset::Subset;
use crate::linalg::congruent;
use crate::measures::cooks_distance::CooksDistance;
use crate::measures::covratio::Covratio;
use crate::model::{Fit, Status};
use crate::network::ranking::p_scores;
use crate::verbs::inference::Test;
use crate::verbs::Analysis;

/// A Knapp–Hartung factor below this is the rounding error of effects that are all alike.
const EXACT_FIT: f64 = 1e-12;

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The effects to rank, one a row, as weights on the original coefficients. Higher is better.
    pub ranked: &'a [f64],
    /// Whether to keep every group's residual at every step.
    pub all_residuals: bool,
}

/// The values of the start, and then those of each step. A step without a fit has NaN.
#[derive(Default)]
pub struct Trace {
    pub status: Vec<f64>,
    /// These two are the deletion diagnostics of the entering group, in the fit that it has joined.
    pub cooks_distance: Vec<f64>,
    pub covariance_ratio: Vec<f64>,
    pub qe: Vec<f64>,
    pub qe_df: Vec<f64>,
    /// The rest have several values a step.
    pub theta: Vec<f64>,
    pub estimates: Vec<f64>,
    pub se: Vec<f64>,
    pub p_scores: Vec<f64>,
    /// Sizes: standardized for the groups of the subset, and deleted for the others.
    pub residuals: Vec<f64>,
}

pub(super) struct Monitor<'a> {
    analysis: &'a Analysis<'a>,
    test: &'a Test,
    /// [`Options::ranked`] in the working basis.
    ranked: Vec<f64>,
    all_residuals: bool,
    previous: Option<Fit>,
    pub trace: Trace,
}

impl<'a> Monitor<'a> {
    pub fn new(analysis: &'a Analysis, test: &'a Test, options: Options) -> Self {
        Self {
            analysis,
            test,
            ranked: analysis.model.basis().working_contrasts(options.ranked),
            all_residuals: options.all_residuals,
            previous: None,
            trace: Trace::default(),
        }
    }

    /// Records the subset's latest fit. `deleted` has the residuals of the groups outside it.
    pub fn record(&mut self, subset: &mut Subset, deleted: &[f64]) {
        let latest = subset.fit();
        let (status, is_ok) = (latest.status, latest.is_ok());
        let mut fit = match is_ok {
            true => latest.clone(),
            false => Fit::empty(latest.beta.len(), latest.theta.len()),
        };
        if fit.scale < EXACT_FIT {
            fit.scale = 0.0;
        }
        let df = is_ok.then(|| fit.residual_df() as f64);
        self.trace.qe.push(fit.qe);
        self.trace.qe_df.push(df.unwrap_or(f64::NAN));
        self.trace.theta.extend(&fit.theta);
        let has_errors = self.record_estimates(&fit, &subset.without);
        let has_change = self.record_change(&fit);
        let status = match (is_ok, has_errors, has_change) {
            (true, false, _) => Status::TooFewRows,
            (true, true, false) => Status::Degenerate,
            _ => status,
        };
        self.trace.status.push(status as u8 as f64);
        self.previous = is_ok.then_some(fit);
        if self.all_residuals {
            self.record_residuals(subset, deleted);
        }
    }

    /// Says whether there are standard errors, which a robust test of few clusters lacks.
    fn record_estimates(&mut self, fit: &Fit, without: &[usize]) -> bool {
        let (basis, trace) = (self.analysis.model.basis(), &mut self.trace);
        let uncertainty = || self.test.uncertainty(self.analysis, fit, without);
        let uncertainty = fit.is_ok().then(uncertainty).flatten();
        for weights in (0..basis.p).map(|j| basis.coefficient(j)) {
            let se = uncertainty.as_ref().map(|u| u.standard_error(weights));
            trace.estimates.push(basis.estimate(weights, &fit.beta));
            trace.se.push(se.unwrap_or(f64::NAN));
        }
        let ranked = self.ranked.chunks_exact(basis.p);
        let effects = Vec::from_iter(ranked.map(|weights| basis.estimate(weights, &fit.beta)));
        trace.p_scores.extend(match &uncertainty {
            Some(u) if !effects.is_empty() => {
                p_scores(&effects, &congruent(&self.ranked, &u.covariance, basis.p))
            }
            _ => vec![f64::NAN; effects.len()],
        });
        uncertainty.is_some()
    }

    /// Says whether the measures are defined, if there are two fits to compare.
    fn record_change(&mut self, fit: &Fit) -> bool {
        let compare = |before: &Fit| {
            let change = Vec::from_iter(fit.beta.iter().zip(&before.beta).map(|(a, b)| a - b));
            let cook = CooksDistance::new(fit).of(&change);
            // Over a variance of zero, rounding would decide between NaN and infinity.
            [cook, Covratio::new(fit).of(before)].map(|m| if m.is_finite() { m } else { f64::NAN })
        };
        let measures = self.previous.as_ref().filter(|_| fit.is_ok()).map(compare);
        let [cook, ratio] = measures.unwrap_or([f64::NAN; 2]);
        self.trace.cooks_distance.push(cook);
        self.trace.covariance_ratio.push(ratio);
        measures.is_none() || (cook + ratio).is_finite()
    }

    fn record_residuals(&mut self, subset: &mut Subset, deleted: &[f64]) {
        let mut deleted = deleted.iter().copied();
        for group in 0..subset.holds.len() {
            let size = match subset.holds[group] {
                true => Some(subset.standardized(group)),
                false => deleted.next(),
            };
            let size = size.filter(|_| subset.fit().is_ok());
            self.trace.residuals.push(size.unwrap_or(f64::NAN));
        }
    }
}
