//! Full fits, and what is read off them without a refit.

use crate::call::{analyse, guarded, with_analysis, Failure, Outcome};
use crate::input::{unknown, Input};
use crate::output::{numbers, record};
use crate::session::Request;
use crate::specification::{named_estimator, test, Specification};
use extendr_api::prelude::*;
use metainfluence_core::aliasing::Aliasing;
use metainfluence_core::diagonal::summary::absolute_heterogeneity;
use metainfluence_core::model::{Fit, Refit, Status};
use metainfluence_core::partition::Partition;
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
    let tested = basis.working_contrasts(input.numbers("tested"));
    let estimates = |contrasts: &[f64]| {
        numbers(contrasts.chunks_exact(basis.p), |c| {
            basis.estimate(c, &fit.beta)
        })
    };
    let joint = (!tested.is_empty()).then(|| uncertainty.f_test(&tested, &estimates(&tested)));
    Ok(record!(
        estimate = estimates(&contrasts),
        se = numbers(contrasts.chunks_exact(basis.p), |c| uncertainty
            .standard_error(c)),
        df = numbers(contrasts.chunks_exact(basis.p), |c| uncertainty.df(c)),
        vb = basis.original_covariance(&uncertainty.covariance),
        joint_f = joint.map(|test| test.0),
        joint_df = joint.map(|test| test.1),
    ))
}

fn common(
    input: &Input,
    analysis: &Analysis,
    fit: &Fit,
    log_likelihoods: Option<[f64; 2]>,
) -> Outcome {
    Ok(record!(
        theta = &fit.theta[..],
        scale = fit.scale,
        qe = fit.qe,
        log_likelihoods = &log_likelihoods.unwrap_or([f64::NAN; 2])[..],
        inference = inference(input, analysis)?,
    ))
}

fn with_heterogeneity(analysis: &Analysis) -> Fit {
    let request = Refit {
        heterogeneity: true,
        ..Refit::default()
    };
    analysis.deleter().refit(request).clone()
}

#[extendr]
fn rs_fit_diagonal(request: Request) {
    guarded(&request, |input, control| {
        let specification = Specification::new(input);
        let model = specification.diagonal(control);
        analyse(&model, input, control, |analysis| {
            let fit = with_heterogeneity(analysis);
            let explained = input
                .flag("explained")
                .then(|| model.r_squared(named_estimator(input), input.numbers("y"), &fit));
            Ok(record!(
                common = common(input, analysis, &fit, model.log_likelihoods(&fit))?,
                tau2_se = model.tau2_standard_error(named_estimator(input), fit.theta[0]),
                typical_variance = model.typical_variance(),
                i2 = fit.i2(),
                h2 = fit.h2,
                r2 = explained.flatten(),
            ))
        })
    })
}

#[extendr]
fn rs_fit_block(request: Request) {
    guarded(&request, |input, control| {
        let specification = Specification::new(input);
        let covariance = specification.covariance.as_ref().expect("a block model");
        let model = specification.problem().block(covariance, control)?;
        analyse(&model, input, control, |analysis| {
            let (fit, summary) = (with_heterogeneity(analysis), model.summary(analysis.full()));
            Ok(record!(
                common = common(input, analysis, &fit, summary.log_likelihoods)?,
                unidentified = summary.unidentified,
                blocks = model.independent_blocks().to_vec(),
                largest_dense = model.largest_dense(),
            ))
        })
    })
}

/// The order of the largest matrix that a block model needs, without building it.
#[extendr]
fn rs_largest_leaf(request: Request) {
    guarded(&request, |input, control| {
        let mut specification = Specification::new(input);
        specification
            .covariance
            .as_mut()
            .expect("a block model")
            .most_dense_rows = 0;
        let refusal = specification.problem().model(control).err();
        Ok(record!(rows = refusal.map_or(0, |too_large| too_large.0)))
    })
}

#[extendr]
fn rs_inference(request: Request) {
    with_analysis(&request, inference)
}

#[extendr]
fn rs_profile_limits(request: Request) {
    guarded(&request, |input, control| {
        let specification = Specification::new(input);
        let model = specification.diagonal(control);
        let limit = |&target: &f64| model.profile_limit(target).unwrap_or(f64::NAN);
        Ok(record!(limits = numbers(input.numbers("targets"), limit)))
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
        let (projection, k) = (analysis.projection()?, analysis.model.rows());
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
            weights = projection.weights,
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

#[extendr]
fn rs_absolute_heterogeneity(request: Request) {
    guarded(&request, |input, _| {
        Ok(record!(
            ir2 = absolute_heterogeneity(input.numbers("y"), input.numbers("v"))
        ))
    })
}

extendr_module! {
    mod fit;
    fn rs_fit_diagonal;
    fn rs_fit_block;
    fn rs_largest_leaf;
    fn rs_inference;
    fn rs_profile_limits;
    fn rs_predictions;
    fn rs_standardized;
    fn rs_whitened;
    fn rs_projection;
    fn rs_redundant_columns;
    fn rs_connected_parts;
    fn rs_absolute_heterogeneity;
}
