//! The sampling distribution of one study's effect size.

use crate::call::guarded;
use crate::input::{unknown, Input};
use crate::output::{numbers, record};
use crate::session::Request;
use extendr_api::{extendr, extendr_module};
use metainfluence_core::network::arms::Binary;
use metainfluence_core::sampling::{summarize, Simulation, Study};

/// The study and its true effect.
fn study(input: &Input) -> (Study, f64) {
    let (name, n) = (input.text("measure"), input.numbers("n"));
    if let Some(measure) = Binary::from_name(name) {
        let risks = input.numbers("risks");
        let study = Study::Binary {
            measure,
            n: [n[0], n[1]],
            control_risk: risks[1],
            add: input.number("add"),
        };
        return (study, measure.link(risks[0]) - measure.link(risks[1]));
    }
    let study = match name {
        "SMD" => Study::StandardizedMeanDifference { n: [n[0], n[1]] },
        "COR" | "ZCOR" => Study::Correlation {
            n: n[0],
            fisher: name == "ZCOR",
        },
        name => unknown("measure", name),
    };
    (study, input.number("effect"))
}

#[extendr]
fn rs_sampling_check(request: Request) {
    guarded(&request, |input, control| {
        let simulation = Simulation {
            draws: input.count("draws"),
            seed: input.number("seed") as u64,
            control,
        };
        let (study, effect) = study(input);
        let mut outcomes = study.outcomes(effect, simulation);
        let summary = summarize(&mut outcomes, effect);
        let random = study.random_effects(effect, input.number("tau2"), simulation);
        Ok(record!(
            effect = effect,
            assumed_variance = study.variance_formula(effect),
            mean = summary.mean,
            variance = summary.variance,
            skewness = summary.skewness,
            excess_kurtosis = summary.excess_kurtosis,
            normal_distance = summary.normal_distance,
            mean_estimated_variance = summary.mean_estimated_variance,
            correlation_with_variance = summary.correlation_with_variance,
            coverage = summary.coverage,
            correlation_with_effect = random.correlation,
            out_of_range = random.out_of_range,
            y = numbers(&outcomes, |outcome| outcome[0]),
            v = numbers(&outcomes, |outcome| outcome[1]),
            probability = numbers(&outcomes, |outcome| outcome[2]),
            u = numbers(&random.errors, |row| row[0]),
            error_mean = numbers(&random.errors, |row| row[1]),
            error_sd = numbers(&random.errors, |row| row[2]),
        ))
    })
}

extendr_module! {
    mod sampling;
    fn rs_sampling_check;
}
