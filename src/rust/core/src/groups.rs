//! The sets of rows that are deleted together, and the comparisons reported for each.

use std::ops::Range;

pub struct Groups {
    starts: Vec<usize>,
    rows: Vec<usize>,
    single_rows: bool,
    comparisons: Option<Comparisons>,
}

/// Linear combinations of each group's rows, such as the pairs of arms in a trial.
struct Comparisons {
    starts: Vec<usize>,
    weights: Vec<Vec<f64>>,
}

/// Sorts items by their code: where each code starts, and the items in that order.
fn sort_by_code(codes: &[usize], count: usize) -> (Vec<usize>, Vec<usize>) {
    let mut starts = vec![0; count + 1];
    codes.iter().for_each(|&code| starts[code + 1] += 1);
    (0..count).for_each(|code| starts[code + 1] += starts[code]);
    let (mut next, mut items) = (starts.clone(), vec![0; codes.len()]);
    for (item, &code) in codes.iter().enumerate() {
        items[next[code]] = item;
        next[code] += 1;
    }
    (starts, items)
}

impl Groups {
    /// `codes[i]` is the group of row `i`, counted from zero.
    pub fn new(codes: &[usize]) -> Self {
        let (starts, rows) = sort_by_code(codes, codes.iter().max().map_or(0, |max| max + 1));
        Self {
            starts,
            rows,
            single_rows: false,
            comparisons: None,
        }
    }

    pub fn single_rows(rows: usize) -> Self {
        Self {
            starts: (0..=rows).collect(),
            rows: (0..rows).collect(),
            single_rows: true,
            comparisons: None,
        }
    }

    /// Reports these combinations in place of the rows. `owners` must not decrease.
    pub fn with_comparisons(mut self, owners: &[usize], weights: Vec<Vec<f64>>) -> Self {
        let (starts, _) = sort_by_code(owners, self.count());
        self.comparisons = Some(Comparisons { starts, weights });
        self
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn rows(&self, group: usize) -> &[usize] {
        &self.rows[self.starts[group]..self.starts[group + 1]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[usize]> {
        (0..self.count()).map(|group| self.rows(group))
    }

    /// The rows of several groups, which `buffer` holds unless they are the groups' own numbers.
    #[inline(always)]
    pub fn rows_of<'a>(&self, groups: &'a [usize], buffer: &'a mut Vec<usize>) -> &'a [usize] {
        if self.single_rows {
            return groups;
        }
        buffer.clear();
        buffer.extend(groups.iter().flat_map(|&group| self.rows(group)));
        buffer
    }

    /// How many residuals are reported in all: one for each comparison, or else for each row.
    pub fn residual_count(&self) -> usize {
        let comparisons = self.comparisons.as_ref();
        comparisons.map_or(self.rows.len(), |c| c.weights.len())
    }

    /// The positions of a group's comparisons and their weights, if comparisons are reported.
    pub fn comparisons(&self, group: usize) -> Option<(Range<usize>, &[Vec<f64>])> {
        let comparisons = self.comparisons.as_ref()?;
        let range = comparisons.starts[group]..comparisons.starts[group + 1];
        Some((range.clone(), &comparisons.weights[range]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_hold_their_rows_and_comparisons_in_order() {
        let groups = Groups::new(&[2, 0, 2, 1, 0]);
        assert_eq!(Vec::from_iter(groups.iter()), [&[1, 4][..], &[3], &[0, 2]]);
        assert_eq!(groups.rows_of(&[2, 1], &mut vec![9]), [0, 2, 3]);
        let groups =
            groups.with_comparisons(&[0, 1, 1, 2], (0..4).map(|i| vec![f64::from(i)]).collect());
        assert_eq!(
            groups.comparisons(1),
            Some((1..3, &[vec![1.0], vec![2.0]][..]))
        );
        assert_eq!(groups.residual_count(), 4);
    }
}
