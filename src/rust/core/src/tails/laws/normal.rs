//! The normal distribution, which every other law holds as a limit. Its shape is τ.

use crate::normal_tail::{ln_below, ln_density};
use crate::random::{normal, Stream};
use crate::tails::law::{Density, Law, Shape, Term, View, MEAN};

/// A τ below this is zero.
const AT_ZERO: f64 = 1e-7;

pub struct NormalLaw;

/// It holds τ.
#[derive(Clone, Copy)]
pub struct Normal(pub f64);

impl Normal {
    /// The term in the mean and in τ², which is variable `at` through the derivatives `[first, second]`.
    #[inline(always)]
    pub fn term_in(self, residual: f64, v: f64, at: usize, [first, second]: [f64; 2]) -> Term {
        let weight = self.weight(residual, v);
        let (score, square) = (residual * weight, residual * residual * weight);
        let rise = 0.5 * weight * (square - 1.0);
        let slope = |i: usize| match i {
            MEAN => score,
            _ if i == at => first * rise,
            _ => 0.0,
        };
        let curvature = |i: usize, j: usize| match (i, j) {
            (MEAN, MEAN) => -weight,
            (_, MEAN) if i == at => -first * score * weight,
            _ if i == at && j == at => (first * weight).powi(2) * (0.5 - square) + second * rise,
            _ => 0.0,
        };
        let value = ln_density(0.0) + 0.5 * (weight.ln() - square);
        Term::from_parts(value, slope, curvature)
    }

    /// How far τ may go in one step.
    pub fn reach(self) -> f64 {
        self.0.max(0.5)
    }

    pub fn snapped(self) -> f64 {
        if self.0 < AT_ZERO {
            0.0
        } else {
            self.0
        }
    }
}

impl Density for Normal {
    #[inline(always)]
    fn term(&self, residual: f64, v: f64) -> Term {
        self.term_in(residual, v, 1, [2.0 * self.0, 2.0])
    }

    fn ln_tails(&self, residual: f64, v: f64) -> [f64; 2] {
        let z = self.deviate(residual, v);
        [ln_below(z), ln_below(-z)]
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        self.0 * normal(stream)
    }

    #[inline(always)]
    fn weight(&self, _residual: f64, v: f64) -> f64 {
        1.0 / (v + self.0 * self.0)
    }

    fn deviate(&self, residual: f64, v: f64) -> f64 {
        residual * self.weight(residual, v).sqrt()
    }
}

impl Law for NormalLaw {
    fn order(&self) -> usize {
        1
    }

    fn has_heavy_tails(&self) -> bool {
        false
    }

    fn density(&self, shape: &Shape) -> Box<dyn Density> {
        Box::new(Normal(shape[0]))
    }

    fn components(&self, shape: &Shape) -> Shape {
        self.normal_components(shape[0] * shape[0])
    }

    fn normal_components(&self, tau2: f64) -> Shape {
        [tau2, 0.0, 0.0]
    }

    fn shape(&self, _components: &[f64]) -> Option<Shape> {
        None
    }

    /// The search scans τ² itself.
    fn starts(&self, _view: &View) -> Vec<Shape> {
        Vec::new()
    }

    fn reach(&self, shape: &Shape, _step: &[f64]) -> Shape {
        [Normal(shape[0]).reach(); 3]
    }

    fn fold(&self, shape: Shape) -> Option<Shape> {
        Some(shape.map(f64::abs))
    }

    fn snap(&self, shape: Shape) -> Shape {
        [Normal(shape[0]).snapped(), 0.0, 0.0]
    }
}
