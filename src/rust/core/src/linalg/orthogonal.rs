//! Weighted Gram–Schmidt. Each column is projected twice, which keeps the result accurate when the
//! weights differ by many orders of magnitude. A weight of zero leaves a row out.

use super::add_scaled;
use super::packed::{index, triangle};

/// A column is redundant when the earlier ones explain all but this share of its length.
pub const REDUNDANT: f64 = 1e-9;

/// Which columns to leave out of the basis.
#[derive(Clone, Copy)]
pub enum Skip<'a> {
    Redundant,
    Listed(&'a [usize]),
}

/// `Z = Q L'`, with `Q'WQ` diagonal and `L` unit lower triangular.
pub struct Orthogonal {
    rows: usize,
    /// `Q`, column-major.
    pub columns: Vec<f64>,
    /// The diagonal of `Q'WQ`; zero for a skipped column.
    pub squares: Vec<f64>,
    /// `L`, packed.
    pub lower: Vec<f64>,
}

pub fn weighted_dot(weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
    // Four partial sums let the additions overlap.
    let mut sums = [0.0; 4];
    let whole = weights.len() / 4 * 4;
    let chunks = |values| <[f64]>::chunks_exact(values, 4);
    for ((w, a), b) in chunks(weights).zip(chunks(a)).zip(chunks(b)) {
        for i in 0..4 {
            sums[i] += w[i] * a[i] * b[i];
        }
    }
    for i in whole..weights.len() {
        sums[0] += weights[i] * a[i] * b[i];
    }
    sums.iter().sum()
}

impl Orthogonal {
    /// `columns` is column-major, with one row for each weight.
    pub fn new(mut columns: Vec<f64>, weights: &[f64], skip: Skip) -> Self {
        let rows = weights.len();
        let width = columns.len() / rows;
        let mut lower = vec![0.0; triangle(width)];
        let mut squares = Vec::with_capacity(width);
        for j in 0..width {
            let (basis, rest) = columns.split_at_mut(j * rows);
            let column = &mut rest[..rows];
            let floor = match skip {
                Skip::Redundant => REDUNDANT.powi(2) * weighted_dot(weights, column, column),
                Skip::Listed(listed) if listed.contains(&j) => f64::INFINITY,
                Skip::Listed(_) => 0.0,
            };
            project(basis, &squares, weights, column, &mut lower[triangle(j)..]);
            lower[index(j, j)] = 1.0;
            let square = weighted_dot(weights, column, column);
            squares.push(if square > floor { square } else { 0.0 });
        }
        Self {
            rows,
            columns,
            squares,
            lower,
        }
    }

    pub fn column(&self, j: usize) -> &[f64] {
        &self.columns[j * self.rows..][..self.rows]
    }

    /// `1 - hᵢ` for the regression on the first `p` columns, accurate even when `hᵢ` is nearly 1.
    pub fn leverage_complement(&self, weights: &[f64], p: usize, row: usize) -> f64 {
        let share = |j: usize| self.columns[j * self.rows + row].powi(2) / self.squares[j];
        let kept = (0..p).filter(|&j| self.squares[j] > 0.0);
        let complement = 1.0 - weights[row] * kept.map(share).sum::<f64>();
        if complement > 1e-3 {
            return complement;
        }
        let mut unit = vec![0.0; self.rows];
        unit[row] = 1.0;
        let squares = &self.squares[..p];
        project(
            &self.columns,
            squares,
            weights,
            &mut unit,
            &mut vec![0.0; p],
        );
        weighted_dot(weights, &unit, &unit) / weights[row]
    }

    /// `T = L'⁻¹` for the first `p` columns, so that `Q = Z T` and `β = T β_Q`.
    pub fn transform(&self, p: usize) -> Vec<f64> {
        let mut t = vec![0.0; p * p];
        for i in 0..p {
            t[i * p + i] = 1.0;
            for j in i + 1..p {
                let earlier = (i..j).map(|l| t[i * p + l] * self.lower[index(j, l)]);
                t[i * p + j] = -earlier.sum::<f64>();
            }
        }
        t
    }

    /// The coefficients of column `p` on the orthogonal columns before it.
    pub fn coefficients(&self, p: usize) -> &[f64] {
        &self.lower[triangle(p)..][..p]
    }
}

fn project(basis: &[f64], squares: &[f64], weights: &[f64], column: &mut [f64], out: &mut [f64]) {
    for _ in 0..2 {
        for (j, (other, &square)) in basis.chunks_exact(weights.len()).zip(squares).enumerate() {
            if square > 0.0 {
                let coefficient = weighted_dot(weights, other, column) / square;
                add_scaled(column, -coefficient, other);
                out[j] += coefficient;
            }
        }
    }
}
