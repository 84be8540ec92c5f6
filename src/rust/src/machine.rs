//! What R asks about the machine's memory and processors.

use crate::call::guarded;
use crate::output::record;
use crate::session::Request;
use extendr_api::{extendr, extendr_module};

/// Rust ends the process when an allocation fails, so R asks first.
#[extendr]
fn rs_probe_memory(request: Request) {
    guarded(&request, |input, _| {
        let mut probe = Vec::<u8>::new();
        let granted = probe.try_reserve_exact(input.count("bytes")).is_ok();
        std::hint::black_box(&probe);
        Ok(record!(granted = vec![granted]))
    })
}

/// Makes R grow its heap by `bytes`, with a vector that is never written and is garbage at once.
#[extendr]
fn rs_grow_heap(request: Request) {
    guarded(&request, |input, _| {
        request.numbers(input.count("bytes") / 8)?;
        Ok(record!())
    })
}

#[extendr]
fn rs_available_threads(request: Request) {
    guarded(&request, |_, _| {
        let count = std::thread::available_parallelism().map_or(1, usize::from);
        Ok(record!(count = count))
    })
}

extendr_module! {
    mod machine;
    fn rs_probe_memory;
    fn rs_grow_heap;
    fn rs_available_threads;
}
