//! A scaled t distribution (Baker and Jackson 2008; Lee and Thompson 2008).
//!
//! The second entry of the shape is `κ = √(2 / df)`, which is zero for a normal distribution. The first
//! is `ln τ² / (1 + κ²)`. With few df the data fix only the share of large effects, which is about
//! `τ^df`, so this straightens the ridge of the likelihood.

use super::gamma_sum::Gamma;
use crate::normal_tail::{ln_below, ln_density};
use crate::random::{normal, Stream};
use crate::studies::families::rising::{stirling_remainder, STIRLING};
use crate::tails::law::{ln_complement, variables, Density, Law, Origin, Shape, Term, View, MEAN};
use rand::Rng;

/// The κ of about 2,000 df. A peak beyond gains less than 2e-7 a study on the normal model.
const AS_NORMAL: f64 = 0.03;
/// Limits that keep the arithmetic in range. No data of finite precision have a peak beyond them.
const LARGEST_KAPPA: f64 = 12.0;
const LOWEST_LOG: f64 = -400.0;

pub struct StudentLaw;

struct Student {
    gamma: Gamma,
    alpha: Term,
    ln_tau2: Term,
    /// `α ln α - α - ln Γ(α)`, which makes `exp(α b)` a density.
    ln_scale: Term,
}

fn ln_scale(alpha: Term) -> Term {
    let (mut raised, mut product) = (alpha, Term::constant(1.0));
    while raised.value < STIRLING {
        (raised, product) = (raised + 1.0, product * raised);
    }
    let whole = raised.ln() * 0.5 - stirling_remainder(raised.recip()) + ln_density(0.0);
    match alpha.value < STIRLING {
        true => whole + alpha * alpha.ln() - raised * raised.ln() + (raised - alpha) + product.ln(),
        false => whole,
    }
}

fn shape_of(tau2: f64, df: f64) -> Shape {
    [tau2.ln() / (1.0 + 2.0 / df), (2.0 / df).sqrt(), 0.0]
}

impl Density for Student {
    /// The derivatives of the log of an integral are the mean of those of the integrand, and the
    /// second ones also take the covariance of the first.
    fn term(&self, residual: f64, v: f64) -> Term {
        let (moments, alpha) = (self.gamma.moments(residual, v), self.alpha.value);
        let ([u, a, b], covariance) = (moments.mean, moments.covariance);
        let factor = [residual, alpha, 1.0];
        let own = [[-u, 0.0, 0.0], [0.0, alpha * (a - 1.0), a], [0.0, a, 0.0]];
        let inner = [Term::variable(&[0.0], MEAN), self.ln_tau2, self.alpha];
        let value = moments.ln_total + ln_density(0.0);
        let bend = |i: usize, j: usize| own[i][j] + factor[i] * factor[j] * covariance[i][j];
        Term::compose(&inner, value, [residual * u, alpha * a, b], bend) + self.ln_scale
    }

    fn ln_tails(&self, residual: f64, v: f64) -> [f64; 2] {
        let normal_tail = |u: f64| ln_below(-residual.abs() * u.sqrt());
        let near = self.gamma.ln_tail(residual, v, normal_tail) + self.ln_scale.value;
        match residual < 0.0 {
            true => [near, ln_complement(near)],
            false => [ln_complement(near), near],
        }
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        let gamma = rand_distr::Gamma::new(self.alpha.value, 1.0 / self.alpha.value);
        let precision = gamma.map_or(1.0, |gamma| stream.sample(gamma));
        (0.5 * (self.ln_tau2.value - precision.ln())).exp() * normal(stream)
    }

    fn weight(&self, residual: f64, v: f64) -> f64 {
        self.gamma.moments(residual, v).mean[0]
    }
}

impl Law for StudentLaw {
    fn order(&self) -> usize {
        2
    }

    fn has_heavy_tails(&self) -> bool {
        true
    }

    fn density(&self, shape: &Shape) -> Box<dyn Density> {
        let [level, kappa, _] = variables(shape);
        let (alpha, ln_tau2) = (kappa.square().recip(), level * (kappa.square() + 1.0));
        Box::new(Student {
            gamma: Gamma::new(alpha.value, ln_tau2.value.exp()),
            alpha,
            ln_tau2,
            ln_scale: ln_scale(alpha),
        })
    }

    fn components(&self, &[level, kappa, _]: &Shape) -> Shape {
        let square = kappa * kappa;
        [(level * (1.0 + square)).exp(), 2.0 / square, 0.0]
    }

    fn normal_components(&self, tau2: f64) -> Shape {
        [tau2, f64::INFINITY, 0.0]
    }

    fn shape(&self, theta: &[f64]) -> Option<Shape> {
        theta[1].is_finite().then(|| shape_of(theta[0], theta[1]))
    }

    fn starts(&self, view: &View) -> Vec<Shape> {
        let least = view.resolution();
        match view.origin {
            Origin::Normal(tau2) => vec![shape_of((0.7 * tau2).max(0.1 * least), 6.0)],
            Origin::Core(tau2) if tau2 > 0.0 => vec![shape_of(0.5 * tau2, 1.5)],
            Origin::Core(_) => vec![shape_of(0.1 * least, 0.8)],
            Origin::Peak([level, kappa, _]) => vec![[level - 1.0, 1.5 * kappa, 0.0]],
        }
    }

    fn reach(&self, &[level, kappa, _]: &Shape, step: &[f64]) -> Shape {
        let growth = if step[1] > 0.0 { 0.6 } else { 0.7 };
        [1.5 + 0.3 * level.abs(), growth * kappa, 0.0]
    }

    fn fold(&self, [level, kappa, _]: Shape) -> Option<Shape> {
        let kappa = kappa.min(LARGEST_KAPPA);
        let is_inside = kappa > AS_NORMAL && level * (1.0 + kappa * kappa) > LOWEST_LOG;
        is_inside.then_some([level, kappa, 0.0])
    }
}
