//! What only networks need.

use crate::call::{guarded, with_analysis, Failure};
use crate::diagonal;
use crate::engine::with_model;
use crate::input::{unknown, Input};
use crate::output::{list_of, numbers, record};
use crate::session::{Node, Object, Request};
use extendr_api::{extendr, extendr_module};
use metainfluence_core::column::Column;
use metainfluence_core::control::Control;
use metainfluence_core::design;
use metainfluence_core::groups::Groups;
use metainfluence_core::linear::Marginal;
use metainfluence_core::model::{Model, Refit};
use metainfluence_core::network::arms::{self, Binary};
use metainfluence_core::network::counted::strata::{each_informative, Arm};
use metainfluence_core::network::counted::{pearson_residuals, Counted, CountedTrial, Pooling};
use metainfluence_core::network::designs::{allowing_for_heterogeneity, decompose, Design, Rows};
use metainfluence_core::network::node_split::Split;
use metainfluence_core::network::ranking::p_scores;
use metainfluence_core::network::rotation::Trial;
use metainfluence_core::network::uneven::{Uneven, UnevenTrial};

fn trial(input: &Input, measure: &str) -> Trial {
    let column = |name| input.numbers(name);
    if let Some(effects) = input.optional_numbers("effects") {
        let (variances, arms) = (column("variances"), effects.len().isqrt());
        return Trial::new(arms, |a, b| {
            (effects[b * arms + a], variances[b * arms + a])
        });
    }
    if let Some(estimates) = input.optional_numbers("yi") {
        return arms::estimated(estimates, column("sei"));
    }
    if let Some(binary) = Binary::from_name(measure) {
        return arms::binary(binary, column("events"), column("n"));
    }
    match measure {
        "IRR" | "IRD" => arms::rates(measure == "IRR", column("events"), column("time")),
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

/// Hands `work` the diagonal model of a network that follows netmeta.
pub fn with_uneven<T>(input: &Input, control: &Control, work: impl FnOnce(&dyn Model) -> T) -> T {
    let own_rows = |_| [input.records("tau2_rows")[0].0, input.0].concat();
    let entries = input.optional("tau2_rows").map(own_rows);
    let estimator = (entries.as_ref()).map(|entries| diagonal::model(&Input(entries), control));
    let estimator = estimator.as_ref().map(|model| model as &dyn Model);
    work(&uneven(input, &diagonal::model(input, control), estimator))
}

fn uneven<'a>(
    input: &Input<'a>,
    inner: &'a dyn Model,
    estimator: Option<&'a dyn Model>,
) -> Uneven<'a> {
    let trial = |given: &Input<'a>| UnevenTrial {
        rows: given.positions("rows"),
        effects: given.numbers("effects"),
        weights: given.numbers("weights"),
    };
    let [x, y, v] = ["x", "y", "v"].map(|name| input.numbers(name));
    Uneven {
        inner,
        estimator,
        data: Rows { x, y, v },
        trials: input.records("uneven").iter().map(trial).collect(),
        by_moments: input.text("method") == "DL" && input.optional("fixed_tau2").is_none(),
        h2_from_q: input.text("method") == "EE"
            || (input.optional("h2_from_q").is_some() && input.flag("h2_from_q")),
    }
}

fn counted_arms(trial: &Input) -> Vec<Arm> {
    let (events, n) = (trial.numbers("events"), trial.numbers("n"));
    let arm = |(j, treatment): (usize, usize)| Arm {
        treatment,
        events: events[j],
        n: n[j],
    };
    let treatments = trial.positions("treatments").into_iter();
    treatments.enumerate().map(arm).collect()
}

/// The network that is pooled from its counts. `marginal` is the diagonal model of its working rows.
pub fn counted<'a>(input: &Input<'a>, marginal: &'a dyn Marginal) -> Counted<'a> {
    let trial = |given: &Input<'a>| CountedTrial {
        design: given.count("design"),
        arms: counted_arms(given),
        rows: given.positions("rows"),
        weights: given.numbers("weights"),
    };
    let pooling = match input.text("pooling") {
        "MH" => Pooling::MantelHaenszel,
        "NCH" => Pooling::Breslow,
        name => unknown("pooling", name),
    };
    let weights = Vec::from_iter(input.numbers("v").iter().map(|v| 1.0 / v));
    Counted::new(
        pooling,
        input.records("counted").iter().map(trial).collect(),
        input.numbers("loadings"),
        design::Design::new(input.numbers("x"), input.numbers("y"), &weights),
        marginal,
    )
}

/// For each trial, the treatments whose arms count when it is pooled from its counts.
#[extendr]
fn rs_informative_arms(request: Request) {
    guarded(&request, |input, _| {
        let records = input.records("counted");
        let arms = Vec::from_iter(records.iter().map(counted_arms));
        let designs = records.iter().map(|trial| trial.count("design"));
        let mut kept = vec![Vec::<usize>::new(); arms.len()];
        each_informative(
            designs.zip(arms.iter().map(Vec::as_slice)),
            |_, at, arms| {
                kept[at] = arms.iter().map(|arm| arm.treatment).collect();
            },
        );
        Ok(record!(treatments = list_of(kept.into_iter())))
    })
}

/// For each trial, its arms' log odds linearized at the treatments' `effects`, up to a constant.
#[extendr]
fn rs_working_arms(request: Request) {
    guarded(&request, |input, _| {
        let effects = input.numbers("effects");
        let describe = |trial: &Input| {
            let arms = counted_arms(trial);
            let residuals = pearson_residuals(&arms, effects);
            let working = |(arm, (z, se)): (&Arm, &(f64, f64))| effects[arm.treatment] + z * se;
            record!(
                yi = numbers(arms.iter().zip(&residuals), working),
                sei = numbers(&residuals, |residual| residual.1),
            )
        };
        Ok(record!(
            trials = list_of(input.records("counted").iter().map(describe))
        ))
    })
}

#[extendr]
fn rs_network_heterogeneity(request: Request) {
    with_analysis(&request, |_, analysis| {
        let mut fit = analysis.full().clone();
        let whole = Refit {
            heterogeneity: true,
            ..Refit::default()
        };
        analysis.fitted.refitter().refit(whole, &mut fit);
        Ok(record!(
            qe = fit.qe,
            qe_df = fit.residual_df(),
            i2 = fit.i2(),
            h2 = fit.h2,
            tau2 = fit.theta[0]
        ))
    })
}

/// Q within and between designs: of all trials, and then without each if `deleting`. If they
/// are `heterogeneous`, it is that of all trials under the τ² within designs.
#[extendr]
fn rs_design_q(request: Request) {
    guarded(&request, |input, control| {
        let [x, y, v] = ["x", "y", "v"].map(|name| input.numbers(name));
        let records = input.records("designs");
        let designs = records.iter().map(|design| Design {
            trials: design.positions("trials"),
            x: design.numbers("x"),
        });
        let (rows, designs) = (Rows { x, y, v }, designs.collect::<Vec<_>>());
        let (trials, deleting) = (
            Groups::new(&input.positions("trial")),
            input.flag("deleting"),
        );
        let (tau2, parts) = match input.flag("heterogeneous") {
            true => allowing_for_heterogeneity(rows, &trials, &designs, control),
            false => (0.0, decompose(rows, &trials, &designs, deleting, control)),
        };
        Ok(record!(
            tau2 = tau2,
            within = numbers(&parts, |part| part.within.value),
            within_df = numbers(&parts, |part| part.within.df as f64),
            between = numbers(&parts, |part| part.between.value),
            between_df = numbers(&parts, |part| part.between.df as f64),
        ))
    })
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
                uneven = vec![trial.is_uneven()],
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
    fn rs_network_heterogeneity;
    fn rs_design_q;
    fn rs_informative_arms;
    fn rs_working_arms;
    fn rs_rotate_trials;
    fn rs_node_splits;
    fn rs_p_scores;
}
