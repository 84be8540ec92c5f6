//! The tests of heterogeneity. Both compare the fit with a common effect and the *saturated* fit,
//! in which each study has an effect of its own.

use super::climb::{Climber, Role, Summit};
use super::family::{Family, Point, EFFECT};
use super::jet::Jet;
use super::layout::Layout;
use super::refit::hold_aliased;
use super::search::Survey;
use crate::control::Control;
use crate::linalg::dot;

pub struct Tests {
    family: Box<dyn Family>,
    layout: Layout,
    /// `None` if the common effect is infinite.
    fits: Option<[(Summit, Survey); 2]>,
}

/// One thread's means to repeat the tests on subsets.
pub struct Retester<'a> {
    tests: &'a Tests,
    fits: &'a [(Summit, Survey); 2],
    climbers: [Climber<'a>; 2],
    control: &'a Control<'a>,
}

/// For the common and the saturated fit.
fn climbers<'a>(
    family: &'a dyn Family,
    layout: &'a Layout,
    control: &'a Control,
) -> [Climber<'a>; 2] {
    let mut climbers =
        [Role::Kept, Role::Shifted].map(|role| Climber::new(family, layout, role, control));
    climbers[1].held[..layout.effects.p].fill(true);
    climbers
        .iter_mut()
        .for_each(|climber| climber.held[layout.order() - 1] = true);
    climbers
}

impl Tests {
    pub fn new(family: &dyn Family, x: &[f64], k: usize, control: &Control) -> Self {
        let family = family.common();
        let layout = Layout::new(x, k, family.shape());
        let [mut common, mut saturated] = climbers(&*family, &layout, control);
        hold_aliased(&mut common);
        let fit = |climber: &mut Climber| {
            let survey = climber.search(Point::default()).ok()?;
            Some((climber.summit(), survey))
        };
        let fits = fit(&mut common)
            .zip(fit(&mut saturated))
            .map(<[_; 2]>::from);
        Self {
            family,
            layout,
            fits,
        }
    }

    pub fn retester<'a>(&'a self, control: &'a Control) -> Option<Retester<'a>> {
        Some(Retester {
            tests: self,
            fits: self.fits.as_ref()?,
            climbers: climbers(&*self.family, &self.layout, control),
            control,
        })
    }

    /// The log-likelihood of the saturated fit.
    pub fn saturated(&self) -> Option<f64> {
        let studies = (0..self.layout.studies()).filter(|&i| self.family.is_informative(i));
        let constant: f64 = studies.map(|study| self.family.constant(study)).sum();
        Some(self.fits.as_ref()?[1].0.anchor.sum.value + constant)
    }

    /// Wald's statistic: how far the parabola at the saturated fit falls if the effects must follow
    /// the moderators. A study whose own effect is infinite has no curvature, and adds nothing.
    pub fn wald(&self, control: &Control) -> Option<f64> {
        let [(common, _), (saturated, _)] = self.fits.as_ref()?;
        Some(self.wald_between(common, saturated, &[], control))
    }

    fn wald_between(
        &self,
        common: &Summit,
        saturated: &Summit,
        without: &[usize],
        control: &Control,
    ) -> f64 {
        let [mut climber, _] = climbers(&*self.family, &self.layout, control);
        climber.assign(without, Role::Out);
        hold_aliased(&mut climber);
        let counts = |i: &usize| self.family.is_informative(*i) && !without.contains(i);
        for study in (0..self.layout.studies()).filter(counts) {
            let mut memo = saturated.memos[study];
            let mut point = self.layout.point(study, &saturated.anchor.parameters);
            point[EFFECT] = memo.effect.intercept + dot(&memo.effect.slopes, &point);
            let jet = self.family.term(study, &point, &mut memo).jet;
            let gap = self.layout.point(study, &common.anchor.parameters)[EFFECT] - point[EFFECT];
            let slope = |j: usize| jet.curvature(j, EFFECT) * gap;
            let moved: Jet<5> =
                Jet::from_parts(slope(EFFECT) * gap / 2.0, slope, |i, j| jet.curvature(i, j));
            self.layout.add(&mut climber.sum, 1.0, study, &moved.into());
        }
        climber.newton.solve(&climber.sum, &climber.held);
        (-2.0 * climber.sum.value - climber.newton.distance).max(0.0)
    }
}

impl Retester<'_> {
    /// The likelihood ratio statistic without these studies.
    pub fn ratio(&mut self, without: &[usize]) -> Option<f64> {
        let mut heights = [0.0; 2];
        for (j, (climber, (summit, survey))) in self.climbers.iter_mut().zip(self.fits).enumerate()
        {
            climber.assign(without, Role::Out);
            if j == 0 {
                hold_aliased(climber);
            }
            climber.start_at(summit, without);
            climber
                .settle(Point::default(), Some(survey), without)
                .ok()?;
            heights[j] = climber.sum.value;
        }
        Some((2.0 * (heights[1] - heights[0])).max(0.0))
    }

    /// Wald's statistic without the studies for which [`Self::ratio`] has just succeeded.
    pub fn wald(&mut self, without: &[usize]) -> f64 {
        let [common, saturated] = self.climbers.each_mut().map(|climber| climber.summit());
        self.tests
            .wald_between(&common, &saturated, without, self.control)
    }
}
