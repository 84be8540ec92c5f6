//! The direction of one step of Newton's method, also where the likelihood is not concave.

use super::layout::Sum;

/// A pivot below this share of its diagonal entry is rounding error.
const FLAT: f64 = 1e-12;
/// Where the likelihood bends upwards, a step goes at least this many "standard errors". That leaves
/// a spread of zero, where the slope always vanishes.
const ESCAPE: f64 = 0.5;

/// The information as `L D L'`, and the step that it gives.
pub struct Newton {
    order: usize,
    lower: Vec<f64>,
    /// `1 / |D|`; zero for a parameter that is held or that has no curvature.
    inverse: Vec<f64>,
    pub step: Vec<f64>,
    /// The squared distance to the peak of the parabola, in standard errors: twice the gain.
    pub distance: f64,
    pub is_concave: bool,
    /// The first free parameter without curvature of its own.
    pub flat: Option<usize>,
}

impl Newton {
    pub fn new(order: usize) -> Self {
        Self {
            order,
            lower: vec![0.0; order * order],
            inverse: vec![0.0; order],
            step: vec![0.0; order],
            distance: 0.0,
            is_concave: true,
            flat: None,
        }
    }

    /// Finds the step in the parameters that are not `held`.
    pub fn solve(&mut self, sum: &Sum, held: &[bool]) {
        let n = self.order;
        self.lower.copy_from_slice(&sum.information);
        self.step.copy_from_slice(&sum.gradient);
        (self.distance, self.is_concave, self.flat) = (0.0, true, None);
        for j in 0..n {
            let (pivot, slope) = (self.lower[j * n + j], self.step[j]);
            let is_flat = pivot.abs() <= FLAT * sum.information[j * n + j].abs();
            if is_flat && !held[j] {
                self.flat = self.flat.or(Some(j));
            }
            let inverse = if held[j] || is_flat {
                0.0
            } else {
                1.0 / pivot.abs()
            };
            for i in (j + 1..n).rev() {
                let share = self.lower[i * n + j] * inverse;
                for other in j + 1..=i {
                    self.lower[i * n + other] -= share * self.lower[other * n + j];
                }
                self.lower[i * n + j] = share;
                self.step[i] -= share * slope;
            }
            (self.inverse[j], self.step[j]) = (inverse, slope * inverse);
            self.distance += slope * slope * inverse;
            if inverse > 0.0 && pivot < 0.0 {
                self.step[j] = self.step[j]
                    .abs()
                    .max(ESCAPE * inverse.sqrt())
                    .copysign(slope);
                self.is_concave = false;
            }
        }
        for j in (0..n).rev() {
            for i in j + 1..n {
                self.step[j] -= self.lower[i * n + j] * self.step[i];
            }
        }
    }

    /// Writes the covariance of the first `p` parameters: that block of the inverse information.
    pub fn covariance(&mut self, p: usize, out: &mut [f64]) {
        let n = self.order;
        // Row `a` of the unused upper triangle takes column `a` of `L⁻¹`.
        for a in 0..p {
            self.lower[a * n + a] = 1.0;
            for i in a + 1..n {
                let terms = (a..i).map(|j| self.lower[i * n + j] * self.lower[a * n + j]);
                self.lower[a * n + i] = -terms.sum::<f64>();
            }
            for b in 0..=a {
                let term =
                    |i: usize| self.lower[a * n + i] * self.lower[b * n + i] * self.inverse[i];
                out[a * p + b] = (a..n).map(term).sum();
                out[b * p + a] = out[a * p + b];
            }
        }
    }

    /// The variance of the last parameter.
    pub fn last_variance(&self) -> f64 {
        self.inverse[self.order - 1]
    }
}
