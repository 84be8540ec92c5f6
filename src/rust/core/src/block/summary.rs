//! Statistics of the full block fit that refits do not need.

use super::fitted::BlockFit;
use super::likelihood::Terms;
use super::support::FEW_LEVELS;
use super::Block;
use crate::linalg::add_scaled;
use crate::linalg::dense::Eigen;
use crate::model::Fit;

pub struct Summary {
    /// The full and the restricted log-likelihood.
    pub log_likelihoods: Option<[f64; 2]>,
    /// The components that the design cannot tell from others, or from the coefficients.
    pub unidentified: Vec<usize>,
}

impl Block<'_> {
    /// `fit` is the fit of the observed effects.
    pub fn summary(&self, fit: &Fit) -> Summary {
        let fitted = BlockFit::unfitted(self, self.design.y.clone());
        let log_likelihoods = fitted.likelihood().at_theta(&fit.theta).map(|at| {
            let deviance = at.log_determinant + self.residual_square(at, fit);
            self.design.log_likelihoods(deviance, at.log_information)
        });
        Summary {
            log_likelihoods,
            unidentified: self.unidentified(&fitted, &[]).unwrap_or_default(),
        }
    }

    /// By row, the first row of the independent block that holds it.
    pub fn independent_blocks(&self) -> &[usize] {
        &self.tree.block_of_row
    }

    /// The order of the matrix that each evaluation inverts for the crossed effects.
    pub fn crossed_levels(&self) -> usize {
        self.tree.crossed_levels()
    }

    /// The most rows whose covariance matrix each evaluation inverts as a whole.
    pub fn largest_dense(&self) -> usize {
        self.tree.largest_dense
    }

    /// See [`crate::model::Model::needs_to_identify`]. It takes some passes, so it is asked only where
    /// few rows or levels are left.
    pub(super) fn loses_identification(&self, rows: &[usize]) -> bool {
        let (free, p) = (&self.parameters.free, self.design.p);
        let has_few_levels =
            (free.iter()).any(|own| own.few_left(FEW_LEVELS.min(p), rows).is_some());
        (has_few_levels || self.design.k - rows.len() <= p + 3 * free.len()) && {
            let fitted = BlockFit::unfitted(self, self.design.y.clone());
            let [mut excused, without] =
                [&[], rows].map(|without| self.unidentified(&fitted, without).unwrap_or_default());
            excused.extend(self.parameters.lost_with(rows));
            without.iter().any(|component| !excused.contains(component))
        }
    }

    /// Finds the null space of the REML information `tr(PGᵢPGⱼ)` at an inner point. That matrix is
    /// minus the derivative of the traces `tr(PGⱼ)`.
    fn unidentified(&self, fitted: &BlockFit, without: &[usize]) -> Option<Vec<usize>> {
        const STEP: f64 = 1e-3;
        let (mut likelihood, x) = (fitted.likelihood(), fitted.even_start(0.2));
        likelihood.select(without, &[], false);
        likelihood.anchor_at(&x);
        let n = x.len();
        let (mut restricted, mut full) = (vec![0.0; n * n], vec![0.0; n * n]);
        for i in 0..n {
            for (information, matrix) in [(true, &mut restricted), (false, &mut full)] {
                let terms = Terms {
                    determinant: true,
                    information,
                    residuals: false,
                };
                let mut at = |step: f64| {
                    let mut moved = x.clone();
                    moved[i] += step;
                    likelihood.slopes_at(&moved, terms).map(<[f64]>::to_vec)
                };
                let (above, mut change) = (at(STEP)?, at(-STEP)?);
                add_scaled(&mut change, -1.0, &above);
                likelihood.chain_rule(&x, &change, &mut matrix[i * n..][..n]);
            }
        }
        let size = |i: usize| full[i * n + i].max(1e-12 * STEP).sqrt();
        let scaled: Vec<f64> = (0..n * n)
            .map(|i| restricted[i] / size(i / n) / size(i % n))
            .collect();
        let eigen = Eigen::new(&scaled, n).filter(|_| n > 0)?;
        let null = eigen.apply(|value| f64::from(value < 1e-6));
        let involved = (0..n).filter(|i| null[i * n + i] > 1e-3);
        Some(
            involved
                .map(|i| self.parameters.free[i].component)
                .collect(),
        )
    }
}
