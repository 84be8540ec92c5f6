//! The distributions of [`super::family::Family`].

pub mod beta_binomial;
pub mod glmm;
pub(crate) mod rising;

use super::family::Guess;
use crate::counts::observed::{arm_terms, is_one_sided, Correction};
use crate::counts::{Arm, Counts, Measure, Table};

/// The arms of a table: one or two.
fn arms(measure: Measure, table: &Table) -> &[Arm] {
    &table[..1 + usize::from(measure.has_two_groups())]
}

/// Whether some group has both outcomes, or in person-time has events.
fn has_mixed_arm(counts: &Counts, study: usize) -> bool {
    let mut arms = arms(counts.measure, &counts.tables[study]).iter();
    arms.any(|&arm| !is_one_sided(counts.measure, arm))
}

/// From the table with ½ added to each cell.
fn guess(counts: &Counts, study: usize) -> Guess {
    let (measure, table) = (counts.measure, counts.tables[study]);
    let table = Correction::HALF
        .apply(measure, table, true)
        .unwrap_or(table);
    let [first, second] = table.map(|arm| arm_terms(measure, arm));
    let second = if measure.has_two_groups() {
        second
    } else {
        (0.0, 0.0)
    };
    Guess {
        effect: first.0 - second.0,
        baseline: second.0,
        resolution: (first.1 + second.1).sqrt(),
    }
}
