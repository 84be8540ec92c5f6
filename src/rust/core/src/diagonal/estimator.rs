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
    Moment(Moment),
    /// With the first guess of τ², if that is not the variance of the effects.
    SidikJonkman(Option<f64>),
    MaximumLikelihood,
    Restricted,
    /// Also the empirical Bayes estimator, and the limit of iterating DerSimonian and Laird's or
    /// Sidik and Jonkman's.
    PauleMandel,
    PauleMandelMedian,
    GeneralizedQMedian,
}

/// The estimators that equate a `Q` statistic to its expectation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    DerSimonianLaird,
    Hedges,
    HunterSchmidt,
    HunterSchmidtCorrected,
    GeneralizedQ,
}

impl Estimator {
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "EE" | "FE" | "CE" => Self::None,
            "DL" => Self::Moment(Moment::DerSimonianLaird),
            "HE" | "VC" | "CO" => Self::Moment(Moment::Hedges),
            "HS" => Self::Moment(Moment::HunterSchmidt),
            "HSk" => Self::Moment(Moment::HunterSchmidtCorrected),
            "SJ" => Self::SidikJonkman(None),
            "GENQ" => Self::Moment(Moment::GeneralizedQ),
            "GENQM" => Self::GeneralizedQMedian,
            "ML" => Self::MaximumLikelihood,
            "REML" => Self::Restricted,
            "EB" | "PM" | "MP" | "DLIT" | "SJIT" => Self::PauleMandel,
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
            Self::Moment(_)
            | Self::SidikJonkman(_)
            | Self::MaximumLikelihood
            | Self::Restricted
            | Self::PauleMandel
            | Self::PauleMandelMedian
            | Self::GeneralizedQMedian => None,
        }
    }
}

impl Moment {
    /// The weights of its `Q` statistic.
    #[inline(always)]
    pub fn weighting(self) -> Weighting {
        match self {
            Self::DerSimonianLaird | Self::HunterSchmidt | Self::HunterSchmidtCorrected => {
                Weighting::InverseVariance
            }
            Self::Hedges => Weighting::Unit,
            Self::GeneralizedQ => Weighting::User,
        }
    }

    /// The estimate is `(Q - centre) / divisor`; this gives the centre and the divisor.
    #[inline(always)]
    pub fn standardization(self, moments: &Moments, k: f64, df: f64) -> (f64, f64) {
        match self {
            Self::HunterSchmidt => (k, moments.trace_w),
            Self::HunterSchmidtCorrected => (df, moments.trace_w * df / k),
            Self::DerSimonianLaird | Self::Hedges | Self::GeneralizedQ => {
                (moments.trace_pv, moments.trace_p)
            }
        }
    }
}

#[derive(Default)]
pub struct Solver {
    search: Search,
    /// The last chi-square median and its df; neighbouring refits share it.
    median: (usize, f64),
    /// The working mean about which the next fit takes its `Q`, if not the inverse-variance one.
    pub centre: Option<f64>,
}

impl Solver {
    /// Fills `out`, whose `k` and `aliasing` are set, and adds to its `iterations`. `None` means that
    /// `data` was too inexact.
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
        let inverse = Weighting::InverseVariance;
        let needs_inverse = matches!(estimator, Estimator::Moment(m) if m.weighting() == inverse);
        let tau2 = match request.hold.map(|theta| theta[0]).or(estimator.constant()) {
            Some(tau2) => tau2,
            None if out.k == 1 => 0.0,
            None if df == 0 => return Some(Err(Status::TooFewRows)),
            None if zero_variance && needs_inverse => return Some(Err(Status::ZeroVariance)),
            None => self.estimate(data, estimator, df, out)?,
        };
        out.theta[0] = tau2;
        if zero_variance && tau2 == 0.0 {
            // An infinite weight does no harm as long as nothing weighs by the inverse variances.
            let weighs = settings.has_inverse_variance_weights() || settings.knapp_hartung;
            if weighs || request.shifted {
                return Some(Err(Status::ZeroVariance));
            }
            (out.scale, out.qe, out.h2) = (1.0, f64::NAN, f64::NAN);
            return data.weighted_fit(tau2, out).map(Ok);
        }
        // This comes before the fit, which overwrites what it leaves in `out`.
        let off_centre = match request.heterogeneity && !zero_variance {
            true => self.off_centre(data, out)?,
            false => 0.0,
        };
        let q = data.efficient_fit(tau2, out)?;
        let q = if df == 0 { 0.0 } else { q };
        if !settings.has_inverse_variance_weights() {
            data.weighted_fit(tau2, out)?;
        }
        let adjusted = settings.knapp_hartung && df > 0;
        out.scale = if adjusted {
            (q / df as f64).max(settings.least_scale)
        } else {
            1.0
        };
        if request.shifted {
            out.deviance = data.log_determinant(tau2)? + q;
        }
        if request.heterogeneity {
            (out.qe, out.h2) = match df {
                _ if zero_variance => (f64::NAN, f64::NAN),
                0 => (0.0, 1.0),
                _ => heterogeneity(data, settings, [tau2, q, off_centre], df as f64)?,
            };
        }
        Some(Ok(()))
    }

    /// What `Q` gains by being taken about [`Self::centre`].
    #[inline(always)]
    fn off_centre(&self, data: &mut impl Evaluate, out: &mut Fit) -> Option<f64> {
        let Some(centre) = self.centre else {
            return Some(0.0);
        };
        data.efficient_fit(0.0, out)?;
        Some((out.beta[0] - centre).powi(2) / out.covariance[0])
    }

    #[inline(always)]
    fn estimate(
        &mut self,
        data: &mut impl Evaluate,
        estimator: Estimator,
        df: usize,
        out: &mut Fit,
    ) -> Option<f64> {
        match estimator {
            Estimator::None | Estimator::Fixed(_) => estimator.constant(),
            Estimator::Moment(moment) => {
                let moments = data.moments(moment.weighting())?;
                let (centre, divisor) = moment.standardization(&moments, out.k as f64, df as f64);
                let q = moments.q + self.off_centre(data, out)?;
                Some(((q - centre) / divisor).max(0.0))
            }
            Estimator::GeneralizedQMedian => data.median_unbiased(&mut out.iterations),
            Estimator::SidikJonkman(first) => {
                let first = first.or_else(|| data.effect_variance())?;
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
                let target = if median { self.median.1 } else { df as f64 };
                solve_q(data, target, &mut out.iterations)
            }
            Estimator::MaximumLikelihood | Estimator::Restricted => {
                let likelihood = match estimator == Estimator::Restricted {
                    true => Likelihood::Restricted,
                    false => Likelihood::Full,
                };
                self.search.maximize(data, likelihood, &mut out.iterations)
            }
        }
    }
}

/// `Q` and `H²`, from `Q(τ²)`. `H²` is the total variance over the typical sampling variance,
/// `df / tr P`.
#[inline(always)]
fn heterogeneity(
    data: &mut impl Evaluate,
    settings: &Settings,
    [tau2, q_at_tau2, off_centre]: [f64; 3],
    df: f64,
) -> Option<(f64, f64)> {
    let (q, h2) = if tau2 == 0.0 {
        (q_at_tau2, 1.0)
    } else {
        let moments = data.moments(Weighting::InverseVariance)?;
        (moments.q, 1.0 + tau2 * moments.trace_p / df)
    };
    let q = q + off_centre;
    Some(if settings.h2_from_q {
        (q, (q / df).max(1.0))
    } else if matches!(settings.estimator, Estimator::None) {
        (q, q / df)
    } else {
        (q, h2)
    })
}
