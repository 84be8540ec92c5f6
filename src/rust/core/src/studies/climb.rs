//! The climb to the nearest peak of a sum of the studies' log-likelihoods.

use super::family::{Family, Memo, Point, Term, BASELINE, BASELINE_SPREAD, EFFECT, LINK};
use super::jet::Jet;
use super::layout::{Layout, Sum};
use super::newton::Newton;
use super::profile::profile;
use crate::control::Control;
use crate::model::Status;

/// A climb ends this close to the peak, as a squared distance in standard errors. It then takes one
/// more step, so the estimates are far closer, and the covariance is right to within 1e-6.
pub const CONVERGED: f64 = 1e-11;
/// A likelihood that gains less than this while a logit still moves by [`MOVING`] has no peak.
const NO_GAIN: f64 = 1e-8;
const MOVING: f64 = 0.1;
/// No logit or log rate moves further in one step.
const LONGEST_STEP: f64 = 4.0;
/// A scale whose distance from zero is worth less log-likelihood than this is exactly zero.
const AT_ZERO: f64 = 1e-12;
/// A spread beyond this is taken as infinite.
const LARGEST_SPREAD: f64 = 100.0;
/// After this many terms a climber asks whether to give up.
const TERMS_A_POLL: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Kept,
    Out,
    /// The study has an effect of its own.
    Shifted,
}

/// The likelihood at one point, from which refits start by subtraction.
pub struct Anchor {
    pub parameters: Vec<f64>,
    pub sum: Sum,
    /// Each study's part, if that was kept.
    terms: Vec<Term>,
}

/// The anchor at a full fit, with what each study's evaluation left there.
pub struct Summit {
    pub anchor: Anchor,
    pub memos: Vec<Memo>,
}

pub struct Climber<'a> {
    pub family: &'a dyn Family,
    pub layout: &'a Layout,
    /// The role of an informative study in an [`Anchor`].
    usual: Role,
    informative: Vec<bool>,
    pub roles: Vec<Role>,
    /// The parameters that do not move.
    pub held: Vec<bool>,
    pub parameters: Vec<f64>,
    pub sum: Sum,
    pub newton: Newton,
    pub memos: Vec<Memo>,
    /// The Newton steps of all climbs since this was last set to 0.
    pub steps: usize,
    /// Where the current step began.
    before: Vec<f64>,
    control: &'a Control<'a>,
    /// Counts the terms evaluated, and stands still once the work is stopped.
    terms: usize,
}

/// Where the searches within a study start if nothing is known of it.
pub fn first_memo(family: &dyn Family, study: usize) -> Memo {
    let (guess, mut memo) = (family.guess(study), Memo::default());
    (memo.effect.intercept, memo.baseline.intercept) = (guess.effect, guess.baseline);
    memo
}

impl<'a> Climber<'a> {
    /// Every informative study gets the `role`.
    pub fn new(
        family: &'a dyn Family,
        layout: &'a Layout,
        role: Role,
        control: &'a Control,
    ) -> Self {
        let (k, order) = (layout.studies(), layout.order());
        let mut climber = Self {
            family,
            layout,
            usual: role,
            informative: (0..k).map(|study| family.is_informative(study)).collect(),
            roles: vec![role; k],
            held: vec![false; order],
            parameters: vec![0.0; order],
            sum: Sum::new(order),
            newton: Newton::new(order),
            memos: vec![Memo::default(); k],
            steps: 0,
            before: vec![0.0; order],
            control,
            terms: 1,
        };
        climber.assign(&[], role);
        climber
    }

    /// Gives the studies `listed` a role, and the others their usual one. One that says nothing is out.
    pub fn assign(&mut self, listed: &[usize], role: Role) {
        self.roles.fill(self.usual);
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

    #[inline(always)]
    fn term(&mut self, study: usize, role: Role) -> Term {
        // A likelihood that is no number ends every climb.
        if self.terms % TERMS_A_POLL == 0 && self.control.stopped() {
            return Jet::<1>::constant(f64::NAN).into();
        }
        self.terms += 1;
        let (family, memo) = (self.family, &mut self.memos[study]);
        let point = self.layout.point(study, &self.parameters);
        match role {
            Role::Kept => family.term(study, &point, memo),
            Role::Out => Jet::<1>::constant(0.0).into(),
            Role::Shifted => {
                let mut own = memo.effect;
                let term = profile(EFFECT, &mut own, &point, |at| family.term(study, at, memo));
                memo.effect = own;
                term
            }
        }
    }

    #[inline(always)]
    fn add_term(&mut self, study: usize) -> Term {
        let term = self.term(study, self.roles[study]);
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

    /// Evaluates the likelihood, and keeps it.
    pub fn anchor(&mut self, with_terms: bool) -> Anchor {
        self.sum.clear();
        let terms = (0..self.roles.len()).map(|study| self.add_term(study));
        Anchor {
            terms: terms.filter(|_| with_terms).collect(),
            parameters: self.parameters.clone(),
            sum: self.sum.clone(),
        }
    }

    /// A search may have left the studies' own parameters elsewhere, so they get time to settle.
    pub fn summit(&mut self) -> Summit {
        let mut anchor = self.anchor(true);
        for _ in 0..4 {
            if anchor.sum.slack > CONVERGED {
                anchor = self.anchor(true);
            }
        }
        Summit {
            anchor,
            memos: self.memos.clone(),
        }
    }

    /// Gives the likelihood at an anchor, since which the roles of the studies `changed` are new.
    pub fn visit(&mut self, anchor: &Anchor, changed: &[usize]) {
        self.parameters.copy_from_slice(&anchor.parameters);
        self.sum.copy_from(&anchor.sum);
        for &study in changed {
            if let Some(term) = anchor.terms.get(study) {
                self.layout.add(&mut self.sum, -1.0, study, term);
            } else if self.informative[study] {
                let term = self.term(study, self.usual);
                self.layout.add(&mut self.sum, -1.0, study, &term);
            }
            if self.roles[study] != Role::Out {
                self.add_term(study);
            }
        }
    }

    /// The same as the start of a refit, which so depends on no earlier one.
    pub fn start_at(&mut self, summit: &Summit, changed: &[usize]) {
        self.memos.copy_from_slice(&summit.memos);
        self.visit(&summit.anchor, changed);
    }

    /// Moves the scales that are held to those of `point`, and evaluates the likelihood there.
    pub fn move_scales(&mut self, point: &Point) {
        if self.aim_at(point) {
            self.evaluate();
        }
    }

    /// Says whether the scales moved. The free parameters follow as the parabola says, unless that is
    /// far.
    pub fn aim_at(&mut self, point: &Point) -> bool {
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
        }
        moved
    }

    /// The most that the step moves a linear predictor.
    pub fn largest_move(&self) -> f64 {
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

    /// Whether each scale hardly moves, or goes to zero. Near zero its standard error is no measure
    /// of that, and the covariance of the coefficients changes quickly with it.
    fn scales_stand(&self, tolerance: f64) -> bool {
        self.layout.scale_range().all(|at| {
            let (scale, step) = (self.parameters[at], self.newton.step[at]);
            step * step <= 0.1 * tolerance * scale * scale || (scale + step).abs() < 1e-9
        })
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
            self.steps += 1;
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
            let is_close = match iteration < 30 {
                true => distance + self.sum.slack < tolerance && self.scales_stand(tolerance),
                false => distance + self.sum.slack < tolerance.max(NO_GAIN),
            };
            let is_there = self.newton.is_concave && is_close;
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
}
