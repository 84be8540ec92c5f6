//! The integral over the precision `w` of a t effect, which has a gamma distribution of mean 1.
//!
//! The trapezoidal rule in `x = ln w` converges geometrically for every df and τ², where
//! Gauss–Hermite fails. Below the precisions that matter to a study its steps grow exponentially.
//!
//! At a node, `u = 1 / (v + τ²/w)` is the precision of the residual. With α half the df, `a = 1 - w`
//! is the score of `ln τ²` over α, and `b = 1 + x - w` the score of α but for a constant.

use crate::linalg::real::vectorized;
use std::array::from_fn;

/// The nodes end where the integrand has fallen to `exp(-DEPTH)` of its top.
const DEPTH: f64 = 30.0;
const BLOCK: usize = 8;
type Block = [f64; BLOCK];

/// The gamma distribution's shape, which is half the df, and the t distribution's squared scale.
#[derive(Clone, Copy)]
pub struct Gamma {
    alpha: f64,
    tau2: f64,
    step: f64,
    /// The largest `x` that matters.
    top: f64,
    /// By how much the stretch changes from a block's first node to each node, and to the next block.
    decay: [f64; BLOCK + 1],
}

/// The nodes for one study.
struct Window {
    first: f64,
    blocks: usize,
    /// `x = t - stretch`, where the stretch is `exp(knee - t)`.
    knee: f64,
    /// About the largest log of the integrand, which is taken off to keep it in range.
    level: f64,
}

/// The log of the integral, and the means and covariances of `[u, a, b]` given the residual.
pub struct Moments {
    pub ln_total: f64,
    pub mean: [f64; 3],
    pub covariance: [[f64; 3]; 3],
}

/// `eˣ` to 3e-13, in operations that the compiler can vectorize. It is never zero or infinite.
#[inline(always)]
fn exp(x: f64) -> f64 {
    /// Adding this leaves a whole number in the last bits.
    const ROUND: f64 = 6_755_399_441_055_744.0;
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    let x = x.clamp(-700.0, 700.0);
    let shifted = x * std::f64::consts::LOG2_E + ROUND;
    let r = x - (shifted - ROUND) * LN_2[0] - (shifted - ROUND) * LN_2[1];
    let (r2, r4) = (r * r, r * r * (r * r));
    let low = (1.0 + r) + r2 * (1.0 / 2.0 + r * (1.0 / 6.0));
    let middle = (1.0 / 24.0 + r * (1.0 / 120.0)) + r2 * (1.0 / 720.0 + r * (1.0 / 5040.0));
    let high = (1.0 / 40320.0 + r * (1.0 / 362_880.0)) + r2 * (1.0 / 3_628_800.0);
    (low + r4 * (middle + r4 * high)) * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

impl Gamma {
    pub fn new(alpha: f64, tau2: f64) -> Self {
        let (step, fall) = (0.72 / (alpha + 2.0).sqrt(), DEPTH / alpha);
        Self {
            alpha,
            tau2,
            step,
            top: (1.0 + fall + (2.0 * fall).sqrt()).ln(),
            decay: from_fn(|node| exp(-step * node as f64)),
        }
    }

    /// Far out the integrand falls as `w` to the `power`.
    #[inline(always)]
    fn window(&self, square: f64, v: f64, power: f64) -> Window {
        let (alpha, tau2) = (self.alpha, self.tau2);
        // A residual is explained either by an ordinary effect, or by one about as large as itself.
        let mut level = -0.5 * square / (v + tau2);
        if level < -2.0 {
            let w = alpha * tau2 / (alpha * tau2 + 0.5 * square);
            level = level.max(alpha * (1.0 + w.ln() - w) - 0.5 * square * w / (v * w + tau2));
        }
        let knee = (tau2 / (square + v)).ln().min(0.0) - 2.0;
        let fall = (DEPTH - level) / alpha;
        let by_gamma = -(fall + 1.0).min((2.0 * fall).sqrt() + 0.5 * fall);
        let bottom = by_gamma.max(knee + 1.0 - DEPTH / power);
        let first = match knee - bottom {
            below if below > 1.0 => knee - below.ln(),
            _ => bottom,
        };
        let last = self.top + 0.14;
        Window {
            first,
            blocks: ((last - first) / (self.step * BLOCK as f64)) as usize + 1,
            knee,
            level,
        }
    }

    /// Shows `visit` the nodes' `u`, `a`, `b` and relative widths.
    #[inline(always)]
    fn each_block(&self, window: &Window, v: f64, mut visit: impl FnMut([Block; 4])) {
        let mut stretch = exp(window.knee - window.first);
        for block in 0..window.blocks {
            let start = window.first + self.step * (block * BLOCK) as f64;
            let mut out = [[0.0; BLOCK]; 4];
            for i in 0..BLOCK {
                let stretch = stretch * self.decay[i];
                let x = start + self.step * i as f64 - stretch;
                let w = exp(x);
                out[0][i] = w / (v * w + self.tau2);
                (out[1][i], out[2][i], out[3][i]) = (1.0 - w, 1.0 - w + x, 1.0 + stretch);
            }
            visit(out);
            stretch *= self.decay[BLOCK];
        }
    }

    /// Of `∫ exp(α b) √u exp(-u r² / 2) dx`.
    pub fn moments(&self, residual: f64, v: f64) -> Moments {
        let square = residual * residual;
        let window = self.window(square, v, self.alpha + 0.5);
        let [total, u, a, b, uu, ua, ub, aa, ab, bb] = vectorized(
            #[inline(always)]
            || self.sums(&window, square, v),
        );
        let mean = [u, a, b].map(|sum| sum / total);
        let products = [[uu, ua, ub], [ua, aa, ab], [ub, ab, bb]];
        Moments {
            ln_total: window.level + (total * self.step).ln(),
            mean,
            covariance: from_fn(|i| from_fn(|j| products[i][j] / total - mean[i] * mean[j])),
        }
    }

    #[inline(always)]
    fn sums(&self, window: &Window, square: f64, v: f64) -> [f64; 10] {
        const HALF: usize = BLOCK / 2;
        let mut sums = [[0.0; HALF]; 10];
        self.each_block(
            window,
            v,
            #[inline(always)]
            |[u, a, b, width]| {
                let mut mass = [0.0; BLOCK];
                for i in 0..BLOCK {
                    let power = self.alpha * b[i] - 0.5 * square * u[i] - window.level;
                    mass[i] = exp(power.max(-300.0)) * u[i].sqrt() * width[i];
                }
                for half in [0, HALF] {
                    for lane in 0..HALF {
                        let i = half + lane;
                        let (m, u, a, b) = (mass[i], u[i], a[i], b[i]);
                        let (mu, ma, mb) = (m * u, m * a, m * b);
                        let parts = [
                            m,
                            mu,
                            ma,
                            mb,
                            mu * u,
                            mu * a,
                            mu * b,
                            ma * a,
                            ma * b,
                            mb * b,
                        ];
                        for j in 0..10 {
                            sums[j][lane] += parts[j];
                        }
                    }
                }
            },
        );
        sums.map(|lanes| (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]))
    }

    /// The log of `∫ exp(α b + ln_tail(u)) dx`, for the normal tail beyond `residual`.
    pub fn ln_tail(&self, residual: f64, v: f64, ln_tail: impl Fn(f64) -> f64) -> f64 {
        let (window, mut total) = (self.window(residual * residual, v, self.alpha), 0.0);
        self.each_block(&window, v, |[u, _, b, width]| {
            for i in 0..BLOCK {
                total += exp(self.alpha * b[i] + ln_tail(u[i]) - window.level) * width[i];
            }
        });
        window.level + (total * self.step).ln()
    }
}
