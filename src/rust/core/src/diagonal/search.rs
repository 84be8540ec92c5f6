//! Solves the estimating equations for τ² on the panels of a grid. Each panel that a search visits
//! counts as one of its `steps`, and so does each of Newton's steps within a panel.

use super::evaluate::{Curve, Evaluate};
use super::panel::{falling_root, integrate, Place, TOP};
use crate::linalg::real::{Lanes, Real, LANES};

/// An equation whose rounding error is above this share of its terms cannot place a root.
const SHARP: f64 = 1e-8;

#[derive(Clone, Copy, PartialEq)]
pub enum Likelihood {
    Full,
    Restricted,
}

impl Likelihood {
    #[inline(always)]
    pub fn trace(self, curve: &Curve) -> Lanes {
        match self {
            Self::Full => curve.trace_w,
            Self::Restricted => curve.trace_p,
        }
    }

    /// Twice the derivative of the log-likelihood in τ²: `y'PPy - tr W`, or `- tr P` for REML.
    #[inline(always)]
    pub fn score(self, curve: &Curve) -> Lanes {
        curve.ypp - self.trace(curve)
    }

    /// Whether the likelihood falls at every τ² above this panel. With `s = τ² + min v`, `s y'PPy`
    /// is at most `Q`, which only falls, while `s` times the trace only rises.
    #[inline(always)]
    pub fn falls_beyond(self, curve: &Curve, spans: Lanes) -> bool {
        curve.q.0[TOP] < spans.0[TOP] * self.trace(curve).0[TOP]
    }
}

#[derive(Default)]
pub struct Search {
    /// Twice the derivative of the log-likelihood in `u`, for each panel visited.
    slopes: Vec<Lanes>,
    peaks: Vec<Place>,
}

impl Search {
    /// The τ² at the highest peak of the likelihood, or `None` if `data` is too inexact to say.
    #[inline(always)]
    pub fn maximize(
        &mut self,
        data: &mut impl Evaluate,
        likelihood: Likelihood,
        steps: &mut usize,
    ) -> Option<f64> {
        let grid = data.grid();
        self.slopes.clear();
        self.peaks.clear();
        let mut rising = false;
        for panel in 0.. {
            *steps += 1;
            let curve = data.curve(panel)?;
            let (score, spans) = (likelihood.score(&curve), grid.spans(panel));
            let tolerated = Lanes::of(SHARP) * likelihood.trace(&curve);
            let signed_or_sharp = score.zip(tolerated, |score, t| score.abs().max(t));
            if !curve
                .noise
                .all(signed_or_sharp, |noise, size| noise <= size)
            {
                return None;
            }
            let slope = score * spans;
            let mut positive = 0_u32;
            for lane in 0..LANES {
                positive |= u32::from(slope.0[lane] > 0.0) << lane;
            }
            // Rounding can put a sign change between two panels' copies of their shared node.
            if rising && positive & 1 == 0 {
                self.peaks.push(Place { panel, x: -1.0 });
            }
            let mut falls = positive & !(positive >> 1) & !(1 << TOP);
            while falls != 0 {
                let lane = falls.trailing_zeros() as usize;
                if curve.noise.0[lane] > tolerated.0[lane] {
                    return None;
                }
                let x = falling_root(slope, lane, steps);
                self.peaks.push(Place { panel, x });
                falls &= falls - 1;
            }
            rising = positive >> TOP == 1;
            self.slopes.push(slope);
            if !rising && likelihood.falls_beyond(&curve, spans) {
                break;
            }
        }
        // A zero variance sends the full likelihood to infinity at 0, which estimates nothing.
        let unbounded = likelihood == Likelihood::Full && data.has_zero_variance();
        let zero_is_peak = self.slopes[0].0[0] <= 0.0 && !unbounded;
        Some(match self.peaks[..] {
            [] => 0.0,
            [only] if !zero_is_peak => grid.tau2(only),
            _ => self.highest(zero_is_peak).map_or(0.0, |at| grid.tau2(at)),
        })
    }

    /// The highest interior peak, unless the one at zero is higher.
    fn highest(&self, zero_is_peak: bool) -> Option<Place> {
        let mut best = (None, if zero_is_peak { 0.0 } else { f64::MIN });
        for &peak in &self.peaks {
            let below = self.slopes[..peak.panel].iter();
            let height = below.map(|&slope| integrate(slope, 1.0)).sum::<f64>()
                + integrate(self.slopes[peak.panel], peak.x);
            if height > best.1 {
                best = (Some(peak), height);
            }
        }
        best.0
    }
}

/// The τ² at which `Q(τ²)` has fallen to `target`, or 0 if it starts below.
#[inline(always)]
pub fn solve_q(data: &mut impl Evaluate, target: f64, steps: &mut usize) -> Option<f64> {
    let grid = data.grid();
    let mut panel = 0;
    loop {
        *steps += 1;
        let excess = data.curve(panel)?.q - Lanes::of(target);
        match excess.0.iter().position(|&excess| excess <= 0.0) {
            None => panel += 1,
            Some(0) if panel == 0 => return Some(0.0),
            Some(0) => return Some(grid.tau2(Place { panel, x: -1.0 })),
            Some(lane) => {
                let x = falling_root(excess, lane - 1, steps);
                return Some(grid.tau2(Place { panel, x }));
            }
        }
    }
}
