//! Splits a network's Q into the parts within and between designs. A design is the set of
//! treatments that a trial compares.
//!
//! Q within is the sum of the Q of each design on its own, and Q between is the rest.

use crate::control::Control;
use crate::diagonal::estimator::Estimator;
use crate::diagonal::{Diagonal, Settings};
use crate::groups::Groups;
use crate::model::{ChiSquare, Model, Refit};
use crate::root::solve;

/// Independent rows, with a column-major model matrix.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub x: &'a [f64],
    pub y: &'a [f64],
    pub v: &'a [f64],
}

pub struct Design<'a> {
    pub trials: Vec<usize>,
    /// The model matrix of those trials' rows, with a column for each treatment but one.
    pub x: &'a [f64],
}

pub struct Parts {
    pub within: ChiSquare,
    pub between: ChiSquare,
}

const ZERO: ChiSquare = ChiSquare { value: 0.0, df: 0 };

/// The common-effect Q without each of these sets of rows.
fn q_without(data: Rows, sets: &[&[usize]], control: &Control) -> Vec<ChiSquare> {
    let settings = Settings::new(Estimator::None);
    let model = Diagonal::new(data.x, data.y, data.v, settings, None, control);
    let fitted = model.fit();
    let (mut refitter, mut fit) = (fitted.refitter(), fitted.full().clone());
    let q = |without: &&[usize]| {
        if without.len() == data.y.len() || control.stopped() {
            return ZERO;
        }
        let request = Refit {
            partial: true,
            heterogeneity: true,
            ..Refit::without(without)
        };
        refitter.refit(request, &mut fit);
        ChiSquare {
            value: if fit.usable { fit.qe } else { f64::NAN },
            df: fit.residual_df(),
        }
    };
    sets.iter().map(q).collect()
}

/// No rows, and then if `deleting` the rows of each trial.
fn deleted_sets(trials: &Groups, deleting: bool) -> Vec<&[usize]> {
    let each = trials.iter().filter(|_| deleting);
    std::iter::once(&[][..]).chain(each).collect()
}

/// The Q of one design, and then if `deleting` without each of its trials.
fn design_q(
    data: Rows,
    trials: &Groups,
    design: &Design,
    deleting: bool,
    control: &Control,
) -> Vec<ChiSquare> {
    let (mut y, mut v, mut codes) = (Vec::new(), Vec::new(), Vec::new());
    for (code, &trial) in design.trials.iter().enumerate() {
        for &row in trials.rows(trial) {
            y.push(data.y[row]);
            v.push(data.v[row]);
            codes.push(code);
        }
    }
    let (x, y, v, own) = (design.x, &y[..], &v[..], Groups::new(&codes));
    q_without(Rows { x, y, v }, &deleted_sets(&own, deleting), control)
}

fn difference(whole: ChiSquare, part: ChiSquare) -> ChiSquare {
    let (value, df) = (whole.value - part.value, whole.df.saturating_sub(part.df));
    match df == 0 || value < 0.0 {
        true => ChiSquare { value: 0.0, df },
        false => ChiSquare { value, df },
    }
}

/// Q within designs for all trials, and then if `deleting` without each trial.
fn q_within(
    data: Rows,
    trials: &Groups,
    designs: &[Design],
    deleting: bool,
    control: &Control,
) -> Vec<ChiSquare> {
    let mut within = vec![ZERO; deleted_sets(trials, deleting).len()];
    for design in designs.iter().filter(|design| design.trials.len() > 1) {
        let own = design_q(data, trials, design, deleting, control);
        let mut terms = vec![own[0]; within.len()];
        for (&trial, &without) in design.trials.iter().zip(&own[1..]) {
            terms[trial + 1] = without;
        }
        for (sum, term) in within.iter_mut().zip(terms) {
            sum.value += term.value;
            sum.df += term.df;
        }
    }
    within
}

/// The parts of Q for all trials, and then if `deleting` without each trial.
pub fn decompose(
    data: Rows,
    trials: &Groups,
    designs: &[Design],
    deleting: bool,
    control: &Control,
) -> Vec<Parts> {
    let totals = q_without(data, &deleted_sets(trials, deleting), control);
    let within = q_within(data, trials, designs, deleting, control);
    let parts = |(total, within)| Parts {
        within,
        between: difference(total, within),
    };
    totals.into_iter().zip(within).map(parts).collect()
}

/// The τ² at which Q within designs equals its degrees of freedom, as in Paule and Mandel's method,
/// and the parts of Q with that τ² added to each variance. Inconsistency cannot inflate this τ².
pub fn allowing_for_heterogeneity(
    data: Rows,
    trials: &Groups,
    designs: &[Design],
    control: &Control,
) -> (f64, Vec<Parts>) {
    let widened = |tau2: f64| Vec::from_iter(data.v.iter().map(|v| v + tau2));
    // Nearly linear in τ², and negative below the root.
    let miss = |tau2: f64| {
        let v = &widened(tau2)[..];
        let q = q_within(Rows { v, ..data }, trials, designs, false, control)[0];
        q.df as f64 / q.value - 1.0
    };
    let smallest = data.v.iter().copied().fold(f64::INFINITY, f64::min);
    let tau2 = match miss(0.0) {
        at_zero if at_zero < 0.0 => solve(miss, (0.0, at_zero), smallest, 1e-10),
        _ => Some(0.0),
    };
    let Some(tau2) = tau2 else {
        return (f64::NAN, Vec::new());
    };
    let v = &widened(tau2)[..];
    (
        tau2,
        decompose(Rows { v, ..data }, trials, designs, false, control),
    )
}
