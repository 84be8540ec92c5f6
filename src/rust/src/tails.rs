//! Reads a model with t, mixed or skewed true effects from a request, and gives the statistics of its
//! full fit and its test against the normal model.

use crate::call::{guarded, Failure};
use crate::fit::{common, with_heterogeneity};
use crate::input::{unknown, Input};
use crate::output::{numbers, record};
use crate::resample::replicates;
use crate::session::Request;
use crate::specification::groups;
use extendr_api::{extendr, extendr_module};
use metainfluence_core::control::Control;
use metainfluence_core::model::{Model, Status};
use metainfluence_core::tails::law::Law;
use metainfluence_core::tails::laws::mixture::MixtureLaw;
use metainfluence_core::tails::laws::skew::{slant, SkewLaw};
use metainfluence_core::tails::laws::student::StudentLaw;
use metainfluence_core::tails::Tails;

pub fn model<'a>(input: &Input, control: &'a Control) -> Tails<'a> {
    let law: &dyn Law = match input.text("dist") {
        "t" => &StudentLaw,
        "mixture" => &MixtureLaw,
        "skew" => &SkewLaw,
        name => unknown("dist", name),
    };
    let [x, y, v] = ["x", "y", "v"].map(|name| input.numbers(name));
    Tails::new(law, x, y, v, input.optional_numbers("fixed_theta"), control)
}

#[extendr]
fn rs_fit_tails(request: Request) {
    guarded(&request, |input, control| {
        let model = model(input, control);
        let (solved, groups) = (
            model.solve().map_err(Failure::Unfitted)?,
            groups(input, model.rows()),
        );
        let (analysis, summary) = (solved.analysis(&groups, control), solved.summary());
        let (fit, basis) = (with_heterogeneity(&analysis), model.basis());
        let (normal, normal_likelihood) = summary
            .normal
            .ok_or(Failure::Unfitted(Status::NotConverged))?;
        Ok(record!(
            common = common(
                input,
                &analysis,
                &fit,
                Some([summary.log_likelihood, f64::NAN])
            )?,
            is_normal = usize::from(summary.is_normal),
            normal_likelihood = normal_likelihood,
            normal_tau2 = normal.theta[0],
            normal_estimate = numbers(0..basis.p, |j| basis
                .estimate(basis.coefficient(j), &normal.beta)),
            shape = (input.text("dist") == "skew").then(|| slant(fit.theta[1])),
            other_peak = summary.other_peak,
            weight_kept = summary.weight_kept,
            outlier_probability = summary.outlier_probability,
        ))
    })
}

#[extendr]
fn rs_tails_quantiles(request: Request) {
    guarded(&request, |input, control| {
        let (model, theta) = (model(input, control), input.numbers("theta"));
        let asked = input
            .numbers("probabilities")
            .iter()
            .zip(input.numbers("variances"))
            .take_while(|_| !control.stopped());
        let quantile = |(&probability, &variance): (&f64, &f64)| match variance.is_nan() {
            true => f64::NAN,
            false => model.quantile(theta, probability, variance),
        };
        Ok(record!(quantile = numbers(asked, quantile)))
    })
}

#[extendr]
fn rs_tails_density(request: Request) {
    guarded(&request, |input, control| {
        let (model, theta, variance) = (
            model(input, control),
            input.numbers("theta"),
            input.number("variance"),
        );
        let density = |&at: &f64| model.density_at(theta, at, variance);
        Ok(record!(density = numbers(input.numbers("at"), density)))
    })
}

#[extendr]
fn rs_tails_test(request: Request) {
    guarded(&request, |input, control| {
        let model = model(input, control);
        let found = model
            .solve()
            .map_err(Failure::Unfitted)?
            .test(&replicates(input), control);
        let (ratio, simulated) = found.ok_or(Failure::Unfitted(Status::NotConverged))?;
        Ok(record!(ratio = ratio, simulated = simulated))
    })
}

extendr_module! {
    mod tails;
    fn rs_fit_tails;
    fn rs_tails_quantiles;
    fn rs_tails_density;
    fn rs_tails_test;
}
