//! What a model of independent studies has to say about one study.

use super::jet::Jet;
use crate::random::Stream;

/// The variables on which a study's likelihood can depend. A family uses the first few.
pub type Point = [f64; VARIABLES];
pub const VARIABLES: usize = 5;

/// The linear predictor of the study's effect.
pub const EFFECT: usize = 0;
/// The size of the heterogeneity, such as τ. The likelihood is even in it, so zero is no boundary.
pub const SPREAD: usize = 1;
/// The linear predictor of the control group.
pub const BASELINE: usize = 2;
/// The SD of the baselines, in which the likelihood is even if [`LINK`] changes its sign too.
pub const BASELINE_SPREAD: usize = 3;
/// How much of the effect's deviation goes with that of the baseline.
pub const LINK: usize = 4;

/// A study's log-likelihood, but for [`Family::constant`].
#[derive(Clone, Copy)]
pub struct Term {
    pub jet: Jet<VARIABLES>,
    /// The squared distance, in standard errors, of the study's own parameters from their best.
    pub slack: f64,
}

impl<const N: usize> From<Jet<N>> for Term {
    #[inline(always)]
    fn from(jet: Jet<N>) -> Self {
        Self {
            jet: jet.widen(),
            slack: 0.0,
        }
    }
}

/// The best value of a study's own parameter, as a plane over the other variables.
#[derive(Clone, Copy, Default)]
pub struct Own {
    pub intercept: f64,
    pub slopes: Point,
}

/// What an evaluation of a study leaves for the next one to start from.
#[derive(Clone, Copy, Default)]
pub struct Memo {
    /// The most likely random effects, in SDs.
    pub mode: [f64; 2],
    pub baseline: Own,
    pub effect: Own,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Baseline {
    /// There is none, or each study has its own.
    Unshared,
    Constant,
    /// It has an intercept and the effect's moderators.
    Moderated,
}

/// The parameters that the studies share, besides the coefficients of the effect.
#[derive(Clone, Copy)]
pub struct Shape {
    pub baseline: Baseline,
    /// The variables that are parameters themselves, with [`SPREAD`] last.
    pub scales: &'static [usize],
}

/// Rough values from one study alone, which are always finite.
pub struct Guess {
    pub effect: f64,
    pub baseline: f64,
    /// The [`SPREAD`] that would about equal the study's sampling error.
    pub resolution: f64,
}

/// A study's random effect, given its data and the parameters.
pub struct Posterior {
    pub mean: f64,
    pub variance: f64,
    /// By how much the mean falls when the linear predictor rises by 1.
    pub shrinkage: f64,
}

/// A distribution for independent studies, with one data set.
pub trait Family: Send + Sync {
    fn shape(&self) -> Shape;

    /// The variance components as they are reported, of which the first belongs to [`SPREAD`].
    fn components(&self, point: &Point, theta: &mut [f64]);

    /// Sets the scales of `point` that give these components.
    fn set_scales(&self, theta: &[f64], point: &mut Point);

    /// Whether the study's likelihood depends on the parameters at all.
    fn is_informative(&self, study: usize) -> bool;

    /// Whether the study's likelihood vanishes as the heterogeneity grows.
    fn bounds_spread(&self, study: usize) -> bool;

    fn guess(&self, study: usize) -> Guess;

    fn term(&self, study: usize, point: &Point, memo: &mut Memo) -> Term;

    fn constant(&self, study: usize) -> f64;

    /// The family, on the same data, whose fit without [`SPREAD`] the tests of heterogeneity hold
    /// against one with an effect for each study.
    fn common(&self) -> Box<dyn Family>;

    /// The same family with data drawn at each study's `point`.
    fn draw(&self, point: &dyn Fn(usize) -> Point, stream: &mut Stream) -> Box<dyn Family>;

    /// See [`crate::leverage::Predictor::deviate`].
    fn deviate(&self, study: usize, point: &Point, uncertainty: f64) -> f64;

    /// See [`crate::leverage::Predictor::information`].
    fn information(&self, study: usize, point: &Point, memo: Memo) -> f64;

    /// The variance of the true effects.
    fn heterogeneity(&self, point: &Point) -> f64;

    fn posterior(&self, study: usize, point: &Point, memo: Memo) -> Posterior;
}
