//! The plain way to evaluate a refit: a pass over all rows for each set of weights.
//!
//! It defines the answers of [`super::subtraction`], and takes over where that would lose digits.

use super::evaluate::{Curve, Evaluate, Moments, Weighting};
use super::median_q::median_unbiased;
use super::panel::Grid;
use super::Diagonal;
use crate::linalg::orthogonal::{weighted_dot, Orthogonal, Skip};
use crate::linalg::real::{Lanes, Real, LANES};
use crate::linalg::{congruent, dot};
use crate::model::{Fit, Refit};

/// Enough panels to span the range of an `f64`.
const MOST_PANELS: usize = 350;

pub struct Direct<'a> {
    model: &'a Diagonal<'a>,
    y: &'a [f64],
    request: Refit<'a>,
    aliased: &'a [usize],
}

/// A weighted regression of the effects on the moderators.
pub struct Regression {
    pub weights: Vec<f64>,
    pub basis: Orthogonal,
    pub q: f64,
    p: usize,
}

impl Regression {
    pub fn residuals(&self) -> &[f64] {
        self.basis.column(self.p)
    }

    /// The diagonal of `P`.
    pub fn p_diagonal(&self, row: usize) -> f64 {
        if self.weights[row] == 0.0 {
            return 0.0;
        }
        self.weights[row] * self.basis.leverage_complement(&self.weights, self.p, row)
    }

    /// `Σ factor(i) bᵢ bᵢ'`, where `bᵢ` is row `i` of `WX(X'WX)⁻¹` in the orthogonal basis.
    pub fn sandwich(&self, factor: impl Fn(usize) -> f64) -> Vec<f64> {
        let (p, basis) = (self.p, &self.basis);
        let weight = |(i, w): (usize, &f64)| if *w > 0.0 { w * w * factor(i) } else { 0.0 };
        let weights: Vec<f64> = self.weights.iter().enumerate().map(weight).collect();
        let entry = |a: usize, b: usize| match basis.squares[a] * basis.squares[b] {
            0.0 => 0.0,
            both => weighted_dot(&weights, basis.column(a), basis.column(b)) / both,
        };
        (0..p * p).map(|i| entry(i / p, i % p)).collect()
    }

    fn write(&self, covariance: &[f64], out: &mut Fit) {
        let transform = self.basis.transform(self.p);
        for (beta, row) in out.beta.iter_mut().zip(transform.chunks_exact(self.p)) {
            *beta = dot(row, self.basis.coefficients(self.p));
        }
        out.covariance = congruent(&transform, covariance, self.p);
    }
}

impl<'a> Direct<'a> {
    pub fn new(
        model: &'a Diagonal,
        y: &'a [f64],
        request: Refit<'a>,
        aliased: &'a [usize],
    ) -> Self {
        Self {
            model,
            y,
            request,
            aliased,
        }
    }

    pub fn regress(&self, weight: impl Fn(usize) -> f64) -> Option<Regression> {
        let design = &self.model.design;
        let mut weights: Vec<f64> = (0..design.k).map(weight).collect();
        for &row in self.request.without {
            weights[row] = 0.0;
        }
        let columns = [&design.columns, self.y].concat();
        let basis = Orthogonal::new(columns, &weights, Skip::Listed(self.aliased));
        let residuals = basis.column(design.p).iter().zip(&weights);
        let exact = { residuals }.all(|(e, &w)| w == 0.0 || e.abs() <= design.noise);
        let q = if exact { 0.0 } else { basis.squares[design.p] };
        let finite = weights.iter().all(|w| w.is_finite());
        (finite && !self.model.control.stopped()).then_some(Regression {
            weights,
            basis,
            q,
            p: design.p,
        })
    }

    pub fn regress_at(&self, tau2: f64) -> Option<Regression> {
        self.regress(|row| 1.0 / (self.model.v[row] + tau2))
    }

    pub fn regress_with(&self, weighting: Weighting) -> Option<Regression> {
        self.regress(|row| self.model.weight(weighting, row))
    }
}

impl Evaluate for Direct<'_> {
    fn grid(&self) -> Grid {
        self.model.grid
    }

    fn has_zero_variance(&self) -> bool {
        self.model.keeps_zero_variance(self.request)
    }

    fn curve(&mut self, panel: usize) -> Option<Curve> {
        if panel >= MOST_PANELS {
            return None;
        }
        let zero = Lanes::of(0.0);
        let (mut q, mut ypp, mut trace_p, mut trace_w) = (zero, zero, zero, zero);
        for lane in 0..LANES {
            let tau2 = self.grid().nodes(panel).0[lane];
            let regression = self.regress_at(tau2)?;
            q.0[lane] = regression.q;
            for (row, (w, e)) in regression
                .weights
                .iter()
                .zip(regression.residuals())
                .enumerate()
            {
                if regression.q > 0.0 {
                    ypp.0[lane] += (w * e).powi(2);
                }
                trace_p.0[lane] += regression.p_diagonal(row);
                if *w > 0.0 || self.request.shifted {
                    trace_w.0[lane] += 1.0 / (self.model.v[row] + tau2);
                }
            }
        }
        Some(Curve {
            q,
            ypp,
            trace_p,
            trace_w,
            noise: zero,
        })
    }

    fn moments(&mut self, weighting: Weighting) -> Option<Moments> {
        let regression = self.regress_with(weighting)?;
        let diagonal: Vec<f64> = (0..self.y.len())
            .map(|i| regression.p_diagonal(i))
            .collect();
        Some(Moments {
            q: regression.q,
            trace_p: diagonal.iter().sum(),
            trace_pv: dot(&diagonal, self.model.v),
            trace_w: regression.weights.iter().sum(),
        })
    }

    fn effect_variance(&mut self) -> Option<f64> {
        let design = &self.model.design;
        let kept = design.kept(self.request.without);
        let effects: Vec<f64> = (0..design.k)
            .map(|i| self.y[i] + design.offset_of(i))
            .collect();
        let count: f64 = kept.iter().sum();
        let mean = dot(&kept, &effects) / count;
        let centred: Vec<f64> = effects.iter().map(|y| y - mean).collect();
        let variance = weighted_dot(&kept, &centred, &centred) / count;
        Some(if variance.sqrt() > design.noise {
            variance
        } else {
            0.0
        })
    }

    fn median_unbiased(&mut self, steps: &mut usize) -> Option<f64> {
        let moments = self.moments(Weighting::User)?;
        let regression = self.regress_with(Weighting::User)?;
        median_unbiased(&regression, &moments, self.model.v, steps)
    }

    fn efficient_fit(&mut self, tau2: f64, out: &mut Fit) -> Option<f64> {
        let regression = self.regress_at(tau2)?;
        let p = regression.p;
        let mut covariance = vec![0.0; p * p];
        for (j, &square) in regression.basis.squares[..p].iter().enumerate() {
            covariance[j * p + j] = if square > 0.0 { 1.0 / square } else { 0.0 };
        }
        regression.write(&covariance, out);
        Some(regression.q)
    }

    fn weighted_fit(&mut self, tau2: f64, out: &mut Fit) -> Option<()> {
        let regression = self.regress_with(Weighting::Coefficients)?;
        regression.write(&regression.sandwich(|row| self.model.v[row] + tau2), out);
        Some(())
    }

    fn log_determinant(&mut self, tau2: f64) -> Option<f64> {
        Some(self.model.v.iter().map(|v| (v + tau2).ln()).sum())
    }
}
