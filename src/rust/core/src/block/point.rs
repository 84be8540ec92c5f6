//! The variance components in the form that a pass over the tree needs.

use super::Block;

/// A decaying term at one of its spreads.
#[derive(Clone, Copy)]
pub struct Tabled {
    pub covariance: f64,
    /// The derivatives of that in the variance and in the rate.
    pub slopes: [f64; 2],
}

#[derive(Clone, Default)]
pub struct Point {
    /// As [`super::parameters::Parameters::with_deviations`] gives them.
    pub theta_sd: Vec<f64>,
    /// The multiplier of each pattern.
    pub multipliers: Vec<f64>,
    /// The multiplier of each slope.
    pub weights: Vec<f64>,
    /// For each of the tree's curves, by spread. Only [`Self::tabulate`] brings them up to date.
    pub tables: Vec<Vec<Tabled>>,
}

impl Point {
    pub fn of_theta(model: &Block, theta: &[f64]) -> Self {
        let mut point = Self::default();
        point.set_theta(model, theta);
        point.tabulate(model);
        point
    }

    pub fn set_theta(&mut self, model: &Block, theta: &[f64]) {
        theta.clone_into(&mut self.theta_sd);
        model.parameters.take_deviations(&mut self.theta_sd);
        self.set_weights(model);
    }

    pub fn set_coordinates(&mut self, model: &Block, x: &[f64]) {
        model.parameters.theta_sd_at(x, &mut self.theta_sd);
        self.set_weights(model);
    }

    fn set_weights(&mut self, model: &Block) {
        (model.parameters).multipliers(&self.theta_sd, &mut self.multipliers);
        (model.tree).slope_weights(&self.multipliers, &mut self.weights);
    }

    pub fn tabulate(&mut self, model: &Block) {
        self.tables.resize(model.tree.curves.len(), Vec::new());
        for (curve, table) in model.tree.curves.iter().zip(&mut self.tables) {
            let (variance, rate) = (self.weights[curve.slope], self.weights[curve.slope + 1]);
            let tabled = |&spread: &f64| {
                let (value, slope) = curve.decay.at(spread, rate);
                Tabled {
                    covariance: variance * value,
                    slopes: [value, variance * slope],
                }
            };
            table.clear();
            table.extend(curve.spreads.iter().map(tabled));
        }
    }
}
