mod laws;
mod peaks;
mod refits;

use super::law::Law;
use super::laws::{mixture::MixtureLaw, skew::SkewLaw, student::StudentLaw};
use super::Tails;
use crate::random::{normal, stream};
use crate::testing::control;
use rand::Rng;

const LAWS: [&dyn Law; 3] = [&StudentLaw, &MixtureLaw, &SkewLaw];

#[derive(Clone, Debug)]
struct Example {
    /// Column-major.
    x: Vec<f64>,
    y: Vec<f64>,
    v: Vec<f64>,
}

/// Clean, homogeneous, contaminated, very heavy-tailed, skewed or split data, by turns.
fn example(seed: usize, k: usize, p: usize) -> Example {
    let stream = &mut stream(13, seed);
    let unevenness = [0.3, 1.0, 1.8][stream.random_range(0..3)];
    let v = Vec::from_iter((0..k).map(|_| 0.05 * (unevenness * normal(stream)).exp()));
    let tau = [0.0, 0.02, 0.15, 0.5][stream.random_range(0..4)];
    let (far, outliers) = (stream.random_range(0.5..4.0), stream.random_range(1..4));
    let mut effect = |row: usize| {
        let (z, other) = (normal(stream), normal(stream));
        let effect = match seed % 7 {
            0 => tau * z,
            1 => 0.0,
            2 => tau * z + far * f64::from(row < outliers),
            3 => tau * z + far * other * f64::from(row < outliers),
            4 => (tau + 0.01) * z / other.powi(2),
            5 => 2.0 * tau * (z.exp() - 1.0),
            _ => 0.3 * tau * z + far * (row % 2) as f64,
        };
        effect + v[row].sqrt() * normal(stream)
    };
    let y = Vec::from_iter((0..k).map(&mut effect));
    let moderator = |i: usize| match (i / k, seed % 3) {
        (0, _) => 1.0,
        (1, 0) => f64::from(i % k % 3 == 0),
        _ => normal(stream),
    };
    let x = (0..k * p).map(moderator).collect();
    Example { x, y, v }
}

impl Example {
    fn model(&self, law: &'static dyn Law) -> Tails<'static> {
        Tails::new(law, &self.x, &self.y, &self.v, None, control())
    }
}
