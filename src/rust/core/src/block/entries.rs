//! Entries of `W = Σ⁻¹` and its product with any matrix, among the rows as they were given.

use super::crossed::Crossed;
use super::pass::Pass;
use super::point::Point;
use super::tree::{Shape, Tree};
use super::Block;
use crate::linalg::large::multiply;
use crate::linalg::packs::{pack, unpack};
use crate::linalg::{add_scaled, product, transpose};
use crate::linear::Weighted;

/// A factorization, with `D1` of its leaves as it is before their rotation.
pub struct Entries<'a> {
    tree: &'a Tree,
    pub pass: Pass<f64>,
    pub ones: Vec<f64>,
    pub log_determinant: f64,
}

impl<'a> Entries<'a> {
    /// `kept` is 1 or 0 by position.
    pub fn new(tree: &'a Tree, point: &Point, kept: &[f64]) -> Option<Self> {
        let mut pass = Pass::default();
        let log_determinant = pass.factorize(tree, point, kept)?;
        pass.set_loss(tree);
        let mut ones = pass.factor.leaves.ones.clone();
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
        let (tree, factor) = (self.tree, &self.pass.factor);
        let mut out = factor.leaves.diagonal.clone();
        for (run, rotation) in tree.rotated_leaves() {
            let (n, own) = (run.len(), &mut out[run.clone()]);
            own.fill(0.0);
            for (weight, eigenvector) in factor.leaves.diagonal[run]
                .iter()
                .zip(rotation.chunks_exact(n))
            {
                (own.iter_mut().zip(eigenvector))
                    .for_each(|(own, entry)| *own += weight * entry * entry);
            }
        }
        for (run, dummy, scaled) in factor.leaves.dummies() {
            if let Some(Shape::Rotated(rotation)) = self.shape_at(run.start) {
                let [dummy, scaled] =
                    [dummy, scaled].map(|vector| product(vector, rotation, run.len()));
                (0..run.len()).for_each(|a| out[run.start + a] -= dummy[a] * scaled[a]);
            }
        }
        for ((own, one), &level) in out.iter_mut().zip(&self.ones).zip(&tree.level_at) {
            *own -= factor.intercepts[level].uncertainty * one * one;
        }
        add_scaled(&mut out, -1.0, &self.pass.loss.of_diagonal);
        out
    }

    fn shape_at(&self, at: usize) -> Option<&Shape> {
        Some(&self.tree.blocks[self.tree.block_at[at]?].shape)
    }

    /// An entry of `D`, if no row is deleted.
    fn of_leaves(&self, i: usize, j: usize) -> f64 {
        let (run, leaves) = (self.tree.leaf_around(i), &self.pass.factor.leaves);
        if !run.contains(&j) {
            return 0.0;
        }
        let (n, a, b) = (run.len(), i - run.start, j - run.start);
        match self.shape_at(i) {
            None => leaves.diagonal[i],
            Some(Shape::Dense(at)) => leaves.dense[at + a * n + b],
            Some(Shape::Rotated(rotation)) => (rotation.chunks_exact(n).zip(&leaves.diagonal[run]))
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
            for j in self.tree.leaf_around(i) {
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
    /// By position, 0 for the rows left out and 1 for the others.
    pub(super) fn kept(&self, without: &[usize]) -> Vec<f64> {
        let mut kept = vec![1.0; self.design.k];
        without
            .iter()
            .for_each(|&row| kept[self.tree.position[row]] = 0.0);
        kept
    }

    /// `W M` for a matrix of `width` columns, with zeros in the rows left out.
    pub(super) fn solve(
        &self,
        theta: &[f64],
        without: &[usize],
        m: &[f64],
        width: usize,
    ) -> Option<Weighted> {
        let (tree, kept) = (&self.tree, self.kept(without));
        let mut entries = Entries::new(tree, &Point::of_theta(self, theta), &kept)?;
        entries
            .pass
            .apply(tree, &pack(&tree.arrange(m, width), width));
        let mut rows = unpack(&std::mem::take(&mut entries.pass.product.rows), width);
        tree.unrotate(&mut rows, width);
        let (diagonal, mut product) = (entries.diagonal(), vec![0.0; m.len()]);
        for (&at, out) in tree.position.iter().zip(product.chunks_exact_mut(width)) {
            add_scaled(out, kept[at], &rows[at * width..]);
        }
        Some(Weighted {
            product,
            diagonal: (tree.position.iter().map(|&at| kept[at] * diagonal[at])).collect(),
        })
    }
}
