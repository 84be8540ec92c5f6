//! Seeded data for the tests.

use crate::random::{normal, stream};
use rand::Rng;

pub struct Example {
    /// Column-major, with an intercept.
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub v: Vec<f64>,
}

/// `k` studies whose variances span `orders` orders of magnitude below 1.
pub fn example(seed: u64, k: usize, p: usize, orders: f64, tau: f64) -> Example {
    let mut stream = stream(seed, 0);
    let v: Vec<f64> = (0..k)
        .map(|_| 10_f64.powf(-orders * stream.random::<f64>()))
        .collect();
    let x = (0..k * p)
        .map(|i| if i < k { 1.0 } else { normal(&mut stream) })
        .collect();
    let y = v
        .iter()
        .map(|v| 0.5 + (v + tau * tau).sqrt() * normal(&mut stream))
        .collect();
    Example { x, y, v }
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, scale: f64, tolerance: f64) {
    let gap = (actual - expected).abs();
    assert!(
        gap <= tolerance * scale,
        "{actual} is not {expected}; gap {gap:e} on scale {scale:e}"
    );
}
