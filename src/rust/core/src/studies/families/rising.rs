//! `Σ ln(m + jθ)` over `j < count`, of which the beta-binomial likelihood consists. A difference of
//! log-gamma functions would lose its digits as `θ` goes to zero, where the model is binomial.

use crate::studies::jet::Jet;

/// Stirling's series is exact to 1e-13 once `m / θ` has reached this.
pub const STIRLING: f64 = 12.0;

/// The value and the derivatives of a polynomial whose coefficients are given from the highest down.
#[inline(always)]
fn polynomial(coefficients: impl Iterator<Item = f64>, x: f64) -> [f64; 3] {
    coefficients.fold([0.0; 3], |[value, first, second], coefficient| {
        [
            value * x + coefficient,
            first * x + value,
            second * x + 2.0 * first,
        ]
    })
}

/// What Stirling's formula leaves of `ln Γ(1 / t)`.
#[inline(always)]
pub fn stirling_remainder<const N: usize>(t: Jet<N>) -> Jet<N> {
    const SERIES: [f64; 5] = [
        1.0 / 1188.0,
        -1.0 / 1680.0,
        1.0 / 1260.0,
        -1.0 / 360.0,
        1.0 / 12.0,
    ];
    let square = t.value * t.value;
    let [value, first, second] = polynomial(SERIES.into_iter(), square);
    let bend = t.value * (6.0 * first + 4.0 * square * second);
    t.through([t.value * value, value + 2.0 * square * first, bend])
}

/// The mean of `ln(1 + x)` for `x` from 0 to `u`, given `ln(1 + u)`.
#[inline(always)]
fn mean_log(u: f64, log: f64) -> [f64; 3] {
    if u < 0.02 {
        let term = |j: i32| f64::from(2 * (j % 2) - 1) / f64::from(j * (j + 1));
        return polynomial((1..=9).rev().map(term).chain([0.0]), u);
    }
    let inverse = 1.0 / u;
    let first = (u - log) * inverse * inverse;
    [
        (1.0 + inverse) * log - 1.0,
        first,
        (1.0 / (1.0 + u) - 2.0 * first) * inverse,
    ]
}

pub fn ln_rising<const N: usize>(mut m: Jet<N>, theta: Jet<N>, mut count: f64) -> Jet<N> {
    let mut sum = Jet::constant(0.0);
    if count > 0.0 && m.value < STIRLING * theta.value {
        let mut product = Jet::constant(1.0);
        while count > 0.0 && m.value < STIRLING * theta.value {
            (product, m, count) = (product * m, m + theta, count - 1.0);
        }
        sum = product.ln();
    }
    if count <= 1.0 {
        return sum + m.ln() * count;
    }
    let ratio = theta * m.recip();
    let u = ratio * count;
    let (log, inverse) = (u.value.ln_1p(), 1.0 / (1.0 + u.value));
    let (mean, end) = (mean_log(u.value, log), [log, inverse, -inverse * inverse]);
    let main = u.through([0, 1, 2].map(|order| count * mean[order] - 0.5 * end[order]));
    sum + m.ln() * count + main + stirling_remainder(ratio * (u + 1.0).recip())
        - stirling_remainder(ratio)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn it_equals_the_sum_of_logs_with_its_derivatives() {
        for theta in [0.0, 1e-12, 1e-5, 0.002, 0.029, 0.5, 40.0] {
            for count in [0, 1, 2, 9, 11, 500] {
                let [m, theta] = [0, 1].map(|j| Jet::<2>::variable(&[0.3, theta], j));
                let logs = (0..count).map(|j| (m + theta * f64::from(j)).ln());
                let plain = logs.fold(Jet::constant(0.0), |sum, log| sum + log);
                let fast = ln_rising(m, theta, f64::from(count));
                let close = |a: f64, b: f64| assert_close(a, b, 1.0 + b.abs(), 1e-9);
                close(fast.value, plain.value);
                for (i, j) in [(0, 0), (1, 0), (1, 1)] {
                    close(fast.slope[i], plain.slope[i]);
                    close(fast.curvature(i, j), plain.curvature(i, j));
                }
            }
        }
    }
}
