//! The root of a function of one variable, without derivatives.

/// Walks from the point `from` in steps that grow from `step` until `miss` changes its sign, and then
/// closes in by Anderson and Björck's (1973) rule of false position until it is within `tolerance`.
/// `None` if the sign never changes.
pub fn solve(
    mut miss: impl FnMut(f64) -> f64,
    from: (f64, f64),
    mut step: f64,
    tolerance: f64,
) -> Option<f64> {
    let (mut far, mut latest) = (from, from);
    for _ in 0..200 {
        if latest.1.is_nan() {
            break;
        } else if latest.1.abs() <= tolerance {
            return Some(latest.0);
        }
        let secant = latest.1 * (latest.0 - far.0) / (far.1 - latest.1);
        let is_bracketed = far.1 * latest.1 < 0.0;
        if is_bracketed && (latest.0 - far.0).abs() <= 1e-13 * latest.0.abs() {
            return Some(latest.0);
        }
        step = match secant / step {
            _ if is_bracketed => secant,
            share if share > 0.0 && share < 2.0 => secant,
            _ if latest == from => step,
            _ => 2.0 * step,
        };
        let next = (latest.0 + step, miss(latest.0 + step));
        if is_bracketed && next.1 * latest.1 > 0.0 {
            far.1 *= (1.0 - next.1 / latest.1).max(0.5);
        } else {
            far = latest;
        }
        latest = next;
    }
    (far.1 * latest.1 < 0.0).then_some(latest.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_relative;

    #[test]
    fn it_finds_near_and_distant_roots_and_a_jump() {
        let root = |miss: fn(f64) -> f64, step| solve(miss, (0.0, miss(0.0)), step, 1e-13);
        assert_relative(root(|x| x.exp() - 3.0, 5.0).unwrap(), 3f64.ln(), 1e-12);
        let distant = root(|x| (1.0 - x).ln() - 20.0, -0.1).unwrap();
        assert_relative(distant, 1.0 - 20f64.exp(), 1e-11);
        assert_relative(root(|x| (x - 0.7).signum(), 1.0).unwrap(), 0.7, 1e-12);
        assert_eq!(root(|x| 2.0 - x.tanh(), 1.0), None);
    }
}
