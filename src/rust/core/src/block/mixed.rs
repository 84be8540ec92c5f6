//! The mixed-model equations of the crossed effects, with the tree absorbed.
//!
//! `Σ = Σ₀ + ZGZ'`, where the tree inverts `Σ₀`. With `M = Z'Σ₀⁻¹Z` and `F = (I + GM)⁻¹`, the
//! determinant grows by `|I + GM|`, `Z'Σ⁻¹Z` is `MF`, and `H = FG` is the covariance of the crossed
//! effects given the data. None of that inverts `G`, so a variance of zero is no special case.

use super::crossed::Crossed;
use super::factor::Factor;
use super::tree::Tree;
use crate::linalg::add_scaled;
use crate::linalg::large::{invert_transposed, multiply, quick_dot};
use crate::linalg::packs::{combine, multiply_square, Pack};
use crate::linalg::real::Scalar;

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

/// What the crossed effects make of some columns `T`, in panels.
#[derive(Default)]
pub struct Predicted {
    /// `S = Z'Σ⁻¹T`.
    pub sums: Vec<Pack<f64>>,
    /// `GS`.
    pub effects: Vec<Pack<f64>>,
    /// `T - ZGS`, which the tree's inverse turns into `Σ⁻¹T`.
    pub rest: Vec<Pack<f64>>,
}

/// What the doubt about the crossed effects takes from the tree's inverse.
#[derive(Default)]
pub struct Loss {
    /// By level of the tree, the loss of `1'W1`.
    pub of_levels: Vec<f64>,
    /// By position, the loss on the diagonal.
    pub of_diagonal: Vec<f64>,
    /// The loss within the dense leaves, laid out like [`Tree::known`].
    pub of_dense: Vec<f64>,
    /// By level, what the crossed effects add to [`super::factor::Intercept::uncertainty`].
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
        let mut add = |i: usize, j: usize, weight: T| {
            for a in crossed.levels_at(i) {
                (crossed.levels_at(j).iter()).for_each(|b| m[a * q + b] += weight.value());
            }
        };
        for (i, (one, &weight)) in factor
            .leaves
            .ones
            .iter()
            .zip(&factor.leaves.diagonal)
            .enumerate()
        {
            add(i, i, weight);
            (crossed.slots_at(i).iter()).for_each(|&slot| totals[slot] += one.value());
        }
        for (run, at) in tree.dense_leaves() {
            for (i, line) in run.clone().zip(factor.leaves.dense[at..].chunks(run.len())) {
                (run.clone().zip(line).filter(|&(j, _)| j != i))
                    .for_each(|(j, &weight)| add(i, j, weight));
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

    /// `weighted` is the tree's inverse times the `columns`.
    #[inline(always)]
    pub fn predict<T: Scalar>(
        &self,
        (tree, crossed): (&Tree, &Crossed),
        (columns, weighted): (&[Pack<f64>], &[Pack<T>]),
        out: &mut Predicted,
    ) {
        let (k, q) = (tree.order.len(), crossed.count);
        columns.clone_into(&mut out.rest);
        out.sums.clear();
        out.effects.clear();
        for (rest, weighted) in out.rest.chunks_exact_mut(k).zip(weighted.chunks_exact(k)) {
            let (mut totals, mut sums) = (vec![Pack::default(); q], vec![Pack::default(); q]);
            for (at, row) in weighted.iter().enumerate() {
                (crossed.levels_at(at).iter()).for_each(|&a| totals[a] = totals[a] + row.value());
            }
            for (total, line) in totals.iter().zip(self.f.chunks_exact(q)) {
                for (sum, &entry) in sums.iter_mut().zip(line) {
                    *sum = *sum + total.times(entry);
                }
            }
            let effects = &mut totals;
            for (a, line) in self.g.chunks_exact(q).enumerate() {
                let own = if crossed.is_correlated() {
                    0..q
                } else {
                    a..a + 1
                };
                let sums = &sums[own.clone()];
                effects[a] = combine(&line[own], |b| sums[b]);
            }
            for (at, row) in rest.iter_mut().enumerate() {
                (crossed.levels_at(at).iter()).for_each(|&a| *row = *row - effects[a]);
            }
            out.sums.extend(sums);
            out.effects.extend(totals);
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
            out.variances[tree.level_at[i]]
                + slots.map(|&slot| out.covariances[slot]).sum::<f64>()
                + crossed.levels_at(i).iter().map(own).sum::<f64>()
        };
        let of_row = |(at, weight): (usize, &T)| weight.value().powi(2) * doubt(at, at);
        out.of_diagonal.clear();
        out.of_diagonal
            .extend(factor.leaves.diagonal.iter().enumerate().map(of_row));
        out.of_dense.resize(tree.known.len(), 0.0);
        let (mut inverse, mut doubts, mut half) = (Vec::new(), Vec::new(), Vec::new());
        for (run, at) in tree.dense_leaves() {
            let (n, losses) = (run.len(), &mut out.of_dense[at..][..run.len().pow(2)]);
            inverse.clear();
            inverse.extend(factor.leaves.dense[at..][..n * n].iter().map(|w| w.value()));
            doubts.clear();
            doubts.extend((0..n * n).map(|i| doubt(run.start + i / n, run.start + i % n)));
            half.resize(n * n, 0.0);
            multiply(&inverse, &doubts, n, &mut half);
            multiply(&half, &inverse, n, losses);
            (0..n).for_each(|a| out.of_diagonal[run.start + a] = losses[a * n + a]);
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
    pub fn subtract_forms(&self, crossed: &Crossed, k: &[Pack<f64>], slopes: &mut [f64]) {
        let (q, mut weighted) = (crossed.count, Vec::new());
        multiply_square(&self.sums, k, self.sums.len() / q, &mut weighted);
        for (sums, weighted) in self.sums.chunks_exact(q).zip(weighted.chunks_exact(q)) {
            for effect in &crossed.effects {
                let (sums, mut form) = (&sums[effect.levels.clone()], Pack::default());
                for (a, &row) in weighted[effect.levels.clone()].iter().enumerate() {
                    form = form
                        + row
                            * match &effect.correlation {
                                Some(matrix) => {
                                    combine(&matrix[a * sums.len()..][..sums.len()], |b| sums[b])
                                }
                                None => sums[a],
                            };
                }
                slopes[effect.slope] -= form.sum();
            }
        }
    }
}
