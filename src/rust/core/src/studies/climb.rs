//! The climb to the nearest peak of a sum of the studies' log-likelihoods.

use super::family::{Family, Memo, Point, Term, BASELINE, BASELINE_SPREAD, EFFECT, LINK, SPREAD};
use super::jet::Jet;
use super::layout::{Layout, Sum};
use super::newton::Newton;
use super::profile::profile;
use crate::model::Status;

/// A climb ends this close to the peak, as a squared distance in standard errors. It then takes one
/// more step, so the estimates are far closer, and the covariance is right to about 1e-7.
pub const CONVERGED: f64 = 1e-13;
/// A likelihood that gains less than this while a logit still moves by [`MOVING`] has no peak.
const NO_GAIN: f64 = 1e-8;
const MOVING: f64 = 0.1;
/// No logit or log rate moves further in one step.
const LONGEST_STEP: f64 = 4.0;
/// A scale whose distance from zero is worth less log-likelihood than this is exactly zero.
const AT_ZERO: f64 = 1e-12;
/// A spread beyond this is taken as infinite.
const LARGEST_SPREAD: f64 = 100.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Kept,
    Out,
    /// The study has an effect of its own.
    Shifted,
}

/// The likelihood at one point, with each study's part, from which refits start by subtraction.
pub struct Anchor {
    pub parameters: Vec<f64>,
    pub sum: Sum,
    pub terms: Vec<Term>,
    pub memos: Vec<Memo>,
}

pub struct Climber<'a> {
    pub family: &'a dyn Family,
    pub layout: &'a Layout,
    informative: Vec<bool>,
    pub roles: Vec<Role>,
    /// The parameters that do not move.
    pub held: Vec<bool>,
    pub parameters: Vec<f64>,
    pub sum: Sum,
    pub newton: Newton,
    pub memos: Vec<Memo>,
    /// Where the current step began.
    before: Vec<f64>,
}

/// Where the searches within a study start if nothing is known of it.
pub fn first_memo(family: &dyn Family, study: usize) -> Memo {
    let (guess, mut memo) = (family.guess(study), Memo::default());
    (memo.effect.intercept, memo.baseline.intercept) = (guess.effect, guess.baseline);
    memo
}

impl<'a> Climber<'a> {
    /// Every informative study gets the `role`.
    pub fn new(family: &'a dyn Family, layout: &'a Layout, role: Role) -> Self {
        let (k, order) = (layout.studies(), layout.order());
        let mut climber = Self {
            family,
            layout,
            informative: (0..k).map(|study| family.is_informative(study)).collect(),
            roles: vec![role; k],
            held: vec![false; order],
            parameters: vec![0.0; order],
            sum: Sum::new(order),
            newton: Newton::new(order),
            memos: vec![Memo::default(); k],
            before: vec![0.0; order],
        };
        climber.assign(role, &[], role);
        climber
    }

    /// Gives the studies `listed` one role, and the `rest` another. One that says nothing is out.
    pub fn assign(&mut self, rest: Role, listed: &[usize], role: Role) {
        self.roles.fill(rest);
        listed.iter().for_each(|&study| self.roles[study] = role);
        for (role, &informative) in self.roles.iter_mut().zip(&self.informative) {
            *role = if informative { *role } else { Role::Out };
        }
    }

    pub fn forget(&mut self) {
        for (study, memo) in self.memos.iter_mut().enumerate() {
            *memo = first_memo(self.family, study);
        }
    }

    /// Where [`SPREAD`] is among the parameters.
    pub fn spread(&self) -> usize {
        self.parameters.len() - 1
    }

    /// Adds the term of a study that is not out.
    #[inline(always)]
    fn add_term(&mut self, study: usize) -> Term {
        let (family, memo) = (self.family, &mut self.memos[study]);
        let point = self.layout.point(study, &self.parameters);
        let term = if self.roles[study] == Role::Shifted {
            let mut own = memo.effect;
            let term = profile(EFFECT, &mut own, &point, |point| {
                family.term(study, point, memo)
            });
            memo.effect = own;
            term
        } else {
            family.term(study, &point, memo)
        };
        self.layout.add(&mut self.sum, 1.0, study, &term);
        term
    }

    pub fn evaluate(&mut self) {
        self.sum.clear();
        for study in 0..self.roles.len() {
            if self.roles[study] != Role::Out {
                self.add_term(study);
            }
        }
    }

    /// Evaluates the likelihood, and keeps the parts.
    pub fn anchor(&mut self) -> Anchor {
        self.sum.clear();
        let studies = 0..self.roles.len();
        let term = |study: usize| match self.roles[study] {
            Role::Out => Jet::<1>::constant(0.0).into(),
            Role::Kept | Role::Shifted => self.add_term(study),
        };
        Anchor {
            terms: studies.map(term).collect(),
            parameters: self.parameters.clone(),
            sum: self.sum.clone(),
            memos: self.memos.clone(),
        }
    }

    /// Gives the likelihood at an anchor, since which the roles of the studies `changed` are new.
    pub fn visit(&mut self, anchor: &Anchor, changed: &[usize]) {
        self.parameters.copy_from_slice(&anchor.parameters);
        self.sum.copy_from(&anchor.sum);
        for &study in changed {
            self.layout
                .add(&mut self.sum, -1.0, study, &anchor.terms[study]);
            if self.roles[study] != Role::Out {
                self.memos[study] = anchor.memos[study];
                self.add_term(study);
            }
        }
    }

    /// The same, as the start of a climb.
    pub fn start_at(&mut self, anchor: &Anchor, changed: &[usize]) {
        self.memos.copy_from_slice(&anchor.memos);
        self.visit(anchor, changed);
    }

    /// Moves the scales that are held to those of `point`. The free parameters follow as the
    /// parabola says, unless that is far.
    pub fn move_scales(&mut self, point: &Point) {
        let (order, mut moved) = (self.parameters.len(), false);
        for (at, &variable) in self.layout.scale_range().zip(self.layout.scales) {
            let change = point[variable] - self.parameters[at];
            if self.held[at] && change != 0.0 {
                for (j, slope) in self.sum.gradient.iter_mut().enumerate() {
                    *slope -= change * self.sum.information[j.max(at) * order + j.min(at)];
                }
                (self.parameters[at], moved) = (point[variable], true);
            }
        }
        if moved {
            self.newton.solve(&self.sum, &self.held);
            if self.newton.is_concave && self.largest_move() < 0.5 && self.longest_share() == 1.0 {
                self.before.copy_from_slice(&self.parameters);
                self.advance(1.0);
            }
            self.evaluate();
        }
    }

    /// The most that the step moves a linear predictor.
    fn largest_move(&self) -> f64 {
        let (step, p) = (&self.newton.step, self.layout.effects.p);
        let studies = (0..self.roles.len()).filter(|&study| self.roles[study] != Role::Out);
        let moves = studies.map(|study| self.layout.predictors(study, step, &step[p..]));
        moves.fold(0.0, |most, point| {
            point[EFFECT].abs().max(point[BASELINE].abs()).max(most)
        })
    }

    /// The share of the step with which no scale more than doubles, or grows by more than ½.
    fn longest_share(&self) -> f64 {
        let share = |at: usize| self.parameters[at].abs().max(0.5) / self.newton.step[at].abs();
        self.layout.scale_range().map(share).fold(1.0, f64::min)
    }

    /// Goes a `share` of the step from `before`, and makes the spreads positive.
    fn advance(&mut self, share: f64) {
        for (at, parameter) in self.parameters.iter_mut().enumerate() {
            *parameter = self.before[at] + share * self.newton.step[at];
        }
        let spread = self.spread();
        self.parameters[spread] = self.parameters[spread].abs();
        if let Some(at) = self
            .layout
            .position(BASELINE_SPREAD)
            .filter(|&at| self.parameters[at] < 0.0)
        {
            for at in self.layout.position(LINK).into_iter().chain([at]) {
                self.parameters[at] = -self.parameters[at];
            }
        }
    }

    /// Halves the step until it gains. Near a peak a loss within rounding counts as a gain.
    fn search_line(&mut self, mut share: f64) -> bool {
        let allowance = 1e-6 + 1e-14 * self.sum.value.abs();
        let needed = self.sum.value
            - if self.newton.is_concave {
                allowance
            } else {
                0.0
            };
        self.before.copy_from_slice(&self.parameters);
        for _ in 0..25 {
            self.advance(share);
            self.evaluate();
            if self.sum.value > needed && self.sum.information.iter().all(|x| x.is_finite()) {
                return true;
            } else if !self.sum.value.is_finite() {
                self.forget();
            }
            share /= 2.0;
        }
        self.advance(0.0);
        self.evaluate();
        false
    }

    fn finish(&mut self) {
        self.before.copy_from_slice(&self.parameters);
        self.advance(f64::from(self.newton.is_concave));
        self.sum.value += self.newton.distance / 2.0;
        let order = self.parameters.len();
        for at in self.layout.scale_range().filter(|&at| !self.held[at]) {
            let worth = self.parameters[at].powi(2) * self.sum.information[at * order + at].abs();
            if worth < AT_ZERO && self.parameters[at].abs() < 1e-4 {
                self.parameters[at] = 0.0;
            }
        }
    }

    /// Climbs from the point that was last evaluated, to within `tolerance`; see [`CONVERGED`].
    pub fn climb(&mut self, tolerance: f64) -> Result<(), Status> {
        for iteration in 0..200 {
            self.newton.solve(&self.sum, &self.held);
            let (distance, moving) = (self.newton.distance, self.largest_move());
            let is_lost = self
                .newton
                .flat
                .is_some_and(|at| at < self.layout.scale_range().start);
            if !(distance + self.sum.value).is_finite() {
                break;
            } else if self.parameters[self.layout.scale_range()]
                .iter()
                .any(|s| s.abs() > LARGEST_SPREAD)
            {
                return Err(Status::Unbounded);
            } else if distance < NO_GAIN && (is_lost || (self.newton.is_concave && moving > MOVING))
            {
                return Err(Status::Infinite);
            }
            // With counts in the millions, rounding can keep the distance above the tolerance.
            let tolerance = if iteration < 30 {
                tolerance
            } else {
                tolerance.max(NO_GAIN)
            };
            let is_there = self.newton.is_concave && distance + self.sum.slack < tolerance;
            if is_there || !self.search_line(self.longest_share().min(LONGEST_STEP / moving)) {
                (is_there || distance < NO_GAIN)
                    .then_some(())
                    .ok_or(Status::NotConverged)?;
                self.finish();
                return Ok(());
            }
        }
        Err(Status::NotConverged)
    }

    /// A point with the current scales.
    pub fn scales(&self) -> Point {
        self.layout.point(0, &self.parameters)
    }

    /// Holds the spread at `value`, or frees it.
    pub fn hold_spread(&mut self, value: Option<f64>) {
        let at = self.spread();
        self.held[at] = value.is_some();
        if let Some(value) = value {
            let mut point = self.scales();
            point[SPREAD] = value;
            self.move_scales(&point);
        }
    }
}
