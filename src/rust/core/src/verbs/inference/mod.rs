//! The covariance and degrees of freedom behind a test: model-based or cluster-robust.
//!
//! CR2 and its degrees of freedom follow Pustejovsky and Tipton (2018), Journal of Business and
//! Economic Statistics 36, 672–683.

mod coefficient_df;
mod omnibus;
mod small_sample;

pub use coefficient_df::DfRule;
pub use omnibus::Omnibus;
pub use small_sample::Variant;

use super::profile::Wanted;
use super::{Analysis, Refusal};
use crate::groups::Groups;
use crate::linalg::dense::Eigen;
use crate::linalg::{add_scaled, bilinear, congruent, cross_product, dot, product};
use crate::linear::projection::Projection;
use crate::model::Fit;
use coefficient_df::least_df;
use small_sample::Reference;

#[derive(Clone, Copy, PartialEq)]
pub enum Correction {
    Cr0,
    Cr1,
    Cr2,
}

pub enum Test {
    Z,
    T(Variant, DfRule),
    Robust(Correction, Groups),
    /// By profile likelihood. The standard errors beside it are those of a z test.
    Profile(Wanted),
}

pub struct Uncertainty {
    pub covariance: Vec<f64>,
    /// What the model-based covariance was multiplied by.
    pub factor: f64,
    /// Infinite for a z test.
    df: f64,
    /// The df of each original coefficient, where they have their own.
    own_df: Vec<f64>,
    /// For CR2: what each cluster adds, and the model-based covariance.
    clusters: Vec<Cluster>,
    model_based: Vec<f64>,
}

/// With `a` the cluster's adjusted rows of the projection: `a'Σa`, and `X'a` above `Cov(β, y) a`.
struct Cluster {
    own: Vec<f64>,
    shared: Vec<f64>,
}

impl Test {
    /// A verb asks this first, since a missing [`Self::uncertainty`] stands for too few rows.
    pub fn require_support(&self, analysis: &Analysis) -> Result<(), Refusal> {
        match self {
            Self::Z | Self::T(..) => Ok(()),
            Self::Robust(..) => analysis.linear("cluster-robust standard errors").map(drop),
            Self::Profile(_) => (analysis.fitted.refitter().profile().map(drop))
                .ok_or(Refusal::Unsupported("profile likelihood")),
        }
    }

    /// What is wanted of the profile likelihood.
    pub fn wanted(&self) -> &Wanted {
        match self {
            Self::Profile(wanted) => wanted,
            Self::Z | Self::T(..) | Self::Robust(..) => &Wanted::NOTHING,
        }
    }

    /// The uncertainty of `fit`, which leaves out the rows `without`.
    pub fn uncertainty(
        &self,
        analysis: &Analysis,
        fit: &Fit,
        without: &[usize],
    ) -> Option<Uncertainty> {
        let (Reference { factor, df }, own_df) = match self {
            Self::Robust(correction, clusters) => {
                return sandwich(analysis, fit, without, *correction, clusters);
            }
            Self::T(variant, rule) => (
                variant.reference(analysis, fit, without)?,
                rule.of_coefficients(fit, without),
            ),
            Self::Z | Self::Profile(_) => {
                let (factor, df) = (fit.scale, f64::INFINITY);
                (Reference { factor, df }, Vec::new())
            }
        };
        Some(Uncertainty {
            covariance: fit.covariance.iter().map(|c| c * factor).collect(),
            factor,
            df,
            own_df,
            clusters: Vec::new(),
            model_based: Vec::new(),
        })
    }
}

/// Which of a model's rows are not in `without`.
fn kept_rows(rows: usize, without: &[usize]) -> Vec<bool> {
    let mut kept = vec![true; rows];
    without.iter().for_each(|&row| kept[row] = false);
    kept
}

fn sandwich(
    analysis: &Analysis,
    fit: &Fit,
    without: &[usize],
    correction: Correction,
    clusters: &Groups,
) -> Option<Uncertainty> {
    let (linear, p) = (analysis.fitted.linear()?, fit.beta.len());
    let projection = Projection::new(linear, fit, without)?;
    let kept = kept_rows(analysis.model.rows(), without);
    let (mut scores, mut parts) = (Vec::new(), Vec::new());
    for cluster in clusters.iter() {
        let rows: Vec<usize> = cluster.iter().copied().filter(|&row| kept[row]).collect();
        if rows.is_empty() {
            continue;
        }
        let mut map: Vec<f64> = rows
            .iter()
            .flat_map(|&row| projection.row(row))
            .copied()
            .collect();
        if correction == Correction::Cr2 {
            (!analysis.control.stopped()).then_some(())?;
            parts.push(adjust(&projection, &rows, &mut map)?);
        }
        let residual = |&row: &usize| linear.raw_residual(fit, row);
        scores.extend(product(
            &rows.iter().map(residual).collect::<Vec<_>>(),
            &map,
            p,
        ));
    }
    let count = (scores.len() / p) as f64;
    let df = count - p as f64;
    let (factor, enough) = match correction {
        Correction::Cr0 => (1.0, df > 0.0),
        Correction::Cr1 => (count / df, df > 0.0),
        Correction::Cr2 => (1.0, count > 1.0),
    };
    enough.then(|| Uncertainty {
        covariance: cross_product(&scores, &scores, p)
            .iter()
            .map(|c| c * factor)
            .collect(),
        factor: fit.scale,
        df,
        own_df: Vec::new(),
        clusters: parts,
        model_based: fit.covariance.clone(),
    })
}

/// Multiplies `map` by the matrix that gives the cluster's residuals the covariance of its errors.
fn adjust(projection: &Projection, rows: &[usize], map: &mut Vec<f64>) -> Option<Cluster> {
    let (linear, fit) = (projection.linear, projection.fit);
    let (n, p) = (rows.len(), fit.beta.len());
    let mut errors = vec![0.0; n * n];
    linear.marginal.covariance(&fit.theta, rows, &mut errors);
    let x: Vec<f64> = rows
        .iter()
        .flat_map(|&row| linear.x(row))
        .copied()
        .collect();
    let with_beta: Vec<f64> = rows
        .iter()
        .flat_map(|&row| projection.covariance_with(row))
        .collect();
    let mut residuals = congruent(&x, &fit.covariance, p);
    let cross = |a: usize, b: usize| dot(&x[a * p..][..p], &with_beta[b * p..][..p]);
    for (i, entry) in residuals.iter_mut().enumerate() {
        *entry += errors[i] - cross(i / n, i % n) - cross(i % n, i / n);
    }
    let eigen = Eigen::new(&errors, n)?;
    let (root, floor) = (eigen.apply(f64::sqrt), 1e-12 * eigen.largest().powi(2));
    let inverse_root = Eigen::new(&congruent(&root, &residuals, n), n)?.apply(|value| {
        if value > floor {
            1.0 / value.sqrt()
        } else {
            0.0
        }
    });
    for factor in [&root, &inverse_root, &root] {
        *map = product(factor, map, p);
    }
    Some(Cluster {
        own: cross_product(map, &product(&errors, map, p), p),
        shared: [cross_product(&x, map, p), cross_product(&with_beta, map, p)].concat(),
    })
}

impl Uncertainty {
    pub fn standard_error(&self, contrast: &[f64]) -> f64 {
        bilinear(contrast, &self.covariance, contrast)
            .max(0.0)
            .sqrt()
    }

    /// The Wald chi-square of working contrasts, one a row, with these estimates.
    pub fn wald(&self, contrasts: &[f64], estimates: &[f64]) -> f64 {
        // Uncorrelated contrasts span the same hypothesis, and need no ill-conditioned inverse.
        let (q, p) = (estimates.len(), contrasts.len() / estimates.len());
        let (mut contrasts, mut estimates) = (contrasts.to_vec(), estimates.to_vec());
        for i in 0..q {
            let (before, rest) = contrasts.split_at_mut(i * p);
            let row = &mut rest[..p];
            for (j, other) in before.chunks_exact(p).enumerate().cycle().take(2 * i) {
                let share = bilinear(row, &self.covariance, other)
                    / bilinear(other, &self.covariance, other);
                add_scaled(row, -share, other);
                estimates[i] -= share * estimates[j];
            }
        }
        let terms = contrasts.chunks_exact(p).zip(&estimates);
        terms
            .map(|(contrast, estimate)| (estimate / self.standard_error(contrast)).powi(2))
            .sum()
    }

    /// The degrees of freedom of working contrasts, one a row. For CR2 this is Hotelling's η, which
    /// for one contrast is Satterthwaite's.
    pub fn df(&self, contrasts: &[f64]) -> f64 {
        if self.clusters.is_empty() {
            return self.df;
        }
        self.hotelling_df(contrasts).unwrap_or(f64::NAN)
    }

    /// The df of `original` contrasts, one a row, if the coefficients have their own. These then
    /// count in place of [`Self::df`].
    pub fn own_df(&self, original: &[f64]) -> Option<f64> {
        least_df(&self.own_df, original)
    }

    /// The df of one contrast, given for the original and for the working coefficients.
    pub fn contrast_df(&self, original: &[f64], working: &[f64]) -> f64 {
        self.own_df(original).unwrap_or_else(|| self.df(working))
    }

    /// The statistic and denominator df of the F test; the df is infinite for a chi-square test.
    pub fn f_test(&self, contrasts: &[f64], estimates: &[f64]) -> (f64, f64) {
        let (q, wald, df) = (
            estimates.len() as f64,
            self.wald(contrasts, estimates),
            self.df(contrasts),
        );
        match self.clusters.is_empty() {
            true => (wald / q, df),
            false => (wald / q * (df - q + 1.0) / df, df - q + 1.0),
        }
    }

    fn hotelling_df(&self, contrasts: &[f64]) -> Option<f64> {
        let p = self.model_based.len().isqrt();
        let q = contrasts.len() / p;
        let plain = Products::new(self, contrasts, p);
        let expected: Vec<f64> = (0..q * q)
            .map(|i| {
                plain
                    .diagonal(i / q, i % q)
                    .map(|(own, shared)| own + shared)
                    .sum()
            })
            .collect();
        let scales: Vec<f64> = (0..q).map(|s| expected[s * q + s].sqrt()).collect();
        let correlation: Vec<f64> = (0..q * q)
            .map(|i| expected[i] / scales[i / q] / scales[i % q])
            .collect();
        let mut whitener = Eigen::new(&correlation, q)?.apply(|value| 1.0 / value.sqrt());
        whitener
            .iter_mut()
            .enumerate()
            .for_each(|(i, entry)| *entry /= scales[i % q]);
        let whitened = product(&whitener, contrasts, p);
        let products = Products::new(self, &whitened, p);
        let variance = |s, t| products.inner([s, t], [t, s]) + products.inner([s, s], [t, t]);
        Some((q * (q + 1)) as f64 / (0..q * q).map(|i| variance(i / q, i % q)).sum::<f64>())
    }
}

/// The covariances between clusters' adjusted scores for contrasts `s` and `t`. As a matrix over
/// clusters they are a diagonal plus `Uₛ M Uₜ'`, so sums over all pairs take linear time.
struct Products<'a> {
    clusters: &'a [Cluster],
    contrasts: Vec<&'a [f64]>,
    /// `Uₛ` for each contrast, and `Uₛ M`; both have one row a cluster.
    u: Vec<Vec<f64>>,
    um: Vec<Vec<f64>>,
    width: usize,
}

impl<'a> Products<'a> {
    fn new(uncertainty: &'a Uncertainty, contrasts: &'a [f64], p: usize) -> Self {
        let (clusters, width) = (&uncertainty.clusters[..], 2 * p);
        let middle = |i: usize| match (i / width, i % width) {
            (a, b) if a < p && b < p => uncertainty.model_based[a * p + b],
            (a, b) => -f64::from(a.abs_diff(b) == p),
        };
        let middle: Vec<f64> = (0..width * width).map(middle).collect();
        let contrasts: Vec<&[f64]> = contrasts.chunks_exact(p).collect();
        let rows = |c: &&[f64]| {
            clusters
                .iter()
                .flat_map(|cluster| product(&cluster.shared, c, 1))
                .collect()
        };
        let u: Vec<Vec<f64>> = contrasts.iter().map(rows).collect();
        let um = u.iter().map(|u| product(u, &middle, width)).collect();
        Self {
            clusters,
            contrasts,
            u,
            um,
            width,
        }
    }

    /// For each cluster, the two parts of its diagonal entry.
    fn diagonal(&self, s: usize, t: usize) -> impl Iterator<Item = (f64, f64)> + '_ {
        let rows = self.um[s]
            .chunks_exact(self.width)
            .zip(self.u[t].chunks_exact(self.width));
        let own =
            move |cluster: &Cluster| bilinear(self.contrasts[s], &cluster.own, self.contrasts[t]);
        self.clusters
            .iter()
            .zip(rows)
            .map(move |(cluster, (a, b))| (own(cluster), dot(a, b)))
    }

    /// The sum over all pairs of clusters of the product of two such matrices' entries.
    fn inner(&self, [a, b]: [usize; 2], [c, d]: [usize; 2]) -> f64 {
        let left = cross_product(&self.um[a], &self.um[c], self.width);
        let right = cross_product(&self.u[b], &self.u[d], self.width);
        let diagonals = self.diagonal(a, b).zip(self.diagonal(c, d));
        dot(&left, &right)
            + diagonals
                .map(|(x, y)| x.0 * y.0 + x.0 * y.1 + x.1 * y.0)
                .sum::<f64>()
    }
}
