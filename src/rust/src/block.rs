//! Reads a block model from a request, and gives the statistics of its full fit.

use crate::call::{analyse, guarded};
use crate::fit::{common, with_heterogeneity};
use crate::input::{unknown, Input};
use crate::output::{numbers, record};
use crate::session::Request;
use extendr_api::{extendr, extendr_module};
use metainfluence_core::block::decay::Decay;
use metainfluence_core::block::known::KnownBlock;
use metainfluence_core::block::term::{Structure, Term};
use metainfluence_core::block::weights::Weights;
use metainfluence_core::block::{Block, Covariance, TooLarge};
use metainfluence_core::control::Control;
use metainfluence_core::model::Model;

fn term<'a>(input: &Input<'a>) -> Term<'a> {
    let name = input.text("struct");
    Term {
        structure: Structure::from_name(name).unwrap_or_else(|| unknown("struct", name)),
        outer: input.positions("outer"),
        inner: input.positions("inner"),
        levels: input.count("levels"),
        loadings: input.optional_numbers("loadings"),
        correlation: input.optional_numbers("R"),
        places: input.optional_numbers("places"),
        fixed: input.numbers("fixed").to_vec(),
    }
}

fn known_block<'a>(input: &Input<'a>) -> KnownBlock<'a> {
    KnownBlock {
        rows: input.positions("rows"),
        matrix: input.numbers("V"),
    }
}

pub fn covariance<'a>(input: &Input<'a>) -> Covariance<'a> {
    Covariance {
        blocks: input.records("blocks").iter().map(known_block).collect(),
        terms: input.records("terms").iter().map(term).collect(),
        restricted: match input.text("method") {
            "REML" => true,
            "ML" => false,
            name => unknown("method", name),
        },
        most_dense_rows: input.count("most_dense_rows"),
    }
}

fn weights<'a>(input: &Input<'a>) -> Option<Weights<'a>> {
    input.optional_numbers("weights").map(|diagonal| Weights {
        diagonal,
        blocks: (input.records("weight_blocks").iter().map(known_block)).collect(),
    })
}

pub fn model<'a>(
    input: &Input<'a>,
    covariance: &'a Covariance,
    control: &'a Control,
) -> Result<Block<'a>, TooLarge> {
    let [x, y, v] = ["x", "y", "v"].map(|name| input.numbers(name));
    let test = input.text("test");
    let is_scaled = test == "knha" || test.starts_with("adhoc");
    let start = input.optional_numbers("theta");
    Ok(Block::new(x, y, v, covariance, start, control)?
        .with_weights(weights(input))
        .with_knapp_hartung(is_scaled.then_some(f64::from(test == "adhoc"))))
}

#[extendr]
fn rs_fit_block(request: Request) {
    guarded(&request, |input, control| {
        let covariance = covariance(input);
        let model = model(input, &covariance, control)?;
        analyse(&model, input, control, |analysis| {
            let (fit, summary) = (with_heterogeneity(analysis), model.summary(analysis.full()));
            Ok(record!(
                common = common(input, analysis, &fit, summary.log_likelihoods)?,
                edge = model.edge(&fit.theta, &[]),
                unidentified = summary.unidentified,
                blocks = model.independent_blocks().to_vec(),
                largest_dense = model.largest_dense(),
                crossed_levels = model.crossed_levels(),
            ))
        })
    })
}

/// The orders of the largest matrices that the model needs, without building it.
#[extendr]
fn rs_matrix_orders(request: Request) {
    guarded(&request, |input, _| {
        let (rows, levels) = covariance(input).matrix_orders(input.numbers("v"));
        Ok(record!(rows = rows, levels = levels))
    })
}

/// The correlations of a decaying `struct` with this `rho` at some `distances`.
#[extendr]
fn rs_decayed(request: Request) {
    guarded(&request, |input, _| {
        let name = input.text("struct");
        let decay = Decay::from_name(name).unwrap_or_else(|| unknown("struct", name));
        let rate = decay.rate(input.number("rho"));
        let correlation = |&distance: &f64| decay.at(decay.spread(distance), rate).0;
        Ok(record!(
            correlations = numbers(input.numbers("distances").iter(), correlation)
        ))
    })
}

extendr_module! {
    mod block;
    fn rs_fit_block;
    fn rs_matrix_orders;
    fn rs_decayed;
}
