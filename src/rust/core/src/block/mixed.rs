//! The mixed-model equations of the crossed effects, with the tree absorbed.
//!
//! `Σ = Σ₀ + ZGZ'`, where the tree inverts `Σ₀`. With `M = Z'Σ₀⁻¹Z` and `F = (I + GM)⁻¹`, the
//! determinant grows by `|I + GM|`, `Z'Σ⁻¹Z` is `MF`, and `H = FG` is the covariance of the crossed
//! effects given the data. None of that inverts `G`, so a variance of zero is no special case.

use super::crossed::Crossed;
use super::factor::Factor;
use super::tree::{Shape, Tree};
use crate::linalg::large::{invert_transposed, multiply, quick_dot};
use crate::linalg::real::Scalar;
use crate::linalg::{add_scaled, dot};

#[derive(Default)]
pub struct Mixed {
    /// By slot, `t = Z'u` of its level of the tree.
    pub totals: Vec<f64>,
    m: Vec<f64>,
    g: Vec<f64>,
    f: Vec<f64>,
    /// `H` where two levels are neighbours, or everywhere after [`Self::complete`].
    pub h: Vec<f64>,
    scratch: Vec<f64>,
    pub log_determinant: f64,
}

/// What the crossed effects make of some columns `T`.
#[derive(Default)]
pub struct Predicted {
    /// `S = Z'Σ⁻¹T`.
    pub sums: Vec<f64>,
    /// `GS`.
    pub effects: Vec<f64>,
    /// `T - ZGS`, which the tree's inverse turns into `Σ⁻¹T`.
    pub rest: Vec<f64>,
}

/// What the doubt about the crossed effects takes from the tree's inverse.
#[derive(Default)]
pub struct Loss {
    /// By level of the tree, the loss of `1'W1`.
    pub of_levels: Vec<f64>,
    /// The loss within each leaf, laid out like [`Factor::inverses`].
    pub of_leaves: Vec<f64>,
    /// By level, what the crossed effects add to [`Factor::uncertainties`].
    variances: Vec<f64>,
    /// By slot, the covariance of its crossed effect with the intercepts down to its level.
    covariances: Vec<f64>,
}

/// Writes `MB`.
#[inline(always)]
fn times_information(crossed: &Crossed, m: &[f64], b: &[f64], out: &mut Vec<f64>) {
    let q = crossed.count;
    out.clear();
    out.resize(q * q, 0.0);
    if crossed.is_crowded() {
        return multiply(m, b, q, out);
    }
    for (a, row) in out.chunks_exact_mut(q).enumerate() {
        for &other in &crossed.neighbours[a] {
            add_scaled(row, m[a * q + other], &b[other * q..]);
        }
    }
}

impl Mixed {
    /// `None` if the covariance matrix is not positive definite.
    #[inline(always)]
    pub fn set<T: Scalar>(
        &mut self,
        (tree, crossed): (&Tree, &Crossed),
        factor: &Factor<T>,
        weights: &[f64],
    ) -> Option<()> {
        let q = crossed.count;
        self.absorb(tree, crossed, factor);
        crossed.covariance(weights, &mut self.g);
        if crossed.is_correlated() {
            times_information(crossed, &self.m, &self.g, &mut self.scratch);
        } else {
            self.m.clone_into(&mut self.scratch);
            let variances: Vec<f64> = (0..q).map(|b| self.g[b * q + b]).collect();
            for row in self.scratch.chunks_exact_mut(q) {
                (row.iter_mut().zip(&variances)).for_each(|(entry, variance)| *entry *= variance);
            }
        }
        (0..q).for_each(|a| self.scratch[a * q + a] += 1.0);
        self.f.resize(q * q, 0.0);
        self.log_determinant = invert_transposed(&mut self.scratch, q, &mut self.f)?;
        Some(())
    }

    /// Sets `M` and the totals.
    #[inline(always)]
    fn absorb<T: Scalar>(&mut self, tree: &Tree, crossed: &Crossed, factor: &Factor<T>) {
        let (q, m, totals) = (crossed.count, &mut self.m, &mut self.totals);
        m.clear();
        m.resize(q * q, 0.0);
        totals.clear();
        totals.resize(crossed.level_in_slot.len(), 0.0);
        for leaf in &tree.leaves {
            let is_dense = matches!(leaf.shape, Shape::Dense(_));
            let mut inverse = factor.inverses[leaf.at..].iter();
            for i in leaf.run.clone() {
                for &slot in crossed.slots_at(i) {
                    totals[slot] += factor.ones[i].value();
                }
                let partners = if is_dense { leaf.run.clone() } else { i..i + 1 };
                for (j, weight) in partners.zip(&mut inverse) {
                    for a in crossed.levels_at(i) {
                        (crossed.levels_at(j).iter()).for_each(|b| m[a * q + b] += weight.value());
                    }
                }
            }
        }
        for (slots, own) in crossed.slots.iter().zip(&factor.intercepts).skip(1).rev() {
            let levels = &crossed.level_in_slot[slots.clone()];
            for slot in slots.clone() {
                let row = &mut m[crossed.level_in_slot[slot] * q..][..q];
                let share = own.gain.value() * totals[slot];
                (levels.iter().zip(&totals[slots.clone()])).for_each(|(&b, t)| row[b] -= share * t);
                totals[crossed.slot_above[slot]] += own.shrink.value() * totals[slot];
            }
        }
    }

    /// `weighted` is the tree's inverse times the `width` `columns`.
    #[inline(always)]
    pub fn predict<T: Scalar>(
        &self,
        crossed: &Crossed,
        (columns, weighted): (&[f64], &[T]),
        width: usize,
        out: &mut Predicted,
    ) {
        let q = crossed.count;
        // These three have one column after another.
        let [mut totals, mut sums, mut effects] = [(); 3].map(|()| vec![0.0; q * width]);
        for (at, row) in weighted.chunks_exact(width).enumerate() {
            for a in crossed.levels_at(at) {
                (0..width).for_each(|j| totals[j * q + a] += row[j].value());
            }
        }
        for (a, line) in self.f.chunks_exact(q).enumerate() {
            (0..width).for_each(|j| add_scaled(&mut sums[j * q..][..q], totals[j * q + a], line));
        }
        for (a, line) in self.g.chunks_exact(q).enumerate() {
            (0..width).for_each(|j| effects[j * q + a] = quick_dot(line, &sums[j * q..][..q]));
        }
        out.sums = crate::linalg::transpose(&sums, q);
        out.effects = crate::linalg::transpose(&effects, q);
        columns.clone_into(&mut out.rest);
        for (at, row) in out.rest.chunks_exact_mut(width).enumerate() {
            for a in crossed.levels_at(at) {
                add_scaled(row, -1.0, &out.effects[a * width..]);
            }
        }
    }

    /// Sets `H` between all levels.
    pub fn complete(&mut self, crossed: &Crossed) {
        let q = crossed.count;
        self.h.resize(q * q, 0.0);
        if crossed.is_correlated() {
            return multiply(&self.f, &self.g, q, &mut self.h);
        }
        let variances: Vec<f64> = (0..q).map(|b| self.g[b * q + b]).collect();
        for (out, line) in self.h.chunks_exact_mut(q).zip(self.f.chunks_exact(q)) {
            (0..q).for_each(|b| out[b] = line[b] * variances[b]);
        }
    }

    /// Sets `H` between neighbours, and writes what it takes from the tree's inverse.
    #[inline(always)]
    pub fn loss<T: Scalar>(
        &mut self,
        (tree, crossed): (&Tree, &Crossed),
        factor: &Factor<T>,
        out: &mut Loss,
    ) {
        let q = crossed.count;
        if crossed.is_crowded() || !crossed.is_correlated() {
            self.complete(crossed);
        } else {
            self.h.resize(q * q, 0.0);
            for (a, line) in self.f.chunks_exact(q).enumerate() {
                for &b in crossed.neighbours[a].iter().take_while(|&&b| b <= a) {
                    let entry = quick_dot(line, &self.g[b * q..][..q]);
                    (self.h[a * q + b], self.h[b * q + a]) = (entry, entry);
                }
            }
        }
        self.loss_of_levels(tree, crossed, factor, out);
        self.loss_of_leaves(tree, crossed, factor, out);
    }

    #[inline(always)]
    fn loss_of_levels<T: Scalar>(
        &self,
        tree: &Tree,
        crossed: &Crossed,
        factor: &Factor<T>,
        out: &mut Loss,
    ) {
        out.of_levels.resize(tree.levels.len(), 0.0);
        out.variances.resize(tree.levels.len(), 0.0);
        out.covariances.resize(self.totals.len(), 0.0);
        for (number, level) in tree.levels.iter().enumerate().skip(1) {
            let (own, slots) = (factor.intercepts[number], crossed.slots[number].clone());
            let [c, h, g] = [own.total, own.shrink, own.gain].map(T::value);
            let (levels, totals) = (
                &crossed.level_in_slot[slots.clone()],
                &self.totals[slots.clone()],
            );
            // The variance of `t'b`, and its covariance with the intercepts above.
            let (mut variance, mut covariance) = (0.0, 0.0);
            for slot in slots {
                let line = &self.h[crossed.level_in_slot[slot] * crossed.count..];
                let with_total: f64 = levels.iter().zip(totals).map(|(&b, t)| line[b] * t).sum();
                let above = out.covariances[crossed.slot_above[slot]];
                variance += self.totals[slot] * with_total;
                covariance += self.totals[slot] * above;
                out.covariances[slot] = h * above - g * with_total;
            }
            let above = out.variances[level.parent];
            out.variances[number] = h * h * above - 2.0 * h * g * covariance + g * g * variance;
            out.of_levels[number] = h * h * (c * c * above + 2.0 * c * covariance + variance);
        }
    }

    /// The loss is `DUD`, where `U` is what the crossed effects add to the covariance of the rows'
    /// random effects given the data.
    #[inline(always)]
    fn loss_of_leaves<T: Scalar>(
        &self,
        tree: &Tree,
        crossed: &Crossed,
        factor: &Factor<T>,
        out: &mut Loss,
    ) {
        out.of_leaves.resize(tree.inverse_length, 0.0);
        let (mut inverse, mut doubts, mut half) = (Vec::new(), Vec::new(), Vec::new());
        for leaf in &tree.leaves {
            let doubt = |i: usize, j: usize| {
                let slots = crossed.slots_at(i).iter().chain(crossed.slots_at(j));
                let line = |a: &usize| &self.h[a * crossed.count..];
                let own = |a| {
                    crossed
                        .levels_at(j)
                        .iter()
                        .map(|&b| line(a)[b])
                        .sum::<f64>()
                };
                out.variances[leaf.parent]
                    + slots.map(|&slot| out.covariances[slot]).sum::<f64>()
                    + crossed.levels_at(i).iter().map(own).sum::<f64>()
            };
            let (n, start, losses) = (
                leaf.run.len(),
                leaf.run.start,
                &mut out.of_leaves[leaf.at..],
            );
            if matches!(leaf.shape, Shape::Dense(_)) {
                inverse.clear();
                inverse.extend(
                    factor.inverses[leaf.at..][..n * n]
                        .iter()
                        .map(|w| w.value()),
                );
                doubts.clear();
                doubts.extend((0..n * n).map(|i| doubt(start + i / n, start + i % n)));
                half.resize(n * n, 0.0);
                multiply(&inverse, &doubts, n, &mut half);
                multiply(&half, &inverse, n, &mut losses[..n * n]);
            } else {
                for (at, loss) in leaf.run.clone().zip(losses) {
                    *loss = factor.ones[at].value().powi(2) * doubt(at, at);
                }
            }
        }
    }

    /// Adds `tr(WG)` to the slope of each crossed variance.
    #[inline(always)]
    pub fn add_traces(&mut self, crossed: &Crossed, slopes: &mut [f64]) {
        let q = crossed.count;
        if crossed.is_correlated() {
            times_information(crossed, &self.m, &self.f, &mut self.scratch);
        }
        for effect in &crossed.effects {
            let levels = effect.levels.clone();
            let of_level = |a: usize| match &effect.correlation {
                Some(matrix) => {
                    let line = &matrix[(a - levels.start) * levels.len()..][..levels.len()];
                    quick_dot(line, &self.scratch[a * q..][levels.clone()])
                }
                None => {
                    let term = |&b: &usize| self.m[a * q + b] * self.f[b * q + a];
                    crossed.neighbours[a].iter().map(term).sum()
                }
            };
            slopes[effect.slope] += levels.clone().map(of_level).sum::<f64>();
        }
    }
}

impl Predicted {
    /// Takes `tr(K S'AS)` from the slope of each crossed variance, whose correlations are `A`.
    #[inline(always)]
    pub fn subtract_forms(&self, crossed: &Crossed, k: &[f64], width: usize, slopes: &mut [f64]) {
        let weighted = crate::linalg::product(&self.sums, k, width);
        for effect in &crossed.effects {
            let own = effect.levels.start * width..effect.levels.end * width;
            let (sums, weighted) = (&self.sums[own.clone()], &weighted[own]);
            slopes[effect.slope] -= match &effect.correlation {
                None => dot(sums, weighted),
                Some(matrix) => {
                    let (n, columns) = (effect.levels.len(), crate::linalg::transpose(sums, width));
                    let mut form = 0.0;
                    for (line, row) in matrix.chunks_exact(n).zip(weighted.chunks_exact(width)) {
                        for (weight, column) in row.iter().zip(columns.chunks_exact(n)) {
                            form += weight * quick_dot(line, column);
                        }
                    }
                    form
                }
            };
        }
    }
}
