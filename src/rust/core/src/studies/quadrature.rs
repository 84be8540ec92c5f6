//! A study's likelihood, integrated over its normal random effects by adaptive Gauss–Hermite
//! quadrature (Liu and Pierce 1994). With one point this is the Laplace approximation.
//!
//! The derivatives follow the nodes as they move with the parameters. So they are those of the
//! approximation itself, and its peak is the one that any other optimiser of it would find.

use super::jet::Jet;
use crate::counts::law::Law;
use crate::linalg::dense::Eigen;
use std::array::from_fn;

/// For the standard normal: each node, and the log of its weight over `exp(-x²/2)`.
pub struct Rule(Vec<(f64, f64)>);

impl Rule {
    /// The nodes are the eigenvalues of the Hermite recurrence (Golub and Welsch 1969).
    pub fn new(points: usize) -> Self {
        let entry = |i: usize| match (i / points, i % points) {
            (a, b) if a.abs_diff(b) == 1 => (a.max(b) as f64).sqrt(),
            _ => 0.0,
        };
        let recurrence: Vec<f64> = (0..points * points).map(entry).collect();
        let roots = Eigen::new(&recurrence, points)
            .expect("a finite matrix")
            .values;
        let node = |j: usize| {
            let x = (roots[j] - roots[points - 1 - j]) / 2.0;
            let (mut before, mut now, mut squares) = (0.0, 1.0, 0.0);
            for degree in (0..points).map(|degree| degree as f64) {
                squares += now * now;
                (before, now) = (
                    now,
                    (x * now - degree.sqrt() * before) / (degree + 1.0).sqrt(),
                );
            }
            (x, x * x / 2.0 - f64::ln(squares))
        };
        Self((0..points).map(node).collect())
    }
}

/// A count whose parameter is `centre + loadings · z`, for `D` standard normal variables `z`.
pub struct Outcome<'a, const N: usize, const D: usize> {
    pub law: &'a Law,
    pub count: f64,
    pub centre: Jet<N>,
    pub loadings: [Jet<N>; D],
}

impl<const N: usize, const D: usize> Outcome<'_, N, D> {
    #[inline(always)]
    fn parameter(&self, z: &[f64; D]) -> f64 {
        self.centre.value + self.along(z)
    }

    #[inline(always)]
    fn along(&self, z: &[f64; D]) -> f64 {
        (0..D).map(|d| self.loadings[d].value * z[d]).sum()
    }

    /// `loadings · z`.
    #[inline(always)]
    fn shift(&self, z: &[Jet<N>; D]) -> Jet<N> {
        sum::<N, D>(|d| self.loadings[d] * z[d])
    }

    #[inline(always)]
    fn likelihood(&self, parameter: f64) -> [f64; 3] {
        self.law.likelihood(self.count, parameter)
    }
}

#[inline(always)]
fn sum<const N: usize, const COUNT: usize>(term: impl Fn(usize) -> Jet<N>) -> Jet<N> {
    let mut sum = term(0);
    for i in 1..COUNT {
        sum = sum + term(i);
    }
    sum
}

/// The inverse of the integrand's curvature in `z`, from the variances of the counts.
#[inline(always)]
fn inverse_curvature<const N: usize, const M: usize, const D: usize>(
    outcomes: &[Outcome<N, D>; M],
    variances: [f64; M],
) -> [[f64; D]; D] {
    let entry = |a: usize, b: usize| {
        let part = |m: usize| outcomes[m].loadings[a].value * outcomes[m].loadings[b].value;
        f64::from(a == b) + (0..M).map(|m| variances[m] * part(m)).sum::<f64>()
    };
    if D == 1 {
        return [[1.0 / entry(0, 0); D]; D];
    }
    let scale = 1.0 / (entry(0, 0) * entry(1, 1) - entry(0, 1).powi(2));
    from_fn(|a| {
        from_fn(|b| {
            scale
                * if a == b {
                    entry(1 - a, 1 - a)
                } else {
                    -entry(0, 1)
                }
        })
    })
}

/// Moves `z` to the integrand's peak. No law's variance changes faster than `exp(θ)`, so a Newton
/// step of `δ` in `θ` that is cut to `ln(1 + δ)` always gains.
#[inline(always)]
fn find_mode<const N: usize, const M: usize, const D: usize>(
    outcomes: &[Outcome<N, D>; M],
    z: &mut [f64; D],
) {
    for _ in 0..200 {
        let cumulants: [_; M] = from_fn(|m| outcomes[m].law.moments(outcomes[m].parameter(z)));
        let score = |m: usize| outcomes[m].count - cumulants[m][0];
        let slope = |d: usize| {
            (0..M)
                .map(|m| outcomes[m].loadings[d].value * score(m))
                .sum::<f64>()
        };
        let slope: [f64; D] = from_fn(|d| slope(d) - z[d]);
        let inverse = inverse_curvature(outcomes, cumulants.map(|c| c[1]));
        let step = inverse.map(|line| (0..D).map(|d| line[d] * slope[d]).sum());
        let size = outcomes
            .iter()
            .fold(0.0, |size, o| o.along(&step).abs().max(size));
        let share = if size > 0.3 { size.ln_1p() / size } else { 1.0 };
        (0..D).for_each(|d| z[d] += share * step[d]);
        if size < 1e-6 {
            return;
        }
    }
}

/// Without random effects the integral has a closed form up to the second order.
#[inline(always)]
fn without_spread<const N: usize, const M: usize, const D: usize>(
    outcomes: &[Outcome<N, D>; M],
) -> Jet<N> {
    let at: [_; M] = from_fn(|m| outcomes[m].likelihood(outcomes[m].centre.value));
    let second_order = sum::<N, D>(|d| {
        let score = sum::<N, M>(|m| outcomes[m].loadings[d] * at[m][1]);
        score.square() + sum::<N, M>(|m| outcomes[m].loadings[d].square() * at[m][2])
    });
    sum::<N, M>(|m| outcomes[m].centre.through(at[m])) + second_order * 0.5
}

/// The integrand's peak, and its shape there, as functions of the parameters.
struct Peak<const N: usize, const M: usize, const D: usize> {
    z: [Jet<N>; D],
    parameters: [Jet<N>; M],
    /// The columns of `L⁻ᵀ`, with `LL'` the curvature: one SD of the peak in each direction.
    axes: [[Jet<N>; D]; D],
}

impl<const N: usize, const M: usize, const D: usize> Peak<N, M, D> {
    #[inline(always)]
    fn new(outcomes: &[Outcome<N, D>; M], mode: [f64; D]) -> Self {
        let cumulants: [_; M] =
            from_fn(|m| outcomes[m].law.cumulants(outcomes[m].parameter(&mode)));
        let inverse = inverse_curvature(outcomes, cumulants.map(|c| c[1]));
        let parameters = |z: &[Jet<N>; D]| -> [Jet<N>; M] {
            from_fn(|m| outcomes[m].centre + outcomes[m].shift(z))
        };
        // Each Newton step from the mode makes one more order of its derivatives exact.
        let mut z = mode.map(Jet::constant);
        for _ in 0..2 {
            let at = parameters(&z);
            let scores: [_; M] = from_fn(|m| {
                let [mean, variance, third, _] = cumulants[m];
                at[m].through([outcomes[m].count - mean, -variance, -third])
            });
            let slope: [_; D] =
                from_fn(|d| sum::<N, M>(|m| outcomes[m].loadings[d] * scores[m]) - z[d]);
            z = from_fn(|a| (z[a] + sum::<N, D>(|b| slope[b] * inverse[a][b])).with_value(mode[a]));
        }
        let parameters = parameters(&z);
        let variances: [_; M] = from_fn(|m| {
            let [_, variance @ ..] = cumulants[m];
            parameters[m].through(variance)
        });
        let curvature = |a: usize, b: usize| {
            let part = |m: usize| outcomes[m].loadings[a] * outcomes[m].loadings[b] * variances[m];
            sum::<N, M>(part) + f64::from(a == b)
        };
        let mut axes = [[Jet::constant(0.0); D]; D];
        axes[0][0] = curvature(0, 0).inverse_root();
        if D == 2 {
            let cross = curvature(0, 1) * axes[0][0];
            axes[1][1] = (curvature(1, 1) - cross.square()).inverse_root();
            axes[1][0] = cross * axes[0][0] * axes[1][1] * -1.0;
        }
        Self {
            z,
            parameters,
            axes,
        }
    }
}

/// The log of the integrand, but for the normal's constant.
#[inline(always)]
fn ln_integrand<const N: usize, const M: usize, const D: usize>(
    parameters: &[Jet<N>; M],
    likelihoods: [[f64; 3]; M],
    z: &[Jet<N>; D],
) -> Jet<N> {
    let mut sum = z[0].square();
    for d in 1..D {
        sum = sum + z[d].square();
    }
    sum = sum * -0.5;
    for m in 0..M {
        sum = sum + parameters[m].through(likelihoods[m]);
    }
    sum
}

/// `origin + Σ x[d] steps[d]`.
#[inline(always)]
fn moved<const N: usize, const D: usize>(
    origin: Jet<N>,
    steps: &[Jet<N>; D],
    x: [f64; 2],
) -> Jet<N> {
    let mut sum = origin;
    for d in 0..D {
        sum = sum + steps[d] * x[d];
    }
    sum
}

/// The log of the integral, with a rule for each of the one or two variables. The search for the
/// mode starts at `memo`, and leaves its result there.
#[inline(always)]
pub fn integrate<const N: usize, const M: usize, const D: usize>(
    outcomes: &[Outcome<N, D>; M],
    rules: [&Rule; D],
    memo: &mut [f64; 2],
) -> Jet<N> {
    // A node whose weight is below `exp` of this adds nothing, and its derivatives may overflow.
    const NEGLIGIBLE: f64 = -60.0;
    // The laws are evaluated at this many nodes in a row, so that their logarithms overlap.
    const BATCH: usize = 8;
    if outcomes
        .iter()
        .all(|o| o.loadings.iter().all(|l| l.value == 0.0))
    {
        return without_spread(outcomes);
    }
    let mut mode: [f64; D] = from_fn(|d| if memo[d].is_finite() { memo[d] } else { 0.0 });
    find_mode(outcomes, &mut mode);
    memo[..D].copy_from_slice(&mode);
    let peak = Peak::new(outcomes, mode);
    let at_peak = from_fn(|m| outcomes[m].likelihood(peak.parameters[m].value));
    let top = ln_integrand(&peak.parameters, at_peak, &peak.z);
    let volume = (1..D).fold(peak.axes[0][0], |volume, d| volume * peak.axes[d][d]);
    if rules.iter().all(|rule| rule.0.len() == 1) {
        return top + volume.ln();
    }
    let moves: [[_; D]; M] = from_fn(|m| from_fn(|d| outcomes[m].shift(&peak.axes[d])));
    let z_moves: [[_; D]; D] = from_fn(|a| from_fn(|d| peak.axes[d][a]));
    let (mut total, origin) = (Jet::constant(0.0), [(0.0, 0.0)]);
    let (mut parameters, mut z, mut likelihoods) = (peak.parameters, peak.z, [at_peak; BATCH]);
    for &(second, second_weight) in if D == 2 { &rules[D - 1].0[..] } else { &origin } {
        for nodes in rules[0].0.chunks(BATCH) {
            for (&(first, _), out) in nodes.iter().zip(&mut likelihoods) {
                if first == 0.0 && second == 0.0 {
                    *out = at_peak;
                    continue;
                }
                for m in 0..M {
                    let at = moved(peak.parameters[m], &moves[m], [first, second]).value;
                    out[m] = outcomes[m].likelihood(at);
                }
            }
            for (&(first, first_weight), &likelihoods) in nodes.iter().zip(&likelihoods) {
                for m in 0..M {
                    parameters[m] = moved(peak.parameters[m], &moves[m], [first, second]);
                }
                for d in 0..D {
                    z[d] = moved(peak.z[d], &z_moves[d], [first, second]);
                }
                let height = ln_integrand(&parameters, likelihoods, &z) - top
                    + (first_weight + second_weight);
                if height.value > NEGLIGIBLE {
                    total = total + height.exp();
                }
            }
        }
    }
    top + (total * volume).ln()
}
