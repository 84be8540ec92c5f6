//! Network meta-analysis. Each trial is rotated into independent rows, after which a network is an
//! ordinary model whose groups are the trials.

pub mod arms;
pub mod node_split;
pub mod ranking;
pub mod rotation;

#[cfg(test)]
mod tests;
