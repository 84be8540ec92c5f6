//! The diagnostics. Each is written once, on the operations of [`crate::model::Model`].

pub mod bootstrap;
pub mod cluster_shifts;
pub mod combinations;
pub mod envelope;
pub mod forward;
pub mod gosh;
pub mod inference;
pub mod influence;
mod influence_linear;
mod influence_predictor;
pub mod leave_one_out;
pub mod outliers;
pub mod profile;
pub mod residuals;
pub mod shift;
pub mod tally;
pub mod tipping;
pub mod unusual;

#[cfg(test)]
mod tests;

use crate::capabilities::{Blups, Profile};
use crate::column::Column;
use crate::control::{Control, Crew};
use crate::groups::Groups;
use crate::leverage::{HatMatrix, Leverage};
use crate::linear::projection::Projection;
use crate::linear::Linear;
use crate::model::{Fit, Fitted, Model, Refit, Refitter, Status};

/// Why a verb has no result.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    Unfitted(Status),
    /// What the model lacks, in words that end "This kind of model has no".
    Unsupported(&'static str),
}

/// A model, its fit to one data set, and the groups of rows to diagnose.
#[derive(Clone, Copy)]
pub struct Analysis<'a> {
    pub model: &'a dyn Model,
    pub fitted: &'a dyn Fitted,
    pub groups: &'a Groups,
    pub control: &'a Control<'a>,
}

impl<'a> Analysis<'a> {
    /// The same analysis of another data set.
    pub fn with<'b>(&self, fitted: &'b dyn Fitted) -> Analysis<'b>
    where
        'a: 'b,
    {
        Analysis { fitted, ..*self }
    }

    pub fn full(&self) -> &'a Fit {
        self.fitted.full()
    }

    /// See [`Fitted::expect_deletions`]. Work within a replicate is done `alone`.
    pub fn expect_deletions(&self, reestimate: bool, alone: bool) {
        let control = self.control;
        (self.fitted).expect_deletions(self.groups, reestimate, Crew { control, alone });
    }

    pub fn deleter(&self) -> Deleter<'a> {
        Deleter {
            refitter: self.fitted.refitter(),
            fit: self.full().clone(),
        }
    }

    /// Writes the components of the `fit` without `group`, one a column. If they are `estimated`, those
    /// that only the group had stay missing.
    #[inline(always)]
    pub fn record_components(&self, fit: &Fit, group: usize, estimated: bool, out: &[Column]) {
        (out.iter().zip(&fit.theta)).for_each(|(column, &value)| column.set(group, value));
        if estimated && out.len() > 1 {
            let lost = self.model.components_lost_with(self.groups.rows(group));
            lost.iter().for_each(|&at| out[at].set(group, f64::NAN));
        }
    }

    /// The linear model, for a verb that would else have to report this `lack`.
    pub fn linear(&self, lack: &'static str) -> Result<Linear<'a>, Refusal> {
        self.fitted.linear().ok_or(Refusal::Unsupported(lack))
    }

    /// The hat values and weights of the full fit.
    pub fn projection(&self) -> Result<Projection<'a>, Refusal> {
        let linear = self.linear("hat values or weights")?;
        Projection::new(linear, self.full(), &[]).ok_or(Refusal::Unfitted(Status::Degenerate))
    }

    /// The same of any model that has them, linear or not.
    pub fn hat_matrix(&self) -> Result<Box<dyn HatMatrix + Sync + 'a>, Refusal> {
        let Some(predictor) = self.fitted.predictor() else {
            return Ok(Box::new(self.projection()?));
        };
        let leverage = Leverage::new(predictor, self.full());
        Ok(Box::new(
            leverage.ok_or(Refusal::Unfitted(Status::Degenerate))?,
        ))
    }

    pub fn blups(&self) -> Result<Blups, Refusal> {
        self.fitted
            .blups()
            .ok_or(Refusal::Unsupported("predictions of its random effects"))
    }
}

/// One thread's refitter and its latest fit.
pub struct Deleter<'a> {
    refitter: Box<dyn Refitter + 'a>,
    pub fit: Fit,
}

impl Deleter<'_> {
    #[inline(always)]
    pub fn refit(&mut self, request: Refit) -> &Fit {
        self.refitter.refit(request, &mut self.fit);
        &self.fit
    }

    /// The latest fit, with its profile likelihood if the model has one.
    pub fn with_profile(&self) -> (&Fit, Option<&dyn Profile>) {
        (&self.fit, self.refitter.profile())
    }
}
