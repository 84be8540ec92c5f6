//! The map between the coefficients that a model works with and those that the user gave.
//!
//! Every [`crate::model::Fit`] is in its model's *working basis*, in which moderators such as year
//! and year² cost no precision.

use crate::linalg::{congruent, dot, product};

pub struct Basis {
    /// The number of coefficients.
    pub p: usize,
    to_original: Vec<f64>,
    offset: Vec<f64>,
}

impl Basis {
    /// The original coefficients are `to_original (β + offset)`.
    pub fn new(to_original: Vec<f64>, offset: Vec<f64>) -> Self {
        Self {
            p: offset.len(),
            to_original,
            offset,
        }
    }

    /// The part of a working contrast that was taken out of the response before the fit.
    #[inline(always)]
    pub fn offset_of(&self, contrast: &[f64]) -> f64 {
        dot(contrast, &self.offset)
    }

    /// The weights that give original coefficient `j` from the working coefficients.
    #[inline(always)]
    pub fn coefficient(&self, j: usize) -> &[f64] {
        &self.to_original[j * self.p..][..self.p]
    }

    /// Rewrites combinations of the original coefficients, one a row, for the working ones.
    pub fn working_contrasts(&self, contrasts: &[f64]) -> Vec<f64> {
        product(contrasts, &self.to_original, self.p)
    }

    /// The estimate of a working contrast on the scale of the original effects.
    #[inline(always)]
    pub fn estimate(&self, contrast: &[f64], beta: &[f64]) -> f64 {
        dot(contrast, beta) + self.offset_of(contrast)
    }

    pub fn original_covariance(&self, covariance: &[f64]) -> Vec<f64> {
        congruent(&self.to_original, covariance, self.p)
    }
}
