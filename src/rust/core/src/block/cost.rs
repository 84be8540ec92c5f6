//! Rough costs in nanoseconds, by which the core chooses between ways to the same answer. They come
//! from the model's sizes alone, so every machine makes the same choice.

use super::downdates::Downdates;
use super::Block;

/// The passes of a refit's own search.
pub const OWN_SEARCH: f64 = 7.0;
/// A search on a polynomial, for each of its terms.
pub const POLYNOMIAL_SEARCH: f64 = 25.0;

/// Factoring and inverting a matrix of this order, and moving it about.
fn of_matrix(order: usize) -> f64 {
    let n = order as f64;
    40.0 + n * n * (6.0 + n / 25.0)
}

impl Block<'_> {
    pub(super) fn sheet_cost(&self, downdates: &Downdates) -> f64 {
        let matrices: f64 = downdates
            .matrix_orders()
            .map(|n| 500.0 + 3.0 * of_matrix(n))
            .sum();
        1000.0 + 1.5 * self.pass_cost() + 8.0 * downdates.sheet_length() as f64 + matrices
    }

    /// One evaluation of the deviance and its gradient.
    pub(super) fn pass_cost(&self) -> f64 {
        let (tree, width) = (&self.tree, (self.design.p + 1) as f64);
        let crossed = tree.crossed.as_ref().map_or(0.0, |crossed| {
            let pairs: usize = crossed.slots[1..]
                .iter()
                .map(|slots| slots.len().pow(2))
                .sum();
            2.0 * (of_matrix(crossed.count) + pairs as f64) + 20.0 * self.design.k as f64
        });
        200.0
            + (self.design.k + tree.levels.len()) as f64 * (4.0 + width * width / 2.0)
            + tree
                .dense_leaves()
                .map(|(run, _)| of_matrix(run.len()))
                .sum::<f64>()
            + crossed
    }
}
