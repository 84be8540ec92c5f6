//! The diagnostics. Each is written once, on the operations of [`crate::model::Model`].

pub mod bootstrap;
pub mod combinations;
pub mod envelope;
pub mod gosh;
pub mod inference;
pub mod influence;
pub mod leave_one_out;
pub mod outliers;
pub mod projection;
pub mod residuals;
pub mod shift;
pub mod tally;
pub mod tipping;
pub mod unusual;

use crate::control::Control;
use crate::groups::Groups;
use crate::model::{Fit, Fitted, Model, Refit, Refitter};

/// A model, its fit to one response, and the groups of rows to diagnose.
#[derive(Clone, Copy)]
pub struct Analysis<'a> {
    pub model: &'a dyn Model,
    pub fitted: &'a dyn Fitted,
    pub groups: &'a Groups,
    pub control: &'a Control<'a>,
}

impl<'a> Analysis<'a> {
    /// The same analysis of another response.
    pub fn with<'b>(&self, fitted: &'b dyn Fitted) -> Analysis<'b>
    where
        'a: 'b,
    {
        Analysis { fitted, ..*self }
    }

    pub fn full(&self) -> &'a Fit {
        self.fitted.full()
    }

    pub fn deleter(&self) -> Deleter<'a> {
        Deleter {
            refitter: self.fitted.refitter(),
            fit: self.full().clone(),
        }
    }

    /// The fitted values of `fit`, to which a simulator adds the errors.
    pub fn means(&self, fit: &Fit) -> Vec<f64> {
        crate::linalg::product(&self.model.design().rows, &fit.beta, 1)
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
}
