//! Trials whose contrasts add up only roughly, as when they are rounded.
//!
//! netmeta fits every pair of arms as an independent row, with the weights that give the trial its
//! precision. The contrasts are thereby reconciled by weighted least squares, and what is left over
//! counts in Q. As the weights depend on τ², so do the rotated rows. The inner model has the rows at
//! τ² = 0, and each of its fits is corrected here.
//!
//! netmeta also takes its REML and ML estimates of τ² from rows of their own, so a fit can too.

use super::designs::Rows;
use crate::basis::Basis;
use crate::linalg::{add_scaled, dot, product};
use crate::linear::Linear;
use crate::model::{DeletedResiduals, Fit, Fitted, Model, Refit, Refitter, Simulator};

/// The rotated rows that fit the `effects` of all pairs best, and the weighted squares left over.
/// `weights` and `v` are those of [`super::rotation::Rotated`].
pub fn reconcile(effects: &[f64], weights: &[f64], v: &[f64], tau2: f64) -> (Vec<f64>, f64) {
    let arms = v.len() + 1;
    let rows = || weights.chunks_exact(arms).zip(v);
    let weight = |a: usize, b: usize| -rows().map(|(u, v)| u[a] * u[b] / (v + tau2)).sum::<f64>();
    let score = |a| {
        (0..arms)
            .map(|b| weight(a, b) * effects[a * arms + b])
            .sum()
    };
    let scores: Vec<f64> = (0..arms).map(score).collect();
    let row = |(u, v): (&[f64], &f64)| (v + tau2) * dot(u, &scores) / 2.0;
    let y: Vec<f64> = rows().map(row).collect();
    let doubled = product(&y, weights, arms);
    let gap = |a: usize, b: usize| effects[a * arms + b] - (doubled[a] - doubled[b]) / 2.0;
    let pairs = (0..arms).flat_map(|a| (0..a).map(move |b| (a, b)));
    let misfit = pairs.map(|(a, b)| weight(a, b) * gap(a, b).powi(2)).sum();
    (y, misfit)
}

pub struct UnevenTrial<'a> {
    pub rows: Vec<usize>,
    pub effects: &'a [f64],
    pub weights: &'a [f64],
}

pub struct Uneven<'a> {
    pub inner: &'a dyn Model,
    pub data: Rows<'a>,
    pub trials: Vec<UnevenTrial<'a>>,
    /// Whether τ² is estimated from Q.
    pub by_moments: bool,
    /// A model with other rows for the same trials, which gives τ².
    pub estimator: Option<&'a dyn Model>,
    /// Whether H² is Q over its df, as in netmeta, and not a function of τ².
    pub h2_from_q: bool,
}

impl Uneven<'_> {
    /// Each trial that a refit keeps, with its result of [`reconcile`].
    fn kept<'b>(
        &'b self,
        without: &'b [usize],
        tau2: f64,
    ) -> impl Iterator<Item = (&'b [usize], (Vec<f64>, f64))> {
        let kept = self.trials.iter().filter(|t| !without.contains(&t.rows[0]));
        kept.map(move |trial| {
            let v: Vec<f64> = trial.rows.iter().map(|&row| self.data.v[row]).collect();
            let reconciled = reconcile(trial.effects, trial.weights, &v, tau2);
            (&trial.rows[..], reconciled)
        })
    }

    /// The coefficients are linear in the rows, so they move by `(X'WX)⁻¹ X'W` times their change.
    fn move_coefficients(&self, without: &[usize], fit: &mut Fit) {
        let (Rows { x, y, v }, tau2, p) = (self.data, fit.theta[0], fit.beta.len());
        let mut score = vec![0.0; p];
        for (rows, (moved, _)) in self.kept(without, tau2) {
            for (&row, moved) in rows.iter().zip(moved) {
                let change = (moved - y[row]) / (v[row] + tau2);
                (0..p).for_each(|j| score[j] += change * x[j * y.len() + row]);
            }
        }
        let score = self.basis().working_contrasts(&score);
        add_scaled(&mut fit.beta, 1.0, &product(&score, &fit.covariance, p));
    }
}

/// The estimate by moments with `misfit` added to Q. A refit at any τ² gives Q, and tr P through
/// H² = 1 + τ² tr P / df.
fn moment_estimate(
    inner: &mut dyn Refitter,
    request: Refit,
    (probe, misfit): (f64, f64),
    out: &mut Fit,
) -> Option<f64> {
    let held = [probe];
    let probing = Refit {
        hold: Some(&held),
        heterogeneity: true,
        ..request
    };
    inner.refit(probing, out);
    let df = out.residual_df() as f64;
    let trace = (out.h2 - 1.0) * df / probe;
    (out.usable && df > 0.0).then(|| ((out.qe + misfit - df) / trace).max(0.0))
}

struct Corrector<'a> {
    model: &'a Uneven<'a>,
    inner: Box<dyn Refitter + 'a>,
    estimator: Option<(Box<dyn Refitter + 'a>, Fit)>,
}

impl Corrector<'_> {
    /// τ² for a refit, or `None` if the inner model is to estimate it. `out` is scratch space.
    fn tau2(&mut self, request: Refit, misfit: f64, out: &mut Fit) -> Option<f64> {
        if let Some(theta) = request.hold {
            Some(theta[0])
        } else if let Some((refitter, fit)) = &mut self.estimator {
            refitter.refit(request, fit);
            fit.usable.then(|| fit.theta[0])
        } else if self.model.by_moments {
            let v = self.model.data.v;
            let probe = v.iter().sum::<f64>() / v.len() as f64;
            moment_estimate(&mut *self.inner, request, (probe, misfit), out)
        } else {
            None
        }
    }
}

impl Refitter for Corrector<'_> {
    fn refit(&mut self, request: Refit, out: &mut Fit) {
        let model = self.model;
        if request.shifted {
            return self.inner.refit(request, out);
        }
        let misfit: f64 = model.kept(request.without, 0.0).map(|(_, of)| of.1).sum();
        let tau2 = self.tau2(request, misfit, out);
        let hold = tau2.as_ref().map(std::slice::from_ref);
        self.inner.refit(Refit { hold, ..request }, out);
        if let (None, Some((_, estimated))) = (request.hold, &self.estimator) {
            out.iterations += estimated.iterations;
        }
        if !out.usable {
            return;
        }
        model.move_coefficients(request.without, out);
        if request.heterogeneity && out.residual_df() > 0 {
            out.qe += misfit;
            if model.h2_from_q {
                out.h2 = out.qe / out.residual_df() as f64;
            }
        }
    }
}

struct Corrected<'a> {
    model: &'a Uneven<'a>,
    inner: Box<dyn Fitted + 'a>,
    estimator: Option<Box<dyn Fitted + 'a>>,
    full: Fit,
}

impl Fitted for Corrected<'_> {
    fn full(&self) -> &Fit {
        &self.full
    }

    fn refitter(&self) -> Box<dyn Refitter + '_> {
        Box::new(Corrector {
            model: self.model,
            inner: self.inner.refitter(),
            estimator: (self.estimator.as_ref()).map(|of| (of.refitter(), of.full().clone())),
        })
    }

    fn deleted_residuals(&self) -> Box<dyn DeletedResiduals + '_> {
        self.inner.deleted_residuals()
    }

    fn linear(&self) -> Option<Linear<'_>> {
        self.inner.linear()
    }
}

impl Model for Uneven<'_> {
    fn rows(&self) -> usize {
        self.inner.rows()
    }

    fn basis(&self) -> &Basis {
        self.inner.basis()
    }

    fn fit(&self) -> Box<dyn Fitted + '_> {
        let inner = self.inner.fit();
        let mut full = inner.full().clone();
        let fitted = Corrected {
            model: self,
            full: full.clone(),
            inner,
            estimator: self.estimator.map(Model::fit),
        };
        fitted.refitter().refit(Refit::default(), &mut full);
        Box::new(Corrected { full, ..fitted })
    }

    /// Simulated contrasts add up.
    fn simulator(&self, truth: &Fit) -> Option<Simulator<'_>> {
        self.inner.simulator(truth)
    }

    fn psi_ratio(&self, deleted: &[f64], full: &[f64]) -> f64 {
        self.inner.psi_ratio(deleted, full)
    }

    fn can_shift_means(&self) -> bool {
        self.inner.can_shift_means()
    }

    fn q_profile_limit(&self, target: f64) -> Option<f64> {
        self.inner.q_profile_limit(target)
    }
}
