//! Linear algebra. Matrices are row-major unless a function says otherwise.

pub mod dense;
pub mod large;
pub mod log_sum;
pub mod orthogonal;
pub mod packed;
pub mod packs;
pub mod real;

#[cfg(test)]
mod tests;

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `a' M b` for a square matrix `M`.
#[inline(always)]
pub fn bilinear(a: &[f64], matrix: &[f64], b: &[f64]) -> f64 {
    let n = a.len();
    (0..n).map(|i| a[i] * dot(&matrix[i * n..][..n], b)).sum()
}

/// `target += factor * source`.
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (t, s) in target.iter_mut().zip(source) {
        *t += factor * s;
    }
}

/// `A B`, where `B` has `width` columns.
pub fn product(a: &[f64], b: &[f64], width: usize) -> Vec<f64> {
    let inner = b.len() / width;
    let mut out = vec![0.0; a.len() / inner * width];
    for (row, out) in a.chunks_exact(inner).zip(out.chunks_exact_mut(width)) {
        for (value, b) in row.iter().zip(b.chunks_exact(width)) {
            add_scaled(out, *value, b);
        }
    }
    out
}

/// `A' B` for two matrices of `width` columns.
pub fn cross_product(a: &[f64], b: &[f64], width: usize) -> Vec<f64> {
    let mut out = vec![0.0; width * width];
    for (a, b) in a.chunks_exact(width).zip(b.chunks_exact(width)) {
        for (value, out) in a.iter().zip(out.chunks_exact_mut(width)) {
            add_scaled(out, *value, b);
        }
    }
    out
}

/// The transpose of a matrix of `width` columns.
pub fn transpose(a: &[f64], width: usize) -> Vec<f64> {
    let mut out = Vec::with_capacity(a.len());
    for j in 0..width {
        out.extend(a.iter().skip(j).step_by(width));
    }
    out
}

/// `A M A'` for a square `M` of order `n`.
pub fn congruent(a: &[f64], matrix: &[f64], n: usize) -> Vec<f64> {
    product(&product(a, matrix, n), &transpose(a, n), a.len() / n)
}
