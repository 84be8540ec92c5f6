//! The structures, their coordinates, and their places in the tree.

use super::*;

#[test]
fn each_structure_has_its_matrix_and_its_psiratio() {
    // Each structure's components, its variances, and its correlations 1–0, 2–0 and 2–1.
    let (variances, rhos) = ([0.3, 0.1, 0.2], [0.5, -0.2, 0.1]);
    let cases = [
        (Structure::Identity, vec![0.3], [0.3; 3], [0.0; 3]),
        (Structure::Diagonal, variances.to_vec(), variances, [0.0; 3]),
        (
            Structure::CompoundSymmetric,
            vec![0.3, -0.2],
            [0.3; 3],
            [-0.2; 3],
        ),
        (
            Structure::HeteroscedasticCompoundSymmetric,
            vec![0.3, 0.1, 0.2, 0.4],
            variances,
            [0.4; 3],
        ),
        (
            Structure::Unstructured,
            [variances, rhos].concat(),
            variances,
            rhos,
        ),
    ];
    let data = example(1, K, 1, 1.0, 0.5);
    for (structure, theta, variances, rhos) in cases {
        let rho = |a: usize, b: usize| if a == b { 1.0 } else { rhos[a + b - 1] };
        let psi = Matrix::new(3, 3, |a, b| {
            rho(a, b) * f64::sqrt(variances[a] * variances[b])
        });
        let covariance = only(vec![term(structure, |row| row / 4, theta.len())]);
        let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, control()).unwrap();
        let random = Matrix::new(K, K, |i, j| f64::from(i / 4 == j / 4) * psi[(i % 3, j % 3)]);
        assert_alike(
            &sigma(&model, &theta).entries,
            &(&random + &data.sigma(0.0)).entries,
            1e-14,
        );
        let count = covariance.terms[0].variances();
        let identity: Vec<f64> = (0..theta.len()).map(|i| f64::from(i < count)).collect();
        assert_relative(model.psi_ratio(&theta, &identity), psi.determinant(), 1e-12);
    }
}

#[test]
fn components_survive_the_trip_through_coordinates() {
    for_each_model(|model, theta| {
        let mut back = Vec::new();
        model
            .parameters
            .theta_at(&model.parameters.point_of(theta), &mut back);
        assert_alike(&back, theta, 1e-12);
    });
}

#[test]
fn nested_intercepts_are_levels_and_crossed_ones_need_a_matrix_of_their_own() {
    let data = example(1, K, 1, 1.0, 0.5);
    let tree = |second: fn(usize) -> usize, limits| {
        let terms = [|row| row % 2, second].map(|outer| term(Structure::Intercept, outer, 1));
        let patterns: Vec<_> = terms.iter().flat_map(Term::patterns).collect();
        Tree::new(&Known::new(&data.v, &[]), &patterns, limits, control())
    };
    let nested = tree(|row| row % 6, (K, 0.0)).unwrap();
    assert_eq!((nested.levels.len(), nested.largest_dense), (1 + 2 + 6, 0));
    assert!((0..K).all(|row| nested.block_of_row[row] == row % 2));
    assert!(nested.blocks.is_empty());
    let leaves = (nested.levels[nested.finest..].iter())
        .map(|level| nested.order[level.run.clone()].to_vec());
    assert!(leaves.eq([0, 2, 4, 1, 3, 5].map(|first| Vec::from_iter((first..K).step_by(6)))));
    let sizes = |limits| tree(|row| row % 3, limits).map(|t| (t.crossed_levels(), t.largest_dense));
    assert_eq!(sizes((K, 0.0)).unwrap(), (2, 0));
    assert_eq!(sizes((K, f64::INFINITY)).unwrap(), (0, K));
    assert_eq!(sizes((K - 1, f64::INFINITY)).unwrap(), (2, 0));
    assert!(matches!(sizes((1, 0.0)), Err(TooLarge(2))));
}

#[test]
fn species_and_phylogeny_share_their_levels() {
    let (data, related) = (example(1, K, 1, 1.0, 0.5), relatedness(5));
    let terms = [
        term(Structure::Intercept, |row| row / 6, 1),
        term(Structure::Intercept, |row| row, 1),
        term(Structure::Intercept, |row| 4 - row % 5, 1),
        Term {
            correlation: Some(&related),
            ..term(Structure::Intercept, |row| row % 5, 1)
        },
    ];
    let patterns: Vec<_> = terms.iter().flat_map(Term::patterns).collect();
    let roles = Roles::new(&Known::new(&data.v, &[]), &patterns, Allowed::Crossed);
    let expected = [
        Role::Nested,
        Role::Identity,
        Role::Crossed(0),
        Role::Crossed(0),
    ];
    assert_eq!(
        (&roles.of_pattern[..], roles.crossed_levels()),
        (&expected[..], 5)
    );
}

#[test]
fn a_shared_correlation_is_never_crossed() {
    let data = example(1, K, 1, 1.0, 0.5);
    // The intercept has more levels than either part of the compound symmetry.
    let terms = [
        term(Structure::CompoundSymmetric, |row| row / 12, 2),
        term(Structure::Intercept, |row| row % 7, 1),
    ];
    let patterns: Vec<_> = terms.iter().flat_map(Term::patterns).collect();
    let roles = Roles::cheapest(&Known::new(&data.v, &[]), &patterns, Allowed::Crossed, K);
    assert_eq!(
        roles.of_pattern,
        [Role::Nested, Role::Nested, Role::Crossed(0)]
    );
}
