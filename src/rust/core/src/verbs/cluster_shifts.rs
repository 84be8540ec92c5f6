//! Whether groups of rows miss what the others predict by a shared shift or by their scatter.

use super::Analysis;
use crate::linear::residuals::{LinearResiduals, LARGEST_GROUP};
use crate::measures::cluster_shift::{self, Parts};
use crate::model::Refit;

/// Each of the groups `judged` against one fit without the groups `without`, which hold them. A group
/// has no parts if that fit cannot predict all of its rows.
pub fn cluster_shifts(analysis: &Analysis, judged: &[usize], without: &[usize]) -> Vec<Parts> {
    let (groups, mut deleter, mut gone) = (analysis.groups, analysis.deleter(), Vec::new());
    deleter.refit(Refit {
        partial: true,
        ..Refit::without(groups.rows_of(without, &mut gone))
    });
    // As in the search for outliers, the Knapp–Hartung factor has no part in this.
    deleter.fit.scale = 1.0;
    let (fit, mut residuals) = (&deleter.fit, analysis.fitted.deleted_residuals());
    let split = |&group: &usize| {
        let (rows, mut deviates) = (groups.rows(group), Vec::new());
        let n = rows.len();
        if fit.usable && n <= LARGEST_GROUP && !analysis.control.stopped() {
            residuals.each(groups, group, fit, &mut |own| deviates.push(own.z()));
        }
        if deviates.len() < n {
            return Parts::NONE;
        }
        let (values, covariance) = match analysis.fitted.linear() {
            Some(linear) => LinearResiduals::new(linear).deleted_with_covariance(rows, fit),
            None => {
                let identity = (0..n * n).map(|i| f64::from(i % (n + 1) == 0));
                (deviates, identity.collect())
            }
        };
        cluster_shift::of(values, covariance)
    };
    judged.iter().map(split).collect()
}
