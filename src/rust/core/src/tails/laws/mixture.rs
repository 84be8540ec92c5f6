//! Two normal distributions with one mean (Beath 2014). The shape is the τ of the ordinary studies,
//! the log of the outliers' τ, and the logit of their share.

use super::normal::Normal;
use crate::random::Stream;
use crate::tails::law::{variables, Density, Law, Origin, Shape, Term, View};
use rand::Rng;

/// Beyond this logit a class is as good as empty.
const EMPTY: f64 = 18.0;

pub struct MixtureLaw;

struct Mixture {
    narrow: Normal,
    wide: Normal,
    /// The logs of the outliers' odds and of the others' share.
    logit: Term,
    ln_rest: Term,
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

/// `ln(eᵃ + eᵇ)`.
#[inline(always)]
fn ln_sum(a: Term, b: Term) -> Term {
    let (high, gap) = if a.value > b.value {
        (a, b - a)
    } else {
        (b, a - b)
    };
    let odds = gap.value.exp();
    let share = odds / (1.0 + odds);
    high + gap.through([(1.0 + odds).ln(), share, share * (1.0 - share)])
}

fn shape_of(tau2: f64, wide_tau2: f64, share: f64) -> Shape {
    let logit = (share / (1.0 - share)).ln();
    [tau2.sqrt(), 0.5 * wide_tau2.ln(), logit]
}

impl Mixture {
    /// The terms of the two classes, but for the share of the first.
    #[inline(always)]
    fn classes(&self, residual: f64, v: f64) -> (Term, Term) {
        let tau2 = self.wide.0 * self.wide.0;
        let wide = self.wide.term_in(residual, v, 2, [2.0 * tau2, 4.0 * tau2]);
        (self.narrow.term(residual, v), wide + self.logit)
    }
}

impl Density for Mixture {
    fn term(&self, residual: f64, v: f64) -> Term {
        let (narrow, wide) = self.classes(residual, v);
        ln_sum(narrow, wide) + self.ln_rest
    }

    fn ln_tails(&self, residual: f64, v: f64) -> [f64; 2] {
        let [narrow, wide] = [self.narrow, self.wide].map(|class| class.ln_tails(residual, v));
        [0, 1].map(|side| {
            let sum = ln_sum(Term::constant(narrow[side]), self.logit + wide[side]);
            sum.value + self.ln_rest.value
        })
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        let is_outlier = stream.random::<f64>() < logistic(self.logit.value);
        if is_outlier { self.wide } else { self.narrow }.draw(stream)
    }

    fn weight(&self, residual: f64, v: f64) -> f64 {
        let share = self.outlier_probability(residual, v);
        (1.0 - share) * self.narrow.weight(residual, v) + share * self.wide.weight(residual, v)
    }

    fn outlier_probability(&self, residual: f64, v: f64) -> f64 {
        let (narrow, wide) = self.classes(residual, v);
        logistic(wide.value - narrow.value)
    }
}

/// Starts beside a normal distribution of variance `tau2`: a second class of each variance at which
/// a small share of it would raise the likelihood most (Lindsay 1983), or lower it least.
fn second_classes(view: &View, tau2: f64) -> Vec<Shape> {
    let k = view.v.len() as f64;
    let ratios = |other: f64| {
        view.squares().map(move |(square, v)| {
            let (own, other) = (1.0 / (v + tau2), 1.0 / (v + other));
            (other / own).sqrt() * (0.5 * square * (own - other)).min(50.0).exp()
        })
    };
    // The gain of the best share, by the parabola of the log-likelihood in it.
    let promise = |other: f64| {
        let add = |(a, b): (f64, f64), ratio: f64| (a + ratio - 1.0, b + (ratio - 1.0).powi(2));
        let (slope, bend) = ratios(other).fold((0.0, 0.0), add);
        (slope / bend.sqrt(), slope / bend, other)
    };
    let (lowest, highest) = (0.05 * view.resolution(), k * view.mean_square());
    let grid = std::iter::successors(Some(lowest), |at| (*at < highest).then_some(at * 3.0));
    let apart = |other: &f64| (other - tau2).abs() > 0.2 * tau2;
    let found: Vec<_> = grid.filter(apart).map(promise).collect();
    let is_top = |&i: &usize| {
        let beside = [i.wrapping_sub(1), i + 1].map(|i| found.get(i));
        found[i].0 > -0.7 && beside.iter().flatten().all(|other| other.0 <= found[i].0)
    };
    let start = |i: usize| {
        let (share, other) = (found[i].1.clamp(1.0 / k, 0.5), found[i].2);
        match other > tau2 {
            true => shape_of((0.7 * tau2).max(lowest), other, share),
            false => shape_of(other, 1.3 * tau2, 1.0 - share),
        }
    };
    (0..found.len()).filter(is_top).map(start).collect()
}

/// A start at which the studies far from a core of variance `tau2` are the outliers.
fn around_core(view: &View, tau2: f64) -> Shape {
    let far = view
        .squares()
        .filter(|(square, v)| *square > 4.0 * (v + tau2));
    let (count, sum) = far.fold((0.0, 0.0), |(n, sum), row| (n + 1.0, sum + row.0 - row.1));
    let tau2 = tau2.max(0.05 * view.resolution());
    let wide = match count > 0.0 {
        true => sum / count,
        false => view.mean_square(),
    };
    let share: f64 = (1.3 * count + 0.5) / view.v.len() as f64;
    shape_of(tau2, wide.max(4.0 * tau2), share.min(0.8))
}

impl Law for MixtureLaw {
    fn order(&self) -> usize {
        3
    }

    fn variances(&self) -> usize {
        2
    }

    fn has_heavy_tails(&self) -> bool {
        true
    }

    fn has_outlying_class(&self) -> bool {
        true
    }

    fn density(&self, shape: &Shape) -> Box<dyn Density> {
        let logit = variables(shape)[2];
        Box::new(Mixture {
            narrow: Normal(shape[0]),
            wide: Normal(shape[1].exp()),
            logit,
            ln_rest: ln_sum(Term::constant(0.0), logit) * -1.0,
        })
    }

    fn components(&self, &[tau, ln_wide, logit]: &Shape) -> Shape {
        [tau * tau, (2.0 * ln_wide).exp(), logistic(logit)]
    }

    fn normal_components(&self, tau2: f64) -> Shape {
        [tau2, tau2, 0.0]
    }

    fn shape(&self, theta: &[f64]) -> Option<Shape> {
        (theta[2] > 0.0).then(|| shape_of(theta[0], theta[1], theta[2]))
    }

    /// The variance of both classes together.
    fn spread(&self, theta: &[f64]) -> f64 {
        theta[0] + theta[2] * (theta[1] - theta[0])
    }

    fn starts(&self, view: &View) -> Vec<Shape> {
        match view.origin {
            Origin::Normal(tau2) => second_classes(view, tau2),
            Origin::Core(tau2) => vec![around_core(view, tau2)],
            Origin::Peak([tau, ln_wide, logit]) => {
                let least = view.resolution().sqrt();
                let others = [0.1 * least, 0.4 * tau + least, 3.0 * (tau + least)];
                let narrower = others.into_iter().filter(|other| other.ln() < ln_wide);
                narrower.map(|other| [other, ln_wide, logit]).collect()
            }
        }
    }

    fn reach(&self, shape: &Shape, _step: &[f64]) -> Shape {
        [Normal(shape[0]).reach(), 1.0, 1.5]
    }

    fn fold(&self, [tau, ln_wide, logit]: Shape) -> Option<Shape> {
        let shape = match tau.abs() > ln_wide.exp() {
            true => [ln_wide.exp(), tau.abs().ln(), -logit],
            false => [tau.abs(), ln_wide, logit],
        };
        (logit.abs() < EMPTY).then_some(shape)
    }

    fn snap(&self, [tau, ln_wide, logit]: Shape) -> Shape {
        [Normal(tau).snapped(), ln_wide, logit]
    }
}
