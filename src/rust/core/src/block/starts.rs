//! The points from which the block model is searched for its peaks.

use super::fitted::BlockFit;
use super::parameters::{Kind, Parameter};
use crate::random::stream;
use rand::Rng;
use std::f64::consts::PI;

/// The coordinate of a small variance. At zero, its correlations would have no gradient.
const LIFTED: f64 = 0.1;

/// The variance shared equally, hardly any, nearly all of it in each component in turn, and several
/// correlations. The first two lie farthest apart.
pub fn fresh_starts(fitted: &BlockFit) -> Vec<Vec<f64>> {
    let parameters = &fitted.model.parameters;
    let (total, slight) = (fitted.total_variance(), parameters.scale / 100.0);
    let mut starts = vec![fitted.even_start(0.0), parameters.start(|_| slight, 0.0)];
    let variances: Vec<usize> = (0..parameters.free.len())
        .filter(|&i| parameters.free[i].is_variance())
        .collect();
    if variances.len() > 1 {
        let only =
            |&large: &usize| parameters.start(|i| if i == large { total } else { slight }, 0.0);
        starts.extend(variances.iter().take(6).map(only));
    }
    if variances.len() < parameters.free.len() {
        starts.extend([0.8, -0.8, -0.1].map(|rho| fitted.even_start(rho)));
    }
    starts
}

/// Values far apart at which to look for another peak. `ordinary` is a typical coordinate, and
/// `lowest` its bound.
pub fn landmarks(parameter: &Parameter, ordinary: f64, lowest: f64) -> Vec<f64> {
    match parameter.kind {
        Kind::Variance | Kind::Deviation => vec![0.0, ordinary / 2.0, ordinary + 1.0],
        Kind::SignedDeviation => vec![-ordinary, 0.0, ordinary],
        Kind::Correlation => vec![lowest, lowest / 2.0, 0.3, 1.0],
        Kind::Angle => vec![0.3, 2.8],
        Kind::Rate => [-0.5, 0.5]
            .map(|strength| parameter.rate_axis().start(strength))
            .into(),
    }
}

/// `x` with coordinate `i` at `target`, and no other variance at zero.
pub fn jump(free: &[Parameter], x: &[f64], i: usize, target: f64) -> Vec<f64> {
    let lift = |(&x, p): (&f64, &Parameter)| match x == 0.0 && p.is_variance() {
        true => LIFTED,
        false => x,
    };
    let mut start: Vec<f64> = x.iter().zip(free).map(lift).collect();
    start[i] = target;
    start
}

/// Point `number` of a fixed random sequence. Many lie in a corner, where a correlation is at one of
/// its `bounds` and some variances vanish, since most rival peaks do.
pub fn scattered_start(
    free: &[Parameter],
    (ordinary, bounds): (&[f64], &[(f64, f64)]),
    number: usize,
) -> Vec<f64> {
    let mut stream = stream(0, number);
    let coordinate = |i: usize| {
        let (choice, share): (f64, f64) = (stream.random(), stream.random());
        let size = match choice < 0.35 {
            true => LIFTED * share,
            false => ordinary[i] * (0.3 + 1.5 * share),
        };
        match free[i].kind {
            Kind::Variance | Kind::Deviation => size,
            Kind::SignedDeviation => size.copysign(stream.random::<f64>() - 0.5),
            Kind::Correlation => match number % 5 {
                0 | 2 => bounds[i].0 * if choice < 0.9 { 1.0 } else { share },
                1 | 3 => bounds[i].1 * if choice < 0.9 { 1.0 } else { share },
                _ => bounds[i].0 + share * (bounds[i].1 - bounds[i].0),
            },
            Kind::Angle => PI * share,
            Kind::Rate => free[i].rate_axis().start(2.5 * share - 1.5),
        }
    };
    (0..free.len()).map(coordinate).collect()
}
