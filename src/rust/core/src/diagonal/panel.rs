//! Chebyshev interpolation in `u = log(τ² + min v)`.
//!
//! Every quantity of a fit, with or without any rows, is a rational function of τ² whose poles are
//! real and at most `-min v`. In `u` it is therefore analytic within π of the real axis, whatever
//! the data. On a panel of width 2, the error of interpolating at 16 nodes falls as 6.4⁻¹⁵ ≈ 1e-12.

use crate::linalg::real::{Lanes, Real, LANES};
use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

/// With a zero variance, the grid starts at this share of the smallest positive one.
const ZERO_VARIANCE_FLOOR: f64 = 1e-10;

pub const TOP: usize = LANES - 1;

static NODES: LazyLock<Lanes> =
    LazyLock::new(|| Lanes(from_fn(|i| -(PI * i as f64 / TOP as f64).cos())));
static GROWTH: LazyLock<Lanes> = LazyLock::new(|| Lanes(NODES.0.map(|x| (x + 1.0).exp())));

const BARYCENTRIC: Lanes = Lanes([
    0.5, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -0.5,
]);

/// The positive half of the 8-point Gauss–Legendre rule, which is exact for the interpolant.
const GAUSS: [(f64, f64); 4] = [
    (0.183_434_642_495_649_8, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887_3),
    (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
    (0.960_289_856_497_536_3, 0.101_228_536_290_376_3),
];

/// A point of the grid: a panel, and a position between -1 and 1 in it.
#[derive(Clone, Copy)]
pub struct Place {
    pub panel: usize,
    pub x: f64,
}

/// Panels of τ² from zero upward, each e² times as far from `-min v` as the one before.
#[derive(Clone, Copy)]
pub struct Grid {
    pub least_variance: f64,
    start: f64,
}

impl Grid {
    pub fn new(variances: &[f64], fallback_scale: f64) -> Self {
        let least = |least: f64, v: &f64| least.min(*v);
        let least_variance = variances.iter().fold(f64::INFINITY, least);
        let positive = variances.iter().filter(|&&v| v > 0.0);
        let start = if least_variance > 0.0 {
            least_variance
        } else {
            ZERO_VARIANCE_FLOOR * positive.fold(fallback_scale, least)
        };
        Self {
            least_variance,
            start,
        }
    }

    #[inline(always)]
    fn bottom(&self, panel: usize) -> f64 {
        (0..panel).fold(self.start, |bottom, _| bottom * GROWTH.0[TOP])
    }

    /// `τ² + min v` at the nodes of a panel.
    #[inline(always)]
    pub fn spans(&self, panel: usize) -> Lanes {
        Lanes::of(self.bottom(panel)) * *GROWTH
    }

    #[inline(always)]
    pub fn nodes(&self, panel: usize) -> Lanes {
        self.spans(panel) - Lanes::of(self.least_variance)
    }

    #[inline(always)]
    pub fn tau2(&self, place: Place) -> f64 {
        self.bottom(place.panel) * (place.x + 1.0).exp() - self.least_variance
    }

    #[inline(always)]
    pub fn locate(&self, tau2: f64) -> Option<Place> {
        let u = ((tau2 + self.least_variance) / self.start).ln();
        let panel = (u / 2.0) as usize;
        let x = u - 2.0 * panel as f64 - 1.0;
        (u >= 0.0).then_some(Place { panel, x })
    }
}

pub fn node(lane: usize) -> f64 {
    NODES.0[lane]
}

/// `1 / (x - node)`. At a node the tiny offset makes that node's term swamp the others.
#[inline(always)]
fn reciprocals(x: f64) -> Lanes {
    Lanes::of(1.0) / (Lanes::of(x) - *NODES + Lanes::of(1e-40))
}

/// The weights that give the interpolant at `x` from the values at the nodes.
#[inline(always)]
pub fn interpolation_weights(x: f64) -> Lanes {
    let terms = BARYCENTRIC * reciprocals(x);
    terms * Lanes::of(1.0 / terms.sum())
}

pub fn interpolate(values: Lanes, x: f64) -> f64 {
    (interpolation_weights(x) * values).sum()
}

/// The integral of the interpolant from the bottom of the panel to `x`.
pub fn integrate(values: Lanes, x: f64) -> f64 {
    let (middle, half) = ((x - 1.0) / 2.0, (x + 1.0) / 2.0);
    let pair =
        |at: f64| interpolate(values, middle - half * at) + interpolate(values, middle + half * at);
    half * GAUSS.iter().map(|(at, w)| w * pair(*at)).sum::<f64>()
}

/// The root of the interpolant as it falls through zero after node `lane`, by safeguarded Newton.
/// Adds to the count of `steps`.
#[inline(always)]
pub fn falling_root(values: Lanes, lane: usize, steps: &mut usize) -> f64 {
    let (mut low, mut high) = (node(lane), node(lane + 1));
    let (above, below) = (values.0[lane], values.0[lane + 1]);
    let mut x = low + (high - low) * above / (above - below);
    for _ in 0..60 {
        *steps += 1;
        let reciprocals = reciprocals(x);
        let terms = BARYCENTRIC * reciprocals;
        let total = terms.sum();
        let value = (terms * values).sum() / total;
        let step = value * total / (terms * reciprocals * (Lanes::of(value) - values)).sum();
        if value > 0.0 {
            low = x;
        } else {
            high = x;
        }
        if x - step >= low && x - step <= high {
            x -= step;
            // Newton squares the error, so the next step would be below 1e-13.
            if step.abs() < 1e-7 {
                break;
            }
        } else if high - low > 1e-14 {
            x = (low + high) / 2.0;
        } else {
            break;
        }
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_weight_is_interpolated_and_integrated_to_eleven_digits() {
        let grid = Grid::new(&[0.01, 3.0], 1.0);
        for (panel, v) in [(0, 0.01), (0, 0.04), (1, 0.3), (2, 3.0)] {
            let weights = Lanes::of(1.0) / (grid.nodes(panel) + Lanes::of(v));
            for x in [-1.0, -0.97, -0.3, 0.0, 0.55, 1.0] {
                let total = v + grid.tau2(Place { panel, x });
                assert!((interpolate(weights, x) * total - 1.0).abs() < 1e-11);
                let integral = integrate(weights * grid.spans(panel), x);
                assert!((integral - (total * weights.0[0]).ln()).abs() < 1e-11);
            }
        }
    }

    #[test]
    fn a_falling_root_is_found_in_its_panel() {
        let grid = Grid::new(&[0.01, 3.0], 1.0);
        for tau2 in [1e-3, 0.05, 0.4, 17.0] {
            let place = grid.locate(tau2).unwrap();
            let values =
                Lanes::of(tau2 + 0.3) / (grid.nodes(place.panel) + Lanes::of(0.3)) - Lanes::of(1.0);
            let lane = values.0.iter().rposition(|&value| value > 0.0).unwrap();
            let x = falling_root(values, lane, &mut 0);
            crate::testing::assert_relative(grid.tau2(Place { x, ..place }), tau2, 1e-9);
            crate::testing::assert_relative(grid.tau2(place), tau2, 1e-12);
        }
    }
}
