//! The coordinates in which the likelihood is maximized.
//!
//! A variance is `c (eˣ - 1)` and a standard deviation `√c sinh x`, with `c` a typical sampling
//! variance. Both are free of units, reach zero exactly, and are logarithmic when large. A free
//! unstructured matrix of three or more levels has angles for correlations, which keeps it valid.
//! A correlation that falls off with distance has the coordinate of its [`Axis`].

use super::angles::{self, has_angles};
use super::decay::Axis;
use super::support::{Cells, Levels};
use super::term::{pairs, Term};
use crate::measures::psiratio::psiratio;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Variance,
    Deviation,
    /// A deviation whose sign passes to the correlations, so that zero is no barrier.
    SignedDeviation,
    Correlation,
    Angle,
    Rate,
}

pub struct Parameter {
    pub component: usize,
    pub kind: Kind,
    /// For a correlation that all inner levels share.
    cells: Option<Cells>,
    /// For a variance, the outer levels that tell its size.
    levels: Option<Levels>,
    /// For a variance, its [`Term::variance_unit`].
    unit: f64,
    /// For a rate.
    pub axis: Option<Axis>,
}

impl Parameter {
    /// Whether its component is a variance, whatever its coordinate.
    pub fn is_variance(&self) -> bool {
        !matches!(self.kind, Kind::Correlation | Kind::Angle | Kind::Rate)
    }

    pub fn is_correlation(&self) -> bool {
        matches!(self.kind, Kind::Correlation | Kind::Angle)
    }

    /// [`Levels::few_left`] of a variance.
    pub fn few_left(&self, few: usize, without: &[usize]) -> Option<usize> {
        self.levels.as_ref()?.few_left(few, without)
    }

    pub fn corners(&self) -> &[f64] {
        self.axis.as_ref().map_or(&[], |axis| &axis.corners)
    }

    pub fn rate_axis(&self) -> &Axis {
        self.axis.as_ref().expect("a rate has an axis")
    }

    /// The end of its range that lies near `x`, if the deviance is so flat there that a search only
    /// comes close: a standard deviation of zero, or a rate that leaves no correlation.
    pub fn flat_end(&self, x: f64) -> Option<f64> {
        match self.kind {
            Kind::Deviation | Kind::SignedDeviation => (x.abs() < 1e-3).then_some(0.0),
            Kind::Rate => self.rate_axis().flat_end(x),
            Kind::Variance | Kind::Correlation | Kind::Angle => None,
        }
    }

    /// The range of the coordinate in a fit without some rows.
    pub fn bounds(&self, without: &[usize]) -> (f64, f64) {
        let lowest = |cells: &Cells| cells.lowest_correlation(without);
        match self.kind {
            Kind::Variance | Kind::Deviation => (0.0, f64::INFINITY),
            Kind::Correlation => (self.cells.as_ref().map_or(-1.0, lowest), 1.0),
            Kind::Rate => self.rate_axis().bounds,
            Kind::SignedDeviation | Kind::Angle => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }
}

pub struct Parameters<'a> {
    /// Each with the positions of its components.
    pub terms: Vec<(&'a Term<'a>, Range<usize>)>,
    pub free: Vec<Parameter>,
    /// Each component's value if it is fixed.
    pub fixed: Vec<f64>,
    /// The fixed components, as [`Self::with_deviations`] gives them.
    template: Vec<f64>,
    /// The sampling variances, and a typical one.
    pub sampling: &'a [f64],
    pub scale: f64,
    /// Whether each component is itself the multiplier of its pattern.
    pub are_multipliers: bool,
}

fn has_free_correlations(term: &Term) -> bool {
    let correlations = &term.fixed[term.variances()..];
    term.structure.is_unstructured() && correlations.iter().all(|rho| rho.is_nan())
}

impl<'a> Parameters<'a> {
    pub fn new(terms: &'a [Term<'a>], sampling: &'a [f64], scale: f64) -> Self {
        let (mut ranges, mut free, mut fixed) = (Vec::new(), Vec::new(), Vec::new());
        for term in terms {
            for (i, _) in term.fixed.iter().enumerate().filter(|(_, v)| v.is_nan()) {
                let is_variance = i < term.variances();
                let axis = if is_variance { None } else { term.axis() };
                let kind = match is_variance {
                    true if has_free_correlations(term) => Kind::SignedDeviation,
                    true if term.uses_deviations() => Kind::Deviation,
                    true => Kind::Variance,
                    false if axis.is_some() => Kind::Rate,
                    false if has_angles(term) => Kind::Angle,
                    false => Kind::Correlation,
                };
                let component = fixed.len() + i;
                free.push(Parameter {
                    component,
                    kind,
                    cells: (!is_variance && term.shares_correlation()).then(|| Cells::new(term)),
                    levels: is_variance.then(|| Levels::of_variance(term, i)),
                    unit: if is_variance {
                        term.variance_unit(i)
                    } else {
                        1.0
                    },
                    axis,
                });
            }
            ranges.push((term, fixed.len()..fixed.len() + term.fixed.len()));
            fixed.extend_from_slice(&term.fixed);
        }
        let mut parameters = Self {
            terms: ranges,
            free,
            fixed,
            template: Vec::new(),
            sampling,
            scale,
            are_multipliers: terms
                .iter()
                .all(|term| term.fixed.len() == term.variances() && !term.uses_deviations()),
        };
        parameters.template = parameters.with_deviations(&parameters.fixed);
        parameters
    }

    /// `theta` with standard deviations in the terms that use them, and the rate of each decay.
    pub fn with_deviations(&self, theta: &[f64]) -> Vec<f64> {
        let mut theta_sd = theta.to_vec();
        self.take_deviations(&mut theta_sd);
        theta_sd
    }

    /// [`Self::with_deviations`] in place.
    pub fn take_deviations(&self, theta: &mut [f64]) {
        for (term, range) in &self.terms {
            let own = &mut theta[range.clone()];
            if term.uses_deviations() {
                own[..term.levels].iter_mut().for_each(|v| *v = v.sqrt());
            }
            if let Some(decay) = term.decay() {
                own[1] = decay.rate(own[1]);
            }
        }
    }

    /// The components at the point `x`, as [`Self::with_deviations`] gives them.
    pub fn theta_sd_at(&self, x: &[f64], theta_sd: &mut Vec<f64>) {
        theta_sd.clone_from(&self.template);
        for (parameter, x) in self.free.iter().zip(x) {
            let scale = self.scale * parameter.unit;
            theta_sd[parameter.component] = match parameter.kind {
                Kind::Variance => scale * x.exp_m1(),
                Kind::Deviation | Kind::SignedDeviation => scale.sqrt() * x.sinh(),
                Kind::Rate => parameter.rate_axis().rate_at(*x),
                Kind::Correlation | Kind::Angle => *x,
            };
        }
        for (term, range) in self.terms.iter().filter(|(term, _)| has_angles(term)) {
            angles::to_correlations(term, &mut theta_sd[range.clone()][term.levels..]);
        }
    }

    pub fn theta_at(&self, x: &[f64], theta: &mut Vec<f64>) {
        self.theta_sd_at(x, theta);
        for (parameter, &x) in self.free.iter().zip(x) {
            if let Some(axis) = &parameter.axis {
                theta[parameter.component] = axis.rho_at(x);
            }
        }
        for (term, range) in self.terms.iter().filter(|(term, _)| term.uses_deviations()) {
            let (deviations, correlations) = theta[range.clone()].split_at_mut(term.levels);
            if has_free_correlations(term) {
                for (rho, (a, b)) in correlations.iter_mut().zip(pairs(term.levels)) {
                    *rho *= (deviations[a] * deviations[b]).signum();
                    *rho = if rho.abs() > 1.0 - 1e-10 {
                        rho.signum()
                    } else {
                        *rho
                    };
                }
            }
            deviations.iter_mut().for_each(|sd| *sd *= *sd);
        }
        for (value, fixed) in theta
            .iter_mut()
            .zip(&self.fixed)
            .filter(|(_, v)| !v.is_nan())
        {
            *value = *fixed;
        }
    }

    pub fn point_of(&self, theta: &[f64]) -> Vec<f64> {
        let mut theta_sd = self.with_deviations(theta);
        for (term, range) in self.terms.iter().filter(|(term, _)| has_angles(term)) {
            angles::from_correlations(term, &mut theta_sd[range.clone()][term.levels..]);
        }
        let coordinate = |parameter: &Parameter| {
            let (value, scale) = (theta_sd[parameter.component], self.scale * parameter.unit);
            match parameter.kind {
                Kind::Variance => (value / scale).ln_1p(),
                Kind::Rate => parameter.rate_axis().point_of(value),
                Kind::Deviation | Kind::SignedDeviation => (value / scale.sqrt()).asinh(),
                Kind::Correlation | Kind::Angle => value,
            }
        };
        self.free.iter().map(coordinate).collect()
    }

    /// The multiplier of each pattern.
    pub fn multipliers(&self, theta_sd: &[f64], out: &mut Vec<f64>) {
        out.clear();
        for (term, range) in &self.terms {
            term.push_multipliers(&theta_sd[range.clone()], out);
        }
    }

    /// Turns derivatives in the multipliers into those in the components, and these into derivatives
    /// in `x`, at which the components are `theta_sd`.
    pub fn pull_back(
        &self,
        (x, theta_sd): (&[f64], &[f64]),
        mut of_patterns: &[f64],
        of_components: &mut Vec<f64>,
        out: &mut [f64],
    ) {
        of_components.clear();
        of_components.resize(theta_sd.len(), 0.0);
        for (term, range) in &self.terms {
            let own = &mut of_components[range.clone()];
            of_patterns = term.pull_back(&theta_sd[range.clone()], of_patterns, own);
            if has_angles(term) {
                let mut angles = term.fixed[term.levels..].to_vec();
                let first = range.start + term.levels;
                for (parameter, &x) in self.free.iter().zip(x) {
                    if (first..range.end).contains(&parameter.component) {
                        angles[parameter.component - first] = x;
                    }
                }
                angles::pull_back(term, &angles, &mut own[term.levels..]);
            }
        }
        for ((parameter, x), out) in self.free.iter().zip(x).zip(out) {
            let (scale, value) = (self.scale * parameter.unit, theta_sd[parameter.component]);
            *out = of_components[parameter.component]
                * match parameter.kind {
                    Kind::Variance => scale + value,
                    Kind::Deviation | Kind::SignedDeviation => (scale + value * value).sqrt(),
                    Kind::Rate => parameter.rate_axis().slope_at(*x),
                    Kind::Correlation | Kind::Angle => 1.0,
                };
        }
    }

    /// The entry of `terms` that has this component.
    pub fn owner(&self, component: usize) -> &(&'a Term<'a>, Range<usize>) {
        &self.terms[(self.terms).partition_point(|(_, range)| range.end <= component)]
    }

    /// The estimated variances of the inner levels that only these rows have.
    pub fn variances_lost_with(&self, rows: &[usize]) -> Vec<usize> {
        let emptied = self.free.iter().filter(|p| p.few_left(0, rows).is_some());
        emptied.map(|p| p.component).collect()
    }

    /// The same with their estimated correlations.
    pub fn lost_with(&self, rows: &[usize]) -> Vec<usize> {
        let mut lost = Vec::new();
        for variance in self.variances_lost_with(rows) {
            let (term, range) = self.owner(variance);
            let (level, first) = (variance - range.start, range.start + term.levels);
            lost.push(variance);
            if term.structure.is_unstructured() {
                let own = (first..).zip(pairs(term.levels));
                let own = own
                    .filter(|&(at, (a, b))| (a == level || b == level) && self.fixed[at].is_nan());
                lost.extend(own.map(|(at, _)| at));
            }
        }
        lost
    }

    pub fn psi_ratio(&self, deleted: &[f64], full: &[f64]) -> f64 {
        let estimated = self
            .terms
            .iter()
            .filter(|(term, _)| term.fixed.iter().any(|v| v.is_nan()));
        let ratios = estimated.map(|(term, range)| {
            let [deleted, full] = [deleted, full].map(|theta| term.psi(&theta[range.clone()]));
            psiratio(deleted, full, term.psi_order())
        });
        ratios.reduce(|a, b| a * b).unwrap_or(f64::NAN)
    }

    /// A starting point with these variances and one value for all free correlations.
    pub fn start(&self, variance: impl Fn(usize) -> f64, rho: f64) -> Vec<f64> {
        let mut theta = self.fixed.clone();
        for (i, parameter) in self.free.iter().enumerate() {
            theta[parameter.component] = if parameter.is_variance() {
                variance(i) * parameter.unit
            } else if let Some(axis) = &parameter.axis {
                axis.rho_at(axis.start(rho))
            } else {
                rho
            };
        }
        self.point_of(&theta)
    }
}
