//! What is read off the full fit of a model without a refit.

use crate::call::{guarded, with_analysis, Failure, Outcome};
use crate::engine::with_model;
use crate::input::{unknown, Input};
use crate::output::{numbers, record};
use crate::session::Request;
use crate::specification::test;
use extendr_api::{extendr, extendr_module};
use metainfluence_core::aliasing::Aliasing;
use metainfluence_core::model::{Fit, Refit, Status};
use metainfluence_core::partition::Partition;
use metainfluence_core::verbs::inference::Test;
use metainfluence_core::verbs::profile::with_all_rows;
use metainfluence_core::verbs::residuals::{standardized, whitened};
use metainfluence_core::verbs::Analysis;

/// The estimate, standard error and df of each of `contrasts`, and the joint test of `tested`.
/// Both hold one combination of the coefficients a column.
fn inference(input: &Input, analysis: &Analysis) -> Outcome {
    let (basis, fit) = (analysis.model.basis(), analysis.full());
    let test = test(input);
    test.require_support(analysis)?;
    let uncertainty = test
        .uncertainty(analysis, fit, &[])
        .ok_or(Failure::Unfitted(Status::TooFewRows))?;
    let contrasts = basis.working_contrasts(input.numbers("contrasts"));
    let tested = input.numbers("tested");
    let joint = match test {
        _ if tested.is_empty() => None,
        Test::Profile(_) => {
            let deleter = with_all_rows(analysis);
            test.omnibus(basis, deleter.with_profile(), &uncertainty, tested)
        }
        Test::Z | Test::T(..) | Test::Robust(..) => {
            test.omnibus(basis, (fit, None), &uncertainty, tested)
        }
    };
    let profile = test.wanted().of_full_fit(analysis, &contrasts);
    let pairs =
        (input.numbers("contrasts").chunks_exact(basis.p)).zip(contrasts.chunks_exact(basis.p));
    Ok(record!(
        estimate = numbers(contrasts.chunks_exact(basis.p), |c| basis
            .estimate(c, &fit.beta)),
        se = numbers(contrasts.chunks_exact(basis.p), |c| uncertainty
            .standard_error(c)),
        df = numbers(pairs, |(original, working)| uncertainty
            .contrast_df(original, working)),
        factor = uncertainty.factor,
        vb = basis.original_covariance(&uncertainty.covariance),
        joint_f = joint.map(|test| test.f),
        joint_df = joint.map(|test| test.df),
        root = profile.root,
        lower = profile.lower,
        upper = profile.upper,
    ))
}

/// What the full fit of every kind of model reports.
pub fn common(
    input: &Input,
    analysis: &Analysis,
    fit: &Fit,
    log_likelihoods: Option<[f64; 2]>,
) -> Outcome {
    Ok(record!(
        theta = &fit.theta[..],
        qe = fit.qe,
        log_likelihoods = &log_likelihoods.unwrap_or([f64::NAN; 2])[..],
        inference = inference(input, analysis)?,
    ))
}

pub fn with_heterogeneity(analysis: &Analysis) -> Fit {
    let request = Refit {
        heterogeneity: true,
        ..Refit::default()
    };
    analysis.deleter().refit(request).clone()
}

#[extendr]
fn rs_inference(request: Request) {
    with_analysis(&request, inference)
}

#[extendr]
fn rs_profile_limits(request: Request) {
    guarded(&request, |input, control| {
        let limits = with_model(input, control, |model| {
            let targets = input.numbers("targets").iter();
            targets
                .map(|&target| model.q_profile_limit(target))
                .collect::<Option<Vec<f64>>>()
        })?;
        Ok(record!(
            limits = limits.ok_or(Failure::Unsupported("Q-profile interval"))?
        ))
    })
}

#[extendr]
fn rs_predictions(request: Request) {
    with_analysis(&request, |_, analysis| {
        let out = analysis.blups()?;
        Ok(record!(
            random_effect = out.random_effect,
            random_effect_se = out.random_effect_se,
            true_effect = out.true_effect,
            true_effect_se = out.true_effect_se,
            shrinkage = out.shrinkage,
        ))
    })
}

#[extendr]
fn rs_standardized(request: Request) {
    with_analysis(&request, |_, analysis| {
        let out = standardized(analysis)?;
        Ok(record!(
            residual = out.residual,
            se = out.se,
            chi_square = out.multivariate.chi_square,
            multivariate = out.multivariate.vector,
            variance = out.effect_variance,
        ))
    })
}

#[extendr]
fn rs_whitened(request: Request) {
    with_analysis(&request, |_, analysis| {
        let residuals = whitened(analysis)?;
        Ok(record!(residual = residuals))
    })
}

/// The diagonals of the hat and weight matrices, and the whole of the one named by `matrix`.
#[extendr]
fn rs_projection(request: Request) {
    with_analysis(&request, |input, analysis| {
        let (projection, k) = (analysis.hat_matrix()?, analysis.model.rows());
        let wanted = input.text("matrix");
        let (matrix, entries) = request.numbers(if wanted == "none" { 0 } else { k * k })?;
        match wanted {
            "none" => {}
            "hat" => projection.write_hat_matrix(entries),
            "weights" => projection
                .write_weight_matrix(entries)
                .ok_or(Failure::Unfitted(Status::Degenerate))?,
            name => unknown("matrix", name),
        }
        Ok(record!(
            hat = numbers(0..k, |row| projection.hat(row, row)),
            weights = projection.weights(),
            matrix = matrix,
        ))
    })
}

#[extendr]
fn rs_redundant_columns(request: Request) {
    guarded(&request, |input, _| {
        let (x, kept) = (input.numbers("x"), input.numbers("kept"));
        let aliasing = Aliasing::find(x, kept);
        let estimable = |&j: &usize| aliasing.can_estimate(|i| f64::from(i == j));
        Ok(record!(
            estimable = (0..x.len() / kept.len())
                .filter(estimable)
                .collect::<Vec<_>>(),
            columns = aliasing.columns,
        ))
    })
}

/// For each of `count` items, the first item of its part when each `a` is joined to its `b`.
#[extendr]
fn rs_connected_parts(request: Request) {
    guarded(&request, |input, _| {
        let mut partition = Partition::new(input.count("count"));
        for (a, b) in input.positions("a").into_iter().zip(input.positions("b")) {
            partition.join(a, b);
        }
        Ok(record!(part = partition.roots()))
    })
}

extendr_module! {
    mod fit;
    fn rs_inference;
    fn rs_profile_limits;
    fn rs_predictions;
    fn rs_standardized;
    fn rs_whitened;
    fn rs_projection;
    fn rs_redundant_columns;
    fn rs_connected_parts;
}
