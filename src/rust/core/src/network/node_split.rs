//! Node splitting, in the symmetric form of White (2015), The Stata Journal 15, 951–985.
//!
//! In the trials that hold both treatments, their contrast may differ from the network's by ω. In a
//! multi-arm trial each of the two arms takes half of ω, so their order does not matter.

use crate::column::Column;
use crate::control::Control;
use crate::linalg::bilinear;
use crate::problem::Problem;

pub struct Split {
    /// The column of ω, as rows and values.
    pub column: Vec<(usize, f64)>,
    /// The comparison in terms of the network's coefficients.
    pub contrast: Vec<f64>,
}

/// The estimate and standard error of the direct effect, the indirect effect and their difference,
/// and then the status.
pub fn node_splits(problem: Problem, splits: &[Split], control: &Control) -> Vec<Column> {
    let out = Column::several(7, splits.len());
    let split_one = |(): &mut (), i: usize| {
        let mut x = [problem.x, &vec![0.0; problem.y.len()]].concat();
        for &(row, value) in &splits[i].column {
            x[problem.x.len() + row] = value;
        }
        let Ok(model) = Problem { x: &x, ..problem }.model(control) else {
            return;
        };
        let (basis, fitted) = (model.basis(), model.fit());
        let fit = fitted.full();
        out[6].set(i, fit.status as u8 as f64);
        for (j, (network, omega)) in [(1.0, 1.0), (1.0, 0.0), (0.0, 1.0)].into_iter().enumerate() {
            let weights = splits[i]
                .contrast
                .iter()
                .map(|c| c * network)
                .chain([omega]);
            let contrast = basis.working_contrasts(&weights.collect::<Vec<_>>());
            if fit.is_ok() {
                out[2 * j].set(i, basis.estimate(&contrast, &fit.beta));
                out[2 * j + 1].set(i, bilinear(&contrast, &fit.covariance, &contrast).sqrt());
            }
        }
    };
    control.each(0..splits.len(), || (), split_one);
    out
}
