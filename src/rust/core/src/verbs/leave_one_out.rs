//! The estimate of one contrast, and the heterogeneity, without each group in turn.

use super::inference::Test;
use super::Analysis;
use crate::column::Column;
use crate::model::{Refit, Status};
use std::ops::Range;

pub struct LeaveOneOut {
    pub status: Column,
    pub estimate: Column,
    pub se: Column,
    pub df: Column,
    pub qe: Column,
    pub qe_df: Column,
    pub i2: Column,
    pub h2: Column,
    pub theta: Vec<Column>,
}

/// `contrast` weighs the original coefficients.
pub fn leave_one_out(
    analysis: &Analysis,
    test: &Test,
    contrast: &[f64],
    reestimate: bool,
    which: Range<usize>,
) -> LeaveOneOut {
    let (design, full, count) = (
        analysis.model.design(),
        analysis.full(),
        analysis.groups.count(),
    );
    let working = design.working_contrasts(contrast);
    let out = LeaveOneOut {
        status: Column::new(count),
        estimate: Column::new(count),
        se: Column::new(count),
        df: Column::new(count),
        qe: Column::new(count),
        qe_df: Column::new(count),
        i2: Column::new(count),
        h2: Column::new(count),
        theta: Column::several(full.theta.len(), count),
    };
    analysis.control.each(
        which,
        || analysis.deleter(),
        |deleter, group| {
            let without = analysis.groups.rows(group);
            let fit = deleter.refit(Refit {
                without,
                hold: (!reestimate).then_some(&full.theta),
                partial: true,
                heterogeneity: true,
                ..Refit::default()
            });
            out.status.set(group, fit.status as u8 as f64);
            if !fit.usable || !fit.aliasing.can_estimate(|j| contrast[j]) {
                return;
            }
            out.estimate
                .set(group, design.estimate(&working, &fit.beta));
            out.qe.set(group, fit.qe);
            out.qe_df.set(group, fit.residual_df() as f64);
            out.i2.set(group, fit.i2());
            out.h2.set(group, fit.h2);
            out.theta
                .iter()
                .zip(&fit.theta)
                .for_each(|(column, &value)| column.set(group, value));
            let status = match test.uncertainty(analysis, fit, without) {
                None => Status::TooFewRows,
                Some(uncertainty) => {
                    let se = uncertainty.standard_error(&working);
                    out.se.set(group, se);
                    out.df.set(group, uncertainty.df(&working));
                    if se > 0.0 {
                        Status::Ok
                    } else {
                        Status::Degenerate
                    }
                }
            };
            out.status.set(group, status as u8 as f64);
        },
    );
    out
}
