//! Reads a mixed or beta-binomial model for counts from a request, and gives the statistics of its
//! full fit.

use crate::call::{analyse, guarded, Failure};
use crate::counts::{correction, measure, tables};
use crate::fit::{common, with_heterogeneity};
use crate::input::{unknown, Input};
use crate::output::record;
use crate::session::Request;
use extendr_api::{extendr, extendr_module};
use metainfluence_core::control::Control;
use metainfluence_core::counts::Counts;
use metainfluence_core::model::{Model, Status};
use metainfluence_core::studies::families::beta_binomial::BetaBinomial;
use metainfluence_core::studies::families::glmm::{Baselines, Glmm};
use metainfluence_core::studies::family::Family;
use metainfluence_core::studies::summary::SamplingVariances;
use metainfluence_core::studies::{Settings, Studies};

fn is_common(input: &Input) -> bool {
    match input.text("method") {
        "EE" | "FE" => true,
        "ML" => false,
        name => unknown("method", name),
    }
}

fn family(input: &Input, points: usize) -> Box<dyn Family> {
    let (measure, tables, name) = (measure(input), tables(input), input.text("model"));
    let baselines = match name {
        "BB" => return Box::new(BetaBinomial(Counts::new(measure, tables))),
        "GLMM" | "CM.EL" | "CM.AL" => Baselines::Absent,
        "UM.FS" => Baselines::Fixed,
        "UM.RS" => Baselines::Random {
            correlated: input.flag("cor"),
        },
        name => unknown("model", name),
    };
    let counts = match name {
        "CM.AL" => Counts::as_rare(measure, tables),
        _ => Counts::new(measure, tables),
    };
    let glmm = Glmm::new(counts, baselines, input.number("coding"), points);
    Box::new(if is_common(input) {
        glmm.without_spread()
    } else {
        glmm
    })
}

/// The model whose integrals have this many `points`.
pub fn model<'a>(input: &Input<'a>, points: usize, control: &'a Control) -> Studies<'a> {
    let settings = Settings {
        is_common: is_common(input),
        h2_from_wald: input.optional("h2_from_q").is_some() && input.flag("h2_from_q"),
        fixed: input.optional_numbers("fixed_theta").map(Vec::from),
        variances: (input.text("model") != "BB").then(|| SamplingVariances {
            measure: measure(input),
            tables: tables(input),
            correction: correction(input, ""),
        }),
    };
    let k = input.numbers("events1").len();
    Studies::new(
        family(input, points),
        input.numbers("x"),
        k,
        settings,
        control,
    )
}

/// The points of a finer rule, against which the fit's own is checked; `None` if it has no integral.
fn finer_points(input: &Input) -> Option<usize> {
    let (points, name) = (input.count("points"), input.text("model"));
    match (name, is_common(input)) {
        ("UM.RS", false) => Some(points.max(5) + 4),
        ("UM.RS", true) => Some(points.max(7) * 3),
        ("BB", _) | (_, true) => None,
        (_, false) => Some(points.max(15) + 20),
    }
}

#[extendr]
fn rs_fit_likelihood(request: Request) {
    guarded(&request, |input, control| {
        let studies = model(input, input.count("points"), control);
        analyse(&studies, input, control, |analysis| {
            let fit = with_heterogeneity(analysis);
            let summary = studies
                .summary(&fit)
                .ok_or(Failure::Unfitted(Status::NotConverged))?;
            let (k, name) = (studies.rows(), input.text("model"));
            let has_arms = measure(input).has_two_groups() && !name.starts_with("CM");
            let shift = |points| model(input, points, control).distance_from(&fit);
            Ok(record!(
                common = common(
                    input,
                    analysis,
                    &fit,
                    Some([summary.log_likelihood, f64::NAN])
                )?,
                saturated = summary.saturated,
                wald = summary
                    .wald
                    .map(|wald| if fit.residual_df() == 0 { 0.0 } else { wald }),
                lrt = fit.qe,
                qe_df = fit.residual_df(),
                i2 = fit.i2(),
                h2 = fit.h2,
                typical_variance = studies.typical_variance(&[]),
                tau2_se = summary
                    .squared_spread_se
                    .filter(|_| name != "BB" && !input.flag("cor")),
                baseline = summary.baseline,
                parameters = summary.parameters + if name == "UM.FS" { k } else { 0 },
                observations = if has_arms { 2 * k } else { k },
                effect_variance = summary.heterogeneity,
                quadrature_shift = finer_points(input).map_or(Some(0.0), shift),
            ))
        })
    })
}

extendr_module! {
    mod likelihood;
    fn rs_fit_likelihood;
}
