//! The forward search: the observed path, the simulated ones, and the envelope that they give.

use crate::call::{guarded, with_analysis};
use crate::output::record;
use crate::resample::replicates;
use crate::session::Request;
use crate::specification::test;
use extendr_api::{extendr, extendr_module};
use metainfluence_core::verbs::forward::monitor::Options;
use metainfluence_core::verbs::forward::{envelope, forward_search, Forward};

#[extendr]
fn rs_forward_search(request: Request) {
    with_analysis(&request, |input, analysis| {
        let options = Options {
            ranked: input.numbers("ranked"),
            all_residuals: input.flag("all_residuals"),
        };
        let Forward {
            path,
            trace,
            essential,
        } = forward_search(analysis, &test(input), options)?;
        let (essential, essential_sizes): (Vec<usize>, Vec<f64>) = essential.into_iter().unzip();
        Ok(record!(
            order = path.order,
            start = path.start,
            sizes = path.sizes,
            essential = essential,
            essential_sizes = essential_sizes,
            status = trace.status,
            cooks_distance = trace.cooks_distance,
            covariance_ratio = trace.covariance_ratio,
            qe = trace.qe,
            qe_df = trace.qe_df,
            theta = trace.theta,
            estimates = trace.estimates,
            se = trace.se,
            p_scores = trace.p_scores,
            residuals = trace.residuals,
        ))
    })
}

#[extendr]
fn rs_forward_paths(request: Request) {
    with_analysis(&request, |input, analysis| {
        let simulated = envelope::simulate(analysis, &replicates(input))?;
        Ok(record!(simulated = simulated))
    })
}

#[extendr]
fn rs_forward_envelope(request: Request) {
    guarded(&request, |input, _| {
        let (sizes, simulated) = (input.numbers("sizes"), input.numbers("simulated"));
        let out = envelope::judge(sizes, simulated, input.number("alpha"));
        Ok(record!(
            p_value = out.p_value,
            median = out.median,
            limit = out.limit,
            is_beyond = out.is_beyond,
        ))
    })
}

extendr_module! {
    mod forward;
    fn rs_forward_search;
    fn rs_forward_paths;
    fn rs_forward_envelope;
}
