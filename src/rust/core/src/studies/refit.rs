//! Fits and refits of one data set. A refit takes its first Newton step from the full fit, whose
//! derivatives without the deleted studies are a subtraction.

use super::climb::{Anchor, Climber, Role, CONVERGED};
use super::family::{Point, SPREAD};
use super::heterogeneity::Retester;
use super::Data;
use crate::aliasing::Aliasing;
use crate::design::Design;
use crate::model::{Fit, Refit, Refitter, Status};

/// Holds the coefficients that the studies which are kept leave undetermined, and says what that
/// means for the effect.
pub fn hold_aliased(climber: &mut Climber) -> Aliasing {
    let (layout, mut start) = (climber.layout, 0);
    let mut find = |design: &Design| {
        let studies = 0..design.k;
        let is_kept = |study: &usize| climber.roles[*study] == Role::Kept;
        // The common case of one column needs no decomposition.
        let is_plain = design.p == 1
            && studies
                .clone()
                .filter(is_kept)
                .any(|i| design.row(i)[0] != 0.0);
        let aliasing = match is_plain {
            true => Aliasing::default(),
            false => design.aliasing(&Vec::from_iter(studies.filter(|i| !is_kept(i)))),
        };
        let held = &mut climber.held[start..][..design.p];
        held.fill(false);
        aliasing.columns.iter().for_each(|&j| held[j] = true);
        start += design.p;
        aliasing
    };
    let aliasing = find(&layout.effects);
    layout
        .baselines
        .iter()
        .for_each(|design| drop(find(design)));
    aliasing
}

pub(super) struct Fitter<'a> {
    data: &'a Data<'a>,
    pub climber: Climber<'a>,
    retester: Option<Retester<'a>>,
}

impl<'a> Fitter<'a> {
    pub fn new(data: &'a Data) -> Self {
        Self {
            data,
            climber: Climber::new(&*data.family, &data.model.layout, Role::Kept),
            retester: None,
        }
    }

    /// Sets the roles and what is held. Returns the scales that are not estimated, if any are not.
    fn prepare(&mut self, request: Refit, out: &mut Fit) -> Result<Option<Point>, Status> {
        let (settings, climber) = (&self.data.model.settings, &mut self.climber);
        let (p, scales) = (climber.layout.effects.p, climber.layout.scale_range());
        let role = if request.shifted {
            Role::Shifted
        } else {
            Role::Out
        };
        climber.assign(Role::Kept, request.without, role);
        out.k = climber.roles.len() - request.without.len();
        out.aliasing.clear();
        (out.k > 0).then_some(()).ok_or(Status::TooFewRows)?;
        let informative = climber
            .roles
            .iter()
            .filter(|&&role| role == Role::Kept)
            .count();
        (informative > 0)
            .then_some(())
            .ok_or(Status::Uninformative)?;
        out.aliasing = hold_aliased(climber);
        let rank = p - out.aliasing.columns.len();
        (rank == p || request.partial)
            .then_some(())
            .ok_or(Status::Inestimable)?;
        let theta = request.hold.or(settings.fixed.as_deref());
        climber.held[scales.clone()].fill(theta.is_some());
        let mut point = Point::default();
        if let Some(theta) = theta {
            climber.family.set_scales(theta, &mut point);
        } else if settings.is_common {
            climber.held[scales.end - 1] = true;
        } else {
            // As in a normal model, a single study is fitted, with a heterogeneity of 0.
            return (out.k > rank || out.k == 1)
                .then_some(None)
                .ok_or(Status::TooFewRows);
        }
        Ok(Some(point))
    }

    /// Fits without any start, and returns the grid if the spread was searched.
    fn search(&mut self, held: Option<Point>) -> Result<Vec<Anchor>, Status> {
        let climber = &mut self.climber;
        let Some(point) = held else {
            return climber.search();
        };
        for (at, &variable) in climber.layout.scale_range().zip(climber.layout.scales) {
            climber.parameters[at] = point[variable];
        }
        climber.fit_common()?;
        climber.hold_spread(Some(point[SPREAD]));
        climber.climb(CONVERGED).map(|()| Vec::new())
    }

    /// Climbs from the point that was last evaluated. What fails there is settled by [`Self::search`].
    fn climb(&mut self, held: Option<Point>) -> Result<(), Status> {
        match held {
            Some(point) => self.climber.move_scales(&point),
            None => self
                .climber
                .spread_is_bounded()
                .then_some(())
                .ok_or(Status::Unbounded)?,
        }
        self.climber.climb(CONVERGED)
    }

    /// The fit of all studies, with its anchor and its grid. A simulated data set climbs from the
    /// parameters of its `truth`, and has no grid.
    pub fn fit(
        &mut self,
        truth: Option<&[f64]>,
        out: &mut Fit,
    ) -> Result<(Anchor, Vec<Anchor>), Status> {
        let held = self.prepare(Refit::default(), out)?;
        let climbed = truth.is_some_and(|truth| {
            self.climber.parameters.copy_from_slice(truth);
            self.climber.forget();
            self.climber.evaluate();
            self.climb(held).is_ok()
        });
        let grid = if climbed {
            Vec::new()
        } else {
            self.search(held)?
        };
        let anchor = self.climber.anchor();
        self.climber.newton.solve(&anchor.sum, &self.climber.held);
        self.record(out);
        Ok((anchor, grid))
    }

    fn record(&mut self, out: &mut Fit) {
        let climber = &mut self.climber;
        let p = out.beta.len();
        out.beta.copy_from_slice(&climber.parameters[..p]);
        out.nuisance.clear();
        out.nuisance
            .extend(&climber.parameters[climber.layout.baseline_range()]);
        climber.family.components(&climber.scales(), &mut out.theta);
        climber.newton.covariance(p, &mut out.covariance);
        out.deviance = -2.0 * climber.sum.value;
    }

    fn estimate(&mut self, request: Refit, out: &mut Fit) -> Result<(), Status> {
        let (data, held) = (self.data, self.prepare(request, out)?);
        let anchor = data.anchor.as_ref().ok_or(data.full.status)?;
        self.climber.start_at(anchor, request.without);
        let mut outcome = self.climb(held);
        if outcome.is_ok() && held.is_none() && request.near.is_none() && !data.grid.is_empty() {
            outcome = self
                .climber
                .climb_rivals(&data.grid, request.without, outcome);
        }
        outcome.or_else(|_| self.search(held).map(drop))?;
        self.record(out);
        if let Some(theta) = request.hold {
            out.theta.copy_from_slice(theta);
        }
        if request.heterogeneity {
            self.retester = self.retester.take().or_else(|| data.tests().retester());
            let ratio = self
                .retester
                .as_mut()
                .and_then(|tester| tester.ratio(request.without));
            out.qe = if out.residual_df() == 0 {
                0.0
            } else {
                ratio.unwrap_or(f64::NAN)
            };
            out.h2 = data.model.h2(out.theta[0], request.without);
        }
        Ok(())
    }
}

impl Refitter for Fitter<'_> {
    fn refit(&mut self, request: Refit, out: &mut Fit) {
        let outcome = self.estimate(request, out);
        out.conclude(outcome);
    }
}
