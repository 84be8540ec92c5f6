//! The layout of crossed effects: which levels each row carries, and which levels ever meet.

use super::roles::{level_count, Role};
use super::term::Pattern;
use super::tree::Tree;
use std::ops::Range;

/// One variance of crossed effects.
pub struct Effect {
    pub slope: usize,
    pub levels: Range<usize>,
    /// The known correlations between those levels, if there are any.
    pub correlation: Option<Vec<f64>>,
}

/// A level of the tree has one *slot* for each crossed level that its rows carry. The root has all
/// of them, in their own order.
pub struct Crossed {
    /// The number of crossed levels.
    pub count: usize,
    pub factors: usize,
    pub effects: Vec<Effect>,
    /// By position and then factor, the row's crossed level.
    carried: Vec<usize>,
    /// Laid out like `carried`, its slot in the level of the tree just above the row.
    row_slots: Vec<usize>,
    /// By level of the tree.
    pub slots: Vec<Range<usize>>,
    /// By slot, its crossed level.
    pub level_in_slot: Vec<usize>,
    /// By slot, that of the same crossed level one step up the tree.
    pub slot_above: Vec<usize>,
    /// For each crossed level, those with which it shares a leaf or a level of the tree. Elsewhere
    /// `Z'WZ` of the tree is zero.
    pub neighbours: Vec<Vec<usize>>,
}

fn effect(slope: usize, pattern: &Pattern, factor: &[usize], first: usize) -> Effect {
    let count = level_count(factor);
    let correlation = matches!(pattern, Pattern::Correlated { .. }).then(|| {
        let mut carriers = vec![0; count];
        (0..factor.len()).for_each(|row| carriers[factor[row]] = row);
        let line = |&i: &usize| carriers.iter().map(move |&j| pattern.entry(i, j));
        carriers.iter().flat_map(line).collect()
    });
    Effect {
        slope,
        levels: first..first + count,
        correlation,
    }
}

impl Crossed {
    pub fn new(tree: &Tree, patterns: &[Pattern], factors: &[Vec<usize>]) -> Self {
        let mut firsts = vec![0];
        for factor in factors {
            firsts.push(firsts[firsts.len() - 1] + level_count(factor));
        }
        let (firsts, count) = (&firsts, firsts[factors.len()]);
        let effects = patterns.iter().enumerate().filter_map(|(at, pattern)| {
            let Role::Crossed(f) = tree.role_of_pattern[at] else {
                return None;
            };
            Some(effect(
                tree.slope_of_pattern[at],
                pattern,
                &factors[f],
                firsts[f],
            ))
        });
        let levels_of = |&row: &usize| (0..factors.len()).map(move |f| firsts[f] + factors[f][row]);
        let mut crossed = Self {
            count,
            factors: factors.len(),
            effects: effects.collect(),
            carried: tree.order.iter().flat_map(levels_of).collect(),
            row_slots: Vec::new(),
            slots: Vec::new(),
            level_in_slot: Vec::new(),
            slot_above: Vec::new(),
            neighbours: Vec::new(),
        };
        crossed.lay_out_slots(tree);
        crossed.find_neighbours(tree);
        crossed
    }

    /// The crossed levels of the row at this position.
    #[inline(always)]
    pub fn levels_at(&self, at: usize) -> &[usize] {
        &self.carried[at * self.factors..][..self.factors]
    }

    #[inline(always)]
    pub fn slots_at(&self, at: usize) -> &[usize] {
        &self.row_slots[at * self.factors..][..self.factors]
    }

    /// The distinct crossed levels of a run of positions, rising.
    fn levels_in(&self, run: &Range<usize>) -> Vec<usize> {
        let mut levels = self.carried[run.start * self.factors..run.end * self.factors].to_vec();
        levels.sort_unstable();
        levels.dedup();
        levels
    }

    fn slot_of(&self, level: usize, within: usize) -> usize {
        let slots = self.slots[within].clone();
        slots.start + self.level_in_slot[slots].partition_point(|&other| other < level)
    }

    fn lay_out_slots(&mut self, tree: &Tree) {
        for level in &tree.levels {
            let (start, own) = (self.level_in_slot.len(), self.levels_in(&level.run));
            self.level_in_slot.extend(&own);
            self.slots.push(start..self.level_in_slot.len());
            for crossed_level in own {
                self.slot_above
                    .push(self.slot_of(crossed_level, level.parent));
            }
        }
        let parent = |i: usize| tree.level_at[i / self.factors];
        let slot = |i: usize| self.slot_of(self.carried[i], parent(i));
        self.row_slots = (0..self.carried.len()).map(slot).collect();
    }

    fn find_neighbours(&mut self, tree: &Tree) {
        let (q, mut meets) = (self.count, vec![false; self.count.pow(2)]);
        let levels = tree.levels[1..].iter().filter(|level| level.parent == 0);
        let leaves = tree.leaves().filter(|_| tree.tiers.is_empty());
        for run in levels.map(|level| level.run.clone()).chain(leaves) {
            let own = self.levels_in(&run);
            for a in &own {
                own.iter().for_each(|b| meets[a * q + b] = true);
            }
        }
        let of = |line: &[bool]| (0..q).filter(|&b| line[b]).collect();
        self.neighbours = meets.chunks_exact(q).map(of).collect();
    }

    /// Whether so many levels meet that products of full matrices are the quicker way.
    pub fn is_crowded(&self) -> bool {
        6 * self.neighbours.iter().map(Vec::len).sum::<usize>() > self.count.pow(2)
    }

    pub fn is_correlated(&self) -> bool {
        self.effects
            .iter()
            .any(|effect| effect.correlation.is_some())
    }

    /// Writes the covariance matrix `G` of the crossed effects.
    #[inline(always)]
    pub fn covariance(&self, weights: &[f64], out: &mut Vec<f64>) {
        let q = self.count;
        out.clear();
        out.resize(q * q, 0.0);
        for effect in &self.effects {
            let (weight, Range { start, end }) = (weights[effect.slope], effect.levels.clone());
            for a in start..end {
                match &effect.correlation {
                    None => out[a * q + a] += weight,
                    Some(matrix) => {
                        let line = &matrix[(a - start) * (end - start)..];
                        crate::linalg::add_scaled(&mut out[a * q..][start..end], weight, line);
                    }
                }
            }
        }
    }
}
