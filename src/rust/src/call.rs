//! The frame around every call: threads, polling R, and failures returned as data.
//!
//! extendr hands error text to R as a format string, so no failure may leave as an `Err` or a panic.

use crate::input::Input;
use crate::output::record;
use crate::specification::Specification;
use extendr_api::prelude::*;
use metainfluence_core::block::TooLarge;
use metainfluence_core::control::Control;
use metainfluence_core::model::{Model, Status};
use metainfluence_core::verbs::{Analysis, Refusal};
use std::panic::{catch_unwind, AssertUnwindSafe};

pub enum Failure {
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

pub type Outcome = std::result::Result<Robj, Failure>;

struct Callback(Option<Function>);

// SAFETY: `Control` calls back only on the thread that made it, which is R's.
unsafe impl Sync for Callback {}

impl Callback {
    fn go_on(&self, share: f64) -> bool {
        let answer = |poll: &Function| {
            poll.call(pairlist!(share))
                .is_ok_and(|go| go.as_bool() == Some(true))
        };
        self.0.as_ref().is_none_or(answer)
    }
}

pub fn guarded(request: &Robj, work: impl FnOnce(&Input, &Control) -> Outcome) -> Robj {
    let attempt = catch_unwind(AssertUnwindSafe(|| {
        let input = Input::new(request);
        let callback = Callback(input.optional("poll").and_then(|poll| poll.as_function()));
        let poll = |share| callback.go_on(share);
        let control = Control::new(input.count("threads"), &poll);
        match work(&input, &control) {
            _ if control.stopped() => record!(failure = r!("stopped")),
            Ok(result) => result,
            Err(Failure::TooLarge(rows)) => record!(failure = r!("too_large"), rows = rows),
            Err(Failure::Unsupported(lack)) => {
                record!(failure = r!("unsupported"), lack = r!(lack))
            }
            Err(Failure::Unfitted(status)) => {
                record!(failure = r!("unfitted"), status = status as usize)
            }
        }
    }));
    attempt.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text
            .or(panic.downcast_ref::<&str>().copied())
            .unwrap_or("unknown");
        record!(failure = r!("panic"), message = r!(text))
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
pub fn with_analysis(request: &Robj, work: impl FnOnce(&Input, &Analysis) -> Outcome) -> Robj {
    guarded(request, |input, control| {
        let specification = Specification::new(input);
        let model = specification.problem().model(control)?;
        analyse(&*model, input, control, |analysis| work(input, analysis))
    })
}

/// Rust ends the process when an allocation fails, so R asks first.
#[extendr]
fn rs_can_allocate(bytes: f64) -> bool {
    let mut probe = Vec::<u8>::new();
    let granted = probe.try_reserve_exact(bytes as usize).is_ok();
    std::hint::black_box(&probe);
    granted
}

/// Makes R grow its heap by this much, with a vector that is never written and is garbage at once.
#[extendr]
fn rs_grow_heap(bytes: f64) {
    crate::output::allocate_numbers(bytes as usize / 8);
}

#[extendr]
fn rs_available_threads() -> i32 {
    std::thread::available_parallelism().map_or(1, |count| count.get() as i32)
}

extendr_module! {
    mod call;
    fn rs_can_allocate;
    fn rs_grow_heap;
    fn rs_available_threads;
}
