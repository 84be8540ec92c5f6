//! Decompositions of full symmetric matrices: by faer, or by hand where its set-up would cost more
//! than the arithmetic.

use super::dot;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::cholesky::llt::inverse::{inverse, inverse_scratch};
use faer::{Mat, MatMut, MatRef, Par, Side};

/// From this order on, faer is faster than plain loops.
pub const LARGE: usize = 24;

/// A pivot below this share of its diagonal entry makes a matrix singular.
const SINGULAR: f64 = 1e-14;

/// Overwrites the lower triangle with the Cholesky factor; `None` unless positive definite.
#[inline]
pub fn cholesky(a: &mut [f64], n: usize) -> Option<()> {
    if n >= LARGE {
        large_cholesky(a, n)?;
        mirror(a, n);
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

/// Factors the triangle that is the lower one in column-major order, in place.
fn large_cholesky(a: &mut [f64], n: usize) -> Option<()> {
    let diagonal: Vec<f64> = (0..n).map(|i| a[i * n + i]).collect();
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(
        n,
        Par::Seq,
        Default::default(),
    ));
    cholesky_in_place(
        MatMut::from_column_major_slice_mut(&mut a[..n * n], n, n),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    )
    .ok()?;
    (0..n)
        .all(|i| a[i * n + i].powi(2) > SINGULAR * diagonal[i])
        .then_some(())
}

/// Writes the inverse of the matrix that [`large_cholesky`] turned into `factor`.
fn large_inverse(factor: &[f64], out: &mut [f64], n: usize) {
    let mut scratch = MemBuffer::new(inverse_scratch::<f64>(n, Par::Seq));
    inverse(
        MatMut::from_column_major_slice_mut(&mut out[..n * n], n, n),
        MatRef::from_column_major_slice(factor, n, n),
        Par::Seq,
        MemStack::new(&mut scratch),
    );
    mirror(out, n);
}

/// Copies the column-major lower triangle onto the other, in bands that stay in the cache.
fn mirror(a: &mut [f64], n: usize) {
    const BAND: usize = 16;
    for start in (0..n).step_by(BAND) {
        for i in start..n {
            for j in start..i.min(start + BAND) {
                a[i * n + j] = a[j * n + i];
            }
        }
    }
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

/// `b' A⁻ b` and the rank of a semi-definite `A`, whose pivot `i` counts only above `floor(i)`. Both
/// arguments are overwritten.
pub fn singular_mahalanobis(
    a: &mut [f64],
    b: &mut [f64],
    floor: impl Fn(usize) -> f64,
) -> (f64, usize) {
    let (n, mut rank) = (b.len(), 0);
    for i in 0..n {
        for j in 0..=i {
            let rest = a[i * n + j] - dot(&a[i * n..][..j], &a[j * n..][..j]);
            // An infinite pivot gives its row no weight in all that follows.
            a[i * n + j] = if j < i {
                rest / a[j * n + j]
            } else if rest > floor(i) {
                rank += 1;
                rest.sqrt()
            } else {
                f64::INFINITY
            };
        }
    }
    forward_solve(a, b);
    (dot(b, b), rank)
}

/// Writes the inverse of a large positive definite matrix, of which only the upper triangle is read
/// and overwritten. The product of the `pivots` is its determinant.
pub fn invert_upper(a: &mut [f64], pivots: &mut [f64], out: &mut [f64]) -> Option<()> {
    let n = pivots.len();
    large_cholesky(a, n)?;
    large_inverse(a, out, n);
    (0..n).for_each(|i| pivots[i] = a[i * n + i].powi(2));
    Some(())
}

/// Inverts a positive definite matrix in place and returns its log determinant.
pub fn invert(a: &mut [f64], n: usize) -> Option<f64> {
    let mut factor = a[..n * n].to_vec();
    if n >= LARGE {
        large_cholesky(&mut factor, n)?;
        large_inverse(&factor, a, n);
    } else {
        cholesky(&mut factor, n)?;
        for (j, row) in a.chunks_exact_mut(n).take(n).enumerate() {
            row.fill(0.0);
            row[j] = 1.0;
            forward_solve(&factor, row);
            back_solve(&factor, row);
        }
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
        let eigen = Mat::from_fn(n, n, |i, j| a[i * n + j] / size)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::product;
    use crate::testing::assert_close;

    #[test]
    fn small_and_large_matrices_are_factored_and_inverted() {
        for n in [LARGE - 1, LARGE, 77] {
            // An autoregressive correlation matrix, whose determinant is known.
            let entry = |i: usize| 0.6_f64.powi((i / n).abs_diff(i % n) as i32);
            let matrix: Vec<f64> = (0..n * n).map(entry).collect();
            let (mut inverse, mut factor) = (matrix.clone(), matrix.clone());
            let expected = (n - 1) as f64 * 0.64_f64.ln();
            assert_close(invert(&mut inverse, n).unwrap(), expected, 1.0, 1e-12);
            cholesky(&mut factor, n).unwrap();
            for (i, value) in product(&inverse, &matrix, n).into_iter().enumerate() {
                let (row, column) = (i / n, i % n);
                assert_close(value, f64::from(row == column), 1.0, 1e-12);
                let shared = &factor[row * n..][..=row.min(column)];
                assert_close(dot(shared, &factor[column * n..]), matrix[i], 1.0, 1e-12);
            }
            assert!(invert(&mut vec![1.0; n * n], n).is_none());
        }
    }
}
