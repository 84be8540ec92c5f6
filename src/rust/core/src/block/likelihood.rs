//! The deviance of the block model and its analytic gradient.

use super::leaves::Leaves;
use super::pass::{Pass, Slopes};
use super::point::{Point, Tabled};
use super::tree::{Tree, IDENTITY};
use super::Block;
use crate::linalg::log_sum::LogSum;
use crate::linalg::packed::{clear, index, sweep};
use crate::linalg::packs::{Pack, PACK};
use crate::linalg::real::{Extended, Scalar};

/// When residuals exceed the smallest variance by this factor, a pass needs extended precision.
pub const STIFF: f64 = 3e4;
/// A variance below this share of the typical sampling variance counts as none.
const SINGULAR: f64 = 1e-9;

/// The generalized least-squares fit at some variance components.
#[derive(Default, Clone)]
pub struct Evaluation {
    pub log_determinant: f64,
    pub log_information: f64,
    pub q: f64,
    pub beta: Vec<f64>,
    pub covariance: Vec<f64>,
}

/// The terms of the deviance whose slopes a pass is to add up.
#[derive(Clone, Copy, PartialEq)]
pub struct Terms {
    /// `log|Σ|`, whose slope is `tr(WG)`.
    pub determinant: bool,
    /// `log|X'WX|`, which turns that into `tr(PG)`.
    pub information: bool,
    /// `Q`, whose slope is `-y'PGPy`.
    pub residuals: bool,
}

/// A pass, and room for the small matrices between its two halves.
#[derive(Default)]
struct Workspace<T> {
    pass: Pass<T>,
    gram: Vec<T>,
    column: Vec<T>,
    form: Vec<Pack<T>>,
}

/// The inputs of a pass.
#[derive(Clone, Copy)]
struct Inputs<'a> {
    tree: &'a Tree,
    columns: &'a [Pack<f64>],
    point: &'a Point,
    kept: &'a [f64],
    aliased: &'a [usize],
    terms: Option<Terms>,
    tables: &'a [Vec<Tabled>],
}

pub struct Likelihood<'a> {
    model: &'a Block<'a>,
    /// `[X y]`, as [`Tree::arrange`] gives it.
    columns: &'a [Pack<f64>],
    /// The mean square of the working effects.
    mean_square: f64,
    /// The positions of the deleted rows.
    deleted: Vec<usize>,
    /// By position, 0 at those and 1 elsewhere.
    kept: Vec<f64>,
    aliased: Vec<usize>,
    shifted: bool,
    plain: Workspace<f64>,
    extended: Workspace<Extended>,
    point: Point,
    /// If set, the point at which the patterns of the curves' derivatives stay.
    anchor: Option<Point>,
    /// The slope weights to which `last` belongs; empty if it is stale.
    evaluated: Vec<f64>,
    last: Evaluation,
    slopes: Vec<f64>,
    scratch: [Vec<f64>; 2],
}

impl<'a> Likelihood<'a> {
    pub fn new(model: &'a Block, columns: &'a [Pack<f64>], mean_square: f64) -> Self {
        Self {
            model,
            columns,
            mean_square,
            deleted: Vec::new(),
            kept: vec![1.0; model.design.k],
            aliased: Vec::new(),
            shifted: false,
            plain: Workspace::default(),
            extended: Workspace::default(),
            point: Point::default(),
            anchor: None,
            evaluated: Vec::new(),
            last: Evaluation::default(),
            slopes: Vec::new(),
            scratch: Default::default(),
        }
    }

    /// Chooses the rows and columns of the evaluations to come.
    pub fn select(&mut self, without: &[usize], aliased: &[usize], shifted: bool) {
        self.deleted.drain(..).for_each(|at| self.kept[at] = 1.0);
        (self.deleted).extend(without.iter().map(|&row| self.model.tree.position[row]));
        self.deleted.iter().for_each(|&at| self.kept[at] = 0.0);
        aliased.clone_into(&mut self.aliased);
        self.shifted = shifted && !without.is_empty();
        self.evaluated.clear();
    }

    /// From now on, slopes are those of the derivatives of `Σ` at `x`.
    pub fn anchor_at(&mut self, x: &[f64]) {
        self.point.set_coordinates(self.model, x);
        self.point.tabulate(self.model);
        self.anchor = Some(self.point.clone());
    }

    pub fn at_theta(&mut self, theta: &[f64]) -> Option<&Evaluation> {
        self.point.set_theta(self.model, theta);
        self.evaluate(None).map(|()| &self.last)
    }

    pub fn at_point(&mut self, x: &[f64]) -> Option<&Evaluation> {
        self.point.set_coordinates(self.model, x);
        self.evaluate(None).map(|()| &self.last)
    }

    /// Whether `Σ` is all but singular at `x`. It can be only if `V` is, and then the leaves are
    /// all of it.
    pub fn is_singular_at(&mut self, x: &[f64]) -> bool {
        self.model.has_singular_v() && {
            self.point.set_coordinates(self.model, x);
            self.point.tabulate(self.model);
            let (mut leaves, least) = (
                Leaves::<f64>::default(),
                SINGULAR * self.model.parameters.scale,
            );
            let is_small = |(&pivot, &kept): (&f64, &f64)| kept > 0.0 && pivot < least;
            leaves
                .set(&self.model.tree, &self.point, &self.kept)
                .is_none()
                || leaves.pivots.iter().zip(&self.kept).any(is_small)
        }
    }

    /// The derivatives of some `terms` in the slope weights.
    pub fn slopes_at(&mut self, x: &[f64], terms: Terms) -> Option<&[f64]> {
        self.point.set_coordinates(self.model, x);
        self.evaluate(Some(terms)).map(|()| &self.slopes[..])
    }

    /// `-2 log L` up to a constant, and its gradient in `x` unless that is empty.
    pub fn deviance(&mut self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let restricted = self.model.restricted;
        let terms = Terms {
            determinant: true,
            information: restricted,
            residuals: true,
        };
        self.point.set_coordinates(self.model, x);
        self.evaluate((!gradient.is_empty()).then_some(terms))?;
        if !gradient.is_empty() {
            let slopes = std::mem::take(&mut self.slopes);
            self.chain_rule(x, &slopes, gradient);
            self.slopes = slopes;
        }
        let deviance = self.last.deviance(restricted);
        let finite = deviance.is_finite() && gradient.iter().all(|g| g.is_finite());
        finite.then_some(deviance)
    }

    /// Turns derivatives in the slope weights into derivatives in `x`, which is the anchor or else
    /// the latest point.
    pub fn chain_rule(&mut self, x: &[f64], slopes: &[f64], out: &mut [f64]) {
        let [of_patterns, of_components] = &mut self.scratch;
        of_patterns.clear();
        of_patterns.extend((self.model.tree.slope_of_pattern.iter()).map(|&slope| slopes[slope]));
        let theta_sd = &self.anchor.as_ref().unwrap_or(&self.point).theta_sd;
        (self.model.parameters).pull_back((x, theta_sd), of_patterns, of_components, out);
    }

    fn evaluate(&mut self, terms: Option<Terms>) -> Option<()> {
        if terms.is_none() && self.evaluated == self.point.weights {
            return Some(());
        }
        self.evaluated.clear();
        (!self.model.control.stopped()).then_some(())?;
        self.point.tabulate(self.model);
        self.slopes.clear();
        self.slopes.resize(self.model.tree.slopes, 0.0);
        if self.shifted {
            // Rows with a mean of their own leave Q, but stay in the determinant.
            let part = |determinant: bool| {
                terms.map(|terms| Terms {
                    determinant,
                    information: terms.information && !determinant,
                    residuals: terms.residuals && !determinant,
                })
            };
            self.pass(Some(&self.model.kept(&[])), part(true))?;
            let log_determinant = self.last.log_determinant;
            self.pass(None, part(false))?;
            self.last.log_determinant = log_determinant;
        } else {
            self.pass(None, terms)?;
        }
        self.evaluated.clone_from(&self.point.weights);
        Some(())
    }

    fn pass(&mut self, kept: Option<&[f64]>, terms: Option<Terms>) -> Option<()> {
        let inputs = Inputs {
            tree: &self.model.tree,
            columns: self.columns,
            point: &self.point,
            kept: kept.unwrap_or(&self.kept),
            aliased: &self.aliased,
            terms,
            tables: &self.anchor.as_ref().unwrap_or(&self.point).tables,
        };
        let (p, out) = (self.model.design.p, (&mut self.last, &mut self.slopes[..]));
        match self.model.is_stiff(&self.point, self.mean_square) {
            true => self.extended.run(inputs, p, out),
            false => self.plain.run(inputs, p, out),
        }
    }
}

impl Block<'_> {
    /// Whether effects of this `mean_square` dwarf some row's variance.
    pub(super) fn is_stiff(&self, point: &Point, mean_square: f64) -> bool {
        let small = mean_square / STIFF;
        let has_small_row = || {
            let inside = self.inside_multipliers(point);
            (0..self.design.k).any(|row| self.entry(&inside, row, row) < small)
        };
        self.least_eigenvalue + point.weights[IDENTITY] < small
            && (self.tree.largest_dense == 0 || has_small_row())
    }
}

impl<T: Scalar> Workspace<T> {
    fn run(
        &mut self,
        inputs: Inputs,
        p: usize,
        (out, slopes): (&mut Evaluation, &mut [f64]),
    ) -> Option<()> {
        let (tree, width) = (inputs.tree, p + 1);
        let log_determinant = self.pass.factorize(tree, inputs.point, inputs.kept)?;
        self.pass
            .apply_to_gram(tree, inputs.columns, width, &mut self.gram);
        out.solve(&mut self.gram, p, inputs.aliased, &mut self.column)?;
        out.log_determinant = log_determinant;
        let Some(terms) = inputs.terms else {
            return Some(());
        };
        // K is the covariance of the coefficients, plus bb' for the residuals `[X y] b`.
        let (swept, on) = (&self.gram, |wanted: bool| T::of(f64::from(wanted)));
        let b = |i: usize| {
            if i < p {
                swept[index(p, i)]
            } else {
                T::of(-1.0)
            }
        };
        let padded = width.next_multiple_of(PACK);
        self.form.resize(padded * padded / PACK, Pack::default());
        for i in 0..width {
            let (scaled, information) =
                (on(terms.residuals) * b(i), on(terms.information && i < p));
            for j in 0..=i {
                let entry = scaled * b(j) - information * swept[index(i, j)];
                self.form[j / PACK * padded + i].0[j % PACK] = entry;
                self.form[i / PACK * padded + j].0[i % PACK] = entry;
            }
        }
        let wanted = Slopes {
            traces: terms.determinant,
            form: &self.form,
            width,
            tables: inputs.tables,
        };
        self.pass.add_slopes(tree, wanted, slopes);
        Some(())
    }
}

impl Evaluation {
    /// [`Clone::clone_from`] without new memory.
    pub fn copy_from(&mut self, other: &Self) {
        self.beta.clone_from(&other.beta);
        self.covariance.clone_from(&other.covariance);
        (self.log_determinant, self.log_information, self.q) =
            (other.log_determinant, other.log_information, other.q);
    }

    pub fn deviance(&self, restricted: bool) -> f64 {
        self.log_determinant
            + self.q
            + if restricted {
                self.log_information
            } else {
                0.0
            }
    }

    /// The largest difference in a coefficient, in standard errors, or in its variance, as a share.
    pub fn distance(&self, other: &Self) -> f64 {
        let p = self.beta.len();
        let of = |j: usize| {
            let [variance, others] = [self, other].map(|fit| fit.covariance[j * p + j]);
            let shift = (self.beta[j] - other.beta[j]).abs() / variance.sqrt();
            shift.max((others / variance - 1.0).abs())
        };
        (0..p).map(of).fold(0.0, f64::max)
    }

    /// Sweeps the Gram matrix of `p` moderators and the effects, and sets all but `log|Σ|`.
    #[inline(always)]
    pub fn solve<T: Scalar>(
        &mut self,
        gram: &mut [T],
        p: usize,
        aliased: &[usize],
        column: &mut Vec<T>,
    ) -> Option<()> {
        let mut information = LogSum::default();
        column.resize(p + 1, T::of(0.0));
        // Until they are known, the coefficients' place holds the diagonal.
        self.beta.resize(p, 0.0);
        (0..p).for_each(|j| self.beta[j] = gram[index(j, j)].value());
        for j in 0..p {
            if aliased.contains(&j) {
                clear(gram, j, p + 1);
                continue;
            }
            let pivot = sweep(gram, j, &mut column[..=p]).value();
            (pivot > T::NOISE * self.beta[j]).then_some(())?;
            information.add(pivot);
        }
        self.log_information = information.value();
        self.q = gram[index(p, p)].value().max(0.0);
        (0..p).for_each(|j| self.beta[j] = gram[index(p, j)].value());
        self.covariance.resize(p * p, 0.0);
        for (i, line) in self.covariance.chunks_exact_mut(p).enumerate() {
            (0..p).for_each(|j| line[j] = -gram[index(i, j)].value());
        }
        Some(())
    }
}
