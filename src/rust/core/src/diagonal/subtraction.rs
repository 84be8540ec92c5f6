//! The fast way to evaluate a refit: the totals less the deleted rows, at a cost that does not
//! grow with the number of rows kept. It declines whenever the subtraction cancels.

use super::evaluate::{Curve, Evaluate, Moments, Weighting};
use super::panel::{interpolate, interpolation_weights, Grid};
use super::totals::{add_row, sums_length, LocalBasis, Sums, Totals, STORED_PANELS};
use crate::linalg::packed::{clear, index, residual_square, residual_trace, sweep, triangle};
use crate::linalg::real::{Extended, Lanes, Real, Scalar, SMALL};
use crate::model::{Fit, Refit};

/// What remains of a sum must be this share of it, which leaves about ten digits.
const REMAINDER: f64 = 1e-6;

/// A table of the terms of more rows would not stay in the cache.
const MOST_TABLED_ROWS: usize = 1024;

/// Buffers for the sums of one number type.
struct Buffers<T> {
    sums: Vec<T>,
    column: Vec<T>,
    pivots: Vec<T>,
}

impl<T: Real> Buffers<T> {
    fn new(p: usize, slopes: usize) -> Self {
        Self {
            sums: vec![T::of(0.0); sums_length(p, slopes)],
            column: vec![T::of(0.0); p + 1],
            pivots: vec![T::of(0.0); p + 1],
        }
    }

    /// Sweeps the Gram matrix. `pivots` gets each pivot, and then `Q`.
    #[inline(always)]
    fn solve(&mut self, p: usize, aliased: &[usize]) {
        for j in 0..p {
            self.pivots[j] = if aliased.contains(&j) {
                clear(&mut self.sums, j, p + 1);
                T::of(f64::INFINITY)
            } else {
                sweep(&mut self.sums, j, &mut self.column[..p + 1])
            };
        }
        self.pivots[p] = self.sums[index(p, p)];
    }
}

impl<T: Scalar> Buffers<T> {
    /// The moments of solved sums with both slopes, unless the traces have lost their digits.
    #[inline(always)]
    fn moments(&self, full: &[T], p: usize) -> Option<Moments> {
        let size = triangle(p + 1);
        let (swept, slopes) = self.sums[..sums_length(p, 2)].split_at(size);
        let moments = Moments {
            q: swept[index(p, p)].value(),
            trace_p: residual_trace(swept, slopes, p).value(),
            trace_pv: residual_trace(swept, &slopes[size + 1..], p).value(),
            trace_w: slopes[size].value(),
        };
        // The slopes hold squared weights, so they cancel twice as fast as the Gram matrix does.
        let share = |j: usize| self.pivots[j].value() / full[index(j, j)].value();
        let least = T::NOISE / REMAINDER / (0..p).map(share).fold(1.0, f64::min);
        let enough = moments.trace_p >= least * full[2 * size].value()
            && moments.trace_pv >= least * full[3 * size + 1].value();
        enough.then_some(moments)
    }
}

/// Beside a study with nearly all the weight, the traces of *every* deletion cancel. More digits
/// keep those deletions from each taking a pass over the data.
#[cold]
fn extended_moments(
    totals: &Totals,
    weighting: Weighting,
    request: Refit,
    aliased: &[usize],
) -> Option<Moments> {
    let (model, full) = (totals.model, totals.extended(weighting));
    let (mut buffers, mut z) = (
        Buffers::new(model.design.p, 2),
        vec![0.0; model.design.p + 1],
    );
    buffers.sums.copy_from_slice(full);
    for &row in request.without {
        totals
            .fixed(weighting)
            .basis
            .express(model.design.row(row), totals.y[row], &mut z);
        let weight = Extended::of(model.weight(weighting, row));
        add_row(&mut buffers.sums, -1.0, weight, &z, &[1.0, model.v[row]]);
    }
    buffers.solve(model.design.p, aliased);
    buffers.moments(full, model.design.p)
}

pub struct Scratch {
    lanes: Buffers<Lanes>,
    scalars: Buffers<f64>,
    z: Vec<f64>,
    half_product: Vec<f64>,
    /// For each panel, the Gram matrix of the current refit, if its bit in `known` is set.
    grams: Vec<Lanes>,
}

impl Scratch {
    pub fn new(p: usize) -> Self {
        Self {
            lanes: Buffers::new(p, 1),
            scalars: Buffers::new(p, 2),
            z: vec![0.0; p + 1],
            half_product: vec![0.0; p],
            grams: Vec::new(),
        }
    }
}

pub struct Subtraction<'a> {
    totals: &'a Totals<'a>,
    scratch: &'a mut Scratch,
    request: Refit<'a>,
    aliased: &'a [usize],
    p: usize,
    known: u32,
}

const _: () = assert!(STORED_PANELS <= u32::BITS as usize);

impl<'a> Subtraction<'a> {
    #[inline(always)]
    pub fn new(
        totals: &'a Totals,
        scratch: &'a mut Scratch,
        request: Refit<'a>,
        aliased: &'a [usize],
        p: usize,
    ) -> Self {
        Self {
            totals,
            scratch,
            request,
            aliased,
            p,
            known: 0,
        }
    }

    /// Subtracts the deleted rows from a panel's Gram matrix and first `patterns.len()` slopes.
    #[inline(always)]
    fn load_panel(&mut self, panel: usize, patterns: &[f64]) -> Option<&'a Sums<Lanes>> {
        let (p, totals, scratch) = (self.p, self.totals, &mut *self.scratch);
        let (full, model) = (totals.panel(panel)?, totals.model);
        let (nodes, size) = (model.grid.nodes(panel), triangle(p + 1));
        let sums = &mut scratch.lanes.sums[..sums_length(p, patterns.len())];
        sums.copy_from_slice(&full.values[..sums.len()]);
        for &row in self.request.without {
            let z = &mut scratch.z[..p + 1];
            full.basis.express(model.design.row(row), totals.y[row], z);
            let weight = Lanes::of(1.0) / (nodes + Lanes::of(model.v[row]));
            add_row(sums, -1.0, weight, z, patterns);
        }
        if scratch.grams.len() < (panel + 1) * size {
            scratch.grams.resize((panel + 1) * size, Lanes::of(0.0));
        }
        scratch.grams[panel * size..][..size].copy_from_slice(&sums[..size]);
        self.known |= 1 << panel;
        Some(full)
    }

    /// Subtracts the deleted rows from the sums under fixed weights, and solves them.
    #[inline(always)]
    fn solve_fixed(&mut self, weighting: Weighting, slopes: usize) -> Option<&'a Sums<f64>> {
        let (p, totals, scratch) = (self.p, self.totals, &mut *self.scratch);
        let (full, model) = (totals.fixed(weighting), totals.model);
        let length = sums_length(p, slopes);
        // Sums on the stack stay in registers through the loop.
        let mut stack = ([0.0; sums_length(SMALL, 2)], [0.0; SMALL + 1]);
        let (sums, z) = match p <= SMALL {
            true => (&mut stack.0[..length], &mut stack.1[..p + 1]),
            false => (&mut scratch.scalars.sums[..length], &mut scratch.z[..]),
        };
        sums.copy_from_slice(&full.values[..length]);
        let (without, k) = (self.request.without, model.design.k);
        // Where many rows go at once, as in GOSH, a table of their terms soon pays for itself.
        if p <= SMALL && k <= MOST_TABLED_ROWS && 3 * without.len() > k {
            let table = totals.negated_rows(weighting);
            for &row in without {
                let terms = &table[row * sums_length(p, 2)..][..length];
                sums.iter_mut()
                    .zip(terms)
                    .for_each(|(sum, term)| *sum += term);
            }
        } else {
            for &row in without {
                full.basis
                    .express(&model.design.rows[row * p..][..p], totals.y[row], z);
                let patterns = [1.0, model.v[row]];
                add_row(
                    sums,
                    -1.0,
                    model.weight(weighting, row),
                    z,
                    &patterns[..slopes],
                );
            }
        }
        if p <= SMALL {
            scratch.scalars.sums[..length].copy_from_slice(&stack.0[..length]);
        }
        self.solve_scalars(
            #[inline(always)]
            |entry| full.values[entry],
        )?;
        Some(full)
    }

    #[inline(always)]
    fn solve_scalars(&mut self, full: impl Fn(usize) -> f64) -> Option<()> {
        let buffers = &mut self.scratch.scalars;
        buffers.solve(self.p, self.aliased);
        let mut enough = true;
        for j in 0..self.p + 1 {
            enough &= buffers.pivots[j] >= REMAINDER * full(index(j, j));
        }
        enough.then_some(())
    }

    /// Turns the solved scalar sums into working coefficients and their covariance.
    #[inline(always)]
    fn write(&mut self, basis: &LocalBasis, out: &mut Fit) {
        let (p, scratch) = (self.p, &mut *self.scratch);
        let (t, swept) = (
            &basis.transform[..p * p],
            &scratch.scalars.sums[..triangle(p + 1)],
        );
        let (half, covariance) = (&mut scratch.half_product[..p], &mut out.covariance[..p * p]);
        for i in 0..p {
            out.beta[i] = 0.0;
            half.fill(0.0);
            for a in i..p {
                out.beta[i] += t[i * p + a] * (swept[index(p, a)] + basis.centre(p)[a]);
                for b in 0..p {
                    half[b] -= t[i * p + a] * swept[index(a, b)];
                }
            }
            for j in i..p {
                let entry = (j..p).map(|b| half[b] * t[j * p + b]).sum();
                (covariance[i * p + j], covariance[j * p + i]) = (entry, entry);
            }
        }
    }
}

impl Evaluate for Subtraction<'_> {
    #[inline(always)]
    fn grid(&self) -> Grid {
        self.totals.model.grid
    }

    #[inline(always)]
    fn has_zero_variance(&self) -> bool {
        self.totals.model.keeps_zero_variance(self.request)
    }

    #[inline(always)]
    fn curve(&mut self, panel: usize) -> Option<Curve> {
        let (p, size) = (self.p, triangle(self.p + 1));
        let full = &self.load_panel(panel, &[1.0])?.values[..sums_length(p, 1)];
        let buffers = &mut self.scratch.lanes;
        buffers.solve(p, self.aliased);
        let (swept, slope) = buffers.sums[..sums_length(p, 1)].split_at(size);
        let (full_slope, q) = (&full[size..], buffers.pivots[p]);

        let mut remainder = Lanes::of(1.0);
        let mut magnitude = full_slope[size] + full_slope[index(p, p)];
        for j in 0..p {
            remainder = (buffers.pivots[j] / full[index(j, j)]).min(remainder);
            let beta = swept[index(p, j)];
            magnitude = magnitude + beta * beta * full_slope[index(j, j)];
        }
        let enough = remainder.all(Lanes::of(REMAINDER), |left, least| left >= least)
            && q.all(full[index(p, p)], |q, full| q >= REMAINDER * full);
        enough.then_some(Curve {
            q,
            ypp: residual_square(swept, slope, p),
            trace_p: residual_trace(swept, slope, p),
            trace_w: if self.request.shifted {
                full_slope[size]
            } else {
                slope[size]
            },
            noise: Lanes::of(8.0 * f64::EPSILON) * magnitude / remainder,
        })
    }

    #[inline(always)]
    fn moments(&mut self, weighting: Weighting) -> Option<Moments> {
        let full = &self.solve_fixed(weighting, 2)?.values;
        let moments = self.scratch.scalars.moments(full, self.p);
        moments.or_else(|| extended_moments(self.totals, weighting, self.request, self.aliased))
    }

    fn effect_variance(&mut self) -> Option<f64> {
        let (design, (mean, squares)) = (&self.totals.model.design, self.totals.effects());
        let (mut sum, mut left) = (0.0, squares);
        for &row in self.request.without {
            let deviation = self.totals.y[row] + design.offset_of(row) - mean;
            sum -= deviation;
            left -= deviation * deviation;
        }
        let k = (design.k - self.request.without.len()) as f64;
        let left = left - sum * sum / k;
        let variance = if (left / k).sqrt() > design.noise {
            left / k
        } else {
            0.0
        };
        (left >= REMAINDER * squares).then_some(variance)
    }

    /// No few sums give the distribution of `Q`.
    fn median_unbiased(&mut self, _: &mut usize) -> Option<f64> {
        None
    }

    #[inline(always)]
    fn efficient_fit(&mut self, tau2: f64, out: &mut Fit) -> Option<f64> {
        let (p, size) = (self.p, triangle(self.p + 1));
        let basis = if tau2 == 0.0 {
            &self.solve_fixed(Weighting::InverseVariance, 0)?.basis
        } else {
            let place = self.grid().locate(tau2)?;
            let full = self.totals.panel(place.panel)?;
            if self.known >> place.panel & 1 == 0 {
                self.load_panel(place.panel, &[])?;
            }
            let weights = interpolation_weights(place.x);
            let gram = &self.scratch.grams[place.panel * size..][..size];
            for (entry, lanes) in self.scratch.scalars.sums[..size].iter_mut().zip(gram) {
                *entry = (weights * *lanes).sum();
            }
            // The sums are largest at the first node.
            self.solve_scalars(
                #[inline(always)]
                |entry| full.values[entry].0[0],
            )?;
            &full.basis
        };
        self.write(basis, out);
        Some(self.scratch.scalars.pivots[p])
    }

    fn weighted_fit(&mut self, tau2: f64, out: &mut Fit) -> Option<()> {
        let (p, size) = (self.p, triangle(self.p + 1));
        let full = self.solve_fixed(Weighting::Coefficients, 2)?;
        let scratch = &mut *self.scratch;
        let (swept, slopes) = scratch.scalars.sums.split_at_mut(size);
        let meat = |slopes: &[f64], entry: usize| tau2 * slopes[entry] + slopes[size + 1 + entry];
        let cancelled = |j| {
            let (left, all) = (
                meat(slopes, index(j, j)),
                meat(&full.values[size..], index(j, j)),
            );
            left < REMAINDER * all && !self.aliased.contains(&j)
        };
        if (0..p).any(cancelled) {
            return None;
        }
        // The sandwich (X'AX)⁻¹ X'A(V + τ²I)AX (X'AX)⁻¹ takes the place of the swept inverse.
        let bread: Vec<f64> = (0..p * p).map(|i| swept[index(i / p, i % p)]).collect();
        let meat: Vec<f64> = (0..p * p)
            .map(|i| meat(slopes, index(i / p, i % p)))
            .collect();
        for (i, entry) in crate::linalg::congruent(&bread, &meat, p)
            .iter()
            .enumerate()
        {
            swept[index(i / p, i % p)] = -entry;
        }
        self.write(&full.basis, out);
        Some(())
    }

    fn log_determinant(&mut self, tau2: f64) -> Option<f64> {
        let place = self.grid().locate(tau2)?;
        Some(interpolate(
            self.totals.log_determinant(place.panel)?,
            place.x,
        ))
    }
}
