//! One pass over the model: the Gram matrix of `[X y]` under `W = Σ⁻¹`, and then its slopes.
//!
//! The slope of a pattern `G` is `tr(WG) - tr(K R'GR)`, with `R = W[X y]` and a small matrix `K` from
//! the fit. So the slopes cost about as much as the Gram matrix, however many there are.

use super::factor::{sum_of_products, Factor, Product};
use super::mixed::{Loss, Mixed, Predicted};
use super::point::{Point, Tabled};
use super::tree::{Dense, Leaf, Shape, Tree, IDENTITY};
use crate::linalg::packed::triangle;
use crate::linalg::real::{vectorized, with_small_size, Scalar};

#[derive(Default)]
pub struct Pass<T> {
    pub factor: Factor<T>,
    pub mixed: Mixed,
    pub product: Product<T>,
    predicted: Predicted,
    loss: Loss,
    uncertainties: Vec<T>,
    /// `RK` of one leaf.
    weighted: Vec<T>,
    /// The derivative of the deviance in each cell of one leaf.
    cells: Vec<T>,
    sums: Vec<T>,
}

/// What the slopes are to hold.
#[derive(Clone, Copy)]
pub struct Slopes<'a, T> {
    /// Whether to include `tr(WG)`.
    pub traces: bool,
    /// `K`.
    pub form: &'a [T],
    pub tables: &'a [Vec<Tabled>],
}

/// Runs a kernel with its width as a constant if that is small, unless `$number` is the rare and slow
/// extended type, for which that would only lengthen the build.
macro_rules! with_width {
    ($number:ty, $width:expr, |$name:ident| $body:expr) => {
        if size_of::<$number>() == size_of::<f64>() {
            with_small_size!($width, $name, $body, 2 3 4 5)
        } else {
            let $name: usize = $width;
            $body
        }
    };
}

fn apply_tree<T: Scalar>(
    factor: &Factor<T>,
    tree: &Tree,
    columns: &[f64],
    width: usize,
    out: &mut Product<T>,
) {
    with_width!(T, width, |width| factor.apply(tree, columns, width, out));
}

/// `r'Kr`.
#[inline(always)]
fn quadratic<T: Scalar>(form: &[T], r: &[T], width: usize) -> T {
    let r = &r[..width];
    sum_of_products(r, |i| {
        sum_of_products(&form[i * width..][..width], |j| r[j])
    })
}

impl<T: Scalar> Pass<T> {
    /// Factors `Σ` of the rows that are not `deleted`, and returns `log|Σ|`.
    pub fn factorize(&mut self, tree: &Tree, point: &Point, deleted: &[bool]) -> Option<f64> {
        vectorized(
            #[inline(always)]
            || {
                self.factor.set(tree, point, deleted)?;
                let Some(crossed) = &tree.crossed else {
                    return Some(self.factor.log_determinant);
                };
                (self.mixed).set((tree, crossed), &self.factor, &point.weights)?;
                Some(self.factor.log_determinant + self.mixed.log_determinant)
            },
        )
    }

    /// Leaves `W` times the columns in `product`.
    pub fn apply(&mut self, tree: &Tree, columns: &[f64], width: usize) {
        apply_tree(&self.factor, tree, columns, width, &mut self.product);
        if let Some(crossed) = &tree.crossed {
            let given = (columns, &self.product.rows[..]);
            vectorized(
                #[inline(always)]
                || (self.mixed).predict(crossed, given, width, &mut self.predicted),
            );
            apply_tree(
                &self.factor,
                tree,
                &self.predicted.rest,
                width,
                &mut self.product,
            );
        }
    }

    /// Applies `W` to `p` moderators and the effects, and writes their packed Gram matrix. With
    /// crossed effects that is a sum of two squares, which the errors of their prediction change
    /// only to second order.
    pub fn apply_to_gram(&mut self, tree: &Tree, columns: &[f64], p: usize, out: &mut Vec<T>) {
        self.apply(tree, columns, p + 1);
        out.clear();
        out.resize(triangle(p + 1), T::of(0.0));
        let rest = if tree.crossed.is_some() {
            &self.predicted.rest
        } else {
            columns
        };
        with_width!(T, p + 1, |width| add_gram(
            out,
            rest,
            &self.product.rows,
            width
        ));
        let sums: Vec<T> = self.predicted.sums.iter().map(|&sum| T::of(sum)).collect();
        add_gram(out, &self.predicted.effects, &sums, p + 1);
    }

    /// Prepares what [`Self::uncertainty`] and [`Self::loss`] give.
    pub fn condition(&mut self, tree: &Tree) {
        self.factor.uncertainties(tree, &mut self.uncertainties);
        if let Some(crossed) = &tree.crossed {
            vectorized(
                #[inline(always)]
                || (self.mixed).loss((tree, crossed), &self.factor, &mut self.loss),
            );
        }
    }

    #[inline(always)]
    pub fn uncertainty(&self, leaf: &Leaf) -> T {
        self.uncertainties[leaf.parent]
    }

    /// What the crossed effects take from this entry of a leaf's inverse.
    #[inline(always)]
    pub fn loss(&self, leaf: &Leaf, cell: usize) -> T {
        T::of(
            self.loss
                .of_leaves
                .get(leaf.at + cell)
                .copied()
                .unwrap_or(0.0),
        )
    }

    /// Adds to each slope, for the `p` moderators and the effects that were last applied.
    pub fn add_slopes(&mut self, tree: &Tree, wanted: Slopes<T>, p: usize, out: &mut [f64]) {
        self.condition(tree);
        with_width!(T, p + 1, |width| self
            .add_tree_slopes(tree, wanted, width, out));
        let Some(crossed) = &tree.crossed else {
            return;
        };
        let form: Vec<f64> = wanted.form.iter().map(|entry| entry.value()).collect();
        vectorized(
            #[inline(always)]
            || {
                if wanted.traces {
                    self.mixed.add_traces(crossed, out);
                }
                self.predicted.subtract_forms(crossed, &form, p + 1, out);
            },
        );
    }

    #[inline(always)]
    fn add_tree_slopes(&mut self, tree: &Tree, wanted: Slopes<T>, width: usize, out: &mut [f64]) {
        let (zero, mut sums) = (T::of(0.0), std::mem::take(&mut self.sums));
        let (traces, form) = (
            T::of(f64::from(wanted.traces)),
            &wanted.form[..width * width],
        );
        sums.clear();
        sums.resize(tree.slopes, zero);
        let mut identity = zero;
        for (number, leaf) in tree.leaves.iter().enumerate() {
            let n = leaf.run.len();
            if let Shape::Dense(dense) = &leaf.shape {
                self.set_cells(leaf, n, (traces, form), width);
                self.add_dense(tree, dense, n, wanted.tables, &mut sums);
                continue;
            }
            let (kappa, mut trace, mut explained) = (self.uncertainty(leaf), zero, zero);
            let rows = self.product.rows[leaf.run.start * width..].chunks_exact(width);
            let ones = self.factor.ones[leaf.run.clone()].iter();
            for ((&one, &weight), row) in ones.zip(&self.factor.inverses[leaf.at..]).zip(rows) {
                trace = trace + (weight - kappa * one * one);
                explained = explained + quadratic(form, row, width);
            }
            if tree.crossed.is_some() {
                (0..n).for_each(|a| trace = trace - self.loss(leaf, a));
            }
            if matches!(leaf.shape, Shape::Rotated(_)) {
                for (dummy, scaled) in self.factor.dummies_of(number, n) {
                    trace = trace - sum_of_products(dummy, |a| scaled[a]);
                }
            }
            identity = identity + (traces * trace - explained);
        }
        sums[IDENTITY] = sums[IDENTITY] + identity;
        let levels = tree.levels.iter().zip(&self.factor.intercepts).enumerate();
        for (number, (level, own)) in levels.skip(1) {
            let total = own.total * own.shrink;
            let loss = T::of(self.loss.of_levels.get(number).copied().unwrap_or(0.0));
            let trace = total - total * total * self.uncertainties[level.parent] - loss;
            let explained = quadratic(form, &self.product.sums[number * width..], width);
            sums[level.slope] = sums[level.slope] + (traces * trace - explained);
        }
        (out.iter_mut().zip(&sums)).for_each(|(out, sum)| *out += sum.value());
        self.sums = sums;
    }

    /// A cell above the diagonal counts twice, for its mirror image.
    #[inline(always)]
    fn set_cells(&mut self, leaf: &Leaf, n: usize, (traces, form): (T, &[T]), width: usize) {
        if self.cells.len() < n * n {
            self.cells.resize(n * n, T::of(0.0));
        }
        self.weighted.resize(width, T::of(0.0));
        let kappa = self.uncertainty(leaf);
        let rows = &self.product.rows[leaf.run.start * width..][..n * width];
        let inverse = &self.factor.inverses[leaf.at..][..n * n];
        let ones = &self.factor.ones[leaf.run.start..][..n];
        let losses = self.loss.of_leaves.get(leaf.at..).unwrap_or_default();
        let (weighted, cells) = (&mut self.weighted[..width], &mut self.cells[..n * n]);
        for a in 0..n {
            weighted.fill(T::of(0.0));
            for (&r, line) in rows[a * width..].iter().zip(form.chunks_exact(width)) {
                (0..width).for_each(|j| weighted[j] = weighted[j] + r * line[j]);
            }
            for b in a..n {
                let loss = T::of(losses.get(a * n + b).copied().unwrap_or(0.0));
                let entry = inverse[a * n + b] - kappa * ones[a] * ones[b] - loss;
                let row = &rows[b * width..][..width];
                let cell = traces * entry - sum_of_products(weighted, |j| row[j]);
                cells[a * n + b] = if a == b { cell } else { cell + cell };
            }
        }
    }

    #[inline(always)]
    fn add_dense(
        &self,
        tree: &Tree,
        dense: &Dense,
        n: usize,
        tables: &[Vec<Tabled>],
        sums: &mut [T],
    ) {
        let cells = &self.cells;
        (0..n).for_each(|a| sums[IDENTITY] = sums[IDENTITY] + cells[a * n + a]);
        for (slope, entries) in &dense.patterns {
            let add =
                |sum: T, &(cell, value): &(u32, f64)| sum + T::of(value) * cells[cell as usize];
            sums[*slope] = dense.entries[entries.clone()]
                .iter()
                .fold(sums[*slope], add);
        }
        for ((curve, links), table) in tree.curves.iter().zip(&dense.links).zip(tables) {
            let mut own = [sums[curve.slope], sums[curve.slope + 1]];
            for &(cell, at) in links {
                let (cell, slopes) = (cells[cell as usize], table[at as usize].slopes);
                own = [0, 1].map(|which| own[which] + T::of(slopes[which]) * cell);
            }
            sums[curve.slope..][..2].copy_from_slice(&own);
        }
    }
}

/// Adds the lower triangle of `A'B`, for two matrices of `width` columns.
#[inline(always)]
pub fn add_gram<T: Scalar>(packed: &mut [T], a: &[f64], b: &[T], width: usize) {
    let packed = &mut packed[..triangle(width)];
    for (a, b) in a.chunks_exact(width).zip(b.chunks_exact(width)) {
        for i in 0..width {
            let (line, factor) = (&mut packed[triangle(i)..][..=i], T::of(a[i]));
            (0..i + 1).for_each(|l| line[l] = line[l] + factor * b[l]);
        }
    }
}
