//! The climb to the nearest peak of one law's likelihood.
//!
//! Unlike the climb of `studies`, it is one of many from different starts. So it gives up as soon as it
//! heads for a peak that is known or too low, or for the normal limit of its law.

use super::law::{Law, Shape};
use super::problem::Problem;
use crate::linalg::add_scaled;
use crate::studies::layout::Sum;
use crate::studies::newton::Newton;

/// Squared distances from a peak, in standard errors, at which a climb ends: for an estimate, for a
/// peak that is only compared with others, and for one that is clearly lower than they are.
pub const EXACT: f64 = 1e-14;
pub const ROUGH: f64 = 1e-6;
const VAGUE: f64 = 0.02;
/// A law must gain this much log-likelihood on the normal model to differ from it.
pub const LEAST_GAIN: f64 = 1e-6;

#[derive(Clone)]
pub struct Peak {
    pub beta: Vec<f64>,
    pub shape: Shape,
    /// Whether `shape` is that of the normal law.
    pub is_normal: bool,
    pub value: f64,
}

/// What is known before a climb.
#[derive(Clone, Copy)]
pub struct Rivals<'a> {
    pub peaks: &'a [Peak],
    pub tolerance: f64,
}

impl Rivals<'_> {
    pub fn none(tolerance: f64) -> Self {
        Self {
            peaks: &[],
            tolerance,
        }
    }
}

pub struct Climber<'a> {
    problem: &'a Problem<'a>,
    law: &'a dyn Law,
    held: Vec<bool>,
    sum: Sum,
    newton: Newton,
    /// The Newton steps of all its climbs.
    pub steps: usize,
}

impl<'a> Climber<'a> {
    pub fn new(problem: &'a Problem, law: &'a dyn Law, holds_shape: bool) -> Self {
        let order = problem.p() + law.order();
        let mut held = problem.held.clone();
        held.resize(order, holds_shape);
        Self {
            problem,
            law,
            held,
            sum: Sum::new(order),
            newton: Newton::new(order),
            steps: 0,
        }
    }

    fn evaluate(&mut self, at: &mut Peak) {
        self.problem
            .evaluate(self.law, &at.beta, &at.shape, &mut self.sum);
        at.value = self.sum.value;
    }

    /// The point a `share` of the step from `from`; `None` if that is as good as normal.
    fn advance(&self, from: &Peak, share: f64) -> Option<Peak> {
        let (mut to, step) = (from.clone(), &self.newton.step);
        add_scaled(&mut to.beta, share, step);
        if !self.held[self.held.len() - 1] {
            add_scaled(&mut to.shape, share, &step[from.beta.len()..]);
            to.shape = self.law.fold(to.shape)?;
        }
        Some(to)
    }

    /// The share of the step that keeps the shape within its reach.
    fn longest_share(&self, from: &Peak) -> f64 {
        let step = &self.newton.step[from.beta.len()..];
        let reach = self.law.reach(&from.shape, step);
        let shares = reach
            .iter()
            .zip(step)
            .map(|(reach, step)| reach / step.abs());
        shares.fold(1.0, f64::min)
    }

    /// A parameter that hardly matters asks for a step far beyond its reach, which would hold all the
    /// others back. So it gets more curvature, as in Marquardt's method, and the step is found again.
    fn damp(&mut self, from: &Peak) {
        let (p, order) = (from.beta.len(), self.held.len());
        let reach = self.law.reach(&from.shape, &self.newton.step[p..]);
        let mut is_damped = false;
        for (at, reach) in (p..order).zip(reach) {
            let step = self.newton.step[at].abs();
            if step > 3.0 * reach {
                self.sum.information[at * order + at] += self.newton.distance / (step * reach);
                is_damped = true;
            }
        }
        if is_damped {
            self.newton.solve(&self.sum, &self.held);
        }
    }

    /// The squared distance between two points, by the information at the latest.
    fn distance(&self, a: &Peak, b: &Peak) -> f64 {
        let order = self.held.len();
        let entry = |at: &Peak, j: usize| match j.checked_sub(at.beta.len()) {
            Some(j) => at.shape[j],
            None => at.beta[j],
        };
        let gap = |j: usize| entry(a, j) - entry(b, j);
        let line = |i: usize| {
            let before = (0..i).map(|j| 2.0 * self.sum.information[i * order + j] * gap(j));
            gap(i) * (before.sum::<f64>() + self.sum.information[i * order + i] * gap(i))
        };
        (0..order).map(line).sum()
    }

    /// Whether the climb from `at` will only find a rival again, or the normal limit.
    fn is_futile(&self, at: &Peak, rivals: &[Peak]) -> bool {
        let distance = self.newton.distance;
        let ahead = (self.newton.is_concave && distance < 0.3)
            .then(|| self.advance(at, 1.0))
            .flatten();
        rivals.iter().any(|rival| {
            let gap = rival.value - at.value;
            if rival.is_normal != at.is_normal {
                return gap > -LEAST_GAIN && gap.max(0.3 * distance) < 1e-5;
            }
            let is_level = gap > -ROUGH && (gap - 0.5 * distance).abs() < 0.2 * distance + ROUGH;
            is_level && ahead.iter().any(|ahead| self.distance(ahead, rival) < 0.01)
        })
    }

    /// Whether the parabola's peak is no higher than a normal rival without heterogeneity. Newton's steps
    /// near that limit only shrink the gap by a constant factor, so longer ones are in order.
    fn is_sliding(&self, at: &Peak, rivals: &[Peak]) -> bool {
        let is_limit = |rival: &Peak| {
            let gap = rival.value - at.value;
            rival.is_normal
                && rival.shape[0] < 1e-3
                && self.newton.distance < 2.05 * gap
                && gap < 1.0
        };
        !at.is_normal && rivals.iter().any(is_limit)
    }

    /// Shortens the step until it gains. Near a peak a loss within the error of the sum counts as a gain.
    fn search_line(&mut self, from: &Peak, stretch: f64) -> Option<Peak> {
        let is_close = self.newton.is_concave && self.newton.distance < 1e-4;
        let allowance = 1e-8 * self.problem.y.len() as f64 + 1e-14 * from.value.abs();
        let needed = from.value - if is_close { allowance } else { 0.0 };
        self.damp(from);
        let mut share = stretch * self.longest_share(from);
        for _ in 0..20 {
            let mut to = self.advance(from, share)?;
            self.evaluate(&mut to);
            if to.value > needed && self.sum.information.iter().all(|x| x.is_finite()) {
                return Some(to);
            }
            share *= 0.4;
        }
        None
    }

    /// The peak above `at`; `None` if it is no new one.
    pub fn climb(&mut self, mut at: Peak, rivals: Rivals) -> Option<Peak> {
        let highest = rivals
            .peaks
            .iter()
            .fold(f64::MIN, |h, peak| h.max(peak.value));
        self.evaluate(&mut at);
        for iteration in 0..200 {
            self.steps += 1;
            self.newton.solve(&self.sum, &self.held);
            let distance = self.newton.distance;
            if !(distance + at.value).is_finite() || self.is_futile(&at, rivals.peaks) {
                return None;
            }
            // Rounding can keep the distance above the finest tolerance.
            let tolerance = match at.value + 0.5 < highest {
                true => VAGUE,
                false if iteration > 30 => rivals.tolerance.max(1e-9),
                false => rivals.tolerance,
            };
            if self.newton.is_concave && distance < tolerance && self.longest_share(&at) == 1.0 {
                let mut peak = self.advance(&at, 1.0)?;
                peak.value += 0.5 * distance;
                // A climb that ends early, just below the normal model, was only on its way there.
                let is_limit = |rival: &Peak| {
                    rival.is_normal && (0.0..3.0 * distance).contains(&(rival.value - at.value))
                };
                return (!rivals.peaks.iter().any(is_limit)).then_some(peak);
            }
            let stretch = if self.is_sliding(&at, rivals.peaks) {
                2.2
            } else {
                1.0
            };
            at = self.search_line(&at, stretch)?;
        }
        None
    }

    /// Writes the covariance of the coefficients at the end of the latest climb.
    pub fn covariance(&mut self, out: &mut [f64]) {
        self.newton.covariance(self.problem.p(), out);
    }
}
