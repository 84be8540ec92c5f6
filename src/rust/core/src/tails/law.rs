//! What a distribution of true effects has to say. All sizes are in units of a typical standard
//! error, so that no constant here depends on the unit of the effects.

use crate::normal_tail::deviate;
use crate::random::Stream;
use crate::root::solve;
use crate::studies::jet::Jet;

/// The parameters of a distribution, in coordinates that suit Newton's method. A law uses the first few.
pub type Shape = [f64; 3];

/// A study's log-likelihood in its linear predictor, [`MEAN`], and then in the [`Shape`].
pub type Term = Jet<4>;
pub const MEAN: usize = 0;

pub fn variables(shape: &Shape) -> [Term; 3] {
    let point = [0.0, shape[0], shape[1], shape[2]];
    [1, 2, 3].map(|which| Term::variable(&point, which))
}

/// The studies as seen from some coefficients, for which a law suggests shapes.
pub struct View<'a> {
    pub residuals: &'a [f64],
    pub v: &'a [f64],
    pub origin: Origin,
}

#[derive(Clone, Copy)]
pub enum Origin {
    /// The normal model's fit, with its τ².
    Normal(f64),
    /// A fit that ignores distant studies, with about the τ² of the others.
    Core(f64),
    /// The law's highest peak so far, with its shape.
    Peak(Shape),
}

impl View<'_> {
    pub fn squares(&self) -> impl Iterator<Item = (f64, f64)> + Clone + '_ {
        let rows = self.residuals.iter().zip(self.v);
        rows.map(|(residual, &v)| (residual * residual, v))
    }

    /// The τ² that would be hard to tell from zero, even for the most precise studies.
    pub fn resolution(&self) -> f64 {
        self.v.iter().copied().fold(f64::INFINITY, f64::min)
    }

    pub fn mean_square(&self) -> f64 {
        self.squares().map(|row| row.0).sum::<f64>() / self.v.len() as f64
    }
}

/// A family of distributions that holds the normal ones as a limit.
pub trait Law: Sync {
    /// The number of its parameters.
    fn order(&self) -> usize;

    /// How many of its components, from the first, are squares of an effect.
    fn variances(&self) -> usize {
        1
    }

    /// Whether it can weigh studies down, so that the coefficients may have several peaks.
    fn has_heavy_tails(&self) -> bool;

    fn has_outlying_class(&self) -> bool {
        false
    }

    fn density(&self, shape: &Shape) -> Box<dyn Density>;

    /// The parameters as they are reported.
    fn components(&self, shape: &Shape) -> Shape;

    /// Those of the normal distribution with this variance.
    fn normal_components(&self, tau2: f64) -> Shape;

    /// The reverse of [`Self::components`]; `None` for those of a normal distribution.
    fn shape(&self, components: &[f64]) -> Option<Shape>;

    /// The size of the heterogeneity that PSIRATIO compares.
    fn spread(&self, components: &[f64]) -> f64 {
        components[0]
    }

    /// Where to start the climbs.
    fn starts(&self, view: &View) -> Vec<Shape>;

    /// How far each parameter may go from `shape` in one step that has this direction.
    fn reach(&self, shape: &Shape, step: &[f64]) -> Shape;

    /// Of the shapes that describe one distribution, the usual one; `None` if that is as good as normal.
    fn fold(&self, shape: Shape) -> Option<Shape>;

    /// Moves a peak that lies within rounding of a limit of the family on to that limit.
    fn snap(&self, shape: Shape) -> Shape {
        shape
    }
}

/// The distribution of a study's residual: a true effect plus a normal error of variance `v`.
pub trait Density {
    fn term(&self, residual: f64, v: f64) -> Term;

    /// The logs of the probabilities below and above `residual`. Only the smaller must be precise.
    fn ln_tails(&self, residual: f64, v: f64) -> [f64; 2];

    /// A true effect.
    fn draw(&self, stream: &mut Stream) -> f64;

    /// The study's weight in the estimate: `1 / (v + τ²)` in a normal model.
    fn weight(&self, residual: f64, v: f64) -> f64;

    /// The most likely residual.
    fn mode(&self, _v: f64) -> f64 {
        0.0
    }

    /// The probability that the study is of the outlying class.
    fn outlier_probability(&self, _residual: f64, _v: f64) -> f64 {
        0.0
    }

    /// The normal deviate that has the same tail as `residual`.
    fn deviate(&self, residual: f64, v: f64) -> f64 {
        match self.ln_tails(residual, v) {
            [below, above] if below < above => deviate(below),
            [_, above] => -deviate(above),
        }
    }

    /// The residual whose [`Self::deviate`] is `z`. It is sought on a scale that reaches any tail.
    fn quantile(&self, z: f64, v: f64) -> f64 {
        let residual = |at: f64| v.sqrt() * at.sinh();
        let miss = |at: f64| (self.deviate(residual(at.clamp(-300.0, 300.0)), v) - z).tanh();
        let first = miss(0.0);
        let step = -2.0 * first.signum();
        solve(miss, (0.0, first), step, 1e-10).map_or(step * f64::INFINITY, residual)
    }
}

/// The other tail, from the log of one.
pub fn ln_complement(ln_p: f64) -> f64 {
    (-ln_p.exp()).ln_1p()
}
