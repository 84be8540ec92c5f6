//! The cumulants of Fisher's noncentral hypergeometric distribution.
//!
//! They are sums over many counts, but they depend on the margins alone. So each unit interval of
//! `θ` gets a polynomial when it is first needed, which then serves every refit and replicate. The
//! count is a sum of independent Bernoulli variables, so its variance has no pole within π of the
//! real line, and 13 Chebyshev nodes give it to about 1e-13 whatever the margins.

use super::constrained::Constrained;
use super::law::{ln_choose, ratios};
use super::walk::{Way, NEGLIGIBLE};
use super::{total_events, Measure, Table};
use std::f64::consts::PI;
use std::sync::OnceLock;

const NODES: usize = 13;
/// The panels cover `θ` from minus to plus half of this. Beyond them a sum has few terms.
const PANELS: usize = 32;

/// The coefficients, in the distance from the panel's centre, of `K` and its first four derivatives.
type Panel = [[f64; 16]; 5];

pub struct Hypergeometric {
    table: Table,
    panels: [OnceLock<Box<Panel>>; PANELS],
}

impl Hypergeometric {
    pub fn new(table: Table) -> Self {
        Self {
            table,
            panels: Default::default(),
        }
    }

    pub fn range(&self) -> (f64, f64) {
        let ([first, second], total) = (self.table, total_events(self.table));
        ((total - second.size).max(0.0), total.min(first.size))
    }

    pub fn constant(&self, count: f64) -> f64 {
        let [first, second] = self.table;
        ln_choose(first.size, count) + ln_choose(second.size, total_events(self.table) - count)
    }

    /// See [`ratios`].
    pub fn factors(&self) -> [(f64, f64); 3] {
        let ([first, second], total) = (self.table, total_events(self.table));
        let rest = second.size - total + 1.0;
        [(first.size, -1.0), (total, -1.0), (rest, 1.0)]
    }

    pub fn near_mode(&self, theta: f64) -> f64 {
        let (lowest, highest) = self.range();
        let expected = Constrained::new(Measure::OddsRatio, self.table, theta).expected();
        expected[0].events.round().clamp(lowest, highest)
    }

    /// `K(θ)` and its first `COUNT - 1` derivatives.
    #[inline(always)]
    pub fn cumulants<const COUNT: usize>(&self, theta: f64) -> [f64; COUNT] {
        let position = theta + (PANELS / 2) as f64;
        if !(0.0..PANELS as f64).contains(&position) {
            let summed = self.summed(theta);
            return std::array::from_fn(|order| summed[order]);
        }
        let at = position as usize;
        let centre = at as f64 + 0.5 - (PANELS / 2) as f64;
        let panel = self.panels[at].get_or_init(|| self.panel(centre));
        std::array::from_fn(|order| polynomial(&panel[order], theta - centre))
    }

    /// The same by summation.
    pub(super) fn summed(&self, theta: f64) -> [f64; 5] {
        let (mode, mut sums) = (self.near_mode(theta), [1.0, 0.0, 0.0, 0.0, 0.0]);
        let ratios = ratios(self.range(), self.factors(), theta);
        for way in [Way::Down, Way::Up] {
            ratios.descend(mode, way, NEGLIGIBLE, |count, mut weight| {
                for sum in &mut sums {
                    *sum += weight;
                    weight *= count - mode;
                }
            });
        }
        let [_, a, b, c, d] = sums.map(|sum| sum / sums[0]);
        let variance = b - a * a;
        let fourth = d - 4.0 * a * c + 6.0 * a * a * b - 3.0 * a.powi(4);
        [
            self.constant(mode) + mode * theta + sums[0].ln(),
            mode + a,
            variance,
            c - 3.0 * a * b + 2.0 * a.powi(3),
            fourth - 3.0 * variance * variance,
        ]
    }

    /// Interpolates the variance, and integrates it from the centre for `K` and the mean.
    #[cold]
    fn panel(&self, centre: f64) -> Box<Panel> {
        let node = |j: usize| 0.5 * (PI * (j as f64 + 0.5) / NODES as f64).cos();
        let nodes: [f64; NODES] = std::array::from_fn(node);
        let variance = interpolate(nodes, nodes.map(|node| self.summed(centre + node)[2]));
        let mut panel = Box::new([[0.0; 16]; 5]);
        panel[0][..2].copy_from_slice(&self.summed(centre)[..2]);
        for (power, coefficient) in variance.into_iter().enumerate() {
            panel[0][power + 2] = coefficient / ((power + 1) * (power + 2)) as f64;
        }
        for order in 1..5 {
            for power in 1..16 {
                panel[order][power - 1] = power as f64 * panel[order - 1][power];
            }
        }
        panel
    }
}

/// The coefficients of the polynomial through the points, by Newton's divided differences.
fn interpolate(nodes: [f64; NODES], mut values: [f64; NODES]) -> [f64; NODES] {
    for order in 1..NODES {
        for j in (order..NODES).rev() {
            values[j] = (values[j] - values[j - 1]) / (nodes[j] - nodes[j - order]);
        }
    }
    for order in (0..NODES - 1).rev() {
        for j in order..NODES - 1 {
            values[j] -= nodes[order] * values[j + 1];
        }
    }
    values
}

/// Estrin's scheme, whose products need not wait for one another.
#[inline(always)]
fn polynomial(coefficients: &[f64; 16], x: f64) -> f64 {
    let (mut terms, mut power) = (*coefficients, x);
    for half in [8, 4, 2, 1] {
        for j in 0..half {
            terms[j] = terms[2 * j] + power * terms[2 * j + 1];
        }
        power *= power;
    }
    terms[0]
}
