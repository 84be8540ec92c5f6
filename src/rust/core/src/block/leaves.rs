//! The inverse `D` of the leaves. A deleted row is zero throughout.

use super::point::Point;
use super::tree::{Leaf, Shape, Tree, IDENTITY};
use crate::linalg::dense::{invert_upper, LARGE};
use crate::linalg::packs::{combine, sum_of_products, Pack, PACK};
use crate::linalg::real::Scalar;
use std::ops::Range;

/// A pivot below this share of its diagonal entry makes a leaf singular.
const SINGULAR: f64 = 1e-14;

/// Unless they say otherwise, the vectors are by position.
#[derive(Default)]
pub struct Leaves<T> {
    /// The diagonal of `D`, in a rotated leaf before its deletions.
    pub diagonal: Vec<T>,
    /// `D1`.
    pub ones: Vec<T>,
    /// Factors whose product over a leaf is its determinant.
    pub pivots: Vec<f64>,
    /// The inverses of the dense leaves, laid out like [`Tree::known`].
    pub dense: Vec<T>,
    /// Deleting a row of a rotated leaf takes `ab'` from `D`. This has the leaf's run for each, and
    /// `dummies` has `a` and then `b`.
    dummy_runs: Vec<Range<usize>>,
    dummies: Vec<T>,
    matrices: Vec<f64>,
    inverse: Vec<f64>,
    rows: Vec<Pack<T>>,
}

impl<T: Scalar> Leaves<T> {
    /// `kept` is 1 or 0 by position. `None` if a leaf is not positive definite.
    #[inline(always)]
    pub fn set(&mut self, tree: &Tree, point: &Point, kept: &[f64]) -> Option<()> {
        let (k, identity) = (kept.len(), point.weights[IDENTITY]);
        self.diagonal.resize(k, T::of(0.0));
        self.ones.resize(k, T::of(0.0));
        self.pivots.resize(k, 1.0);
        self.dummy_runs.clear();
        self.dummies.clear();
        if tree.has_diagonals {
            let (mut regular, given) = (true, (&tree.eigenvalues[..k], &tree.ones[..k]));
            let (pivots, weights, ones) = (
                &mut self.pivots[..k],
                &mut self.diagonal[..k],
                &mut self.ones[..k],
            );
            for at in 0..k {
                let pivot = kept[at] * (given.0[at] + identity) + (1.0 - kept[at]);
                let weight = T::of(kept[at]) / T::of(pivot);
                (pivots[at], weights[at], ones[at]) = (pivot, weight, weight * T::of(given.1[at]));
                regular &= pivot > 0.0;
            }
            regular.then_some(())?;
        }
        self.fill_matrices(tree, point);
        for leaf in &tree.blocks {
            let kept = &kept[leaf.run.clone()];
            match &leaf.shape {
                Shape::Rotated(rotation) => {
                    let deleted = kept
                        .iter()
                        .fold(0, |count, &kept| count + usize::from(kept == 0.0));
                    if deleted > 0 && deleted < kept.len() {
                        self.add_dummies(tree, leaf, rotation, identity, kept)?;
                    }
                }
                Shape::Dense(at) => match kept.len() {
                    1 => self.invert_tiny::<1>(leaf.run.start, *at, identity, kept)?,
                    2 => self.invert_tiny::<2>(leaf.run.start, *at, identity, kept)?,
                    3 => self.invert_tiny::<3>(leaf.run.start, *at, identity, kept)?,
                    4 => self.invert_tiny::<4>(leaf.run.start, *at, identity, kept)?,
                    _ => self.invert(leaf.run.start, *at, identity, kept)?,
                },
            }
        }
        Some(())
    }

    /// Deleting a row is the same as giving it a dummy column, which keeps the leaf's rotation.
    #[inline(always)]
    fn add_dummies(
        &mut self,
        tree: &Tree,
        leaf: &Leaf,
        rotation: &[f64],
        identity: f64,
        kept: &[f64],
    ) -> Option<()> {
        let (run, n, first) = (leaf.run.clone(), kept.len(), self.dummies.len());
        let (weights, pivots) = (
            &mut self.diagonal[run.clone()],
            &mut self.pivots[run.clone()],
        );
        let (ones, given) = (&mut self.ones[run.clone()], &tree.ones[run.clone()]);
        for (a, eigenvalue) in tree.eigenvalues[run.clone()].iter().enumerate() {
            pivots[a] = eigenvalue + identity;
            weights[a] = T::of(1.0) / T::of(pivots[a]);
            ones[a] = weights[a] * T::of(given[a]);
        }
        for row in (0..n).filter(|&row| kept[row] == 0.0) {
            let (dummy, start) = (|a: usize| T::of(rotation[a * n + row]), self.dummies.len());
            self.dummies.resize(start + 2 * n, T::of(0.0));
            let (earlier, own) = self.dummies[first..].split_at_mut(start - first);
            let (own, scaled) = own.split_at_mut(n);
            (0..n).for_each(|a| own[a] = weights[a] * dummy(a));
            for pair in earlier.chunks_exact(2 * n) {
                let share = sum_of_products(&pair[n..], dummy);
                (0..n).for_each(|a| own[a] = own[a] - share * pair[a]);
            }
            let pivot = sum_of_products(own, dummy);
            (pivot.value() > 0.0 && pivots[row] > 0.0).then_some(())?;
            pivots[row] *= pivot.value();
            let inverse = T::of(1.0) / pivot;
            (0..n).for_each(|a| scaled[a] = own[a] * inverse);
            let share = sum_of_products(scaled, |a| T::of(given[a]));
            (0..n).for_each(|a| ones[a] = ones[a] - share * own[a]);
            self.dummy_runs.push(run.clone());
        }
        Some(())
    }

    /// For each deleted row of a rotated leaf, the leaf's run and the vectors `a` and `b`.
    #[inline(always)]
    pub fn dummies(&self) -> impl Iterator<Item = (Range<usize>, &[T], &[T])> {
        self.dummy_runs.iter().scan(&self.dummies[..], |rest, run| {
            let (own, later) = rest.split_at(2 * run.len());
            *rest = later;
            Some((run.clone(), &own[..run.len()], &own[run.len()..]))
        })
    }

    /// Sets the upper triangle of each dense leaf's covariance, but for the identity's part.
    #[inline(always)]
    fn fill_matrices(&mut self, tree: &Tree, point: &Point) {
        tree.known.clone_into(&mut self.matrices);
        self.dense.resize(tree.known.len(), T::of(0.0));
        let matrices = &mut self.matrices[..];
        for (slope, entries) in &tree.entries {
            let weight = point.weights[*slope];
            for (cell, value) in entries {
                matrices[cell.at as usize] += weight * value;
            }
        }
        for (curve, table) in tree.curves.iter().zip(&point.tables) {
            for (cell, spread) in &curve.links {
                matrices[cell.at as usize] += table[*spread as usize].covariance;
            }
        }
    }

    /// [`Self::invert`] by sweeps that stay in the processor's registers.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    fn invert_tiny<const N: usize>(
        &mut self,
        start: usize,
        at: usize,
        identity: f64,
        kept: &[f64],
    ) -> Option<()> {
        let (matrix, kept, zero) = (&self.matrices[at..][..N * N], &kept[..N], T::of(0.0));
        let (mut m, mut pivots, mut regular) = ([[zero; N]; N], [0.0; N], true);
        for a in 0..N {
            for b in 0..N {
                m[a][b] = T::of(kept[a] * kept[b] * matrix[a.min(b) * N + a.max(b)]);
            }
            pivots[a] = if kept[a] > 0.0 {
                matrix[a * N + a] + identity
            } else {
                1.0
            };
            m[a][a] = T::of(pivots[a]);
        }
        for j in 0..N {
            let (column, inverse) = (m[j], T::of(1.0) / m[j][j]);
            regular &= column[j].value() > SINGULAR * pivots[j].abs();
            pivots[j] = column[j].value();
            for a in 0..N {
                let share = column[a] * inverse;
                for b in 0..N {
                    if b <= a {
                        let entry = m[a][b] - share * column[b];
                        (m[a][b], m[b][a]) = (entry, entry);
                    }
                }
            }
            for a in 0..N {
                (m[a][j], m[j][a]) = (column[a] * inverse, column[a] * inverse);
            }
            m[j][j] = zero - inverse;
        }
        let (out, ones) = (&mut self.dense[at..][..N * N], &mut self.ones[start..][..N]);
        let diagonal = &mut self.diagonal[start..][..N];
        for a in 0..N {
            let mut sum = zero;
            for b in 0..N {
                let entry = T::of(-kept[a]) * m[a][b];
                (out[a * N + b], sum) = (entry, sum + entry);
            }
            (ones[a], diagonal[a]) = (sum, T::of(-kept[a]) * m[a][a]);
        }
        self.pivots[start..][..N].copy_from_slice(&pivots);
        regular.then_some(())
    }

    /// Inverts the dense leaf whose first position is `start` and whose first cell is `at`.
    #[inline(always)]
    fn invert(&mut self, start: usize, at: usize, identity: f64, kept: &[f64]) -> Option<()> {
        let n = kept.len();
        let (matrix, out) = (
            &mut self.matrices[at..][..n * n],
            &mut self.dense[at..][..n * n],
        );
        for a in 0..n {
            matrix[a * n + a] += identity;
            if kept[a] == 0.0 {
                (0..n).for_each(|b| (matrix[a * n + b], matrix[b * n + a]) = (0.0, 0.0));
                matrix[a * n + a] = 1.0;
            }
        }
        let pivots = &mut self.pivots[start..][..n];
        if n >= 2 * LARGE {
            self.inverse.resize(n * n, 0.0);
            invert_upper(matrix, pivots, &mut self.inverse)?;
            (out.iter_mut().zip(&self.inverse)).for_each(|(out, &value)| *out = T::of(value));
        } else {
            invert_by_packs(matrix, pivots, &mut self.rows, out)?;
        }
        for (a, line) in out.chunks_exact_mut(n).enumerate() {
            line[a] = line[a] * T::of(kept[a]);
            self.diagonal[start + a] = line[a];
            self.ones[start + a] = sum_of_products(line, |_| T::of(1.0));
        }
        Some(())
    }

    /// Writes `D` times one panel.
    #[inline(always)]
    pub fn apply(&self, tree: &Tree, panel: &[Pack<f64>], out: &mut [Pack<T>]) {
        if tree.has_diagonals {
            for ((out, &given), &weight) in out.iter_mut().zip(panel).zip(&self.diagonal) {
                *out = Pack::of(given).times(weight);
            }
        }
        for (run, dummy, scaled) in self.dummies() {
            let given = &panel[run.clone()];
            let share = combine(scaled, |a| Pack::of(given[a]));
            for (out, &weight) in out[run].iter_mut().zip(dummy) {
                *out = *out - share.times(weight);
            }
        }
        for (run, at) in tree.dense_leaves() {
            let (given, mut rest) = (&panel[run.clone()], &self.dense[at..]);
            for out in &mut out[run] {
                *out = combine(&rest[..given.len()], |b| Pack::of(given[b]));
                rest = &rest[given.len()..];
            }
        }
    }
}

/// Inverts a symmetric matrix, of which the upper triangle is given, by Gauss–Jordan steps on whole
/// packs. `rows` is scratch space.
#[inline(always)]
fn invert_by_packs<T: Scalar>(
    upper: &[f64],
    pivots: &mut [f64],
    rows: &mut Vec<Pack<T>>,
    out: &mut [T],
) -> Option<()> {
    const MASKS: [[f64; PACK]; PACK] = [
        [0., 1., 1., 1.],
        [1., 0., 1., 1.],
        [1., 1., 0., 1.],
        [1., 1., 1., 0.],
    ];
    let (n, zero) = (pivots.len(), T::of(0.0));
    let panels = n.div_ceil(PACK);
    rows.clear();
    rows.resize((panels + 1) * n, Pack::default());
    let (shares, rows) = rows.split_at_mut(n);
    for a in 0..n {
        for b in a..n {
            let entry = T::of(upper[a * n + b]);
            rows[b / PACK * n + a].0[b % PACK] = entry;
            rows[a / PACK * n + b].0[a % PACK] = entry;
        }
    }
    for j in 0..n {
        let (own, lane) = (j / PACK, j % PACK);
        let pivot = rows[own * n + j].0[lane];
        (pivot.value() > SINGULAR * upper[j * n + j].abs()).then_some(())?;
        pivots[j] = pivot.value();
        let (inverse, mask) = (T::of(1.0) / pivot, Pack::of(Pack(MASKS[lane])));
        // Column `j` gives each row's share, and then makes way for that of the inverse.
        for (share, row) in shares.iter_mut().zip(&mut rows[own * n..]) {
            (*share, *row) = (Pack([row.0[lane]; PACK]), *row * mask);
        }
        for (number, panel) in rows.chunks_exact_mut(n).enumerate() {
            let unit =
                (Pack([T::of(1.0); PACK]) - mask).times(if number == own { inverse } else { zero });
            let line = panel[j].times(inverse) + unit;
            for (row, &share) in panel.iter_mut().zip(&*shares) {
                *row = *row - share * line;
            }
            panel[j] = line;
        }
    }
    // In a nearly singular matrix the errors cancel only over both triangles, so both must count.
    for a in 0..n {
        for b in 0..=a {
            let both = rows[b / PACK * n + a].0[b % PACK] + rows[a / PACK * n + b].0[a % PACK];
            (out[a * n + b], out[b * n + a]) = (both * T::of(0.5), both * T::of(0.5));
        }
    }
    Some(())
}
