//! One search for a local minimum of the deviance within its [`Domain`].

use super::constrained::minimize_constrained;
use super::domain::{is_constrained, Domain};
use super::minimize::{Minimizer, Minimum, Objective, Start};
use super::parameters::{Parameter, Parameters};
use super::rates::{minimize_by_pieces, nearest_valid};

/// A search gives up after it has been turned back from invalid rates this often.
const MOST_TURNS: usize = 3;

pub struct Descent<'a> {
    pub free: &'a [Parameter],
    pub domain: Domain<'a>,
    pub minimizer: Minimizer,
}

impl<'a> Descent<'a> {
    pub fn new(parameters: &'a Parameters<'a>) -> Self {
        Self {
            free: &parameters.free,
            domain: Domain::new(parameters, &[]),
            minimizer: Minimizer::default(),
        }
    }

    /// `None` if the search fails, or heads for a minimum that is `known` already.
    pub fn run(&mut self, deviance: Objective, start: Start, known: &[Minimum]) -> Option<Minimum> {
        let bounds = std::mem::take(&mut self.domain.bounds);
        let found = self.within(deviance, &bounds, start, known, MOST_TURNS);
        self.domain.bounds = bounds;
        let mut found = found?;
        for (i, parameter) in self.free.iter().enumerate() {
            let near = found.x[i];
            if let Some(end) = parameter.flat_end(near).filter(|&end| end != near) {
                found.x[i] = end;
                if !deviance(&found.x, &mut []).is_some_and(|value| value <= found.value + 1e-10) {
                    found.x[i] = near;
                }
            }
        }
        Some(found)
    }

    /// The valid rates can form several intervals, which would be costly to find. So the search goes
    /// ahead, and if it ends at an invalid rate, starts again from the valid ones on either side.
    fn within(
        &mut self,
        deviance: Objective,
        bounds: &[(f64, f64)],
        start: Start,
        known: &[Minimum],
        turns: usize,
    ) -> Option<Minimum> {
        if self.free.iter().all(|p| p.axis.is_none()) {
            let found = self.minimize(deviance, bounds, start, known)?;
            return self.domain.violation(&found.x).is_none().then_some(found);
        }
        let mut lowest = (f64::INFINITY, start.0.to_vec());
        let mut watched = |x: &[f64], gradient: &mut [f64]| {
            let value = deviance(x, gradient)?;
            if value < lowest.0 {
                lowest.0 = value;
                lowest.1.copy_from_slice(x);
            }
            Some(value)
        };
        let found = self.minimize(&mut watched, bounds, start, known);
        let end = found.as_ref().map_or(&lowest.1, |found| &found.x);
        let Some(variance) = self.domain.violation(end) else {
            return found;
        };
        let i = self.domain.rate_of(variance).filter(|_| turns > 0)?;
        let from_side = |limit: f64| {
            let (mut bounds, mut x) = (bounds.to_vec(), start.0.to_vec());
            x[i] = nearest_valid(&self.domain, end, (i, variance), limit)?;
            bounds[i] = (x[i].min(limit), x[i].max(limit));
            let found = self.within(deviance, &bounds, (&x, None), &[], turns - 1)?;
            // The search has left the peak that it started from.
            let gain = f64::INFINITY;
            Some(Minimum { gain, ..found })
        };
        let sides = [bounds[i].0, bounds[i].1].into_iter().filter_map(from_side);
        sides.min_by(|a, b| a.value.total_cmp(&b.value))
    }

    fn minimize(
        &mut self,
        deviance: Objective,
        bounds: &[(f64, f64)],
        start: Start,
        known: &[Minimum],
    ) -> Option<Minimum> {
        let (free, minimizer, parameters) =
            (self.free, &mut self.minimizer, self.domain.parameters);
        let has_corners = free.iter().any(|p| !p.corners().is_empty());
        let mut plain = |f: Objective, start: Start, known: &[Minimum]| match has_corners {
            false => minimizer.minimize(f, bounds, start, known),
            true => minimize_by_pieces(minimizer, f, free, bounds, start),
        };
        match (parameters.terms.iter()).any(|(term, _)| is_constrained(term)) {
            false => plain(deviance, start, known),
            true => minimize_constrained(parameters, deviance, start, |f, x| plain(f, x, &[])),
        }
    }
}
