//! What the deletion of each group takes from the fit, all from one factorization.
//!
//! With `R = W[X y]`, deleting the rows `S` takes `R_S' W_SS⁻¹ R_S` from the Gram matrix, and adds
//! `log|W_SS|` to `log|Σ|`. For whole independent blocks, those are just their own terms.

use super::entries::Entries;
use super::fitted::BlockFit;
use super::likelihood::Evaluation;
use super::point::Point;
use super::Block;
use crate::groups::Groups;
use crate::linalg::dense::{cholesky, forward_solve};
use crate::linalg::log_sum::LogSum;
use crate::linalg::packed::{add_outer, index, triangle};
use crate::linalg::packs::unpack;
use crate::linalg::real::with_small_size;
use crate::linalg::{add_scaled, bilinear, dot};
use std::ops::Range;

/// A subtraction is not trusted if it leaves less than this share of a sum of squares.
const CANCELLED: f64 = 1e-5;

#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// Its record has a vector `f`, and the Gram matrix loses `ff'`. The others have the loss itself.
    OneRow,
    WholeBlocks,
    Rows,
}

/// The layout of a *sheet*, which holds one record for the full fit and one for each group. A record
/// is a deviance and a Gram matrix, or for a group the change in both.
pub struct Downdates {
    /// The positions of each group.
    positions: Groups,
    ways: Vec<Way>,
    /// Where the record of each group starts, and where the last one ends.
    starts: Vec<usize>,
    /// By row.
    group_of_row: Vec<usize>,
    p: usize,
}

/// Room for the work on one deletion.
#[derive(Default)]
pub struct Scratch {
    gram: Vec<f64>,
    column: Vec<f64>,
    matrix: Vec<f64>,
}

impl Downdates {
    pub fn new(model: &Block, groups: &Groups) -> Self {
        let (tree, k, p) = (&model.tree, model.design.k, model.design.p);
        let mut group_of_row = vec![0; k];
        for (group, rows) in groups.iter().enumerate() {
            rows.iter().for_each(|&row| group_of_row[row] = group);
        }
        let mut is_whole = vec![tree.crossed.is_none(); groups.count()];
        for (&own, &first) in group_of_row.iter().zip(&tree.block_of_row) {
            if own != group_of_row[first] {
                (is_whole[own], is_whole[group_of_row[first]]) = (false, false);
            }
        }
        let way = |(rows, whole): (&[usize], bool)| match whole {
            _ if rows.len() == 1 => Way::OneRow,
            true => Way::WholeBlocks,
            false => Way::Rows,
        };
        let ways: Vec<Way> = groups.iter().zip(is_whole).map(way).collect();
        let mut starts = vec![1 + triangle(p + 1)];
        for (group, &way) in ways.iter().enumerate() {
            starts.push(
                starts[group]
                    + 1
                    + if way == Way::OneRow {
                        p + 1
                    } else {
                        triangle(p + 1)
                    },
            );
        }
        let codes: Vec<usize> = tree.order.iter().map(|&row| group_of_row[row]).collect();
        Self {
            positions: Groups::new(&codes),
            ways,
            starts,
            group_of_row,
            p,
        }
    }

    pub fn count(&self) -> usize {
        self.ways.len()
    }

    pub fn sheet_length(&self) -> usize {
        self.starts[self.count()]
    }

    /// The sizes of the groups that need a matrix of their own.
    pub fn matrix_orders(&self) -> impl Iterator<Item = usize> + '_ {
        let groups = self.positions.iter().zip(&self.ways);
        groups.filter_map(|(rows, &way)| (way == Way::Rows).then_some(rows.len()))
    }

    /// The group that has exactly these rows.
    pub fn group_of(&self, rows: &[usize]) -> Option<usize> {
        let group = self.group_of_row[*rows.first()?];
        let is_same = self.positions.rows(group).len() == rows.len()
            && rows.iter().all(|&row| self.group_of_row[row] == group);
        is_same.then_some(group)
    }

    /// The record of a group, or of the full fit.
    pub fn record(&self, group: Option<usize>) -> Range<usize> {
        group.map_or(0..self.starts[0], |group| {
            self.starts[group]..self.starts[group + 1]
        })
    }

    /// The sheet at `point`. The record of a deletion that has no answer there has a deviance of NaN.
    pub fn sheet(&self, fitted: &BlockFit, point: &Point) -> Option<Vec<f64>> {
        let model = fitted.model;
        let mut entries = Entries::new(&model.tree, point, &model.kept(&fitted.gone))?;
        let (mut sheet, mut scratch) = (vec![0.0; self.sheet_length()], Scratch::default());
        let (tree, width, mut full) = (&model.tree, self.p + 1, Evaluation::default());
        entries
            .pass
            .apply_to_gram(tree, &fitted.panels, width, &mut scratch.gram);
        sheet[1..self.starts[0]].copy_from_slice(&scratch.gram);
        full.solve(&mut scratch.gram, self.p, &[], &mut scratch.column)?;
        full.log_determinant = entries.log_determinant;
        sheet[0] = full.deviance(model.restricted);
        let mut weighted = unpack(&entries.pass.product.rows, width);
        if self.ways.contains(&Way::WholeBlocks) {
            self.write_blocks(model, &entries, (&fitted.columns, &weighted), &mut sheet);
        }
        if self.ways.iter().any(|&way| way != Way::WholeBlocks) {
            tree.unrotate(&mut weighted, width);
            self.write_single_rows(
                &entries.diagonal(),
                &weighted,
                (&full, model.restricted),
                &mut sheet,
            );
        }
        if let Some(crossed) = tree
            .crossed
            .as_ref()
            .filter(|_| self.ways.contains(&Way::Rows))
        {
            entries.pass.mixed.complete(crossed);
        }
        let (whole, records) = sheet.split_at_mut(self.starts[0]);
        let records_of = |group| {
            let own = self.record(Some(group));
            own.start - whole.len()..own.end - whole.len()
        };
        for group in (0..self.count()).filter(|&group| self.ways[group] == Way::Rows) {
            self.write_rows(
                group,
                &entries,
                &weighted,
                &mut records[records_of(group)],
                &mut scratch,
            );
        }
        let mut deleted = Evaluation::default();
        with_small_size!(self.p, |p| for group in
            (0..self.count()).filter(|&group| self.ways[group] != Way::OneRow)
        {
            let record = &mut records[records_of(group)];
            deleted.log_determinant = full.log_determinant + record[0];
            record[0] = match solve((whole, record), p, &mut deleted, &mut scratch) {
                Some(()) => deleted.deviance(model.restricted) - whole[0],
                None => f64::NAN,
            };
        });
        Some(sheet)
    }

    fn own_groups(&self, way: Way) -> impl Iterator<Item = (&[usize], Range<usize>)> {
        let own = (0..self.count()).filter(move |&group| self.ways[group] == way);
        own.map(|group| (self.positions.rows(group), self.record(Some(group))))
    }

    /// With `P` for `W` less what the coefficients explain, the deviance changes by
    /// `log Pᵢᵢ - (Py)ᵢ²/Pᵢᵢ`; under ML the logarithm is that of `Wᵢᵢ`.
    fn write_single_rows(
        &self,
        diagonal: &[f64],
        weighted: &[f64],
        (full, restricted): (&Evaluation, bool),
        sheet: &mut [f64],
    ) {
        with_small_size!(
            self.p,
            |p| for (positions, record) in self.own_groups(Way::OneRow) {
                let (at, (change, f)) = (positions[0], sheet[record].split_at_mut(1));
                let scale = 1.0 / diagonal[at].sqrt();
                (0..p + 1).for_each(|j| f[j] = scale * weighted[at * (p + 1) + j]);
                let rest = 1.0 - bilinear(&f[..p], &full.covariance, &f[..p]);
                let residual = f[p] - dot(&f[..p], &full.beta[..p]);
                let pivot = diagonal[at] * if restricted { rest } else { 1.0 };
                change[0] = if rest > CANCELLED {
                    pivot.ln() - residual * residual / rest
                } else {
                    f64::NAN
                };
            }
        );
    }

    /// Here and in [`Self::write_rows`], a record starts with the change in `log|Σ|`.
    fn write_blocks(
        &self,
        model: &Block,
        entries: &Entries,
        (columns, weighted): (&[f64], &[f64]),
        sheet: &mut [f64],
    ) {
        let (factor, width) = (&entries.pass.factor, self.p + 1);
        let mut pivots = factor.leaves.pivots.clone();
        for (level, own) in model.tree.levels.iter().zip(&factor.intercepts) {
            pivots[level.run.start] /= own.shrink;
        }
        for (positions, record) in self.own_groups(Way::WholeBlocks) {
            let (record, mut determinant) = (&mut sheet[record], LogSum::default());
            for &at in positions {
                for (i, &given) in columns[at * width..][..width].iter().enumerate() {
                    add_scaled(
                        &mut record[1 + triangle(i)..][..=i],
                        given,
                        &weighted[at * width..],
                    );
                }
                determinant.add(pivots[at]);
            }
            record[0] = -determinant.value();
        }
    }

    fn write_rows(
        &self,
        group: usize,
        entries: &Entries,
        weighted: &[f64],
        record: &mut [f64],
        Scratch { column, matrix, .. }: &mut Scratch,
    ) {
        let (positions, width) = (self.positions.rows(group), self.p + 1);
        let n = positions.len();
        entries.among(positions, matrix);
        if cholesky(matrix, n).is_none() {
            return record.fill(f64::NAN);
        }
        record[0] = (0..n).map(|a| 2.0 * matrix[a * n + a].ln()).sum();
        column.clear();
        for j in 0..width {
            column.extend(positions.iter().map(|at| weighted[at * width + j]));
            forward_solve(matrix, &mut column[j * n..]);
            for l in 0..=j {
                record[1 + index(j, l)] = dot(&column[j * n..], &column[l * n..]);
            }
        }
    }

    /// Sets `out` from the records of the full fit and of a group, which is empty to delete nothing.
    pub fn evaluate(
        &self,
        (whole, record): (&[f64], &[f64]),
        restricted: bool,
        out: &mut Evaluation,
        scratch: &mut Scratch,
    ) -> Option<()> {
        solve((whole, record), self.p, out, scratch)?;
        out.log_determinant = 0.0;
        out.log_determinant = whole[0] + record.first().unwrap_or(&0.0) - out.deviance(restricted);
        out.log_determinant.is_finite().then_some(())
    }
}

/// Sets all of `out` but its determinant, from the records of the full fit and of a group.
#[inline(always)]
fn solve(
    (whole, record): (&[f64], &[f64]),
    p: usize,
    out: &mut Evaluation,
    Scratch { gram, column, .. }: &mut Scratch,
) -> Option<()> {
    gram.resize(triangle(p + 1), 0.0);
    let gram = &mut gram[..triangle(p + 1)];
    gram.copy_from_slice(&whole[1..][..triangle(p + 1)]);
    match record.get(1..).unwrap_or_default() {
        f if f.len() == p + 1 => add_outer(gram, -1.0, &f[..p + 1]),
        loss => add_scaled(gram, -1.0, loss),
    }
    out.solve(gram, p, &[], column)?;
    let kept = |j: usize| {
        if j < p {
            1.0 / out.covariance[j * p + j]
        } else {
            out.q
        }
    };
    (0..=p)
        .all(|j| kept(j) > CANCELLED * whole[1 + index(j, j)])
        .then_some(())
}
