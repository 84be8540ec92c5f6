//! Sums over a discrete distribution that is known by the ratios `P(u + 1) / P(u)`. A walk starts
//! at one count, whose weight is 1, and ends where the rest cannot matter.

use crate::random::Stream;
use rand::Rng;

/// A walk ends at a weight below this share of its sum.
pub const NEGLIGIBLE: f64 = 1e-17;
/// Weights are scaled down when they pass this, long before they would overflow.
const HUGE: f64 = 1e100;
/// A shorter run of counts is summed faster one by one.
const SHORTEST_LEAP: f64 = 16.0;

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
    /// Shows `visit` each count beyond `from` with its weight, until one is below `floor`. The way
    /// must not lead far uphill.
    #[inline(always)]
    pub fn descend(&self, from: f64, way: Way, floor: f64, mut visit: impl FnMut(f64, f64)) {
        let (mut weight, mut count) = (1.0, from);
        while weight >= floor && count != self.end(way) {
            weight *= self.step(count, way);
            count += way.sign();
            visit(count, weight);
        }
    }

    fn end(&self, way: Way) -> f64 {
        match way {
            Way::Down => self.lowest,
            Way::Up => self.highest,
        }
    }

    /// The probability of the count after `count` over its own. `count` need not be whole.
    #[inline(always)]
    fn step(&self, count: f64, way: Way) -> f64 {
        let (above, below) = (self.ratio)(if way == Way::Up { count } else { count - 1.0 });
        if way == Way::Up {
            above / below
        } else {
            below / above
        }
    }

    /// Where the probabilities change slowly, sums a run of counts beyond `from` by Simpson's rule,
    /// to about 1e-7. Gives its length, its total weight, and the weight of its last count.
    fn leap(&self, from: f64, way: Way) -> Option<[f64; 3]> {
        let ln_step = |steps: f64| self.step(from + way.sign() * steps, way).ln();
        let room = (from - self.lowest).min(self.highest - from) / 30.0;
        let first = (room > SHORTEST_LEAP).then(|| ln_step(0.0))?;
        let bend = (ln_step(SHORTEST_LEAP) - first).abs() / SHORTEST_LEAP;
        let half = (room.min(0.1 / first.abs()).min((0.003 / bend).sqrt()) / 2.0).floor();
        let length = Some(2.0 * half + 1.0).filter(|&length| length > SHORTEST_LEAP)?;
        // The sum of a parabola over the run, from its first, middle and last value.
        let sum =
            |[a, b, c]: [f64; 3]| length * (b + (half + 1.0) / (6.0 * half) * (a + c - 2.0 * b));
        let logs = [first, ln_step(half), ln_step(2.0 * half)];
        let ln_middle = (sum(logs) + logs[1] - (logs[2] - first) * (half + 1.0) / 2.0) / 2.0;
        let weights = [first, ln_middle, sum(logs)].map(f64::exp);
        Some([length, sum(weights), weights[2]])
    }

    /// The log of half the weight of `from` plus all beyond it, uphill or down. The walk ends early
    /// at the count where that reaches `ln_limit`, which it also returns.
    fn accumulate(&self, from: f64, way: Way, ln_limit: f64) -> (f64, f64) {
        let (mut weight, mut sum, mut ln_scale, mut count) = (1.0, 0.5, 0.0, from);
        let (mut limit, mut single_steps) = (ln_limit.exp(), 0.0);
        while sum < limit && weight > NEGLIGIBLE * sum && count != self.end(way) {
            let leap = (single_steps == 0.0)
                .then(|| self.leap(count, way))
                .flatten();
            if let Some([length, total, last]) = leap.filter(|leap| sum + weight * leap[1] < limit)
            {
                (sum, weight, count) = (
                    sum + weight * total,
                    weight * last,
                    count + way.sign() * length,
                );
            } else {
                weight *= self.step(count, way);
                (sum, count) = (sum + weight, count + way.sign());
                single_steps = if single_steps > 0.0 {
                    single_steps - 1.0
                } else {
                    4.0 * SHORTEST_LEAP
                };
            }
            if sum > HUGE {
                (weight, sum, ln_scale) = (weight / HUGE, sum / HUGE, ln_scale + HUGE.ln());
                limit = (ln_limit - ln_scale).exp();
            }
        }
        (sum.ln() + ln_scale, count)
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
