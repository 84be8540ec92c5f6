//! The description of a model as it comes from R.

use crate::block::{Block, Covariance, TooLarge};
use crate::control::Control;
use crate::diagonal::{Diagonal, Settings};
use crate::model::Model;

#[derive(Clone, Copy)]
pub enum Errors<'a> {
    Diagonal(Settings<'a>),
    Block(&'a Covariance<'a>),
}

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    /// Column-major and of full rank.
    pub x: &'a [f64],
    pub y: &'a [f64],
    pub v: &'a [f64],
    /// The variance components of an earlier fit.
    pub theta: Option<&'a [f64]>,
    pub errors: Errors<'a>,
}

impl<'a> Problem<'a> {
    pub fn diagonal(&self, settings: Settings<'a>, control: &'a Control) -> Diagonal<'a> {
        let tau2 = self.theta.map(|theta| theta[0]);
        Diagonal::new(self.x, self.y, self.v, settings, tau2, control)
    }

    pub fn block(
        &self,
        covariance: &'a Covariance,
        control: &'a Control,
    ) -> Result<Block<'a>, TooLarge> {
        Block::new(self.x, self.y, self.v, covariance, self.theta, control)
    }

    pub fn model(&self, control: &'a Control) -> Result<Box<dyn Model + 'a>, TooLarge> {
        Ok(match self.errors {
            Errors::Diagonal(settings) => Box::new(self.diagonal(settings, control)),
            Errors::Block(covariance) => Box::new(self.block(covariance, control)?),
        })
    }
}
