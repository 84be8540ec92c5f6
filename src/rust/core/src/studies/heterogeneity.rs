//! The tests of heterogeneity. Both compare the fit with a common effect and the *saturated* fit,
//! in which each study has an effect of its own.

use super::climb::{Anchor, Climber, Role, CONVERGED};
use super::family::{Family, EFFECT};
use super::jet::Jet;
use super::layout::Layout;
use super::refit::hold_aliased;
use crate::linalg::dot;

pub struct Tests {
    family: Box<dyn Family>,
    layout: Layout,
    /// `None` if the counts of the control groups allow no such fit.
    anchors: Option<[Anchor; 2]>,
}

/// One thread's means to repeat the likelihood ratio test on subsets.
pub struct Retester<'a> {
    anchors: &'a [Anchor; 2],
    climbers: [Climber<'a>; 2],
}

/// For the common and the saturated fit.
fn climbers<'a>(family: &'a dyn Family, layout: &'a Layout) -> [Climber<'a>; 2] {
    let mut climbers = [Role::Kept, Role::Shifted].map(|role| Climber::new(family, layout, role));
    climbers[1].held[..layout.effects.p].fill(true);
    climbers
        .iter_mut()
        .for_each(|climber| climber.held[layout.order() - 1] = true);
    climbers
}

impl Tests {
    pub fn new(family: &dyn Family, x: &[f64], k: usize) -> Self {
        let family = family.common();
        let layout = Layout::new(x, k, family.shape());
        let [mut common, mut saturated] = climbers(&*family, &layout);
        hold_aliased(&mut common);
        let fitted = common.fit_common().and_then(|()| saturated.fit_common());
        let anchors = fitted.ok().map(|()| [common.anchor(), saturated.anchor()]);
        Self {
            family,
            layout,
            anchors,
        }
    }

    pub fn retester(&self) -> Option<Retester<'_>> {
        Some(Retester {
            anchors: self.anchors.as_ref()?,
            climbers: climbers(&*self.family, &self.layout),
        })
    }

    /// The log-likelihood of the saturated fit.
    pub fn saturated(&self) -> Option<f64> {
        let studies = (0..self.layout.studies()).filter(|&i| self.family.is_informative(i));
        let constant: f64 = studies.map(|study| self.family.constant(study)).sum();
        Some(self.anchors.as_ref()?[1].sum.value + constant)
    }

    /// Wald's statistic: how far the parabola at the saturated fit falls if the effects must follow
    /// the moderators. A study whose own effect is infinite has no curvature, and adds nothing.
    pub fn wald(&self) -> Option<f64> {
        let [common, saturated] = self.anchors.as_ref()?;
        let [mut climber, _] = climbers(&*self.family, &self.layout);
        hold_aliased(&mut climber);
        for study in (0..self.layout.studies()).filter(|&i| self.family.is_informative(i)) {
            let mut memo = saturated.memos[study];
            let mut point = self.layout.point(study, &saturated.parameters);
            point[EFFECT] = memo.effect.intercept + dot(&memo.effect.slopes, &point);
            let jet = self.family.term(study, &point, &mut memo).jet;
            let gap = self.layout.point(study, &common.parameters)[EFFECT] - point[EFFECT];
            let slope = |j: usize| jet.curvature(j, EFFECT) * gap;
            let moved: Jet<5> =
                Jet::from_parts(slope(EFFECT) * gap / 2.0, slope, |i, j| jet.curvature(i, j));
            self.layout.add(&mut climber.sum, 1.0, study, &moved.into());
        }
        climber.newton.solve(&climber.sum, &climber.held);
        Some((-2.0 * climber.sum.value - climber.newton.distance).max(0.0))
    }
}

impl Retester<'_> {
    /// The likelihood ratio statistic without these studies.
    pub fn ratio(&mut self, without: &[usize]) -> Option<f64> {
        let mut heights = [0.0; 2];
        for (j, role) in [Role::Kept, Role::Shifted].into_iter().enumerate() {
            let climber = &mut self.climbers[j];
            climber.assign(role, without, Role::Out);
            if role == Role::Kept {
                hold_aliased(climber);
            }
            climber.start_at(&self.anchors[j], without);
            // The height is right to the cube of the distance that is left.
            let climbed = climber.climb(CONVERGED.sqrt());
            climbed.or_else(|_| climber.fit_common()).ok()?;
            heights[j] = climber.sum.value;
        }
        Some((2.0 * (heights[1] - heights[0])).max(0.0))
    }
}
