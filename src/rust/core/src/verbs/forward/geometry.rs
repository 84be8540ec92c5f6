//! What the moderators alone say about the groups: which add to the rank, and which lie far out.

use crate::linalg::orthogonal::{Orthogonal, Skip};
use crate::linalg::{add_scaled, dot, transpose};
use crate::verbs::Analysis;

/// A row with less than this share of its squared length in a new direction adds none.
const DEPENDENT: f64 = 1e-10;

/// The same for the observed data and for all that are simulated.
pub struct Geometry {
    /// The moderators with orthonormal columns, row-major, so that no coding of them matters.
    rows: Vec<f64>,
    p: usize,
    /// For each group, the square of the mean leverage of all rows over that of its own; at most 1.
    pub votes: Vec<f64>,
}

/// A model that does not show its moderators is taken to have none.
fn moderators(analysis: &Analysis, row: usize) -> Vec<f64> {
    let of_linear = analysis.fitted.linear().map(|linear| linear.x(row));
    let of_predictor = || Some(analysis.fitted.predictor()?.design().row(row));
    of_linear.or_else(of_predictor).unwrap_or(&[1.0]).to_vec()
}

impl Geometry {
    pub fn new(analysis: &Analysis) -> Self {
        let k = analysis.model.rows();
        let x = Vec::from_iter((0..k).flat_map(|row| moderators(analysis, row)));
        let p = x.len() / k;
        let basis = Orthogonal::new(transpose(&x, p), &vec![1.0; k], Skip::Listed(&[]));
        let mut rows = transpose(&basis.columns, k);
        for (at, entry) in rows.iter_mut().enumerate() {
            *entry /= basis.squares[at % p].sqrt();
        }
        let leverage = |&row: &usize| dot(&rows[row * p..][..p], &rows[row * p..][..p]);
        let vote = |own: &[usize]| {
            let usual = (own.len() * p) as f64 / k as f64;
            (usual / own.iter().map(leverage).sum::<f64>())
                .min(1.0)
                .powi(2)
        };
        let votes = analysis.groups.iter().map(vote).collect();
        Self { rows, p, votes }
    }

    /// Goes through `ranking` and takes each group that adds to the rank. In a network these are the
    /// trials that join two parts, as in Kruskal's algorithm.
    pub fn spanning(&self, analysis: &Analysis, ranking: &[usize]) -> Vec<usize> {
        let (mut directions, mut taken) = (Vec::new(), Vec::new());
        for &group in ranking {
            let before = directions.len();
            for &row in analysis.groups.rows(group) {
                self.extend(&mut directions, row);
            }
            taken.extend((directions.len() > before).then_some(group));
            if directions.len() >= self.p * self.p {
                break;
            }
        }
        taken
    }

    /// Adds to the orthonormal `directions` what is new in the row.
    fn extend(&self, directions: &mut Vec<f64>, row: usize) {
        let mut rest = self.rows[row * self.p..][..self.p].to_vec();
        let whole = dot(&rest, &rest);
        for direction in directions.chunks_exact(self.p) {
            let share = dot(direction, &rest);
            add_scaled(&mut rest, -share, direction);
        }
        let square = dot(&rest, &rest);
        if square > DEPENDENT * whole {
            directions.extend(rest.iter().map(|entry| entry / square.sqrt()));
        }
    }
}
