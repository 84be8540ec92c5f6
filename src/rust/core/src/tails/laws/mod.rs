//! The distributions of true effects, one a file.

pub mod normal;
