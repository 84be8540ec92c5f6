//! The components at which the random effects of the selected rows have a covariance matrix.
//!
//! Outside, `Σ` may still be positive definite. But it comes as near to singular as one likes, and
//! there the likelihood has spikes at which the standard errors are nearly zero.
//!
//! Most structures are valid within the bounds of their coordinates. Two are not: a spatial one,
//! unless its formula suits the distances, and an unstructured one with several fixed correlations.
//!
//! Distances along rivers or roads suit a formula only roughly, and leave tiny negative eigenvalues
//! at most ranges. To forbid those would cost such data much of their fit, so a peak is accepted if
//! they are harmless. Any other search ends at a range that is strictly valid.

use super::angles::has_angles;
use super::parameters::{Kind, Parameter, Parameters};
use super::rates::nearest_valid;
use super::term::Term;
use crate::linalg::add_scaled;
use crate::linalg::dense::{cholesky, Eigen};

/// Rounding error may take this much from an eigenvalue of a correlation matrix, for each row.
const ROUNDING: f64 = 2e-10;
/// Negative eigenvalues are harmless if they take at most this share of the sampling variances, which
/// keeps every standard error above 94% of that without heterogeneity.
pub const HARMLESS: f64 = 0.1;
/// Nor may those of the correlation matrix exceed this in size.
const SLIGHT: f64 = 0.02;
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

    /// Whether the term's correlations are valid once `slack(row)` is added to the diagonal of a
    /// spatial one. `own` has its components, with the rate of a decay.
    fn admits(&self, term: &Term, own: &[f64], slack: impl Fn(usize) -> f64) -> bool {
        let Some(decay) = term.decay().filter(|decay| decay.is_spatial()) else {
            return !is_constrained(term) || exceeds(term.correlation_matrix(own), -ROUNDING);
        };
        term.places_of_levels(&self.without).iter().all(|rows| {
            let entry = |at: usize| match (rows[at / rows.len()], rows[at % rows.len()]) {
                (i, j) if i == j => 1.0 + slack(i),
                (i, j) => decay.at(term.spread(decay, i, j), own[1]).0,
            };
            // Any two places can have any correlation.
            rows.len() < 3 || exceeds((0..rows.len().pow(2)).map(entry).collect(), -ROUNDING)
        })
    }

    /// Whether the term whose first component is `variance` is strictly valid at `x`.
    pub fn is_valid(&self, x: &[f64], variance: usize) -> bool {
        let ((term, range), mut theta_sd) = (self.parameters.owner(variance), Vec::new());
        self.parameters.theta_sd_at(x, &mut theta_sd);
        self.admits(term, &theta_sd[range.clone()], |_| 0.0)
    }

    /// The first component of the first term that is invalid at `x`, and not just harmlessly. `x` is
    /// within the bounds.
    pub fn violation(&self, x: &[f64]) -> Option<usize> {
        let (terms, mut theta_sd) = (self.parameters.terms.iter(), Vec::new());
        let mut at_risk = terms.filter(|(term, _)| is_spatial(term) || is_constrained(term));
        let invalid = at_risk.find(|(term, range)| {
            self.parameters.theta_sd_at(x, &mut theta_sd);
            let own = &theta_sd[range.clone()];
            !self.admits(term, own, |_| 0.0) && {
                let (cells, precisions) = self.precisions(term);
                // The bound keeps the slack finite for a variance of zero.
                let slack = |row: usize| (HARMLESS / (own[0] * precisions[cells[row]])).min(1e6);
                !self.admits(term, own, |_| SLIGHT) || !self.admits(term, own, slack)
            }
        });
        invalid.map(|(_, range)| range.start)
    }

    /// The cell of each row, and the sum of the inverse sampling variances in each cell.
    fn precisions(&self, term: &Term) -> (Vec<usize>, Vec<f64>) {
        let mut inverses = Vec::from_iter(self.parameters.sampling.iter().map(|v| v.recip()));
        self.without.iter().for_each(|&row| inverses[row] = 0.0);
        let (cells, mut sums) = (term.cell_codes(), vec![0.0; inverses.len()]);
        (cells.iter().zip(inverses)).for_each(|(&cell, inverse)| sums[cell] += inverse);
        (cells, sums)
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
                Kind::Rate if is_spatial(term) => {
                    let is_valid = |step: f64| {
                        let mut moved = x.clone();
                        moved[i] += step;
                        self.is_valid(&moved, range.start)
                    };
                    is_valid(-CLOSE) != is_valid(CLOSE)
                }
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

/// Moves the random effects' part of `sigma` to the nearest covariance matrix, unless it is harmlessly
/// near. A deleted study may have more levels than any other, and the estimates without it then need
/// not suit it.
pub fn confine(known: &[f64], sigma: &mut [f64]) {
    let (n, sigma) = (known.len().isqrt(), &mut sigma[..known.len()]);
    let mut random = sigma.to_vec();
    add_scaled(&mut random, -1.0, known);
    let (mut eased, largest) = (random.clone(), random.iter().copied().fold(0.0, f64::max));
    (0..n).for_each(|i| eased[i * n + i] += HARMLESS * known[i * n + i]);
    if largest > 0.0 && !exceeds(eased, -ROUNDING * largest) {
        if let Some(eigen) = Eigen::new(&random, n) {
            add_scaled(sigma, -1.0, &eigen.apply(|value| value.min(0.0)));
        }
    }
}

/// Whether the correlation matrix of some `levels` of an unstructured term is singular.
fn is_singular(term: &Term, own: &[f64], levels: &[usize]) -> bool {
    let row = |&a: &usize| (levels.iter()).map(move |&b| term.correlation_between(own, a, b));
    !exceeds(levels.iter().flat_map(row).collect(), CLOSE)
}
