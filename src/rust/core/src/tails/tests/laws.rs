//! Each law against the integral over its true effect, written plainly.

use super::*;
use crate::tails::law::{Shape, MEAN};
use crate::testing::plain::{integral, normal_probability};
use crate::testing::{assert_close, assert_relative};
use statrs::function::gamma::ln_gamma;
use std::f64::consts::{PI, TAU};

fn bell(x: f64, variance: f64) -> f64 {
    (-0.5 * x * x / variance).exp() / (TAU * variance).sqrt()
}

fn below(z: f64) -> f64 {
    0.5 * statrs::function::erf::erfc(-z / 2f64.sqrt())
}

/// Each law with some components, and the density of its true effect.
type Case = (&'static dyn Law, Vec<f64>, Box<dyn Fn(f64) -> f64>);

fn cases() -> Vec<Case> {
    let student = |(tau2, df): (f64, f64)| -> Case {
        let constant =
            (ln_gamma(df / 2.0 + 0.5) - ln_gamma(df / 2.0)).exp() / (PI * df * tau2).sqrt();
        let density = move |u: f64| constant * (1.0 + u * u / (df * tau2)).powf(-(df + 1.0) / 2.0);
        (&StudentLaw, vec![tau2, df], Box::new(density))
    };
    let skew = |(omega, alpha): (f64, f64)| -> Case {
        let mean = alpha / (1.0 + alpha * alpha).sqrt() * (2.0 / PI).sqrt();
        let variance = 1.0 - mean * mean;
        let skewness = (4.0 - PI) / 2.0 * mean.powi(3) / variance.powf(1.5);
        let density = move |u: f64| {
            let z = u / omega + mean;
            2.0 / omega * bell(z, 1.0) * below(alpha * z)
        };
        (
            &SkewLaw,
            vec![omega * omega * variance, skewness],
            Box::new(density),
        )
    };
    let mixture = |u: f64| 0.8 * bell(u, 0.3) + 0.2 * bell(u, 9.0);
    let students = [
        (1e-12, 0.2),
        (1e-4, 0.5),
        (0.5, 1.0),
        (3.0, 4.0),
        (0.1, 30.0),
        (2.0, 1500.0),
    ];
    let mut all = Vec::from(students.map(student));
    all.extend([(2.0, 3.0), (0.3, -0.5), (1.5, -12.0)].map(skew));
    all.push((&MixtureLaw, vec![0.3, 9.0, 0.2], Box::new(mixture)));
    all
}

/// The integral over all true effects, in pieces that grow away from zero.
fn over_effects(function: impl Fn(f64) -> f64) -> f64 {
    let both = |t: f64| (function(t.exp()) + function(-t.exp())) * t.exp();
    let edges = [-40.0, -5.0, 0.0, 1.5, 3.0, 10.0, 150.0];
    edges
        .windows(2)
        .map(|edge| integral(both, edge[0], edge[1]))
        .sum()
}

const STUDIES: [(f64, f64); 4] = [(0.0, 1.0), (0.7, 0.04), (-3.0, 1.0), (6.0, 2.5)];

#[test]
fn densities_and_tails_equal_the_integrals_over_the_true_effect() {
    for (law, theta, effect) in cases() {
        let density = law.density(&law.shape(&theta).unwrap());
        for (residual, v) in STUDIES {
            let plain = over_effects(|u| effect(u) * bell(residual - u, v));
            assert_close(density.term(residual, v).value, plain.ln(), 1.0, 2e-8);
            let side = if residual < 0.0 { 1.0 } else { -1.0 };
            let tail = over_effects(|u| effect(u) * below(side * (residual - u) / v.sqrt()));
            assert_relative(below(side * density.deviate(residual, v)), tail, 1e-6);
        }
    }
}

#[test]
fn derivatives_equal_differences() {
    const STEP: f64 = 1e-4;
    for (law, theta, _) in cases() {
        let shape = law.shape(&theta).unwrap();
        for (residual, v) in STUDIES {
            let moved = |j: usize, by: f64| {
                let change = |at: usize| by * f64::from(at == j);
                let shape: Shape = std::array::from_fn(|i| shape[i] + change(i + 1));
                law.density(&shape).term(residual - change(MEAN), v)
            };
            for i in 0..=law.order() {
                let (term, up, down) = (moved(i, 0.0), moved(i, STEP), moved(i, -STEP));
                let close = |exact: f64, rise: f64| {
                    assert_close(exact, rise / (2.0 * STEP), 1.0 + exact.abs(), 2e-5);
                };
                close(term.slope[i], up.value - down.value);
                (0..=law.order())
                    .for_each(|j| close(term.curvature(i, j), up.slope[j] - down.slope[j]));
            }
        }
    }
}

#[test]
fn draws_fall_below_each_quantile_as_often_as_they_should() {
    const DRAWS: usize = 40_000;
    for (law, theta, _) in cases() {
        let (density, stream) = (law.density(&law.shape(&theta).unwrap()), &mut stream(3, 0));
        let draws = Vec::from_iter((0..DRAWS).map(|_| density.draw(stream) + 0.1 * normal(stream)));
        for z in [-2.0, -0.3, 1.0, 2.0] {
            let (limit, share) = (density.quantile(z, 0.01), normal_probability(z));
            let count = draws.iter().filter(|&&draw| draw < limit).count() as f64;
            let se = (share * (1.0 - share) / DRAWS as f64).sqrt();
            assert_close(count / DRAWS as f64, share, se, 4.0);
        }
    }
}

#[test]
fn quantiles_of_the_true_effect_alone_are_found_at_the_limits_of_a_law() {
    let data = example(0, 8, 1);
    let spike = data
        .model(&MixtureLaw)
        .quantile(&[0.0, 4.0, 0.1], 0.975, 0.0);
    assert_relative(spike, 2.0 * 0.674_489_750_196_082, 1e-8);
    let half_normal = [1.0 - 2.0 / PI, 0.995_271_746_431_156];
    let lowest = data.model(&SkewLaw).quantile(&half_normal, 0.025, 0.0);
    assert_relative(lowest, 0.031_337_982_021_426_6 - (2.0 / PI).sqrt(), 1e-8);
    let cauchy = data.model(&StudentLaw).quantile(&[9.0, 1.0], 0.975, 0.0);
    assert_relative(cauchy, 3.0 * (0.475 * PI).tan(), 1e-7);
}

#[test]
fn a_residual_of_any_size_has_a_finite_deviate_that_grows_with_it() {
    for (law, theta, _) in cases() {
        let density = law.density(&law.shape(&theta).unwrap());
        for side in [-1.0, 1.0] {
            let size = |power: i32| side * density.deviate(side * 4f64.powi(power), 0.5);
            assert!(
                (0..14).all(|power| size(power) < size(power + 1) && size(power + 1).is_finite())
            );
        }
    }
}
