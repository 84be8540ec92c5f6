//! The weighted sums over all rows, built once and on demand. A refit subtracts its own rows.

use super::evaluate::Weighting;
use super::Diagonal;
use crate::linalg::orthogonal::{Orthogonal, Skip};
use crate::linalg::packed::{add_outer, triangle};
use crate::linalg::real::{with_small_size, Extended, Lanes, Real, LANES};
use std::sync::OnceLock;

/// Beyond this many panels (a factor of 1e27 in τ²) refits are evaluated directly.
pub const STORED_PANELS: usize = 32;

/// Rows are summed in runs of this many, which keeps the rounding error of a million rows small.
const RUN: usize = 512;

/// Columns `[X y]` made orthogonal under one set of weights. The sums of a panel are taken in a
/// basis of their own, so that they are well conditioned however far the variances are apart.
pub struct LocalBasis {
    lower: Vec<f64>,
    /// Turns coefficients in this basis into working ones; upper triangular.
    pub transform: Vec<f64>,
}

impl LocalBasis {
    /// Writes row `[x y]` in this basis.
    #[inline(always)]
    pub fn express(&self, x: &[f64], y: f64, z: &mut [f64]) {
        let p = z.len() - 1;
        let lower = &self.lower[..triangle(p + 1)];
        for j in 0..p + 1 {
            let mut value = if j < p { x[j] } else { y };
            for i in 0..j {
                value -= lower[triangle(j) + i] * z[i];
            }
            z[j] = value;
        }
    }

    /// The coefficients that were taken out of `y`.
    #[inline(always)]
    pub fn centre(&self, p: usize) -> &[f64] {
        &self.lower[triangle(p)..][..p]
    }
}

/// A Gram matrix and the slope for `G = I`; for fixed weights also the slope for `G = V`.
pub struct Sums<T> {
    pub basis: LocalBasis,
    pub values: Vec<T>,
}

/// The length of a Gram matrix with this many slopes after it.
#[inline(always)]
pub const fn sums_length(p: usize, slopes: usize) -> usize {
    triangle(p + 1) + slopes * (triangle(p + 1) + 1)
}

/// Adds `sign` times a row with this weight to a Gram matrix and to one slope for each pattern.
#[inline(always)]
pub fn add_row<T: Real>(sums: &mut [T], sign: f64, weight: T, z: &[f64], patterns: &[f64]) {
    let size = triangle(z.len());
    let signed = T::of(sign) * weight;
    add_outer(sums, signed, z);
    for (j, pattern) in patterns.iter().enumerate() {
        let slope = &mut sums[size + j * (size + 1)..][..size + 1];
        let trace = signed * T::of(*pattern);
        add_outer(slope, trace * weight, z);
        slope[size] = slope[size] + trace;
    }
}

pub struct Totals<'a> {
    pub model: &'a Diagonal<'a>,
    pub y: Vec<f64>,
    panels: [OnceLock<Box<Sums<Lanes>>>; STORED_PANELS],
    log_determinants: [OnceLock<Box<Lanes>>; STORED_PANELS],
    fixed: [OnceLock<Sums<f64>>; 4],
    extended: [OnceLock<Vec<Extended>>; 4],
    negated_rows: [OnceLock<Vec<f64>>; 4],
    effects: OnceLock<(f64, f64)>,
}

impl<'a> Totals<'a> {
    pub fn new(model: &'a Diagonal, y: Vec<f64>) -> Self {
        Self {
            model,
            y,
            panels: Default::default(),
            log_determinants: Default::default(),
            fixed: Default::default(),
            extended: Default::default(),
            negated_rows: Default::default(),
            effects: OnceLock::new(),
        }
    }

    #[inline(always)]
    pub fn panel(&self, panel: usize) -> Option<&Sums<Lanes>> {
        let slot = self.panels.get(panel)?;
        Some(slot.get_or_init(|| Box::new(self.sum_panel(panel))))
    }

    #[inline(always)]
    pub fn fixed(&self, weighting: Weighting) -> &Sums<f64> {
        self.fixed[weighting as usize].get_or_init(|| self.sum_fixed(weighting))
    }

    /// For each row in turn, what its deletion adds to the values of [`Self::fixed`].
    #[inline(always)]
    pub fn negated_rows(&self, weighting: Weighting) -> &[f64] {
        self.negated_rows[weighting as usize].get_or_init(|| self.negate_rows(weighting))
    }

    #[inline(never)]
    fn negate_rows(&self, weighting: Weighting) -> Vec<f64> {
        let (model, basis) = (self.model, &self.fixed(weighting).basis);
        let (length, mut z) = (
            sums_length(model.design.p, 2),
            vec![0.0; model.design.p + 1],
        );
        let mut table = vec![0.0; model.design.k * length];
        for (row, terms) in table.chunks_exact_mut(length).enumerate() {
            basis.express(model.design.row(row), self.y[row], &mut z);
            add_row(
                terms,
                -1.0,
                model.weight(weighting, row),
                &z,
                &[1.0, model.v[row]],
            );
        }
        table
    }

    /// The values of [`Self::fixed`] with twice the digits.
    pub fn extended(&self, weighting: Weighting) -> &[Extended] {
        let model = self.model;
        let terms = |row| {
            (
                Extended::of(model.weight(weighting, row)),
                [1.0, model.v[row]],
            )
        };
        let sum = || self.sum_rows(model.design.p, &self.fixed(weighting).basis, terms);
        self.extended[weighting as usize].get_or_init(sum)
    }

    /// The mean of the effects as given, and the sum of squares around it.
    pub fn effects(&self) -> (f64, f64) {
        *self.effects.get_or_init(|| {
            let design = &self.model.design;
            let effects = || (0..design.k).map(|row| self.y[row] + design.offset_of(row));
            let mean = effects().sum::<f64>() / design.k as f64;
            (mean, effects().map(|y| (y - mean).powi(2)).sum())
        })
    }

    /// `Σ log(v + τ²)` at the nodes of a panel.
    pub fn log_determinant(&self, panel: usize) -> Option<Lanes> {
        let sum = || {
            let nodes = self.model.grid.nodes(panel);
            let mut total = Lanes::of(0.0);
            // Each ratio to the first node is below e², so a product of 256 cannot overflow.
            for run in self.model.v.chunks(256) {
                let (mut first, mut ratios) = (0.0, Lanes::of(1.0));
                for &v in run {
                    first += (v + nodes.0[0]).ln();
                    ratios = ratios * (nodes + Lanes::of(v)) * Lanes::of(1.0 / (v + nodes.0[0]));
                }
                total = total + Lanes(ratios.0.map(|ratio| first + ratio.ln()));
            }
            Box::new(total)
        };
        Some(**self.log_determinants.get(panel)?.get_or_init(sum))
    }

    fn basis(&self, weight: impl Fn(usize) -> f64) -> LocalBasis {
        let design = &self.model.design;
        let weights: Vec<f64> = (0..design.k).map(weight).collect();
        let columns = [&design.columns[..], &self.y].concat();
        let orthogonal = Orthogonal::new(columns, &weights, Skip::Listed(&[]));
        LocalBasis {
            transform: orthogonal.transform(design.p),
            lower: orthogonal.lower,
        }
    }

    #[inline(never)]
    fn sum_panel(&self, panel: usize) -> Sums<Lanes> {
        let (nodes, v) = (self.model.grid.nodes(panel), self.model.v);
        let basis = self.basis(|row| 1.0 / (v[row] + nodes.0[LANES / 2]));
        let values = with_small_size!(self.model.design.p, |p| self.sum_rows(
            p,
            &basis,
            #[inline(always)]
            |row| (Lanes::of(1.0) / (nodes + Lanes::of(v[row])), [1.0]),
        ));
        Sums { basis, values }
    }

    #[inline(never)]
    fn sum_fixed(&self, weighting: Weighting) -> Sums<f64> {
        let weight = |row| self.model.weight(weighting, row);
        let basis = self.basis(weight);
        let terms = |row| (weight(row), [1.0, self.model.v[row]]);
        let values = with_small_size!(self.model.design.p, |p| self.sum_rows(p, &basis, terms));
        Sums { basis, values }
    }

    #[inline(always)]
    fn sum_rows<T: Real, const SLOPES: usize>(
        &self,
        p: usize,
        basis: &LocalBasis,
        terms: impl Fn(usize) -> (T, [f64; SLOPES]),
    ) -> Vec<T> {
        let (design, length) = (&self.model.design, sums_length(p, SLOPES));
        let mut sums = vec![T::of(0.0); 2 * length];
        let (total, run) = sums.split_at_mut(length);
        let mut z = vec![0.0; p + 1];
        for start in (0..design.k).step_by(RUN) {
            for row in start..design.k.min(start + RUN) {
                basis.express(design.row(row), self.y[row], &mut z[..p + 1]);
                let (weight, patterns) = terms(row);
                add_row(run, 1.0, weight, &z[..p + 1], &patterns);
            }
            for (total, run) in total.iter_mut().zip(&mut *run) {
                (*total, *run) = (*total + *run, T::of(0.0));
            }
            if start > 0 && self.model.control.stopped() {
                break;
            }
        }
        sums.truncate(length);
        sums
    }
}
