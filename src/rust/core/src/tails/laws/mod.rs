//! The distributions of true effects, one a file.

mod gamma_sum;
pub mod mixture;
pub mod normal;
pub mod skew;
pub mod student;
