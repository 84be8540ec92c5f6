//! The variance-shift model of Gumedze and Jackson (2011), BMC Medical Research Methodology 11:19.
//!
//! One study gets an extra variance ω². The restricted likelihood is that of the other studies
//! times the density of the study's deleted residual. At a given τ² the best ω² therefore raises
//! `2 log L` by `z² - 1 - log z²` if `z² > 1`, where `z² = Q - Q₋ᵢ` is the squared standardized
//! deleted residual. That leaves a search in τ² alone.

use super::direct::Direct;
use super::evaluate::{Curve, Evaluate};
use super::panel::{integrate, interpolate, node, Place, TOP};
use super::search::Likelihood::Restricted;
use super::subtraction::{Scratch, Subtraction};
use super::totals::Totals;
use crate::capabilities::VarianceShift;
use crate::linalg::real::{Lanes, LANES};
use crate::linalg::{bilinear, dot};
use crate::model::{Fit, Refit};
use std::array::from_fn;

/// The full fit on one panel.
struct Stretch {
    q: Lanes,
    /// `2 log L`, counted from its value at τ² = 0.
    height: Lanes,
    is_last: bool,
}

pub struct ShiftSearch<'a> {
    totals: &'a Totals<'a>,
    scratch: Scratch,
    full: Vec<Stretch>,
    /// The highest `2 log L` without a shift, if the search finds it.
    null_height: Option<f64>,
}

fn gain(z2: f64) -> f64 {
    if z2 > 1.0 {
        z2 - 1.0 - z2.ln()
    } else {
        0.0
    }
}

impl VarianceShift for ShiftSearch<'_> {
    fn test(&mut self, row: usize) -> Option<(f64, f64)> {
        let (place, height) = self.maximize(&[row])?;
        let ratio = height - self.null_height?;
        let tau2 = self.totals.model.grid.tau2(place);
        // Without a shift both maxima are the same point, found to about 1e-10.
        Some((if ratio > 1e-8 { ratio } else { 0.0 }, tau2))
    }

    fn extra_variance(&self, row: usize, tau2: f64) -> Option<f64> {
        let (model, y, without) = (self.totals.model, &self.totals.y, [row]);
        let mut fit = Fit::empty(model.design.p, 1);
        let mut scratch = Scratch::new(model.design.p);
        let request = Refit::without(&without);
        Subtraction::new(self.totals, &mut scratch, request, &[], model.design.p)
            .efficient_fit(tau2, &mut fit)
            .or_else(|| Direct::new(model, y, request, &[]).efficient_fit(tau2, &mut fit))?;
        let x = model.design.row(row);
        let expected = model.v[row] + tau2 + bilinear(x, &fit.covariance, x);
        Some(((y[row] - dot(x, &fit.beta)).powi(2) - expected).max(0.0))
    }
}

impl<'a> ShiftSearch<'a> {
    pub fn new(totals: &'a Totals) -> Self {
        let mut search = Self {
            totals,
            scratch: Scratch::new(totals.model.design.p),
            full: Vec::new(),
            null_height: None,
        };
        search.null_height = search.maximize(&[]).map(|(_, height)| height);
        search
    }

    fn curve(&mut self, without: &[usize], panel: usize) -> Option<Curve> {
        let (model, request) = (self.totals.model, Refit::without(without));
        let sharp = |curve: &Curve| curve.noise.all(curve.trace_p, |noise, t| noise < 1e-8 * t);
        Subtraction::new(self.totals, &mut self.scratch, request, &[], model.design.p)
            .curve(panel)
            .filter(sharp)
            .or_else(|| {
                let estimable = model.design.aliasing(without).columns.is_empty();
                estimable.then(|| Direct::new(model, &self.totals.y, request, &[]).curve(panel))?
            })
    }

    fn extend_to(&mut self, panel: usize) -> Option<()> {
        if panel == self.full.len() {
            let (curve, spans) = (self.curve(&[], panel)?, self.totals.model.grid.spans(panel));
            let slope = Restricted.score(&curve) * spans;
            let base = self.full.last().map_or(0.0, |below| below.height.0[TOP]);
            self.full.push(Stretch {
                q: curve.q,
                height: Lanes(from_fn(|lane| base + integrate(slope, node(lane)))),
                is_last: Restricted.falls_beyond(&curve, spans),
            });
        }
        Some(())
    }

    /// The highest `2 log L` with a shift for `rows`. Since `Q₋ᵢ ≤ Q`, it also falls beyond the
    /// panel where the full likelihood is known to.
    fn maximize(&mut self, rows: &[usize]) -> Option<(Place, f64)> {
        let mut best = (Place { panel: 0, x: -1.0 }, f64::MIN);
        for panel in 0.. {
            self.extend_to(panel)?;
            let z2 = self.full[panel].q - self.curve(rows, panel)?.q;
            let height = self.full[panel].height;
            let values = height.zip(z2, |height, z2| height + gain(z2)).0;
            let neighbours = |lane: usize| (lane.saturating_sub(1), TOP.min(lane + 1));
            for lane in 0..LANES {
                let (left, right) = neighbours(lane);
                if values[lane] >= values[left] && values[lane] >= values[right] {
                    let at = |x| interpolate(height, x) + gain(interpolate(z2, x));
                    let (x, value) = golden_section(at, node(left), node(right));
                    let (x, value) = match value > values[lane] {
                        true => (x, value),
                        false => (node(lane), values[lane]),
                    };
                    if value > best.1 {
                        best = (Place { panel, x }, value);
                    }
                }
            }
            if self.full[panel].is_last {
                break;
            }
        }
        Some(best)
    }
}

/// The place and value of the maximum of `function` between `low` and `high`.
fn golden_section(function: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> (f64, f64) {
    const SHARE: f64 = 0.381_966_011_250_105_1;
    let mut x = low + SHARE * (high - low);
    let mut value = function(x);
    while high - low > 1e-6 {
        let far = if x - low > high - x { low } else { high };
        let trial = x + SHARE * (far - x);
        let (trial_value, mut worse) = (function(trial), trial);
        if trial_value > value {
            (worse, x, value) = (x, trial, trial_value);
        }
        if worse < x {
            low = worse;
        } else {
            high = worse;
        }
    }
    (x, value)
}
