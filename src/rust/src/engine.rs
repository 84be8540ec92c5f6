//! The one place where a request's `engine` chooses the kind of model.

use crate::call::Failure;
use crate::input::{unknown, Input};
use crate::{block, diagonal, likelihood, network, pooled, tails};
use metainfluence_core::control::Control;
use metainfluence_core::model::Model;

/// Builds the model that the request describes, and hands it to `work`.
pub fn with_model<T>(
    input: &Input,
    control: &Control,
    work: impl FnOnce(&dyn Model) -> T,
) -> Result<T, Failure> {
    Ok(match input.text("engine") {
        "diagonal" if input.optional("uneven").is_some() => {
            network::with_uneven(input, control, work)
        }
        "diagonal" if input.optional("counted").is_some() => {
            work(&network::counted(input, &diagonal::model(input, control)))
        }
        "diagonal" => work(&diagonal::model(input, control)),
        "block" => work(&block::model(input, &block::covariance(input), control)?),
        "pooled" => work(&pooled::model(input)),
        "likelihood" => work(&likelihood::model(input, input.count("points"), control)),
        "tails" => work(&tails::model(input, control)),
        name => unknown("engine", name),
    })
}
