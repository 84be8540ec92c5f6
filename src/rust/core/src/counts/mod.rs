//! Tables of counts, and their exact distributions. Every model for counts is built on these.

pub mod constrained;
mod hypergeometric;
pub mod law;
pub mod mid_p;
pub mod observed;
pub mod walk;

#[cfg(test)]
mod tests;

use crate::random::Stream;
use law::Law;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    OddsRatio,
    RiskRatio,
    RiskDifference,
    RateRatio,
    RateDifference,
    Logit,
    LogRate,
}

impl Measure {
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "OR" => Self::OddsRatio,
            "RR" => Self::RiskRatio,
            "RD" => Self::RiskDifference,
            "IRR" => Self::RateRatio,
            "IRD" => Self::RateDifference,
            "PLO" => Self::Logit,
            "IRLN" => Self::LogRate,
            _ => return None,
        })
    }

    /// Whether events are counted in person-time, and not in people.
    pub fn is_of_rates(self) -> bool {
        matches!(self, Self::RateRatio | Self::RateDifference | Self::LogRate)
    }

    pub fn has_two_groups(self) -> bool {
        !matches!(self, Self::Logit | Self::LogRate)
    }

    pub fn is_difference(self) -> bool {
        matches!(self, Self::RiskDifference | Self::RateDifference)
    }

    /// Whether the first group's events have a [`Law`] that depends on the effect alone.
    pub fn has_law(self) -> bool {
        !self.is_difference() && self != Self::RiskRatio
    }

    /// The law of one group's events, by its logit or log rate.
    pub fn law_of_arm(self, arm: Arm) -> Law {
        match self.is_of_rates() {
            true => Law::poisson(arm.size),
            false => Law::binomial(arm.size, 0.0),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Arm {
    pub events: f64,
    /// The number of people, or their person-time.
    pub size: f64,
}

impl Arm {
    /// The people without the event.
    pub fn others(self) -> f64 {
        self.size - self.events
    }
}

/// A study's first and second group. With one group the second is empty.
pub type Table = [Arm; 2];

pub fn total_events([first, second]: Table) -> f64 {
    first.events + second.events
}

/// One data set.
#[derive(Clone)]
pub struct Counts {
    pub measure: Measure,
    pub tables: Vec<Table>,
    /// For two groups these hold the total events fixed, so all replicates share them.
    laws: Arc<[Law]>,
}

impl Counts {
    pub fn new(measure: Measure, tables: Vec<Table>) -> Self {
        Self::with_laws(measure, tables, |table| match measure {
            Measure::OddsRatio => Some(Law::hypergeometric(table)),
            Measure::RateRatio => Some(Law::share_of_events(table)),
            Measure::Logit | Measure::LogRate => Some(measure.law_of_arm(table[0])),
            Measure::RiskRatio | Measure::RiskDifference | Measure::RateDifference => None,
        })
    }

    /// Treats the events of two groups as rare: the binomial law in place of the hypergeometric.
    pub fn as_rare(measure: Measure, tables: Vec<Table>) -> Self {
        Self::with_laws(measure, tables, |table| Some(Law::share_of_events(table)))
    }

    fn with_laws(measure: Measure, tables: Vec<Table>, law: impl Fn(Table) -> Option<Law>) -> Self {
        Self {
            measure,
            laws: tables.iter().copied().filter_map(law).collect(),
            tables,
        }
    }

    /// The law of the first group's events. Only a measure that [`Measure::has_law`] has one.
    pub fn law(&self, study: usize) -> &Law {
        &self.laws[study]
    }

    /// The data set with other `events` in each first group, and with the same totals.
    pub fn with_events(&self, mut events: impl FnMut(usize) -> f64) -> Self {
        let mut other = self.clone();
        for (study, table) in other.tables.iter_mut().enumerate() {
            let (total, events) = (total_events(*table), events(study));
            table[0].events = events;
            if self.measure.has_two_groups() {
                table[1].events = total - events;
            }
        }
        other
    }

    /// Draws a data set in which each study has the true `effect` that it is given.
    pub fn draw(&self, stream: &mut Stream, effect: impl Fn(usize, &mut Stream) -> f64) -> Self {
        if self.measure.has_law() {
            return self.with_events(|study| self.law(study).draw(effect(study, stream), stream));
        }
        let mut other = self.clone();
        for (study, table) in other.tables.iter_mut().enumerate() {
            let effect = effect(study, stream);
            *table = constrained::Constrained::new(self.measure, *table, effect).draw(stream);
        }
        other
    }

    /// The mid-p of a study on the normal scale, if its effect has this mean and variance.
    pub fn deviate(&self, study: usize, mean: f64, variance: f64) -> f64 {
        let table = self.tables[study];
        match self.measure.has_law() {
            true => mid_p::of_law(self.law(study), table[0].events, mean, variance),
            false => mid_p::of_arms(self.measure, table, mean, variance),
        }
    }
}
