//! One search for a local minimum of the deviance, with the care that its coordinates need.

use super::minimize::{Minimizer, Minimum, Objective};
use super::parameters::Parameter;
use super::rates::minimize_by_pieces;

pub struct Descent<'a> {
    pub free: &'a [Parameter],
    pub bounds: Vec<(f64, f64)>,
    pub valid_bounds: Vec<(f64, f64)>,
    pub minimizer: Minimizer,
}

impl<'a> Descent<'a> {
    pub fn new(free: &'a [Parameter]) -> Self {
        Self {
            free,
            bounds: free.iter().map(Parameter::bounds).collect(),
            valid_bounds: free.iter().map(Parameter::valid_bounds).collect(),
            minimizer: Minimizer::default(),
        }
    }

    /// `None` if the search fails, or heads for a minimum that is `known` already.
    pub fn run(
        &mut self,
        deviance: Objective,
        (start, curvature): (&[f64], Option<&[f64]>),
        known: &[Minimum],
    ) -> Option<Minimum> {
        let (free, bounds, minimizer) = (self.free, &self.valid_bounds, &mut self.minimizer);
        let mut found = match free.iter().all(|p| p.corners().is_empty()) {
            true => minimizer.minimize(deviance, bounds, (start, curvature), known)?,
            false => minimize_by_pieces(minimizer, deviance, free, bounds, (start, curvature))?,
        };
        // metafor lets a shared correlation go down to -1. Out there the likelihood can be unbounded,
        // so the search only follows a slope that leads across the edge to a proper peak.
        let at_edge = |i: usize| bounds[i] != self.bounds[i] && found.x[i] == bounds[i].0;
        if (0..start.len()).any(at_edge) {
            let known = if minimizer.wants_lowest_only {
                known
            } else {
                &[]
            };
            let beyond = minimizer.minimize(deviance, &self.bounds, (&found.x, None), known);
            found = beyond.map_or(found.clone(), |beyond| Minimum {
                gain: found.gain + beyond.gain,
                ..beyond
            });
        }
        for (i, parameter) in free.iter().enumerate() {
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
}
