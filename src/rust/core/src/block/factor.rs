//! The inverse `W` of the leaves and nested intercepts, in a form that takes linear time to apply.
//!
//! `W = D - Σ g uu'`. `D` inverts the leaves, and the sum has a term for each level, whose `u` is
//! `W1` from below that level (Sherman–Morrison).

use super::leaves::Leaves;
use super::point::Point;
use super::tree::Tree;
use crate::linalg::log_sum::LogSum;
use crate::linalg::packs::{sum_of_products, Pack};
use crate::linalg::real::Scalar;

/// What the intercept of one level does, if its variance is θ.
#[derive(Clone, Copy, Default)]
pub struct Intercept<T> {
    /// `c = 1'u`.
    pub total: T,
    /// `h = 1 / (1 + θc)`, by which `W1` shrinks.
    pub shrink: T,
    /// `g = θh`.
    pub gain: T,
    /// `κ`, the variance of this intercept and those above it, given the data. Within a leaf,
    /// `W = D - κ D1 1'D`.
    pub uncertainty: T,
}

#[derive(Default)]
pub struct Factor<T> {
    pub leaves: Leaves<T>,
    pub intercepts: Vec<Intercept<T>>,
    pub log_determinant: f64,
}

/// `W` times some columns, in panels.
#[derive(Default)]
pub struct Product<T> {
    /// By position.
    pub rows: Vec<Pack<T>>,
    /// By level, the sum of its rows.
    pub sums: Vec<Pack<T>>,
    /// By level, the prediction of its intercept and those above it.
    shifts: Vec<Pack<T>>,
}

impl<T: Scalar> Factor<T> {
    /// `kept` is 1 or 0 by position. `None` if the covariance matrix is not positive definite.
    #[inline(always)]
    pub fn set(&mut self, tree: &Tree, point: &Point, kept: &[f64]) -> Option<()> {
        self.leaves.set(tree, point, kept)?;
        let mut determinant = LogSum::of(&self.leaves.pivots);
        self.intercepts.clear();
        self.intercepts
            .resize(tree.levels.len(), Intercept::default());
        let (intercepts, one) = (&mut self.intercepts[..], T::of(1.0));
        intercepts[0].shrink = one;
        for (number, level) in tree.levels.iter().enumerate().skip(1).rev() {
            let total = if number >= tree.finest {
                let given = &tree.ones[level.run.clone()];
                sum_of_products(&self.leaves.ones[level.run.clone()], |a| T::of(given[a]))
            } else {
                intercepts[number].total
            };
            let theta = T::of(point.weights[level.slope]);
            let growth = one + theta * total;
            (growth.value() > 1e-12).then_some(())?;
            determinant.add(growth.value());
            let (shrink, gain) = (one / growth, theta * (one / growth));
            intercepts[number] = Intercept {
                total,
                shrink,
                gain,
                uncertainty: gain,
            };
            if level.parent > 0 {
                intercepts[level.parent].total = intercepts[level.parent].total + total * shrink;
            }
        }
        for (number, level) in tree
            .levels
            .iter()
            .enumerate()
            .filter(|(_, level)| level.parent > 0)
        {
            let Intercept { shrink, gain, .. } = intercepts[number];
            intercepts[number].uncertainty =
                gain + shrink * shrink * intercepts[level.parent].uncertainty;
        }
        self.log_determinant = determinant.value();
        Some(())
    }

    /// `W` times the panels of some columns that [`Tree::arrange`] has laid out.
    #[inline(always)]
    pub fn apply(&self, tree: &Tree, columns: &[Pack<f64>], out: &mut Product<T>) {
        let (k, levels) = (tree.order.len(), tree.levels.len());
        out.rows.resize(columns.len(), Pack::default());
        out.sums.resize(columns.len() / k * levels, Pack::default());
        out.shifts.resize(levels, Pack::default());
        let panels = out
            .rows
            .chunks_exact_mut(k)
            .zip(out.sums.chunks_exact_mut(levels));
        for (panel, (rows, sums)) in columns.chunks_exact(k).zip(panels) {
            self.leaves.apply(tree, panel, rows);
            self.apply_intercepts(tree, rows, sums, &mut out.shifts);
        }
    }

    /// Gathers `u'z` from the leaves up, and then hands the predictions down.
    #[inline(always)]
    fn apply_intercepts(
        &self,
        tree: &Tree,
        rows: &mut [Pack<T>],
        sums: &mut [Pack<T>],
        shifts: &mut [Pack<T>],
    ) {
        let levels = || tree.levels.iter().zip(&self.intercepts).enumerate().skip(1);
        sums[..tree.finest].fill(Pack::default());
        for (number, (level, own)) in levels().rev() {
            if number >= tree.finest {
                let mut sum = Pack::default();
                for (row, &one) in rows[level.run.clone()]
                    .iter()
                    .zip(&tree.ones[level.run.clone()])
                {
                    sum = sum + row.times(T::of(one));
                }
                sums[number] = sum;
            }
            if level.parent > 0 {
                sums[level.parent] = sums[level.parent] + sums[number].times(own.shrink);
            }
        }
        for (number, (level, own)) in levels() {
            let above = shifts[level.parent];
            let rest = sums[number] - above.times(own.total);
            let shift = above + rest.times(own.gain);
            sums[number] = rest.times(own.shrink);
            if number < tree.finest {
                shifts[number] = shift;
                continue;
            }
            for (row, &one) in rows[level.run.clone()]
                .iter_mut()
                .zip(&self.leaves.ones[level.run.clone()])
            {
                *row = *row - shift.times(one);
            }
        }
    }
}
