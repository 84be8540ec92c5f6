//! The search for the highest peak: the normal model's first, and then a climb from each start that the
//! law suggests, beside that fit and beside each of the [`centres`].

use super::centres::centres;
use super::climb::{Climber, Peak, Rivals, EXACT, LEAST_GAIN, ROUGH};
use super::law::{Law, Origin, Shape, View};
use super::laws::normal::NormalLaw;
use super::problem::{sum_of_logs, Problem, Regression};

/// The ratio between neighbouring values of τ² in the scan of the normal likelihood.
const SCAN: f64 = 2.5;
/// Peaks whose heights differ by less than this are equal.
const TIE: f64 = 1e-7;

/// A distribution that is not to be estimated.
#[derive(Clone, Copy)]
pub struct Fixed {
    pub shape: Shape,
    pub is_normal: bool,
}

pub struct Search<'a> {
    problem: &'a Problem<'a>,
    law: &'a dyn Law,
    fixed: Option<Fixed>,
    /// For the law, and for the normal model.
    climbers: [Climber<'a>; 2],
    pub peaks: Vec<Peak>,
}

/// The position of the highest peak. A law must gain something to count as higher than the normal one.
pub fn highest(peaks: &[Peak]) -> Option<usize> {
    let merit = |&at: &usize| peaks[at].value + LEAST_GAIN * f64::from(peaks[at].is_normal);
    (0..peaks.len()).max_by(|a, b| merit(a).total_cmp(&merit(b)))
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Problem, law: &'a dyn Law, fixed: Option<Fixed>) -> Self {
        let climber = |law| Climber::new(problem, law, fixed.is_some());
        Self {
            problem,
            law,
            fixed,
            climbers: [climber(law), climber(&NormalLaw)],
            peaks: Vec::new(),
        }
    }

    pub fn steps(&self) -> usize {
        self.climbers.iter().map(|climber| climber.steps).sum()
    }

    pub fn best(&self) -> Option<&Peak> {
        highest(&self.peaks).map(|at| &self.peaks[at])
    }

    /// Climbs from `start`, and keeps the peak if it is new.
    pub fn try_from(&mut self, mut start: Peak) {
        if let Some(fixed) = self.fixed {
            (start.shape, start.is_normal) = (fixed.shape, fixed.is_normal);
        }
        let rivals = Rivals {
            peaks: &self.peaks,
            tolerance: ROUGH,
        };
        let found = self.climbers[usize::from(start.is_normal)].climb(start, rivals);
        self.peaks.extend(found);
    }

    /// Climbs from each value of τ² on a grid that is likelier than its neighbours.
    fn scan_normal(&mut self, base: &[f64]) {
        let (problem, mut beta) = (self.problem, base.to_vec());
        let mut regression = Regression::new(problem);
        let variances = || problem.v.iter().chain(&problem.shifted);
        let lowest = 0.02 * variances().fold(f64::INFINITY, |least, v| v.min(least));
        let (mut tau2, mut before, mut rises) = (lowest, None::<Peak>, true);
        while tau2.is_finite() && !problem.is_stopped() {
            let q = regression.normal(&mut beta, tau2);
            let value = -0.5 * (q + sum_of_logs(variances().map(|v| v + tau2)));
            if let Some(before) = before.take() {
                let falls = value < before.value;
                if rises && falls {
                    self.try_from(before);
                }
                rises = !falls;
            }
            // Once Q is below the sum of the shares that τ² has in the variances, the fall is for good.
            if !rises && q < variances().map(|v| tau2 / (v + tau2)).sum() || q.is_nan() {
                return;
            }
            before = Some(Peak {
                beta: beta.clone(),
                shape: [tau2.sqrt(), 0.0, 0.0],
                is_normal: true,
                value,
            });
            tau2 *= SCAN;
        }
    }

    fn try_starts(&mut self, beta: &[f64], origin: Origin) {
        let view = View {
            residuals: &self.problem.residuals(beta),
            v: &self.problem.v,
            origin,
        };
        let shapes = match self.fixed {
            Some(fixed) => vec![fixed.shape],
            None => self.law.starts(&view),
        };
        for shape in shapes {
            self.try_from(Peak {
                beta: beta.to_vec(),
                shape,
                is_normal: false,
                value: f64::NAN,
            });
        }
    }

    fn try_beside_normal(&mut self) {
        let normal = self.peaks.iter().filter(|peak| peak.is_normal);
        for peak in Vec::from_iter(normal.cloned()) {
            self.try_starts(&peak.beta, Origin::Normal(peak.shape[0].powi(2)));
        }
    }

    /// Looks everywhere. The coefficients that are held stay as in `base`.
    pub fn thorough(&mut self, base: &[f64]) {
        let mut base = base.to_vec();
        Regression::new(self.problem).normal(&mut base, 1.0);
        match self.fixed {
            Some(_) => self.try_starts(&base, Origin::Core(0.0)),
            None => self.scan_normal(&base),
        }
        let is_normal = self.fixed.is_some_and(|fixed| fixed.is_normal);
        if self.fixed.is_none() {
            self.try_beside_normal();
        }
        if self.law.has_heavy_tails() && !is_normal {
            for centre in centres(self.problem, &base).iter().rev() {
                self.try_starts(&centre.beta, Origin::Core(centre.tau2));
            }
        }
        let best = self
            .best()
            .filter(|best| !best.is_normal && self.fixed.is_none());
        if let Some(best) = best.cloned() {
            self.try_starts(&best.beta, Origin::Peak(best.shape));
        }
    }

    /// Looks only near the peaks of a like problem, and beside the normal fit if none of those is higher.
    pub fn quick(&mut self, seeds: &[Peak]) {
        for seed in seeds {
            self.try_from(seed.clone());
        }
        if self.fixed.is_none() && self.best().is_some_and(|best| best.is_normal) {
            self.try_beside_normal();
        }
    }

    /// Takes the peak at `at` to full precision, and writes the covariance of its coefficients.
    pub fn polish(&mut self, at: usize, covariance: Option<&mut [f64]>) -> Option<()> {
        let (start, is_normal) = (self.peaks[at].clone(), self.peaks[at].is_normal);
        let climber = &mut self.climbers[usize::from(is_normal)];
        let mut peak = climber.climb(start, Rivals::none(EXACT))?;
        if self.fixed.is_none() {
            peak.shape = if is_normal { &NormalLaw } else { self.law }.snap(peak.shape);
        }
        match covariance {
            // As in the normal model's own fit, the error of τ² does not count.
            Some(out) if is_normal => {
                let mut climber = Climber::new(self.problem, &NormalLaw, true);
                climber.climb(peak.clone(), Rivals::none(ROUGH))?;
                climber.covariance(out);
            }
            Some(out) => climber.covariance(out),
            None => {}
        }
        self.peaks[at] = peak;
        Some(())
    }

    /// The highest peak. Among equal ones, rounding must not decide, since it changes with the coding of
    /// the moderators. So the one that lies nearest to the first rows wins.
    fn preferred(&self) -> Option<usize> {
        let (peaks, top) = (&self.peaks, highest(&self.peaks)?);
        let is_tied = |&at: &usize| {
            peaks[at].is_normal == peaks[top].is_normal && peaks[at].value > peaks[top].value - TIE
        };
        let misfit = |&at: &usize| {
            let residuals = self.problem.residuals(&peaks[at].beta);
            let rows = residuals.iter().zip(1..);
            rows.map(|(r, rank)| r.abs() / f64::from(rank)).sum::<f64>()
        };
        let tied = (0..peaks.len()).filter(is_tied);
        tied.min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
    }

    /// Hands over the peaks with the highest first, at full precision. One that turns out to be no
    /// peak is dropped.
    pub fn finish(&mut self, mut covariance: Option<&mut [f64]>) -> Option<Vec<Peak>> {
        loop {
            let at = self.preferred()?;
            if self.polish(at, covariance.as_deref_mut()).is_some() {
                let best = self.peaks.remove(at);
                self.peaks.sort_by(|a, b| b.value.total_cmp(&a.value));
                self.peaks.insert(0, best);
                return Some(std::mem::take(&mut self.peaks));
            }
            self.peaks.remove(at);
        }
    }
}
