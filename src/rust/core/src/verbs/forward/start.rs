//! The subset from which the search starts: the groups closest to a pilot fit that most agree with.
//!
//! The pilot is the best of several candidates under a bounded loss, so that a group far from it
//! costs no more than one that is merely off. The candidates are improved by concentration steps, as
//! in Rousseeuw and Van Driessen (2006).

use super::geometry::Geometry;
use super::subset::{coarse, Subset};
use crate::model::Refit;
use crate::random::stream;
use rand::Rng;
use std::cmp::Reverse;

/// The size of residual up to which a group agrees with a fit. It is the scale of the loss, and the
/// bound both for peeling and for concentration.
const CLOSE: f64 = 1.5;
/// The fits that one candidate may take. `R/cost-forward.R` counts on this and the next two.
const MOST_FITS: usize = 3;
const CANDIDATES_PER_COEFFICIENT: usize = 10;
const MOST_CANDIDATES: usize = 40;
/// The start holds at least one group in this many, as in Petropoulou et al. (2021).
const ONE_IN: usize = 5;

/// A fit that may serve as the pilot.
struct Candidate {
    /// Of the voters.
    distances: Vec<f64>,
    loss: u64,
}

struct Starter<'a, 'b> {
    subset: &'b mut Subset<'a>,
    geometry: &'b Geometry,
    voters: Vec<usize>,
    /// Groups such as those without events, which agree with any fit and so speak for none.
    silent: Vec<usize>,
}

/// Makes `subset`, which holds all groups, the start, and fits it as `request` says.
pub fn choose(subset: &mut Subset, geometry: &Geometry, request: Refit) {
    let analysis = subset.analysis;
    let speaks = |&group: &usize| {
        analysis.fitted.predictor().is_none_or(|predictor| {
            let informs = |&row: &usize| predictor.information(row, analysis.full()) > 0.0;
            analysis.groups.rows(group).iter().any(informs)
        })
    };
    let (voters, silent) = (0..analysis.groups.count()).partition(speaks);
    let mut starter = Starter {
        subset,
        geometry,
        voters,
        silent,
    };
    let pilot = starter.pilot();
    // A group of high leverage is close to any fit that holds it, so that says little in its favour.
    let doubt = |at: usize| 1.0 - geometry.votes[starter.voters[at]];
    let ranking = starter.ranking(|at| coarse(pilot.distances[at] + doubt(at)));
    let least = starter.voters.len().div_ceil(ONE_IN).max(2);
    starter.take(&ranking, least, request);
    starter.prune(&ranking, least, request);
}

/// Fits the subset, and says whether that will do. Unless the variance components are held, it needs
/// a spare row for each of them, as long as that leaves as many to enter.
fn suffices(subset: &mut Subset, request: Refit) -> bool {
    let full = subset.analysis.full();
    let spare = full.theta.len().min(full.residual_df() / 2).max(1);
    let fit = subset.refit(request);
    fit.is_ok() && (request.hold.is_some() || fit.residual_df() >= spare)
}

impl Starter<'_, '_> {
    /// All groups: the voters by the `key` of their position, and then the others.
    fn ranking(&self, key: impl FnMut(usize) -> u64) -> Vec<usize> {
        let keys = (0..self.voters.len()).map(key);
        let mut keyed = Vec::from_iter(keys.zip(self.voters.iter().copied()));
        keyed.sort_unstable();
        let voters = keyed.into_iter().map(|(_, group)| group);
        voters.chain(self.silent.iter().copied()).collect()
    }

    /// Takes groups from the top of `ranking`: first those that the rank needs, and then others until
    /// there are at `least` so many and they have a fit.
    fn take(&mut self, ranking: &[usize], least: usize, request: Refit) -> bool {
        let (analysis, subset) = (self.subset.analysis, &mut *self.subset);
        let spanning = self.geometry.spanning(analysis, ranking);
        subset.holds.fill(false);
        spanning.iter().for_each(|&g| subset.holds[g] = true);
        let (mut count, mut next) = (spanning.len(), ranking.iter());
        while count < least || !suffices(subset, request) {
            match next.find(|&&group| !subset.holds[group]) {
                Some(&group) if !analysis.control.stopped() => subset.holds[group] = true,
                _ => return false,
            }
            count += 1;
        }
        true
    }

    /// Sparse counts may have no fit until a group far down the `ranking` is in. This drops again
    /// those that were taken on the way there, the farthest first.
    fn prune(&mut self, ranking: &[usize], least: usize, request: Refit) {
        let subset = &mut *self.subset;
        let mut count = subset.groups(true).len();
        for &group in ranking.iter().rev() {
            if subset.holds[group] && count > least && !subset.analysis.control.stopped() {
                subset.holds[group] = false;
                match suffices(subset, request) {
                    true => count -= 1,
                    false => subset.holds[group] = true,
                }
            }
        }
        subset.refit(request);
    }

    /// The subset's fit under the loss of Geman and McClure, `z² / (CLOSE² + z²)`. NaN costs 1.
    fn candidate(&mut self) -> Candidate {
        let distances = self.subset.distances(&self.voters);
        let loss = |(z, &group): (&f64, &usize)| {
            self.geometry.votes[group] * (1.0 - 1.0 / (1.0 + (z / CLOSE).powi(2))).min(1.0)
        };
        Candidate {
            loss: coarse(distances.iter().zip(&self.voters).map(loss).sum()),
            distances,
        }
    }

    /// Removes the worst group for as long as it is far from the rest. That frees the heterogeneity of
    /// gross outliers, and in a large network finds what random subsets would miss.
    fn peel(&mut self) {
        let (subset, mut left) = (&mut *self.subset, self.voters.clone());
        while 2 * left.len() > self.voters.len() + 2 && !subset.analysis.control.stopped() {
            let badness = |&at: &usize| Reverse(coarse(subset.standardized(left[at])));
            let Some(at) = (0..left.len()).min_by_key(badness) else {
                return;
            };
            let (group, before) = (left.remove(at), subset.anchor.clone());
            subset.holds[group] = false;
            if !subset.refit(Refit::default()).is_ok() {
                subset.holds[group] = true;
            } else if coarse(subset.deleted(group)) <= coarse(CLOSE) {
                subset.anchor = before;
                return;
            }
        }
    }

    /// Refits the close groups, or at least the closer half, for as long as that lowers the loss.
    fn concentrate(&mut self, request: Refit) -> Candidate {
        let mut best = self.candidate();
        for _ in 1..MOST_FITS {
            let keys = Vec::from_iter(best.distances.iter().map(|&z| coarse(z)));
            let close = keys.iter().filter(|&&key| key <= coarse(CLOSE)).count();
            let ranking = self.ranking(|at| keys[at]);
            let fitted = self.take(&ranking, close.max(keys.len() / 2 + 1), request);
            match fitted.then(|| self.candidate()) {
                Some(next) if next.loss < best.loss => best = next,
                _ => break,
            }
        }
        best
    }

    /// All candidates hold the variance components of the peeled fit, so their losses share a scale.
    /// The random ones come from fixed streams, so the user's seed does not change the start.
    fn pilot(&mut self) -> Candidate {
        self.peel();
        let (theta, p) = (&self.subset.anchor.theta, self.subset.anchor.beta.len());
        let theta = theta.clone();
        let held = Refit {
            hold: Some(&theta),
            ..Refit::default()
        };
        let mut best = self.concentrate(held);
        for number in 0..MOST_CANDIDATES.min(CANDIDATES_PER_COEFFICIENT * p) {
            let mut stream = stream(0, number);
            let shuffled = self.ranking(|_| stream.random());
            if self.subset.analysis.control.stopped() || !self.take(&shuffled, 1, held) {
                break;
            }
            let candidate = self.concentrate(held);
            if candidate.loss < best.loss {
                best = candidate;
            }
        }
        best
    }
}
