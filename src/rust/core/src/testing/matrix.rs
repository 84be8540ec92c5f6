//! Textbook matrix arithmetic, which shares no code with [`crate::linalg`].

use crate::random::{normal, stream};
use std::ops::{Add, Index, Mul, Sub};

/// Row-major.
#[derive(Clone)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    pub entries: Vec<f64>,
}

impl Matrix {
    pub fn new(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let entries = (0..rows * columns)
            .map(|i| entry(i / columns, i % columns))
            .collect();
        Self {
            rows,
            columns,
            entries,
        }
    }

    pub fn from_rows(entries: &[f64], columns: usize) -> Self {
        Self::new(entries.len() / columns, columns, |i, j| {
            entries[i * columns + j]
        })
    }

    pub fn column(entries: &[f64]) -> Self {
        Self::from_rows(entries, 1)
    }

    pub fn diagonal(entries: &[f64]) -> Self {
        Self::new(entries.len(), entries.len(), |i, j| {
            if i == j {
                entries[i]
            } else {
                0.0
            }
        })
    }

    pub fn identity(n: usize) -> Self {
        Self::diagonal(&vec![1.0; n])
    }

    pub fn random(seed: u64, rows: usize, columns: usize) -> Self {
        let mut stream = stream(seed, 1);
        Self::new(rows, columns, |_, _| normal(&mut stream))
    }

    pub fn t(&self) -> Self {
        Self::new(self.columns, self.rows, |i, j| self[(j, i)])
    }

    pub fn times(&self, factor: f64) -> Self {
        Self::new(self.rows, self.columns, |i, j| factor * self[(i, j)])
    }

    pub fn take_rows(&self, rows: &[usize]) -> Self {
        Self::new(rows.len(), self.columns, |i, j| self[(rows[i], j)])
    }

    /// These rows and the same columns.
    pub fn block(&self, rows: &[usize]) -> Self {
        Self::new(rows.len(), rows.len(), |i, j| self[(rows[i], rows[j])])
    }

    pub fn trace(&self) -> f64 {
        (0..self.rows).map(|i| self[(i, i)]).sum()
    }

    /// `A M A'`.
    pub fn around(&self, middle: &Self) -> Self {
        &(self * middle) * &self.t()
    }

    /// `b' M b`.
    pub fn form(&self, b: &[f64]) -> f64 {
        Self::column(b).t().around(self).entries[0]
    }

    pub fn apply(&self, b: &[f64]) -> Vec<f64> {
        (self * &Self::column(b)).entries
    }

    /// The inverse and the determinant, by Gauss–Jordan elimination with pivoting.
    fn eliminate(&self) -> (Self, f64) {
        let (n, mut determinant) = (self.rows, 1.0);
        let entry = |i, j| {
            if j < n {
                self[(i, j)]
            } else {
                f64::from(j - n == i)
            }
        };
        let mut rows: Vec<Vec<f64>> = (0..n)
            .map(|i| (0..2 * n).map(|j| entry(i, j)).collect())
            .collect();
        for j in 0..n {
            let best = (j..n)
                .max_by(|&a, &b| rows[a][j].abs().total_cmp(&rows[b][j].abs()))
                .unwrap();
            rows.swap(j, best);
            determinant *= if best == j { rows[j][j] } else { -rows[j][j] };
            let unit: Vec<f64> = rows[j].iter().map(|value| value / rows[j][j]).collect();
            for row in &mut rows {
                let factor = row[j];
                (0..2 * n).for_each(|l| row[l] -= factor * unit[l]);
            }
            rows[j] = unit;
        }
        (Self::new(n, n, |i, j| rows[i][n + j]), determinant)
    }

    pub fn inverse(&self) -> Self {
        self.eliminate().0
    }

    pub fn determinant(&self) -> f64 {
        self.eliminate().1
    }

    /// The square root of a positive definite matrix, by Denman and Beavers' iteration.
    pub fn root(&self) -> Self {
        let step = |(y, z): (Self, Self), _| {
            (
                (&y + &z.inverse()).times(0.5),
                (&z + &y.inverse()).times(0.5),
            )
        };
        (0..30)
            .fold((self.clone(), Self::identity(self.rows)), step)
            .0
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.entries[i * self.columns + j]
    }
}

impl Mul for &Matrix {
    type Output = Matrix;
    fn mul(self, other: Self) -> Matrix {
        assert_eq!(self.columns, other.rows);
        let entry = |i, j| {
            (0..self.columns)
                .map(|l| self[(i, l)] * other[(l, j)])
                .sum()
        };
        Matrix::new(self.rows, other.columns, entry)
    }
}

impl Add for &Matrix {
    type Output = Matrix;
    fn add(self, other: Self) -> Matrix {
        Matrix::new(self.rows, self.columns, |i, j| self[(i, j)] + other[(i, j)])
    }
}

impl Sub for &Matrix {
    type Output = Matrix;
    fn sub(self, other: Self) -> Matrix {
        Matrix::new(self.rows, self.columns, |i, j| self[(i, j)] - other[(i, j)])
    }
}
