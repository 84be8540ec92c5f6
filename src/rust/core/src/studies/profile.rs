//! A parameter that belongs to one study is maximized away within that study's term, so the search
//! sees only the shared parameters, and its memory is linear in the studies.

use super::family::{Own, Point, Term};
use super::jet::Jet;
use crate::linalg::dot;

/// Within this squared distance from the peak, in standard errors, a parabola stands for the rest
/// of the way. The search goes on until the `slack` that this leaves is negligible.
const NEAR: f64 = 1e-4;
/// A gain below this is the end of a climb towards an infinite value, as for a zero cell.
const FLAT: f64 = 1e-14;
const LONGEST_STEP: f64 = 3.0;

/// The `term` at the best value of `variable`, as a function of the other variables.
#[inline(always)]
pub fn profile(
    variable: usize,
    own: &mut Own,
    point: &Point,
    mut term: impl FnMut(&Point) -> Term,
) -> Term {
    let (mut at, mut low, mut high) = (*point, f64::NEG_INFINITY, f64::INFINITY);
    at[variable] = own.intercept + dot(&own.slopes, point);
    for _ in 0..300 {
        let found = term(&at);
        let (slope, bend) = (
            found.jet.slope[variable],
            -found.jet.curvature(variable, variable),
        );
        let step = slope / bend;
        let is_near = bend > 0.0 && slope * step < NEAR && step.abs() < 0.01;
        if is_near {
            return eliminate(found, variable, own, &at);
        } else if slope.abs() < FLAT || high - low < 1e-12 {
            (own.intercept, own.slopes) = (at[variable], Point::default());
            return found;
        } else if slope.is_nan() {
            break;
        }
        *(if slope > 0.0 { &mut low } else { &mut high }) = at[variable];
        let length = if bend > 0.0 {
            step.abs().min(LONGEST_STEP)
        } else {
            1.0
        };
        let next = at[variable] + length.copysign(slope);
        at[variable] = if low < next && next < high {
            next
        } else {
            (low + high) / 2.0
        };
    }
    Jet::<1>::constant(f64::NAN).into()
}

/// Takes the last Newton step on the term's parabola: a Schur complement.
#[inline(always)]
fn eliminate(Term { jet, slack }: Term, variable: usize, own: &mut Own, at: &Point) -> Term {
    let inverse = -1.0 / jet.curvature(variable, variable);
    let step = jet.slope[variable] * inverse;
    let cross: Point = std::array::from_fn(|i| jet.curvature(i, variable));
    own.slopes = cross.map(|cross| cross * inverse);
    own.slopes[variable] = 0.0;
    own.intercept = at[variable] + step - dot(&own.slopes, at);
    let other = |i: usize| f64::from(i != variable);
    let slope = |i: usize| other(i) * (jet.slope[i] + cross[i] * step);
    let curvature =
        |i: usize, j: usize| other(i) * other(j) * (jet.curvature(i, j) + cross[i] * own.slopes[j]);
    let distance = jet.slope[variable] * step;
    Term {
        jet: Jet::from_parts(jet.value + distance / 2.0, slope, curvature),
        slack: slack + distance,
    }
}
