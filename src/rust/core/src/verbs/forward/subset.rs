//! A subset of the groups with its fit, and how far any group lies from that fit.

use crate::model::{DeletedResiduals, Fit, Refit};
use crate::verbs::outliers::deviate;
use crate::verbs::{Analysis, Deleter};

/// A group of more rows than this takes long enough to be worth asking whether to stop.
const MANY_ROWS: usize = 50;

/// The form in which sizes are compared. Sizes that are equal in theory differ by rounding, which
/// changes with the unit and the reference. Here they tie, and the earlier group wins. NaN is last.
pub fn coarse(size: f64) -> u64 {
    const GRID: f64 = (1 << 22) as f64;
    match size.is_nan() {
        true => u64::MAX,
        false => (size.ln_1p() * GRID).round() as u64,
    }
}

pub struct Subset<'a> {
    pub analysis: &'a Analysis<'a>,
    /// Whether it holds each group.
    pub holds: Vec<bool>,
    /// The rows that the latest refit left out.
    pub without: Vec<usize>,
    /// The latest fit that succeeded, to which all residuals refer.
    pub anchor: Fit,
    deleter: Deleter<'a>,
    residuals: Box<dyn DeletedResiduals + 'a>,
}

impl<'a> Subset<'a> {
    /// All groups.
    pub fn new(analysis: &'a Analysis) -> Self {
        Self {
            analysis,
            holds: vec![true; analysis.groups.count()],
            without: Vec::new(),
            anchor: Fit {
                scale: 1.0,
                ..analysis.full().clone()
            },
            deleter: analysis.deleter(),
            residuals: analysis.fitted.deleted_residuals(),
        }
    }

    /// The groups that it holds, or those that it does not.
    pub fn groups(&self, held: bool) -> Vec<usize> {
        let all = 0..self.holds.len();
        all.filter(|&group| self.holds[group] == held).collect()
    }

    /// Fits the groups that it holds, with the other options of `request`.
    pub fn refit(&mut self, request: Refit) -> &Fit {
        self.without.clear();
        for (rows, &held) in self.analysis.groups.iter().zip(&self.holds) {
            if !held {
                self.without.extend_from_slice(rows);
            }
        }
        let without = &self.without;
        let fit = self.deleter.refit(Refit { without, ..request });
        if fit.usable {
            self.anchor.clone_from(fit);
            // The Knapp–Hartung factor of a few close studies is near zero.
            self.anchor.scale = 1.0;
        }
        fit
    }

    /// The latest fit, whether it succeeded or not.
    pub fn fit(&self) -> &Fit {
        &self.deleter.fit
    }

    fn rows(&self, group: usize) -> Option<&'a [usize]> {
        let rows = self.analysis.groups.rows(group);
        (rows.len() <= MANY_ROWS || !self.analysis.control.stopped()).then_some(rows)
    }

    /// The size of the deleted residual of a group that the fit leaves out.
    pub fn deleted(&mut self, group: usize) -> f64 {
        self.rows(group).map_or(f64::NAN, |rows| {
            deviate(self.residuals.chi_square(rows, &self.anchor))
        })
    }

    /// The size of the standardized residual of a group that the fit holds, or 0 if it is fitted
    /// exactly. Where the model has no shortcut to that, the size ignores the group's leverage.
    pub fn standardized(&mut self, group: usize) -> f64 {
        let rows = self.rows(group);
        let quick = |rows| self.residuals.chi_square_without_refit(rows, &self.anchor);
        let size = rows.and_then(quick).map(deviate);
        size.unwrap_or_else(|| self.distances(&[group])[0]).max(0.0)
    }

    /// The sizes of the residuals if the estimates had no error, so that a vague fit gains nothing.
    pub fn distances(&mut self, groups: &[usize]) -> Vec<f64> {
        // Not zero, since some models factor the covariance.
        const NEGLIGIBLE: f64 = 1e-30;
        let certain = self.anchor.covariance.iter().map(|c| c * NEGLIGIBLE);
        let certain = certain.collect();
        let covariance = std::mem::replace(&mut self.anchor.covariance, certain);
        let sizes = groups.iter().map(|&group| self.deleted(group)).collect();
        self.anchor.covariance = covariance;
        sizes
    }
}
