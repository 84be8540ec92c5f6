//! Applies the covariance matrix: leaf by leaf, level by level, and then by crossed effects.

use super::point::Point;
use super::roles::Role;
use super::Block;
use crate::linalg::{add_scaled, product};

impl Block<'_> {
    /// The multipliers of the patterns inside the leaves, and zero for the others.
    pub(super) fn inside_multipliers(&self, point: &Point) -> Vec<f64> {
        let inside = |(multiplier, role): (&f64, &Role)| match role {
            Role::Identity | Role::Inside => *multiplier,
            Role::Nested | Role::Crossed(_) => 0.0,
        };
        (point.multipliers.iter().zip(&self.tree.role_of_pattern))
            .map(inside)
            .collect()
    }

    /// `Σ M` for a matrix of `width` columns.
    pub(super) fn multiply(&self, theta: &[f64], m: &[f64], width: usize) -> Vec<f64> {
        let (tree, point) = (&self.tree, Point::of_theta(self, theta));
        let (inside, mut out) = (self.inside_multipliers(&point), vec![0.0; m.len()]);
        let mut add = |row: usize, factor: f64, source: &[f64]| {
            add_scaled(&mut out[row * width..][..width], factor, source);
        };
        for part in tree.leaves().map(|run| &tree.order[run]) {
            for (&i, &j) in part.iter().flat_map(|i| part.iter().map(move |j| (i, j))) {
                add(i, self.entry(&inside, i, j), &m[j * width..]);
            }
        }
        for level in &tree.levels[1..] {
            let (rows, mut totals) = (&tree.order[level.run.clone()], vec![0.0; width]);
            (rows.iter()).for_each(|row| add_scaled(&mut totals, 1.0, &m[row * width..]));
            (rows.iter()).for_each(|&row| add(row, point.weights[level.slope], &totals));
        }
        if let Some(crossed) = &tree.crossed {
            let carried = |(at, &row): (usize, &usize)| {
                crossed
                    .levels_at(at)
                    .iter()
                    .map(move |level| (row, level * width))
            };
            let carried = || tree.order.iter().enumerate().flat_map(carried);
            let (mut totals, mut g) = (vec![0.0; crossed.count * width], Vec::new());
            for (row, at) in carried() {
                add_scaled(&mut totals[at..][..width], 1.0, &m[row * width..]);
            }
            crossed.covariance(&point.weights, &mut g);
            let effects = product(&g, &totals, width);
            carried().for_each(|(row, at)| add(row, 1.0, &effects[at..]));
        }
        out
    }
}
