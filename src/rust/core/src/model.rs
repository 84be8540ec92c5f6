//! What every verb may ask of a model.

use crate::aliasing::Aliasing;
use crate::basis::Basis;
use crate::design::Design;
use crate::linalg::dense::cholesky;
use crate::random::Stream;

/// How a fit ended. R words these by their number, in `R/diagnose-status.R`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Ok = 0,
    /// The remaining rows leave a coefficient undetermined.
    Inestimable = 1,
    /// The remaining rows are no more than the coefficients.
    TooFewRows = 2,
    /// A row has no variance at all, and so infinite weight.
    ZeroVariance = 3,
    NotConverged = 4,
    /// The fit exists, but a diagnostic divides by a variance that is not positive.
    Degenerate = 5,
}

/// A fit in the working [`Basis`] of its model. Refits overwrite one, to spare allocations.
#[derive(Clone, Debug)]
pub struct Fit {
    pub status: Status,
    /// Whether the numbers are filled in. With aliasing they hold for what is estimable.
    pub usable: bool,
    pub aliasing: Aliasing,
    /// The number of rows fitted.
    pub k: usize,
    /// The variance components and correlations, as they are reported.
    pub theta: Vec<f64>,
    pub beta: Vec<f64>,
    /// The covariance of `beta` before `scale`.
    pub covariance: Vec<f64>,
    /// The Knapp–Hartung factor, or 1.
    pub scale: f64,
    /// `Q` or `QE`, if [`Refit::heterogeneity`] was asked for.
    pub qe: f64,
    /// `H²` of the diagonal model, if [`Refit::heterogeneity`] was asked for.
    pub h2: f64,
    /// `-2 log L` up to a constant, if [`Refit::shifted`] was asked for.
    pub deviance: f64,
}

impl Fit {
    pub fn empty(p: usize, components: usize) -> Self {
        Self {
            status: Status::NotConverged,
            usable: false,
            aliasing: Aliasing::default(),
            k: 0,
            theta: vec![f64::NAN; components],
            beta: vec![f64::NAN; p],
            covariance: vec![f64::NAN; p * p],
            scale: 1.0,
            qe: f64::NAN,
            h2: f64::NAN,
            deviance: f64::NAN,
        }
    }

    pub fn is_ok(&self) -> bool {
        self.status == Status::Ok
    }

    pub fn residual_df(&self) -> usize {
        (self.k + self.aliasing.columns.len()).saturating_sub(self.beta.len())
    }

    /// The Cholesky factor of `covariance`, or NaN if that is singular.
    pub fn covariance_factor(&self) -> Vec<f64> {
        let mut factor = self.covariance.clone();
        if cholesky(&mut factor, self.beta.len()).is_none() {
            factor.fill(f64::NAN);
        }
        factor
    }

    /// `I²` in percent: `100 (1 - 1/H²)` (Viechtbauer 2021, equation 11.10).
    pub fn i2(&self) -> f64 {
        if self.h2 < 1.0 {
            0.0
        } else {
            100.0 * (1.0 - 1.0 / self.h2)
        }
    }

    /// Records how the numerical work ended.
    #[inline(always)]
    pub fn conclude(&mut self, outcome: Result<(), Status>) {
        self.usable = outcome.is_ok();
        self.status = match outcome {
            _ if !self.aliasing.columns.is_empty() => Status::Inestimable,
            Ok(()) => Status::Ok,
            Err(status) => status,
        };
    }
}

/// The description of one refit.
#[derive(Clone, Copy, Default)]
pub struct Refit<'a> {
    pub without: &'a [usize],
    /// Variance components to use in place of new estimates.
    pub hold: Option<&'a [f64]>,
    /// The estimates with one group more, from which a search may start. That is faster, but less
    /// sure of the highest peak, so it only serves to simulate and to rank candidates.
    pub near: Option<&'a [f64]>,
    /// Go on when a coefficient is inestimable, and fit what is estimable.
    pub partial: bool,
    /// Also compute `QE` and `H²`.
    pub heterogeneity: bool,
    /// Give each row in `without` a mean of its own instead of deleting it. Only the ML likelihood
    /// tells the two apart.
    pub shifted: bool,
}

impl<'a> Refit<'a> {
    pub fn without(rows: &'a [usize]) -> Self {
        Self {
            without: rows,
            ..Self::default()
        }
    }
}

/// A model's weight matrix `W` applied to some columns.
pub struct Weighted {
    pub product: Vec<f64>,
    pub diagonal: Vec<f64>,
}

/// Adds one draw of all random effects and sampling errors to a vector of means.
pub type Simulator<'a> = Box<dyn Fn(&mut Stream, &mut [f64]) + Sync + 'a>;

/// Moderators and a covariance structure, ready for any response.
pub trait Model: Sync {
    fn design(&self) -> &Design;

    fn basis(&self) -> &Basis;

    /// Fits the working effects `y` and prepares their refits.
    fn fit(&self, y: Vec<f64>) -> Box<dyn Fitted + '_>;

    /// Writes the marginal covariance matrix of `rows`.
    fn covariance(&self, theta: &[f64], rows: &[usize], out: &mut [f64]);

    /// `W M` for a matrix of `width` columns, with zeros in the rows left out.
    fn weigh(&self, theta: &[f64], without: &[usize], m: &[f64], width: usize) -> Option<Weighted>;

    fn simulator(&self, theta: &[f64]) -> Option<Simulator<'_>>;

    /// PSIRATIO (Noma et al. 2020, section 4.3), or NaN if no heterogeneity is estimated.
    fn psi_ratio(&self, deleted: &[f64], full: &[f64]) -> f64;

    /// Whether `W` is the inverse of the marginal covariance matrix.
    fn has_inverse_variance_weights(&self) -> bool;

    fn has_independent_rows(&self) -> bool;

    fn variance(&self, theta: &[f64], row: usize) -> f64 {
        let mut variance = [0.0];
        self.covariance(theta, &[row], &mut variance);
        variance[0]
    }

    /// Fits the observed effects.
    fn fit_observed(&self) -> Box<dyn Fitted + '_> {
        self.fit(self.design().y.clone())
    }
}

/// A model fitted to one response.
pub trait Fitted: Sync {
    fn y(&self) -> &[f64];
    fn full(&self) -> &Fit;
    /// The scratch space of one thread.
    fn refitter(&self) -> Box<dyn Refitter + '_>;
}

pub trait Refitter: Send {
    fn refit(&mut self, request: Refit, out: &mut Fit);
}
