//! Matrices whose columns come four at a time, so that one vector instruction handles a row of them.
//!
//! A matrix is a list of *panels*, one after another. Each has a pack for every row, and the last is
//! padded with columns of zeros.

use super::packed::triangle;
use super::real::Scalar;
use std::ops::{Add, Mul, Sub};

pub const PACK: usize = 4;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Pack<T>(pub [T; PACK]);

impl<T: Scalar> Pack<T> {
    #[inline(always)]
    pub fn of(Pack([a, b, c, d]): Pack<f64>) -> Self {
        Self([T::of(a), T::of(b), T::of(c), T::of(d)])
    }

    #[inline(always)]
    pub fn value(self) -> Pack<f64> {
        let [a, b, c, d] = self.0;
        Pack([a.value(), b.value(), c.value(), d.value()])
    }

    #[inline(always)]
    pub fn times(self, factor: T) -> Self {
        self * Self([factor; PACK])
    }

    #[inline(always)]
    pub fn sum(self) -> T {
        (self.0[0] + self.0[2]) + (self.0[1] + self.0[3])
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident $op:tt),*) => {$(
        impl<T: Scalar> $name for Pack<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let (a, b) = (self.0, other.0);
                Self([a[0] $op b[0], a[1] $op b[1], a[2] $op b[2], a[3] $op b[3]])
            }
        }
    )*};
}
arithmetic!(Add add +, Sub sub -, Mul mul *);

/// The panels of a row-major matrix of `width` columns.
pub fn pack(m: &[f64], width: usize) -> Vec<Pack<f64>> {
    let rows = m.len() / width;
    let mut out = vec![Pack::default(); width.div_ceil(PACK) * rows];
    for (at, row) in m.chunks_exact(width).enumerate() {
        for (j, &value) in row.iter().enumerate() {
            out[j / PACK * rows + at].0[j % PACK] = value;
        }
    }
    out
}

pub fn unpack(panels: &[Pack<f64>], width: usize) -> Vec<f64> {
    let rows = panels.len() / width.div_ceil(PACK);
    let mut out = vec![0.0; rows * width];
    for (at, row) in out.chunks_exact_mut(width).enumerate() {
        for (j, value) in row.iter_mut().enumerate() {
            *value = panels[j / PACK * rows + at].0[j % PACK];
        }
    }
    out
}

/// The sum of `count` terms. A long one is kept in four parts, which need not wait for one another.
#[inline(always)]
pub fn sum_over<S: Copy + Default + Add<Output = S>>(count: usize, term: impl Fn(usize) -> S) -> S {
    let (mut sum, mut done) = (S::default(), 0);
    if count >= 16 {
        let mut parts = [S::default(); 4];
        while done + 4 <= count {
            let [a, b, c, d] = parts;
            parts = [
                a + term(done),
                b + term(done + 1),
                c + term(done + 2),
                d + term(done + 3),
            ];
            done += 4;
        }
        sum = (parts[0] + parts[1]) + (parts[2] + parts[3]);
    }
    for i in done..count {
        sum = sum + term(i);
    }
    sum
}

/// `Σ weights[i] × pack(i)`.
#[inline(always)]
pub fn combine<T: Scalar>(weights: &[T], pack: impl Fn(usize) -> Pack<T>) -> Pack<T> {
    sum_over(
        weights.len(),
        #[inline(always)]
        |i| pack(i).times(weights[i]),
    )
}

/// `Σ a[i] × b(i)`.
#[inline(always)]
pub fn sum_of_products<T: Scalar>(a: &[T], b: impl Fn(usize) -> T) -> T {
    sum_over(
        a.len(),
        #[inline(always)]
        |i| a[i] * b(i),
    )
}

/// The first `N` rows of `A'B`, for one panel of each.
#[inline(always)]
fn column_sums<T: Scalar, const N: usize>(a: &[Pack<f64>], b: &[Pack<T>]) -> [Pack<T>; PACK] {
    let mut sums = [Pack::default(); PACK];
    for (a, &b) in a.iter().zip(b) {
        for (sum, &factor) in sums[..N].iter_mut().zip(&a.0) {
            *sum = *sum + b.times(T::of(factor));
        }
    }
    sums
}

/// `tr(K A'A)` for one panel, of which only the first two columns count if it `is_narrow`.
#[inline(always)]
pub fn trace_form<T: Scalar>(a: &[Pack<T>], k: &[Pack<T>], is_narrow: bool) -> T {
    let k = [k[0], k[1], k[2], k[3]];
    let half = |row: &Pack<T>, i: usize| k[i].times(row.0[i]) + k[i + 1].times(row.0[i + 1]);
    match is_narrow {
        true => sum_over(
            a.len(),
            #[inline(always)]
            |i| half(&a[i], 0) * a[i],
        )
        .sum(),
        false => sum_over(
            a.len(),
            #[inline(always)]
            |i| (half(&a[i], 0) + half(&a[i], 2)) * a[i],
        )
        .sum(),
    }
}

/// Adds the lower triangle of `A'B` to a packed matrix of order `width`.
#[inline(always)]
pub fn add_gram<T: Scalar>(packed: &mut [T], a: &[Pack<f64>], b: &[Pack<T>], width: usize) {
    let rows = a.len() / width.div_ceil(PACK);
    for (first, a) in (0..).step_by(PACK).zip(a.chunks_exact(rows)) {
        for (other, b) in (0..=first).step_by(PACK).zip(b.chunks_exact(rows)) {
            let sums = match width - first {
                1 => column_sums::<T, 1>(a, b),
                2 => column_sums::<T, 2>(a, b),
                _ => column_sums::<T, PACK>(a, b),
            };
            for (i, sum) in (first..width).zip(sums) {
                let line = &mut packed[triangle(i)..][other..=i];
                for (entry, value) in line.iter_mut().zip(sum.0) {
                    *entry = *entry + value;
                }
            }
        }
    }
}

/// Writes `AK`, where `K` is square and has a row for each padded column of `A`.
#[inline(always)]
pub fn multiply_square<T: Scalar>(
    a: &[Pack<T>],
    k: &[Pack<T>],
    panels: usize,
    out: &mut Vec<Pack<T>>,
) {
    let rows = a.len() / panels;
    out.resize(a.len(), Pack::default());
    for (out, k) in out
        .chunks_exact_mut(rows)
        .zip(k.chunks_exact(panels * PACK))
    {
        for (panel, (a, k)) in a.chunks_exact(rows).zip(k.chunks_exact(PACK)).enumerate() {
            let k = [k[0], k[1], k[2], k[3]];
            for (out, Pack(a)) in out.iter_mut().zip(a) {
                let own =
                    (k[0].times(a[0]) + k[1].times(a[1])) + (k[2].times(a[2]) + k[3].times(a[3]));
                *out = if panel == 0 { own } else { *out + own };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::packed::index;
    use crate::linalg::{cross_product, product};
    use crate::testing::assert_alike;

    #[test]
    fn products_in_panels_equal_the_plain_ones() {
        for width in [2, 4, 7] {
            let numbers = |count: usize| Vec::from_iter((0..count).map(|i| (i as f64).sin() + 2.0));
            let (a, k, panels) = (
                numbers(5 * width),
                numbers(width * width),
                width.div_ceil(PACK),
            );
            let (packs, mut gram, mut found) =
                (pack(&a, width), vec![0.0; triangle(width)], Vec::new());
            add_gram(&mut gram, &packs, &packs, width);
            let full =
                Vec::from_iter((0..width * width).map(|i| gram[index(i / width, i % width)]));
            assert_alike(&full, &cross_product(&a, &a, width), 1e-14);
            let padded = [&k[..], &vec![0.0; (panels * PACK - width) * width]].concat();
            multiply_square(&packs, &pack(&padded, width), panels, &mut found);
            assert_alike(&unpack(&found, width), &product(&a, &k, width), 1e-14);
        }
    }
}
