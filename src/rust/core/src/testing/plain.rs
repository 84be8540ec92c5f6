//! Fits and searches as a textbook writes them, with no shortcut.

use super::matrix::Matrix;

/// Weighted least squares for effects whose covariance matrix is `sigma`.
pub struct Regression {
    pub x: Matrix,
    pub sigma: Matrix,
    pub weights: Matrix,
    /// `(X'WX)⁻¹X'W`.
    pub map: Matrix,
    pub beta: Vec<f64>,
    pub covariance: Matrix,
    pub residuals: Vec<f64>,
}

impl Regression {
    pub fn weighted(x: &Matrix, y: &[f64], sigma: &Matrix, weights: &Matrix) -> Self {
        let map = &x.t().around(weights).inverse() * &(&x.t() * weights);
        let beta = map.apply(y);
        Self {
            x: x.clone(),
            sigma: sigma.clone(),
            weights: weights.clone(),
            covariance: map.around(sigma),
            residuals: difference(y, &x.apply(&beta)),
            map,
            beta,
        }
    }

    pub fn new(x: &Matrix, y: &[f64], sigma: &Matrix) -> Self {
        Self::weighted(x, y, sigma, &sigma.inverse())
    }

    pub fn hat(&self) -> Matrix {
        &self.x * &self.map
    }

    /// `I - H`.
    pub fn residual_map(&self) -> Matrix {
        &Matrix::identity(self.x.rows) - &self.hat()
    }

    /// `P = W(I - H)`.
    pub fn p(&self) -> Matrix {
        &self.weights * &self.residual_map()
    }

    pub fn q(&self) -> f64 {
        self.weights.form(&self.residuals)
    }

    /// `-2 log L` without its constants.
    pub fn deviance(&self, restricted: bool) -> f64 {
        let information = -self.covariance.determinant().ln();
        self.sigma.determinant().ln() + self.q() + if restricted { information } else { 0.0 }
    }
}

pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The items below `count` that are not in `set`.
pub fn others(count: usize, set: &[usize]) -> Vec<usize> {
    (0..count).filter(|item| !set.contains(item)).collect()
}

pub fn take(values: &[f64], at: &[usize]) -> Vec<f64> {
    at.iter().map(|&i| values[i]).collect()
}

/// Every set of items below `count`, in binary order within each size, smallest first.
pub fn all_sets(count: usize) -> Vec<Vec<usize>> {
    let set = |bits: usize| (0..count).filter(|item| bits >> item & 1 == 1).collect();
    let mut sets: Vec<Vec<usize>> = (1..1 << count).map(set).collect();
    sets.sort_by_key(Vec::len);
    sets
}

/// Where `function` falls through zero between 0 and `high`, by bisection.
pub fn root(function: impl Fn(f64) -> f64, high: f64) -> f64 {
    let halve = |(low, high): (f64, f64), _| {
        let middle = (low + high) / 2.0;
        if function(middle) > 0.0 {
            (middle, high)
        } else {
            (low, middle)
        }
    };
    (0..50).fold((0.0, high), halve).0
}

/// The place and value of the lowest point between 0 and `high`, on ever finer grids.
pub fn minimum(function: impl Fn(f64) -> f64, high: f64) -> (f64, f64) {
    let (mut best, mut step) = ((high / 2.0, f64::INFINITY), high / 8.0);
    for _ in 0..14 {
        let grid = (-4..=4).map(|i| (best.0 + f64::from(i) * step).max(0.0));
        best = grid
            .map(|x| (x, function(x)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap();
        step /= 4.0;
    }
    best
}

/// R's default sample quantile.
pub fn quantile(values: &[f64], probability: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let at = probability * (sorted.len() - 1) as f64;
    sorted[at.floor() as usize] * (1.0 - at.fract()) + sorted[at.ceil() as usize] * at.fract()
}

/// Simpson's rule.
pub fn integral(function: impl Fn(f64) -> f64, low: f64, high: f64) -> f64 {
    let width = (high - low) / 2000.0;
    let piece = |i: i32| {
        let at = |share: f64| function(low + (f64::from(i) + share) * width);
        (at(0.0) + 4.0 * at(0.5) + at(1.0)) * width / 6.0
    };
    (0..2000).map(piece).sum()
}

pub fn normal_probability(z: f64) -> f64 {
    0.5 + integral(|z| (-z * z / 2.0).exp(), 0.0, z) / std::f64::consts::TAU.sqrt()
}
