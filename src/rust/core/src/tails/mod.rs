//! Effects with known sampling variances whose true values follow a [`Law`] that is not normal,
//! by maximum likelihood.
//!
//! It shares the derivatives and Newton's step with `studies`. Its search is its own, because these
//! likelihoods have peaks in the coefficients too, and each law has the normal model as a limit.

mod centres;
mod climb;
pub mod law;
pub mod laws;
mod problem;
mod profile;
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
use crate::linalg::{bilinear, dot};
use crate::measures::psiratio::{psiratio, Psi};
use crate::model::{with_a_fit, DeletedResiduals, Fit, Fitted, Model, Refit, Refitter, Simulator};
use crate::random::{normal, Stream};
use climb::Peak;
use law::{Density, Law, MEAN};
use laws::normal::NormalLaw;
use refit::Fitter;
use search::Fixed;

/// With df far below 1, a simulated effect could otherwise leave the others no digits.
const FARTHEST_DRAW: f64 = 1e7;

pub struct Tails<'a> {
    law: &'a dyn Law,
    design: Design,
    /// The median standard error. The search and the laws measure everything in it, but a [`Fit`] does not.
    unit: f64,
    v: Vec<f64>,
    /// The components, if they are not to be estimated.
    fixed: Option<Vec<f64>>,
    control: &'a Control<'a>,
}

impl<'a> Tails<'a> {
    /// `x` is column-major, and every one of `v` is positive.
    pub fn new(
        law: &'a dyn Law,
        x: &[f64],
        y: &[f64],
        v: &[f64],
        fixed: Option<&[f64]>,
        control: &'a Control,
    ) -> Self {
        let typical = *v
            .to_vec()
            .select_nth_unstable_by(v.len() / 2, f64::total_cmp)
            .1;
        let weights = Vec::from_iter(v.iter().map(|v| typical / (v + typical)));
        Self {
            law,
            design: Design::new(x, y, &weights),
            unit: typical.sqrt(),
            v: v.iter().map(|v| v / typical).collect(),
            fixed: fixed.map(Vec::from),
            control,
        }
    }

    fn distribution(&self, theta: &[f64]) -> Fixed {
        let mut own = theta.to_vec();
        let variances = own.iter_mut().take(self.law.variances());
        variances.for_each(|variance| *variance /= self.unit.powi(2));
        let shape = self.law.shape(&own);
        Fixed {
            shape: shape.unwrap_or([own[0].sqrt(), 0.0, 0.0]),
            is_normal: shape.is_none(),
        }
    }

    fn density(&self, theta: &[f64]) -> Box<dyn Density> {
        let Fixed { shape, is_normal } = self.distribution(theta);
        if is_normal { &NormalLaw } else { self.law }.density(&shape)
    }

    /// Writes a peak into `out`, which holds its covariance, and gives both the unit of the effects.
    fn record(&self, peak: &Peak, out: &mut Fit) {
        let components = match peak.is_normal {
            true => self.law.normal_components(peak.shape[0].powi(2)),
            false => self.law.components(&peak.shape),
        };
        out.theta.copy_from_slice(&components[..self.law.order()]);
        let variances = out.theta.iter_mut().take(self.law.variances());
        for square in variances.chain(&mut out.covariance) {
            *square *= self.unit.powi(2);
        }
        for (out, beta) in out.beta.iter_mut().zip(&peak.beta) {
            *out = beta * self.unit;
        }
        out.deviance = -2.0 * peak.value;
    }

    fn observed(&self) -> Data<'_> {
        let y = self.design.y.iter().map(|y| y / self.unit);
        Data::new(self, y.collect(), false)
    }

    fn draw(&self, truth: &Fit, stream: &mut Stream) -> Data<'_> {
        let (density, means) = (self.density(&truth.theta), self.design.means(&truth.beta));
        let farthest = FARTHEST_DRAW * (1.0 + truth.theta[0].sqrt() / self.unit);
        let draw = |(mean, v): (&f64, &f64)| {
            let effect = density.draw(stream).clamp(-farthest, farthest);
            mean / self.unit + effect + v.sqrt() * normal(stream)
        };
        Data::new(self, means.iter().zip(&self.v).map(draw).collect(), true)
    }
}

impl Model for Tails<'_> {
    fn rows(&self) -> usize {
        self.design.k
    }

    fn basis(&self) -> &Basis {
        &self.design.basis
    }

    fn fit(&self) -> Box<dyn Fitted + '_> {
        Box::new(self.observed())
    }

    fn simulator(&self, truth: &Fit) -> Option<Simulator<'_>> {
        let truth = truth.usable.then(|| truth.clone())?;
        Some(with_a_fit(move |stream| self.draw(&truth, stream)))
    }

    fn psi_ratio(&self, deleted: &[f64], full: &[f64]) -> f64 {
        let [deleted, full] = [deleted, full].map(|theta| [self.law.spread(theta)]);
        let psi = |variances| Psi {
            variances,
            correlation_determinant: 1.0,
        };
        match self.fixed {
            Some(_) => f64::NAN,
            None => psiratio(psi(&deleted), psi(&full), 1),
        }
    }

    fn can_shift_means(&self) -> bool {
        true
    }
}

/// One data set, observed or simulated.
struct Data<'a> {
    model: &'a Tails<'a>,
    y: Vec<f64>,
    /// The rows from the most precise to the least, so that no search depends on their order as given.
    order: Vec<usize>,
    is_simulated: bool,
    full: Fit,
    /// The highest comes first. There is none if there is no fit.
    peaks: Vec<Peak>,
}

impl<'a> Data<'a> {
    fn new(model: &'a Tails, y: Vec<f64>, is_simulated: bool) -> Self {
        let (mut order, v) = (Vec::from_iter(0..y.len()), &model.v);
        order.sort_by(|&a, &b| v[a].total_cmp(&v[b]).then(y[a].total_cmp(&y[b])));
        let mut full = Fit::empty(model.design.p, model.law.order());
        let data = Self {
            model,
            y,
            order,
            is_simulated,
            full: full.clone(),
            peaks: Vec::new(),
        };
        let mut fitter = Fitter::new(&data);
        fitter.refit(Refit::default(), &mut full);
        let peaks = fitter.latest.map(|found| found.peaks).unwrap_or_default();
        Self {
            full,
            peaks,
            ..data
        }
    }

    fn residual(&self, row: usize, fit: &Fit) -> f64 {
        self.y[row] - dot(self.model.design.row(row), &fit.beta) / self.model.unit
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

    /// By Tweedie's formula, the derivatives of a study's log-likelihood give its effect's posterior
    /// mean and variance.
    fn blups(&self) -> Option<Blups> {
        let (model, fit, mut out) = (self.model, &self.full, Blups::default());
        let (density, is_zero) = (
            model.density(&fit.theta),
            model.law.spread(&fit.theta) == 0.0,
        );
        for (row, &v) in model.v.iter().enumerate() {
            let (residual, x) = (self.residual(row, fit), model.design.row(row));
            let term = density.term(residual, v);
            let [effect, share] = [
                (residual - v * term.slope[MEAN]) * model.unit,
                (1.0 + v * term.curvature(MEAN, MEAN)).max(0.0),
            ]
            .map(|value| if is_zero { 0.0 } else { value });
            let fitted = (
                Deviates(self).prediction(row, fit),
                bilinear(x, &fit.covariance, x),
            );
            out.push(fitted, effect, share * v * model.unit.powi(2), share);
        }
        Some(out)
    }
}

impl Predictor for Data<'_> {
    fn design(&self) -> &Design {
        &self.model.design
    }

    fn deviate(&self, row: usize, fit: &Fit, uncertainty: f64) -> f64 {
        let v = self.model.v[row] + uncertainty / self.model.unit.powi(2);
        (self.model.density(&fit.theta)).deviate(self.residual(row, fit), v)
    }

    fn information(&self, row: usize, fit: &Fit) -> f64 {
        let density = self.model.density(&fit.theta);
        density.weight(self.residual(row, fit), self.model.v[row]) / self.model.unit.powi(2)
    }

    /// That of the normal distribution with the same central 95%, since a t may have none.
    fn heterogeneity(&self, row: usize, fit: &Fit) -> f64 {
        const Z: f64 = 1.959_963_984_540_054;
        let (density, v) = (self.model.density(&fit.theta), self.model.v[row]);
        let sd = (density.quantile(Z, v) - density.quantile(-Z, v)) / (2.0 * Z);
        (sd * sd - v).max(0.0) * self.model.unit.powi(2)
    }
}
