//! Draws random effects and sampling errors with the block model's covariance.

use super::tree::Step;
use super::Block;
use crate::linalg::dense::cholesky;
use crate::linalg::dot;
use crate::random::{normal, Stream};
use std::ops::Range;

/// One stage of turning independent normal draws into correlated ones.
enum Mixing {
    /// Multiplies these rows by a Cholesky factor.
    Leaf(Vec<usize>, Vec<f64>),
    /// Adds `factor * w'y` to each row of a level, where `w` is `W1` from below that level.
    Level(Range<usize>, f64, Vec<f64>),
}

impl Block<'_> {
    /// Gives a function that adds one draw to a vector of means.
    ///
    /// If `y` has covariance `W⁻¹` and `c = 1'W1`, then `y + a 1 1'Wy` has `W⁻¹ + θ11'` when
    /// `(1 + ac)² = 1 + θc`. Unlike drawing an intercept, this also serves a negative θ.
    pub(super) fn errors(
        &self,
        theta: &[f64],
    ) -> Option<impl Fn(&mut Stream, &mut [f64]) + Sync + '_> {
        let (k, (inside, _)) = (self.design.k, self.split_multipliers(theta));
        let mut stages = Vec::new();
        for step in &self.tree.steps {
            if let Step::Leaf(run, shape) = step {
                for rows in self.parts(run, shape) {
                    let mut factor = self.leaf_covariance(&inside, rows);
                    cholesky(&mut factor, rows.len())?;
                    stages.push(Mixing::Leaf(rows.to_vec(), factor));
                }
            }
        }
        self.solve_visiting(theta, &[], &vec![0.0; k], 1, |run, theta, ones| {
            let factor = theta / (1.0 + (1.0 + theta * ones.iter().sum::<f64>()).sqrt());
            stages.push(Mixing::Level(run.clone(), factor, ones));
        })?;
        Some(move |stream: &mut Stream, y: &mut [f64]| {
            let (mut errors, mut draws) = (vec![0.0; k], Vec::new());
            for stage in &stages {
                match stage {
                    Mixing::Leaf(rows, factor) => {
                        draws.clear();
                        for (a, &row) in rows.iter().enumerate() {
                            draws.push(normal(stream));
                            errors[self.tree.position[row]] =
                                dot(&factor[a * rows.len()..], &draws);
                        }
                    }
                    Mixing::Level(run, factor, ones) => {
                        let shift = factor * dot(ones, &errors[run.clone()]);
                        errors[run.clone()]
                            .iter_mut()
                            .for_each(|error| *error += shift);
                    }
                }
            }
            self.tree
                .order
                .iter()
                .zip(errors)
                .for_each(|(&row, error)| y[row] += error);
        })
    }
}
