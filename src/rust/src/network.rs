//! What only networks need.

use crate::call::{guarded, Failure};
use crate::engine::with_model;
use crate::input::{unknown, Input};
use crate::output::{list_of, record};
use crate::session::{Node, Object, Request};
use extendr_api::{extendr, extendr_module};
use metainfluence_core::column::Column;
use metainfluence_core::network::arms::{self, Binary};
use metainfluence_core::network::node_split::Split;
use metainfluence_core::network::ranking::p_scores;
use metainfluence_core::network::rotation::Trial;

fn trial(input: &Input, measure: &str) -> Trial {
    let column = |name| input.numbers(name);
    if let Some(effects) = input.optional_numbers("effects") {
        let (variances, arms) = (column("variances"), effects.len().isqrt());
        return Trial::new(arms, |a, b| {
            (effects[b * arms + a], variances[b * arms + a])
        });
    }
    if let Some(binary) = Binary::from_name(measure) {
        return arms::binary(binary, column("events"), column("n"));
    }
    match measure {
        "MD" => arms::mean_difference(column("mean"), column("sd"), column("n")),
        "SMD" => arms::standardized_mean_difference(column("mean"), column("sd"), column("n")),
        name => unknown("measure", name),
    }
}

fn split(input: &Input) -> Split {
    let values = input.numbers("values").iter().copied();
    Split {
        column: input.positions("rows").into_iter().zip(values).collect(),
        contrast: input.numbers("contrast").to_vec(),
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
        let splits: Vec<Split> = input.records("splits").iter().map(split).collect();
        let out = Column::several(7, splits.len());
        let estimate = |outcome: &mut Result<(), Failure>, i: usize| {
            let x = splits[i].model_matrix(input.numbers("x"));
            let entries = [&[Node::of_numbers(c"x", &x)], input.0].concat();
            match with_model(&Input(&entries), control, |model| {
                splits[i].estimates(model)
            }) {
                Ok(values) => (0..7).for_each(|j| out[j].set(i, values[j])),
                Err(failure) => *outcome = Err(failure),
            }
        };
        for outcome in control.each(0..splits.len(), || Ok(()), estimate) {
            outcome?;
        }
        Ok(record!(columns = out))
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
