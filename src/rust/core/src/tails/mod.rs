//! Effects with known sampling variances whose true values follow a [`Law`] that is not normal,
//! by maximum likelihood.
//!
//! It shares the derivatives and Newton's step with `studies`. Its search is its own, because these
//! likelihoods have peaks in the coefficients too, and each law has the normal model as a limit.

pub mod centres;
pub mod climb;
pub mod law;
pub mod laws;
pub mod problem;
pub mod profile;
pub mod search;
