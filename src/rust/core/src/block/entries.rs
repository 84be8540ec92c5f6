//! Entries of `W = Σ⁻¹` and its product with any matrix, among the rows as they were given.

use super::crossed::Crossed;
use super::pass::Pass;
use super::point::Point;
use super::tree::{Shape, Tree};
use super::Block;
use crate::linalg::large::multiply;
use crate::linalg::{add_scaled, transpose};
use crate::linear::Weighted;

/// A factorization, with `D1` of its leaves as it is before their rotation.
pub struct Entries<'a> {
    tree: &'a Tree,
    pub pass: Pass<f64>,
    pub ones: Vec<f64>,
    pub log_determinant: f64,
}

impl<'a> Entries<'a> {
    /// `deleted` is by position.
    pub fn new(tree: &'a Tree, point: &Point, deleted: &[bool]) -> Option<Self> {
        let mut pass = Pass::default();
        let log_determinant = pass.factorize(tree, point, deleted)?;
        pass.condition(tree);
        let mut ones = pass.factor.ones.clone();
        tree.unrotate(&mut ones, 1);
        Some(Self {
            tree,
            pass,
            ones,
            log_determinant,
        })
    }

    /// The diagonal of `W`, by position.
    pub fn diagonal(&self) -> Vec<f64> {
        let (factor, mut out) = (&self.pass.factor, vec![0.0; self.ones.len()]);
        for (number, leaf) in self.tree.leaves.iter().enumerate() {
            let (n, inverse) = (leaf.run.len(), &factor.inverses[leaf.at..]);
            let own = &mut out[leaf.run.clone()];
            match &leaf.shape {
                Shape::Diagonal => {
                    (0..n).for_each(|a| own[a] = inverse[a] - self.pass.loss(leaf, a))
                }
                Shape::Dense(_) => {
                    let entry = |cell: usize| inverse[cell] - self.pass.loss(leaf, cell);
                    (0..n).for_each(|a| own[a] = entry(a * n + a));
                }
                Shape::Rotated(rotation) => {
                    for (weight, eigenvector) in inverse.iter().zip(rotation.chunks_exact(n)) {
                        (0..n).for_each(|a| own[a] += weight * eigenvector[a].powi(2));
                    }
                    for (dummy, scaled) in factor.dummies_of(number, n) {
                        let back = |vector| crate::linalg::product(vector, rotation, n);
                        let (dummy, scaled) = (back(dummy), back(scaled));
                        (0..n).for_each(|a| own[a] -= dummy[a] * scaled[a]);
                    }
                }
            }
            for (own, one) in own.iter_mut().zip(&self.ones[leaf.run.clone()]) {
                *own -= self.pass.uncertainty(leaf) * one * one;
            }
        }
        out
    }

    /// An entry of `D`, if no row is deleted.
    fn of_leaves(&self, i: usize, j: usize) -> f64 {
        let leaf = &self.tree.leaves[self.tree.leaf_at[i]];
        if !leaf.run.contains(&j) {
            return 0.0;
        }
        let (n, a, b) = (leaf.run.len(), i - leaf.run.start, j - leaf.run.start);
        let inverse = &self.pass.factor.inverses[leaf.at..];
        match &leaf.shape {
            Shape::Diagonal => f64::from(a == b) * inverse[a],
            Shape::Dense(_) => inverse[a * n + b],
            Shape::Rotated(rotation) => (rotation.chunks_exact(n).zip(inverse))
                .map(|(eigenvector, weight)| weight * eigenvector[a] * eigenvector[b])
                .sum(),
        }
    }

    /// Each level above a position, with the entry of its `u` there.
    fn above(&self, at: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.tree.levels_above(at).scan(self.ones[at], |u, level| {
            let own = *u;
            *u *= self.pass.factor.intercepts[level].shrink;
            Some((level, own))
        })
    }

    /// Writes `W` among some positions, if no row is deleted. With crossed effects this needs
    /// [`super::mixed::Mixed::complete`].
    pub fn among(&self, positions: &[usize], out: &mut Vec<f64>) {
        let (n, intercepts) = (positions.len(), &self.pass.factor.intercepts);
        let paths: Vec<_> = positions.iter().flat_map(|&at| self.above(at)).collect();
        let path = |a: usize| &paths[a * paths.len() / n..][..paths.len() / n];
        out.resize(n * n, 0.0);
        for (a, b) in (0..n).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let shared = path(a).iter().zip(path(b)).filter(|(x, y)| x.0 == y.0);
            let lost: f64 = shared.map(|(x, y)| intercepts[x.0].gain * x.1 * y.1).sum();
            let entry = self.of_leaves(positions[a], positions[b]) - lost;
            (out[a * n + b], out[b * n + a]) = (entry, entry);
        }
        if let Some(crossed) = &self.tree.crossed {
            add_scaled(out, -1.0, &self.crossed_loss(crossed, positions));
        }
    }

    /// `AHA'`, where `A` holds these rows of the tree's inverse times `Z`.
    fn crossed_loss(&self, crossed: &Crossed, positions: &[usize]) -> Vec<f64> {
        let (mixed, n, mut terms) = (&self.pass.mixed, positions.len(), Vec::new());
        for (a, &i) in positions.iter().enumerate() {
            let leaf = &self.tree.leaves[self.tree.leaf_at[i]];
            let is_dense = matches!(leaf.shape, Shape::Dense(_));
            for j in if is_dense { leaf.run.clone() } else { i..i + 1 } {
                let weight = self.of_leaves(i, j);
                terms.extend(crossed.levels_at(j).iter().map(|&level| (a, level, weight)));
            }
            for (above, u) in self.above(i) {
                let share = -u * self.pass.factor.intercepts[above].gain;
                let term =
                    |slot: usize| (a, crossed.level_in_slot[slot], share * mixed.totals[slot]);
                terms.extend(crossed.slots[above].clone().map(term));
            }
        }
        let (mut column_of, mut levels) = (vec![usize::MAX; crossed.count], Vec::new());
        for &(_, level, _) in &terms {
            if column_of[level] == usize::MAX {
                column_of[level] = levels.len();
                levels.push(level);
            }
        }
        let (width, mut rows) = (levels.len(), vec![0.0; n * levels.len()]);
        for (a, level, value) in terms {
            rows[a * width + column_of[level]] += value;
        }
        let mut doubts = Vec::with_capacity(width * width);
        for a in &levels {
            doubts.extend(levels.iter().map(|b| mixed.h[a * crossed.count + b]));
        }
        let (mut half, mut out) = (vec![0.0; n * width], vec![0.0; n * n]);
        multiply(&rows, &doubts, width, &mut half);
        multiply(&half, &transpose(&rows, width), n, &mut out);
        out
    }
}

impl Block<'_> {
    /// By position, whether the row is one of these.
    pub(super) fn marked(&self, rows: &[usize]) -> Vec<bool> {
        let mut marked = vec![false; self.design.k];
        rows.iter()
            .for_each(|&row| marked[self.tree.position[row]] = true);
        marked
    }

    /// `W M` for a matrix of `width` columns, with zeros in the rows left out.
    pub(super) fn solve(
        &self,
        theta: &[f64],
        without: &[usize],
        m: &[f64],
        width: usize,
    ) -> Option<Weighted> {
        let (tree, deleted) = (&self.tree, self.marked(without));
        let mut entries = Entries::new(tree, &Point::of_theta(self, theta), &deleted)?;
        entries.pass.apply(tree, &tree.arrange(m, width), width);
        let mut rows = std::mem::take(&mut entries.pass.product.rows);
        tree.unrotate(&mut rows, width);
        let (diagonal, mut product) = (entries.diagonal(), vec![0.0; m.len()]);
        for (&at, out) in tree.position.iter().zip(product.chunks_exact_mut(width)) {
            if !deleted[at] {
                out.copy_from_slice(&rows[at * width..][..width]);
            }
        }
        let kept = |&at: &usize| if deleted[at] { 0.0 } else { diagonal[at] };
        Some(Weighted {
            product,
            diagonal: tree.position.iter().map(kept).collect(),
        })
    }
}
