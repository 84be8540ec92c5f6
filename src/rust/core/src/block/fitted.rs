//! The block model fitted to one data set.

use super::likelihood::Likelihood;
use super::minimize::Minimum;
use super::point::Point;
use super::refit::BlockRefitter;
use super::search::Search;
use super::shared::Shared;
use super::Block;
use crate::control::Crew;
use crate::groups::Groups;
use crate::linalg::packs::{pack, Pack};
use crate::linear::residuals::LinearResiduals;
use crate::linear::Linear;
use crate::model::{DeletedResiduals, Fit, Fitted, Refit, Refitter};
use std::sync::OnceLock;

pub struct BlockFit<'a> {
    pub model: &'a Block<'a>,
    pub y: Vec<f64>,
    /// `[X y]`, as [`super::tree::Tree::arrange`] gives it.
    pub columns: Vec<f64>,
    /// The same in panels.
    pub panels: Vec<Pack<f64>>,
    pub mean_square: f64,
    /// The best first.
    pub peaks: Vec<Minimum>,
    pub full: Fit,
    pub is_simulated: bool,
    /// Rows that `peaks` and `shared` leave out already.
    pub gone: Vec<usize>,
    /// For the first groups whose deletion was announced.
    pub shared: OnceLock<Shared>,
}

impl<'a> BlockFit<'a> {
    /// The effects laid out for evaluating the likelihood, with no search made.
    pub fn unfitted(model: &'a Block, y: Vec<f64>) -> Self {
        let design = &model.design;
        let mut columns = Vec::with_capacity(design.k * (design.p + 1));
        for (row, &effect) in y.iter().enumerate() {
            columns.extend_from_slice(design.row(row));
            columns.push(effect);
        }
        let columns = model.tree.arrange(&columns, design.p + 1);
        Self {
            model,
            mean_square: y.iter().map(|y| y * y).sum::<f64>() / design.k as f64,
            y,
            panels: pack(&columns, design.p + 1),
            columns,
            peaks: Vec::new(),
            full: Fit::empty(design.p, model.parameters.fixed.len()),
            is_simulated: false,
            gone: Vec::new(),
            shared: OnceLock::new(),
        }
    }

    pub fn new(model: &'a Block, y: Vec<f64>, is_simulated: bool) -> Self {
        let mut fitted = Self {
            is_simulated,
            ..Self::unfitted(model, y)
        };
        let peaks = Search::new(&fitted).find_peaks();
        fitted.peaks = peaks;
        let mut full = fitted.full.clone();
        BlockRefitter::new(&fitted).refit(Refit::default(), &mut full);
        fitted.full = full;
        fitted
    }

    pub fn likelihood(&self) -> Likelihood<'_> {
        Likelihood::new(self.model, &self.panels, self.mean_square)
    }

    pub fn is_stiff(&self, point: &Point) -> bool {
        self.model.is_stiff(point, self.mean_square)
    }

    /// The variance of the effects, or a little if they have none.
    pub fn total_variance(&self) -> f64 {
        self.mean_square.max(self.model.parameters.scale / 4.0)
    }

    /// A point that shares that variance equally among the components.
    pub fn even_start(&self, rho: f64) -> Vec<f64> {
        let share = self.total_variance() / (1 + self.model.term_count) as f64;
        self.model.parameters.start(|_| share, rho)
    }

    fn as_linear(&self) -> Linear<'_> {
        Linear::new(self.model, &self.model.design, &self.y)
    }
}

impl Fitted for BlockFit<'_> {
    fn full(&self) -> &Fit {
        &self.full
    }

    fn refitter(&self) -> Box<dyn Refitter + '_> {
        Box::new(BlockRefitter::new(self))
    }

    fn deleted_residuals(&self) -> Box<dyn DeletedResiduals + '_> {
        Box::new(LinearResiduals::new(self.as_linear()))
    }

    fn expect_deletions(&self, groups: &Groups, reestimate: bool, crew: Crew) {
        (self.shared).get_or_init(|| Shared::new(self, groups, reestimate, crew));
    }

    fn expect_further_deletions(
        &self,
        groups: &Groups,
        (gone, near): (&[usize], &[f64]),
        crew: Crew,
    ) -> Option<Box<dyn Fitted + '_>> {
        // Entries of the inverse across a rotated leaf are known only while it is whole.
        let is_plain =
            groups.count() == self.y.len() || self.model.tree.rotated_leaves().next().is_none();
        (is_plain && self.shared.get()?.has_one_table()).then_some(())?;
        let further = Self {
            peaks: vec![Search::new(self).peak_without(gone, near)?],
            full: self.full.clone(),
            gone: gone.to_vec(),
            ..Self::unfitted(self.model, self.y.clone())
        };
        further.expect_deletions(groups, true, crew);
        Some(Box::new(further))
    }

    fn linear(&self) -> Option<Linear<'_>> {
        Some(self.as_linear())
    }
}
