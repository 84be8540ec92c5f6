//! Tuned products and inverses for matrices that may be large and need not be symmetric.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, inverse};
use faer::{Accum, MatMut, MatRef, Par};

/// [`super::dot`] in an order that vector instructions can follow.
#[inline(always)]
pub fn quick_dot(a: &[f64], b: &[f64]) -> f64 {
    const WIDTH: usize = 8;
    let (mut sums, a, b) = ([0.0; WIDTH], a.chunks_exact(WIDTH), b.chunks_exact(WIDTH));
    let rest = super::dot(a.remainder(), b.remainder());
    for (a, b) in a.zip(b) {
        (0..WIDTH).for_each(|i| sums[i] += a[i] * b[i]);
    }
    let [a, b, c, d, e, f, g, h] = sums;
    ((a + e) + (c + g)) + ((b + f) + (d + h)) + rest
}

/// Writes `A B`, where `B` has `width` columns.
pub fn multiply(a: &[f64], b: &[f64], width: usize, out: &mut [f64]) {
    let (inner, rows) = (b.len() / width, out.len() / width);
    faer::linalg::matmul::matmul(
        MatMut::from_row_major_slice_mut(out, rows, width),
        Accum::Replace,
        MatRef::from_row_major_slice(a, rows, inner),
        MatRef::from_row_major_slice(b, inner, width),
        1.0,
        Par::Seq,
    );
}

/// Writes the inverse of the transpose of `a`, which is overwritten, and returns the log of the
/// determinant; `None` unless that is positive.
pub fn invert_transposed(a: &mut [f64], n: usize, out: &mut [f64]) -> Option<f64> {
    let (mut forward, mut back) = (vec![0_usize; n], vec![0_usize; n]);
    let room = factor::lu_in_place_scratch::<usize, f64>(n, n, Par::Seq, Default::default())
        .or(inverse::inverse_scratch::<usize, f64>(n, Par::Seq));
    let mut scratch = MemBuffer::new(room);
    let mut lu = MatMut::from_column_major_slice_mut(a, n, n);
    let (info, permutation) = factor::lu_in_place(
        lu.as_mut(),
        &mut forward,
        &mut back,
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    );
    let lu = lu.as_ref();
    let flips = info.transposition_count + (0..n).filter(|&i| lu[(i, i)] < 0.0).count();
    let log_determinant: f64 = (0..n).map(|i| lu[(i, i)].abs().ln()).sum();
    (flips % 2 == 0 && log_determinant.is_finite()).then_some(())?;
    let out = MatMut::from_row_major_slice_mut(out, n, n);
    inverse::inverse(
        out,
        lu,
        lu,
        permutation,
        Par::Seq,
        MemStack::new(&mut scratch),
    );
    Some(log_determinant)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{dot, product, transpose};
    use crate::testing::{assert_alike, assert_close};

    #[test]
    fn products_and_inverses_equal_the_plain_ones() {
        for n in [1, 5, 43] {
            // The determinant of `I + uv'` is `1 + v'u`.
            let u: Vec<f64> = (0..n).map(|i| 1.0 + i as f64).collect();
            let v: Vec<f64> = (0..n).map(|i| 0.5 + (i as f64).sin()).collect();
            let entry = |i: usize| f64::from(i / n == i % n) + u[i / n] * v[i % n];
            let a: Vec<f64> = (0..n * n).map(entry).collect();
            let (mut inverse, mut found) = (a.clone(), a.clone());
            let log_determinant = invert_transposed(&mut a.clone(), n, &mut inverse).unwrap();
            assert_close(log_determinant, (1.0 + dot(&u, &v)).ln(), 1.0, 1e-10);
            assert_close(quick_dot(&u, &v), dot(&u, &v), 1.0, 1e-12);
            multiply(&a, &a, n, &mut found);
            assert_alike(&found, &product(&a, &a, n), 1e-12);
            for (i, value) in product(&transpose(&a, n), &inverse, n)
                .into_iter()
                .enumerate()
            {
                assert_close(value, f64::from(i / n == i % n), 1.0, 1e-10);
            }
        }
        assert!(invert_transposed(&mut [0.0, 1.0, 1.0, 0.0], 2, &mut [0.0; 4]).is_none());
    }
}
