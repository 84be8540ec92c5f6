//! Each verb against a plain computation.

mod any_model;
mod bootstrap;
mod forward;
mod inference;
mod influence;
mod outliers;
mod residuals;
mod subsets;

use super::influence::Options;
use super::tally::{Side, Tally};
use crate::testing::assert_relative;
use crate::testing::plain::quantile;

const DETAILED: Options = Options {
    reestimate: true,
    partial: false,
    detailed: true,
};

/// Checks a tally of [`crate::testing::replicates`] against all the values that it should have seen.
#[track_caller]
fn assert_tally(tally: &Tally, observed: f64, values: &[f64]) {
    assert_relative(tally.observed(), observed, 1e-8);
    assert_eq!(tally.replicates(), values.len());
    assert_relative(tally.lower_quantile(0.1), quantile(values, 0.1), 1e-8);
    assert_relative(tally.upper_quantile(0.1), quantile(values, 0.9), 1e-8);
    let above = values.iter().filter(|&&value| value >= observed).count();
    assert_eq!(
        tally.p_value(Side::High).0,
        (above + 1) as f64 / (values.len() + 1) as f64
    );
}
