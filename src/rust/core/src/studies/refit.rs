//! Fits and refits of one data set. A refit takes its first Newton step from the full fit, whose
//! derivatives without the deleted studies are a subtraction.

use super::climb::{Climber, Role, Summit};
use super::family::Point;
use super::heterogeneity::Retester;
use super::search::Survey;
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
            climber: Climber::new(
                &*data.family,
                &data.model.layout,
                Role::Kept,
                data.model.control,
            ),
            retester: None,
        }
    }

    /// Sets the roles and what is held. Returns the values of the scales that are held.
    fn prepare(&mut self, request: Refit, out: &mut Fit) -> Result<Point, Status> {
        let (settings, climber) = (&self.data.model.settings, &mut self.climber);
        let (p, scales) = (climber.layout.effects.p, climber.layout.scale_range());
        let role = if request.shifted {
            Role::Shifted
        } else {
            Role::Out
        };
        climber.assign(request.without, role);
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
            (out.k > rank || out.k == 1)
                .then_some(())
                .ok_or(Status::TooFewRows)?;
        }
        Ok(point)
    }

    /// The fit of all studies. With a `start`, as simulated data have, it makes no survey.
    pub fn fit(
        &mut self,
        start: Option<&[f64]>,
        out: &mut Fit,
    ) -> Result<(Summit, Option<Survey>), Status> {
        let (held, climber) = (self.prepare(Refit::default(), out)?, &mut self.climber);
        let survey = match start {
            None => Some(climber.search(held)?),
            Some(start) => {
                climber.parameters.copy_from_slice(start);
                climber.forget();
                climber.evaluate();
                climber.settle(held, None, &[]).map(|()| None)?
            }
        };
        let summit = climber.summit();
        climber.newton.solve(&climber.sum, &climber.held);
        self.record(out);
        Ok((summit, survey))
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
        let summit = data.summit.as_ref().ok_or(data.full.status)?;
        let is_thorough = request.near.is_none() && request.hold.is_none();
        self.climber.start_at(summit, request.without);
        self.climber.settle(
            held,
            data.survey.as_ref().filter(|_| is_thorough),
            request.without,
        )?;
        self.record(out);
        if let Some(theta) = request.hold {
            out.theta.copy_from_slice(theta);
        }
        if request.heterogeneity {
            let new = || data.tests().retester(data.model.control);
            self.retester = self.retester.take().or_else(new);
            let ratio = self
                .retester
                .as_mut()
                .and_then(|tester| tester.ratio(request.without));
            out.qe = if out.residual_df() == 0 {
                0.0
            } else {
                ratio.unwrap_or(f64::NAN)
            };
            out.h2 = if data.model.settings.h2_from_wald {
                let tester = self.retester.as_mut().filter(|_| ratio.is_some());
                let df = out.residual_df() as f64;
                (tester.filter(|_| df > 0.0)).map_or(f64::NAN, |tester| {
                    (tester.wald(request.without) / df).max(1.0)
                })
            } else {
                data.model.h2(out.theta[0], request.without)
            };
        }
        Ok(())
    }
}

impl Refitter for Fitter<'_> {
    fn refit(&mut self, request: Refit, out: &mut Fit) {
        self.climber.steps = 0;
        let outcome = self.estimate(request, out);
        out.iterations = self.climber.steps;
        out.conclude(outcome);
    }
}
