//! The estimators of τ², and the steps from τ² to a whole fit.
//!
//! The formulas are those of Viechtbauer et al. (2015), Psychological Methods 20, 360–374.

use super::evaluate::{Evaluate, Moments, Weighting};
use super::search::{solve_q, Likelihood, Search};
use super::Settings;
use crate::model::{Fit, Refit, Status};
use crate::quantile::chi_square_median;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Estimator {
    /// No heterogeneity: the equal- and fixed-effects models.
    None,
    Fixed(f64),
    DerSimonianLaird,
    Hedges,
    HunterSchmidt,
    HunterSchmidtCorrected,
    SidikJonkman,
    GeneralizedQ,
    MaximumLikelihood,
    Restricted,
    /// Also known as the empirical Bayes estimator.
    PauleMandel,
    PauleMandelMedian,
}

impl Estimator {
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "EE" | "FE" | "CE" => Self::None,
            "DL" => Self::DerSimonianLaird,
            "HE" => Self::Hedges,
            "HS" => Self::HunterSchmidt,
            "HSk" => Self::HunterSchmidtCorrected,
            "SJ" => Self::SidikJonkman,
            "GENQ" => Self::GeneralizedQ,
            "ML" => Self::MaximumLikelihood,
            "REML" => Self::Restricted,
            "EB" | "PM" => Self::PauleMandel,
            "PMM" => Self::PauleMandelMedian,
            _ => return None,
        })
    }

    /// The value of τ², if it is not estimated.
    #[inline(always)]
    pub fn constant(self) -> Option<f64> {
        match self {
            Self::None => Some(0.0),
            Self::Fixed(tau2) => Some(tau2),
            _ => None,
        }
    }

    /// The weights of the `Q` statistic that a moment estimator equates to its expectation.
    #[inline(always)]
    pub fn weighting(self) -> Option<Weighting> {
        match self {
            Self::DerSimonianLaird | Self::HunterSchmidt | Self::HunterSchmidtCorrected => {
                Some(Weighting::InverseVariance)
            }
            Self::Hedges => Some(Weighting::Unit),
            Self::GeneralizedQ => Some(Weighting::User),
            _ => None,
        }
    }

    /// A moment estimator is `(Q - centre) / divisor`; this gives the centre and the divisor.
    #[inline(always)]
    pub fn standardization(self, moments: &Moments, k: f64, df: f64) -> (f64, f64) {
        match self {
            Self::HunterSchmidt => (k, moments.trace_w),
            Self::HunterSchmidtCorrected => (df, moments.trace_w * df / k),
            _ => (moments.trace_pv, moments.trace_p),
        }
    }
}

#[derive(Default)]
pub struct Solver {
    search: Search,
    /// The last chi-square median and its df; neighbouring refits share it.
    median: (usize, f64),
}

impl Solver {
    /// Fills `out`, whose `k` and `aliasing` are set. `None` means that `data` was too inexact.
    #[inline(always)]
    pub fn fit(
        &mut self,
        data: &mut impl Evaluate,
        settings: &Settings,
        request: Refit,
        out: &mut Fit,
    ) -> Option<Result<(), Status>> {
        let (df, estimator) = (out.residual_df(), settings.estimator);
        let zero_variance = data.has_zero_variance();
        let needs_inverse = matches!(estimator.weighting(), Some(Weighting::InverseVariance));
        let tau2 = match request.hold.map(|theta| theta[0]).or(estimator.constant()) {
            Some(tau2) => tau2,
            None if out.k == 1 => 0.0,
            None if df == 0 => return Some(Err(Status::TooFewRows)),
            None if zero_variance && needs_inverse => return Some(Err(Status::ZeroVariance)),
            None => self.estimate(data, estimator, df, out)?,
        };
        if zero_variance && tau2 == 0.0 {
            return Some(Err(Status::ZeroVariance));
        }
        out.theta[0] = tau2;
        let q = data.efficient_fit(tau2, out)?;
        let q = if df == 0 { 0.0 } else { q };
        if !settings.has_inverse_variance_weights() {
            data.weighted_fit(tau2, out)?;
        }
        let adjusted = settings.knapp_hartung && df > 0;
        out.scale = if adjusted { q / df as f64 } else { 1.0 };
        if request.shifted {
            out.deviance = data.log_determinant(tau2)? + q;
        }
        if request.heterogeneity {
            // H² is the total variance over the typical sampling variance, df / tr P.
            (out.qe, out.h2) = match estimator {
                _ if zero_variance => (f64::NAN, f64::NAN),
                _ if df == 0 => (0.0, 1.0),
                Estimator::None => (q, q / df as f64),
                _ if tau2 == 0.0 => (q, 1.0),
                _ => {
                    let moments = data.moments(Weighting::InverseVariance)?;
                    (moments.q, 1.0 + tau2 * moments.trace_p / df as f64)
                }
            };
        }
        Some(Ok(()))
    }

    #[inline(always)]
    fn estimate(
        &mut self,
        data: &mut impl Evaluate,
        estimator: Estimator,
        df: usize,
        out: &mut Fit,
    ) -> Option<f64> {
        if let Some(weighting) = estimator.weighting() {
            let moments = data.moments(weighting)?;
            let (centre, divisor) = estimator.standardization(&moments, out.k as f64, df as f64);
            return Some(((moments.q - centre) / divisor).max(0.0));
        }
        match estimator {
            Estimator::SidikJonkman => {
                let first = data.effect_variance()?;
                if first == 0.0 {
                    return Some(0.0);
                }
                Some(first * data.efficient_fit(first, out)? / df as f64)
            }
            Estimator::PauleMandel | Estimator::PauleMandelMedian => {
                let median = estimator == Estimator::PauleMandelMedian;
                if median && self.median.0 != df {
                    self.median = (df, chi_square_median(df));
                }
                solve_q(data, if median { self.median.1 } else { df as f64 })
            }
            _ => {
                let likelihood = match estimator {
                    Estimator::MaximumLikelihood => Likelihood::Full,
                    _ => Likelihood::Restricted,
                };
                self.search.maximize(data, likelihood)
            }
        }
    }
}
