//! How many levels of a term are left when rows are deleted. A deletion asks in time of its own size.

use super::term::Term;

/// As many levels of a variance as there are coefficients may say nothing about it. Beyond this many,
/// that is too rare to look for.
pub const FEW_LEVELS: usize = 3;

/// Some sets of rows that do not overlap, such as the studies that report an outcome.
pub struct Levels {
    of_row: Vec<Option<usize>>,
    /// By code; some may be zero.
    sizes: Vec<usize>,
    count: usize,
}

impl Levels {
    fn new(of_row: Vec<Option<usize>>) -> Self {
        let mut sizes = vec![0; of_row.iter().flatten().max().map_or(0, |last| last + 1)];
        of_row.iter().flatten().for_each(|&level| sizes[level] += 1);
        Self {
            count: sizes.iter().filter(|&&size| size > 0).count(),
            of_row,
            sizes,
        }
    }

    /// The outer levels whose rows carry this one of the term's variances.
    pub fn of_variance(term: &Term, variance: usize) -> Self {
        let carries = |row| term.variances() == 1 || term.loading(row, variance) != 0.0;
        let outer = term.outer.iter().enumerate();
        Self::new(
            outer
                .map(|(row, &outer)| carries(row).then_some(outer))
                .collect(),
        )
    }

    /// The levels that lose all their rows.
    fn emptied(&self, without: &[usize]) -> Vec<usize> {
        let mut hit: Vec<usize> = without.iter().filter_map(|&row| self.of_row[row]).collect();
        hit.sort_unstable();
        let whole = hit.chunk_by(|a, b| a == b);
        let whole = whole.filter(|rows| rows.len() == self.sizes[rows[0]]);
        whole.map(|rows| rows[0]).collect()
    }

    /// How many levels are left, if deleting these rows brings that down to `few` or fewer.
    pub fn few_left(&self, few: usize, without: &[usize]) -> Option<usize> {
        (self.count <= few + without.len()).then_some(())?;
        let left = self.count - self.emptied(without).len();
        (left < self.count && left <= few).then_some(left)
    }
}

/// The inner levels that each outer level of a term holds.
pub struct Cells {
    cells: Levels,
    outer_of_cell: Vec<usize>,
    /// Each outer level's number of cells and its code, the largest first.
    largest: Vec<(usize, usize)>,
}

impl Cells {
    pub fn new(term: &Term) -> Self {
        let cells = Levels::new(term.cell_codes().into_iter().map(Some).collect());
        let mut outer_of_cell = vec![0; cells.sizes.len()];
        for (&cell, &outer) in cells.of_row.iter().flatten().zip(&term.outer) {
            outer_of_cell[cell] = outer;
        }
        let mut codes = outer_of_cell.clone();
        codes.sort_unstable();
        let runs = codes.chunk_by(|a, b| a == b);
        let mut largest: Vec<_> = runs.map(|run| (run.len(), run[0])).collect();
        largest.sort_unstable_by(|a, b| b.cmp(a));
        Self {
            cells,
            outer_of_cell,
            largest,
        }
    }

    /// The lowest correlation that the inner levels of every outer level can share: `-1 / (m - 1)`
    /// for `m` of them.
    pub fn lowest_correlation(&self, without: &[usize]) -> f64 {
        let mut losers = self.cells.emptied(without);
        (losers.iter_mut()).for_each(|cell| *cell = self.outer_of_cell[*cell]);
        losers.sort_unstable();
        let mut most = 2;
        for &(count, outer) in &self.largest {
            if count <= most {
                break;
            }
            let up_to = |end: usize| losers.partition_point(|&loser| loser < end);
            most = most.max(count - (up_to(outer + 1) - up_to(outer)));
        }
        -1.0 / (most - 1) as f64
    }
}
