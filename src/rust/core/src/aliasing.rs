//! What can still be estimated when some rows are left out.

use crate::linalg::orthogonal::{weighted_dot, Orthogonal, Skip, REDUNDANT};

/// The coefficients that a set of rows cannot tell apart.
#[derive(Clone, Default, Debug)]
pub struct Aliasing {
    /// The columns that depend on earlier ones.
    pub columns: Vec<usize>,
    /// A basis of the null space, in the original coefficients.
    null: Vec<Vec<f64>>,
}

impl Aliasing {
    /// `x` is column-major; a weight of 0 leaves a row out and a weight of 1 keeps it.
    pub fn find(x: &[f64], kept: &[f64]) -> Self {
        let basis = Orthogonal::new(x.to_vec(), kept, Skip::Redundant);
        let p = basis.squares.len();
        let columns: Vec<usize> = (0..p).filter(|&j| basis.squares[j] == 0.0).collect();
        let transform = basis.transform(p);
        let length = |column| weighted_dot(kept, column, column).sqrt();
        let lengths: Vec<f64> = x.chunks_exact(kept.len()).map(length).collect();
        let null_vector = |&j: &usize| {
            let entries = (0..p).map(|i| (i, transform[i * p + j]));
            let matters = |i, t: f64| i == j || t.abs() * lengths[i] > REDUNDANT * lengths[j];
            let cleaned = entries.map(|(i, t)| if matters(i, t) { t } else { 0.0 });
            cleaned.collect()
        };
        Self {
            null: columns.iter().map(null_vector).collect(),
            columns,
        }
    }

    pub fn clear(&mut self) {
        self.columns.clear();
        self.null.clear();
    }

    /// How much of each undetermined direction the combination with these weights on the original
    /// coefficients holds. Rounding error is exactly zero.
    pub fn undetermined<'a>(
        &'a self,
        weight: impl Fn(usize) -> f64 + 'a,
    ) -> impl Iterator<Item = f64> + 'a {
        self.null.iter().map(move |null| {
            let size: f64 = null.iter().map(|n| n.abs()).sum();
            let terms = null.iter().enumerate().map(|(j, n)| n * weight(j));
            let (sum, scale) = terms.fold((0.0, 0.0), |(s, a), t| (s + t, a + f64::abs(t)));
            if f64::abs(sum) <= 1e-7 * scale + 1e-14 * size {
                0.0
            } else {
                sum
            }
        })
    }

    /// Whether the combination with these weights on the original coefficients is estimable.
    pub fn can_estimate(&self, weight: impl Fn(usize) -> f64) -> bool {
        self.undetermined(weight).all(|share| share == 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_reference_level_leaves_only_differences_estimable() {
        // An intercept and dummies for levels B and C, of rows A, B, B, C, C.
        let x = [
            [1.0; 5],
            [0.0, 1.0, 1.0, 0.0, 0.0],
            [0.0, 0.0, 0.0, 1.0, 1.0],
        ]
        .concat();
        assert!(Aliasing::find(&x, &[1.0; 5]).columns.is_empty());
        let aliasing = Aliasing::find(&x, &[0.0, 1.0, 1.0, 1.0, 1.0]);
        assert_eq!(aliasing.columns, [2]);
        let contrasts = [
            [1.0, 0.0, 0.0],
            [0.0, 1.0, 0.0],
            [1.0, 1.0, 0.0],
            [0.0, 1.0, -1.0],
        ];
        assert_eq!(
            contrasts.map(|c| aliasing.can_estimate(|j| c[j])),
            [false, false, true, true]
        );
    }
}
