//! Maximum likelihood for independent studies: a sum of one term a study, which a [`Family`]
//! supplies with its derivatives. The search, the quadrature and the deletion are written once.

mod climb;
pub mod families;
pub mod family;
mod grid;
mod heterogeneity;
pub(crate) mod jet;
pub(crate) mod layout;
pub(crate) mod newton;
pub(crate) mod profile;
mod quadrature;
mod refit;
mod search;
pub mod summary;

#[cfg(test)]
mod tests;

use crate::basis::Basis;
use crate::capabilities::Blups;
use crate::control::Control;
use crate::design::Design;
use crate::leverage::{Deviates, Predictor};
use crate::linalg::bilinear;
use crate::measures::psiratio::{psiratio, Psi};
use crate::model::{with_a_fit, DeletedResiduals, Fit, Fitted, Model, Refitter, Simulator};
use climb::{first_memo, Summit};
use family::{Family, Memo, Point, EFFECT};
use heterogeneity::Tests;
use layout::Layout;
use refit::Fitter;
use search::Survey;
use std::sync::{Arc, OnceLock};
use summary::SamplingVariances;

pub struct Settings {
    /// Whether the effect has no heterogeneity.
    pub is_common: bool,
    /// The variance components, if they are not to be estimated.
    pub fixed: Option<Vec<f64>>,
    /// Only a model whose first component is a τ² has I² and H².
    pub variances: Option<SamplingVariances>,
    /// Whether H² is Wald's statistic of heterogeneity for each degree of freedom, as in meta.
    pub h2_from_wald: bool,
}

pub struct Studies<'a> {
    family: Arc<dyn Family>,
    x: &'a [f64],
    layout: Layout,
    settings: Settings,
    control: &'a Control<'a>,
}

impl<'a> Studies<'a> {
    /// `x` is column-major, with a row for each of the `k` studies.
    pub fn new(
        family: Box<dyn Family>,
        x: &'a [f64],
        k: usize,
        settings: Settings,
        control: &'a Control,
    ) -> Self {
        Self {
            layout: Layout::new(x, k, family.shape()),
            family: family.into(),
            x,
            settings,
            control,
        }
    }

    fn parameters(&self, fit: &Fit) -> Vec<f64> {
        let scales = self
            .layout
            .scales
            .iter()
            .map(|&scale| self.point(0, fit)[scale]);
        [fit.beta.clone(), fit.nuisance.clone(), scales.collect()].concat()
    }

    fn point(&self, study: usize, fit: &Fit) -> Point {
        let mut point = self.layout.predictors(study, &fit.beta, &fit.nuisance);
        self.family.set_scales(&fit.theta, &mut point);
        point
    }
}

impl Model for Studies<'_> {
    fn rows(&self) -> usize {
        self.layout.studies()
    }

    fn basis(&self) -> &Basis {
        &self.layout.effects.basis
    }

    fn fit(&self) -> Box<dyn Fitted + '_> {
        Box::new(Data::new(self, self.family.clone(), None))
    }

    fn simulator(&self, truth: &Fit) -> Option<Simulator<'_>> {
        let truth = truth.usable.then(|| truth.clone())?;
        let start = self.parameters(&truth);
        Some(with_a_fit(move |stream| {
            let family = self.family.draw(&|study| self.point(study, &truth), stream);
            Data::new(self, family.into(), Some(&start))
        }))
    }

    /// Of the effect's heterogeneity alone.
    fn psi_ratio(&self, deleted: &[f64], full: &[f64]) -> f64 {
        let psi = |variances| Psi {
            variances,
            correlation_determinant: 1.0,
        };
        match self.settings.is_common || self.settings.fixed.is_some() {
            true => f64::NAN,
            false => psiratio(psi(&deleted[..1]), psi(&full[..1]), 1),
        }
    }

    fn can_shift_means(&self) -> bool {
        true
    }
}

/// One data set, observed or simulated.
struct Data<'a> {
    model: &'a Studies<'a>,
    family: Arc<dyn Family>,
    full: Fit,
    /// `None` if there is no fit.
    summit: Option<Summit>,
    survey: Option<Survey>,
    tests: OnceLock<Tests>,
}

impl<'a> Data<'a> {
    fn new(model: &'a Studies, family: Arc<dyn Family>, truth: Option<&[f64]>) -> Self {
        let mut full = Fit::empty(model.layout.effects.p, model.layout.scales.len());
        let mut data = Self {
            model,
            family,
            full: full.clone(),
            summit: None,
            survey: None,
            tests: OnceLock::new(),
        };
        let mut fitter = Fitter::new(&data);
        let found = fitter.fit(truth, &mut full);
        full.iterations = fitter.climber.steps;
        full.conclude(
            found.map(|(summit, survey)| (data.summit, data.survey) = (Some(summit), survey)),
        );
        Self { full, ..data }
    }

    fn tests(&self) -> &Tests {
        let model = self.model;
        let tests = || Tests::new(&*self.family, model.x, model.rows(), model.control);
        self.tests.get_or_init(tests)
    }

    /// `None` for a study whose likelihood is a constant.
    fn memo(&self, study: usize) -> Option<Memo> {
        let stored = self.summit.as_ref().map(|summit| summit.memos[study]);
        let memo = || stored.unwrap_or_else(|| first_memo(&*self.family, study));
        self.family.is_informative(study).then(memo)
    }
}

impl Fitted for Data<'_> {
    fn full(&self) -> &Fit {
        &self.full
    }

    fn refitter(&self) -> Box<dyn Refitter + '_> {
        Box::new(Fitter::new(self))
    }

    fn deleted_residuals(&self) -> Box<dyn DeletedResiduals + '_> {
        Box::new(Deviates(self))
    }

    fn predictor(&self) -> Option<&dyn Predictor> {
        Some(self)
    }

    fn blups(&self) -> Option<Blups> {
        let (mut out, fit) = (Blups::default(), &self.full);
        for study in 0..self.model.rows() {
            let (point, x) = (self.model.point(study, fit), self.design().row(study));
            let fitted = (point[EFFECT], bilinear(x, &fit.covariance, x));
            match self
                .memo(study)
                .map(|memo| self.family.posterior(study, &point, memo))
            {
                Some(given) => out.push(fitted, given.mean, given.variance, given.shrinkage),
                None => out.push(fitted, 0.0, self.family.heterogeneity(&point), 0.0),
            }
        }
        Some(out)
    }
}

impl Predictor for Data<'_> {
    fn design(&self) -> &Design {
        &self.model.layout.effects
    }

    fn deviate(&self, row: usize, fit: &Fit, uncertainty: f64) -> f64 {
        self.family
            .deviate(row, &self.model.point(row, fit), uncertainty)
    }

    fn information(&self, row: usize, fit: &Fit) -> f64 {
        let information = |memo| {
            self.family
                .information(row, &self.model.point(row, fit), memo)
        };
        self.memo(row).map_or(0.0, information)
    }

    fn heterogeneity(&self, row: usize, fit: &Fit) -> f64 {
        self.family.heterogeneity(&self.model.point(row, fit))
    }
}
