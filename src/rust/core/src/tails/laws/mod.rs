//! The distributions of true effects, one a file.

pub mod mixture;
pub mod normal;
pub mod skew;
