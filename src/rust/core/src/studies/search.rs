//! The search for the highest peak. As in a normal model, the likelihood can have several in the
//! variance components. So the fit of observed data follows its profile over a [`Grid`], and each
//! refit reads its own profile off that by subtraction, and climbs wherever it shows another peak.

use super::climb::{Anchor, Climber, Role, CONVERGED};
use super::family::{Guess, Point};
use super::grid::Grid;
use crate::design::Design;
use crate::linalg::dot;
use crate::model::Status;

/// How close to the profile a node of the grid is; see [`CONVERGED`].
const ROUGH: f64 = 0.05;
/// A height that a parabola gives is checked by a climb if it may be off by more than this.
const DOUBTFUL: f64 = 0.1;
/// Up to this many studies a node keeps their terms. Beyond it, a refit computes those it needs.
const MOST_STORED: usize = 200;

/// So few studies have a flat likelihood, of which a survey of more studies says too little.
const FEW: usize = 4;

/// The profile likelihood of one data set. A node at which the climb failed has no anchor.
pub struct Survey {
    grid: Grid,
    anchors: Vec<Option<Anchor>>,
}

/// The least-squares coefficients of `values`, since the columns are orthogonal.
fn regress<'a>(design: &'a Design, values: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    let columns = design.columns.chunks_exact(design.k);
    columns.map(|column| dot(column, values) / dot(column, column))
}

impl Climber<'_> {
    /// Does `work` with every scale held.
    fn with_scales_held<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (scales, held) = (self.layout.scale_range(), self.held.clone());
        self.held[scales].fill(true);
        let result = work(self);
        self.held = held;
        result
    }

    /// The fit with every scale at zero, from the studies' own effects. If its estimates are
    /// infinite, so are those at any other scales.
    pub fn fit_without_scales(&mut self) -> Result<(), Status> {
        let layout = self.layout;
        let guesses = Vec::from_iter((0..layout.studies()).map(|i| self.family.guess(i)));
        let column = |part: fn(&Guess) -> f64| Vec::from_iter(guesses.iter().map(part));
        let (effects, baselines) = (column(|g| g.effect), column(|g| g.baseline));
        let of_baselines = layout.baselines.iter().flat_map(|z| regress(z, &baselines));
        self.parameters.fill(0.0);
        for (at, value) in regress(&layout.effects, &effects)
            .chain(of_baselines)
            .enumerate()
        {
            self.parameters[at] = value;
        }
        self.forget();
        self.evaluate();
        self.with_scales_held(|climber| climber.climb(CONVERGED))
    }

    fn studies(&self, keep: impl Fn(Role) -> bool + 'static) -> impl Iterator<Item = usize> + '_ {
        (0..self.roles.len()).filter(move |&study| keep(self.roles[study]))
    }

    /// Fails if the spread is estimated, and no study stands against an infinite one.
    pub fn require_bounded_spread(&self) -> Result<(), Status> {
        let mut kept = self.studies(|role| role == Role::Kept);
        let is_bounded = self.held[self.spread()] || kept.any(|i| self.family.bounds_spread(i));
        is_bounded.then_some(()).ok_or(Status::Unbounded)
    }

    /// The anchor near the profile at the scales of `point`, which are all held.
    fn node(&mut self, point: &Point) -> Option<Anchor> {
        let keeps_terms = self.roles.len() <= MOST_STORED;
        self.aim_at(point);
        let anchor = self.anchor(keeps_terms);
        self.newton.solve(&self.sum, &self.held);
        match self.newton.is_concave && self.newton.distance < ROUGH {
            true => Some(anchor),
            false => self.climb(ROUGH).ok().map(|()| self.anchor(keeps_terms)),
        }
    }

    /// Fits from nothing. The scales that are held take their values from `point`.
    pub fn search(&mut self, mut point: Point) -> Result<Survey, Status> {
        self.fit_without_scales()?;
        self.require_bounded_spread()?;
        let resolutions = self
            .studies(|role| role != Role::Out)
            .map(|i| self.family.guess(i).resolution);
        let is_free = |variable| {
            self.layout
                .position(variable)
                .is_some_and(|at| !self.held[at])
        };
        let grid = Grid::new(is_free, resolutions.fold(1.0, f64::min));
        let mut anchors: Vec<Option<Anchor>> = Vec::new();
        self.with_scales_held(|climber| {
            for node in 0..grid.count() {
                let mut before = grid.neighbours(node).filter(|&other| other < node);
                if let Some(anchor) = before.find_map(|other| anchors[other].as_ref()) {
                    climber.visit(anchor, &[]);
                }
                grid.set(node, &mut point);
                anchors.push(climber.node(&point));
            }
        });
        let survey = Survey { grid, anchors };
        self.climb_rivals(&survey, &[], Err(Status::NotConverged))?;
        Ok(survey)
    }

    /// The profile likelihood at a node. Where that is below `floor`, a rough value will do.
    fn height(&mut self, anchor: &Anchor, changed: &[usize], floor: f64) -> f64 {
        self.visit(anchor, changed);
        self.newton.solve(&self.sum, &self.held);
        let gain = self.newton.distance / 2.0;
        let height = self.sum.value + gain;
        // A parabola's gain is off by about a third for each unit that a logit moves.
        let error = if gain > DOUBTFUL {
            gain * self.largest_move() / 3.0
        } else {
            0.0
        };
        match (error > DOUBTFUL && height + 2.0 * error > floor) || !self.newton.is_concave {
            true => self
                .climb(ROUGH)
                .map_or(f64::NEG_INFINITY, |()| self.sum.value),
            false => height,
        }
    }

    /// Goes to the profile at a node, which the deletion of a large study can leave far behind.
    fn stand_at(&mut self, anchor: &Anchor, changed: &[usize]) {
        self.visit(anchor, changed);
        if !changed.is_empty()
            && self
                .with_scales_held(|climber| climber.climb(ROUGH))
                .is_ok()
        {
            self.evaluate();
        }
    }

    /// Climbs from each peak of the survey that could beat the current `outcome`, and keeps the best.
    /// The roles of the studies `changed` are new since the survey.
    pub fn climb_rivals(
        &mut self,
        Survey { grid, anchors }: &Survey,
        changed: &[usize],
        mut outcome: Result<(), Status>,
    ) -> Result<(), Status> {
        if outcome.is_ok() && anchors.len() == 1 {
            return outcome;
        }
        let mut best = (self.parameters.clone(), self.sum.clone());
        // Between its nodes the profile can rise by about this much.
        let margin = 1.0 + 0.1 * self.roles.len() as f64;
        let floor = outcome.map_or(f64::NEG_INFINITY, |()| best.1.value - margin);
        let heights: Vec<f64> = self.with_scales_held(|climber| {
            let mut height = |anchor| climber.height(anchor, changed, floor);
            anchors
                .iter()
                .map(|anchor| anchor.as_ref().map_or(f64::NEG_INFINITY, &mut height))
                .collect()
        });
        for (node, anchor) in anchors.iter().enumerate() {
            let is_high = outcome.is_err() || heights[node] > best.1.value - margin;
            let Some(anchor) = anchor.as_ref().filter(|_| is_high) else {
                continue;
            };
            let is_peak = grid
                .neighbours(node)
                .all(|other| heights[other] <= heights[node]);
            let is_known = outcome.is_ok() && grid.surrounds(node, &self.layout.point(0, &best.0));
            // A peak at a spread of zero can be too narrow for the grid, but its curvature shows it.
            let may_be_peak = node == 0 && heights[0] > best.1.value - 1.0;
            if is_known || !(is_peak || may_be_peak) {
                continue;
            }
            self.stand_at(anchor, changed);
            self.newton.solve(&self.sum, &self.held);
            if is_peak || self.newton.is_concave {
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

    /// Climbs from the point that was last evaluated, and then from the rivals that a `survey` shows.
    /// If that fails, or few studies are left, a search from nothing finds the fit, or the reason
    /// why there is none.
    pub fn settle(
        &mut self,
        held: Point,
        survey: Option<&Survey>,
        changed: &[usize],
    ) -> Result<(), Status> {
        let is_few = self.studies(|role| role != Role::Out).count() <= FEW;
        if is_few && !changed.is_empty() && survey.is_some_and(|survey| survey.anchors.len() > 1) {
            return self.search(held).map(drop);
        }
        self.move_scales(&held);
        let mut outcome = self
            .require_bounded_spread()
            .and_then(|()| self.climb(CONVERGED));
        if let (Ok(()), Some(survey)) = (outcome, survey) {
            outcome = self.climb_rivals(survey, changed, outcome);
        }
        outcome.or_else(|_| self.search(held).map(drop))
    }
}
