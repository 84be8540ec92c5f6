//! The vector of shared parameters, and how each study's variables follow from it: first the
//! coefficients of the effect, then those of the baseline, and then the scales.

use super::family::{Baseline, Point, Shape, Term, BASELINE, EFFECT};
use crate::aliasing::Aliasing;
use crate::design::Design;
use crate::linalg::{add_scaled, dot};
use std::ops::Range;

pub struct Layout {
    pub effects: Design,
    pub baselines: Option<Design>,
    pub scales: &'static [usize],
}

/// A sum of terms with its derivatives in the parameters.
#[derive(Clone)]
pub struct Sum {
    pub value: f64,
    pub slack: f64,
    pub gradient: Vec<f64>,
    /// Minus the second derivatives. Only the lower triangle is used.
    pub information: Vec<f64>,
}

impl Sum {
    pub fn new(order: usize) -> Self {
        Self {
            value: 0.0,
            slack: 0.0,
            gradient: vec![0.0; order],
            information: vec![0.0; order * order],
        }
    }

    pub fn clear(&mut self) {
        (self.value, self.slack) = (0.0, 0.0);
        self.gradient.fill(0.0);
        self.information.fill(0.0);
    }

    /// Spares the allocations of a clone.
    pub fn copy_from(&mut self, other: &Self) {
        (self.value, self.slack) = (other.value, other.slack);
        self.gradient.copy_from_slice(&other.gradient);
        self.information.copy_from_slice(&other.information);
    }
}

fn design(x: &[f64], k: usize) -> Design {
    Design::new(x, &vec![0.0; k], &vec![1.0; k])
}

impl Layout {
    /// `x` is column-major, with `k` rows.
    pub fn new(x: &[f64], k: usize, shape: Shape) -> Self {
        let ones = vec![1.0; k];
        let baselines = match shape.baseline {
            Baseline::Unshared => None,
            Baseline::Constant => Some(ones),
            Baseline::Moderated => {
                let all = [&ones, x].concat();
                let redundant = Aliasing::find(&all, &ones).columns;
                let columns = all.chunks_exact(k).enumerate();
                let kept = columns.filter(|(j, _)| !redundant.contains(j));
                Some(kept.flat_map(|(_, column)| column).copied().collect())
            }
        };
        Self {
            effects: design(x, k),
            baselines: baselines.map(|z| design(&z, k)),
            scales: shape.scales,
        }
    }

    pub fn studies(&self) -> usize {
        self.effects.k
    }

    /// Where the coefficients of the baseline are.
    #[inline(always)]
    pub fn baseline_range(&self) -> Range<usize> {
        self.effects.p..self.effects.p + self.baselines.as_ref().map_or(0, |z| z.p)
    }

    #[inline(always)]
    pub fn scale_range(&self) -> Range<usize> {
        let start = self.baseline_range().end;
        start..start + self.scales.len()
    }

    pub fn order(&self) -> usize {
        self.scale_range().end
    }

    /// Where the scale that stands for `variable` is.
    pub fn position(&self, variable: usize) -> Option<usize> {
        let at = self.scales.iter().position(|&scale| scale == variable)?;
        Some(self.scale_range().start + at)
    }

    /// A point with the linear predictors of a study.
    #[inline(always)]
    pub fn predictors(&self, study: usize, beta: &[f64], baseline: &[f64]) -> Point {
        let mut point = Point::default();
        point[EFFECT] = dot(self.effects.row(study), beta);
        point[BASELINE] = self
            .baselines
            .as_ref()
            .map_or(0.0, |z| dot(z.row(study), baseline));
        point
    }

    #[inline(always)]
    pub fn point(&self, study: usize, parameters: &[f64]) -> Point {
        let mut point = self.predictors(study, parameters, &parameters[self.effects.p..]);
        for (&variable, &value) in self.scales.iter().zip(&parameters[self.scale_range()]) {
            point[variable] = value;
        }
        point
    }

    /// Adds a study's term to `sum`, or with a `sign` of -1 takes it off.
    #[inline(always)]
    pub fn add(&self, sum: &mut Sum, sign: f64, study: usize, term: &Term) {
        let (jet, order, p) = (&term.jet, sum.gradient.len(), self.effects.p);
        let x = self.effects.row(study);
        let z = self.baselines.as_ref().map_or(&[][..], |z| z.row(study));
        sum.value += sign * jet.value;
        sum.slack += sign * term.slack;
        let mut add_line = |at: usize, variable: usize, weight: f64| {
            let (line, weight) = (&mut sum.information[at * order..][..=at], sign * weight);
            sum.gradient[at] += weight * jet.slope[variable];
            let bend = |other: usize| -weight * jet.curvature(variable, other);
            add_scaled(line, bend(EFFECT), x);
            if at >= p {
                add_scaled(&mut line[p..], bend(BASELINE), z);
                let scales = line.iter_mut().skip(p + z.len()).zip(self.scales);
                scales.for_each(|(entry, &other)| *entry += bend(other));
            }
        };
        (0..p).for_each(|j| add_line(j, EFFECT, x[j]));
        (0..z.len()).for_each(|j| add_line(p + j, BASELINE, z[j]));
        (0..self.scales.len()).for_each(|j| add_line(p + z.len() + j, self.scales[j], 1.0));
    }
}
