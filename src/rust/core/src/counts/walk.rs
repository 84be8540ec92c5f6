//! Sums over a discrete distribution that is known by the ratios `P(u + 1) / P(u)`. A walk starts
//! at one count, whose weight is 1, and ends where the rest cannot matter.

use crate::random::Stream;
use rand::Rng;

/// A walk ends at a weight below this share of its sum.
pub const NEGLIGIBLE: f64 = 1e-17;
/// Weights are scaled down when they pass this, long before they would overflow.
const HUGE: f64 = 1e100;

/// A distribution on the whole numbers from `lowest` to `highest`, which may be infinite.
#[derive(Clone, Copy)]
pub struct Ratios<F> {
    pub lowest: f64,
    pub highest: f64,
    /// The numerator and the denominator of `P(u + 1) / P(u)`.
    pub ratio: F,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    Down,
    Up,
}

impl Way {
    pub fn sign(self) -> f64 {
        match self {
            Self::Down => -1.0,
            Self::Up => 1.0,
        }
    }
}

impl<F: Fn(f64) -> (f64, f64)> Ratios<F> {
    /// Shows `go_on` each count beyond `from`, with its probability over that of the count before.
    #[inline(always)]
    fn steps(&self, from: f64, way: Way, mut go_on: impl FnMut(f64, f64) -> bool) {
        let mut count = from;
        match way {
            Way::Up => {
                while count < self.highest {
                    let (above, below) = (self.ratio)(count);
                    count += 1.0;
                    if !go_on(count, above / below) {
                        return;
                    }
                }
            }
            Way::Down => {
                while count > self.lowest {
                    count -= 1.0;
                    let (above, below) = (self.ratio)(count);
                    if !go_on(count, below / above) {
                        return;
                    }
                }
            }
        }
    }

    /// Shows `visit` each count beyond `from` with its weight, until one is below `floor`. The way
    /// must not lead far uphill.
    #[inline(always)]
    pub fn descend(&self, from: f64, way: Way, floor: f64, mut visit: impl FnMut(f64, f64)) {
        let mut weight = 1.0;
        self.steps(from, way, |count, ratio| {
            weight *= ratio;
            visit(count, weight);
            weight >= floor
        });
    }

    /// The log of half the weight of `from` plus all beyond it, uphill or down. The walk ends early
    /// at the count where that reaches `ln_limit`, which it also returns.
    fn accumulate(&self, from: f64, way: Way, ln_limit: f64) -> (f64, f64) {
        let (mut weight, mut sum, mut ln_scale, mut last) = (1.0, 0.5, 0.0, from);
        let mut limit = ln_limit.exp();
        if sum < limit {
            self.steps(from, way, |count, ratio| {
                weight *= ratio;
                (sum, last) = (sum + weight, count);
                if sum > HUGE {
                    (weight, sum, ln_scale) = (weight / HUGE, sum / HUGE, ln_scale + HUGE.ln());
                    limit = (ln_limit - ln_scale).exp();
                }
                sum < limit && weight > NEGLIGIBLE * sum
            });
        }
        (sum.ln() + ln_scale, last)
    }

    /// The logs of the lower and the upper mid-p of `count`, but for a common factor.
    pub fn ln_tails(&self, count: f64) -> [f64; 2] {
        [Way::Down, Way::Up].map(|way| self.accumulate(count, way, f64::INFINITY).0)
    }

    /// Draws by inversion. Any `start` will do, and one near the mode is fastest.
    pub fn draw(&self, start: f64, stream: &mut Stream) -> f64 {
        let start = start.round().clamp(self.lowest, self.highest);
        let [lower, upper] = self.ln_tails(start);
        let (way, tail) = match stream.random::<f64>() < 1.0 / (1.0 + (upper - lower).exp()) {
            true => (Way::Down, lower),
            false => (Way::Up, upper),
        };
        let limit = tail + stream.random::<f64>().ln();
        self.accumulate(start, way, limit).1
    }
}
