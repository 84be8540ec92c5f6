//! The grid of scales on which the search for the highest peak looks at the likelihood.

use super::family::{Point, BASELINE_SPREAD, LINK, SPREAD};

/// An axis starts at this share of the smallest sampling error, and ends before [`LAST`].
const FIRST: f64 = 0.4;
const LAST: f64 = 8.0;
/// The ratio of neighbouring values.
const SPREAD_SPACING: f64 = 1.6;
const BASELINE_SPACING: f64 = 2.0;

/// The axes are the SD of the effects, that of the baselines, and their correlation. One that is not
/// searched has a single entry.
pub struct Grid {
    axes: [Vec<f64>; 3],
    is_searched: [bool; 3],
}

fn geometric(first: f64, spacing: f64) -> Vec<f64> {
    let values = std::iter::successors(Some(first), |value| Some(value * spacing));
    [0.0]
        .into_iter()
        .chain(values.take_while(|&value| value < LAST))
        .collect()
}

impl Grid {
    /// `is_free` says which variables are estimated. Scales far below `resolution` are as good as 0.
    pub fn new(is_free: impl Fn(usize) -> bool, resolution: f64) -> Self {
        let is_searched = [SPREAD, BASELINE_SPREAD, LINK].map(is_free);
        let axis = |which: usize| match (is_searched[which], which) {
            (false, _) => vec![0.0],
            (true, 0) => geometric(FIRST * resolution, SPREAD_SPACING),
            (true, 1) => geometric(FIRST * resolution, BASELINE_SPACING),
            (true, _) => vec![-1.0, -0.75, 0.0, 0.75, 1.0],
        };
        Self {
            axes: [0, 1, 2].map(axis),
            is_searched,
        }
    }

    pub fn count(&self) -> usize {
        self.axes.iter().map(Vec::len).product()
    }

    /// For each axis, the node's position on it and the distance to the next node along it.
    fn places(&self, node: usize) -> [(usize, usize); 3] {
        let mut next = 1;
        self.axes.each_ref().map(|axis| {
            let stride = next;
            next *= axis.len();
            (node / stride % axis.len(), stride)
        })
    }

    /// Sets the scales that are searched.
    pub fn set(&self, node: usize, point: &mut Point) {
        let places = self.places(node);
        let [tau, sigma, rho] = [0, 1, 2].map(|axis| self.axes[axis][places[axis].0]);
        if self.is_searched[0] {
            (point[SPREAD], point[LINK]) = (tau * (1.0 - rho * rho).sqrt(), tau * rho);
        }
        if self.is_searched[1] {
            point[BASELINE_SPREAD] = sigma;
        }
    }

    /// The nodes one step away. If any comes before `node`, the first does.
    pub fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> + '_ {
        let places = self.places(node);
        let before = places
            .into_iter()
            .filter(|place| place.0 > 0)
            .map(move |place| node - place.1);
        let after = places
            .into_iter()
            .zip(&self.axes)
            .filter(|(place, axis)| place.0 + 1 < axis.len());
        before.chain(after.map(move |(place, _)| node + place.1))
    }

    /// Whether a peak at `point` would explain one of the grid at `node`: it lies between the node's
    /// neighbours, and on each boundary on which the node lies.
    pub fn surrounds(&self, node: usize, point: &Point) -> bool {
        let (tau, sigma) = (point[SPREAD].hypot(point[LINK]), point[BASELINE_SPREAD]);
        let places = self.places(node);
        let between = |axis: usize, value: f64| {
            let (values, at) = (&self.axes[axis], places[axis].0);
            let is_boundary = at == 0 || (axis == 2 && at + 1 == values.len());
            match is_boundary {
                true => !self.is_searched[axis] || value == values[at],
                false => {
                    values[at - 1] < value && values.get(at + 1).is_none_or(|&next| value < next)
                }
            }
        };
        between(0, tau)
            && between(1, sigma)
            && (tau * sigma == 0.0 || between(2, point[LINK] / tau))
    }
}
