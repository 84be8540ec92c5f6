//! The work that the deletions of all groups share: a [`Table`] for each peak, and a sheet for each
//! of the two sets of components that every deletion may be asked about.

use super::cost::OWN_SEARCH;
use super::downdates::Downdates;
use super::fitted::BlockFit;
use super::likelihood::Evaluation;
use super::point::Point;
use super::table::{Reader, Solution, Table};
use crate::control::Crew;
use crate::groups::Groups;
use std::sync::OnceLock;

pub struct Shared {
    downdates: Downdates,
    /// By peak.
    tables: Vec<Option<Table>>,
    /// The sheets at the full fit's components, and without heterogeneity, once they are needed.
    sheets: [OnceLock<Option<Vec<f64>>>; 2],
    /// Whether a sheet costs less than one pass for each group.
    sheets_pay: bool,
}

impl Shared {
    pub fn new(fitted: &BlockFit, groups: &Groups, reestimate: bool, crew: Crew) -> Self {
        let (model, downdates) = (fitted.model, Downdates::new(fitted.model, groups));
        let free = &model.parameters.free;
        // A refit scans each rate over its whole range, which no table covers.
        let is_tabled = reestimate && !free.is_empty() && free.iter().all(|p| p.axis.is_none());
        let passes = model.sheet_cost(&downdates) / model.pass_cost();
        let sheets_pay = passes < groups.count() as f64 / 2.0;
        let could_pay = is_tabled && 5.0 * passes < OWN_SEARCH * groups.count() as f64;
        let table = |peak| could_pay.then(|| Table::new(fitted, peak, &downdates, crew))?;
        Self {
            tables: fitted.peaks.iter().map(table).collect(),
            downdates,
            sheets: Default::default(),
            sheets_pay,
        }
    }

    pub fn has_one_table(&self) -> bool {
        matches!(self.tables[..], [Some(_)])
    }

    pub fn group_of(&self, rows: &[usize]) -> Option<usize> {
        self.downdates.group_of(rows)
    }

    /// The minimum without `group` that belongs to this peak of the full fit.
    pub fn solution(&self, peak: usize, group: usize) -> Option<&Solution> {
        self.tables[peak].as_ref()?.solutions[group].as_ref()
    }

    /// Sets `out` to the fit at `x`, without `group` or of all rows, if some table has it.
    pub fn at_point(
        &self,
        fitted: &BlockFit,
        (group, x): (Option<usize>, &[f64]),
        reader: &mut Reader,
        out: &mut Evaluation,
    ) -> Option<()> {
        let of = (&self.downdates, fitted.model.restricted);
        (self.tables.iter().flatten()).find_map(|table| table.evaluate(of, (group, x), reader, out))
    }

    /// The same at the components `theta`.
    pub fn at_theta(
        &self,
        fitted: &BlockFit,
        (group, theta): (Option<usize>, &[f64]),
        reader: &mut Reader,
        out: &mut Evaluation,
    ) -> Option<()> {
        let (model, is_zero) = (fitted.model, theta.iter().all(|&value| value == 0.0));
        if !is_zero && theta != fitted.full.theta {
            return self.at_other_theta(fitted, (group, theta), reader, out);
        }
        self.sheets_pay.then_some(())?;
        let sheet = self.sheets[usize::from(is_zero)].get_or_init(|| {
            let point = Point::of_theta(model, theta);
            // Without heterogeneity nothing cancels but the last subtraction, which is checked.
            (is_zero || !fitted.is_stiff(&point)).then_some(())?;
            self.downdates.sheet(fitted, &point)
        });
        let record = |of| Some(&sheet.as_ref()?[self.downdates.record(of)]);
        let records = (
            record(None)?,
            if group.is_some() { record(group)? } else { &[] },
        );
        (self.downdates).evaluate(records, model.restricted, out, &mut reader.scratch)
    }

    /// A table serves only components that its coordinates give back, as they do unless a fixed one
    /// was changed.
    fn at_other_theta(
        &self,
        fitted: &BlockFit,
        (group, theta): (Option<usize>, &[f64]),
        reader: &mut Reader,
        out: &mut Evaluation,
    ) -> Option<()> {
        self.tables.iter().any(Option::is_some).then_some(())?;
        let parameters = &fitted.model.parameters;
        let is_kept = |(value, fixed): (&f64, &f64)| fixed.is_nan() || value == fixed;
        theta
            .iter()
            .zip(&parameters.fixed)
            .all(is_kept)
            .then_some(())?;
        self.at_point(fitted, (group, &parameters.point_of(theta)), reader, out)
    }
}
