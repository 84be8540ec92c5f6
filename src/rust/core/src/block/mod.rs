//! The block model, `y ~ N(Xβ, V + Σ θⱼGⱼ)`: multilevel and multivariate meta-analysis.

mod angles;
mod constrained;
mod cost;
mod crossed;
pub mod decay;
mod descent;
mod domain;
mod downdates;
mod entries;
mod factor;
mod fitted;
pub mod known;
mod leaves;
mod likelihood;
mod minimize;
mod mixed;
mod multiply;
mod parameters;
mod pass;
mod point;
mod polynomial;
mod rates;
mod refit;
mod roles;
mod search;
mod shared;
mod simulate;
mod starts;
pub mod summary;
mod support;
mod table;
pub mod term;
mod ties;
mod tree;
pub mod weights;

#[cfg(test)]
mod tests;

pub use tree::TooLarge;

use crate::basis::Basis;
use crate::control::Control;
use crate::design::Design;
use crate::linalg::dot;
use crate::linear::{Marginal, Weighted};
use crate::model::{Fit, Fitted, Model, Simulator};
use domain::Domain;
use fitted::BlockFit;
use known::{Known, KnownBlock};
use parameters::Parameters;
use roles::{Allowed, Roles};
use simulate::Errors;
use term::{Pattern, Term};
use tree::Tree;
use weights::Weights;

/// Crossed effects lose too many digits if the effects' mean square exceeds a variance by this factor.
const TOO_STIFF_TO_CROSS: f64 = 1e7;

pub struct Covariance<'a> {
    pub blocks: Vec<KnownBlock<'a>>,
    pub terms: Vec<Term<'a>>,
    /// REML rather than ML.
    pub restricted: bool,
    /// The most rows that one dense matrix may have.
    pub most_dense_rows: usize,
}

impl Covariance<'_> {
    /// The most rows in a leaf and the number of crossed levels, without building the model.
    pub fn matrix_orders(&self, v: &[f64]) -> (usize, usize) {
        let patterns: Vec<_> = self.terms.iter().flat_map(Term::patterns).collect();
        let known = Known::new(v, &self.blocks);
        let roles = Roles::cheapest(&known, &patterns, Allowed::Crossed, self.most_dense_rows);
        (roles.largest_leaf(), roles.crossed_levels())
    }
}

pub struct Block<'a> {
    design: Design,
    /// Each row's hat value under the weights of the working basis.
    leverages: Vec<f64>,
    known: Known<'a>,
    patterns: Vec<Pattern<'a>>,
    parameters: Parameters<'a>,
    tree: Tree,
    term_count: usize,
    restricted: bool,
    least_eigenvalue: f64,
    /// An earlier estimate, in the optimizer's coordinates.
    start: Option<Vec<f64>>,
    weights: Option<Weights<'a>>,
    /// If set, fits have a Knapp–Hartung factor of at least this.
    least_scale: Option<f64>,
    control: &'a Control<'a>,
}

impl<'a> Block<'a> {
    /// `x` is column-major, `v` is the diagonal of `V`, and `theta` is an earlier estimate.
    pub fn new(
        x: &[f64],
        y: &[f64],
        v: &'a [f64],
        covariance: &'a Covariance<'a>,
        theta: Option<&[f64]>,
        control: &'a Control,
    ) -> Result<Self, TooLarge> {
        let known = Known::new(v, &covariance.blocks);
        let patterns: Vec<_> = covariance.terms.iter().flat_map(Term::patterns).collect();
        let scale = typical_variance(v, y);
        let weights: Vec<f64> = v.iter().map(|v| 1.0 / (v + scale)).collect();
        let design = Design::new(x, y, &weights);
        let tiny = dot(&design.y, &design.y) / design.k as f64 / TOO_STIFF_TO_CROSS;
        let tree = Tree::new(
            &known,
            &patterns,
            (covariance.most_dense_rows, tiny),
            control,
        )?;
        let parameters = Parameters::new(&covariance.terms, v, scale);
        Ok(Self {
            leverages: design.leverages(&weights),
            design,
            known,
            patterns,
            start: theta.map(|theta| parameters.point_of(theta)),
            parameters,
            least_eigenvalue: tree.least_eigenvalue(),
            tree,
            term_count: covariance.terms.len(),
            restricted: covariance.restricted,
            weights: None,
            least_scale: None,
            control,
        })
    }

    /// The model whose coefficients use these weights in place of `Σ⁻¹`.
    pub fn with_weights(self, weights: Option<Weights<'a>>) -> Self {
        Self { weights, ..self }
    }

    /// The model whose fits have the Knapp–Hartung factor, raised to `least_scale` if it is lower.
    pub fn with_knapp_hartung(self, least_scale: Option<f64>) -> Self {
        Self {
            least_scale,
            ..self
        }
    }

    fn has_singular_v(&self) -> bool {
        self.least_eigenvalue <= 0.0
    }

    fn multipliers(&self, theta: &[f64]) -> Vec<f64> {
        let mut multipliers = Vec::new();
        self.parameters
            .multipliers(&self.parameters.with_deviations(theta), &mut multipliers);
        multipliers
    }

    fn fill_covariance(&self, multipliers: &[f64], rows: &[usize], out: &mut [f64]) {
        let n = rows.len();
        for (a, line) in out.chunks_exact_mut(n).take(n).enumerate() {
            (0..=a).for_each(|b| line[b] = self.known.entry(rows[a], rows[b]));
        }
        for (at, pattern) in self.patterns.iter().enumerate() {
            pattern.add_covariances(&multipliers[at..], rows, out);
        }
        for a in 0..n {
            (0..a).for_each(|b| out[b * n + a] = out[a * n + b]);
        }
    }

    /// An entry of the marginal covariance matrix.
    fn entry(&self, multipliers: &[f64], i: usize, j: usize) -> f64 {
        let part = |(at, g): (usize, &Pattern)| g.covariance(&multipliers[at..], i, j);
        self.known.entry(i, j) + self.patterns.iter().enumerate().map(part).sum::<f64>()
    }
}

/// The geometric mean of the positive variances, or failing those the variance of the effects.
fn typical_variance(v: &[f64], y: &[f64]) -> f64 {
    let logs: Vec<f64> = v.iter().filter(|&&v| v > 0.0).map(|v| v.ln()).collect();
    if !logs.is_empty() {
        return (logs.iter().sum::<f64>() / logs.len() as f64).exp();
    }
    let squares = y.iter().map(|value| (value - y[0]).powi(2));
    (squares.sum::<f64>() / y.len() as f64).max(1e-100)
}

impl Marginal for Block<'_> {
    fn covariance(&self, theta: &[f64], rows: &[usize], out: &mut [f64]) {
        match self.parameters.are_multipliers {
            true => self.fill_covariance(theta, rows, out),
            false => self.fill_covariance(&self.multipliers(theta), rows, out),
        }
        if rows.len() > 2 && domain::depends_on_rows(&self.parameters, theta) {
            domain::confine(&self.known.matrix(rows), out);
        }
    }

    fn weigh(&self, theta: &[f64], without: &[usize], m: &[f64], width: usize) -> Option<Weighted> {
        match &self.weights {
            Some(weights) => Some(weights.apply(&self.design.kept(without), m, width)),
            None => self.solve(theta, without, m, width),
        }
    }

    fn covary(&self, theta: &[f64], m: &[f64], width: usize) -> Vec<f64> {
        self.multiply(theta, m, width)
    }

    fn has_inverse_variance_weights(&self) -> bool {
        self.weights.is_none()
    }

    fn has_independent_rows(&self) -> bool {
        false
    }
}

impl Model for Block<'_> {
    fn rows(&self) -> usize {
        self.design.k
    }

    fn basis(&self) -> &Basis {
        &self.design.basis
    }

    fn fit(&self) -> Box<dyn Fitted + '_> {
        Box::new(BlockFit::new(self, self.design.y.clone(), false))
    }

    fn simulator(&self, truth: &Fit) -> Option<Simulator<'_>> {
        let (means, errors) = (
            self.design.means(&truth.beta),
            Errors::new(self, &truth.theta)?,
        );
        Some(Box::new(move |stream| {
            let mut y = means.clone();
            errors.add(stream, &mut y);
            Box::new(BlockFit::new(self, y, true))
        }))
    }

    fn edge(&self, theta: &[f64], without: &[usize]) -> Vec<usize> {
        match self.parameters.are_multipliers {
            true => Vec::new(),
            false => Domain::new(&self.parameters, without).edge(theta),
        }
    }

    fn components_lost_with(&self, rows: &[usize]) -> Vec<usize> {
        self.parameters.lost_with(rows)
    }

    fn needs_to_identify(&self, rows: &[usize]) -> bool {
        self.loses_identification(rows)
    }

    fn can_shift_means(&self) -> bool {
        true
    }

    fn psi_ratio(&self, deleted: &[f64], full: &[f64]) -> f64 {
        self.parameters.psi_ratio(deleted, full)
    }
}
