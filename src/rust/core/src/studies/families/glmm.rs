//! Binomial or Poisson counts with a normal random effect on the logit or log scale (Stijnen, Hamza
//! and Özdemir 2010, Statistics in Medicine 29, 3046–3067; Jackson et al. 2018, ibid. 37, 1059–1085).

use super::{guess, has_mixed_arm};
use crate::counts::Counts;
use crate::random::{normal, Stream};
use crate::studies::family::{
    Baseline, Family, Guess, Memo, Point, Posterior, Shape, Term, BASELINE, BASELINE_SPREAD,
    EFFECT, LINK, SPREAD,
};
use crate::studies::jet::Jet;
use crate::studies::profile::profile;
use crate::studies::quadrature::{integrate, Outcome, Rule};
use std::sync::Arc;

/// What becomes of the control groups.
#[derive(Clone, Copy, PartialEq)]
pub enum Baselines {
    /// There is one group, or the first group's events are taken given the total: CM.EL and CM.AL.
    Absent,
    /// Each study has its own: UM.FS.
    Fixed,
    /// They are normal: UM.RS.
    Random { correlated: bool },
}

#[derive(Clone)]
pub struct Glmm {
    counts: Counts,
    baselines: Baselines,
    /// How the two groups share the random effect.
    shares: [f64; 2],
    /// For the first and the second random effect.
    rules: [Arc<Rule>; 2],
}

impl Glmm {
    /// `coding` is metafor's: 0, ½ or 1. The rule has this many `points` for each random effect.
    pub fn new(counts: Counts, baselines: Baselines, coding: f64, points: usize) -> Self {
        let rule = Arc::new(Rule::new(points));
        Self {
            counts,
            baselines,
            shares: if coding == 0.0 {
                [0.0, 1.0]
            } else {
                [coding, coding - 1.0]
            },
            rules: [rule.clone(), rule],
        }
    }

    /// For fits in which the effect has no spread, so that only the baselines need a rule.
    pub fn without_spread(self) -> Self {
        Self {
            baselines: match self.baselines {
                Baselines::Random { .. } => Baselines::Random { correlated: false },
                other @ (Baselines::Absent | Baselines::Fixed) => other,
            },
            rules: [self.rules[0].clone(), Arc::new(Rule::new(1))],
            ..self
        }
    }

    /// Integrates both groups' counts. `loadings` says how a group with a given share of the effect's
    /// deviation depends on the random variables.
    #[inline(always)]
    fn of_arms<const N: usize, const D: usize>(
        &self,
        study: usize,
        point: &Point,
        mode: &mut [f64; 2],
        loadings: impl Fn(f64) -> [Jet<N>; D],
    ) -> Term {
        let table = self.counts.tables[study];
        let laws = table.map(|arm| self.counts.measure.law_of_arm(arm));
        let baseline = Jet::variable(point, BASELINE);
        let outcome = |arm: usize, centre| Outcome {
            law: &laws[arm],
            count: table[arm].events,
            centre,
            loadings: loadings(self.shares[arm]),
        };
        let outcomes = [
            outcome(0, baseline + Jet::variable(point, EFFECT)),
            outcome(1, baseline),
        ];
        integrate(&outcomes, std::array::from_fn(|d| &*self.rules[d]), mode).into()
    }

    fn of_one_count(&self, study: usize, point: &Point, mode: &mut [f64; 2]) -> Term {
        let outcome = Outcome {
            law: self.counts.law(study),
            count: self.counts.tables[study][0].events,
            centre: Jet::<2>::variable(point, EFFECT),
            loadings: [Jet::variable(point, SPREAD)],
        };
        integrate(&[outcome], [&self.rules[0]], mode).into()
    }

    fn of_fixed_baseline(&self, study: usize, point: &Point, memo: &mut Memo) -> Term {
        profile(BASELINE, &mut memo.baseline, point, |point| {
            let spread = Jet::<3>::variable(point, SPREAD);
            self.of_arms(study, point, &mut memo.mode, |share| [spread * share])
        })
    }

    /// With four variables [`LINK`] is a constant 0.
    fn of_random_baseline<const N: usize>(
        &self,
        study: usize,
        point: &Point,
        memo: &mut Memo,
    ) -> Term {
        let [spread, sigma, link] =
            [SPREAD, BASELINE_SPREAD, LINK].map(|v| Jet::<N>::variable(point, v));
        self.of_arms(study, point, &mut memo.mode, |share| {
            [sigma + link * share, spread * share]
        })
    }
}

impl Family for Glmm {
    fn shape(&self) -> Shape {
        let (baseline, scales): (_, &[usize]) = match self.baselines {
            Baselines::Absent | Baselines::Fixed => (Baseline::Unshared, &[SPREAD]),
            Baselines::Random { correlated: false } => {
                (Baseline::Constant, &[BASELINE_SPREAD, SPREAD])
            }
            Baselines::Random { correlated: true } => {
                (Baseline::Constant, &[BASELINE_SPREAD, LINK, SPREAD])
            }
        };
        Shape { baseline, scales }
    }

    /// τ², and with random baselines σ² and perhaps their correlation ρ.
    fn components(&self, point: &Point, theta: &mut [f64]) {
        let tau2 = self.heterogeneity(point);
        let has_both = tau2 > 0.0 && point[BASELINE_SPREAD] > 0.0;
        let rho = if has_both {
            point[LINK] / tau2.sqrt()
        } else {
            0.0
        };
        theta.copy_from_slice(&[tau2, point[BASELINE_SPREAD].powi(2), rho][..theta.len()]);
    }

    fn set_scales(&self, theta: &[f64], point: &mut Point) {
        let [tau2, sigma2, rho] = [0, 1, 2].map(|j| theta.get(j).copied().unwrap_or(0.0));
        point[SPREAD] = (tau2 * (1.0 - rho * rho)).max(0.0).sqrt();
        (point[BASELINE_SPREAD], point[LINK]) = (sigma2.sqrt(), rho * tau2.sqrt());
    }

    fn is_informative(&self, study: usize) -> bool {
        matches!(self.baselines, Baselines::Random { .. })
            || self.counts.law(study).is_informative()
    }

    fn bounds_spread(&self, study: usize) -> bool {
        match self.baselines {
            Baselines::Absent => self
                .counts
                .law(study)
                .is_inside(self.counts.tables[study][0].events),
            Baselines::Fixed | Baselines::Random { .. } => has_mixed_arm(&self.counts, study),
        }
    }

    fn guess(&self, study: usize) -> Guess {
        guess(&self.counts, study)
    }

    fn term(&self, study: usize, point: &Point, memo: &mut Memo) -> Term {
        match self.baselines {
            Baselines::Absent => self.of_one_count(study, point, &mut memo.mode),
            Baselines::Fixed => self.of_fixed_baseline(study, point, memo),
            Baselines::Random { correlated: false } => {
                self.of_random_baseline::<4>(study, point, memo)
            }
            Baselines::Random { correlated: true } => {
                self.of_random_baseline::<5>(study, point, memo)
            }
        }
    }

    fn constant(&self, study: usize) -> f64 {
        let table = self.counts.tables[study];
        let of_arm = |arm| self.counts.measure.law_of_arm(arm).constant(arm.events);
        match self.baselines {
            Baselines::Absent => self.counts.law(study).constant(table[0].events),
            Baselines::Fixed | Baselines::Random { .. } => table.map(of_arm).iter().sum(),
        }
    }

    fn common(&self) -> Box<dyn Family> {
        Box::new(self.clone().without_spread())
    }

    fn draw(&self, point: &dyn Fn(usize) -> Point, stream: &mut Stream) -> Box<dyn Family> {
        let counts = self.counts.draw(stream, |study, stream| {
            let point = point(study);
            point[EFFECT] + self.heterogeneity(&point).sqrt() * normal(stream)
        });
        Box::new(Self {
            counts,
            rules: self.rules.clone(),
            ..*self
        })
    }

    fn deviate(&self, study: usize, point: &Point, uncertainty: f64) -> f64 {
        let variance = self.heterogeneity(point) + uncertainty;
        self.counts.deviate(study, point[EFFECT], variance)
    }

    /// The curvature of the study's likelihood in its effect, less what its baseline could take up.
    fn information(&self, study: usize, point: &Point, mut memo: Memo) -> f64 {
        let jet = self.term(study, point, &mut memo).jet;
        let bend = jet.curvature(BASELINE, BASELINE);
        let taken = if bend < 0.0 {
            jet.curvature(EFFECT, BASELINE).powi(2) / bend
        } else {
            0.0
        };
        (taken - jet.curvature(EFFECT, EFFECT)).max(0.0)
    }

    fn heterogeneity(&self, point: &Point) -> f64 {
        point[SPREAD].powi(2) + point[LINK].powi(2)
    }

    /// Tweedie's formula. If the deviations `u` of the linear predictors are normal with covariance
    /// `G`, then `E[u | y] = G ℓ'` and `Var[u | y] = G + G ℓ'' G`.
    fn posterior(&self, study: usize, point: &Point, mut memo: Memo) -> Posterior {
        let (jet, tau2) = (
            self.term(study, point, &mut memo).jet,
            self.heterogeneity(point),
        );
        let [first, second] = self.shares;
        let with_baseline =
            (first - second) * (point[BASELINE_SPREAD] * point[LINK] + second * tau2);
        let weighed = |of: &dyn Fn(usize) -> f64| tau2 * of(EFFECT) + with_baseline * of(BASELINE);
        let bend = |i: usize| weighed(&|j| jet.curvature(i, j));
        Posterior {
            mean: weighed(&|j| jet.slope[j]),
            variance: (tau2 + weighed(&bend)).max(0.0),
            shrinkage: -bend(EFFECT),
        }
    }
}
