//! The bridge between R and the core. It turns R vectors into slices and back, and holds no
//! statistics. Each function takes one named list, which `R/core-request.R` builds, and
//! is called through `enter_core()` in `R/core-call.R`.

mod call;
mod deletion;
mod fit;
mod input;
mod machine;
mod network;
mod output;
mod resample;
mod sampling;
mod session;
mod specification;
mod subsets;

use extendr_api::prelude::*;

extendr_module! {
    mod metainfluence;
    use deletion;
    use fit;
    use machine;
    use network;
    use resample;
    use sampling;
    use subsets;
}
