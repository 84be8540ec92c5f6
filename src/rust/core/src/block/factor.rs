//! The inverse `W` of the leaves and nested intercepts, in a form that takes linear time to apply.
//!
//! `W = D - Σ g uu'`. `D` inverts the leaves, and the sum has a term for each level, whose `u` is
//! `W1` from below that level (Sherman–Morrison). A deleted row is zero throughout.

use super::point::Point;
use super::tree::{Dense, Leaf, Shape, Tree, IDENTITY};
use crate::linalg::dense::{invert_upper, LARGE};
use crate::linalg::log_sum::LogSum;
use crate::linalg::real::{with_size, Scalar};
use std::ops::Range;

/// What the intercept of one level does, if its variance is θ.
#[derive(Clone, Copy)]
pub struct Intercept<T> {
    /// `c = 1'u`.
    pub total: T,
    /// `h = 1 / (1 + θc)`, by which `W1` shrinks.
    pub shrink: T,
    /// `g = θh`.
    pub gain: T,
}

#[derive(Default)]
pub struct Factor<T> {
    /// `D`, leaf by leaf.
    pub inverses: Vec<T>,
    /// `D1` by position.
    pub ones: Vec<T>,
    pub intercepts: Vec<Intercept<T>>,
    /// Deleting a row of a rotated leaf takes `ab'` from its `D`. These are `a` and `b` of each.
    dummies: Vec<T>,
    /// By leaf, its part of `dummies`; empty if there are none.
    dummy_ranges: Vec<Range<usize>>,
    /// By position, factors whose product over a leaf is its determinant.
    pub pivots: Vec<f64>,
    pub log_determinant: f64,
    matrix: Vec<f64>,
}

/// `W` times some columns.
#[derive(Default)]
pub struct Product<T> {
    /// By position.
    pub rows: Vec<T>,
    /// By level, the sum of its rows.
    pub sums: Vec<T>,
    /// By level, the prediction of its intercept and those above it.
    shifts: Vec<T>,
}

#[inline(always)]
pub fn sum_of_products<T: Scalar>(a: &[T], b: impl Fn(usize) -> T) -> T {
    (0..a.len()).fold(T::of(0.0), |sum, i| sum + a[i] * b(i))
}

/// Inverts a small symmetric matrix in place by Gauss–Jordan steps, whose pivots it writes.
#[inline(always)]
fn invert_small<T: Scalar>(a: &mut [T], n: usize, pivots: &mut [f64]) -> Option<()> {
    let (a, pivots) = (&mut a[..n * n], &mut pivots[..n]);
    (0..n).for_each(|j| pivots[j] = a[j * n + j].value());
    for j in 0..n {
        let pivot = a[j * n + j];
        (pivot.value() > 1e-14 * pivots[j].abs()).then_some(())?;
        let inverse = T::of(1.0) / pivot;
        (pivots[j], a[j * n + j]) = (pivot.value(), T::of(1.0));
        (0..n).for_each(|b| a[j * n + b] = a[j * n + b] * inverse);
        for i in (0..n).filter(|&i| i != j) {
            let share = std::mem::replace(&mut a[i * n + j], T::of(0.0));
            (0..n).for_each(|b| a[i * n + b] = a[i * n + b] - share * a[j * n + b]);
        }
    }
    Some(())
}

impl<T: Scalar> Factor<T> {
    /// `deleted` is by position. `None` if the covariance matrix is not positive definite.
    #[inline(always)]
    pub fn set(&mut self, tree: &Tree, point: &Point, deleted: &[bool]) -> Option<()> {
        let (zero, k) = (T::of(0.0), tree.order.len());
        self.inverses.resize(tree.inverse_length, zero);
        self.ones.resize(k, zero);
        self.pivots.resize(k, 1.0);
        self.dummies.clear();
        self.dummy_ranges.clear();
        let unset = Intercept {
            total: zero,
            shrink: T::of(1.0),
            gain: zero,
        };
        self.intercepts.clear();
        self.intercepts.resize(tree.levels.len(), unset);
        let (mut determinant, identity) = (LogSum::default(), point.weights[IDENTITY]);
        for (number, leaf) in tree.leaves.iter().enumerate() {
            let (run, mut total) = (leaf.run.clone(), zero);
            let deleted = &deleted[run.clone()];
            match &leaf.shape {
                Shape::Diagonal => {
                    let inverses = &mut self.inverses[leaf.at..][..run.len()];
                    let (ones, pivots) =
                        (&mut self.ones[run.clone()], &mut self.pivots[run.clone()]);
                    for (a, eigenvalue) in tree.eigenvalues[run].iter().enumerate() {
                        let pivot = if deleted[a] {
                            1.0
                        } else {
                            eigenvalue + identity
                        };
                        (pivot > 0.0).then_some(())?;
                        let weight = T::of(f64::from(!deleted[a])) / T::of(pivot);
                        (inverses[a], ones[a], pivots[a]) = (weight, weight, pivot);
                        determinant.add(pivot);
                        total = total + weight;
                    }
                }
                Shape::Rotated(rotation) => {
                    self.set_rotated(tree, number, rotation, identity, deleted)?;
                    total = sum_of_products(&self.ones[run.clone()], |a| {
                        T::of(tree.ones[run.start + a])
                    });
                    (self.pivots[run].iter()).for_each(|&pivot| determinant.add(pivot));
                }
                Shape::Dense(dense) => {
                    total = with_size!(run.len(), |n| self
                        .set_dense(leaf, dense, n, point, deleted))?;
                    (self.pivots[run].iter()).for_each(|&pivot| determinant.add(pivot));
                }
            }
            let parent = &mut self.intercepts[leaf.parent];
            parent.total = parent.total + total;
        }
        for (number, level) in tree.levels.iter().enumerate().skip(1).rev() {
            let (own, theta) = (
                &mut self.intercepts[number],
                T::of(point.weights[level.slope]),
            );
            let growth = T::of(1.0) + theta * own.total;
            (growth.value() > 1e-12).then_some(())?;
            determinant.add(growth.value());
            own.shrink = T::of(1.0) / growth;
            own.gain = theta * own.shrink;
            let passed_on = own.total * own.shrink;
            let parent = &mut self.intercepts[level.parent];
            parent.total = parent.total + passed_on;
        }
        self.log_determinant = determinant.value();
        Some(())
    }

    /// Deleting a row is the same as giving it a dummy column, which keeps the leaf's rotation.
    #[inline(always)]
    fn set_rotated(
        &mut self,
        tree: &Tree,
        number: usize,
        rotation: &[f64],
        identity: f64,
        deleted: &[bool],
    ) -> Option<()> {
        let (leaf, n, zero) = (&tree.leaves[number], deleted.len(), T::of(0.0));
        let (run, first) = (leaf.run.clone(), self.dummies.len());
        let (weights, pivots) = (
            &mut self.inverses[leaf.at..][..n],
            &mut self.pivots[run.clone()],
        );
        let (ones, rotated_ones) = (&mut self.ones[run.clone()], &tree.ones[run.clone()]);
        if deleted.iter().all(|&deleted| deleted) {
            weights.fill(zero);
            ones.fill(zero);
            pivots.fill(1.0);
            return Some(());
        }
        for (a, eigenvalue) in tree.eigenvalues[run].iter().enumerate() {
            pivots[a] = eigenvalue + identity;
            weights[a] = T::of(1.0) / T::of(pivots[a]);
            ones[a] = weights[a] * T::of(rotated_ones[a]);
        }
        pivots.iter().all(|&pivot| pivot > 0.0).then_some(())?;
        for row in (0..n).filter(|&row| deleted[row]) {
            let (dummy, start) = (|a: usize| T::of(rotation[a * n + row]), self.dummies.len());
            self.dummies
                .extend((0..2 * n).map(|a| weights[a % n] * dummy(a % n)));
            let (earlier, own) = self.dummies[first..].split_at_mut(start - first);
            let (own, scaled) = own.split_at_mut(n);
            for pair in earlier.chunks_exact(2 * n) {
                let share = sum_of_products(&pair[n..], dummy);
                (0..n).for_each(|a| own[a] = own[a] - share * pair[a]);
            }
            let pivot = sum_of_products(own, dummy);
            (pivot.value() > 0.0).then_some(())?;
            pivots[row] *= pivot.value();
            let inverse = T::of(1.0) / pivot;
            (0..n).for_each(|a| scaled[a] = own[a] * inverse);
            let share = sum_of_products(scaled, |a| T::of(rotated_ones[a]));
            (0..n).for_each(|a| ones[a] = ones[a] - share * own[a]);
            self.dummy_ranges.resize(tree.leaves.len(), 0..0);
            self.dummy_ranges[number] = first..self.dummies.len();
        }
        Some(())
    }

    /// The vectors `a` and `b` of each deleted row of a rotated leaf of `n` rows.
    #[inline(always)]
    pub fn dummies_of(&self, leaf: usize, n: usize) -> impl Iterator<Item = (&[T], &[T])> {
        let range = self.dummy_ranges.get(leaf).cloned().unwrap_or_default();
        (self.dummies[range].chunks_exact(2 * n)).map(move |pair| pair.split_at(n))
    }

    /// Returns `1'D1`.
    #[inline(always)]
    fn set_dense(
        &mut self,
        leaf: &Leaf,
        dense: &Dense,
        n: usize,
        point: &Point,
        deleted: &[bool],
    ) -> Option<T> {
        if self.matrix.len() < n * n {
            self.matrix.resize(n * n, 0.0);
        }
        let (matrix, deleted) = (&mut self.matrix[..n * n], &deleted[..n]);
        // Only the upper triangle is read from here on.
        matrix.copy_from_slice(&dense.known[..n * n]);
        for (slope, entries) in &dense.patterns {
            let weight = point.weights[*slope];
            for &(cell, value) in &dense.entries[entries.clone()] {
                matrix[cell as usize] += weight * value;
            }
        }
        for (links, table) in dense.links.iter().zip(&point.tables) {
            for &(cell, at) in links {
                matrix[cell as usize] += table[at as usize].covariance;
            }
        }
        for a in 0..n {
            matrix[a * n + a] += point.weights[IDENTITY];
            if deleted[a] {
                (0..n).for_each(|b| (matrix[a * n + b], matrix[b * n + a]) = (0.0, 0.0));
                matrix[a * n + a] = 1.0;
            }
        }
        let inverse = &mut self.inverses[leaf.at..][..n * n];
        let pivots = &mut self.pivots[leaf.run.start..][..n];
        if n >= LARGE {
            invert_upper(matrix, n, pivots)?;
            (inverse.iter_mut().zip(&*matrix)).for_each(|(out, &value)| *out = T::of(value));
        } else {
            for (a, b) in (0..n).flat_map(|a| (0..n).map(move |b| (a, b))) {
                inverse[a * n + b] = T::of(matrix[a.min(b) * n + a.max(b)]);
            }
            invert_small(inverse, n, pivots)?;
        }
        let (ones, mut total) = (&mut self.ones[leaf.run.start..][..n], T::of(0.0));
        ones.fill(T::of(0.0));
        for a in 0..n {
            if deleted[a] {
                inverse[a * n + a] = T::of(0.0);
            }
            (0..n).for_each(|b| ones[b] = ones[b] + inverse[a * n + b]);
        }
        (0..n).for_each(|a| total = total + ones[a]);
        Some(total)
    }

    /// `W` times `width` columns that [`Tree::arrange`] has laid out.
    #[inline(always)]
    pub fn apply(&self, tree: &Tree, columns: &[f64], width: usize, out: &mut Product<T>) {
        out.rows.resize(columns.len(), T::of(0.0));
        self.predict_intercepts(tree, columns, width, out);
        for (number, leaf) in tree.leaves.iter().enumerate() {
            let (start, n) = (leaf.run.start, leaf.run.len());
            let given = &columns[start * width..][..n * width];
            let rows = &mut out.rows[start * width..][..n * width];
            let (ones, shift) = (
                &self.ones[start..][..n],
                &out.shifts[leaf.parent * width..][..width],
            );
            let inverse = &self.inverses[leaf.at..];
            match leaf.shape {
                Shape::Diagonal => {
                    let pairs = rows.chunks_exact_mut(width).zip(given.chunks_exact(width));
                    for ((row, z), &weight) in pairs.zip(ones) {
                        (0..width).for_each(|j| row[j] = weight * (T::of(z[j]) - shift[j]));
                    }
                }
                Shape::Rotated(_) => {
                    let pairs = rows.chunks_exact_mut(width).zip(given.chunks_exact(width));
                    for ((row, z), (&weight, &one)) in pairs.zip(inverse.iter().zip(ones)) {
                        (0..width).for_each(|j| row[j] = weight * T::of(z[j]) - one * shift[j]);
                    }
                    for (dummy, scaled) in self.dummies_of(number, n) {
                        for j in 0..width {
                            let share = sum_of_products(scaled, |a| T::of(given[a * width + j]));
                            for (row, &dummy) in rows.chunks_exact_mut(width).zip(dummy) {
                                row[j] = row[j] - share * dummy;
                            }
                        }
                    }
                }
                Shape::Dense(_) => {
                    for a in 0..n {
                        let row = &mut rows[a * width..][..width];
                        (0..width).for_each(|j| row[j] = T::of(0.0) - ones[a] * shift[j]);
                        for (&weight, z) in
                            inverse[a * n..][..n].iter().zip(given.chunks_exact(width))
                        {
                            (0..width).for_each(|j| row[j] = row[j] + weight * T::of(z[j]));
                        }
                    }
                }
            }
        }
    }

    /// Gathers `u'z` from the leaves up, and then hands the predictions down.
    #[inline(always)]
    fn predict_intercepts(&self, tree: &Tree, columns: &[f64], width: usize, out: &mut Product<T>) {
        let (sums, shifts, zero) = (&mut out.sums, &mut out.shifts, T::of(0.0));
        sums.clear();
        sums.resize(tree.levels.len() * width, zero);
        shifts.resize(sums.len(), zero);
        shifts[..width].fill(zero);
        for leaf in tree.leaves.iter().filter(|leaf| leaf.parent > 0) {
            let sum = &mut sums[leaf.parent * width..][..width];
            let given = columns[leaf.run.start * width..].chunks_exact(width);
            for (&weight, z) in self.ones[leaf.run.clone()].iter().zip(given) {
                (0..width).for_each(|j| sum[j] = sum[j] + weight * T::of(z[j]));
            }
        }
        let levels = || tree.levels.iter().zip(&self.intercepts).enumerate().skip(1);
        for (number, (level, own)) in levels().rev().filter(|(_, (level, _))| level.parent > 0) {
            let (above, sum) = sums.split_at_mut(number * width);
            let above = &mut above[level.parent * width..][..width];
            (0..width).for_each(|j| above[j] = above[j] + own.shrink * sum[j]);
        }
        for (number, (level, own)) in levels() {
            let (above, shift) = shifts.split_at_mut(number * width);
            let (above, shift) = (&above[level.parent * width..][..width], &mut shift[..width]);
            let sum = &mut sums[number * width..][..width];
            for j in 0..width {
                let rest = sum[j] - own.total * above[j];
                (sum[j], shift[j]) = (own.shrink * rest, above[j] + own.gain * rest);
            }
        }
    }

    /// By level, the variance `κ` of its intercept and those above it, given the data. Within a leaf
    /// `W = D - κ D1 1'D`.
    #[inline(always)]
    pub fn uncertainties(&self, tree: &Tree, out: &mut Vec<T>) {
        out.resize(tree.levels.len(), T::of(0.0));
        for (number, (level, own)) in tree.levels.iter().zip(&self.intercepts).enumerate().skip(1) {
            out[number] = own.gain + own.shrink * own.shrink * out[level.parent];
        }
    }
}
