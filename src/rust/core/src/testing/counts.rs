//! A model that is not linear and has no capability: Poisson counts with one common rate. It is the
//! least that a kind of model has to be.

use crate::basis::Basis;
use crate::groups::Groups;
use crate::measures::deleted_residual::Residual;
use crate::model::{
    ChiSquare, DeletedResiduals, Fit, Fitted, Model, Refit, Refitter, Simulator, Status,
};
use rand::Rng;
use rand_distr::Poisson;

pub struct PooledRate {
    events: Vec<f64>,
    times: Vec<f64>,
    basis: Basis,
}

impl PooledRate {
    pub fn new(events: &[f64], times: &[f64]) -> Self {
        Self {
            events: events.to_vec(),
            times: times.to_vec(),
            basis: Basis::new(vec![1.0], vec![0.0]),
        }
    }
}

impl Model for PooledRate {
    fn rows(&self) -> usize {
        self.times.len()
    }

    fn basis(&self) -> &Basis {
        &self.basis
    }

    fn fit(&self) -> Box<dyn Fitted + '_> {
        Box::new(Counts::new(self.events.clone(), &self.times))
    }

    fn simulator(&self, truth: &Fit) -> Option<Simulator<'_>> {
        let law = |time: &f64| Poisson::new(time * truth.beta[0].exp()).ok();
        let laws: Vec<Poisson<f64>> = self.times.iter().map(law).collect::<Option<_>>()?;
        Some(Box::new(move |stream| {
            let events = laws.iter().map(|law| stream.sample(law)).collect();
            Box::new(Counts::new(events, &self.times))
        }))
    }

    fn psi_ratio(&self, _: &[f64], _: &[f64]) -> f64 {
        f64::NAN
    }
}

struct Counts<'a> {
    events: Vec<f64>,
    times: &'a [f64],
    /// Of the events and of the times.
    totals: (f64, f64),
    full: Fit,
}

impl<'a> Counts<'a> {
    fn new(events: Vec<f64>, times: &'a [f64]) -> Self {
        let (totals, mut full) = ((events.iter().sum(), times.iter().sum()), Fit::empty(1, 0));
        let counts = Self {
            events,
            times,
            totals,
            full: full.clone(),
        };
        (&counts).refit(Refit::default(), &mut full);
        Self { full, ..counts }
    }

    fn sums(&self, rows: &[usize]) -> (f64, f64) {
        let sum = |values: &[f64]| rows.iter().map(|&row| values[row]).sum();
        (sum(&self.events), sum(self.times))
    }

    /// The square root of a count is nearly normal, with a variance of ¼.
    fn deviate(&self, rows: &[usize], fit: &Fit) -> f64 {
        let (events, time) = self.sums(rows);
        let expected = time * fit.beta[0].exp();
        2.0 * (events.sqrt() - expected.sqrt()) / (1.0 + expected * fit.covariance[0]).sqrt()
    }
}

impl Fitted for Counts<'_> {
    fn full(&self) -> &Fit {
        &self.full
    }

    fn refitter(&self) -> Box<dyn Refitter + '_> {
        Box::new(self)
    }

    fn deleted_residuals(&self) -> Box<dyn DeletedResiduals + '_> {
        Box::new(self)
    }
}

impl Refitter for &Counts<'_> {
    fn refit(&mut self, request: Refit, out: &mut Fit) {
        let deleted = self.sums(request.without);
        let (events, time) = (self.totals.0 - deleted.0, self.totals.1 - deleted.1);
        out.k = self.times.len() - request.without.len();
        (out.beta[0], out.covariance[0]) = ((events / time).ln(), 1.0 / events);
        out.conclude((events > 0.0).then_some(()).ok_or(Status::Degenerate));
    }
}

impl DeletedResiduals for &Counts<'_> {
    fn each(&mut self, groups: &Groups, group: usize, fit: &Fit, visit: &mut dyn FnMut(Residual)) {
        for &row in groups.rows(group) {
            visit(Residual {
                slot: row,
                value: self.deviate(&[row], fit),
                variance: 1.0,
            });
        }
    }

    fn chi_square(&mut self, rows: &[usize], fit: &Fit) -> ChiSquare {
        ChiSquare {
            value: self.deviate(rows, fit).powi(2),
            df: 1,
        }
    }
}
