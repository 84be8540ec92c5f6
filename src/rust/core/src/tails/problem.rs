//! The studies of one refit, and their log-likelihood.

use super::law::{Density, Law, Shape, Term, MEAN};
use crate::control::Control;
use crate::linalg::{add_scaled, dot};
use crate::studies::family::{Own, Point};
use crate::studies::layout::Sum;
use crate::studies::newton::Newton;
use crate::studies::profile::profile;

/// A pass over fewer rows takes little longer than asking whether to give up.
const ROWS_WORTH_A_POLL: usize = 64;

#[derive(Clone)]
pub struct Problem<'a> {
    /// The moderators, row-major.
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub v: Vec<f64>,
    /// The variances of further studies, each of which has a mean of its own.
    pub shifted: Vec<f64>,
    /// For each coefficient, whether it stays where it starts.
    pub held: Vec<bool>,
    pub control: &'a Control<'a>,
}

/// A study's term at the mean that suits it best.
fn at_own_mean(density: &dyn Density, v: f64) -> Term {
    let mut own = Own {
        intercept: -density.mode(v),
        ..Own::default()
    };
    let term = |at: &Point| density.term(-at[MEAN], v).into();
    profile(MEAN, &mut own, &Point::default(), term).jet.widen()
}

impl Problem<'_> {
    pub fn is_stopped(&self) -> bool {
        self.y.len() >= ROWS_WORTH_A_POLL && self.control.stopped()
    }

    pub fn p(&self) -> usize {
        self.held.len()
    }

    /// The number of coefficients that are not held.
    pub fn free(&self) -> usize {
        self.held.iter().filter(|&&held| !held).count()
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.x[row * self.p()..][..self.p()]
    }

    #[inline(always)]
    pub fn residual(&self, row: usize, beta: &[f64]) -> f64 {
        self.y[row] - dot(self.row(row), beta)
    }

    pub fn residuals(&self, beta: &[f64]) -> Vec<f64> {
        Vec::from_iter((0..self.y.len()).map(|row| self.residual(row, beta)))
    }

    /// Adds a row with this `score` and `weight` to the coefficients' part of `sum`.
    #[inline(always)]
    fn add_row(&self, sum: &mut Sum, row: usize, score: f64, weight: f64) {
        let (x, order) = (self.row(row), sum.gradient.len());
        add_scaled(&mut sum.gradient, score, x);
        for (j, entry) in x.iter().enumerate() {
            add_scaled(&mut sum.information[j * order..][..=j], weight * entry, x);
        }
    }

    /// The log-likelihood with its derivatives in the coefficients and then in the shape.
    pub fn evaluate(&self, law: &dyn Law, beta: &[f64], shape: &Shape, sum: &mut Sum) {
        let (density, p, order) = (law.density(shape), self.p(), sum.gradient.len());
        let mut total = Term::constant(0.0);
        sum.clear();
        if self.is_stopped() {
            // A likelihood that is no number ends every climb.
            sum.value = f64::NAN;
            return;
        }
        for (row, &v) in self.v.iter().enumerate() {
            let term = density.term(self.residual(row, beta), v);
            self.add_row(sum, row, term.slope[MEAN], -term.curvature(MEAN, MEAN));
            for at in p..order {
                let line = &mut sum.information[at * order..][..p];
                add_scaled(line, -term.curvature(1 + at - p, MEAN), self.row(row));
            }
            total = total + term;
        }
        for &v in &self.shifted {
            total = total + at_own_mean(&*density, v);
        }
        sum.value = total.value;
        for i in 0..order - p {
            sum.gradient[p + i] = total.slope[1 + i];
            for j in 0..=i {
                sum.information[(p + i) * order + p + j] = -total.curvature(1 + i, 1 + j);
            }
        }
    }
}

/// Weighted least squares for the coefficients of a [`Problem`] that are not held.
pub struct Regression<'a> {
    pub problem: &'a Problem<'a>,
    sum: Sum,
    newton: Newton,
}

impl<'a> Regression<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            sum: Sum::new(problem.p()),
            newton: Newton::new(problem.p()),
        }
    }

    /// The coefficients of the `rows`, each a number with its response and weight.
    #[inline(always)]
    pub fn of(&mut self, rows: impl Iterator<Item = (usize, f64, f64)>) -> &[f64] {
        self.sum.clear();
        for (row, response, weight) in rows {
            self.problem
                .add_row(&mut self.sum, row, weight * response, weight);
        }
        self.newton.solve(&self.sum, &self.problem.held);
        &self.newton.step
    }

    /// Moves `beta` to the fit of `rows`, whose `weight` follows from each one's number and residual.
    /// Returns the squared length of the move in standard errors.
    #[inline(always)]
    pub fn refit(
        &mut self,
        beta: &mut [f64],
        rows: impl Iterator<Item = usize>,
        weight: impl Fn(usize, f64) -> f64,
    ) -> f64 {
        let problem = self.problem;
        let rows = rows.map(|row| (row, problem.residual(row, beta)));
        self.of(rows.map(|(row, residual)| (row, residual, weight(row, residual))));
        add_scaled(beta, 1.0, &self.newton.step);
        self.newton.distance
    }

    /// The normal model's fit at this `tau2`, and its generalized Q.
    pub fn normal(&mut self, beta: &mut [f64], tau2: f64) -> f64 {
        let problem = self.problem;
        let (rows, weight) = (0..problem.y.len(), |row: usize| {
            1.0 / (problem.v[row] + tau2)
        });
        self.refit(beta, rows.clone(), |row, _| weight(row));
        rows.map(|row| problem.residual(row, beta).powi(2) * weight(row))
            .sum()
    }
}

/// The sum of the logs of positive `values`, with one logarithm for many.
#[inline(always)]
pub fn sum_of_logs(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, product) = values.fold((0.0, 1.0), |(sum, product): (f64, f64), value| {
        match product * value {
            product if (1e-100..1e100).contains(&product) => (sum, product),
            product => (sum + product.ln(), 1.0),
        }
    });
    sum + product.ln()
}
