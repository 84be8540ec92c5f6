//! A quasi-Newton minimizer with bounds, for a handful of parameters and an analytic gradient.

use crate::linalg::dense::{back_solve, cholesky, forward_solve, Eigen};
use crate::linalg::{add_scaled, dot};

const MOST_ITERATIONS: usize = 400;
/// The search ends when a Newton step would gain less than this.
pub const CONVERGED: f64 = 1e-13;
/// A gain below this is accepted as converged when rounding error stops the line search.
const NEARLY_CONVERGED: f64 = 1e-6;
const LONGEST_STEP: f64 = 2.0;
/// After this many steps, a search that promises less than this share of its way down to a known
/// minimum will not get there.
const HOPELESS: (usize, f64) = (3, 0.003);

/// Returns the value at a point, and writes the gradient unless that is empty; `None` outside the
/// function's domain.
pub type Objective<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> Option<f64>;

/// A point, and the curvature there if that is known.
pub type Start<'a> = (&'a [f64], Option<&'a [f64]>);

#[derive(Clone)]
pub struct Minimum {
    pub x: Vec<f64>,
    pub value: f64,
    /// A positive definite approximation to the Hessian.
    pub curvature: Vec<f64>,
    /// How much lower the value is than at the start.
    pub gain: f64,
}

/// The Hessian from differences of the gradient, with its eigenvalues made positive.
pub fn curvature(
    f: Objective,
    bounds: &[(f64, f64)],
    x: &[f64],
    gradient: &[f64],
) -> Option<Vec<f64>> {
    let n = x.len();
    let (mut hessian, mut moved, mut other) = (vec![0.0; n * n], x.to_vec(), vec![0.0; n]);
    for i in 0..n {
        let inside = |step: &f64| (bounds[i].0..=bounds[i].1).contains(&(x[i] + step));
        let step = [1e-5, -1e-5].into_iter().filter(inside).find(|step| {
            moved[i] = x[i] + step;
            f(&moved, &mut other).is_some()
        });
        moved[i] = x[i];
        for j in 0..n {
            let half = step.map_or(f64::from(i == j), |step| (other[j] - gradient[j]) / step) / 2.0;
            hessian[i * n + j] += half;
            hessian[j * n + i] += half;
        }
    }
    let eigen = Eigen::new(&hessian, n)?;
    let floor = (1e-9 * eigen.largest()).max(1e-9);
    Some(eigen.apply(|value| value.abs().max(floor)))
}

/// Room for searches, which many thousands of short ones would otherwise spend their time on.
#[derive(Default)]
pub struct Minimizer {
    /// The steps of all searches since this was last reset.
    pub iterations: usize,
    /// Whether to end a search early, as if converged, once it is plain that it stays above a known
    /// minimum.
    pub wants_lowest_only: bool,
    gradient: Vec<f64>,
    step: Vec<f64>,
    /// The end of the latest line search, and the gradient there.
    trial: (Vec<f64>, Vec<f64>),
    /// The coordinates that no bound blocks.
    free: Vec<usize>,
    factor: Vec<f64>,
    vector: Vec<f64>,
}

impl Minimizer {
    /// The local minimum reached from `start`. `None` if the search does not converge, or heads for
    /// one that is `known`.
    pub fn minimize(
        &mut self,
        f: Objective,
        bounds: &[(f64, f64)],
        start: Start,
        known: &[Minimum],
    ) -> Option<Minimum> {
        let (best, converged) = self.approach(f, bounds, start, known, MOST_ITERATIONS)?;
        converged.then_some(best)
    }

    /// The lowest point reached in this many iterations, and whether it is a minimum.
    pub fn approach(
        &mut self,
        f: Objective,
        bounds: &[(f64, f64)],
        (start, known_curvature): Start,
        known: &[Minimum],
        iterations: usize,
    ) -> Option<(Minimum, bool)> {
        let n = start.len();
        self.gradient.resize(n, 0.0);
        self.trial.1.resize(n, 0.0);
        let clamp = |(x, (low, high)): (&f64, &(f64, f64))| x.clamp(*low, *high);
        let x: Vec<f64> = start.iter().zip(bounds).map(clamp).collect();
        let first = f(&x, &mut self.gradient)?;
        let mut best = Minimum {
            x,
            value: first,
            curvature: known_curvature.unwrap_or_default().to_vec(),
            gain: 0.0,
        };
        let (mut stale, mut promise) = (known_curvature.is_none() && n > 0, f64::INFINITY);
        let (mut stalls, mut ended) = (0, iterations == MOST_ITERATIONS);
        for iteration in 1..=iterations {
            let fresh = stale || iteration % (15 + 2 * n) == 0;
            if fresh {
                best.curvature = curvature(f, bounds, &best.x, &self.gradient)?;
            }
            let mut found = None;
            if let Some(gain) = self.direction(&best, bounds) {
                promise = gain;
                if known
                    .iter()
                    .any(|peak| self.heads_for(peak, &best, promise))
                {
                    return None;
                }
                let excess = known
                    .first()
                    .map_or(0.0, |lowest| best.value - lowest.value);
                if self.wants_lowest_only && iteration > HOPELESS.0 && promise < HOPELESS.1 * excess
                {
                    best.gain = first - best.value;
                    return Some((best, true));
                }
                found = (gain >= CONVERGED)
                    .then(|| self.line_search(f, bounds, &best))
                    .flatten();
            }
            let Some(value) = found else {
                if fresh || promise < CONVERGED {
                    ended = true;
                    break;
                }
                stale = true;
                continue;
            };
            self.iterations += 1;
            stale = !self.advance(&mut best);
            stalls = if value > best.value - CONVERGED {
                stalls + 1
            } else {
                0
            };
            best.value = value;
            if stalls > 4 + n {
                break;
            }
        }
        best.gain = first - best.value;
        Some((best, ended && promise < NEARLY_CONVERGED))
    }

    /// Whether the search is in the bowl of `peak`: its next step promises just that depth, and ends
    /// much closer to it. Very near that depth, other coordinates of the same matrix count too.
    fn heads_for(&self, peak: &Minimum, from: &Minimum, promise: f64) -> bool {
        let excess = from.value - peak.value;
        let distance = |share: f64| {
            let gap = |i: usize| (from.x[i] + share * self.step[i] - peak.x[i]).powi(2);
            (0..from.x.len()).map(gap).sum::<f64>()
        };
        (promise / 2.0 - excess).abs() < 0.3 * excess
            && (excess < 1e-4 || (excess < 1.0 && distance(1.0) < 0.1 * distance(0.0)))
    }

    /// Sets the Newton step in the `free` coordinates.
    fn newton_step(&mut self, curvature: &[f64]) -> Option<()> {
        let (n, free) = (self.gradient.len(), &self.free);
        self.factor.clear();
        for i in free {
            self.factor
                .extend(free.iter().map(|j| curvature[i * n + j]));
        }
        self.vector.clear();
        self.vector.extend(free.iter().map(|&i| -self.gradient[i]));
        cholesky(&mut self.factor, free.len())?;
        forward_solve(&self.factor, &mut self.vector);
        back_solve(&self.factor, &mut self.vector);
        self.step.clear();
        self.step.resize(n, 0.0);
        (free.iter().zip(&self.vector)).for_each(|(&i, &value)| self.step[i] = value);
        Some(())
    }

    /// Sets a step that no bound blocks at once. Returns the gain that the unblocked one promises.
    fn direction(&mut self, from: &Minimum, bounds: &[(f64, f64)]) -> Option<f64> {
        let blocked = |i: usize, move_by: f64| {
            (from.x[i] <= bounds[i].0 && move_by < 0.0)
                || (from.x[i] >= bounds[i].1 && move_by > 0.0)
        };
        self.free.clear();
        self.free
            .extend((0..from.x.len()).filter(|&i| !blocked(i, -self.gradient[i])));
        self.newton_step(&from.curvature)?;
        let promise = -dot(&self.step, &self.gradient);
        while let Some(at) = self.free.iter().position(|&i| blocked(i, self.step[i])) {
            self.free.remove(at);
            self.newton_step(&from.curvature)?;
        }
        Some(promise)
    }

    /// Backtracks along the step, and lands exactly on the first bound that is in the way.
    fn line_search(&mut self, f: Objective, bounds: &[(f64, f64)], from: &Minimum) -> Option<f64> {
        let (x, step, (trial, gradient)) = (&from.x, &self.step, &mut self.trial);
        let wall = |i: usize| {
            if step[i] < 0.0 {
                bounds[i].0
            } else {
                bounds[i].1
            }
        };
        let reach = |i: usize| {
            if step[i] == 0.0 {
                f64::INFINITY
            } else {
                (wall(i) - x[i]) / step[i]
            }
        };
        let limits = (0..x.len()).map(|i| reach(i).min(LONGEST_STEP / step[i].abs()));
        let (mut length, slope) = (limits.fold(1.0, f64::min), dot(step, &self.gradient));
        let rounding = 1e-12 * (1.0 + from.value.abs());
        for _ in 0..24 {
            let coordinate = |i| {
                if length >= reach(i) {
                    wall(i)
                } else {
                    x[i] + length * step[i]
                }
            };
            trial.clear();
            trial.extend((0..x.len()).map(coordinate));
            match f(trial, gradient) {
                Some(value) if value <= from.value + 1e-4 * length * slope + rounding => {
                    return Some(value);
                }
                _ => length *= 0.35,
            }
        }
        None
    }

    /// Moves to the trial point with the BFGS update; false if the step met no positive curvature.
    fn advance(&mut self, best: &mut Minimum) -> bool {
        std::mem::swap(&mut best.x, &mut self.trial.0);
        std::mem::swap(&mut self.gradient, &mut self.trial.1);
        // Both differences have the wrong sign, which cancels.
        let (n, (moved, change), image) = (best.x.len(), &mut self.trial, &mut self.vector);
        add_scaled(moved, -1.0, &best.x);
        add_scaled(change, -1.0, &self.gradient);
        image.clear();
        image.extend(best.curvature.chunks_exact(n).map(|row| dot(row, moved)));
        let (expected, found) = (dot(moved, image), dot(moved, change));
        let usable = expected > 0.0 && found > 1e-3 * expected;
        if usable {
            for (i, row) in best.curvature.chunks_exact_mut(n).enumerate() {
                add_scaled(row, change[i] / found, change);
                add_scaled(row, -image[i] / expected, image);
            }
        }
        usable
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn banana(x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let bend = x[1] - x[0] * x[0];
        gradient[0] = 2.0 * (x[0] - 1.0) - 400.0 * x[0] * bend;
        gradient[1] = 200.0 * bend;
        Some((x[0] - 1.0).powi(2) + 100.0 * bend * bend)
    }

    #[test]
    fn finds_an_inner_minimum_and_lands_exactly_on_a_bound() {
        let mut minimizer = Minimizer::default();
        let open = (f64::NEG_INFINITY, f64::INFINITY);
        let inner = minimizer
            .minimize(&mut banana, &[open, open], (&[-1.2, 1.0], None), &[])
            .unwrap();
        assert!(inner.x.iter().all(|x| (x - 1.0).abs() < 1e-6));
        let bounded = minimizer
            .minimize(&mut banana, &[(-2.0, 0.5), open], (&[-1.2, 1.0], None), &[])
            .unwrap();
        assert_eq!(bounded.x[0], 0.5);
        assert!((bounded.x[1] - 0.25).abs() < 1e-7);
    }
}
