//! What is reported beside the estimates: H², and the statistics of the full fit.

use super::refit::Fitter;
use super::{Data, Studies};
use crate::counts::observed::{effect, Correction};
use crate::counts::{Measure, Table};
use crate::linalg::bilinear;
use crate::linalg::orthogonal::{Orthogonal, Skip};
use crate::model::{Fit, Model};

/// The variances of the studies' own effects, against which I² and H² hold τ².
pub struct SamplingVariances {
    pub measure: Measure,
    pub tables: Vec<Table>,
    pub correction: Correction,
}

pub struct Summary {
    pub log_likelihood: f64,
    pub saturated: Option<f64>,
    pub wald: Option<f64>,
    /// The standard error of the square of the spread, where that is estimated and positive.
    pub squared_spread_se: Option<f64>,
    /// The coefficients of the baseline.
    pub baseline: Vec<f64>,
    /// The number of shared parameters that are estimated.
    pub parameters: usize,
    /// The variance of each study's true effect.
    pub heterogeneity: Vec<f64>,
}

impl Studies<'_> {
    /// `(k - p) / tr(P)` of the studies that have an effect (Higgins and Thompson 2002).
    pub fn typical_variance(&self, without: &[usize]) -> Option<f64> {
        let (given, design) = (self.settings.variances.as_ref()?, &self.layout.effects);
        let mut weights = design.kept(without);
        let kept = given
            .tables
            .iter()
            .zip(weights.clone())
            .filter(|row| row.1 > 0.0);
        let correct = given
            .correction
            .among(given.measure, kept.map(|row| *row.0));
        for (weight, &table) in weights.iter_mut().zip(&given.tables) {
            let own = correct(table).and_then(|table| effect(given.measure, table));
            *weight *= own.map_or(0.0, |own| 1.0 / own.variance);
        }
        let basis = Orthogonal::new(design.columns.clone(), &weights, Skip::Redundant);
        let rank = basis.squares.iter().filter(|&&square| square > 0.0).count();
        let studies = (0..design.k).filter(|&study| weights[study] > 0.0);
        let df = studies
            .clone()
            .count()
            .checked_sub(rank)
            .filter(|&df| df > 0)?;
        let trace = studies.map(|i| weights[i] * basis.leverage_complement(&weights, design.p, i));
        Some(df as f64 / trace.sum::<f64>())
    }

    pub(super) fn h2(&self, tau2: f64, without: &[usize]) -> f64 {
        match tau2 == 0.0 && self.settings.variances.is_some() {
            true => 1.0,
            false => self
                .typical_variance(without)
                .map_or(f64::NAN, |typical| 1.0 + tau2 / typical),
        }
    }

    /// Of the full `fit`.
    pub fn summary(&self, fit: &Fit) -> Option<Summary> {
        let start = self.parameters(fit);
        let data = Data::new(self, self.family.clone(), Some(&start));
        let mut fitter = Fitter::new(&data);
        let anchor = fitter.fit(Some(&start), &mut fit.clone()).ok()?.0.anchor;
        let (climber, studies) = (fitter.climber, 0..self.rows());
        let informative = studies
            .clone()
            .filter(|&study| self.family.is_informative(study));
        let se = 2.0 * anchor.parameters[climber.spread()] * climber.newton.last_variance().sqrt();
        let baseline = self.layout.baselines.iter().flat_map(|design| {
            (0..design.p).map(|j| {
                design
                    .basis
                    .estimate(design.basis.coefficient(j), &fit.nuisance)
            })
        });
        Some(Summary {
            log_likelihood: informative
                .fold(anchor.sum.value, |sum, i| sum + self.family.constant(i)),
            saturated: data.tests().saturated(),
            wald: data.tests().wald(self.control),
            squared_spread_se: (se > 0.0).then_some(se),
            baseline: baseline.collect(),
            parameters: climber.held.iter().filter(|&&held| !held).count(),
            heterogeneity: studies
                .map(|i| self.family.heterogeneity(&self.point(i, fit)))
                .collect(),
        })
    }

    /// How far the coefficients of `fit` lie from the nearest peak of this model, at most, in standard errors.
    pub fn distance_from(&self, fit: &Fit) -> Option<f64> {
        let own = Data::new(self, self.family.clone(), Some(&self.parameters(fit))).full;
        let (own, basis) = (own.is_ok().then_some(own)?, self.basis());
        let distance = |j: usize| {
            let contrast = basis.coefficient(j);
            let change = basis.estimate(contrast, &own.beta) - basis.estimate(contrast, &fit.beta);
            change.abs() / bilinear(contrast, &fit.covariance, contrast).sqrt()
        };
        Some((0..basis.p).map(distance).fold(0.0, f64::max))
    }
}
