//! Angles as coordinates of an unstructured correlation matrix, which keep it valid. Each row of its
//! Cholesky factor is a unit vector in spherical coordinates.

use super::term::{pairs, Term};
use crate::linalg::packed::triangle;
use crate::linalg::{add_scaled, dot};

/// The pairs of levels of an unstructured matrix whose correlation is fixed.
fn fixed_pairs<'a>(term: &'a Term) -> impl Iterator<Item = (usize, usize)> + 'a {
    let correlations = pairs(term.levels).zip(&term.fixed[term.levels..]);
    correlations.filter_map(|(pair, rho)| (!rho.is_nan()).then_some(pair))
}

pub fn has_angles(term: &Term) -> bool {
    term.structure.is_unstructured() && term.levels > 2 && fixed_pairs(term).count() < 2
}

/// The first angle alone sets the first correlation, so the levels of a fixed one go first. This
/// gives the term's own position of each pair in that order, if it has a fixed correlation.
fn reordering(term: &Term) -> Option<Vec<usize>> {
    let (a, b) = fixed_pairs(term).next()?;
    let others = (0..term.levels).filter(|&level| level != a && level != b);
    let order: Vec<usize> = [b, a].into_iter().chain(others).collect();
    let slot =
        |(i, j): (usize, usize)| triangle(order[i].max(order[j]) - 1) + order[i].min(order[j]);
    Some(pairs(term.levels).map(slot).collect())
}

/// Runs `convert` on a term's values, and tells it whether the first is that of a fixed correlation.
/// That one stays as it is.
fn reordered(term: &Term, values: &mut [f64], convert: impl FnOnce(&mut [f64], bool)) {
    let Some(slots) = reordering(term) else {
        return convert(values, false);
    };
    let mut moved: Vec<f64> = slots.iter().map(|&slot| values[slot]).collect();
    convert(&mut moved, true);
    (slots.iter().zip(moved).skip(1)).for_each(|(&slot, value)| values[slot] = value);
}

/// Turns the angles among `values` into correlations.
pub fn to_correlations(term: &Term, values: &mut [f64]) {
    reordered(term, values, |values, is_fixed| {
        let factor = Factor::new(values, is_fixed, term.levels);
        for (value, (a, b)) in values.iter_mut().zip(pairs(term.levels)) {
            *value = dot(factor.row(a), factor.row(b));
        }
    });
}

pub fn from_correlations(term: &Term, values: &mut [f64]) {
    reordered(term, values, |values, _| find_angles(values, term.levels));
}

/// Turns derivatives in the correlations into those in the `angles`.
pub fn pull_back(term: &Term, angles: &[f64], slopes: &mut [f64]) {
    let n = term.levels;
    let moved = reordering(term).map(|slots| Vec::from_iter(slots.iter().map(|&at| angles[at])));
    reordered(term, slopes, |slopes, is_fixed| {
        let factor = Factor::new(moved.as_deref().unwrap_or(angles), is_fixed, n);
        let mut of_factor = vec![0.0; n * n];
        for (&slope, (a, b)) in slopes.iter().zip(pairs(n)) {
            add_scaled(&mut of_factor[a * n..][..n], slope, factor.row(b));
            add_scaled(&mut of_factor[b * n..][..n], slope, factor.row(a));
        }
        for a in 1..n {
            let mut of_rest = of_factor[a * n + a];
            for b in (0..a).rev() {
                let (at, own) = (triangle(a - 1) + b, of_factor[a * n + b]);
                let [sin, cos, rest] = factor.turns[at];
                slopes[at] = rest * (of_rest * cos - own * sin);
                of_rest = of_rest * sin + own * cos;
            }
        }
    });
}

struct Factor {
    levels: usize,
    entries: Vec<f64>,
    /// For each angle its sine and cosine, and the length that the earlier angles of its row leave.
    turns: Vec<[f64; 3]>,
}

impl Factor {
    /// If `is_fixed`, a correlation stands in place of the first angle.
    fn new(angles: &[f64], is_fixed: bool, levels: usize) -> Self {
        let mut entries = vec![0.0; levels * levels];
        let mut turns = Vec::with_capacity(angles.len());
        for a in 0..levels {
            let mut rest = 1.0;
            for b in 0..a {
                let angle = angles[turns.len()];
                let (sin, cos) = if is_fixed && a == 1 {
                    angle.acos()
                } else {
                    angle
                }
                .sin_cos();
                entries[a * levels + b] = rest * cos;
                turns.push([sin, cos, rest]);
                rest *= sin;
            }
            entries[a * levels + a] = rest;
        }
        Self {
            levels,
            entries,
            turns,
        }
    }

    fn row(&self, a: usize) -> &[f64] {
        &self.entries[a * self.levels..][..self.levels]
    }
}

fn find_angles(values: &mut [f64], levels: usize) {
    let mut factor = vec![0.0; levels * levels];
    for a in 0..levels {
        let mut rest = 1.0_f64;
        for b in 0..a {
            let value = &mut values[triangle(a - 1) + b];
            let open = *value - dot(&factor[a * levels..][..b], &factor[b * levels..][..b]);
            let room = rest * factor[b * levels + b];
            let cos = if room > 1e-7 {
                (open / room).clamp(-1.0, 1.0)
            } else {
                0.0
            };
            *value = cos.acos();
            factor[a * levels + b] = rest * cos;
            rest *= value.sin();
        }
        factor[a * levels + a] = rest;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn correlations_survive_the_trip_through_angles() {
        for start in [[0.3, -0.2, 0.5], [1.0, 0.4, 0.4], [0.6, -1.0, -0.6]] {
            let mut angles = start;
            find_angles(&mut angles, 3);
            let factor = Factor::new(&angles, false, 3);
            let back = pairs(3).map(|(a, b)| dot(factor.row(a), factor.row(b)));
            assert!(back.zip(start).all(|(a, b)| (a - b).abs() < 1e-7));
        }
    }
}
