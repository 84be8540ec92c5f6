//! Draws random effects and sampling errors with the block model's covariance.

use super::crossed::Crossed;
use super::entries::Entries;
use super::factor::Intercept;
use super::point::Point;
use super::tree::Tree;
use super::Block;
use crate::linalg::dense::{cholesky, Eigen};
use crate::linalg::{dot, product};
use crate::random::{normal, Stream};

/// What turns independent normal draws into correlated ones.
pub struct Errors<'a> {
    tree: &'a Tree,
    /// The Cholesky factor of each leaf, and its order.
    parts: Vec<(Vec<f64>, usize)>,
    /// `D1`, by position.
    ones: Vec<f64>,
    intercepts: Vec<Intercept<f64>>,
    /// The square root of the covariance matrix of the crossed effects.
    root: Vec<f64>,
}

/// `None` unless the crossed effects have a covariance matrix of their own.
fn crossed_root(crossed: &Crossed, weights: &[f64]) -> Option<Vec<f64>> {
    let mut g = Vec::new();
    crossed.covariance(weights, &mut g);
    if !crossed.is_correlated() {
        return g.iter().map(|&v| (v >= 0.0).then(|| v.sqrt())).collect();
    }
    let eigen = Eigen::new(&g, crossed.count).filter(|e| e.values[0] >= -1e-6 * e.largest())?;
    Some(eigen.apply(|value| value.max(0.0).sqrt()))
}

impl<'a> Errors<'a> {
    pub fn new(model: &'a Block, theta: &[f64]) -> Option<Self> {
        let (tree, point) = (&model.tree, Point::of_theta(model, theta));
        let inside = model.inside_multipliers(&point);
        let factor = |rows: &[usize]| {
            let mut matrix = vec![0.0; rows.len().pow(2)];
            model.fill_covariance(&inside, rows, &mut matrix);
            cholesky(&mut matrix, rows.len())?;
            Some((matrix, rows.len()))
        };
        let parts = tree.leaves().map(|run| &tree.order[run]);
        let entries = Entries::new(tree, &point, &model.kept(&[]))?;
        Some(Self {
            tree,
            parts: parts.map(factor).collect::<Option<_>>()?,
            ones: entries.ones,
            intercepts: entries.pass.factor.intercepts,
            root: match &tree.crossed {
                Some(crossed) => crossed_root(crossed, &point.weights)?,
                None => Vec::new(),
            },
        })
    }

    /// Adds one draw to a vector of means.
    pub fn add(&self, stream: &mut Stream, y: &mut [f64]) {
        let (mut errors, mut draws) = (Vec::with_capacity(y.len()), Vec::new());
        for (factor, n) in &self.parts {
            draws.clear();
            for line in factor.chunks_exact(*n) {
                draws.push(normal(stream));
                errors.push(dot(line, &draws));
            }
        }
        self.add_intercepts(&mut errors);
        if let Some(crossed) = &self.tree.crossed {
            let draws: Vec<f64> = (0..crossed.count).map(|_| normal(stream)).collect();
            let effects = product(&self.root, &draws, 1);
            for (at, error) in errors.iter_mut().enumerate() {
                *error += crossed
                    .levels_at(at)
                    .iter()
                    .map(|&a| effects[a])
                    .sum::<f64>();
            }
        }
        (self.tree.order.iter().zip(errors)).for_each(|(&row, error)| y[row] += error);
    }

    /// If `e` has covariance `W⁻¹` and `c = 1'W1`, then `e + a 1 1'We` has `W⁻¹ + θ11'` when
    /// `(1 + ac)² = 1 + θc`. Unlike drawing an intercept, this also serves a negative θ.
    fn add_intercepts(&self, errors: &mut [f64]) {
        let mut totals = vec![0.0; self.tree.levels.len()];
        for ((one, error), &level) in self.ones.iter().zip(&*errors).zip(&self.tree.level_at) {
            totals[level] += one * error;
        }
        for (number, level) in self.tree.levels.iter().enumerate().skip(1).rev() {
            let Intercept { shrink, gain, .. } = self.intercepts[number];
            let shift = gain / (shrink + shrink.sqrt()) * totals[number];
            (errors[level.run.clone()].iter_mut()).for_each(|error| *error += shift);
            totals[level.parent] += shrink.sqrt() * totals[number];
        }
    }
}
