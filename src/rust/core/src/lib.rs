//! Fits and refits of meta-analytic models, with no knowledge of R.
//!
//! A [`model::Model`] is fitted, refitted without a set of rows, and simulated, and it gives deleted
//! residuals. Each of the [`verbs`] is written once on those operations and serves every kind of
//! model; the formulas are in [`measures`]. `docs/architecture.md` follows the data through them.

// Matrix formulas read best with the indices that the papers use.
#![allow(clippy::needless_range_loop)]
// A new structure, estimator or test must not fall into the arm of an old one.
#![warn(clippy::wildcard_enum_match_arm)]

pub mod aliasing;
pub mod basis;
pub mod block;
pub mod capabilities;
pub mod column;
pub mod components;
pub mod control;
pub mod counts;
pub mod design;
pub mod diagonal;
pub mod freeman_tukey;
pub mod groups;
pub mod leverage;
pub mod linalg;
pub mod linear;
pub mod measures;
pub mod model;
pub mod network;
pub mod normal_tail;
pub mod partition;
pub mod pooled;
pub mod quantile;
pub mod random;
pub mod root;
pub mod sampling;
pub mod studies;
pub mod tails;
pub mod verbs;

#[cfg(test)]
mod testing;
