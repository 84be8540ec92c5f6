//! The two risks or rates that fit a table best among those with a given effect (Miettinen and
//! Nurminen 1985, Statistics in Medicine 4, 213–226).

use super::law::{draw_binomial, draw_poisson};
use super::observed::arm_terms;
use super::{total_events, Arm, Measure, Table};
use crate::random::Stream;

/// A log ratio is taken as at most this large, which keeps its square finite.
const LARGEST_LOG_RATIO: f64 = 300.0;

pub struct Constrained {
    measure: Measure,
    table: Table,
    pub rates: [f64; 2],
}

/// `(√(b² + 4ac) - b) / 2a`, a root of `a x² + b x = c`, without cancellation.
fn root(a: f64, b: f64, c: f64) -> f64 {
    let radical = (b * b + 4.0 * a * c).max(0.0).sqrt();
    match b > 0.0 {
        true => 2.0 * c / (b + radical),
        false => (radical - b) / (2.0 * a),
    }
}

/// The lower of two risks that differ by `gap`. Its score falls, so Newton's method keeps a bracket.
fn lower_risk(lower: Arm, higher: Arm, gap: f64) -> f64 {
    let derivatives = |risk: f64| {
        let cells = [
            (lower.events, risk),
            (higher.events, risk + gap),
            (-lower.others(), 1.0 - risk),
            (-higher.others(), (1.0 - gap - risk).max(0.0)),
        ];
        let filled = cells.into_iter().filter(|cell| cell.0 != 0.0);
        filled.fold((0.0, 0.0), |(score, information), (count, share)| {
            let term = count / share;
            (score + term, information + term.abs() / share)
        })
    };
    let (mut low, mut high) = (0.0, 1.0 - gap);
    if high <= 0.0 || derivatives(low).0 <= 0.0 {
        return low;
    } else if derivatives(high).0 >= 0.0 {
        return high;
    }
    let mut next = (lower.events + higher.events) / (lower.size + higher.size) - gap / 2.0;
    for _ in 0..200 {
        let risk = match low < next && next < high {
            true => next,
            false => (low + high) / 2.0,
        };
        let (score, information) = derivatives(risk);
        *(if score > 0.0 { &mut low } else { &mut high }) = risk;
        next = risk + score / information;
        if (next - risk).abs() <= 1e-9 * risk.min(1.0 - gap - risk) {
            break;
        }
    }
    next.clamp(low, high)
}

impl Constrained {
    /// `measure` compares two groups.
    pub fn new(measure: Measure, table: Table, effect: f64) -> Self {
        // With the lower group first, the ratio is at least 1 and the difference at least 0.
        let [lower, higher] = if effect < 0.0 {
            table
        } else {
            [table[1], table[0]]
        };
        let (gap, ratio) = (effect.abs(), effect.abs().min(LARGEST_LOG_RATIO).exp());
        let (events, size) = (total_events(table), lower.size + higher.size);
        let pooled_size = higher.size * ratio + lower.size;
        let mut rates = match measure {
            Measure::OddsRatio | Measure::Logit => {
                let excess = ratio - 1.0;
                let risk = root(lower.size * excess, pooled_size - events * excess, events);
                [risk, ratio * risk / (1.0 + excess * risk)]
            }
            Measure::RiskRatio => {
                let slope = pooled_size + higher.events + lower.events * ratio;
                let risk = root(-size * ratio, slope, events);
                [risk, ratio * risk]
            }
            Measure::RiskDifference => {
                let risk = lower_risk(lower, higher, gap);
                [risk, risk + gap]
            }
            Measure::RateRatio | Measure::LogRate => [1.0, ratio].map(|r| r * events / pooled_size),
            Measure::RateDifference => {
                let rate = root(size, size * gap - events, lower.events * gap);
                [rate, rate + gap]
            }
        };
        if !measure.is_of_rates() {
            rates = rates.map(|risk| risk.min(1.0));
        }
        if effect >= 0.0 {
            rates.reverse();
        }
        Self {
            measure,
            table,
            rates,
        }
    }

    fn with_events(&self, mut events: impl FnMut(f64, f64) -> f64) -> Table {
        std::array::from_fn(|j| Arm {
            events: events(self.table[j].size, self.rates[j]),
            size: self.table[j].size,
        })
    }

    pub fn expected(&self) -> Table {
        self.with_events(|size, rate| size * rate)
    }

    pub fn draw(&self, stream: &mut Stream) -> Table {
        self.with_events(|size, rate| match self.measure.is_of_rates() {
            true => draw_poisson(size * rate, stream),
            false => draw_binomial(size, rate, stream),
        })
    }

    /// The large-sample variance of the study's effect.
    pub fn variance(&self) -> f64 {
        let variance = |arm| arm_terms(self.measure, arm).1;
        self.expected().map(variance).iter().sum()
    }

    /// Twice the log-likelihood that the constraint costs.
    pub fn deviance(&self) -> f64 {
        let cell = |seen: f64, expected: f64| match seen > 0.0 {
            true => seen * (seen / expected).ln() + expected - seen,
            false => expected,
        };
        let arm = |(seen, expected): (Arm, Arm)| match self.measure.is_of_rates() {
            true => cell(seen.events, expected.events),
            false => cell(seen.events, expected.events) + cell(seen.others(), expected.others()),
        };
        let arms = self.table.into_iter().zip(self.expected());
        2.0 * arms.map(arm).sum::<f64>()
    }
}
