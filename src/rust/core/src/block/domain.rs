//! The components at which the random effects of the selected rows have a covariance matrix.
//!
//! Outside, `Σ` may still be positive definite. But it comes as near to singular as one likes, and
//! there the likelihood has spikes at which the standard errors are nearly zero.
//!
//! Most structures are valid within the bounds of their coordinates. Two are not: a spatial one,
//! unless its formula suits the distances, and an unstructured one with several fixed correlations.

use super::angles::has_angles;
use super::parameters::{Kind, Parameter, Parameters};
use super::rates::nearest_valid;
use super::term::Term;
use crate::linalg::add_scaled;
use crate::linalg::dense::{cholesky, Eigen};

/// Rounding error may take this much from an eigenvalue of a correlation matrix, for each row.
const ROUNDING: f64 = 2e-10;
/// An estimate this close to an invalid one lies on the edge.
const CLOSE: f64 = 1e-6;

pub struct Domain<'a> {
    pub parameters: &'a Parameters<'a>,
    pub without: Vec<usize>,
    pub bounds: Vec<(f64, f64)>,
}

/// Whether the term is an unstructured one that its coordinates do not keep valid.
pub fn is_constrained(term: &Term) -> bool {
    term.structure.is_unstructured() && term.levels > 2 && !has_angles(term)
}

fn is_spatial(term: &Term) -> bool {
    term.decay().is_some_and(|decay| decay.is_spatial())
}

/// Whether all eigenvalues exceed `least` times the order.
fn exceeds(mut matrix: Vec<f64>, least: f64) -> bool {
    let n = matrix.len().isqrt();
    (matrix.iter_mut().step_by(n + 1)).for_each(|entry| *entry -= least * n as f64);
    cholesky(&mut matrix, n).is_some()
}

impl<'a> Domain<'a> {
    pub fn new(parameters: &'a Parameters<'a>, without: &[usize]) -> Self {
        let mut domain = Self {
            parameters,
            without: Vec::new(),
            bounds: Vec::new(),
        };
        domain.select(without);
        domain
    }

    pub fn select(&mut self, without: &[usize]) {
        without.clone_into(&mut self.without);
        self.bounds.clear();
        let free = self.parameters.free.iter();
        self.bounds.extend(free.map(|p| p.bounds(without)));
    }

    pub fn is_that_of_all_rows(&self) -> bool {
        (self.parameters.free.iter().zip(&self.bounds)).all(|(p, own)| p.bounds(&[]) == *own)
    }

    /// Whether the term's correlations are valid. `own` has its components, with the rate of a decay.
    fn admits(&self, term: &Term, own: &[f64]) -> bool {
        match term.decay() {
            Some(decay) if decay.is_spatial() => {
                // Any two places can have any correlation.
                let mut levels = term.places_of_levels(&self.without).into_iter();
                levels.all(|rows| {
                    let spread = |i| term.spread(decay, rows[i / rows.len()], rows[i % rows.len()]);
                    let matrix = (0..rows.len().pow(2)).map(|i| decay.at(spread(i), own[1]).0);
                    rows.len() < 3 || exceeds(matrix.collect(), -ROUNDING)
                })
            }
            _ => !is_constrained(term) || exceeds(term.correlation_matrix(own), -ROUNDING),
        }
    }

    /// The first component of the first term that is invalid at `x`, which is within the bounds.
    pub fn violation(&self, x: &[f64]) -> Option<usize> {
        let (terms, mut theta_sd) = (self.parameters.terms.iter(), Vec::new());
        let mut at_risk = terms.filter(|(term, _)| is_spatial(term) || is_constrained(term));
        let invalid = at_risk.find(|(term, range)| {
            self.parameters.theta_sd_at(x, &mut theta_sd);
            !self.admits(term, &theta_sd[range.clone()])
        });
        invalid.map(|(_, range)| range.start)
    }

    /// The coordinate of the rate of the term whose first component is `variance`, if that is free.
    pub fn rate_of(&self, variance: usize) -> Option<usize> {
        let is_rate = |p: &Parameter| p.axis.is_some() && p.component == variance + 1;
        self.parameters.free.iter().position(is_rate)
    }

    /// Valid components near `theta`, if that is an estimate from fewer rows which does not suit these.
    pub fn confined(&self, theta: &[f64]) -> Option<Vec<f64>> {
        depends_on_rows(self.parameters, theta).then_some(())?;
        let given = self.parameters.point_of(theta);
        let mut x = Vec::from_iter(
            given
                .iter()
                .zip(&self.bounds)
                .map(|(x, (low, _))| x.max(*low)),
        );
        if let Some(variance) = self.violation(&x) {
            let i = self.rate_of(variance)?;
            x[i] = nearest_valid(self, &x, (i, variance), self.bounds[i].1)?;
        }
        (x != given).then(|| {
            let mut theta = Vec::new();
            self.parameters.theta_at(&x, &mut theta);
            theta
        })
    }

    /// The estimated correlations in `theta` that can go no further. Those that have no effect,
    /// because their variances are zero, do not count.
    pub fn edge(&self, theta: &[f64]) -> Vec<usize> {
        let (x, mut edge) = (self.parameters.point_of(theta), Vec::new());
        let lost = self.parameters.lost_with(&self.without);
        for (i, parameter) in self.parameters.free.iter().enumerate() {
            let (term, range) = self.parameters.owner(parameter.component);
            let own = &theta[range.clone()];
            let varying: Vec<usize> = (0..term.variances())
                .filter(|&a| own[a] > 0.0 && !lost.contains(&(range.start + a)))
                .collect();
            let is_at_edge = match parameter.kind {
                Kind::Variance | Kind::Deviation | Kind::SignedDeviation => false,
                _ if varying.len() < term.variances().min(2) => false,
                _ if term.structure.is_unstructured() => is_singular(term, own, &varying),
                Kind::Rate if is_spatial(term) => [-CLOSE, CLOSE].into_iter().any(|step| {
                    let mut moved = x.clone();
                    moved[i] += step;
                    self.violation(&moved) == Some(range.start)
                }),
                Kind::Rate => x[i] <= self.bounds[i].0,
                Kind::Correlation | Kind::Angle => {
                    x[i] < self.bounds[i].0 + CLOSE || x[i] > self.bounds[i].1 - CLOSE
                }
            };
            edge.extend(is_at_edge.then_some(parameter.component));
        }
        edge
    }
}

/// Whether estimates that are valid for some rows may be invalid for others.
pub fn depends_on_rows(parameters: &Parameters, theta: &[f64]) -> bool {
    parameters.free.iter().any(|p| match p.kind {
        Kind::Correlation => theta[p.component] < p.bounds(&[]).0,
        Kind::Rate => is_spatial(parameters.owner(p.component).0),
        Kind::Variance | Kind::Deviation | Kind::SignedDeviation | Kind::Angle => false,
    })
}

/// Moves the random effects' part of `sigma` to the nearest covariance matrix. A deleted study may
/// have more levels than any other, and the estimates without it then need not suit it.
pub fn confine(known: &[f64], sigma: &mut [f64]) {
    let mut random = sigma[..known.len()].to_vec();
    add_scaled(&mut random, -1.0, known);
    let largest = random.iter().copied().fold(0.0, f64::max);
    if largest > 0.0 && !exceeds(random.clone(), -ROUNDING * largest) {
        if let Some(eigen) = Eigen::new(&random, known.len().isqrt()) {
            let negative = eigen.apply(|value| value.min(0.0));
            add_scaled(&mut sigma[..known.len()], -1.0, &negative);
        }
    }
}

/// Whether the correlation matrix of some `levels` of an unstructured term is singular.
fn is_singular(term: &Term, own: &[f64], levels: &[usize]) -> bool {
    let row = |&a: &usize| (levels.iter()).map(move |&b| term.correlation_between(own, a, b));
    !exceeds(levels.iter().flat_map(row).collect(), CLOSE)
}
