//! What the tests share: seeded data, plain versions of the mathematics, and comparisons.

pub mod counts;
pub mod examples;
pub mod matrix;
pub mod plain;
pub mod tables;

use crate::control::Control;
use crate::groups::Groups;
use crate::model::Model;
use crate::verbs::bootstrap::Replicates;
use crate::verbs::Analysis;

/// Two threads that are never stopped.
pub fn control() -> &'static Control<'static> {
    Box::leak(Box::new(Control::new(2, &|_| true)))
}

pub fn by_group<T>(model: &dyn Model, groups: &Groups, work: impl FnOnce(&Analysis) -> T) -> T {
    let fitted = model.fit();
    assert!(fitted.full().is_ok());
    work(&Analysis {
        model,
        fitted: &*fitted,
        groups,
        control: control(),
    })
}

pub fn by_row<T>(model: &dyn Model, work: impl FnOnce(&Analysis) -> T) -> T {
    by_group(model, &Groups::single_rows(model.rows()), work)
}

pub fn replicates(total: usize) -> Replicates {
    Replicates {
        seed: 7,
        total,
        own: 0..total,
        tail: 0.1,
    }
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, scale: f64, tolerance: f64) {
    let gap = (actual - expected).abs();
    assert!(
        gap <= tolerance * scale,
        "{actual} is not {expected}; gap {gap:e} on scale {scale:e}"
    );
}

#[track_caller]
pub fn assert_relative(actual: f64, expected: f64, tolerance: f64) {
    assert_close(actual, expected, expected.abs(), tolerance);
}

/// Relative to the largest entry, for vectors and matrices in which some entries are zero.
#[track_caller]
pub fn assert_alike(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let scale = expected
        .iter()
        .fold(0.0, |most, value| value.abs().max(most));
    for (&actual, &expected) in actual.iter().zip(expected) {
        assert_close(actual, expected, scale, tolerance);
    }
}
