//! The omnibus test that several contrasts are all zero, such as the coefficients of a factor.

use super::{Test, Uncertainty};
use crate::aliasing::Aliasing;
use crate::basis::Basis;
use crate::capabilities::Profile;
use crate::linalg::add_scaled;
use crate::model::Fit;
use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor};

/// An F test. For a chi-square test `df` is infinite, and `f` is the chi-square over `count`.
#[derive(Clone, Copy)]
pub struct Omnibus {
    pub f: f64,
    /// The number of contrasts tested.
    pub count: usize,
    pub df: f64,
}

impl Omnibus {
    pub fn p_value(&self) -> Option<f64> {
        let count = self.count as f64;
        (self.f >= 0.0).then_some(())?;
        match self.df.is_infinite() {
            true => Some(ChiSquared::new(count).ok()?.sf(count * self.f)),
            false => Some(FisherSnedecor::new(count, self.df).ok()?.sf(self.f)),
        }
    }
}

/// Contrasts that span what is left of `tested` to estimate. If a deletion takes a factor's last row
/// of one level, these compare the other levels, whichever was the reference.
fn estimable_part(aliasing: &Aliasing, tested: &[f64], p: usize) -> Vec<f64> {
    let mut rows: Vec<Vec<f64>> = tested.chunks_exact(p).map(Vec::from).collect();
    for direction in 0..aliasing.columns.len() {
        let share = |row: &[f64]| aliasing.undetermined(|j| row[j]).nth(direction);
        let mut shares: Vec<f64> = rows.iter().filter_map(|row| share(row)).collect();
        let largest = (0..rows.len()).max_by(|&a, &b| shares[a].abs().total_cmp(&shares[b].abs()));
        let Some(at) = largest.filter(|&at| shares[at] != 0.0) else {
            continue;
        };
        let (pivot, pivot_share) = (rows.remove(at), shares.remove(at));
        for (row, share) in rows.iter_mut().zip(shares) {
            add_scaled(row, -share / pivot_share, &pivot);
        }
    }
    rows.concat()
}

impl Test {
    /// Tests as much of `tested` as `fit` can estimate; `None` if that is nothing. `tested` weighs
    /// the original coefficients, one contrast a row, and `profile` is that of `fit`.
    pub fn omnibus(
        &self,
        basis: &Basis,
        (fit, profile): (&Fit, Option<&dyn Profile>),
        uncertainty: &Uncertainty,
        tested: &[f64],
    ) -> Option<Omnibus> {
        let tested = estimable_part(&fit.aliasing, tested, basis.p);
        let count = tested.len() / basis.p;
        (count > 0).then_some(())?;
        let working = basis.working_contrasts(&tested);
        let (f, df) = match self {
            Self::Profile(_) => {
                let ratio = profile?.ratio(&working, &vec![0.0; count]);
                (ratio.unwrap_or(f64::NAN) / count as f64, f64::INFINITY)
            }
            Self::Z | Self::T(..) | Self::Robust(..) => {
                let estimate = |contrast| basis.estimate(contrast, &fit.beta);
                let estimates: Vec<f64> = working.chunks_exact(basis.p).map(estimate).collect();
                let (f, df) = uncertainty.f_test(&working, &estimates);
                (f, uncertainty.own_df(&tested).unwrap_or(df))
            }
        };
        Some(Omnibus { f, count, df })
    }
}
