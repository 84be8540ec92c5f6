//! The search for the highest peak. As in a normal model, the likelihood can have several in the
//! heterogeneity. So the fit of observed data follows its profile over a grid of spreads, and each
//! refit reads its own profile off that grid by subtraction, and climbs wherever it shows a peak.

use super::climb::{Anchor, Climber, Role, CONVERGED};
use super::family::{Guess, BASELINE_SPREAD, LINK};
use crate::design::Design;
use crate::linalg::dot;
use crate::model::Status;

/// The ratio of neighbouring spreads on the grid.
const SPACING: f64 = 1.6;
/// The grid starts at this share of the smallest sampling error, and ends at the latest here.
const FIRST: f64 = 0.4;
const LAST: f64 = 12.0;
/// It ends earlier where the log-likelihood has fallen by this much.
const HOPELESS: f64 = 10.0;
/// How close to its profile a point of the grid is; see [`CONVERGED`].
const ROUGH: f64 = 0.05;
/// A peak of the grid is climbed unless it lies this far below the best.
const RIVAL: f64 = 1.0;

/// The least-squares coefficients of `values`, since the columns are orthogonal.
fn regress<'a>(design: &'a Design, values: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    let columns = design.columns.chunks_exact(design.k);
    columns.map(|column| dot(column, values) / dot(column, column))
}

impl Climber<'_> {
    /// Starts from the studies' own effects, with a spread of zero. Scales that are held stay.
    pub fn start_afresh(&mut self) {
        let (layout, spread) = (self.layout, self.spread());
        let guesses: Vec<Guess> = (0..layout.studies())
            .map(|i| self.family.guess(i))
            .collect();
        let [effects, baselines]: [Vec<f64>; 2] = [
            guesses.iter().map(|g| g.effect).collect(),
            guesses.iter().map(|g| g.baseline).collect(),
        ];
        let of_baselines = layout.baselines.iter().flat_map(|z| regress(z, &baselines));
        for (at, value) in regress(&layout.effects, &effects)
            .chain(of_baselines)
            .enumerate()
        {
            self.parameters[at] = value;
        }
        for (variable, value) in [(BASELINE_SPREAD, 0.7), (LINK, 0.0)] {
            if let Some(at) = layout.position(variable).filter(|&at| !self.held[at]) {
                self.parameters[at] = value;
            }
        }
        self.parameters[spread] = 0.0;
        self.forget();
        self.evaluate();
    }

    /// The fit without heterogeneity. If its estimates are infinite, so are those of any other.
    pub fn fit_common(&mut self) -> Result<(), Status> {
        let at = self.spread();
        self.held[at] = true;
        self.start_afresh();
        self.climb(CONVERGED)
    }

    fn kept(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.roles.len()).filter(|&study| self.roles[study] == Role::Kept)
    }

    pub fn spread_is_bounded(&self) -> bool {
        self.kept().any(|study| self.family.bounds_spread(study))
    }

    /// Fits from nothing, and returns the grid.
    pub fn search(&mut self) -> Result<Vec<Anchor>, Status> {
        self.fit_common()?;
        self.spread_is_bounded()
            .then_some(())
            .ok_or(Status::Unbounded)?;
        let resolutions = self.kept().map(|study| self.family.guess(study).resolution);
        let mut spread = FIRST * resolutions.fold(1.0, f64::min);
        let (mut best, mut grid) = (self.sum.value, vec![self.anchor()]);
        while spread < LAST && self.sum.value > best - HOPELESS {
            self.hold_spread(Some(spread));
            if self.climb(ROUGH).is_err() {
                break;
            }
            grid.push(self.anchor());
            (best, spread) = (best.max(self.sum.value), spread * SPACING);
        }
        self.hold_spread(None);
        self.climb_rivals(&grid, &[], Err(Status::NotConverged))?;
        Ok(grid)
    }

    /// Climbs from each peak of the grid that could beat the current `outcome`, and keeps the best.
    /// The roles of the studies `changed` are new since the grid was made.
    pub fn climb_rivals(
        &mut self,
        grid: &[Anchor],
        changed: &[usize],
        mut outcome: Result<(), Status>,
    ) -> Result<(), Status> {
        let at = self.spread();
        let mut best = (self.parameters.clone(), self.sum.clone());
        self.held[at] = true;
        let mut height = |anchor: &Anchor| {
            self.visit(anchor, changed);
            self.newton.solve(&self.sum, &self.held);
            self.sum.value + self.newton.distance / 2.0
        };
        let heights: Vec<f64> = grid.iter().map(&mut height).collect();
        self.held[at] = false;
        for (j, anchor) in grid.iter().enumerate() {
            let (before, after) = (j.saturating_sub(1), (j + 1).min(grid.len() - 1));
            let is_peak = heights[j] >= heights[before].max(heights[after]);
            let upper = if after > j {
                grid[after].parameters[at]
            } else {
                f64::INFINITY
            };
            let is_found = (grid[before].parameters[at]..=upper).contains(&best.0[at]);
            if is_peak && (outcome.is_err() || (!is_found && heights[j] > best.1.value - RIVAL)) {
                self.start_at(anchor, changed);
                let climbed = self.climb(CONVERGED);
                if outcome.is_err() || (climbed.is_ok() && self.sum.value > best.1.value + 1e-9) {
                    (best, outcome) = ((self.parameters.clone(), self.sum.clone()), climbed);
                }
            }
        }
        (self.parameters, self.sum) = best;
        self.newton.solve(&self.sum, &self.held);
        outcome
    }
}
