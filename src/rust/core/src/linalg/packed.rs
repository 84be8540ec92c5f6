//! Kernels on small symmetric matrices, stored as the rows of their lower triangle.
//!
//! With `Z = [X y]`, a fit needs the Gram matrix `Z'WZ`. Its derivative in a variance component
//! with pattern `G` needs a *slope*: `Z'WGWZ` followed by `tr(WG)`.

use super::real::Real;

/// The length of a packed matrix of order `n`, and so the start of row `n`.
#[inline(always)]
pub const fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

#[inline(always)]
pub const fn index(i: usize, j: usize) -> usize {
    if i >= j {
        triangle(i) + j
    } else {
        triangle(j) + i
    }
}

/// `matrix += weight * z z'`.
#[inline(always)]
pub fn add_outer<T: Real>(matrix: &mut [T], weight: T, z: &[f64]) {
    let matrix = &mut matrix[..triangle(z.len())];
    for i in 0..z.len() {
        let scaled = weight * T::of(z[i]);
        for (entry, z) in matrix[triangle(i)..][..i + 1].iter_mut().zip(z) {
            *entry = *entry + scaled * T::of(*z);
        }
    }
}

/// Sweeps column `j` of a matrix of order `column.len()` and returns the pivot. Sweeping all of
/// `X` turns the Gram matrix into `-(X'WX)⁻¹`, then a last row of `β` and `Q = y'Py`.
#[inline(always)]
pub fn sweep<T: Real>(matrix: &mut [T], j: usize, column: &mut [T]) -> T {
    let n = column.len();
    let matrix = &mut matrix[..triangle(n)];
    for i in 0..n {
        column[i] = matrix[index(i, j)];
    }
    let inverse = T::of(1.0) / column[j];
    for i in 0..n {
        if i != j {
            let scaled = column[i] * inverse;
            for (entry, other) in matrix[triangle(i)..][..i + 1].iter_mut().zip(&*column) {
                *entry = *entry - scaled * *other;
            }
            matrix[index(i, j)] = scaled;
        }
    }
    matrix[index(j, j)] = T::of(0.0) - inverse;
    column[j]
}

/// Takes column `j` out of the model, in place of sweeping it.
#[inline(always)]
pub fn clear<T: Real>(matrix: &mut [T], j: usize, n: usize) {
    for i in 0..n {
        matrix[index(i, j)] = T::of(0.0);
    }
}

/// `tr(PG)`, from a swept Gram matrix of `p` coefficients and a slope.
#[inline(always)]
pub fn residual_trace<T: Real>(swept: &[T], slope: &[T], p: usize) -> T {
    let (mut diagonal, mut off) = (slope[triangle(p + 1)], T::of(0.0));
    for i in 0..p {
        for j in 0..i {
            off = off + swept[index(i, j)] * slope[index(i, j)];
        }
        diagonal = diagonal + swept[index(i, i)] * slope[index(i, i)];
    }
    diagonal + off + off
}

/// `y'PGPy`, from a swept Gram matrix of `p` coefficients and a slope.
#[inline(always)]
pub fn residual_square<T: Real>(swept: &[T], slope: &[T], p: usize) -> T {
    let beta = &swept[triangle(p)..][..p];
    let mut total = slope[index(p, p)];
    for i in 0..p {
        let mut off = T::of(0.0) - slope[index(p, i)];
        for j in 0..i {
            off = off + beta[j] * slope[index(i, j)];
        }
        total = total + beta[i] * (off + off + beta[i] * slope[index(i, i)]);
    }
    total
}
