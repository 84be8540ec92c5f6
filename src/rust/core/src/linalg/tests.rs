use super::dense::{
    back_solve, cholesky, forward_solve, mahalanobis, singular_mahalanobis, Eigen, LARGE,
};
use super::orthogonal::{Orthogonal, Skip};
use super::packed::{add_outer, clear, index, residual_square, residual_trace, sweep, triangle};
use super::real::{with_small_size, Extended, Lanes, Real, Scalar, LANES};
use super::*;
use crate::testing::examples::example;
use crate::testing::matrix::Matrix;
use crate::testing::{assert_alike, assert_relative};

fn positive_definite(n: usize, rank: usize) -> Matrix {
    Matrix::random(n as u64, n, rank).around(&Matrix::identity(rank))
}

#[test]
fn products_are_those_of_the_textbook() {
    let (a, b, m) = (
        Matrix::random(1, 5, 3),
        Matrix::random(2, 5, 3),
        Matrix::random(3, 3, 3),
    );
    assert_eq!(transpose(&a.entries, 3), a.t().entries);
    assert_alike(
        &product(&m.entries, &a.t().entries, 5),
        &(&m * &a.t()).entries,
        1e-14,
    );
    assert_alike(
        &cross_product(&a.entries, &b.entries, 3),
        &(&a.t() * &b).entries,
        1e-14,
    );
    assert_alike(
        &congruent(&a.entries, &m.entries, 3),
        &a.around(&m).entries,
        1e-14,
    );
    let expected = (&(&a * &m) * &b.t())[(0, 0)];
    assert_relative(
        bilinear(&a.entries[..3], &m.entries, &b.entries[..3]),
        expected,
        1e-13,
    );
}

#[test]
fn a_factor_solves_as_the_inverse_does() {
    for n in [1, 5, LARGE + 3] {
        let (a, b) = (positive_definite(n, 2 * n), Matrix::random(4, n, 1).entries);
        let (mut factor, mut solved) = (a.entries.clone(), b.clone());
        cholesky(&mut factor, n).unwrap();
        forward_solve(&factor, &mut solved);
        back_solve(&factor, &mut solved);
        assert_alike(&solved, &a.inverse().apply(&b), 1e-11);
        let square = mahalanobis(&mut a.entries.clone(), &mut b.clone());
        assert_relative(square, a.inverse().form(&b), 1e-11);
    }
}

#[test]
fn a_singular_distance_counts_only_the_rank() {
    let (loadings, z) = (Matrix::random(5, 6, 3), [0.5, -1.0, 2.0]);
    let mut a = loadings.around(&Matrix::identity(3)).entries;
    let (square, rank) = singular_mahalanobis(&mut a, &mut loadings.apply(&z), |_| 1e-9);
    assert_eq!(rank, 3);
    assert_relative(square, 5.25, 1e-10);
}

#[test]
fn eigenvalues_give_functions_of_a_matrix_in_any_units() {
    let a = positive_definite(6, 12);
    for unit in [1.0, 1e-200] {
        let eigen = Eigen::new(&a.times(unit).entries, 6).unwrap();
        assert!(eigen.values.is_sorted());
        assert_alike(
            &eigen.apply(f64::sqrt),
            &a.root().times(unit.sqrt()).entries,
            1e-11,
        );
    }
    assert!(Eigen::new(&[f64::NAN], 1).is_none());
}

#[test]
fn gram_schmidt_gives_the_weighted_regression() {
    let data = example(1, 11, 3, 2.0, 0.5);
    let (fit, weights) = (
        data.regress(0.0),
        Vec::from_iter(data.v.iter().map(|v| 1.0 / v)),
    );
    let basis = Orthogonal::new([&data.x[..], &data.y].concat(), &weights, Skip::Redundant);
    assert_alike(
        &product(&basis.transform(3), basis.coefficients(3), 1),
        &fit.beta,
        1e-12,
    );
    assert_alike(basis.column(3), &fit.residuals, 1e-12);
    assert_relative(basis.squares[3], fit.q(), 1e-12);
    for row in 0..11 {
        assert_relative(
            basis.leverage_complement(&weights, 3, row),
            1.0 - fit.hat()[(row, row)],
            1e-11,
        );
    }
}

#[test]
fn a_leverage_near_one_keeps_the_digits_of_its_complement() {
    let weights = [1e14, 1.0, 2.0, 4.0];
    let basis = Orthogonal::new(vec![1.0; 4], &weights, Skip::Redundant);
    assert_relative(
        basis.leverage_complement(&weights, 1, 0),
        7.0 / (1e14 + 7.0),
        1e-12,
    );
}

#[test]
fn sweeping_gives_the_fit_and_its_derivatives() {
    let data = example(2, 9, 3, 1.0, 0.5);
    let (mut gram, mut slope) = ([0.0; triangle(4)], [0.0; triangle(4) + 1]);
    for row in 0..9 {
        let (z, w) = (
            [data.x[row], data.x[9 + row], data.x[18 + row], data.y[row]],
            1.0 / data.v[row],
        );
        add_outer(&mut gram, w, &z);
        add_outer(&mut slope, w * w, &z);
        slope[triangle(4)] += w;
    }
    // The last moderator is cleared, so the plain fit goes without it.
    let mut smaller = data.clone();
    smaller.x.truncate(18);
    let fit = smaller.regress(0.0);
    clear(&mut gram, 2, 4);
    for j in 0..2 {
        sweep(&mut gram, j, &mut [0.0; 4]);
    }
    assert_alike(&[gram[index(3, 0)], gram[index(3, 1)]], &fit.beta, 1e-12);
    assert_relative(-gram[index(1, 0)], fit.covariance[(1, 0)], 1e-12);
    assert_relative(gram[index(3, 3)], fit.q(), 1e-12);
    assert_relative(residual_trace(&gram, &slope, 3), fit.p().trace(), 1e-12);
    assert_relative(
        residual_square(&gram, &slope, 3),
        (&fit.p() * &fit.p()).form(&data.y),
        1e-12,
    );
}

#[test]
fn lanes_have_the_bits_of_single_numbers() {
    let values = Matrix::random(6, 2, LANES);
    let [a, b] = [0, 1].map(|row| Lanes(std::array::from_fn(|lane| values[(row, lane)])));
    let found = with_small_size!(2, |n| (a * b - Lanes::of(n as f64)) / b + a.min(b));
    for lane in 0..LANES {
        let (a, b) = (a.0[lane], b.0[lane]);
        assert_eq!(found.0[lane], (a * b - 2.0) / b + a.min(b));
    }
    assert_relative(a.sum(), a.0.iter().sum(), 1e-13);
}

#[test]
fn extended_numbers_survive_a_cancellation() {
    let (large, small) = (Extended::of(1e20), Extended::of(0.75));
    assert_relative((large + small - large).value(), 0.75, 1e-11);
}
