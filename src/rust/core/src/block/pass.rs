//! One pass over the model: the Gram matrix of `[X y]` under `W = Σ⁻¹`, and then its slopes.
//!
//! The slope of a pattern `G` is `tr(WG) - tr(K R'GR)`, with `R = W[X y]` and a small matrix `K` from
//! the fit. So the slopes cost about as much as the Gram matrix, however many there are.

use super::factor::{Factor, Product};
use super::mixed::{Loss, Mixed, Predicted};
use super::point::{Point, Tabled};
use super::tree::{Cell, Tree, IDENTITY};
use crate::linalg::packed::triangle;
use crate::linalg::packs::{
    add_gram, multiply_square, sum_of_products, sum_over, trace_form, Pack,
};
use crate::linalg::real::{vectorized, Scalar};

#[derive(Default)]
pub struct Pass<T> {
    pub factor: Factor<T>,
    pub mixed: Mixed,
    pub product: Product<T>,
    /// Empty without crossed effects.
    pub loss: Loss,
    predicted: Predicted,
    /// The two parts of `product`, times `K`.
    weighted: [Vec<Pack<T>>; 2],
    /// `W` within the dense leaves.
    cells: Vec<T>,
    sums: Vec<T>,
}

/// What the slopes are to hold.
#[derive(Clone, Copy)]
pub struct Slopes<'a, T> {
    /// Whether to include `tr(WG)`.
    pub traces: bool,
    /// `K`, as [`multiply_square`] takes it.
    pub form: &'a [Pack<T>],
    pub width: usize,
    pub tables: &'a [Vec<Tabled>],
}

/// Adds to each slope inside the dense leaves the `total` of a `term` for each of its entries. That
/// gets the entry's value, doubled if its cell has a mirror image.
#[inline(always)]
fn add_entries<T: Scalar, S: Copy + Default + std::ops::Add<Output = S>>(
    (tree, tables): (&Tree, &[Vec<Tabled>]),
    term: impl Fn(&Cell, f64) -> S,
    total: impl Fn(S) -> T,
    sums: &mut [T],
) {
    for (slope, entries) in &tree.entries {
        let sum = sum_over(
            entries.len(),
            #[inline(always)]
            |i| {
                let (cell, value) = &entries[i];
                term(cell, value * f64::from(cell.copies))
            },
        );
        sums[*slope] = sums[*slope] + total(sum);
    }
    for (curve, table) in tree.curves.iter().zip(tables) {
        for which in 0..2 {
            let sum = sum_over(
                curve.links.len(),
                #[inline(always)]
                |i| {
                    let (cell, spread) = &curve.links[i];
                    term(
                        cell,
                        table[*spread as usize].slopes[which] * f64::from(cell.copies),
                    )
                },
            );
            sums[curve.slope + which] = sums[curve.slope + which] + total(sum);
        }
    }
}

#[inline(always)]
fn inner<T: Scalar>(a: &[Pack<T>], b: &[Pack<T>]) -> T {
    let b = &b[..a.len()];
    sum_over(
        a.len(),
        #[inline(always)]
        |i| a[i] * b[i],
    )
    .sum()
}

impl<T: Scalar> Pass<T> {
    /// Factors `Σ` of the positions at which `kept` is 1, and returns `log|Σ|`.
    pub fn factorize(&mut self, tree: &Tree, point: &Point, kept: &[f64]) -> Option<f64> {
        vectorized(
            #[inline(always)]
            || {
                self.factor.set(tree, point, kept)?;
                let Some(crossed) = &tree.crossed else {
                    return Some(self.factor.log_determinant);
                };
                (self.mixed).set((tree, crossed), &self.factor, &point.weights)?;
                Some(self.factor.log_determinant + self.mixed.log_determinant)
            },
        )
    }

    /// Leaves `W` times the columns in `product`.
    pub fn apply(&mut self, tree: &Tree, columns: &[Pack<f64>]) {
        vectorized(
            #[inline(always)]
            || {
                self.factor.apply(tree, columns, &mut self.product);
                if let Some(crossed) = &tree.crossed {
                    let given = (columns, &self.product.rows[..]);
                    (self.mixed).predict((tree, crossed), given, &mut self.predicted);
                    (self.factor).apply(tree, &self.predicted.rest, &mut self.product);
                }
            },
        );
    }

    /// Applies `W` to `width` columns, and writes their packed Gram matrix. With crossed effects that
    /// is a sum of two squares, which the errors of their prediction change only to second order.
    pub fn apply_to_gram(
        &mut self,
        tree: &Tree,
        columns: &[Pack<f64>],
        width: usize,
        out: &mut Vec<T>,
    ) {
        self.apply(tree, columns);
        out.clear();
        out.resize(triangle(width), T::of(0.0));
        let mut rest = columns;
        if tree.crossed.is_some() {
            let sums: Vec<_> = self
                .predicted
                .sums
                .iter()
                .map(|&sum| Pack::of(sum))
                .collect();
            add_gram(out, &self.predicted.effects, &sums, width);
            rest = &self.predicted.rest;
        }
        vectorized(
            #[inline(always)]
            || add_gram(out, rest, &self.product.rows, width),
        );
    }

    pub fn set_loss(&mut self, tree: &Tree) {
        if let Some(crossed) = &tree.crossed {
            vectorized(
                #[inline(always)]
                || (self.mixed).loss((tree, crossed), &self.factor, &mut self.loss),
            );
        }
    }

    /// Adds to each slope, for the columns that were last applied.
    pub fn add_slopes(&mut self, tree: &Tree, wanted: Slopes<T>, out: &mut [f64]) {
        if wanted.traces {
            self.set_loss(tree);
        }
        self.sums.clear();
        self.sums.resize(tree.slopes, T::of(0.0));
        vectorized(
            #[inline(always)]
            || {
                if wanted.traces {
                    self.add_traces(tree, wanted.tables);
                }
                self.subtract_forms(tree, wanted);
                if let Some(crossed) = &tree.crossed {
                    if wanted.traces {
                        self.mixed.add_traces(crossed, out);
                    }
                    let form: Vec<_> = wanted.form.iter().map(|pack| pack.value()).collect();
                    self.predicted.subtract_forms(crossed, &form, out);
                }
            },
        );
        (out.iter_mut().zip(&self.sums)).for_each(|(out, sum)| *out += sum.value());
    }

    #[inline(always)]
    fn add_traces(&mut self, tree: &Tree, tables: &[Vec<Tabled>]) {
        let (
            Factor {
                leaves, intercepts, ..
            },
            sums,
        ) = (&self.factor, &mut self.sums[..]);
        let (ones, diagonal, level_at) =
            (&leaves.ones[..], &leaves.diagonal[..], &tree.level_at[..]);
        let doubt = |at: usize| intercepts[level_at[at]].uncertainty * ones[at];
        let lost = T::of(self.loss.of_diagonal.iter().sum());
        let mut identity = sum_over(
            ones.len(),
            #[inline(always)]
            |at| diagonal[at] - doubt(at) * ones[at],
        ) - lost;
        for (_, dummy, scaled) in leaves.dummies() {
            identity = identity - sum_of_products(dummy, |a| scaled[a]);
        }
        sums[IDENTITY] = identity;
        self.cells.clone_from(&leaves.dense);
        if !tree.tiers.is_empty() {
            for (run, at) in tree.dense_leaves() {
                let lines = self.cells[at..].chunks_exact_mut(run.len());
                for (doubt, line) in run.clone().map(doubt).zip(lines) {
                    for (cell, &one) in line.iter_mut().zip(&leaves.ones[run.clone()]) {
                        *cell = *cell - doubt * one;
                    }
                }
            }
        }
        for (cell, &loss) in self.cells.iter_mut().zip(&self.loss.of_dense) {
            *cell = *cell - T::of(loss);
        }
        let cells = &self.cells[..];
        let term = |cell: &Cell, value: f64| T::of(value) * cells[cell.at as usize];
        add_entries((tree, tables), term, |sum| sum, sums);
        for (slope, levels) in &tree.tiers {
            let mut trace = T::of(0.0);
            for number in levels.clone() {
                let total = intercepts[number].total * intercepts[number].shrink;
                let loss = self.loss.of_levels.get(number).copied().unwrap_or(0.0);
                let above = intercepts[tree.levels[number].parent].uncertainty;
                trace = trace + (total - total * total * above - T::of(loss));
            }
            sums[*slope] = trace;
        }
    }

    #[inline(always)]
    fn subtract_forms(&mut self, tree: &Tree, wanted: Slopes<T>) {
        let (k, count, sums) = (tree.order.len(), tree.levels.len(), &mut self.sums[..]);
        let (
            Product {
                rows, sums: totals, ..
            },
            [weighted, of_levels],
        ) = (&self.product, &mut self.weighted);
        if rows.len() == k && tree.known.is_empty() {
            // No entry needs `RK` itself, so it need not be stored.
            let of = |rows| trace_form(rows, wanted.form, wanted.width <= 2);
            sums[IDENTITY] = sums[IDENTITY] - of(rows);
            for (slope, levels) in &tree.tiers {
                sums[*slope] = sums[*slope] - of(&totals[levels.clone()]);
            }
            return;
        }
        multiply_square(rows, wanted.form, rows.len() / k, weighted);
        sums[IDENTITY] = sums[IDENTITY] - inner(rows, weighted);
        for (rows, weighted) in rows.chunks_exact(k).zip(weighted.chunks_exact(k)) {
            let term = |cell: &Cell, value: f64| {
                (weighted[cell.a as usize] * rows[cell.b as usize]).times(T::of(-value))
            };
            add_entries((tree, wanted.tables), term, Pack::sum, sums);
        }
        multiply_square(totals, wanted.form, rows.len() / k, of_levels);
        for (totals, weighted) in totals
            .chunks_exact(count)
            .zip(of_levels.chunks_exact(count))
        {
            for (slope, levels) in &tree.tiers {
                sums[*slope] =
                    sums[*slope] - inner(&totals[levels.clone()], &weighted[levels.clone()]);
            }
        }
    }
}
