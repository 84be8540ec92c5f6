//! One entry of `random`: its variance components, and the patterns `G` that they multiply.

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
            _ => return None,
        })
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
    /// The value of each component that the user fixed, and NaN for the others.
    pub fixed: Vec<f64>,
}

pub enum Pattern<'a> {
    /// 1 for two rows with the same code.
    Shared(Vec<usize>),
    Correlated {
        codes: &'a [usize],
        matrix: &'a [f64],
        order: usize,
    },
    /// The covariance between two inner levels, within an outer level.
    Between(&'a Term<'a>, usize, usize),
}

impl Pattern<'_> {
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        match *self {
            Self::Shared(ref codes) => f64::from(codes[i] == codes[j]),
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
            Structure::Intercept | Structure::Identity | Structure::CompoundSymmetric => 1,
            Structure::Diagonal
            | Structure::HeteroscedasticCompoundSymmetric
            | Structure::Unstructured => self.levels,
        }
    }

    /// Whether the covariances are products of standard deviations.
    pub fn uses_deviations(&self) -> bool {
        match self.structure {
            Structure::HeteroscedasticCompoundSymmetric | Structure::Unstructured => true,
            Structure::Intercept
            | Structure::Identity
            | Structure::Diagonal
            | Structure::CompoundSymmetric => false,
        }
    }

    /// The lowest shared correlation at which the random effects of every outer level have a valid
    /// covariance matrix.
    pub fn lowest_correlation(&self) -> f64 {
        if self.structure == Structure::Unstructured {
            return -1.0;
        }
        let mut cells: Vec<_> = self.outer.iter().zip(&self.inner).collect();
        cells.sort_unstable();
        cells.dedup();
        let most = cells
            .chunk_by(|a, b| a.0 == b.0)
            .map(<[_]>::len)
            .fold(2, usize::max);
        -1.0 / (most - 1) as f64
    }

    fn loading(&self, row: usize, level: usize) -> f64 {
        match self.loadings {
            Some(loadings) => loadings[level * self.outer.len() + row],
            None => f64::from(self.inner[row] == level),
        }
    }

    fn cells(&self) -> Pattern<'_> {
        let mut codes = HashMap::new();
        let code = |cell| {
            let next = codes.len();
            *codes.entry(cell).or_insert(next)
        };
        Pattern::Shared(self.outer.iter().zip(&self.inner).map(code).collect())
    }

    pub fn patterns(&self) -> Vec<Pattern<'_>> {
        let outer = || Pattern::Shared(self.outer.clone());
        let own = (0..self.levels).map(|a| Pattern::Between(self, a, a));
        match (self.structure, self.correlation) {
            (Structure::Intercept, None) => vec![outer()],
            (Structure::Intercept, Some(matrix)) => vec![Pattern::Correlated {
                codes: &self.outer,
                matrix,
                order: matrix.len().isqrt(),
            }],
            (Structure::Identity, _) => vec![self.cells()],
            (Structure::CompoundSymmetric, _) => vec![outer(), self.cells()],
            (Structure::Diagonal, _) => own.collect(),
            (Structure::HeteroscedasticCompoundSymmetric | Structure::Unstructured, _) => {
                let between = pairs(self.levels).map(|(a, b)| Pattern::Between(self, a, b));
                own.chain(between).collect()
            }
        }
    }

    fn correlation_between(&self, components: &[f64], a: usize, b: usize) -> f64 {
        if a == b {
            return 1.0;
        }
        match self.structure {
            Structure::Intercept | Structure::Identity | Structure::Diagonal => 0.0,
            Structure::CompoundSymmetric | Structure::HeteroscedasticCompoundSymmetric => {
                components[self.variances()]
            }
            Structure::Unstructured => components[self.levels + triangle(a.max(b) - 1) + a.min(b)],
        }
    }

    /// Appends the multiplier of each pattern. `theta_sd` holds the components, with standard
    /// deviations in place of variances if the term [`Self::uses_deviations`].
    pub fn push_multipliers(&self, theta_sd: &[f64], out: &mut Vec<f64>) {
        match self.structure {
            Structure::Intercept | Structure::Identity | Structure::Diagonal => {
                out.extend_from_slice(theta_sd)
            }
            Structure::CompoundSymmetric => {
                out.extend([theta_sd[0] * theta_sd[1], theta_sd[0] * (1.0 - theta_sd[1])]);
            }
            Structure::HeteroscedasticCompoundSymmetric | Structure::Unstructured => {
                let rho = |a, b| self.correlation_between(theta_sd, a, b);
                out.extend(theta_sd[..self.levels].iter().map(|sd| sd * sd));
                out.extend(pairs(self.levels).map(|(a, b)| theta_sd[a] * theta_sd[b] * rho(a, b)));
            }
        }
    }

    /// The eigenvalues of an unstructured correlation matrix, smallest first.
    pub fn correlation_eigenvalues(&self, components: &[f64]) -> Vec<f64> {
        let n = self.levels;
        let entry = |i| self.correlation_between(components, i / n, i % n);
        let matrix: Vec<f64> = (0..n * n).map(entry).collect();
        Eigen::new(&matrix, n).map_or(vec![f64::NAN], |eigen| eigen.values)
    }

    fn correlation_determinant(&self, components: &[f64]) -> f64 {
        let singular_is_zero = |value: f64| if value < 1e-9 { 0.0 } else { value };
        let others = self.levels as f64 - 1.0;
        // A matrix of one level has no correlations.
        let Some(rho) = components.get(self.variances()) else {
            return 1.0;
        };
        match self.structure {
            Structure::Intercept | Structure::Identity | Structure::Diagonal => 1.0,
            Structure::CompoundSymmetric | Structure::HeteroscedasticCompoundSymmetric => {
                singular_is_zero(1.0 - rho).powf(others) * singular_is_zero(1.0 + others * rho)
            }
            Structure::Unstructured => {
                let values = self.correlation_eigenvalues(components).into_iter();
                values.map(singular_is_zero).product()
            }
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
