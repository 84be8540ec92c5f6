//! What every verb may ask of a model. The methods that have a body are capabilities: a kind of
//! model that lacks one leaves it as it is.

use crate::aliasing::Aliasing;
use crate::basis::Basis;
use crate::capabilities::{Blups, Profile, VarianceShift};
use crate::control::Crew;
use crate::groups::Groups;
use crate::leverage::Predictor;
use crate::linalg::dense::cholesky;
use crate::linear::Linear;
use crate::measures::deleted_residual::Residual;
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
    /// The counts fit better the further a coefficient goes, as when one group has no events.
    Infinite = 6,
    /// The counts do not rule out an infinite heterogeneity.
    Unbounded = 7,
    /// No row says anything about the effect.
    Uninformative = 8,
    /// The covariance matrix of the effects is singular, or the likelihood rises until it is.
    Singular = 9,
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
    /// The coefficients that describe no effect, such as those of the control groups.
    pub nuisance: Vec<f64>,
    /// The covariance of `beta` before `scale`.
    pub covariance: Vec<f64>,
    /// The Knapp–Hartung factor, or 1.
    pub scale: f64,
    /// `Q` or `QE`, if [`Refit::heterogeneity`] was asked for.
    pub qe: f64,
    /// `H²`, if the model has one and [`Refit::heterogeneity`] was asked for.
    pub h2: f64,
    /// `-2 log L` up to a constant, if [`Refit::shifted`] was asked for.
    pub deviance: f64,
    /// The steps of the searches behind this fit, over all their starts; 0 if it needed none.
    pub iterations: usize,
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
            nuisance: Vec::new(),
            covariance: vec![f64::NAN; p * p],
            scale: 1.0,
            qe: f64::NAN,
            h2: f64::NAN,
            deviance: f64::NAN,
            iterations: 0,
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

/// Draws a data set of the model's own kind, and fits it.
pub type Simulator<'a> = Box<dyn Fn(&mut Stream) -> Box<dyn Fitted + 'a> + Sync + 'a>;

/// Draws until a data set has a fit, as the observed one has. Sparse counts may have none, and to
/// count those as clean would make every study look extreme.
pub fn with_a_fit<'a, F: Fitted + 'a>(
    draw: impl Fn(&mut Stream) -> F + Sync + 'a,
) -> Simulator<'a> {
    const MOST_DRAWS: usize = 50;
    Box::new(move |stream| {
        let found = (1..MOST_DRAWS)
            .map(|_| draw(stream))
            .find(|data| data.full().is_ok());
        Box::new(found.unwrap_or_else(|| draw(stream)))
    })
}

/// A kind of model with its observed data, which only it sees.
pub trait Model: Sync {
    fn rows(&self) -> usize;

    fn basis(&self) -> &Basis;

    /// Fits the observed data and prepares their refits.
    fn fit(&self) -> Box<dyn Fitted + '_>;

    /// Simulates from the estimates of `truth`; `None` if they describe no distribution.
    fn simulator(&self, truth: &Fit) -> Option<Simulator<'_>>;

    /// [`crate::measures::psiratio`] of two fits' `theta`, or NaN if no heterogeneity is estimated.
    fn psi_ratio(&self, deleted: &[f64], full: &[f64]) -> f64;

    /// The positions of the correlations in `theta` that lie on the edge of what is valid for the rows
    /// that are not in `without`.
    fn edge(&self, _theta: &[f64], _without: &[usize]) -> Vec<usize> {
        Vec::new()
    }

    /// The positions in `theta` that belong to nothing but these rows. A refit without them keeps the
    /// full fit's variances there, for their deleted residuals, but that is no estimate.
    fn components_lost_with(&self, _rows: &[usize]) -> Vec<usize> {
        Vec::new()
    }

    /// Whether the other rows cannot tell apart components that all rows can.
    fn needs_to_identify(&self, _rows: &[usize]) -> bool {
        false
    }

    /// Whether refits honour [`Refit::shifted`].
    fn can_shift_means(&self) -> bool {
        false
    }

    /// The τ² at which `Q(τ²)` equals `target`, or NaN if that cannot be found.
    fn q_profile_limit(&self, _target: f64) -> Option<f64> {
        None
    }
}

/// A model fitted to one data set, observed or simulated.
pub trait Fitted: Sync {
    fn full(&self) -> &Fit;

    /// Each thread asks for its own, which may hold scratch space.
    fn refitter(&self) -> Box<dyn Refitter + '_>;

    /// Each thread asks for its own, which may hold scratch space.
    fn deleted_residuals(&self) -> Box<dyn DeletedResiduals + '_>;

    /// Announces that each of these groups is about to be deleted, so that their refits can share
    /// work. It changes no answer beyond the tolerance of a search.
    fn expect_deletions(&self, _groups: &Groups, _reestimate: bool, _crew: Crew) {}

    /// The same for groups that are each to follow the rows `gone`, whose estimates are `near`. The
    /// result serves only such refits, which must name those rows first and be [`Refit::near`].
    fn expect_further_deletions(
        &self,
        _groups: &Groups,
        (_gone, _near): (&[usize], &[f64]),
        _crew: Crew,
    ) -> Option<Box<dyn Fitted + '_>> {
        None
    }

    fn linear(&self) -> Option<Linear<'_>> {
        None
    }

    fn predictor(&self) -> Option<&dyn Predictor> {
        None
    }

    fn blups(&self) -> Option<Blups> {
        None
    }

    fn variance_shift(&self) -> Option<Box<dyn VarianceShift + '_>> {
        None
    }
}

pub trait Refitter: Send {
    /// Overwrites `out`, which holds an earlier fit of this model, and ends in [`Fit::conclude`].
    fn refit(&mut self, request: Refit, out: &mut Fit);

    fn profile(&self) -> Option<&dyn Profile> {
        None
    }
}

#[derive(Clone, Copy)]
pub struct ChiSquare {
    pub value: f64,
    pub df: usize,
}

impl ChiSquare {
    pub const NONE: Self = Self {
        value: f64::NAN,
        df: 0,
    };
}

/// How far rows lie from what a usable `fit` without them predicts, on a normal scale.
pub trait DeletedResiduals: Send {
    /// Shows `visit` the residual of each row or comparison of `group` that `fit` can predict.
    fn each(&mut self, groups: &Groups, group: usize, fit: &Fit, visit: &mut dyn FnMut(Residual));

    /// The joint misfit of the rows, in as many dimensions as `fit` can predict.
    fn chi_square(&mut self, rows: &[usize], fit: &Fit) -> ChiSquare;

    /// A quick stand-in for [`Self::chi_square`], from a fit that still holds the rows. It only
    /// ranks the candidates of the search for outliers, which otherwise deletes each of them.
    fn chi_square_without_refit(&mut self, _rows: &[usize], _fit: &Fit) -> Option<ChiSquare> {
        None
    }
}
