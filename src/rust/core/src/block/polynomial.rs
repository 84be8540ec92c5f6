//! Interpolation in several coordinates by polynomials of a rising total degree.
//!
//! The polynomial is in Newton's form on Leja points, so a higher degree adds nodes and terms and
//! changes none of the old ones. The terms of the highest degrees then measure the error.

use crate::linalg::add_scaled;
use crate::linalg::packs::{combine, Pack, PACK};
use std::ops::Range;

/// The points of an axis are chosen among this many.
const CANDIDATES: usize = 64;

/// The node and the term with these `powers`. The term is its parent's times one more factor.
struct Term {
    powers: Vec<usize>,
    parent: usize,
    axis: usize,
    /// The point of `axis` at which that factor is zero.
    root: f64,
    /// 1 where a pack of a [`Basis`] has the derivative along `axis`.
    lane: Pack<f64>,
}

pub struct Polynomial {
    /// For each coordinate, its points.
    axes: Vec<Vec<f64>>,
    /// By degree.
    terms: Vec<Term>,
    /// Where the terms of each degree end.
    ends: Vec<usize>,
}

/// The terms of a polynomial at one point, in panels. A term's pack holds its value and then its
/// derivatives along three of the axes.
#[derive(Default)]
pub struct Basis {
    jets: Vec<Pack<f64>>,
    count: usize,
}

const AXES_IN_PANEL: usize = PACK - 1;

impl Basis {
    pub fn value(&self, term: usize) -> f64 {
        self.jets[term].0[0]
    }

    /// The sum of some `terms` with these coefficients, and its gradient unless that is empty.
    #[inline(always)]
    pub fn sum(&self, coefficients: &[f64], terms: Range<usize>, gradient: &mut [f64]) -> f64 {
        let mut value = 0.0;
        for (number, panel) in self.jets.chunks_exact(self.count).enumerate() {
            let jets = &panel[terms.clone()];
            let Pack(sum) = combine(&coefficients[terms.clone()], |term| jets[term]);
            let own = gradient.iter_mut().skip(number * AXES_IN_PANEL);
            own.zip(&sum[1..]).for_each(|(out, slope)| *out = *slope);
            value = sum[0];
        }
        value
    }
}

/// From `centre` on, each point lies as far from the earlier ones as `span` allows.
fn leja_points(centre: f64, (low, high): (f64, f64), count: usize) -> Vec<f64> {
    let candidate = |i: usize| (low + (high - low) * i as f64 / CANDIDATES as f64).min(high);
    let (mut points, mut distances) = (vec![centre], [1.0; CANDIDATES + 1]);
    while points.len() < count {
        let latest = points[points.len() - 1];
        (0..=CANDIDATES).for_each(|i| distances[i] *= (candidate(i) - latest).abs());
        let farthest = (0..=CANDIDATES).max_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        points.extend(farthest.map(candidate));
    }
    points
}

/// The number of terms of at most this total degree.
pub fn term_count(coordinates: usize, degree: usize) -> f64 {
    (1..=degree).fold(1.0, |count, i| count * (coordinates + i) as f64 / i as f64)
}

impl Polynomial {
    /// A constant, whose degree can be raised up to `most`. Its nodes will lie within `spans`.
    pub fn new(centre: &[f64], spans: &[(f64, f64)], most: usize) -> Self {
        let points = |(&centre, &span): (&f64, &(f64, f64))| leja_points(centre, span, most + 1);
        Self {
            axes: centre.iter().zip(spans).map(points).collect(),
            terms: vec![Term {
                powers: vec![0; centre.len()],
                parent: 0,
                axis: 0,
                root: 0.0,
                lane: Pack::default(),
            }],
            ends: vec![1],
        }
    }

    pub fn degree(&self) -> usize {
        self.ends.len() - 1
    }

    /// The terms of exactly this degree.
    pub fn shell(&self, degree: usize) -> Range<usize> {
        degree.checked_sub(1).map_or(0, |below| self.ends[below])..self.ends[degree]
    }

    pub fn raise_degree(&mut self) {
        for parent in self.shell(self.degree()) {
            for axis in self.terms[parent].axis..self.axes.len() {
                let mut powers = self.terms[parent].powers.clone();
                let root = self.axes[axis][powers[axis]];
                powers[axis] += 1;
                self.terms.push(Term {
                    powers,
                    parent,
                    axis,
                    root,
                    lane: Pack(std::array::from_fn(|at| {
                        f64::from(at == 1 + axis % AXES_IN_PANEL)
                    })),
                });
            }
        }
        self.ends.push(self.terms.len());
    }

    pub fn node(&self, term: usize) -> Vec<f64> {
        let point = |(points, &power): (&Vec<f64>, &usize)| points[power];
        (self.axes.iter().zip(&self.terms[term].powers))
            .map(point)
            .collect()
    }

    /// Turns the values of many functions at the next node into their coefficients of its term.
    #[inline(always)]
    pub fn fit_next(&self, earlier: &[Vec<f64>], values: &mut [f64], basis: &mut Basis) {
        let term = earlier.len();
        self.evaluate(&self.node(term), term + 1, basis);
        for (at, coefficients) in earlier.iter().enumerate() {
            if basis.value(at) != 0.0 {
                add_scaled(values, -basis.value(at), coefficients);
            }
        }
        let scale = 1.0 / basis.value(term);
        values.iter_mut().for_each(|value| *value *= scale);
    }

    /// Writes the first `count` terms at `x`.
    #[inline(always)]
    pub fn evaluate(&self, x: &[f64], count: usize, basis: &mut Basis) {
        basis.count = count;
        (basis.jets).resize(x.len().div_ceil(AXES_IN_PANEL) * count, Pack::default());
        for (number, jets) in basis.jets.chunks_exact_mut(count).enumerate() {
            jets[0] = Pack([1.0, 0.0, 0.0, 0.0]);
            for (at, term) in self.terms[..count].iter().enumerate().skip(1) {
                let (parent, own) = (
                    jets[term.parent],
                    f64::from(term.axis / AXES_IN_PANEL == number),
                );
                jets[at] =
                    parent.times(x[term.axis] - term.root) + term.lane.times(own * parent.0[0]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_smooth_function_and_its_gradient_come_back() {
        let f = |x: &[f64]| (x[0] - 0.5 * x[1]).exp() * x[2].cos();
        let spans = [(0.0, 0.2), (0.9, 1.1), (-0.4, -0.2)];
        let (mut polynomial, mut basis) = (
            Polynomial::new(&[0.0, 1.0, -0.3], &spans, 8),
            Basis::default(),
        );
        (0..8).for_each(|_| polynomial.raise_degree());
        let (count, mut fitted) = (polynomial.shell(8).end, Vec::new());
        assert_eq!(count as f64, term_count(3, 8));
        for term in 0..count {
            let mut values = vec![f(&polynomial.node(term))];
            polynomial.fit_next(&fitted, &mut values, &mut basis);
            fitted.push(values);
        }
        let (x, coefficients, mut gradient) = ([0.13, 0.94, -0.25], fitted.concat(), [0.0; 3]);
        polynomial.evaluate(&x, count, &mut basis);
        let mut sum = |terms| basis.sum(&coefficients, terms, &mut gradient);
        assert!(sum(polynomial.shell(8)).abs() < 1e-10);
        assert_close(sum(0..count), f(&x), 1.0, 1e-11);
        for (found, factor) in gradient.into_iter().zip([1.0, -0.5, -x[2].tan()]) {
            assert_close(found, factor * f(&x), 1.0, 1e-9);
        }
    }
}
