//! The bridge between R and the core. It turns R vectors into slices and back, and holds no
//! statistics. Each function takes one named list, which `R/core-request.R` builds.

mod call;
mod deletion;
mod fit;
mod input;
mod network;
mod output;
mod resample;
mod sampling;
mod specification;
mod subsets;

use extendr_api::prelude::*;

/// extendr allocates its table of protected objects when it protects the first one, and a garbage
/// collection at that moment frees that object. `NULL` is never freed, so it goes first.
#[no_mangle]
extern "C" fn metainfluence_start_protection() {
    drop(Robj::from(()));
}

extendr_module! {
    mod metainfluence;
    use call;
    use deletion;
    use fit;
    use network;
    use resample;
    use sampling;
    use subsets;
}
