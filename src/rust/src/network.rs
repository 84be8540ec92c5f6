//! What only networks need.

use crate::call::guarded;
use crate::input::Input;
use crate::output::{list_of, record};
use crate::session::{Object, Request};
use crate::specification::Specification;
use extendr_api::prelude::*;
use metainfluence_core::network::arms::{self, Binary};
use metainfluence_core::network::node_split::{node_splits, Split};
use metainfluence_core::network::ranking::p_scores;
use metainfluence_core::network::rotation::Trial;

fn trial(input: &Input, measure: &str) -> Trial {
    let column = |name| input.numbers(name);
    match (Binary::from_name(measure), measure) {
        _ if input.optional("effects").is_some() => {
            let (effects, variances) = (column("effects"), column("variances"));
            let arms = effects.len().isqrt();
            Trial::new(arms, |a, b| {
                (effects[b * arms + a], variances[b * arms + a])
            })
        }
        (Some(binary), _) => arms::binary(binary, column("events"), column("n")),
        (None, "SMD") => {
            arms::standardized_mean_difference(column("mean"), column("sd"), column("n"))
        }
        (None, _) => arms::mean_difference(column("mean"), column("sd"), column("n")),
    }
}

/// For each trial: its independent rows, and its pairs of arms in the order 1–2, 1–3, …, 2–3, ….
/// A trial whose variances fit no covariance matrix gives `NULL`.
#[extendr]
fn rs_rotate_trials(request: Request) {
    guarded(&request, |input, _| {
        let describe = |given: &Input| {
            let trial = trial(given, input.text("measure"));
            let Some(rows) = trial.rotate() else {
                return Object::null().into();
            };
            let pairs = || (0..trial.arms).flat_map(|a| (a + 1..trial.arms).map(move |b| (a, b)));
            let of_pairs = |matrix: &[f64]| {
                pairs()
                    .map(|(a, b)| matrix[a * trial.arms + b])
                    .collect::<Vec<_>>()
            };
            record!(
                comparisons = list_of(pairs().map(|(a, b)| rows.comparison(a, b))),
                effects = of_pairs(&trial.effects),
                variances = of_pairs(&trial.variances),
                y = rows.y,
                v = rows.v,
                weights = rows.weights,
            )
        };
        Ok(record!(
            trials = list_of(input.records("trials").iter().map(describe))
        ))
    })
}

#[extendr]
fn rs_node_splits(request: Request) {
    guarded(&request, |input, control| {
        let split = |split: &Input| Split {
            column: split
                .positions("rows")
                .into_iter()
                .zip(split.numbers("values").iter().copied())
                .collect(),
            contrast: split.numbers("contrast").to_vec(),
        };
        let splits: Vec<Split> = input.records("splits").iter().map(split).collect();
        Ok(record!(
            columns = node_splits(Specification::new(input).problem(), &splits, control)
        ))
    })
}

#[extendr]
fn rs_p_scores(request: Request) {
    guarded(&request, |input, _| {
        Ok(record!(
            scores = p_scores(input.numbers("effects"), input.numbers("covariance"))
        ))
    })
}

extendr_module! {
    mod network;
    fn rs_rotate_trials;
    fn rs_node_splits;
    fn rs_p_scores;
}
