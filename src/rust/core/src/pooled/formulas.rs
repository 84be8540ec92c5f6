//! The estimators of Mantel and Haenszel and of Peto. Each is a function of sums over the tables.
//!
//! The variances are those of Robins, Breslow and Greenland (1986) for the odds ratio, of Sato
//! (1989) for the risk difference, and of Greenland and Robins (1985) for the rest.

use crate::counts::observed::{excess_events, Effect};
use crate::counts::{Measure, Table};
use crate::model::Status;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    MantelHaenszel(Measure),
    Peto,
}

/// What one table adds: to the estimate's numerator, to its denominator, and to the variance. The
/// denominator's part is the table's weight.
pub type Parts = [f64; 5];

impl Method {
    pub fn measure(self) -> Measure {
        match self {
            Self::MantelHaenszel(measure) => measure,
            Self::Peto => Measure::OddsRatio,
        }
    }

    pub fn parts(self, table: Table) -> Parts {
        let Self::MantelHaenszel(measure) = self else {
            let (excess, variance) = excess_events(table);
            return [excess, variance, 0.0, 0.0, 0.0];
        };
        let [first, second] = table;
        let (a, b, c, d) = (first.events, first.others(), second.events, second.others());
        let (n1, n2, n) = (first.size, second.size, first.size + second.size);
        let (r, s, weight) = (a * n2 / n, c * n1 / n, n1 * n2 / n);
        match measure {
            Measure::OddsRatio => {
                let (r, s, p, q) = (a * d / n, b * c / n, (a + d) / n, (b + c) / n);
                [r, s, p * r, p * s + q * r, q * s]
            }
            Measure::RiskRatio => [r, s, (n1 * a * d + n2 * b * c) / (n * n), 0.0, 0.0],
            Measure::RateRatio => [r, s, weight * (a + c) / n, 0.0, 0.0],
            Measure::RiskDifference => {
                let slope = (n1 * s - n2 * r + weight * (n2 - n1) / 2.0) / n;
                [r - s, weight, (a * d + b * c) / (2.0 * n), slope, 0.0]
            }
            Measure::RateDifference => [r - s, weight, (r * n2 + s * n1) / n, 0.0, 0.0],
            Measure::Logit | Measure::LogRate => panic!("one group has no pooled comparison"),
        }
    }

    /// The estimate and its variance from the summed [`Parts`].
    pub fn estimate(self, [r, s, first, second, third]: Parts) -> Result<Effect, Status> {
        let is_log = self != Self::Peto && !self.measure().is_difference();
        if s == 0.0 || (is_log && r == 0.0) {
            return Err(if r == s {
                Status::Uninformative
            } else {
                Status::Infinite
            });
        }
        let value = if is_log { (r / s).ln() } else { r / s };
        let variance = match self {
            Self::Peto => 1.0 / s,
            Self::MantelHaenszel(Measure::OddsRatio) => {
                (first / (r * r) + second / (r * s) + third / (s * s)) / 2.0
            }
            Self::MantelHaenszel(_) if is_log => first / (r * s),
            Self::MantelHaenszel(_) => (first + value * second) / (s * s),
        };
        // Sato's variance is zero, but for rounding, if each group is all-or-none.
        match variance > 1e-14 * first / (s * s) || (is_log && variance > 0.0) {
            true => Ok(Effect { value, variance }),
            false if value == 0.0 => Err(Status::Uninformative),
            false => Err(Status::Degenerate),
        }
    }
}
