//! The envelope of the entering residuals, which holds for all steps at once.

use super::geometry::Geometry;
use super::search;
use crate::model::Status;
use crate::verbs::bootstrap::Replicates;
use crate::verbs::{Analysis, Refusal};

/// No residual up to this size is beyond the envelope, however close the simulated ones are.
const ORDINARY: f64 = 1.96;
/// A step's spread is the distance from its median to this quantile.
const UPPER: f64 = 0.9;
/// Steps before the last get so much more room, since one outlier is the commonest case.
const HANDICAP: f64 = 1.2;

/// Searches each replicate of the full fit from a start of its own. Gives the entering residuals of
/// one after another, one for each group, with 0 for those of the start.
pub fn simulate(analysis: &Analysis, replicates: &Replicates) -> Result<Vec<f64>, Refusal> {
    let (geometry, count) = (Geometry::new(analysis), analysis.groups.count());
    let record = |records: &mut Vec<_>, replicate, data: &Analysis| {
        if data.full().is_ok() {
            records.push((replicate, search(data, &geometry, None).sizes));
        }
    };
    let by_thread = replicates.simulate(analysis, analysis.full(), Vec::new, record);
    let by_thread = by_thread.ok_or(Refusal::Unfitted(Status::Degenerate))?;
    let mut out = vec![0.0; replicates.own.len() * count];
    for (replicate, sizes) in by_thread.into_iter().flatten() {
        let row = &mut out[(replicate - replicates.own.start) * count..][..count];
        for (entry, size) in row.iter_mut().zip(sizes) {
            *entry = size.max(0.0);
        }
    }
    Ok(out)
}

/// The vectors have one entry for each place in the order.
pub struct Envelope {
    /// The chance that a clean path goes so far above its median.
    pub p_value: f64,
    pub median: Vec<f64>,
    /// A clean path stays at or below this with probability `1 - alpha`. It is infinite until the
    /// subset holds more than half of the groups, since outliers are a minority.
    pub limit: Vec<f64>,
    pub is_beyond: Vec<bool>,
}

/// The middle and the spread of one step's residuals, on the scale `log(1 + z)`.
struct Band {
    centre: f64,
    spread: f64,
}

impl Band {
    fn new(sizes: impl Iterator<Item = f64>, handicap: f64) -> Self {
        let mut sorted = Vec::from_iter(sizes.map(|size| size.max(0.0).ln_1p()));
        sorted.sort_unstable_by(f64::total_cmp);
        let quantile = |share: f64| sorted[(share * sorted.len() as f64) as usize];
        Self {
            centre: quantile(0.5),
            spread: handicap * (quantile(UPPER) - quantile(0.5)).max(1e-6),
        }
    }

    /// How many spreads the residual lies above the middle.
    fn excess(&self, size: f64) -> f64 {
        match size > ORDINARY {
            true => ((size.ln_1p() - self.centre) / self.spread).max(0.0),
            false => 0.0,
        }
    }

    fn size_at(&self, excess: f64) -> f64 {
        (self.centre + excess * self.spread).exp_m1()
    }
}

/// Refers the largest excess of the `observed` path to those of the `simulated` ones.
pub fn judge(observed: &[f64], simulated: &[f64], alpha: f64) -> Envelope {
    let count = observed.len();
    // The observed path is ranked among the others, which makes all of them exchangeable.
    let paths = || simulated.chunks_exact(count).chain([observed]);
    let band = |at: usize| {
        let handicap = if at + 1 == count { 1.0 } else { HANDICAP };
        Band::new(paths().map(|path| path[at]), handicap)
    };
    let (bands, judged) = (Vec::from_iter((0..count).map(band)), count / 2 + 1..count);
    let largest = |path: &[f64]| {
        let excesses = judged.clone().map(|at| bands[at].excess(path[at]));
        excesses.fold(0.0, f64::max)
    };
    let mut excesses = Vec::from_iter(paths().map(largest));
    excesses.sort_unstable_by(|a, b| b.total_cmp(a));
    let total = excesses.len();
    let critical = excesses[((alpha * total as f64) as usize).min(total - 1)];
    let limit = |at: usize| match judged.contains(&at) {
        true => bands[at].size_at(critical).max(ORDINARY),
        false => f64::INFINITY,
    };
    let is_beyond = |at: usize| judged.contains(&at) && bands[at].excess(observed[at]) > critical;
    Envelope {
        p_value: excesses.partition_point(|&other| other >= largest(observed)) as f64
            / total as f64,
        median: bands.iter().map(|band| band.size_at(0.0)).collect(),
        limit: (0..count).map(limit).collect(),
        is_beyond: (0..count).map(is_beyond).collect(),
    }
}
