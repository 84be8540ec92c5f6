//! The frame around every call: threads, polling R, and failures returned as data.
//!
//! extendr would raise an `Err` or a panic as an R error from within Rust, so neither may leave.

use crate::engine::with_model;
use crate::input::Input;
use crate::output::{record, Value};
use crate::session::{Jumped, Request};
use metainfluence_core::block::TooLarge;
use metainfluence_core::control::Control;
use metainfluence_core::model::{Model, Status};
use metainfluence_core::verbs::{Analysis, Refusal};
use std::any::Any;
use std::panic::{catch_unwind, AssertUnwindSafe};

pub enum Failure {
    /// R is leaving the call, and wants no result.
    Stopped,
    TooLarge(usize),
    Unfitted(Status),
    Unsupported(&'static str),
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Unfitted(status) => Self::Unfitted(status),
            Refusal::Unsupported(lack) => Self::Unsupported(lack),
        }
    }
}

impl From<TooLarge> for Failure {
    fn from(TooLarge(rows): TooLarge) -> Self {
        Self::TooLarge(rows)
    }
}

impl From<Jumped> for Failure {
    fn from(_: Jumped) -> Self {
        Self::Stopped
    }
}

impl Failure {
    /// The list that `raise_failure()` in `R/core-call.R` turns into an error.
    fn describe(self) -> Result<Value, Jumped> {
        Ok(match self {
            Self::Stopped => return Err(Jumped),
            Self::TooLarge(rows) => record!(failure = "too_large", rows = rows),
            Self::Unfitted(status) => record!(failure = "unfitted", status = status as usize),
            Self::Unsupported(lack) => record!(failure = "unsupported", lack = lack),
        })
    }
}

pub type Outcome = Result<Value, Failure>;

struct Poller<'a>(&'a Request);

// SAFETY: `Control` calls back only on the thread that made it, which is R's.
unsafe impl Sync for Poller<'_> {}

impl Poller<'_> {
    fn go_on(&self, share: f64) -> bool {
        self.0.poll(share)
    }
}

fn describe_panic(panic: &(dyn Any + Send)) -> Value {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied());
    record!(failure = "panic", message = text.unwrap_or("unknown"))
}

/// Runs `work`, and hands R its result or its failure. The void result of work that was stopped
/// goes nowhere, since the shim then makes no more vectors.
pub fn guarded(request: &Request, work: impl FnOnce(&Input, &Control) -> Outcome) {
    request.answer(|list| {
        let attempt = catch_unwind(AssertUnwindSafe(|| {
            let (input, poller) = (Input::new(list), Poller(request));
            let poll = |share| poller.go_on(share);
            let outcome = work(&input, &Control::new(input.count("threads"), &poll));
            outcome.or_else(Failure::describe)?.into_r(request)
        }));
        attempt.unwrap_or_else(|panic| describe_panic(&*panic).into_r(request))
    })
}

/// Fits `model` to the observed effects and hands `work` the analysis.
pub fn analyse(
    model: &dyn Model,
    input: &Input,
    control: &Control,
    work: impl FnOnce(&Analysis) -> Outcome,
) -> Outcome {
    let fitted = model.fit();
    if !fitted.full().is_ok() {
        return Err(Failure::Unfitted(fitted.full().status));
    }
    work(&Analysis {
        model,
        fitted: &*fitted,
        groups: &crate::specification::groups(input, model.rows()),
        control,
    })
}

/// A call on the model that the request describes.
pub fn with_analysis(request: &Request, work: impl FnOnce(&Input, &Analysis) -> Outcome) {
    guarded(request, |input, control| {
        with_model(input, control, |model| {
            analyse(model, input, control, |analysis| work(input, analysis))
        })?
    })
}
