//! The verbs that simulate. Each computes a range of replicates, so that R can share the ranges
//! among the nodes of a cluster; a second call merges the parts.

use crate::call::{guarded, with_analysis, Outcome};
use crate::deletion::deletion_options;
use crate::input::{unknown, Input};
use crate::output::{list_of, numbers, record};
use crate::session::Request;
use extendr_api::{extendr, extendr_module};
use metainfluence_core::verbs::bootstrap::{from_deleted_fits, from_full_fit, Replicates};
use metainfluence_core::verbs::envelope::{envelope, Quantity};
use metainfluence_core::verbs::tally::{merge_all, Side, Tally};
use metainfluence_core::verbs::{outliers, shift, unusual, Analysis};

pub fn replicates(input: &Input) -> Replicates {
    Replicates {
        seed: input.number("seed") as u64,
        total: input.count("replicates"),
        own: input.range(),
        tail: input.number("tail"),
    }
}

fn encoded(analysis: &Analysis, mut tallies: Vec<Tally>) -> Outcome {
    if analysis.control.stopped() {
        tallies.clear();
    }
    Ok(record!(
        tallies = list_of(tallies.into_iter().map(|tally| tally.encode()))
    ))
}

#[extendr]
fn rs_boot_influence(request: Request) {
    with_analysis(&request, |input, analysis| {
        let bootstrap = match input.text("null") {
            "full" => from_full_fit,
            "deleted" => from_deleted_fits,
            name => unknown("null", name),
        };
        encoded(
            analysis,
            bootstrap(analysis, &replicates(input), deletion_options(input)),
        )
    })
}

#[extendr]
fn rs_mean_shift(request: Request) {
    with_analysis(&request, |input, analysis| {
        encoded(analysis, shift::mean_shift(analysis, &replicates(input))?)
    })
}

#[extendr]
fn rs_mean_shift_df(request: Request) {
    with_analysis(&request, |_, analysis| {
        let (df, status) = shift::mean_shift_df(analysis)?;
        Ok(record!(df = df, status = status))
    })
}

#[extendr]
fn rs_variance_shift(request: Request) {
    with_analysis(&request, |input, analysis| {
        encoded(
            analysis,
            shift::variance_shift(analysis, &replicates(input))?,
        )
    })
}

#[extendr]
fn rs_variance_shift_estimates(request: Request) {
    with_analysis(&request, |_, analysis| {
        let (tau2, extra) = shift::variance_shift_estimates(analysis)?;
        Ok(record!(tau2 = tau2, extra = extra))
    })
}

#[extendr]
fn rs_envelope(request: Request) {
    with_analysis(&request, |input, analysis| {
        let quantity = match input.text("type") {
            "rstandard" => Quantity::Standardized,
            "rstudent" => Quantity::Deleted,
            "ranef" => Quantity::RandomEffects,
            name => unknown("type", name),
        };
        let tallies = envelope(analysis, quantity, input.count("count"), &replicates(input))?;
        encoded(analysis, tallies)
    })
}

/// Merges the `parts`, and gives each statistic's quantiles at `tail` and at half of it.
#[extendr]
fn rs_summarize_tallies(request: Request) {
    guarded(&request, |input, _| {
        let decode = |part: &Input| {
            part.vectors("tallies")
                .into_iter()
                .map(Tally::decode)
                .collect()
        };
        let (tallies, tail) = (
            merge_all(input.records("parts").iter().map(decode)),
            input.number("tail"),
        );
        let p_values = |side| {
            record!(
                value = numbers(&tallies, |tally| tally.p_value(side).0),
                error = numbers(&tallies, |tally| tally.p_value(side).1),
            )
        };
        Ok(record!(
            observed = numbers(&tallies, Tally::observed),
            replicates = numbers(&tallies, |tally| tally.replicates() as f64),
            lower = numbers(&tallies, |tally| tally.lower_quantile(tail / 2.0)),
            upper = numbers(&tallies, |tally| tally.upper_quantile(tail / 2.0)),
            low = numbers(&tallies, |tally| tally.lower_quantile(tail)),
            high = numbers(&tallies, |tally| tally.upper_quantile(tail)),
            p_low = p_values(Side::Low),
            p_high = p_values(Side::High),
            p_both = p_values(Side::Both),
        ))
    })
}

/// The observed path, and the simulated ones of the same length.
#[extendr]
fn rs_outlier_paths(request: Request) {
    with_analysis(&request, |input, analysis| {
        let (groups, sizes): (Vec<usize>, Vec<f64>) =
            outliers::search(analysis, input.count("steps"))
                .into_iter()
                .unzip();
        let simulated = outliers::simulate_paths(
            analysis,
            groups.len(),
            &replicates(input),
            input.count("with_deletions"),
        )?;
        Ok(record!(
            groups = groups,
            sizes = sizes,
            simulated = simulated.paths,
            statistics = simulated.statistics,
        ))
    })
}

#[extendr]
fn rs_judge_outliers(request: Request) {
    with_analysis(&request, |input, analysis| {
        let path: Vec<_> = input
            .positions("path")
            .into_iter()
            .zip(input.numbers("sizes").iter().copied())
            .collect();
        let verdict = outliers::judge(
            analysis,
            &path,
            input.numbers("simulated"),
            input.number("alpha"),
        );
        Ok(record!(
            p_value = verdict.p_value,
            step_p_values = verdict.step_p_values,
            median = verdict.median,
            envelope = verdict.envelope,
            is_outlier = verdict.is_outlier,
            final_sizes = verdict.final_sizes,
        ))
    })
}

#[extendr]
fn rs_judge_unusual(request: Request) {
    with_analysis(&request, |input, analysis| {
        let out = unusual::judge(analysis, input.numbers("statistics"), input.number("tail"));
        let limits = &out.limits;
        let beyond: Vec<bool> = limits.iter().map(|l| l.exclude(l.observed)).collect();
        Ok(record!(
            unit = limits.iter().map(|l| l.group).collect::<Vec<_>>(),
            observed = numbers(limits, |l| l.observed),
            lower = numbers(limits, |l| l.lower),
            upper = numbers(limits, |l| l.upper),
            beyond = beyond,
            by_chance = out.by_chance,
        ))
    })
}

extendr_module! {
    mod resample;
    fn rs_boot_influence;
    fn rs_mean_shift;
    fn rs_mean_shift_df;
    fn rs_variance_shift;
    fn rs_variance_shift_estimates;
    fn rs_envelope;
    fn rs_summarize_tallies;
    fn rs_outlier_paths;
    fn rs_judge_outliers;
    fn rs_judge_unusual;
}
