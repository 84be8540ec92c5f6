//! The formula of each diagnostic, in a file of its name. The verbs supply the fits.
//!
//! `β` is the estimate from all rows and `β₋ᵢ` that without group `i`. Sources:
//!
//! - Viechtbauer and Cheung (2010), Research Synthesis Methods 1, 112–125.
//! - Viechtbauer (2021), "Model checking in meta-analysis", Handbook of Meta-Analysis, chapter 11.
//! - Noma et al. (2020), Research Synthesis Methods 11, 891–902.

pub mod baujat;
pub mod cluster_shift;
pub mod cooks_distance;
pub mod covratio;
pub mod deleted_residual;
pub mod dfbetas;
pub mod dffits;
pub mod hat_value;
pub mod psiratio;
pub mod standardized_residual;

/// A change over its standard error; no change is 0 even where nothing could change.
#[inline(always)]
fn standardize(change: f64, variance: f64) -> f64 {
    if variance > 0.0 {
        change / variance.sqrt()
    } else if change == 0.0 {
        0.0
    } else {
        f64::NAN
    }
}
