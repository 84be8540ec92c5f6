//! The forward search (Mavridis et al. 2017; Petropoulou et al. 2021). It starts from a small clean
//! subset, and at each step adds the group with the smallest deleted residual.
//!
//! Ties and random draws go by the numbers of the groups. A caller that wants the result not to depend
//! on the order of the data numbers them by something that does not.

pub mod envelope;
mod geometry;
pub mod monitor;
mod start;
mod subset;

use super::inference::Test;
use super::{Analysis, Refusal};
use crate::model::{Refit, Status};
use geometry::Geometry;
use monitor::{Monitor, Options, Trace};
use subset::{coarse, Subset};

pub struct Path {
    /// All groups as they enter. Those of the start come first, the closest to its fit first.
    pub order: Vec<usize>,
    /// How many groups the start holds.
    pub start: usize,
    /// The size of each one's deleted residual as it enters; NaN for those of the start.
    pub sizes: Vec<f64>,
}

/// Data without a `monitor` are simulated, and each of their fits may start from the one before.
fn search(analysis: &Analysis, geometry: &Geometry, mut monitor: Option<&mut Monitor>) -> Path {
    let mut subset = Subset::new(analysis);
    let request = Refit {
        heterogeneity: monitor.is_some(),
        ..Refit::default()
    };
    start::choose(&mut subset, geometry, request);
    let (mut order, mut outside) = (subset.groups(true), subset.groups(false));
    order.sort_by_cached_key(|&group| coarse(subset.standardized(group)));
    let (start, mut sizes) = (order.len(), vec![f64::NAN; order.len()]);
    while !analysis.control.stopped() {
        let residuals = Vec::from_iter(outside.iter().map(|&group| subset.deleted(group)));
        if let Some(monitor) = &mut monitor {
            monitor.record(&mut subset, &residuals);
        }
        let Some(at) = (0..outside.len()).min_by_key(|&at| coarse(residuals[at])) else {
            break;
        };
        subset.holds[outside[at]] = true;
        order.push(outside.remove(at));
        sizes.push(residuals[at]);
        let before = subset.anchor.theta.clone();
        let near = monitor.is_none().then_some(&before[..]);
        subset.refit(Refit { near, ..request });
    }
    Path {
        order,
        start,
        sizes,
    }
}

/// The groups among `start` that alone determine a coefficient. Each comes with the size of its
/// residual in what all others can predict of it, which is NaN if that is nothing.
fn essential(analysis: &Analysis, start: &[usize]) -> Vec<(usize, f64)> {
    let mut subset = Subset::new(analysis);
    let examine = |&group: &usize| {
        subset.holds[group] = false;
        let fit = subset.refit(Refit {
            partial: true,
            ..Refit::default()
        });
        let lost = [Status::Inestimable, Status::Infinite, Status::Uninformative];
        let (is_essential, usable) = (lost.contains(&fit.status), fit.usable);
        subset.holds[group] = true;
        let size = (is_essential && usable).then(|| subset.deleted(group));
        is_essential.then_some((group, size.unwrap_or(f64::NAN)))
    };
    let running = start.iter().take_while(|_| !analysis.control.stopped());
    running.filter_map(examine).collect()
}

pub struct Forward {
    pub path: Path,
    pub trace: Trace,
    /// See [`essential`].
    pub essential: Vec<(usize, f64)>,
}

pub fn forward_search(
    analysis: &Analysis,
    test: &Test,
    options: Options,
) -> Result<Forward, Refusal> {
    test.require_support(analysis)?;
    let mut monitor = Monitor::new(analysis, test, options);
    let path = search(analysis, &Geometry::new(analysis), Some(&mut monitor));
    Ok(Forward {
        essential: essential(analysis, &path.order[..path.start]),
        trace: monitor.trace,
        path,
    })
}
