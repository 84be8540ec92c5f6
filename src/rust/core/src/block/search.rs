//! The search for the highest peak of the block model's likelihood.
//!
//! A full fit searches from points far apart and keeps every peak. A refit starts from those, and
//! searches afresh if the data are few or it moved far. Where peaks compete in the observed data,
//! both go on from many more points, so that the same rows give the same fit.

use super::descent::Descent;
use super::fitted::BlockFit;
use super::likelihood::Likelihood;
use super::minimize::{curvature, Minimum, Start};
use super::parameters::{Kind, Parameter};
use super::rates::promising_starts;
use super::starts::{fresh_starts, jump, landmarks, scattered_start};
use super::support::FEW_LEVELS;
use super::ties::least_variance;
use crate::linalg::dense::invert;

/// Refits of at most this many rows for each parameter always search afresh.
const FEW_ROWS: usize = 12;
/// So does a refit that lowers the deviance by more than this.
const LONG_WAY: f64 = 1.0;
/// With a matrix of more rows than this, fresh searches are too costly to repeat.
const COSTLY_MATRIX: usize = 200;
/// With more rows than this, they are too costly to repeat on a mere suspicion.
const COSTLY_ROWS: usize = 300;
/// Models with more parameters than this do not try a jump in each.
const MOST_JUMPING: usize = 12;
/// Where peaks compete, each parameter adds this many scattered starts.
const SCATTERED: usize = 6;
/// A full fit keeps this many peaks for its refits.
const MOST_PEAKS: usize = 4;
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
    /// Whether the selection leaves some variance with few levels.
    has_few_levels: bool,
    /// Whether the result only serves a simulation, or the ranking of candidates.
    is_quick: bool,
}

impl<'a> Search<'a> {
    pub fn new(fitted: &'a BlockFit) -> Self {
        Self {
            fitted,
            likelihood: fitted.likelihood(),
            descent: Descent::new(&fitted.model.parameters),
            peaks: Vec::new(),
            has_few_levels: false,
            is_quick: fitted.is_simulated,
        }
    }

    /// See [`Likelihood::select`]. Rows with a mean of their own keep their random effects.
    pub fn select(&mut self, without: &[usize], aliased: &[usize], shifted: bool) {
        self.likelihood.select(without, aliased, shifted);
        (self.descent.domain).select(if shifted { &[] } else { without });
        let few = FEW_LEVELS.min(self.fitted.model.design.p);
        let mut left = (self.descent.free.iter()).filter_map(|p| p.few_left(few, without));
        self.has_few_levels = left.any(|left| left > 0);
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
        self.descend_among(start, self.may_hurry());
    }

    /// With `hurry`, the search ends as soon as it heads for a known peak.
    fn descend_among(&mut self, start: Start, hurry: bool) {
        let known = if hurry { &self.peaks[..] } else { &[] };
        let mut deviance = |x: &[f64], gradient: &mut [f64]| self.likelihood.deviance(x, gradient);
        let found = self.descent.run(&mut deviance, start, known);
        if let Some(found) = found.filter(|found| !self.likelihood.is_singular_at(&found.x)) {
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

    /// Whether searches may learn from the peaks that are known. With correlations that can miss one,
    /// so those whose results are shown do not.
    fn may_hurry(&self) -> bool {
        self.is_quick || self.has_only_variances()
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
        let mut starts = fresh_starts(self.fitted);
        if self.largest_matrix() > 4 * COSTLY_MATRIX {
            starts.truncate(2);
        }
        for (at, start) in starts.iter().enumerate() {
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
                for target in landmarks(parameter, even[i], self.descent.domain.bounds[i].0) {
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

    /// If the likelihood has shown several peaks, or none, the highest may lie where no search has
    /// been. Few rows for several correlated variances often hide one even without that sign.
    fn search_scattered(&mut self) {
        let (free, fitted) = (self.descent.free, self.fitted);
        let rows = fitted.model.design.k - self.descent.domain.without.len();
        let has_vanished = |best: &Minimum| self.is_trapped(&best.x);
        let has_corners = rows <= FEW_ROWS * free.len()
            && (free.iter().any(|p| p.kind == Kind::Deviation)
                || self.peaks.first().is_some_and(has_vanished));
        let is_contested = self.peaks.len() != 1 || fitted.peaks.len() > 1 || has_corners;
        if !is_contested || self.is_quick || !self.is_cheap() || free.len() > MOST_JUMPING {
            return;
        }
        let (even, before) = (fitted.even_start(0.0), self.peaks.first().map(|p| p.value));
        let wants_lowest_only = std::mem::take(&mut self.descent.minimizer.wants_lowest_only);
        for number in 0..SCATTERED * free.len() {
            let start = scattered_start(free, (&even, &self.descent.domain.bounds), number);
            self.descend_among((&start, None), true);
        }
        self.descent.minimizer.wants_lowest_only = wants_lowest_only;
        if self.peaks.first().map(|peak| peak.value) != before {
            self.search_by_jumps();
        }
    }

    /// See [`super::ties`]. The best peak's curvature must be exact.
    fn settle_ties(&mut self) {
        let mut deviance = |x: &[f64], gradient: &mut [f64]| self.likelihood.deviance(x, gradient);
        let best = self.peaks.first().filter(|peak| !peak.x.is_empty());
        let least = best.and_then(|best| least_variance(&mut self.descent, &mut deviance, best));
        if let Some(least) = least.filter(|least| !self.likelihood.is_singular_at(&least.x)) {
            self.peaks[0] = least;
            self.make_curvatures_exact(1);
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
            self.search_scattered();
        }
        self.peaks.truncate(MOST_PEAKS);
        self.make_curvatures_exact(MOST_PEAKS);
        if !self.is_quick {
            self.settle_ties();
        }
        self.peaks
    }

    /// The peak without some rows, whose estimates `theta` are known.
    pub fn peak_without(mut self, rows: &[usize], theta: &[f64]) -> Option<Minimum> {
        let (fitted, x) = (self.fitted, self.fitted.model.parameters.point_of(theta));
        self.select(rows, &[], false);
        self.descend((&x, Some(&fitted.peaks.first()?.curvature)));
        self.make_curvatures_exact(1);
        self.peaks.pop()
    }

    fn make_curvatures_exact(&mut self, count: usize) {
        let mut deviance = |x: &[f64], gradient: &mut [f64]| self.likelihood.deviance(x, gradient);
        for peak in self
            .peaks
            .iter_mut()
            .take(count)
            .filter(|peak| !peak.x.is_empty())
        {
            let mut gradient = peak.x.clone();
            let exact = deviance(&peak.x, &mut gradient).and_then(|_| {
                curvature(
                    &mut deviance,
                    &self.descent.domain.bounds,
                    &peak.x,
                    &gradient,
                )
            });
            peak.curvature = exact.unwrap_or(std::mem::take(&mut peak.curvature));
        }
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
        self.is_quick = fitted.is_simulated || near.is_some();
        self.descent.minimizer.wants_lowest_only = true;
        self.peaks.clear();
        let mut first_gain = None;
        for (at, peak) in fitted.peaks.iter().enumerate() {
            let start = near.as_ref().filter(|_| at == 0).unwrap_or(&peak.x);
            let tabled = group.and_then(|group| fitted.shared.get()?.solution(at, group));
            match tabled.filter(|_| self.descent.domain.is_that_of_all_rows()) {
                Some(solution) => {
                    self.descent.minimizer.iterations += solution.iterations;
                    self.record(solution.minimum.clone());
                }
                None => self.descend_among((start, Some(&peak.curvature)), true),
            }
            first_gain = first_gain.or(self.peaks.first().map(|found| found.gain));
        }
        let is_doubtful = |best: &Minimum| {
            // The estimates `near` were themselves found with care, so only what is new counts.
            let gain = first_gain.filter(|_| near.is_some()).unwrap_or(best.gain);
            let was_trapped = near.as_ref().is_some_and(|x| self.is_trapped(x));
            let rows = if near.is_some() { model.design.k } else { rows };
            rows <= FEW_ROWS * best.x.len()
                || self.has_few_levels
                || (!self.is_quick && self.may_hide_a_rate(&best.x))
                || gain > LONG_WAY
                || (self.is_trapped(&best.x) && !was_trapped)
        };
        let is_wide = (self.peaks.first()).is_none_or(|best| self.is_cheap() && is_doubtful(best));
        if is_wide {
            self.search_afresh();
            if near.is_none() || model.design.k <= FEW_ROWS * self.descent.free.len() {
                self.search_by_jumps();
            }
        } else if self.is_cheap() {
            self.scan_rates();
        }
        if (is_wide && !self.is_quick) || self.has_few_levels {
            self.search_scattered();
            self.make_curvatures_exact(1);
            self.settle_ties();
        }
        Some(&self.peaks.first()?.x)
    }

    /// A scan can step over a narrow peak. Such peaks lie where a correlation ends at some distance,
    /// or beside a flat stretch, on which `x` then is.
    fn may_hide_a_rate(&self, x: &[f64]) -> bool {
        let free = self.descent.free;
        let has_no_variance = (free.iter().zip(x)).any(|(p, &x)| p.is_variance() && x == 0.0);
        let mut axes = (free.iter().zip(x)).filter_map(|(p, &x)| Some((p.axis.as_ref()?, x)));
        self.fitted.model.design.k <= COSTLY_ROWS
            && axes
                .any(|(axis, x)| has_no_variance || axis.is_compact() || axis.flat_end(x).is_some())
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
