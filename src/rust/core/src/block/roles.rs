//! Decides where each pattern of the covariance matrix goes: into the leaves, above them as a
//! nested intercept, or across the whole tree as a crossed effect.

use super::known::Known;
use super::term::Pattern;
use crate::partition::Partition;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// The pattern is the identity matrix.
    Identity,
    Inside,
    Nested,
    /// With the number of its factor.
    Crossed(usize),
}

pub struct Roles {
    pub of_pattern: Vec<Role>,
    /// The nested patterns, the coarsest first.
    pub nested: Vec<usize>,
    /// For each crossed factor, the level of each row. Species and phylogeny share a factor.
    pub factors: Vec<Vec<usize>>,
    /// By row, the first row of its leaf.
    pub leaf_of_row: Vec<usize>,
    /// By that first row, the size of the leaf.
    pub leaf_sizes: Vec<usize>,
}

/// Which shortcuts the numbers allow.
#[derive(Clone, Copy, PartialEq)]
pub enum Allowed {
    /// `V` is singular, so it has no inverse to update.
    LeavesOnly,
    Nested,
    Crossed,
}

/// The codes renumbered in the order in which they first occur, so that equal groupings are equal.
fn levels(codes: &[usize]) -> Vec<usize> {
    let (mut numbers, mut count) = (vec![None; level_count(codes)], 0);
    let number = |&code: &usize| {
        *numbers[code].get_or_insert_with(|| {
            count += 1;
            count - 1
        })
    };
    codes.iter().map(number).collect()
}

pub fn level_count(levels: &[usize]) -> usize {
    levels.iter().max().map_or(0, |max| max + 1)
}

/// Joins the rows that the pattern correlates.
pub fn join_pattern(rows: &mut Partition, pattern: &Pattern) {
    match pattern {
        Pattern::Shared(codes, _) => rows.join_alike(codes),
        Pattern::Between(term, ..) | Pattern::Decaying(term, _) => rows.join_alike(&term.outer),
        Pattern::Rate => {}
        Pattern::Correlated {
            codes,
            matrix,
            order,
        } => {
            let mut related = Partition::new(*order);
            let links = (0..matrix.len()).filter(|&i| matrix[i] != 0.0);
            links.for_each(|i| related.join(i / order, i % order));
            rows.join_alike(&codes.iter().map(|&c| related.root(c)).collect::<Vec<_>>());
        }
    }
}

/// The first of `nested` (finest first) that does not hold whole units of those before it.
fn first_crossed(leaves: &Partition, nested: &[(usize, Vec<usize>)]) -> Option<usize> {
    let mut units = leaves.clone();
    nested.iter().position(|(_, codes)| {
        let nests = units.nests_in(codes);
        units.join_alike(codes);
        !nests
    })
}

/// Whether all rows with the same of `codes` have the same of `coarser`.
fn refines(codes: &[usize], coarser: &[usize]) -> bool {
    let mut own = Partition::new(codes.len());
    own.join_alike(codes);
    own.nests_in(coarser)
}

/// The number of the factor with these levels, which is added if it is new.
fn factor_of(factors: &mut Vec<Vec<usize>>, levels: Vec<usize>) -> Role {
    let known = factors.iter().position(|factor| *factor == levels);
    Role::Crossed(known.unwrap_or_else(|| {
        factors.push(levels);
        factors.len() - 1
    }))
}

impl Roles {
    /// The cheapest of the roles that are `allowed`, among those whose matrices have at most `most`
    /// rows if there are such.
    pub fn cheapest(known: &Known, patterns: &[Pattern], allowed: Allowed, most: usize) -> Self {
        let roles = Self::new(known, patterns, allowed);
        if roles.factors.is_empty() {
            return roles;
        }
        let joined = Self::new(known, patterns, Allowed::Nested);
        let rank = |roles: &Self| (roles.largest_matrix().max(most), roles.cost());
        match rank(&roles) < rank(&joined) {
            true => roles,
            false => joined,
        }
    }

    pub fn new(known: &Known, patterns: &[Pattern], allowed: Allowed) -> Self {
        let k = known.variances.len();
        let (mut leaves, mut nested, mut factors) = (known.partition(), Vec::new(), Vec::new());
        let mut of_pattern = vec![Role::Inside; patterns.len()];
        for (at, pattern) in patterns.iter().enumerate() {
            match pattern {
                Pattern::Shared(codes, _) => match levels(codes) {
                    levels if level_count(&levels) == k => of_pattern[at] = Role::Identity,
                    levels if allowed != Allowed::LeavesOnly => nested.push((at, levels)),
                    _ => join_pattern(&mut leaves, pattern),
                },
                Pattern::Correlated { codes, .. } if allowed == Allowed::Crossed => {
                    of_pattern[at] = factor_of(&mut factors, levels(codes));
                }
                Pattern::Correlated { .. }
                | Pattern::Between(..)
                | Pattern::Decaying(..)
                | Pattern::Rate => join_pattern(&mut leaves, pattern),
            }
        }
        let may_cross = |at: usize| allowed == Allowed::Crossed && !patterns[at].is_part();
        let staying: Vec<_> = nested
            .iter()
            .filter(|(at, _)| !may_cross(*at))
            .cloned()
            .collect();
        nested.retain(|(at, levels)| {
            let clashes = |(_, other): &(usize, Vec<usize>)| {
                !refines(levels, other) && !refines(other, levels)
            };
            let crosses =
                may_cross(*at) && (factors.contains(levels) || staying.iter().any(clashes));
            if crosses {
                of_pattern[*at] = factor_of(&mut factors, levels.clone());
            }
            !crosses
        });
        nested.sort_by_cached_key(|(_, levels)| std::cmp::Reverse(level_count(levels)));
        while let Some(position) = first_crossed(&leaves, &nested) {
            let (at, levels) = nested.remove(position);
            match may_cross(at) && !refines(&levels, &leaves.roots()) {
                true => of_pattern[at] = factor_of(&mut factors, levels),
                false => leaves.join_alike(&levels),
            }
        }
        let nested: Vec<usize> = nested.into_iter().rev().map(|(at, _)| at).collect();
        nested.iter().for_each(|&at| of_pattern[at] = Role::Nested);
        let (leaf_of_row, mut leaf_sizes) = (leaves.roots(), vec![0; k]);
        leaf_of_row.iter().for_each(|&leaf| leaf_sizes[leaf] += 1);
        Self {
            of_pattern,
            nested,
            factors,
            leaf_of_row,
            leaf_sizes,
        }
    }

    pub fn crossed_levels(&self) -> usize {
        self.factors.iter().map(|factor| level_count(factor)).sum()
    }

    pub fn largest_leaf(&self) -> usize {
        self.leaf_sizes.iter().copied().max().unwrap_or(0)
    }

    /// Those of all leaves.
    pub fn cells(&self) -> usize {
        self.leaf_sizes.iter().map(|size| size * size).sum()
    }

    pub fn largest_matrix(&self) -> usize {
        self.largest_leaf().max(self.crossed_levels())
    }

    /// The operations of one evaluation, if the leaves are dense.
    pub fn cost(&self) -> f64 {
        // Filling a matrix and reading it back takes about as long as this many of its rows.
        const HANDLING: f64 = 100.0;
        let matrix = |n: usize| (n as f64).powi(2) * (n as f64 + HANDLING);
        let leaves: f64 = self.leaf_sizes.iter().map(|&n| matrix(n)).sum();
        leaves + 2.0 * matrix(self.crossed_levels())
    }
}
