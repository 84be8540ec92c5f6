//! One random stream for each replicate, so that no result depends on who computes it.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

pub type Stream = rand_chacha::ChaCha8Rng;

pub fn stream(seed: u64, replicate: usize) -> Stream {
    let mut stream = Stream::seed_from_u64(seed);
    stream.set_stream(replicate as u64);
    stream
}

pub fn normal(stream: &mut Stream) -> f64 {
    stream.sample(StandardNormal)
}
