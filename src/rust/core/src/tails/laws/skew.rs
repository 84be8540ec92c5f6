//! A skew-normal distribution with mean zero (Azzalini 1985; Lee and Thompson 2008).
//!
//! The effect is `a (|Z| - E|Z|) + σ Z'`. A normal error only adds to `σ²`, so a residual is again
//! skew-normal. The shape is the effect's SD τ and an angle, whose squared sine is the share of τ²
//! that the first part has. At a right angle the effect is half-normal.

use crate::normal_tail::{ln_below, ln_density};
use crate::random::{normal, Stream};
use crate::root::solve;
use crate::studies::jet::Jet;
use crate::tails::law::{ln_complement, variables, Density, Law, Origin, Shape, Term, View, MEAN};
use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, LN_2, PI};

/// The mean and the SD of `|Z|`.
const HALF_MEAN: f64 = 0.797_884_560_802_865_4;
const HALF_SD: f64 = 0.602_810_274_989_087;
/// The skewness of `|Z|`, which no skew-normal distribution exceeds.
const HALF_SKEWNESS: f64 = 0.995_271_746_431_156;
/// The angle of a skewness of 0.0003. A peak within it gains less than 1e-8 a study on the normal model.
const AS_NORMAL: f64 = 0.07;

pub struct SkewLaw;

struct Skew {
    a: Jet<3>,
    sigma2: Jet<3>,
}

/// Azzalini's shape parameter `α = a / σ` of the distribution with this skewness.
pub fn slant(skewness: f64) -> f64 {
    let sine = (skewness / HALF_SKEWNESS).cbrt().clamp(-1.0, 1.0);
    sine / (HALF_SD * (1.0 - sine * sine).sqrt())
}

/// The log of the probability that a standard skew-normal with the slant `alpha ≥ 0` is below `-|z|`.
/// That is `2 (T(z, ∞) - T(z, α))` with Owen's T, whose integrand is summed from `α` on.
fn ln_short_tail(z: f64, alpha: f64) -> f64 {
    const STEP: f64 = 0.125;
    let (base, square) = (1.0 + alpha * alpha, z * z);
    let width = 1.0 / (square * alpha + z.abs() + base.sqrt().recip());
    let mut sum = 0.0;
    for t in (-28..300).map(|node| f64::from(node) * STEP) {
        let beyond = width * (t - (-t).exp()).exp();
        let growth = beyond * (2.0 * alpha + beyond);
        let part = beyond * (1.0 + (-t).exp()) * (-0.5 * square * growth).exp() / (base + growth);
        sum += part;
        if t > 0.0 && part < 1e-13 * sum {
            break;
        }
    }
    (sum * STEP / PI).ln() - 0.5 * square * base
}

impl Density for Skew {
    fn term(&self, residual: f64, v: f64) -> Term {
        let own = self.sigma2 + v;
        let total = own + self.a.square();
        let from_edge = self.a * HALF_MEAN - Jet::variable(&[-residual], MEAN);
        let z = from_edge * total.inverse_root();
        let slanted = z * self.a * own.inverse_root();
        let (x, below) = (slanted.value, ln_below(slanted.value));
        // Far out the ratio of density to tail cancels against `x`, and its series serves instead.
        let excess = match x < -100.0 {
            true => (2.0 / (x * x) - 1.0) / x,
            false => (ln_density(x) - below).exp() + x,
        };
        let ratio = (excess - x).max(0.0);
        let bell = (z.square() + total.ln()) * -0.5 + (LN_2 + ln_density(0.0));
        (slanted.through([below, ratio, -ratio * excess]) + bell).widen()
    }

    fn ln_tails(&self, residual: f64, v: f64) -> [f64; 2] {
        let (a, own) = (self.a.value, self.sigma2.value + v);
        let z = a.signum() * (residual + a * HALF_MEAN) / (own + a * a).sqrt();
        let short = ln_short_tail(z, a.abs() / own.sqrt());
        let mut tails = if z < 0.0 {
            [short, ln_complement(short)]
        } else {
            let folded = LN_2 + ln_below(-z);
            let long = folded + ln_complement(short - folded);
            [ln_complement(long), long]
        };
        if a.is_sign_negative() {
            tails.reverse();
        }
        tails
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        let half = normal(stream).abs() - HALF_MEAN;
        self.a.value * half + self.sigma2.value.sqrt() * normal(stream)
    }

    fn weight(&self, residual: f64, v: f64) -> f64 {
        -self.term(residual, v).curvature(MEAN, MEAN)
    }

    fn mode(&self, v: f64) -> f64 {
        let sd = (v + self.sigma2.value + (1.0 - FRAC_2_PI) * self.a.value.powi(2)).sqrt();
        let slope = |at: f64| sd * self.term(at, v).slope[MEAN];
        let first = slope(0.0);
        solve(slope, (0.0, first), -sd.copysign(first), 1e-9).unwrap_or(0.0)
    }
}

impl Law for SkewLaw {
    fn order(&self) -> usize {
        2
    }

    fn has_heavy_tails(&self) -> bool {
        false
    }

    fn density(&self, shape: &Shape) -> Box<dyn Density> {
        let ([tau, angle, _], (sine, cosine)) =
            (variables(shape).map(Jet::widen), shape[1].sin_cos());
        Box::new(Skew {
            a: tau * angle.through([sine, cosine, -sine]) * (1.0 / HALF_SD),
            sigma2: (tau * angle.through([cosine, -sine, -cosine])).square(),
        })
    }

    fn components(&self, &[tau, angle, _]: &Shape) -> Shape {
        [tau * tau, HALF_SKEWNESS * angle.sin().powi(3), 0.0]
    }

    fn normal_components(&self, tau2: f64) -> Shape {
        [tau2, 0.0, 0.0]
    }

    fn shape(&self, theta: &[f64]) -> Option<Shape> {
        let angle = (slant(theta[1]) * HALF_SD).atan();
        (theta[1] != 0.0).then(|| [theta[0].sqrt(), angle, 0.0])
    }

    fn starts(&self, view: &View) -> Vec<Shape> {
        let tau2 = match view.origin {
            Origin::Normal(tau2) | Origin::Core(tau2) => tau2,
            Origin::Peak([tau, angle, _]) => {
                let others = [
                    (0.4, FRAC_PI_2),
                    (1.2, FRAC_PI_2),
                    (2.5, FRAC_PI_2),
                    (0.95, 1.2),
                ];
                return others
                    .map(|(by, to)| [by * tau, to.copysign(angle), 0.0])
                    .into();
            }
        };
        let tau = tau2
            .max(0.3 * view.mean_square())
            .max(0.1 * view.resolution())
            .sqrt();
        let on_side = |side: f64| {
            // A half-normal whose edge lies beyond every study.
            let edge = view
                .residuals
                .iter()
                .fold(0.0, |edge, r| f64::max(edge, -side * r));
            let half = tau.max(edge * HALF_SD / HALF_MEAN);
            [
                [tau, side, 0.0],
                [tau, 1.45 * side, 0.0],
                [half, FRAC_PI_2 * side, 0.0],
            ]
        };
        [on_side(-1.0), on_side(1.0)].concat()
    }

    fn reach(&self, shape: &Shape, step: &[f64]) -> Shape {
        let growth = if step[0] > 0.0 { 1.0 } else { 0.4 };
        [growth * shape[0], 0.35 * shape[1].abs(), 0.0]
    }

    fn fold(&self, [tau, angle, _]: Shape) -> Option<Shape> {
        let angle = match angle.abs() > FRAC_PI_2 {
            true => PI.copysign(angle) - angle,
            false => angle,
        };
        (angle.abs() > AS_NORMAL).then_some([tau, angle, 0.0])
    }

    fn snap(&self, [tau, angle, _]: Shape) -> Shape {
        match angle.cos() < 1e-7 {
            true => [tau, FRAC_PI_2.copysign(angle), 0.0],
            false => [tau, angle, 0.0],
        }
    }
}
