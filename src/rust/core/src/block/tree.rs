//! Splits the covariance matrix into *leaves*, nested random intercepts above them, and crossed
//! effects over all of that.
//!
//! An intercept that spans whole leaves is a rank-one update, so nested models never form a matrix
//! larger than a block of `V`. Crossed effects need one matrix of the order of their levels.

use super::crossed::Crossed;
use super::decay::Decay;
use super::known::Known;
use super::roles::{join_pattern, Allowed, Role, Roles};
use super::term::{Pattern, Term};
use crate::control::Control;
use crate::linalg::dense::{cholesky, Eigen};
use std::ops::Range;

/// The slope shared by all patterns that are the identity matrix.
pub const IDENTITY: usize = 0;

/// One entry of a pattern within a leaf: its cell on or above the diagonal, and its value.
pub type Entry = (u32, f64);

/// An entry of a [`Curve`], with the position of its spread in place of a value.
pub type Link = (u32, u32);

/// A decaying correlation. `slope` is that of its variance, and the next is that of its rate.
pub struct Curve {
    pub slope: usize,
    pub decay: Decay,
    /// Distinct and rising, so that a pass finds each correlation only once.
    pub spreads: Vec<f64>,
}

pub struct Dense {
    /// `V`.
    pub known: Vec<f64>,
    /// For each slope but the identity's, its part of `entries`.
    pub patterns: Vec<(usize, Range<usize>)>,
    pub entries: Vec<Entry>,
    /// For each of [`Tree::curves`].
    pub links: Vec<Vec<Link>>,
}

pub enum Shape {
    /// `V + θI` with a diagonal `V`.
    Diagonal,
    /// `V + θI`, diagonal after this rotation, which has one eigenvector a row.
    Rotated(Vec<f64>),
    Dense(Box<Dense>),
}

/// Here and in a [`Level`], `run` holds positions in [`Tree::order`] and `parent` is a level.
pub struct Leaf {
    pub run: Range<usize>,
    pub parent: usize,
    pub shape: Shape,
    /// Where its inverse starts among those of all leaves. That is a full matrix if it is dense.
    pub at: usize,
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
    pub leaves: Vec<Leaf>,
    /// By position.
    pub leaf_at: Vec<usize>,
    /// The length of the inverses of all leaves.
    pub inverse_length: usize,
    /// Each comes after its parent. The first is the root, which has no intercept.
    pub levels: Vec<Level>,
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
    })
}

/// The rows and columns of an upper triangle.
fn cells(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |a| (a..n).map(move |b| (a, b)))
}

fn links(term: &Term, curve: &Curve, rows: &[usize]) -> Vec<Link> {
    let link = |(a, b): (usize, usize)| {
        let spread = term.spread(curve.decay, rows[a], rows[b]);
        let at = curve.spreads.partition_point(|&other| other < spread);
        ((a * rows.len() + b) as u32, at as u32)
    };
    let together = |&(a, b): &(usize, usize)| term.outer[rows[a]] == term.outer[rows[b]];
    cells(rows.len()).filter(together).map(link).collect()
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
                size if size > most => Err(TooLarge(size)),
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
            let Pattern::Shared(codes) = &patterns[at] else {
                return None;
            };
            Some((slope_of_pattern[at], &codes[..]))
        });
        let nested: Vec<_> = nested.collect();
        let all_dense = allowed == Allowed::LeavesOnly || !inside.is_empty();
        // A rotation would spread each row's crossed effects over its whole block.
        let dense = all_dense || (!roles.factors.is_empty() && roles.largest_leaf() > 1);
        // Unless all leaves are dense, the lone rows of a level form one diagonal leaf.
        let leaf_key = |&leaf: &usize| match all_dense || roles.leaf_sizes[leaf] > 1 {
            true => leaf,
            false => k,
        };
        let leaf_keys: Vec<usize> = roles.leaf_of_row.iter().map(leaf_key).collect();
        let mut order: Vec<usize> = (0..k).collect();
        let path = |row: usize| nested.iter().map(move |(_, codes)| codes[row]);
        order.sort_by(|&a, &b| path(a).cmp(path(b)).then(leaf_keys[a].cmp(&leaf_keys[b])));
        let mut blocks = known.partition();
        patterns.iter().for_each(|g| join_pattern(&mut blocks, g));

        let mut tree = Self {
            position: vec![0; k],
            leaves: Vec::new(),
            leaf_at: Vec::new(),
            inverse_length: 0,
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
        let builder = Builder {
            known,
            control,
            leaf_keys: &leaf_keys,
            inside: dense.then_some(&inside),
        };
        builder.descend(&mut tree, 0, &nested);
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
        for Leaf { run, shape, .. } in &self.leaves {
            if let Shape::Rotated(rotation) = shape {
                let leaf = &mut out[run.start * width..run.end * width];
                leaf.copy_from_slice(&crate::linalg::product(rotation, leaf, width));
            }
        }
        out
    }

    /// Undoes the rotations of [`Self::arrange`].
    pub fn unrotate(&self, m: &mut [f64], width: usize) {
        let mut column = Vec::new();
        for Leaf { run, shape, .. } in &self.leaves {
            let Shape::Rotated(rotation) = shape else {
                continue;
            };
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

    /// The rows of each independent part of a leaf.
    pub fn parts(&self, leaf: &Leaf) -> impl Iterator<Item = &[usize]> {
        let size = match leaf.shape {
            Shape::Diagonal => 1,
            Shape::Rotated(_) | Shape::Dense(_) => leaf.run.len(),
        };
        self.order[leaf.run.clone()].chunks(size)
    }

    /// The levels that hold this position, from the finest up to but without the root.
    pub fn levels_above(&self, at: usize) -> impl Iterator<Item = usize> + '_ {
        let parent = |&level: &usize| Some(self.levels[level].parent);
        std::iter::successors(Some(self.leaves[self.leaf_at[at]].parent), parent)
            .take_while(|&level| level > 0)
    }
}

struct Builder<'a> {
    known: &'a Known<'a>,
    control: &'a Control<'a>,
    leaf_keys: &'a [usize],
    /// The slopes and patterns inside the leaves, if those are dense.
    inside: Option<&'a [(usize, &'a Pattern<'a>)]>,
}

impl Builder<'_> {
    fn descend(&self, tree: &mut Tree, parent: usize, nested: &[(usize, &[usize])]) {
        let codes = nested.first().map_or(self.leaf_keys, |(_, codes)| codes);
        let Range { mut start, end } = tree.levels[parent].run.clone();
        while start < end {
            let alike = |&&row: &&usize| codes[row] == codes[tree.order[start]];
            let run = start..start + tree.order[start..end].iter().take_while(alike).count();
            start = run.end;
            match nested.split_first() {
                Some((&(slope, _), finer)) => {
                    tree.levels.push(Level { run, parent, slope });
                    self.descend(tree, tree.levels.len() - 1, finer);
                }
                None => self.add_leaf(tree, run, parent),
            }
        }
    }

    fn add_leaf(&self, tree: &mut Tree, run: Range<usize>, parent: usize) {
        let is_lone = self.leaf_keys[tree.order[run.start]] == tree.order.len();
        let shape = match self.inside {
            _ if is_lone || (run.len() > 20 && self.control.stopped()) => Shape::Diagonal,
            None => self.rotated(tree, run.clone()),
            Some(inside) => self.dense(tree, run.clone(), inside),
        };
        let at = tree.inverse_length;
        tree.inverse_length += match shape {
            Shape::Diagonal | Shape::Rotated(_) => run.len(),
            Shape::Dense(_) => run.len().pow(2),
        };
        tree.leaf_at.resize(run.end, tree.leaves.len());
        tree.leaves.push(Leaf {
            run,
            parent,
            shape,
            at,
        });
    }

    fn rotated(&self, tree: &mut Tree, run: Range<usize>) -> Shape {
        let matrix = self.known.matrix(&tree.order[run.clone()]);
        match Eigen::new(&matrix, run.len()).filter(|e| e.values[0] > 1e-11 * e.largest()) {
            Some(eigen) => {
                tree.eigenvalues[run].copy_from_slice(&eigen.values);
                Shape::Rotated(eigen.vectors)
            }
            None => {
                tree.eigenvalues[run].fill(0.0);
                Shape::Diagonal
            }
        }
    }

    fn dense(&self, tree: &mut Tree, run: Range<usize>, inside: &[(usize, &Pattern)]) -> Shape {
        let (rows, n) = (&tree.order[run.clone()], run.len());
        let known = self.known.matrix(rows);
        if cholesky(&mut known.clone(), n).is_none() {
            tree.eigenvalues[run.start] = 0.0;
        }
        let (mut patterns, mut entries) = (Vec::new(), Vec::new());
        for (slope, pattern) in inside {
            let (start, entry) = (entries.len(), |(a, b)| {
                ((a * n + b) as u32, pattern.entry(rows[a], rows[b]))
            });
            entries.extend(cells(n).map(entry).filter(|entry: &Entry| entry.1 != 0.0));
            patterns.extend((entries.len() > start).then_some((*slope, start..entries.len())));
        }
        let decaying = inside.iter().filter_map(|(_, pattern)| match pattern {
            Pattern::Decaying(term, _) => Some(term),
            Pattern::Shared(_)
            | Pattern::Correlated { .. }
            | Pattern::Between(..)
            | Pattern::Rate => None,
        });
        Shape::Dense(Box::new(Dense {
            known,
            patterns,
            entries,
            links: (decaying.zip(&tree.curves))
                .map(|(term, curve)| links(term, curve, rows))
                .collect(),
        }))
    }
}
