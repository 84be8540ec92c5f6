//! How a request for a refit of the block model becomes a fit.

use super::fitted::BlockFit;
use super::likelihood::Evaluation;
use super::search::Search;
use super::table::Reader;
use super::ties::clear_idle_correlations;
use crate::model::{Fit, Refit, Refitter, Status};

/// Rows whose hat values add up to less than this cannot take a coefficient with them.
const HARMLESS_LEVERAGE: f64 = 0.9;

pub struct BlockRefitter<'a> {
    fitted: &'a BlockFit<'a>,
    search: Search<'a>,
    reader: Reader,
    /// What the shared work is to leave out, if it serves the current request.
    shared: Option<Option<usize>>,
    x: Vec<f64>,
    evaluation: Evaluation,
}

impl<'a> BlockRefitter<'a> {
    pub fn new(fitted: &'a BlockFit) -> Self {
        Self {
            fitted,
            search: Search::new(fitted),
            reader: Reader::default(),
            shared: None,
            x: Vec::new(),
            evaluation: Evaluation::default(),
        }
    }

    fn select(&mut self, request: Refit, aliased: &[usize]) {
        self.search
            .select(request.without, aliased, request.shifted);
        let shared = self.fitted.shared.get();
        self.shared = match request.without.strip_prefix(&self.fitted.gone[..]) {
            _ if request.shifted || !aliased.is_empty() => None,
            None => None,
            Some([]) => shared.map(|_| None),
            Some(without) => shared.and_then(|shared| shared.group_of(without)).map(Some),
        };
    }

    fn evaluate_at_theta(&mut self, theta: &[f64]) -> Option<()> {
        let (fitted, out) = (self.fitted, &mut self.evaluation);
        let shared =
            |group| (fitted.shared.get()?).at_theta(fitted, (group, theta), &mut self.reader, out);
        if self.shared.and_then(shared).is_none() {
            out.copy_from(self.search.likelihood.at_theta(theta)?);
        }
        Some(())
    }

    fn estimate(&mut self, near: Option<&[f64]>, fit: &mut Fit) -> Option<()> {
        let (fitted, x, out) = (self.fitted, &mut self.x, &mut self.evaluation);
        (self.search.best_point(fit.k, self.shared.flatten(), near)?).clone_into(x);
        fitted.model.parameters.theta_at(x, &mut fit.theta);
        // Only the deleted rows' own residuals use these, and should not depend on the search's path.
        let domain = &self.search.descent.domain;
        for variance in domain.parameters.variances_lost_with(&domain.without) {
            fit.theta[variance] = fitted.full.theta[variance];
        }
        if !fitted.is_simulated && near.is_none() {
            clear_idle_correlations(&fitted.model.parameters, &mut fit.theta);
        }
        let shared = |group| {
            (fitted.shared.get()?).at_point(fitted, (Some(group), x), &mut self.reader, out)
        };
        if self.shared.flatten().and_then(shared).is_none() {
            out.copy_from(self.search.likelihood.at_point(x)?);
        }
        Some(())
    }

    fn fill(&mut self, request: Refit, out: &mut Fit) -> Result<(), Status> {
        let (model, parameters) = (self.fitted.model, &self.fitted.model.parameters);
        let goes_on = request.partial && out.k > 0 && model.weights.is_none();
        if !out.aliasing.columns.is_empty() && !goes_on {
            return Err(Status::Inestimable);
        }
        self.select(request, &out.aliasing.columns);
        match request
            .hold
            .or(parameters.free.is_empty().then_some(&parameters.fixed))
        {
            Some(theta) => {
                let confined = self.search.descent.domain.confined(theta);
                let theta = confined.as_deref().unwrap_or(theta);
                out.theta.copy_from_slice(theta);
                self.evaluate_at_theta(theta).ok_or(Status::Singular)?;
            }
            None if out.residual_df() == 0 => return Err(Status::TooFewRows),
            None => (self.estimate(request.near, out)).ok_or(match model.has_singular_v() {
                true => Status::Singular,
                false => Status::NotConverged,
            })?,
        }
        let evaluation = &self.evaluation;
        out.beta.copy_from_slice(&evaluation.beta);
        out.covariance.copy_from_slice(&evaluation.covariance);
        if model.weights.is_some() {
            let weighted = model.weighted_fit(&self.fitted.y, request.without, out);
            weighted.ok_or(Status::Degenerate)?;
        }
        let (square, df) = (model.residual_square(evaluation, out), out.residual_df());
        out.deviance = evaluation.log_determinant + square;
        let least_scale = model.least_scale.filter(|_| df > 0);
        out.scale = least_scale.map_or(1.0, |least| least.max(square / df as f64));
        if request.heterogeneity {
            let none = self.evaluate_at_theta(&vec![0.0; out.theta.len()]);
            out.qe = none.map_or(f64::NAN, |()| self.evaluation.q);
        }
        Ok(())
    }
}

impl Refitter for BlockRefitter<'_> {
    fn refit(&mut self, request: Refit, out: &mut Fit) {
        let (model, without) = (self.fitted.model, request.without);
        let leverage: f64 = without.iter().map(|&row| model.leverages[row]).sum();
        out.k = model.design.k - without.len();
        if without.is_empty() || (leverage < HARMLESS_LEVERAGE && model.weights.is_none()) {
            out.aliasing.clear();
        } else {
            out.aliasing = model.design.aliasing(&model.uninformative(without));
        }
        self.search.descent.minimizer.iterations = 0;
        let outcome = self.fill(request, out);
        out.iterations = self.search.descent.minimizer.iterations;
        out.conclude(outcome);
    }
}
