//! The diagonal model, `y ~ N(Xβ, diag(v) + τ²I)`.

mod blup;
pub mod centre;
mod direct;
pub mod estimator;
mod evaluate;
mod median_q;
mod panel;
mod search;
mod subtraction;
pub mod summary;
mod totals;
mod variance_shift;

#[cfg(test)]
mod tests;

use crate::basis::Basis;
use crate::capabilities::{Blups, VarianceShift};
use crate::control::Control;
use crate::design::Design;
use crate::linalg::real::with_small_size;
use crate::linear::residuals::LinearResiduals;
use crate::linear::{Linear, Marginal, Weighted};
use crate::measures::psiratio::{psiratio, Psi};
use crate::model::{DeletedResiduals, Fit, Fitted, Model, Refit, Refitter, Simulator, Status};
use crate::random::normal;
use centre::{Centre, CentreFinder, FittedCentre};
use direct::Direct;
use estimator::{Estimator, Solver};
use evaluate::Weighting;
use panel::Grid;
use subtraction::{Scratch, Subtraction};
use totals::Totals;
use variance_shift::ShiftSearch;

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub estimator: Estimator,
    pub weights: Option<&'a [f64]>,
    /// If false, all rows count equally in the coefficients.
    pub weighted: bool,
    pub knapp_hartung: bool,
    /// The least value of the Knapp–Hartung factor: 0, or 1 for the ad hoc test.
    pub least_scale: f64,
    /// `H²` is `Q / df`, and at least 1, whatever the estimator.
    pub h2_from_q: bool,
    /// The order of the heterogeneity matrix: 1, or a network's number of treatments less one.
    pub dimension: usize,
}

impl Settings<'_> {
    pub fn new(estimator: Estimator) -> Self {
        Self {
            estimator,
            weights: None,
            weighted: true,
            knapp_hartung: false,
            least_scale: 0.0,
            h2_from_q: false,
            dimension: 1,
        }
    }

    #[inline(always)]
    fn has_inverse_variance_weights(&self) -> bool {
        self.weighted && self.weights.is_none()
    }
}

pub struct Diagonal<'a> {
    design: Design,
    v: &'a [f64],
    settings: Settings<'a>,
    control: &'a Control<'a>,
    grid: Grid,
    zero_variances: usize,
    centre: Option<Centre>,
}

impl<'a> Diagonal<'a> {
    /// `x` is column-major. An earlier estimate `tau2` only serves to choose the working basis.
    pub fn new(
        x: &[f64],
        y: &[f64],
        v: &'a [f64],
        settings: Settings<'a>,
        tau2: Option<f64>,
        control: &'a Control,
    ) -> Self {
        let size = y.iter().map(|y| y * y).sum::<f64>() / y.len() as f64;
        let grid = Grid::new(v, if size > 0.0 { size } else { 1.0 });
        let tau2 = tau2.or(settings.estimator.constant());
        let tau2 = tau2.unwrap_or(v.iter().sum::<f64>() / v.len() as f64);
        let tau2 = tau2.max(grid.nodes(0).0[0]);
        let weights: Vec<f64> = v.iter().map(|v| 1.0 / (v + tau2)).collect();
        Self {
            design: Design::new(x, y, &weights),
            v,
            settings,
            control,
            grid,
            zero_variances: v.iter().filter(|&&v| v == 0.0).count(),
            centre: None,
        }
    }

    /// For a model without moderators, whose τ² is DerSimonian and Laird's or absent.
    pub fn with_centre(self, centre: Option<Centre>) -> Self {
        Self { centre, ..self }
    }

    #[inline(always)]
    fn weight(&self, weighting: Weighting, row: usize) -> f64 {
        match (weighting, self.settings.weights) {
            (Weighting::InverseVariance, _) => 1.0 / self.v[row],
            (Weighting::User, Some(weights)) => weights[row],
            (Weighting::Coefficients, Some(weights)) if self.settings.weighted => weights[row],
            (Weighting::Unit | Weighting::User | Weighting::Coefficients, _) => 1.0,
        }
    }

    #[inline(always)]
    fn keeps_zero_variance(&self, request: Refit) -> bool {
        let deleted = || request.without.iter().filter(|&&row| self.v[row] == 0.0);
        self.zero_variances > 0 && (request.shifted || deleted().count() < self.zero_variances)
    }

    /// The deleted rows, and those that the user gave no weight: neither inform the coefficients.
    fn uninformative(&self, without: &[usize]) -> Vec<usize> {
        let weightless = |&row: &usize| self.weight(Weighting::Coefficients, row) == 0.0;
        let rows = (0..self.design.k).filter(weightless);
        rows.chain(without.iter().copied()).collect()
    }
}

impl Marginal for Diagonal<'_> {
    fn covariance(&self, theta: &[f64], rows: &[usize], out: &mut [f64]) {
        out.fill(0.0);
        for (i, &row) in rows.iter().enumerate() {
            out[i * rows.len() + i] = self.variance(theta, row);
        }
    }

    fn variance(&self, theta: &[f64], row: usize) -> f64 {
        self.v[row] + theta[0]
    }

    fn weigh(&self, theta: &[f64], without: &[usize], m: &[f64], width: usize) -> Option<Weighted> {
        let weight = |row| match self.has_inverse_variance_weights() {
            true => 1.0 / self.variance(theta, row),
            false => self.weight(Weighting::Coefficients, row),
        };
        let mut diagonal: Vec<f64> = (0..self.design.k).map(weight).collect();
        without.iter().for_each(|&row| diagonal[row] = 0.0);
        let mut product = m.to_vec();
        for (row, weight) in product.chunks_exact_mut(width).zip(&diagonal) {
            row.iter_mut().for_each(|entry| *entry *= weight);
        }
        Some(Weighted { product, diagonal })
    }

    fn has_inverse_variance_weights(&self) -> bool {
        self.settings.has_inverse_variance_weights()
    }

    fn has_independent_rows(&self) -> bool {
        true
    }
}

impl Model for Diagonal<'_> {
    fn rows(&self) -> usize {
        self.design.k
    }

    fn basis(&self) -> &Basis {
        &self.design.basis
    }

    fn fit(&self) -> Box<dyn Fitted + '_> {
        Box::new(DiagonalFit::new(self, self.design.y.clone(), true))
    }

    fn simulator(&self, truth: &Fit) -> Option<Simulator<'_>> {
        let (means, tau2) = (self.design.means(&truth.beta), truth.theta[0]);
        Some(Box::new(move |stream| {
            let draw = |(mean, v): (&f64, &f64)| mean + (v + tau2).sqrt() * normal(stream);
            let y = means.iter().zip(self.v).map(draw).collect();
            Box::new(DiagonalFit::new(self, y, false))
        }))
    }

    fn q_profile_limit(&self, target: f64) -> Option<f64> {
        Some(search::solve_q(&mut self.all_rows(), target, &mut 0).unwrap_or(f64::NAN))
    }

    fn can_shift_means(&self) -> bool {
        true
    }

    fn psi_ratio(&self, deleted: &[f64], full: &[f64]) -> f64 {
        let psi = |variances| Psi {
            variances,
            correlation_determinant: 1.0,
        };
        match self.settings.estimator.constant() {
            Some(_) => f64::NAN,
            None => psiratio(psi(deleted), psi(full), self.settings.dimension),
        }
    }
}

struct DiagonalFit<'a> {
    totals: Totals<'a>,
    centre: Option<FittedCentre<'a>>,
    full: Fit,
}

impl<'a> DiagonalFit<'a> {
    /// Fits the working effects `y`.
    fn new(model: &'a Diagonal, y: Vec<f64>, is_observed: bool) -> Self {
        let totals = Totals::new(model, y);
        let centre = (model.centre.as_ref()).and_then(|centre| centre.of_data(is_observed));
        let mut full = Fit::empty(model.design.p, 1);
        (DiagonalRefitter::new(&totals).about(&centre)).refit(Refit::default(), &mut full);
        Self {
            totals,
            centre,
            full,
        }
    }

    fn as_linear(&self) -> Linear<'_> {
        let model = self.totals.model;
        Linear::new(model, &model.design, &self.totals.y)
    }
}

impl Fitted for DiagonalFit<'_> {
    fn full(&self) -> &Fit {
        &self.full
    }

    fn refitter(&self) -> Box<dyn Refitter + '_> {
        Box::new(DiagonalRefitter::new(&self.totals).about(&self.centre))
    }

    fn deleted_residuals(&self) -> Box<dyn DeletedResiduals + '_> {
        Box::new(LinearResiduals::new(self.as_linear()))
    }

    fn linear(&self) -> Option<Linear<'_>> {
        Some(self.as_linear())
    }

    fn blups(&self) -> Option<Blups> {
        Some(self.totals.model.blups(&self.totals.y, &self.full))
    }

    fn variance_shift(&self) -> Option<Box<dyn VarianceShift + '_>> {
        Some(Box::new(ShiftSearch::new(&self.totals)))
    }
}

struct DiagonalRefitter<'a> {
    totals: &'a Totals<'a>,
    scratch: Scratch,
    solver: Solver,
    centre: Option<CentreFinder<'a>>,
}

impl<'a> DiagonalRefitter<'a> {
    fn new(totals: &'a Totals) -> Self {
        Self {
            totals,
            scratch: Scratch::new(totals.model.design.p),
            solver: Solver::default(),
            centre: None,
        }
    }

    fn about(self, centre: &'a Option<FittedCentre>) -> Self {
        let centre = centre.as_ref().map(FittedCentre::finder);
        Self { centre, ..self }
    }

    #[inline(never)]
    fn try_subtraction(
        &mut self,
        request: Refit,
        aliased: &[usize],
        out: &mut Fit,
    ) -> Option<Result<(), Status>> {
        let model = self.totals.model;
        with_small_size!(model.design.p, |p| {
            let mut data = Subtraction::new(self.totals, &mut self.scratch, request, aliased, p);
            self.solver.fit(&mut data, &model.settings, request, out)
        })
    }

    /// The subtraction declined: either a coefficient is inestimable, or its digits cancelled.
    #[cold]
    fn recover(&mut self, request: Refit, out: &mut Fit) -> Result<(), Status> {
        let model = self.totals.model;
        out.aliasing = model.design.aliasing(&model.uninformative(request.without));
        let aliased = out.aliasing.columns.clone();
        if !aliased.is_empty() {
            if !request.partial || !model.has_inverse_variance_weights() || out.k == 0 {
                return Err(Status::Inestimable);
            }
            if let Some(outcome) = self.try_subtraction(request, &aliased, out) {
                return outcome;
            }
        }
        let mut data = Direct::new(model, &self.totals.y, request, &aliased);
        let outcome = self.solver.fit(&mut data, &model.settings, request, out);
        outcome.unwrap_or(Err(Status::NotConverged))
    }
}

impl Refitter for DiagonalRefitter<'_> {
    fn refit(&mut self, request: Refit, out: &mut Fit) {
        out.k = self.totals.y.len() - request.without.len();
        out.iterations = 0;
        out.aliasing.clear();
        if let Some(centre) = &mut self.centre {
            self.solver.centre = centre.without(request.without, self.totals.model.basis());
        }
        let outcome = match self.try_subtraction(request, &[], out) {
            Some(Ok(())) => Ok(()),
            _ => self.recover(request, out),
        };
        out.conclude(outcome);
    }
}
