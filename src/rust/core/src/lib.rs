//! Fits and refits of meta-analytic models, with no knowledge of R.
//!
//! A [`model::Model`] can be fitted to a response and refitted without a set of rows. Each of the
//! [`verbs`] is written once on those operations and serves both the [`diagonal`] and the
//! [`block`] model. `docs/architecture.md` follows the data through them.

// Matrix formulas read best with the indices that the papers use.
#![allow(clippy::needless_range_loop)]
// A new structure, estimator or test must not fall into the arm of an old one.
#![warn(clippy::wildcard_enum_match_arm)]

pub mod aliasing;
pub mod basis;
pub mod block;
pub mod column;
pub mod control;
pub mod design;
pub mod diagonal;
pub mod groups;
pub mod linalg;
pub mod measures;
pub mod model;
pub mod network;
pub mod partition;
pub mod problem;
pub mod quantile;
pub mod random;
pub mod sampling;
pub mod verbs;

#[cfg(test)]
mod examples;
