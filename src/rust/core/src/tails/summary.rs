//! What is reported beside the estimates, and the test against the normal model.

use super::climb::Peak;
use super::laws::normal::NormalLaw;
use super::refit::Fitter;
use super::search::{highest, Search};
use super::{Data, Tails};
use crate::column::Column;
use crate::control::Control;
use crate::diagonal::estimator::Estimator;
use crate::diagonal::{Diagonal, Settings};
use crate::groups::Groups;
use crate::linalg::dense::mahalanobis;
use crate::model::{Fit, Model, Refit, Refitter, Status};
use crate::normal_tail::deviate;
use crate::random::stream;
use crate::verbs::bootstrap::Replicates;
use crate::verbs::Analysis;

pub struct Summary {
    pub log_likelihood: f64,
    pub is_normal: bool,
    /// The normal model's fit by ML, and its log-likelihood.
    pub normal: Option<(Fit, f64)>,
    /// How much lower the next peak is whose coefficients differ by more than a standard error.
    pub other_peak: Option<f64>,
    /// Each study's weight, as a share of what it would be without a residual.
    pub weight_kept: Vec<f64>,
    pub outlier_probability: Vec<f64>,
}

/// The full fit of a model with its peaks.
pub struct Solved<'a>(Data<'a>);

impl Data<'_> {
    fn normal_peak(&self) -> Option<Peak> {
        let normal = Vec::from_iter(self.peaks.iter().filter(|peak| peak.is_normal).cloned());
        highest(&normal).map(|at| normal[at].clone())
    }

    /// The normal model's fit to full precision, and its log-likelihood.
    fn normal_fit(&self) -> Option<(Fit, f64)> {
        let (mut fitter, mut fit) = (Fitter::new(self), self.full.clone());
        fitter.refit(Refit::default(), &mut fit);
        let problem = fitter.latest?.problem;
        let mut search = Search::new(&problem, &NormalLaw, None);
        search.thorough(&self.peaks[0].beta);
        let peak = search.finish(Some(&mut fit.covariance))?.swap_remove(0);
        self.model.record(&peak, &mut fit);
        Some((fit, self.model.log_likelihood(&peak)))
    }

    fn ratio_to_normal(&self) -> Option<f64> {
        let best = self.peaks.first()?;
        Some(2.0 * (best.value - self.normal_peak()?.value))
    }

    fn other_peak(&self) -> Option<f64> {
        let (best, unit) = (self.peaks.first()?, self.model.unit);
        let is_apart = |peak: &&Peak| {
            let gap = peak
                .beta
                .iter()
                .zip(&best.beta)
                .map(|(a, b)| (a - b) * unit);
            mahalanobis(&mut self.full.covariance.clone(), &mut Vec::from_iter(gap)) > 1.0
        };
        let mut others = self.peaks.iter().filter(|peak| !peak.is_normal);
        others.find(is_apart).map(|peak| best.value - peak.value)
    }
}

impl Solved<'_> {
    /// The analysis that the verbs take.
    pub fn analysis<'b>(&'b self, groups: &'b Groups, control: &'b Control) -> Analysis<'b> {
        Analysis {
            model: self.0.model,
            fitted: &self.0,
            groups,
            control,
        }
    }

    pub fn summary(&self) -> Summary {
        let (data, model) = (&self.0, self.0.model);
        let (density, best) = (model.density(&data.full.theta), &data.peaks[0]);
        let rows =
            || (model.v.iter().enumerate()).map(|(row, &v)| (data.residual(row, &data.full), v));
        let kept = |(residual, v)| match model.law.has_heavy_tails() {
            true => (density.weight(residual, v) / density.weight(0.0, v)).min(1.0),
            false => f64::NAN,
        };
        let probability = |(residual, v)| match model.law.has_outlying_class() {
            true => density.outlier_probability(residual, v),
            false => f64::NAN,
        };
        Summary {
            log_likelihood: model.log_likelihood(best),
            is_normal: best.is_normal,
            normal: data.normal_fit(),
            other_peak: data.other_peak(),
            weight_kept: rows().map(kept).collect(),
            outlier_probability: rows().map(probability).collect(),
        }
    }

    /// The normal model with τ² by REML. The ratio grows with τ², which ML underestimates, so data from
    /// the ML fit would make the test reject up to 8% of small clean sets.
    pub(super) fn null_model(&self, control: &Control) -> Option<Fit> {
        let (data, model) = (&self.0, self.0.model);
        let (x, settings) = (&model.design.columns, Settings::new(Estimator::Restricted));
        let restricted = Diagonal::new(x, &data.y, &model.v, settings, None, control);
        let tau2 = restricted.fit().full().theta[0] * model.unit.powi(2);
        let mut null = data.normal_fit()?.0;
        null.theta
            .copy_from_slice(&model.law.normal_components(tau2)[..model.law.order()]);
        tau2.is_finite().then_some(null)
    }

    /// The likelihood ratio statistic against the normal model, and those of replicates of that model.
    pub fn test(&self, replicates: &Replicates, control: &Control) -> Option<(f64, Column)> {
        let (model, truth) = (self.0.model, self.null_model(control)?);
        let simulated = Column::new(replicates.own.len());
        let simulate = |(): &mut (), replicate: usize| {
            let data = model.draw(&truth, &mut stream(replicates.seed, replicate));
            let ratio = data.ratio_to_normal().unwrap_or(f64::NAN);
            simulated.set(replicate - replicates.own.start, ratio);
        };
        control.each(replicates.own.clone(), || (), simulate);
        Some((self.0.ratio_to_normal()?, simulated))
    }
}

impl Tails<'_> {
    pub fn solve(&self) -> Result<Solved<'_>, Status> {
        let data = self.observed();
        match data.full.is_ok() {
            true => Ok(Solved(data)),
            false => Err(data.full.status),
        }
    }

    fn log_likelihood(&self, peak: &Peak) -> f64 {
        peak.value - self.v.len() as f64 * self.unit.ln()
    }

    /// Of a true effect under the components `theta`, plus a normal error of this `variance`.
    pub fn quantile(&self, theta: &[f64], probability: f64, variance: f64) -> f64 {
        /// Stands for no error at all, as at the origin of a model without an intercept.
        const LEAST: f64 = 1e-24;
        let v = (variance / self.unit.powi(2)).max(LEAST);
        self.density(theta).quantile(deviate(probability.ln()), v) * self.unit
    }

    /// The density of the same sum.
    pub fn density_at(&self, theta: &[f64], at: f64, variance: f64) -> f64 {
        let term = (self.density(theta)).term(at / self.unit, variance / self.unit.powi(2));
        term.value.exp() / self.unit
    }
}
