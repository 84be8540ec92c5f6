//! Seeded studies, with their plain fits.

use super::control;
use super::matrix::Matrix;
use super::plain::{others, take, Regression};
use crate::diagonal::estimator::Estimator;
use crate::diagonal::{Diagonal, Settings};
use crate::random::{normal, stream};
use rand::Rng;

#[derive(Clone)]
pub struct Example {
    /// Column-major, with an intercept.
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub v: Vec<f64>,
}

/// `k` studies whose variances span `orders` orders of magnitude below 1.
pub fn example(seed: u64, k: usize, p: usize, orders: f64, tau: f64) -> Example {
    let mut stream = stream(seed, 0);
    let v: Vec<f64> = (0..k)
        .map(|_| 10_f64.powf(-orders * stream.random::<f64>()))
        .collect();
    let x = (0..k * p)
        .map(|i| if i < k { 1.0 } else { normal(&mut stream) })
        .collect();
    let y = v
        .iter()
        .map(|v| 0.5 + (v + tau * tau).sqrt() * normal(&mut stream))
        .collect();
    Example { x, y, v }
}

pub fn settings(method: &str) -> Settings<'static> {
    Settings::new(Estimator::from_name(method).unwrap())
}

impl Example {
    pub fn model<'a>(&'a self, settings: Settings<'a>) -> Diagonal<'a> {
        Diagonal::new(&self.x, &self.y, &self.v, settings, None, control())
    }

    pub fn design(&self) -> Matrix {
        Matrix::from_rows(&self.x, self.y.len()).t()
    }

    pub fn without(&self, rows: &[usize]) -> Self {
        let kept = others(self.y.len(), rows);
        Self {
            x: self.design().take_rows(&kept).t().entries,
            y: take(&self.y, &kept),
            v: take(&self.v, &kept),
        }
    }

    pub fn sigma(&self, tau2: f64) -> Matrix {
        Matrix::diagonal(&self.v.iter().map(|v| v + tau2).collect::<Vec<_>>())
    }

    pub fn regress(&self, tau2: f64) -> Regression {
        Regression::new(&self.design(), &self.y, &self.sigma(tau2))
    }

    pub fn regress_with(&self, weights: &[f64], tau2: f64) -> Regression {
        Regression::weighted(
            &self.design(),
            &self.y,
            &self.sigma(tau2),
            &Matrix::diagonal(weights),
        )
    }

    pub fn df(&self) -> f64 {
        (self.y.len() - self.x.len() / self.y.len()) as f64
    }

    /// DerSimonian and Laird's τ².
    pub fn tau2(&self) -> f64 {
        let fit = self.regress(0.0);
        ((fit.q() - self.df()) / fit.p().trace()).max(0.0)
    }

    /// The fit at [`Self::tau2`].
    pub fn fit(&self) -> Regression {
        self.regress(self.tau2())
    }

    /// The residuals of `rows` from the fit without the rows `without`, and their covariance.
    pub fn predict(&self, rows: &[usize], without: &[usize]) -> (Vec<f64>, Matrix) {
        let (rest, x) = (self.without(without), self.design().take_rows(rows));
        let fit = rest.fit();
        let residuals = super::plain::difference(&take(&self.y, rows), &x.apply(&fit.beta));
        (
            residuals,
            &self.sigma(rest.tau2()).block(rows) + &x.around(&fit.covariance),
        )
    }

    pub fn rstudent(&self, row: usize) -> f64 {
        let (residual, variance) = self.predict(&[row], &[row]);
        residual[0] / variance[(0, 0)].sqrt()
    }

    pub fn covratio(&self, rows: &[usize]) -> f64 {
        self.without(rows).fit().covariance.determinant() / self.fit().covariance.determinant()
    }

    /// One of [`super::replicates`], drawn from the fit without these rows.
    pub fn replicate(&self, number: usize, without: &[usize]) -> Self {
        let (truth, mut stream) = (
            self.without(without),
            stream(super::replicates(1).seed, number),
        );
        let (means, tau2) = (self.design().apply(&truth.fit().beta), truth.tau2());
        let draw = |row: usize| means[row] + (self.v[row] + tau2).sqrt() * normal(&mut stream);
        Self {
            y: (0..self.y.len()).map(draw).collect(),
            ..self.clone()
        }
    }
}
