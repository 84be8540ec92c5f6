//! Splits the covariance matrix into *leaves*, nested random intercepts above them, and crossed
//! effects over all of that.
//!
//! An intercept that spans whole leaves is a rank-one update, so nested models never form a matrix
//! larger than a block of `V`. Crossed effects need one matrix of the order of their levels.

use super::crossed::Crossed;
use super::decay::Decay;
use super::known::Known;
use super::roles::{join_pattern, Allowed, Role, Roles};
use super::term::Pattern;
use crate::control::Control;
use crate::linalg::dense::{cholesky, Eigen};
use std::ops::Range;

/// The slope shared by all patterns that are the identity matrix.
pub const IDENTITY: usize = 0;

/// A cell on or above the diagonal of a dense leaf: its two positions, and its place in
/// [`Tree::known`].
#[derive(Clone, Copy)]
pub struct Cell {
    pub a: u32,
    pub b: u32,
    pub at: u32,
    /// 1 on the diagonal, and 2 where the cell has a mirror image.
    pub copies: f32,
}

/// A decaying correlation. `slope` is that of its variance, and the next is that of its rate.
pub struct Curve {
    pub slope: usize,
    pub decay: Decay,
    /// Distinct and rising, so that a pass finds each correlation only once.
    pub spreads: Vec<f64>,
    /// Its cells, each with the position of its spread.
    pub links: Vec<(Cell, u32)>,
}

pub enum Shape {
    /// `V + θI`, diagonal after this rotation, which has one eigenvector a row.
    Rotated(Vec<f64>),
    /// With the place of its first cell.
    Dense(usize),
}

/// Here and in a [`Level`], `run` holds positions in [`Tree::order`].
pub struct Leaf {
    pub run: Range<usize>,
    pub shape: Shape,
}

/// The rows that share one nested intercept.
pub struct Level {
    pub run: Range<usize>,
    pub parent: usize,
    pub slope: usize,
}

pub struct Tree {
    /// The rows, arranged so that every leaf and level is a run.
    pub order: Vec<usize>,
    pub position: Vec<usize>,
    /// The leaves, but for those of one row with the variance `v + θ`.
    pub blocks: Vec<Leaf>,
    /// By position, the number among `blocks` of its leaf.
    pub block_at: Vec<Option<usize>>,
    /// Whether any leaf is not dense.
    pub has_diagonals: bool,
    /// `V` of each dense leaf, one after another.
    pub known: Vec<f64>,
    /// For each slope inside the leaves, the entries of its pattern.
    pub entries: Vec<(usize, Vec<(Cell, f64)>)>,
    /// The root, which has no intercept, and then one tier after another.
    pub levels: Vec<Level>,
    /// For each nested pattern from the coarsest on, its slope and its levels.
    pub tiers: Vec<(usize, Range<usize>)>,
    /// The first level of the last tier.
    pub finest: usize,
    /// By position, the finest level that holds it.
    pub level_at: Vec<usize>,
    pub crossed: Option<Crossed>,
    pub slopes: usize,
    pub slope_of_pattern: Vec<usize>,
    pub role_of_pattern: Vec<Role>,
    pub curves: Vec<Curve>,
    /// By position, the eigenvalues of `V` in leaves that are not dense.
    pub eigenvalues: Vec<f64>,
    /// A column of ones, as [`Self::arrange`] gives it.
    pub ones: Vec<f64>,
    /// By row, the first row of the independent block that holds it.
    pub block_of_row: Vec<usize>,
    pub largest_dense: usize,
}

/// A leaf or the crossed effects would need a matrix of this order.
#[derive(Debug)]
pub struct TooLarge(pub usize);

fn curve(&(slope, pattern): &(usize, &Pattern)) -> Option<Curve> {
    let &Pattern::Decaying(term, decay) = pattern else {
        return None;
    };
    Some(Curve {
        slope,
        decay,
        spreads: term.spreads(decay),
        links: Vec::new(),
    })
}

/// A slope for each pattern, and their number.
fn number_slopes(roles: &[Role]) -> (Vec<usize>, usize) {
    let mut count = IDENTITY + 1;
    let slope = |role: &Role| match role {
        Role::Identity => IDENTITY,
        Role::Inside | Role::Nested | Role::Crossed(_) => {
            count += 1;
            count - 1
        }
    };
    (roles.iter().map(slope).collect(), count)
}

impl Tree {
    /// No matrix may have more than `most` rows. Crossed effects are worked out in plain precision,
    /// so if `V` has an eigenvalue below `tiny`, they go into dense leaves wherever those fit.
    pub fn new(
        known: &Known,
        patterns: &[Pattern],
        (most, tiny): (usize, f64),
        control: &Control,
    ) -> Result<Self, TooLarge> {
        let build = |allowed| {
            let roles = Roles::cheapest(known, patterns, allowed, most);
            match roles.largest_matrix() {
                size if size > most || roles.cells() > u32::MAX as usize => Err(TooLarge(size)),
                _ => Ok(Self::build(known, patterns, roles, allowed, control)),
            }
        };
        let mut tree = build(Allowed::Crossed)?;
        if tree.crossed.is_some() && tree.least_eigenvalue() < tiny {
            tree = build(Allowed::Nested).unwrap_or(tree);
        }
        match tree.least_eigenvalue() > 0.0 {
            true => Ok(tree),
            false => build(Allowed::LeavesOnly),
        }
    }

    fn build(
        known: &Known,
        patterns: &[Pattern],
        roles: Roles,
        allowed: Allowed,
        control: &Control,
    ) -> Self {
        let k = known.variances.len();
        let (slope_of_pattern, slopes) = number_slopes(&roles.of_pattern);
        let inside = (0..patterns.len()).filter(|&at| roles.of_pattern[at] == Role::Inside);
        let inside: Vec<_> = inside
            .map(|at| (slope_of_pattern[at], &patterns[at]))
            .collect();
        let nested = roles.nested.iter().filter_map(|&at| {
            let Pattern::Shared(codes, _) = &patterns[at] else {
                return None;
            };
            Some((slope_of_pattern[at], &codes[..]))
        });
        let nested: Vec<_> = nested.collect();
        let all_dense = allowed == Allowed::LeavesOnly || !inside.is_empty();
        // A rotation would spread each row's crossed effects over its whole block.
        let dense = all_dense || (!roles.factors.is_empty() && roles.largest_leaf() > 1);
        let mut order: Vec<usize> = (0..k).collect();
        let path = |row: usize| nested.iter().map(move |(_, codes)| codes[row]);
        // Unless all leaves are dense, the lone rows of a level come last.
        let leaf_key = |row: usize| match roles.leaf_of_row[row] {
            leaf if all_dense || roles.leaf_sizes[leaf] > 1 => leaf,
            _ => k,
        };
        order.sort_by(|&a, &b| path(a).cmp(path(b)).then(leaf_key(a).cmp(&leaf_key(b))));
        let mut blocks = known.partition();
        patterns.iter().for_each(|g| join_pattern(&mut blocks, g));

        let mut tree = Self {
            position: vec![0; k],
            blocks: Vec::new(),
            block_at: vec![None; k],
            has_diagonals: !all_dense,
            known: Vec::new(),
            entries: inside
                .iter()
                .map(|&(slope, _)| (slope, Vec::new()))
                .collect(),
            tiers: Vec::new(),
            finest: 0,
            level_at: vec![0; k],
            levels: vec![Level {
                run: 0..k,
                parent: 0,
                slope: IDENTITY,
            }],
            crossed: None,
            slopes,
            slope_of_pattern,
            role_of_pattern: roles.of_pattern.clone(),
            curves: inside.iter().filter_map(curve).collect(),
            eigenvalues: order.iter().map(|&row| known.variances[row]).collect(),
            ones: Vec::new(),
            block_of_row: blocks.roots(),
            largest_dense: if dense { roles.largest_leaf() } else { 0 },
            order,
        };
        (0..k).for_each(|at| tree.position[tree.order[at]] = at);
        nested
            .iter()
            .for_each(|&(slope, codes)| tree.add_tier(slope, codes));
        for run in runs(&tree.order, 0..k, leaf_key) {
            if leaf_key(tree.order[run.start]) < k && (run.len() < 20 || !control.stopped()) {
                tree.add_leaf(known, run, dense.then_some(&inside));
            }
        }
        tree.ones = tree.arrange(&vec![1.0; k], 1);
        if !roles.factors.is_empty() && !control.stopped() {
            tree.crossed = Some(Crossed::new(&tree, patterns, &roles.factors));
        }
        tree
    }

    pub fn least_eigenvalue(&self) -> f64 {
        (self.eigenvalues.iter().copied()).fold(f64::INFINITY, f64::min)
    }

    pub fn crossed_levels(&self) -> usize {
        self.crossed.as_ref().map_or(0, |crossed| crossed.count)
    }

    /// Adds up the multipliers of the patterns that share a slope.
    pub fn slope_weights(&self, multipliers: &[f64], out: &mut Vec<f64>) {
        out.clear();
        out.resize(self.slopes, 0.0);
        for (&slope, multiplier) in self.slope_of_pattern.iter().zip(multipliers) {
            out[slope] += multiplier;
        }
    }

    /// The rows of a matrix of `width` columns by position, rotated where the leaf is.
    pub fn arrange(&self, m: &[f64], width: usize) -> Vec<f64> {
        let rows = self.order.iter().flat_map(|row| &m[row * width..][..width]);
        let mut out: Vec<f64> = rows.copied().collect();
        for (run, rotation) in self.rotated_leaves() {
            let leaf = &mut out[run.start * width..run.end * width];
            leaf.copy_from_slice(&crate::linalg::product(rotation, leaf, width));
        }
        out
    }

    /// Undoes the rotations of [`Self::arrange`].
    pub fn unrotate(&self, m: &mut [f64], width: usize) {
        let mut column = Vec::new();
        for (run, rotation) in self.rotated_leaves() {
            for j in 0..width {
                column.clear();
                column.resize(run.len(), 0.0);
                for (at, eigenvector) in run.clone().zip(rotation.chunks_exact(run.len())) {
                    crate::linalg::add_scaled(&mut column, m[at * width + j], eigenvector);
                }
                (run.clone().zip(&column)).for_each(|(at, value)| m[at * width + j] = *value);
            }
        }
    }

    /// The run of each dense leaf, and the place of its first cell.
    #[inline(always)]
    pub fn dense_leaves(&self) -> impl Iterator<Item = (Range<usize>, usize)> + '_ {
        let blocks = if self.known.is_empty() {
            &[]
        } else {
            &self.blocks[..]
        };
        blocks.iter().filter_map(|leaf| match leaf.shape {
            Shape::Dense(at) => Some((leaf.run.clone(), at)),
            Shape::Rotated(_) => None,
        })
    }

    pub fn rotated_leaves(&self) -> impl Iterator<Item = (Range<usize>, &[f64])> {
        self.blocks.iter().filter_map(|leaf| match &leaf.shape {
            Shape::Rotated(rotation) => Some((leaf.run.clone(), &rotation[..])),
            Shape::Dense(_) => None,
        })
    }

    /// The run of the leaf that holds this position.
    #[inline(always)]
    pub fn leaf_around(&self, at: usize) -> Range<usize> {
        self.block_at[at].map_or(at..at + 1, |leaf| self.blocks[leaf].run.clone())
    }

    /// The runs of all leaves.
    pub fn leaves(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        let next =
            |run: &Range<usize>| (run.end < self.order.len()).then(|| self.leaf_around(run.end));
        std::iter::successors(Some(self.leaf_around(0)), next)
    }

    /// The levels that hold this position, from the finest up to but without the root.
    pub fn levels_above(&self, at: usize) -> impl Iterator<Item = usize> + '_ {
        let parent = |&level: &usize| Some(self.levels[level].parent);
        std::iter::successors(Some(self.level_at[at]), parent).take_while(|&level| level > 0)
    }

    fn add_tier(&mut self, slope: usize, codes: &[usize]) {
        let first = self.levels.len();
        for parent in self.finest..first {
            for run in runs(&self.order, self.levels[parent].run.clone(), |row| {
                codes[row]
            }) {
                self.level_at[run.clone()].fill(self.levels.len());
                self.levels.push(Level { run, parent, slope });
            }
        }
        self.finest = first;
        self.tiers.push((slope, first..self.levels.len()));
    }

    /// `inside` has the slopes and patterns inside the leaves, if those are dense.
    fn add_leaf(&mut self, known: &Known, run: Range<usize>, inside: Option<&[(usize, &Pattern)]>) {
        let (mut matrix, n) = (known.matrix(&self.order[run.clone()]), run.len());
        let shape = if let Some(inside) = inside {
            let at = self.known.len();
            self.add_entries(run.clone(), inside);
            self.known.extend(&matrix);
            if cholesky(&mut matrix, n).is_none() {
                self.eigenvalues[run.start] = 0.0;
            }
            Shape::Dense(at)
        } else {
            let Some(eigen) = Eigen::new(&matrix, n).filter(|e| e.values[0] > 1e-11 * e.largest())
            else {
                return self.eigenvalues[run].fill(0.0);
            };
            self.eigenvalues[run.clone()].copy_from_slice(&eigen.values);
            Shape::Rotated(eigen.vectors)
        };
        self.block_at[run.clone()].fill(Some(self.blocks.len()));
        self.blocks.push(Leaf { run, shape });
    }

    fn add_entries(&mut self, run: Range<usize>, inside: &[(usize, &Pattern)]) {
        let (n, rows, first) = (run.len(), &self.order[run.clone()], self.known.len());
        let cell = |a: usize, b: usize| Cell {
            a: (run.start + a) as u32,
            b: (run.start + b) as u32,
            at: (first + a * n + b) as u32,
            copies: if a == b { 1.0 } else { 2.0 },
        };
        let cells = || (0..n).flat_map(|a| (a..n).map(move |b| (cell(a, b), rows[a], rows[b])));
        let mut curves = self.curves.iter_mut();
        for ((_, pattern), (_, entries)) in inside.iter().zip(&mut self.entries) {
            let own = cells().map(|(cell, i, j)| (cell, pattern.entry(i, j)));
            entries.extend(own.filter(|entry| entry.1 != 0.0));
            if let Pattern::Decaying(term, decay) = pattern {
                let curve = curves.next().expect("each decay has a curve");
                for (cell, i, j) in cells().filter(|&(_, i, j)| term.outer[i] == term.outer[j]) {
                    let spread = term.spread(*decay, i, j);
                    let at = curve.spreads.partition_point(|&other| other < spread);
                    curve.links.push((cell, at as u32));
                }
            }
        }
    }
}

/// The parts of `within` whose rows have the same key.
fn runs(order: &[usize], within: Range<usize>, key: impl Fn(usize) -> usize) -> Vec<Range<usize>> {
    let mut end = within.start;
    let run = |rows: &[usize]| {
        end += rows.len();
        end - rows.len()..end
    };
    order[within]
        .chunk_by(|&a, &b| key(a) == key(b))
        .map(run)
        .collect()
}
