//! Where the searches of the block model start.
//!
//! The likelihood can have several peaks. A full fit searches from points far apart and keeps
//! every peak. A refit starts from those, and searches afresh if the data are few or it moved far.

use super::descent::Descent;
use super::fitted::BlockFit;
use super::likelihood::Likelihood;
use super::minimize::{curvature, Minimum, Start};
use super::parameters::{Kind, Parameter};
use super::rates::promising_starts;
use crate::linalg::dense::invert;

/// Refits of at most this many rows for each parameter always search afresh.
const FEW_ROWS: usize = 12;
/// So does a refit that lowers the deviance by more than this.
const LONG_WAY: f64 = 1.0;
/// With a matrix of more rows than this, fresh searches are too costly to repeat.
const COSTLY_MATRIX: usize = 200;
/// Models with more parameters than this do not try a jump in each.
const MOST_JUMPING: usize = 12;
/// A peak is sharp if the standard error of each coordinate is below this.
const SHARP: f64 = 0.4;
/// Added to a borrowed curvature, which may be flat where the search starts.
const LEAST_CURVATURE: f64 = 1.0;
/// Two searches whose deviances are this close found the same peak.
const SAME_PEAK: f64 = 1e-7;

pub struct Search<'a> {
    fitted: &'a BlockFit<'a>,
    pub likelihood: Likelihood<'a>,
    pub descent: Descent<'a>,
    /// Those found so far, the best first. Among equals the earlier one stays.
    peaks: Vec<Minimum>,
}

impl<'a> Search<'a> {
    pub fn new(fitted: &'a BlockFit) -> Self {
        Self {
            fitted,
            likelihood: fitted.likelihood(),
            descent: Descent::new(&fitted.model.parameters.free),
            peaks: Vec::new(),
        }
    }

    fn largest_matrix(&self) -> usize {
        let tree = &self.fitted.model.tree;
        tree.largest_dense.max(tree.crossed_levels())
    }

    fn is_cheap(&self) -> bool {
        self.largest_matrix() <= COSTLY_MATRIX
    }

    fn record(&mut self, new: Minimum) {
        if (self.peaks.iter()).all(|old| (old.value - new.value).abs() > SAME_PEAK) {
            let at = self.peaks.partition_point(|old| old.value < new.value);
            self.peaks.insert(at, new);
        }
    }

    fn descend(&mut self, start: Start) {
        let known = if self.may_hurry() {
            &self.peaks[..]
        } else {
            &[]
        };
        let mut deviance = |x: &[f64], gradient: &mut [f64]| self.likelihood.deviance(x, gradient);
        if let Some(found) = self.descent.run(&mut deviance, start, known) {
            self.record(found);
        }
    }

    /// Looks along each rate for a higher peak than the best so far.
    fn scan_rates(&mut self) {
        let Some(best) = self.peaks.first() else {
            return;
        };
        let mut deviance = |x: &[f64], gradient: &mut [f64]| self.likelihood.deviance(x, gradient);
        for start in promising_starts(&mut deviance, self.descent.free, best) {
            self.descend((&start, None));
        }
    }

    fn fresh_starts(&self) -> Vec<Vec<f64>> {
        let (fitted, parameters) = (self.fitted, &self.fitted.model.parameters);
        let (total, slight) = (fitted.total_variance(), parameters.scale / 100.0);
        let mut starts = vec![fitted.even_start(0.0), parameters.start(|_| slight, 0.0)];
        if self.largest_matrix() > 4 * COSTLY_MATRIX {
            return starts;
        }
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

    /// Whether searches may learn from the peaks that are known. Those of the observed fit do not if it
    /// has correlations, since all that follows rests on its peaks.
    fn may_hurry(&self) -> bool {
        let is_refit = self.descent.minimizer.wants_lowest_only;
        is_refit || self.fitted.is_simulated || self.has_only_variances()
    }

    /// Searches from a point that may be far from every peak. A known peak's curvature gives the first
    /// steps their size.
    fn explore(&mut self, start: &[f64]) {
        let guide = self.fitted.peaks.first().or(self.peaks.first());
        let curvature = guide.filter(|_| self.may_hurry()).map(|peak| {
            let mut curvature = peak.curvature.clone();
            let diagonal = curvature.iter_mut().step_by(start.len() + 1);
            diagonal.for_each(|entry| *entry += LEAST_CURVATURE);
            curvature
        });
        self.descend((start, curvature.as_deref()));
    }

    fn has_only_variances(&self) -> bool {
        self.descent.free.iter().all(|p| p.kind == Kind::Variance)
    }

    /// The one peak of simulated data that show no sign of another: there are only variances, with
    /// many rows for each, and all searches so far have ended in the same place.
    fn undisputed_peak(&self) -> Option<&Minimum> {
        let has_many_rows = self.fitted.model.design.k > FEW_ROWS * self.descent.free.len();
        let is_plain = self.fitted.is_simulated && self.has_only_variances() && has_many_rows;
        self.peaks
            .first()
            .filter(|_| is_plain && self.peaks.len() == 1)
    }

    fn search_afresh(&mut self) {
        for (at, start) in self.fresh_starts().iter().enumerate() {
            // A refit's own peak may come from a table, which gives it no curvature.
            let is_enough = |own| {
                self.largest_matrix() > COSTLY_MATRIX / 2
                    || is_sharp(self.fitted.peaks.first().unwrap_or(own))
            };
            if at == 2 && self.undisputed_peak().is_some_and(is_enough) {
                return;
            }
            self.explore(start);
        }
        self.scan_rates();
    }

    /// Other peaks mostly differ from the best in one component: jumps there, until none is higher.
    fn search_by_jumps(&mut self) {
        let free = self.descent.free;
        if !self.is_cheap()
            || free.len() < 2
            || free.len() > MOST_JUMPING
            || self.undisputed_peak().is_some()
        {
            return;
        }
        let even = self.fitted.even_start(0.0);
        for _ in 0..3 {
            let Some(best) = self.peaks.first().cloned() else {
                return;
            };
            for (i, parameter) in free.iter().enumerate() {
                for target in parameter.landmarks(even[i]) {
                    if (target - best.x[i]).abs() > 0.2 * target.abs().min(1.0) + 1e-9 {
                        self.explore(&jump(free, &best.x, i, target));
                    }
                }
            }
            if self.peaks[0].value > best.value - SAME_PEAK {
                return;
            }
        }
    }

    /// The peaks of all rows, each with its exact curvature.
    pub fn find_peaks(mut self) -> Vec<Minimum> {
        if let Some(start) = &self.fitted.model.start {
            self.descend((start, None));
        }
        if self.peaks.is_empty() || self.is_cheap() {
            self.search_afresh();
            self.search_by_jumps();
        }
        self.peaks.truncate(4);
        self.with_exact_curvatures()
    }

    /// The peak without some rows, whose estimates `theta` are known.
    pub fn peak_without(mut self, rows: &[usize], theta: &[f64]) -> Option<Minimum> {
        let (fitted, x) = (self.fitted, self.fitted.model.parameters.point_of(theta));
        self.likelihood.select(rows, &[], false);
        self.descend((&x, Some(&fitted.peaks.first()?.curvature)));
        self.with_exact_curvatures().pop()
    }

    fn with_exact_curvatures(mut self) -> Vec<Minimum> {
        let mut deviance = |x: &[f64], gradient: &mut [f64]| self.likelihood.deviance(x, gradient);
        for peak in self.peaks.iter_mut().filter(|peak| !peak.x.is_empty()) {
            let mut gradient = peak.x.clone();
            let exact = deviance(&peak.x, &mut gradient)
                .and_then(|_| curvature(&mut deviance, &self.descent.bounds, &peak.x, &gradient));
            peak.curvature = exact.unwrap_or(std::mem::take(&mut peak.curvature));
        }
        self.peaks
    }

    /// The best point for the `rows` that the likelihood has selected. They are all but `group`, if
    /// that is one whose deletion was announced.
    pub fn best_point(
        &mut self,
        rows: usize,
        group: Option<usize>,
        near: Option<&[f64]>,
    ) -> Option<&[f64]> {
        let (fitted, model) = (self.fitted, self.fitted.model);
        let near = near.map(|theta| model.parameters.point_of(theta));
        if rows == model.design.k && fitted.gone.is_empty() {
            return Some(&fitted.peaks.first()?.x);
        }
        self.descent.minimizer.wants_lowest_only = true;
        self.peaks.clear();
        let mut first_gain = None;
        for (at, peak) in fitted.peaks.iter().enumerate() {
            let start = near.as_ref().filter(|_| at == 0).unwrap_or(&peak.x);
            match group.and_then(|group| fitted.shared.get()?.solution(at, group)) {
                Some(solution) => {
                    self.descent.minimizer.iterations += solution.iterations;
                    self.record(solution.minimum.clone());
                }
                None => self.descend((start, Some(&peak.curvature))),
            }
            first_gain = first_gain.or(self.peaks.first().map(|found| found.gain));
        }
        let is_doubtful = |best: &Minimum| {
            // The estimates `near` were themselves found with care, so only what is new counts.
            let gain = first_gain.filter(|_| near.is_some()).unwrap_or(best.gain);
            let was_trapped = near.as_ref().is_some_and(|x| self.is_trapped(x));
            let rows = if near.is_some() { model.design.k } else { rows };
            rows <= FEW_ROWS * best.x.len()
                || gain > LONG_WAY
                || (self.is_trapped(&best.x) && !was_trapped)
        };
        if (self.peaks.first()).is_none_or(|best| self.is_cheap() && is_doubtful(best)) {
            self.search_afresh();
            if near.is_none() || model.design.k <= FEW_ROWS * self.descent.free.len() {
                self.search_by_jumps();
            }
        } else if self.is_cheap() {
            self.scan_rates();
        }
        Some(&self.peaks.first()?.x)
    }

    /// At a variance of zero its correlations lose their gradient, and can trap a search.
    fn is_trapped(&self, x: &[f64]) -> bool {
        let free = self.descent.free;
        free.iter().any(Parameter::is_correlation)
            && (free.iter().zip(x)).any(|(p, &x)| p.is_variance() && x == 0.0)
    }
}

fn is_sharp(peak: &Minimum) -> bool {
    let (n, mut spread) = (peak.x.len(), peak.curvature.clone());
    invert(&mut spread, n).is_some() && (0..n).all(|i| 2.0 * spread[i * n + i] < SHARP * SHARP)
}

/// `x` with coordinate `i` at `target`. Variances of zero are lifted, since their correlations
/// would otherwise have no gradient.
fn jump(free: &[Parameter], x: &[f64], i: usize, target: f64) -> Vec<f64> {
    let lift = |(&x, p): (&f64, &Parameter)| if x == 0.0 && p.is_variance() { 0.1 } else { x };
    let mut start: Vec<f64> = x.iter().zip(free).map(lift).collect();
    start[i] = target;
    start
}
