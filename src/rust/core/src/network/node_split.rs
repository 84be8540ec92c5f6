//! Node splitting, in the symmetric form of White (2015), The Stata Journal 15, 951–985.
//!
//! In the trials that hold both treatments, their contrast may differ from the network's by ω. In a
//! multi-arm trial each of the two arms takes half of ω, so their order does not matter.

use crate::linalg::bilinear;
use crate::model::Model;

pub struct Split {
    /// The column of ω, as rows and values.
    pub column: Vec<(usize, f64)>,
    /// The comparison in terms of the network's coefficients.
    pub contrast: Vec<f64>,
}

impl Split {
    /// The network's column-major model matrix `x`, with the column of ω after it.
    pub fn model_matrix(&self, x: &[f64]) -> Vec<f64> {
        let mut wider = [x, &vec![0.0; x.len() / self.contrast.len()]].concat();
        for &(row, value) in &self.column {
            wider[x.len() + row] = value;
        }
        wider
    }

    /// The estimate and standard error of the direct effect, the indirect effect and their
    /// difference, and then the status. `model` is the network with [`Self::model_matrix`].
    pub fn estimates(&self, model: &dyn Model) -> [f64; 7] {
        let (basis, fitted, mut out) = (model.basis(), model.fit(), [f64::NAN; 7]);
        let fit = fitted.full();
        out[6] = fit.status as u8 as f64;
        if !fit.is_ok() {
            return out;
        }
        for (j, (network, omega)) in [(1.0, 1.0), (1.0, 0.0), (0.0, 1.0)].into_iter().enumerate() {
            let weights = self.contrast.iter().map(|c| c * network).chain([omega]);
            let contrast = basis.working_contrasts(&weights.collect::<Vec<_>>());
            out[2 * j] = basis.estimate(&contrast, &fit.beta);
            out[2 * j + 1] = bilinear(&contrast, &fit.covariance, &contrast).sqrt();
        }
        out
    }
}
