//! Every deletion's fit near one peak, from a few factorizations that all deletions share.
//!
//! Each entry of a sheet of [`Downdates`] is smooth in the variance components, so a polynomial
//! through the sheets at some nodes gives it anywhere near. A deletion minimizes its own polynomial.
//! It is accepted only if the terms of the highest degrees no longer move its answer; any other
//! deletion is left to a search of its own.

use super::cost::{OWN_SEARCH, POLYNOMIAL_SEARCH};
use super::descent::Descent;
use super::downdates::{Downdates, Scratch};
use super::fitted::BlockFit;
use super::likelihood::Evaluation;
use super::minimize::{Minimum, CONVERGED};
use super::point::Point;
use super::polynomial::{term_count, Basis, Polynomial};
use crate::control::Crew;
use crate::linalg::bilinear;
use crate::linalg::dense::invert;
use crate::linalg::real::vectorized;

const MOST_DEGREE: usize = 12;
/// The most numbers in the sheets of all peaks together. `R/limits.R` allows for them.
const MOST_NUMBERS: f64 = 6e7;
/// The nodes reach this many times as far as a typical deletion moves.
const REACH: f64 = 3.0;
const MOST_REACH: f64 = 0.4;
/// Closer nodes would magnify rounding error. The bound is the first number, or if that is smaller
/// the second's share of the standard error, as for a tiny variance between a few large clusters.
const LEAST_REACH: (f64, f64) = (0.005, 0.1);
/// No polynomial is used further out than this many times the reach of its nodes.
const FARTHEST: f64 = 5.0;
/// What the second highest degree may still gain, lest the highest be small by accident.
const NEARLY_SETTLED: f64 = 1e-8;
/// The [`Evaluation::distance`] by which the highest degree may move a fit.
const SETTLED_FIT: f64 = 1e-8;

/// The minimum of one deletion.
#[derive(Clone)]
pub struct Solution {
    /// Its curvature is left out.
    pub minimum: Minimum,
    pub iterations: usize,
}

pub struct Table {
    polynomial: Polynomial,
    /// For each term, its coefficient for each entry of a sheet.
    coefficients: Vec<Vec<f64>>,
    /// By group.
    pub solutions: Vec<Option<Solution>>,
    centre: Vec<f64>,
    reaches: Vec<f64>,
    /// The inverse of the curvature at the peak.
    spread: Vec<f64>,
}

/// One thread's room for reading a table.
#[derive(Default)]
pub struct Reader {
    basis: Basis,
    records: [Vec<f64>; 2],
    coarser: Evaluation,
    pub scratch: Scratch,
}

/// The degree at which most deletions settle, if the nodes reach this far.
fn likely_degree(reach: f64) -> usize {
    ((3e-8_f64.ln() / (reach / 3.0).ln()).ceil() as usize).clamp(4, MOST_DEGREE)
}

impl Table {
    /// `None` if searches of their own would serve the deletions more quickly.
    pub fn new(
        fitted: &BlockFit,
        peak: &Minimum,
        downdates: &Downdates,
        crew: Crew,
    ) -> Option<Self> {
        let (model, n, groups) = (fitted.model, peak.x.len(), downdates.count() as f64);
        let mut spread = peak.curvature.clone();
        invert(&mut spread, n)?;
        // The squared moves of all deletions add up to about the variance of the estimate.
        let reach = |i: usize| {
            let se = (2.0 * spread[i * n + i]).sqrt();
            let least = LEAST_REACH.0.min(LEAST_REACH.1 * se);
            (REACH * se / groups.sqrt()).clamp(least, MOST_REACH)
        };
        let reaches: Vec<f64> = (0..n).map(reach).collect();
        let span = |i: usize| {
            let (low, high) = model.parameters.free[i].bounds(&[]);
            (
                low.max(peak.x[i] - reaches[i]),
                high.min(peak.x[i] + reaches[i]),
            )
        };
        let spans: Vec<_> = (0..n).map(span).collect();
        let mut degree = likely_degree(reaches.iter().copied().fold(0.0, f64::max));
        let mut table = Self {
            polynomial: Polynomial::new(&peak.x, &spans, MOST_DEGREE),
            coefficients: Vec::new(),
            solutions: vec![None; downdates.count()],
            centre: peak.x.clone(),
            reaches,
            spread,
        };
        let (pass, length) = (
            model.pass_cost(),
            (fitted.peaks.len() * downdates.sheet_length()) as f64,
        );
        let sheet = model.sheet_cost(downdates);
        let mut open: Vec<usize> = (0..downdates.count()).collect();
        while degree <= MOST_DEGREE && term_count(n, degree) * length <= MOST_NUMBERS {
            let terms = term_count(n, degree);
            let saving = open.len() as f64 * (OWN_SEARCH * pass - POLYNOMIAL_SEARCH * terms);
            // A further degree settles only some of the rest.
            let share = if table.coefficients.is_empty() {
                0.8
            } else {
                0.4
            };
            if (terms - table.coefficients.len() as f64) * sheet > share * saving {
                break;
            }
            table.extend(fitted, downdates, degree, crew)?;
            table.solve(fitted, (peak, downdates), &open, crew);
            open.retain(|&group| {
                table.solutions[group].is_none() && table.has_answer(downdates, group)
            });
            degree += 1;
        }
        (!table.coefficients.is_empty()).then_some(table)
    }

    fn has_answer(&self, downdates: &Downdates, group: usize) -> bool {
        self.coefficients[0][downdates.record(Some(group)).start].is_finite()
    }

    /// `None` if a node has no sheet that plain precision can give.
    fn extend(
        &mut self,
        fitted: &BlockFit,
        downdates: &Downdates,
        degree: usize,
        crew: Crew,
    ) -> Option<()> {
        (self.polynomial.degree()..degree).for_each(|_| self.polynomial.raise_degree());
        let (model, first) = (fitted.model, self.coefficients.len());
        let sheet = |point: &mut Point, term: usize| {
            point.set_coordinates(model, &self.polynomial.node(term));
            point.tabulate(model);
            (!fitted.is_stiff(point)).then_some(())?;
            downdates.sheet(fitted, point)
        };
        let terms = first..self.polynomial.shell(degree).end;
        let mut basis = Basis::default();
        for sheet in crew.map(terms, Point::default, sheet)? {
            let mut sheet = sheet?;
            vectorized(
                #[inline(always)]
                || {
                    self.polynomial
                        .fit_next(&self.coefficients, &mut sheet, &mut basis)
                },
            );
            self.coefficients.push(sheet);
        }
        Some(())
    }

    fn solve(
        &mut self,
        fitted: &BlockFit,
        (peak, downdates): (&Minimum, &Downdates),
        open: &[usize],
        crew: Crew,
    ) {
        let state = || (Descent::new(&fitted.model.parameters), Reader::default());
        let solve = |(descent, reader): &mut (Descent, Reader), at: usize| {
            self.minimum(
                downdates.record(Some(open[at])).start,
                peak,
                descent,
                reader,
            )
        };
        let found = crew.map(0..open.len(), state, solve).unwrap_or_default();
        (open.iter().zip(found)).for_each(|(&group, found)| self.solutions[group] = found);
    }

    fn is_near(&self, x: &[f64]) -> bool {
        (0..x.len()).all(|i| (x[i] - self.centre[i]).abs() <= FARTHEST * self.reaches[i])
    }

    /// The minimum of the deletion whose change in the deviance is this `entry` of the sheets.
    fn minimum(
        &self,
        entry: usize,
        peak: &Minimum,
        descent: &mut Descent,
        reader: &mut Reader,
    ) -> Option<Solution> {
        let (polynomial, count, basis) =
            (&self.polynomial, self.coefficients.len(), &mut reader.basis);
        let [own, error] = &mut reader.records;
        own.clear();
        own.extend(
            self.coefficients
                .iter()
                .map(|sheet| sheet[0] + sheet[entry]),
        );
        // The constant would only add rounding error to the search.
        let constant = std::mem::take(&mut own[0]);
        own.iter()
            .all(|coefficient| coefficient.is_finite())
            .then_some(())?;
        error.resize(peak.x.len(), 0.0);
        let mut deviance = |x: &[f64], gradient: &mut [f64]| {
            self.is_near(x).then_some(())?;
            Some(vectorized(
                #[inline(always)]
                || {
                    polynomial.evaluate(x, count, basis);
                    basis.sum(own, 0..count, gradient)
                },
            ))
        };
        descent.minimizer.iterations = 0;
        let found = descent.run(&mut deviance, (&peak.x, Some(&peak.curvature)), &[])?;
        polynomial.evaluate(&found.x, count, basis);
        let mut is_settled = |below: usize, most: f64| {
            let shell = polynomial.shell(polynomial.degree() - below);
            basis.sum(own, shell, error);
            bilinear(error, &self.spread, error) < most
        };
        (is_settled(0, CONVERGED) && is_settled(1, NEARLY_SETTLED)).then(|| Solution {
            minimum: Minimum {
                value: constant + found.value,
                curvature: Vec::new(),
                ..found
            },
            iterations: descent.minimizer.iterations,
        })
    }

    /// Sets `out` to the fit at `x` without `group`, or of all rows. `None` if that is not settled.
    pub fn evaluate(
        &self,
        (downdates, restricted): (&Downdates, bool),
        (group, x): (Option<usize>, &[f64]),
        reader: &mut Reader,
        out: &mut Evaluation,
    ) -> Option<()> {
        self.is_near(x).then_some(())?;
        self.polynomial
            .evaluate(x, self.coefficients.len(), &mut reader.basis);
        let (basis, top) = (
            &reader.basis,
            self.polynomial.shell(self.polynomial.degree()),
        );
        let add = |of: Option<usize>, terms: std::ops::Range<usize>, sum: &mut Vec<f64>| {
            let entries = downdates.record(of);
            sum.resize(entries.len(), 0.0);
            for (sum, entry) in sum.iter_mut().zip(entries) {
                let term = |at: usize| basis.value(at) * self.coefficients[at][entry];
                *sum += terms.clone().map(term).sum::<f64>();
            }
        };
        reader.records.iter_mut().for_each(Vec::clear);
        let [whole, record] = &mut reader.records;
        let mut evaluate = |terms: std::ops::Range<usize>, out: &mut Evaluation| {
            add(None, terms.clone(), whole);
            group.inspect(|_| add(group, terms, record));
            downdates.evaluate((whole, record), restricted, out, &mut reader.scratch)
        };
        evaluate(0..top.start, &mut reader.coarser)?;
        evaluate(top, out)?;
        (out.distance(&reader.coarser) < SETTLED_FIT).then_some(())
    }
}
