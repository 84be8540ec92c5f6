//! Where the searches of the block model start, and how their results become fits.
//!
//! The likelihood can have several peaks. A full fit searches from points far apart and keeps
//! every peak. A refit starts from those, and searches afresh if the data are few or it moved far.

use super::likelihood::Likelihood;
use super::minimize::{curvature, minimize, Minimum};
use super::parameters::Parameter;
use super::rates::{minimize_by_pieces, promising_starts};
use super::Block;
use crate::linear::residuals::LinearResiduals;
use crate::linear::Linear;
use crate::model::{DeletedResiduals, Fit, Fitted, Refit, Refitter, Status};

/// Refits of at most this many rows for each parameter always search afresh.
const FEW_ROWS: usize = 12;
/// So does a refit that lowers the deviance by more than this.
const LONG_WAY: f64 = 1.0;
/// With a dense leaf of more rows than this, fresh searches are too costly to repeat.
const COSTLY_LEAF: usize = 200;
/// Models with more parameters than this do not try a jump in each.
const MOST_JUMPING: usize = 12;
/// Two searches whose deviances are this close found the same peak.
const SAME_PEAK: f64 = 1e-7;

pub struct BlockFit<'a> {
    model: &'a Block<'a>,
    y: Vec<f64>,
    columns: Vec<f64>,
    mean_square: f64,
    /// The best first.
    peaks: Vec<Minimum>,
    full: Fit,
}

impl<'a> BlockFit<'a> {
    /// The effects laid out for evaluating the likelihood, with no search made.
    pub fn unfitted(model: &'a Block, y: Vec<f64>) -> Self {
        let design = &model.design;
        let row = |row: usize| design.row(row).iter().copied().chain([y[row]]);
        let columns: Vec<f64> = (0..design.k).flat_map(row).collect();
        let columns = model.tree.arrange(&columns, design.p + 1);
        Self {
            model,
            mean_square: y.iter().map(|y| y * y).sum::<f64>() / design.k as f64,
            y,
            columns,
            peaks: Vec::new(),
            full: Fit::empty(design.p, model.parameters.fixed.len()),
        }
    }

    pub fn new(model: &'a Block, y: Vec<f64>) -> Self {
        let mut fitted = Self::unfitted(model, y);
        let peaks = fitted.searcher().find_peaks();
        fitted.peaks = peaks;
        let mut full = fitted.full.clone();
        fitted.searcher().refit(Refit::default(), &mut full);
        fitted.full = full;
        fitted
    }

    pub fn likelihood(&self) -> Likelihood<'_> {
        Likelihood::new(self.model, &self.columns, self.mean_square)
    }

    fn as_linear(&self) -> Linear<'_> {
        Linear::new(self.model, &self.model.design, &self.y)
    }

    fn searcher(&self) -> Searcher<'_> {
        let free = &self.model.parameters.free;
        Searcher {
            fitted: self,
            likelihood: self.likelihood(),
            bounds: free.iter().map(Parameter::bounds).collect(),
            valid_bounds: free.iter().map(Parameter::valid_bounds).collect(),
        }
    }

    /// A point that shares the variance of the effects equally among the components.
    pub fn even_start(&self, rho: f64) -> Vec<f64> {
        let parameters = &self.model.parameters;
        let total = self.mean_square.max(parameters.scale / 4.0);
        parameters.start(|_| total / (1 + self.model.term_count) as f64, rho)
    }

    fn fresh_starts(&self) -> Vec<Vec<f64>> {
        let parameters = &self.model.parameters;
        let (total, slight) = (
            self.mean_square.max(parameters.scale / 4.0),
            parameters.scale / 100.0,
        );
        let mut starts = vec![self.even_start(0.0), parameters.start(|_| slight, 0.0)];
        if self.model.tree.largest_dense > 5 * COSTLY_LEAF {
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
            starts.extend([0.8, -0.8, -0.1].map(|rho| self.even_start(rho)));
        }
        starts
    }
}

impl Fitted for BlockFit<'_> {
    fn full(&self) -> &Fit {
        &self.full
    }

    fn refitter(&self) -> Box<dyn Refitter + '_> {
        Box::new(self.searcher())
    }

    fn deleted_residuals(&self) -> Box<dyn DeletedResiduals + '_> {
        Box::new(LinearResiduals::new(self.as_linear()))
    }

    fn linear(&self) -> Option<Linear<'_>> {
        Some(self.as_linear())
    }
}

struct Searcher<'a> {
    fitted: &'a BlockFit<'a>,
    likelihood: Likelihood<'a>,
    bounds: Vec<(f64, f64)>,
    valid_bounds: Vec<(f64, f64)>,
}

/// Adds a peak to a list that has the best first. Among equals the earlier one stays.
fn record(peaks: &mut Vec<Minimum>, found: Option<Minimum>) {
    let is_new = |new: &Minimum| {
        peaks
            .iter()
            .all(|old| (old.value - new.value).abs() > SAME_PEAK)
    };
    if let Some(new) = found.filter(is_new) {
        peaks.insert(peaks.partition_point(|old| old.value < new.value), new);
    }
}

impl Searcher<'_> {
    fn descend(&mut self, start: &[f64], known_curvature: Option<&[f64]>) -> Option<Minimum> {
        let mut deviance = |x: &[f64], gradient: &mut [f64]| self.likelihood.deviance(x, gradient);
        let clamp = |(x, (low, high)): (&f64, &(f64, f64))| x.clamp(*low, *high);
        let start: Vec<f64> = start.iter().zip(&self.valid_bounds).map(clamp).collect();
        let (free, bounds) = (&self.fitted.model.parameters.free, &self.valid_bounds);
        let mut found = match free.iter().all(|p| p.corners().is_empty()) {
            true => minimize(&mut deviance, bounds, &start, known_curvature)?,
            false => minimize_by_pieces(&mut deviance, free, bounds, &start, known_curvature)?,
        };
        // metafor lets a shared correlation go down to -1. Out there the likelihood can be unbounded,
        // so the search only follows a slope that leads across the edge to a proper peak.
        let at_edge = |i: usize| {
            self.valid_bounds[i] != self.bounds[i] && found.x[i] == self.valid_bounds[i].0
        };
        if (0..start.len()).any(at_edge) {
            let beyond = minimize(&mut deviance, &self.bounds, &found.x, None);
            found = beyond.map_or(found.clone(), |beyond| Minimum {
                gain: found.gain + beyond.gain,
                ..beyond
            });
        }
        for (i, parameter) in free.iter().enumerate() {
            let near = found.x[i];
            if let Some(end) = parameter.flat_end(near).filter(|&end| end != near) {
                found.x[i] = end;
                let value = deviance(&found.x, &mut vec![0.0; start.len()]);
                if !value.is_some_and(|value| value <= found.value + 1e-10) {
                    found.x[i] = near;
                }
            }
        }
        Some(found)
    }

    /// Looks along each rate for a higher peak than the best so far.
    fn scan_rates(&mut self, peaks: &mut Vec<Minimum>) {
        let Some(best) = peaks.first() else {
            return;
        };
        let mut deviance = |x: &[f64], gradient: &mut [f64]| self.likelihood.deviance(x, gradient);
        for start in promising_starts(&mut deviance, &self.fitted.model.parameters.free, best) {
            record(peaks, self.descend(&start, None));
        }
    }

    fn search_afresh(&mut self, peaks: &mut Vec<Minimum>) {
        for start in self.fitted.fresh_starts() {
            record(peaks, self.descend(&start, None));
        }
        self.scan_rates(peaks);
        let (model, free) = (self.fitted.model, &self.fitted.model.parameters.free);
        if model.tree.largest_dense > COSTLY_LEAF || free.len() < 2 || free.len() > MOST_JUMPING {
            return;
        }
        // Other peaks mostly differ from the best in one component: jump there, until none is higher.
        let even = self.fitted.even_start(0.0);
        for _ in 0..3 {
            let Some(best) = peaks.first().cloned() else {
                return;
            };
            for (i, parameter) in free.iter().enumerate() {
                for target in parameter.landmarks(even[i]) {
                    if (target - best.x[i]).abs() > 0.2 * target.abs().min(1.0) + 1e-9 {
                        let start = self.jump(&best.x, i, target);
                        record(peaks, self.descend(&start, None));
                    }
                }
            }
            if peaks[0].value > best.value - SAME_PEAK {
                return;
            }
        }
    }

    /// `x` with coordinate `i` at `target`. Variances of zero are lifted, since their correlations
    /// would otherwise have no gradient.
    fn jump(&self, x: &[f64], i: usize, target: f64) -> Vec<f64> {
        let lift = |(&x, p): (&f64, &Parameter)| if x == 0.0 && p.is_variance() { 0.1 } else { x };
        let mut start: Vec<f64> = x
            .iter()
            .zip(&self.fitted.model.parameters.free)
            .map(lift)
            .collect();
        start[i] = target;
        start
    }

    fn find_peaks(&mut self) -> Vec<Minimum> {
        let (model, mut peaks) = (self.fitted.model, Vec::new());
        if let Some(start) = &model.start {
            record(&mut peaks, self.descend(start, None));
        }
        if peaks.is_empty() || model.tree.largest_dense <= COSTLY_LEAF {
            self.search_afresh(&mut peaks);
        }
        peaks.truncate(4);
        let mut deviance = |x: &[f64], gradient: &mut [f64]| self.likelihood.deviance(x, gradient);
        for peak in peaks.iter_mut().filter(|peak| !peak.x.is_empty()) {
            let mut gradient = peak.x.clone();
            let exact = deviance(&peak.x, &mut gradient)
                .and_then(|_| curvature(&mut deviance, &self.bounds, &peak.x, &gradient));
            peak.curvature = exact.unwrap_or(std::mem::take(&mut peak.curvature));
        }
        peaks
    }

    fn best_point(&mut self, rows: usize, near: Option<&[f64]>) -> Option<Vec<f64>> {
        let (model, mut peaks) = (self.fitted.model, Vec::new());
        if rows == model.design.k {
            return Some(self.fitted.peaks.first()?.x.clone());
        }
        let near = near
            .filter(|_| self.fitted.peaks.len() == 1)
            .map(|theta| model.parameters.point_of(theta));
        for peak in &self.fitted.peaks {
            let start = near.as_ref().unwrap_or(&peak.x);
            record(&mut peaks, self.descend(start, Some(&peak.curvature)));
        }
        let free = &model.parameters.free;
        let doubtful = |best: &Minimum| {
            // At a variance of zero its correlations lose their gradient, and can trap the search.
            let trapped = free.iter().any(Parameter::is_correlation)
                && free
                    .iter()
                    .zip(&best.x)
                    .any(|(p, &x)| p.is_variance() && x == 0.0);
            let cheap = model.tree.largest_dense <= COSTLY_LEAF;
            cheap && (rows <= FEW_ROWS * free.len() || best.gain > LONG_WAY || trapped)
        };
        if peaks.first().is_none_or(doubtful) {
            self.search_afresh(&mut peaks);
        } else if model.tree.largest_dense <= COSTLY_LEAF {
            self.scan_rates(&mut peaks);
        }
        peaks.into_iter().next().map(|best| best.x)
    }

    fn fill(&mut self, request: Refit, out: &mut Fit) -> Result<(), Status> {
        let (model, parameters) = (self.fitted.model, &self.fitted.model.parameters);
        let goes_on = request.partial && out.k > 0 && model.weights.is_none();
        if !out.aliasing.columns.is_empty() && !goes_on {
            return Err(Status::Inestimable);
        }
        self.likelihood
            .select(request.without, &out.aliasing.columns, request.shifted);
        let hold = request
            .hold
            .or(parameters.free.is_empty().then_some(&parameters.fixed));
        let evaluation = match hold {
            Some(theta) => {
                out.theta.copy_from_slice(theta);
                self.likelihood.at_theta(theta).ok_or(Status::Degenerate)?
            }
            None if out.residual_df() == 0 => return Err(Status::TooFewRows),
            None => {
                let x = self
                    .best_point(out.k, request.near)
                    .ok_or(Status::NotConverged)?;
                parameters.theta_at(&x, &mut out.theta);
                self.likelihood.at_point(&x).ok_or(Status::NotConverged)?
            }
        };
        out.beta.copy_from_slice(&evaluation.beta);
        out.covariance.copy_from_slice(&evaluation.covariance);
        if model.weights.is_some() {
            let weighted = model.weighted_fit(&self.fitted.y, request.without, out);
            weighted.ok_or(Status::Degenerate)?;
        }
        let (square, df) = (model.residual_square(evaluation, out), out.residual_df());
        out.deviance = evaluation.log_determinant + square;
        let least_scale = model.least_scale.filter(|_| df > 0);
        out.scale = least_scale.map_or(1.0, |least| least.max(square / df as f64));
        if request.heterogeneity {
            let none = vec![0.0; out.theta.len()];
            out.qe = self.likelihood.at_theta(&none).map_or(f64::NAN, |e| e.q);
        }
        Ok(())
    }
}

impl Refitter for Searcher<'_> {
    fn refit(&mut self, request: Refit, out: &mut Fit) {
        let model = self.fitted.model;
        out.k = model.design.k - request.without.len();
        out.aliasing = match request.without {
            [] => Default::default(),
            without => model.design.aliasing(&model.uninformative(without)),
        };
        let outcome = self.fill(request, out);
        out.conclude(outcome);
    }
}
