//! One entry of `random`: its variance components, and the patterns `G` that they multiply.

use super::decay::{Axis, Decay};
use crate::linalg::dense::Eigen;
use crate::linalg::packed::triangle;
use crate::measures::psiratio::Psi;
use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Structure {
    /// `~ 1 | outer`.
    Intercept,
    Identity,
    Diagonal,
    CompoundSymmetric,
    HeteroscedasticCompoundSymmetric,
    Unstructured,
    HeteroscedasticAutoregressive,
    /// Correlated random slopes, whose moderators are the term's loadings.
    Slopes,
    IndependentSlopes,
    /// One variance, and a correlation that falls off with distance.
    Decaying(Decay),
}

impl Structure {
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "intercept" => Self::Intercept,
            "ID" => Self::Identity,
            "DIAG" => Self::Diagonal,
            "CS" => Self::CompoundSymmetric,
            "HCS" => Self::HeteroscedasticCompoundSymmetric,
            "UN" => Self::Unstructured,
            "HAR" => Self::HeteroscedasticAutoregressive,
            "GEN" => Self::Slopes,
            "GDIAG" => Self::IndependentSlopes,
            name => Self::Decaying(Decay::from_name(name)?),
        })
    }

    /// Whether each pair of inner levels has a correlation of its own.
    pub fn is_unstructured(self) -> bool {
        matches!(self, Self::Unstructured | Self::Slopes)
    }
}

/// A term's components are its variances and then its correlations. Those of an unstructured
/// matrix run along the rows of its lower triangle.
#[derive(Clone)]
pub struct Term<'a> {
    pub structure: Structure,
    pub outer: Vec<usize>,
    /// The inner level of each row; unused if there are `loadings`.
    pub inner: Vec<usize>,
    pub levels: usize,
    /// Column-major: how much of each inner level's random effect a row carries.
    pub loadings: Option<&'a [f64]>,
    /// A known correlation matrix between the outer levels of an intercept.
    pub correlation: Option<&'a [f64]>,
    /// The time of each inner level under [`Decay::Time`], or the matrix of their distances in space.
    pub places: Option<&'a [f64]>,
    /// The value of each component that the user fixed, and NaN for the others.
    pub fixed: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Multiplier {
    Variance,
    /// One of the two parts of a compound symmetry, which is a covariance matrix only as a whole.
    Part,
}

pub enum Pattern<'a> {
    /// 1 for two rows with the same code.
    Shared(Vec<usize>, Multiplier),
    Correlated {
        codes: &'a [usize],
        matrix: &'a [f64],
        order: usize,
    },
    /// The covariance between two inner levels, within an outer level.
    Between(&'a Term<'a>, usize, usize),
    /// A correlation within an outer level that depends on the multiplier of the next pattern.
    Decaying(&'a Term<'a>, Decay),
    /// Adds nothing itself: its multiplier is the rate of the pattern before it.
    Rate,
}

impl Pattern<'_> {
    /// What the pattern adds to an entry of `Σ`. `multipliers` starts with its own.
    #[inline]
    pub fn covariance(&self, multipliers: &[f64], i: usize, j: usize) -> f64 {
        match *self {
            Self::Decaying(term, decay) if term.outer[i] == term.outer[j] => {
                multipliers[0] * decay.at(term.spread(decay, i, j), multipliers[1]).0
            }
            Self::Decaying(..) | Self::Rate => 0.0,
            Self::Shared(..) | Self::Correlated { .. } | Self::Between(..) => {
                multipliers[0] * self.entry(i, j)
            }
        }
    }

    /// Adds the same to the lower triangle of the covariance matrix of some rows.
    #[inline]
    pub fn add_covariances(&self, multipliers: &[f64], rows: &[usize], out: &mut [f64]) {
        for (a, line) in out
            .chunks_exact_mut(rows.len())
            .take(rows.len())
            .enumerate()
        {
            let (i, cells) = (rows[a], line.iter_mut().zip(&rows[..=a]));
            // Intercepts are the commonest patterns, so they get a loop without branches.
            if let Self::Shared(codes, _) = self {
                cells.for_each(|(cell, &j)| {
                    *cell += multipliers[0] * f64::from(codes[i] == codes[j])
                });
            } else {
                cells.for_each(|(cell, &j)| *cell += self.covariance(multipliers, i, j));
            }
        }
    }

    /// Whether its multiplier can be negative, which that of a crossed effect must not be.
    pub fn is_part(&self) -> bool {
        matches!(self, Self::Shared(_, Multiplier::Part))
    }

    /// The part of an entry that no component changes.
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        match *self {
            Self::Decaying(..) | Self::Rate => 0.0,
            Self::Shared(ref codes, _) => f64::from(codes[i] == codes[j]),
            Self::Correlated {
                codes,
                matrix,
                order,
            } => matrix[codes[i] * order + codes[j]],
            Self::Between(term, ..) if term.outer[i] != term.outer[j] => 0.0,
            Self::Between(term, a, b) if a == b => term.loading(i, a) * term.loading(j, a),
            Self::Between(term, a, b) => {
                term.loading(i, a) * term.loading(j, b) + term.loading(i, b) * term.loading(j, a)
            }
        }
    }
}

/// The pairs `(a, b)` with `b < a`, in the order of an unstructured matrix's correlations.
pub fn pairs(levels: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..levels).flat_map(|a| (0..a).map(move |b| (a, b)))
}

impl Term<'_> {
    pub fn variances(&self) -> usize {
        match self.structure {
            Structure::Intercept
            | Structure::Identity
            | Structure::CompoundSymmetric
            | Structure::Decaying(_) => 1,
            Structure::Diagonal
            | Structure::HeteroscedasticAutoregressive
            | Structure::Slopes
            | Structure::IndependentSlopes
            | Structure::HeteroscedasticCompoundSymmetric
            | Structure::Unstructured => self.levels,
        }
    }

    /// Whether the covariances are products of standard deviations.
    pub fn uses_deviations(&self) -> bool {
        match self.structure {
            Structure::HeteroscedasticCompoundSymmetric
            | Structure::Unstructured
            | Structure::HeteroscedasticAutoregressive
            | Structure::Slopes => true,
            Structure::Intercept
            | Structure::IndependentSlopes
            | Structure::Decaying(_)
            | Structure::Identity
            | Structure::Diagonal
            | Structure::CompoundSymmetric => false,
        }
    }

    /// Whether all pairs of inner levels have the same correlation.
    pub fn shares_correlation(&self) -> bool {
        matches!(
            self.structure,
            Structure::CompoundSymmetric | Structure::HeteroscedasticCompoundSymmetric
        )
    }

    pub fn decay(&self) -> Option<Decay> {
        let Structure::Decaying(decay) = self.structure else {
            return None;
        };
        Some(decay)
    }

    /// The [`Decay::spread`] between the inner levels of two rows.
    pub fn spread(&self, decay: Decay, i: usize, j: usize) -> f64 {
        let (a, b) = (self.inner[i], self.inner[j]);
        decay.spread(match self.places {
            None => a.abs_diff(b) as f64,
            Some(times) if decay == Decay::Time => (times[a] - times[b]).abs(),
            Some(distances) => distances[a * self.levels + b],
        })
    }

    /// For each outer level, one row at each of its inner levels.
    pub fn places_of_levels(&self, without: &[usize]) -> Vec<Vec<usize>> {
        let mut kept = vec![true; self.outer.len()];
        without.iter().for_each(|&row| kept[row] = false);
        let mut rows = Vec::from_iter((0..kept.len()).filter(|&row| kept[row]));
        rows.sort_unstable_by_key(|&row| (self.outer[row], self.inner[row]));
        rows.dedup_by_key(|row| (self.outer[*row], self.inner[*row]));
        let levels = rows.chunk_by(|&a, &b| self.outer[a] == self.outer[b]);
        levels.map(<[usize]>::to_vec).collect()
    }

    /// The distinct spreads within the outer levels, rising.
    pub fn spreads(&self, decay: Decay) -> Vec<f64> {
        let mut spreads = vec![0.0];
        for level in self.places_of_levels(&[]) {
            spreads.extend(pairs(level.len()).map(|(a, b)| self.spread(decay, level[a], level[b])));
        }
        spreads.sort_unstable_by(f64::total_cmp);
        spreads.dedup();
        spreads
    }

    /// The coordinate of the term's rate, unless that is a plain correlation.
    pub fn axis(&self) -> Option<Axis> {
        let decay = self.decay().filter(|&decay| decay != Decay::Lag)?;
        let one_outer_level = self.outer.iter().all(|&code| code == self.outer[0]);
        Some(Axis::new(decay, &self.spreads(decay), one_outer_level))
    }

    /// The size at which a variance adds 1 to that of an average row.
    pub fn variance_unit(&self, level: usize) -> f64 {
        if !matches!(
            self.structure,
            Structure::Slopes | Structure::IndependentSlopes
        ) {
            return 1.0;
        }
        let k = self.outer.len();
        let squares: f64 = (0..k).map(|row| self.loading(row, level).powi(2)).sum();
        if squares > 0.0 {
            k as f64 / squares
        } else {
            1.0
        }
    }

    pub fn loading(&self, row: usize, level: usize) -> f64 {
        match self.loadings {
            Some(loadings) => loadings[level * self.outer.len() + row],
            None => f64::from(self.inner[row] == level),
        }
    }

    /// Numbers the pairs of an outer and an inner level.
    pub fn cell_codes(&self) -> Vec<usize> {
        let mut codes = HashMap::new();
        let code = |cell| {
            let next = codes.len();
            *codes.entry(cell).or_insert(next)
        };
        self.outer.iter().zip(&self.inner).map(code).collect()
    }

    pub fn patterns(&self) -> Vec<Pattern<'_>> {
        let outer = |multiplier| Pattern::Shared(self.outer.clone(), multiplier);
        let cells = |multiplier| Pattern::Shared(self.cell_codes(), multiplier);
        let own = (0..self.levels).map(|a| Pattern::Between(self, a, a));
        match (self.structure, self.correlation) {
            (Structure::Intercept, None) => vec![outer(Multiplier::Variance)],
            (Structure::Intercept, Some(matrix)) => vec![Pattern::Correlated {
                codes: &self.outer,
                matrix,
                order: matrix.len().isqrt(),
            }],
            (Structure::Identity, _) => vec![cells(Multiplier::Variance)],
            (Structure::CompoundSymmetric, _) => {
                vec![outer(Multiplier::Part), cells(Multiplier::Part)]
            }
            (Structure::Decaying(decay), _) => vec![Pattern::Decaying(self, decay), Pattern::Rate],
            (Structure::Diagonal | Structure::IndependentSlopes, _) => own.collect(),
            (
                Structure::HeteroscedasticCompoundSymmetric
                | Structure::Unstructured
                | Structure::HeteroscedasticAutoregressive
                | Structure::Slopes,
                _,
            ) => {
                let between = pairs(self.levels).map(|(a, b)| Pattern::Between(self, a, b));
                own.chain(between).collect()
            }
        }
    }

    pub fn correlation_between(&self, components: &[f64], a: usize, b: usize) -> f64 {
        if a == b {
            return 1.0;
        }
        match self.structure {
            Structure::Intercept
            | Structure::Identity
            | Structure::Diagonal
            | Structure::IndependentSlopes => 0.0,
            Structure::HeteroscedasticAutoregressive => {
                Decay::Lag
                    .at(a.abs_diff(b) as f64, components[self.levels])
                    .0
            }
            Structure::Decaying(_) => unreachable!("its pattern holds its correlations"),
            Structure::CompoundSymmetric | Structure::HeteroscedasticCompoundSymmetric => {
                components[self.variances()]
            }
            Structure::Unstructured | Structure::Slopes => {
                components[self.levels + triangle(a.max(b) - 1) + a.min(b)]
            }
        }
    }

    /// Appends the multiplier of each pattern. `theta_sd` holds the components, with standard
    /// deviations in place of variances if the term [`Self::uses_deviations`], and the rate of a decay.
    pub fn push_multipliers(&self, theta_sd: &[f64], out: &mut Vec<f64>) {
        match self.structure {
            Structure::Intercept
            | Structure::Identity
            | Structure::Diagonal
            | Structure::IndependentSlopes
            | Structure::Decaying(_) => out.extend_from_slice(theta_sd),
            Structure::CompoundSymmetric => {
                out.extend([theta_sd[0] * theta_sd[1], theta_sd[0] * (1.0 - theta_sd[1])]);
            }
            Structure::HeteroscedasticCompoundSymmetric
            | Structure::Unstructured
            | Structure::HeteroscedasticAutoregressive
            | Structure::Slopes => {
                let rho = |a, b| self.correlation_between(theta_sd, a, b);
                out.extend(theta_sd[..self.levels].iter().map(|sd| sd * sd));
                out.extend(pairs(self.levels).map(|(a, b)| theta_sd[a] * theta_sd[b] * rho(a, b)));
            }
        }
    }

    /// The reverse of [`Self::push_multipliers`]: writes the derivatives in `theta_sd` from those in
    /// the multipliers, and returns the ones that belong to later terms.
    pub fn pull_back<'s>(&self, theta_sd: &[f64], slopes: &'s [f64], out: &mut [f64]) -> &'s [f64] {
        if self.structure == Structure::CompoundSymmetric {
            out[0] = slopes[0] * theta_sd[1] + slopes[1] * (1.0 - theta_sd[1]);
            out[1] = (slopes[0] - slopes[1]) * theta_sd[0];
            return &slopes[2..];
        }
        if !self.uses_deviations() {
            out.copy_from_slice(&slopes[..theta_sd.len()]);
            return &slopes[theta_sd.len()..];
        }
        let n = self.levels;
        (0..n).for_each(|a| out[a] = 2.0 * theta_sd[a] * slopes[a]);
        for (at, (a, b)) in (n..).zip(pairs(n)) {
            let rho = self.correlation_between(theta_sd, a, b);
            out[a] += slopes[at] * theta_sd[b] * rho;
            out[b] += slopes[at] * theta_sd[a] * rho;
            let of_rho = slopes[at] * theta_sd[a] * theta_sd[b];
            if self.structure.is_unstructured() {
                out[at] = of_rho;
            } else if self.structure == Structure::HeteroscedasticAutoregressive {
                out[n] += of_rho * Decay::Lag.at((a - b) as f64, theta_sd[n]).1;
            } else {
                out[n] += of_rho;
            }
        }
        &slopes[triangle(n)..]
    }

    pub fn correlation_matrix(&self, components: &[f64]) -> Vec<f64> {
        let n = self.levels;
        let entry = |i| self.correlation_between(components, i / n, i % n);
        (0..n * n).map(entry).collect()
    }

    /// The eigenvalues of an unstructured correlation matrix, smallest first.
    pub fn correlation_eigenvalues(&self, components: &[f64]) -> Vec<f64> {
        let eigen = Eigen::new(&self.correlation_matrix(components), self.levels);
        eigen.map_or(vec![f64::NAN], |eigen| eigen.values)
    }

    fn correlation_determinant(&self, components: &[f64]) -> f64 {
        let singular_is_zero = |value: f64| if value < 1e-9 { 0.0 } else { value };
        let others = self.levels as f64 - 1.0;
        // A matrix of one level has no correlations.
        let Some(rho) = components.get(self.variances()) else {
            return 1.0;
        };
        match self.structure {
            Structure::Intercept
            | Structure::Identity
            | Structure::Diagonal
            | Structure::IndependentSlopes => 1.0,
            Structure::HeteroscedasticAutoregressive | Structure::Decaying(Decay::Lag) => {
                singular_is_zero(1.0 - rho * rho).powf(others)
            }
            Structure::Decaying(_) => 1.0,
            Structure::CompoundSymmetric | Structure::HeteroscedasticCompoundSymmetric => {
                singular_is_zero(1.0 - rho).powf(others) * singular_is_zero(1.0 + others * rho)
            }
            Structure::Unstructured | Structure::Slopes => {
                let values = self.correlation_eigenvalues(components).into_iter();
                values.map(singular_is_zero).product()
            }
        }
    }

    /// The order of [`Self::psi`]. Times and places belong to the data and not to the model, so only
    /// their variance counts, as that of an intercept with known correlations does.
    pub fn psi_order(&self) -> usize {
        if self.places.is_some() {
            1
        } else {
            self.levels
        }
    }

    /// The covariance matrix of this term's random effects.
    pub fn psi<'a>(&self, components: &'a [f64]) -> Psi<'a> {
        Psi {
            variances: &components[..self.variances()],
            correlation_determinant: self.correlation_determinant(components),
        }
    }
}
