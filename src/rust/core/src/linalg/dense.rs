//! Decompositions of full symmetric matrices: by faer, or by hand where its set-up would cost more
//! than the arithmetic.

use super::dot;
use faer::linalg::solvers::DenseSolveCore;
use faer::{MatRef, Side};

/// From this order on, faer is faster than plain loops.
pub const LARGE: usize = 24;

/// A pivot below this share of its diagonal entry makes a matrix singular.
const SINGULAR: f64 = 1e-14;

/// Overwrites the lower triangle with the Cholesky factor; `None` unless positive definite.
#[inline]
pub fn cholesky(a: &mut [f64], n: usize) -> Option<()> {
    if n >= LARGE {
        let factor = large_cholesky(a, n)?;
        for i in 0..n {
            for j in 0..=i {
                a[i * n + j] = factor.L()[(i, j)];
            }
        }
        return Some(());
    }
    for i in 0..n {
        for j in 0..=i {
            let rest = a[i * n + j] - dot(&a[i * n..][..j], &a[j * n..][..j]);
            a[i * n + j] = if j < i {
                rest / a[j * n + j]
            } else if rest > SINGULAR * a[i * n + i].abs() {
                rest.sqrt()
            } else {
                return None;
            };
        }
    }
    Some(())
}

fn large_cholesky(a: &[f64], n: usize) -> Option<faer::linalg::solvers::Llt<f64>> {
    let matrix = MatRef::from_column_major_slice(&a[..n * n], n, n);
    let factor = matrix.llt(Side::Lower).ok()?;
    (0..n)
        .all(|i| factor.L()[(i, i)].powi(2) > SINGULAR * a[i * n + i])
        .then_some(factor)
}

/// Solves `L x = b` in place.
#[inline]
pub fn forward_solve(factor: &[f64], b: &mut [f64]) {
    let n = b.len();
    for i in 0..n {
        b[i] = (b[i] - dot(&factor[i * n..][..i], &b[..i])) / factor[i * n + i];
    }
}

/// Solves `L' x = b` in place.
pub fn back_solve(factor: &[f64], b: &mut [f64]) {
    let n = b.len();
    for i in (0..n).rev() {
        b[i] /= factor[i * n + i];
        for j in 0..i {
            b[j] -= factor[i * n + j] * b[i];
        }
    }
}

/// `b' A⁻¹ b`, or NaN if `A` is singular. Both arguments are overwritten.
#[inline]
pub fn mahalanobis(a: &mut [f64], b: &mut [f64]) -> f64 {
    cholesky(a, b.len()).map_or(f64::NAN, |()| {
        forward_solve(a, b);
        dot(b, b)
    })
}

/// Inverts a positive definite matrix in place and returns its log determinant.
pub fn invert(a: &mut [f64], n: usize) -> Option<f64> {
    if n >= LARGE {
        let factor = large_cholesky(a, n)?;
        let inverse = factor.inverse();
        for (j, column) in a.chunks_exact_mut(n).take(n).enumerate() {
            column.copy_from_slice(inverse.col_as_slice(j));
        }
        return Some((0..n).map(|i| 2.0 * factor.L()[(i, i)].ln()).sum());
    }
    let mut factor = a[..n * n].to_vec();
    cholesky(&mut factor, n)?;
    for (j, row) in a.chunks_exact_mut(n).take(n).enumerate() {
        row.fill(0.0);
        row[j] = 1.0;
        forward_solve(&factor, row);
        back_solve(&factor, row);
    }
    Some((0..n).map(|i| 2.0 * factor[i * n + i].ln()).sum())
}

/// The eigenvalues of a symmetric matrix in rising order, with one eigenvector a row.
pub struct Eigen {
    pub values: Vec<f64>,
    pub vectors: Vec<f64>,
}

impl Eigen {
    pub fn new(a: &[f64], n: usize) -> Option<Self> {
        let a = &a[..n * n];
        if !a.iter().all(|value| value.is_finite()) {
            return None;
        }
        let size = a.iter().fold(f64::MIN_POSITIVE, |max, v| v.abs().max(max));
        let eigen = faer::Mat::from_fn(n, n, |i, j| a[i * n + j] / size)
            .self_adjoint_eigen(Side::Lower)
            .ok()?;
        Some(Self {
            values: (0..n).map(|i| eigen.S()[i] * size).collect(),
            vectors: (0..n * n).map(|i| eigen.U()[(i % n, i / n)]).collect(),
        })
    }

    pub fn largest(&self) -> f64 {
        self.values.iter().fold(0.0, |max, v| v.abs().max(max))
    }

    /// The matrix with these eigenvectors and `function` of each eigenvalue.
    pub fn apply(&self, function: impl Fn(f64) -> f64) -> Vec<f64> {
        let n = self.values.len();
        let mut scaled = self.vectors.clone();
        for (row, value) in scaled.chunks_exact_mut(n).zip(&self.values) {
            let factor = function(*value);
            row.iter_mut().for_each(|entry| *entry *= factor);
        }
        super::cross_product(&scaled, &self.vectors, n)
    }
}
