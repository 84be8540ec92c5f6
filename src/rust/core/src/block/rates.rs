//! What the search adds for the rate of a [`super::decay::Decay`]. Its likelihood is flat where no
//! correlation is left, often has several peaks, and for the linear decay has corners.

use super::domain::Domain;
use super::minimize::{Minimizer, Minimum, Objective, Start};
use super::parameters::Parameter;

/// A dip in a scan is followed up if its deviance is no more than this above the best.
const WITHIN_REACH: f64 = 4.0;
/// A search that meets corners gets this many iterations to come close.
const APPROACH: usize = 12;
const MOST_CORNERS: usize = 200;
/// How far inside a corner its one-sided gradient is taken.
const INSIDE: f64 = 1e-10;
/// The first step of the way to a valid rate.
const FIRST_STRIDE: f64 = 0.02;

/// Points from which a search may reach a higher peak than `best`. They differ from it in one rate.
pub fn promising_starts(f: Objective, free: &[Parameter], best: &Minimum) -> Vec<Vec<f64>> {
    let mut starts = Vec::new();
    for (i, axis) in (free.iter().enumerate()).filter_map(|(i, p)| Some((i, p.axis.as_ref()?))) {
        let moved = |to: f64| {
            let mut x = best.x.clone();
            x[i] = to;
            x
        };
        let variance = free
            .iter()
            .position(|p| p.component + 1 == free[i].component);
        let mut gradient = best.x.clone();
        // With no variance the rate has no effect, but at some rates the variance would grow.
        if let Some(j) = variance.filter(|&j| best.x[j] == 0.0) {
            let slope = |&to: &f64| f(&moved(to), &mut gradient).map(|_| (to, gradient[j]));
            let slopes = axis.grid.iter().filter_map(slope);
            let steepest = slopes.min_by(|a, b| a.1.total_cmp(&b.1));
            starts.extend(steepest.filter(|s| s.1 < -1e-6).map(|s| moved(s.0)));
            continue;
        }
        let others = axis.grid.iter().filter(|&to| (to - best.x[i]).abs() > 1e-6);
        let value = |&to: &f64| (to, f(&moved(to), &mut []).unwrap_or(f64::INFINITY));
        let mut scan: Vec<_> = others.map(value).collect();
        let own = scan.partition_point(|point| point.0 < best.x[i]);
        scan.insert(own, (best.x[i], best.value));
        let height = |at: usize| scan.get(at).map_or(f64::INFINITY, |point| point.1);
        let is_dip = |&at: &usize| {
            let ceiling = height(at.wrapping_sub(1)).min(best.value + WITHIN_REACH);
            at != own && height(at) < ceiling - 1e-9 && height(at) <= height(at + 1) + 1e-9
        };
        starts.extend((0..scan.len()).filter(is_dip).map(|at| moved(scan[at].0)));
    }
    starts
}

/// The valid rate nearest to that of `x` on the way to `limit`. The rate is coordinate `i`, and its
/// term starts at the component `variance`.
pub fn nearest_valid(
    domain: &Domain,
    x: &[f64],
    (i, variance): (usize, usize),
    limit: f64,
) -> Option<f64> {
    let mut moved = x.to_vec();
    let mut is_valid = |to: f64| {
        moved[i] = to;
        domain.is_valid(&moved, variance)
    };
    let (mut outside, mut inside, mut stride) = (x[i], x[i], FIRST_STRIDE);
    while !is_valid(inside) {
        (inside != limit).then_some(())?;
        (outside, inside) = (inside, limit.clamp(inside - stride, inside + stride));
        stride *= 1.3;
    }
    while (inside - outside).abs() > INSIDE {
        let middle = (inside + outside) / 2.0;
        *(if is_valid(middle) {
            &mut inside
        } else {
            &mut outside
        }) = middle;
    }
    Some(inside)
}

/// [`Minimizer::minimize`] for a function with corners, at which a minimum may lie. It comes close without
/// regard to them, and then goes from one smooth piece to the next until the slope turns.
pub fn minimize_by_pieces(
    minimizer: &mut Minimizer,
    f: Objective,
    free: &[Parameter],
    bounds: &[(f64, f64)],
    start: Start,
) -> Option<Minimum> {
    let (mut best, converged) = minimizer.approach(f, bounds, start, &[], APPROACH)?;
    if converged {
        return Some(best);
    }
    let first = best.value + best.gain;
    let mut pieces: Vec<usize> = (free.iter().zip(&best.x))
        .map(|(p, x)| p.corners().partition_point(|corner| corner < x))
        .collect();
    for _ in 0..MOST_CORNERS {
        let walls = |i: usize| piece_bounds(free[i].corners(), pieces[i], bounds[i]);
        let walls: Vec<_> = (0..free.len()).map(walls).collect();
        best = minimizer.minimize(f, &walls, (&best.x, None), &[])?;
        let mut crossed = false;
        for i in 0..free.len() {
            let (corners, x) = (free[i].corners(), best.x[i]);
            let below = (x == walls[i].0 && pieces[i] > 0).then_some(-1);
            let above = (x == walls[i].1 && pieces[i] + 1 < corners.len()).then_some(1);
            let leads_down = |&side: &isize| {
                let (mut beyond, mut gradient) = (best.x.clone(), best.x.clone());
                beyond[i] += 2.0 * INSIDE * side as f64;
                (bounds[i].0..=bounds[i].1).contains(&beyond[i])
                    && f(&beyond, &mut gradient).is_some()
                    && gradient[i] * (side as f64) < 0.0
            };
            if let Some(side) = below.into_iter().chain(above).find(leads_down) {
                (pieces[i], crossed) = (pieces[i].saturating_add_signed(side), true);
            }
        }
        if !crossed {
            best.gain = first - best.value;
            return Some(best);
        }
    }
    None
}

/// The bounds of the piece that ends at `corners[piece]`.
fn piece_bounds(corners: &[f64], piece: usize, outer: (f64, f64)) -> (f64, f64) {
    let low = corners[..piece].last().map_or(outer.0, |c| c + INSIDE);
    let high = corners.get(piece).map_or(outer.1, |c| c - INSIDE);
    let [low, high] = [low, high].map(|wall| wall.clamp(outer.0, outer.1));
    (low.min(high), high)
}
