//! The verbs that delete each group in turn.

use crate::call::with_analysis;
use crate::input::Input;
use crate::output::{list_of, numbers, record};
use crate::session::Request;
use crate::specification::test;
use extendr_api::{extendr, extendr_module};
use metainfluence_core::verbs::cluster_shifts::cluster_shifts;
use metainfluence_core::verbs::influence::{influence, Options};
use metainfluence_core::verbs::leave_one_out::leave_one_out;

pub fn deletion_options(input: &Input) -> Options {
    Options {
        reestimate: input.flag("reestimate"),
        partial: input.flag("partial"),
        detailed: input.flag("detailed"),
    }
}

#[extendr]
fn rs_influence(request: Request) {
    with_analysis(&request, |input, analysis| {
        let out = influence(analysis, deletion_options(input), input.range())?;
        let cut = out.cutoffs;
        Ok(record!(
            status = out.status,
            iterations = out.iterations,
            rstudent = out.rstudent,
            dffits = out.dffits,
            cooks_distance = out.cooks_distance,
            covariance_ratio = out.covariance_ratio,
            psi_ratio = out.psi_ratio,
            qe = out.qe,
            hat = out.hat,
            weight = out.weight,
            rules = out.rules,
            theta = out.theta,
            dfbetas = out.dfbetas,
            comparison_dfbetas = out.comparison_dfbetas,
            residual = out.residual,
            residual_se = out.residual_se,
            chi_square = out.multivariate.chi_square,
            multivariate = out.multivariate.vector,
            predicted = out.predictions.effect,
            predicted_variance = out.predictions.variance,
            effect_variance = out.predictions.heterogeneity,
            baujat_x = out.baujat_x,
            baujat_y = out.baujat_y,
            cutoffs = vec![cut.dffits, cut.cooks_distance, cut.hat, cut.dfbetas],
        ))
    })
}

#[extendr]
fn rs_leave_one_out(request: Request) {
    with_analysis(&request, |input, analysis| {
        let (tested, reestimate) = (input.vectors("omnibus"), input.flag("reestimate"));
        let question = (input.numbers("contrasts"), &tested[..]);
        let out = leave_one_out(analysis, &test(input), question, reestimate, input.range())?;
        let omnibus = out.omnibus.into_iter();
        let answers = out
            .profile
            .into_iter()
            .map(|of| (of.root, (of.lower, of.upper)));
        let (root, (lower, upper)): (Vec<_>, (Vec<_>, Vec<_>)) = answers.unzip();
        Ok(record!(
            status = out.status,
            iterations = out.iterations,
            estimate = out.estimate,
            se = out.se,
            df = out.df,
            root = root,
            lower = lower,
            upper = upper,
            omnibus = list_of(omnibus.map(|of| record!(f = of.f, count = of.count, df = of.df))),
            qe = out.qe,
            qe_df = out.qe_df,
            i2 = out.i2,
            h2 = out.h2,
            edge = out.edge,
            unidentified = out.unidentified,
            theta = out.theta,
        ))
    })
}

/// The shift and the scatter of the groups `judged`, against the fit without the groups `without`.
#[extendr]
fn rs_cluster_shifts(request: Request) {
    with_analysis(&request, |input, analysis| {
        let (judged, without) = (input.positions("judged"), input.positions("without"));
        let parts = cluster_shifts(analysis, &judged, &without);
        Ok(record!(
            shift = numbers(&parts, |part| part.shift),
            scatter = numbers(&parts, |part| part.scatter),
        ))
    })
}

extendr_module! {
    mod deletion;
    fn rs_cluster_shifts;
    fn rs_influence;
    fn rs_leave_one_out;
}
