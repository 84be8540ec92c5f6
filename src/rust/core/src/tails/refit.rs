//! Fits and refits of one data set. A refit of the observed data is a whole search of its own, so it
//! equals the fit of those studies. One of simulated data starts from the peaks of all studies.

use super::climb::Peak;
use super::problem::{Problem, Regression};
use super::profile::Landscape;
use super::search::Search;
use super::Data;
use crate::aliasing::Aliasing;
use crate::capabilities::Profile;
use crate::linalg::{bilinear, dot};
use crate::model::{Fit, Refit, Refitter, Status};

/// A quick refit climbs from the peaks that lie within this of the highest, and from the normal one.
const PROMISING: f64 = 3.0;

pub(super) struct Fitter<'a> {
    data: &'a Data<'a>,
    /// Of the latest refit, if that is usable.
    pub latest: Option<Landscape<'a>>,
    covariance: Vec<f64>,
}

impl<'a> Fitter<'a> {
    pub fn new(data: &'a Data) -> Self {
        Self {
            data,
            latest: None,
            covariance: Vec::new(),
        }
    }

    fn problem(&self, request: Refit, out: &mut Fit) -> Result<Problem<'a>, Status> {
        let (model, design) = (self.data.model, &self.data.model.design);
        let kept = design.kept(request.without);
        let rows = self
            .data
            .order
            .iter()
            .copied()
            .filter(|&row| kept[row] > 0.0);
        out.k = design.k - request.without.len();
        out.aliasing.clear();
        (out.k > 0).then_some(()).ok_or(Status::TooFewRows)?;
        // The common case of one column needs no decomposition.
        let is_plain = design.p == 1 && rows.clone().any(|row| design.row(row)[0] != 0.0);
        out.aliasing = match is_plain || request.without.is_empty() {
            true => Aliasing::default(),
            false => design.aliasing(request.without),
        };
        let aliased = &out.aliasing.columns;
        (aliased.is_empty() || request.partial)
            .then_some(())
            .ok_or(Status::Inestimable)?;
        let shifted = request.without.iter().filter(|_| request.shifted);
        Ok(Problem {
            x: rows
                .clone()
                .flat_map(|row| design.row(row))
                .copied()
                .collect(),
            y: rows.clone().map(|row| self.data.y[row]).collect(),
            v: rows.map(|row| model.v[row]).collect(),
            shifted: shifted.map(|&row| model.v[row]).collect(),
            held: (0..design.p).map(|j| aliased.contains(&j)).collect(),
            control: model.control,
        })
    }

    fn seeds(&self) -> Vec<Peak> {
        let peaks = &self.data.peaks;
        let (normal, others) = peaks.iter().partition::<Vec<_>, _>(|peak| peak.is_normal);
        let is_promising = |peak: &&Peak| peak.value > peaks[0].value - PROMISING;
        let others = others.into_iter().filter(is_promising);
        normal.into_iter().chain(others).cloned().collect()
    }

    fn estimate(&mut self, request: Refit, out: &mut Fit) -> Result<Landscape<'a>, Status> {
        let (data, model, problem) = (self.data, self.data.model, self.problem(request, out)?);
        let theta = request.hold.or(model.fixed.as_deref());
        let fixed = theta.map(|theta| model.distribution(theta));
        (fixed.is_some() || out.residual_df() > model.law.order())
            .then_some(())
            .ok_or(Status::TooFewRows)?;
        let is_known = !data.peaks.is_empty();
        let is_same = is_known && request.without.is_empty() && request.hold.is_none();
        let is_quick = is_known && (data.is_simulated || request.near.is_some());
        let mut search = Search::new(&problem, model.law, fixed);
        if is_same {
            search.peaks.clone_from(&data.peaks);
        } else if is_quick && out.aliasing.columns.is_empty() {
            search.quick(&self.seeds());
        }
        if search.peaks.is_empty() {
            search.thorough(&vec![0.0; problem.p()]);
        }
        let peaks = search.finish(Some(&mut out.covariance));
        out.iterations = search.steps();
        let peaks = peaks.ok_or(Status::NotConverged)?;
        self.covariance.clone_from(&out.covariance);
        model.record(&peaks[0], out);
        if let Some(theta) = theta {
            out.theta.copy_from_slice(theta);
        }
        if request.heterogeneity {
            let q = Regression::new(&problem).normal(&mut peaks[0].beta.clone(), 0.0);
            out.qe = if out.residual_df() == 0 { 0.0 } else { q };
        }
        Ok(Landscape {
            problem,
            law: model.law,
            fixed,
            peaks,
        })
    }
}

impl Refitter for Fitter<'_> {
    fn refit(&mut self, request: Refit, out: &mut Fit) {
        (self.latest, out.iterations) = (None, 0);
        let outcome = self.estimate(request, out);
        out.conclude(outcome.map(|landscape| self.latest = Some(landscape)));
    }

    fn profile(&self) -> Option<&dyn Profile> {
        Some(self)
    }
}

impl Profile for Fitter<'_> {
    fn ratio(&self, contrasts: &[f64], values: &[f64]) -> Option<f64> {
        let model = self.data.model;
        let contrasts_and_values = contrasts.chunks_exact(model.design.p).zip(values);
        let working =
            |(contrast, value)| (value - model.design.basis.offset_of(contrast)) / model.unit;
        let values = Vec::from_iter(contrasts_and_values.map(working));
        self.latest.as_ref()?.ratio(contrasts, &values)
    }

    fn limits(&self, contrast: &[f64], critical: f64) -> [Option<f64>; 2] {
        let (model, Some(latest)) = (self.data.model, &self.latest) else {
            return [None; 2];
        };
        let se = bilinear(contrast, &self.covariance, contrast).sqrt();
        let limits = match se > 0.0 {
            true => latest.limits(contrast, critical, se),
            false => [Some(dot(contrast, &latest.peaks[0].beta)); 2],
        };
        let offset = model.design.basis.offset_of(contrast);
        limits.map(|limit| Some(limit? * model.unit + offset))
    }
}
