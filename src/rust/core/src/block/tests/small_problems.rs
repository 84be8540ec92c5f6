//! Seeded problems of a few studies, whose likelihoods have many peaks and often end on an edge.

use super::*;
use crate::random::{normal, Stream};
use rand::Rng;
use std::ops::{Range, RangeInclusive};

const STRUCTURES: [&str; 20] = [
    "CS", "CS", "CS", "HCS", "HCS", "HCS", "HCS", "UN", "UN", "UN", "AR", "HAR", "HAR", "DIAG",
    "CAR", "SPEXP", "SPGAU", "SPLIN", "SPSPH", "GEN",
];

#[derive(Clone)]
struct Row {
    study: usize,
    level: usize,
    y: f64,
    v: f64,
}

#[derive(Clone)]
struct Problem {
    name: &'static str,
    levels: usize,
    rows: Vec<Row>,
    /// Times, or distances in a plane.
    places: Vec<f64>,
    has_level_means: bool,
    has_study_intercept: bool,
    fixed_correlations: usize,
    restricted: bool,
}

fn places(name: &str, levels: usize, stream: &mut Stream) -> Vec<f64> {
    let mut draw = |_| [stream.random::<f64>(), stream.random()];
    let points: Vec<[f64; 2]> = (0..levels).map(&mut draw).collect();
    let distance = |i: usize| {
        let (a, b) = (points[i / levels], points[i % levels]);
        // Along a grid of streets, most of the spatial correlations can be invalid.
        (a[0] - b[0]).abs() + (a[1] - b[1]).abs()
    };
    match name {
        "CAR" => (0..levels).map(|a| a as f64 + points[a][0]).collect(),
        _ if name.starts_with("SP") => (0..levels * levels).map(distance).collect(),
        _ => Vec::new(),
    }
}

impl Problem {
    fn draw(seed: usize, studies: RangeInclusive<usize>) -> Self {
        let (mut stream, name) = (stream(seed as u64, 0), STRUCTURES[seed % STRUCTURES.len()]);
        let levels = match name {
            "GEN" => 3,
            _ if name.starts_with("SP") => stream.random_range(4..=7),
            _ => stream.random_range(2..=4),
        };
        let (between, within) = (stream.random_range(0.0..0.4), stream.random_range(0.0..0.4));
        let mut rows = Vec::new();
        for study in 0..stream.random_range(studies) {
            let shared = between * normal(&mut stream);
            for level in 0..levels {
                let v: f64 = stream.random_range(0.01..0.15);
                let slip = f64::from(stream.random_bool(0.04)) * 1.5;
                let y = 0.3 + shared + slip + (v + within * within).sqrt() * normal(&mut stream);
                if stream.random_bool(0.75) || study == level % 2 {
                    rows.push(Row { study, level, y, v });
                }
            }
        }
        Self {
            name,
            levels,
            rows,
            places: places(name, levels, &mut stream),
            has_level_means: stream.random_bool(0.3) && levels < 5,
            has_study_intercept: stream.random_bool(0.3) && matches!(name, "AR" | "DIAG" | "CAR"),
            fixed_correlations: 2 * usize::from(
                name == "UN" && levels > 2 && seed % STRUCTURES.len() == 9,
            ),
            restricted: stream.random_bool(0.8),
        }
    }

    fn without(&self, study: usize) -> Self {
        let rows = self.rows.iter().filter(|row| row.study != study);
        Self {
            rows: rows.cloned().collect(),
            ..self.clone()
        }
    }

    fn column(&self, entry: impl Fn(&Row) -> f64) -> Vec<f64> {
        self.rows.iter().map(entry).collect()
    }

    /// Column-major.
    fn design(&self) -> Vec<f64> {
        let mean = |level| self.column(move |row| f64::from(row.level == level));
        match self.has_level_means {
            true => (0..self.levels).flat_map(mean).collect(),
            false => self.column(|_| 1.0),
        }
    }

    fn with_model<T>(&self, work: impl FnOnce(&Block) -> T) -> T {
        let (structure, is_slopes) = (Structure::from_name(self.name).unwrap(), self.name == "GEN");
        let slopes = [self.column(|_| 1.0), self.column(|row| row.level as f64)].concat();
        let mut term = Term {
            structure,
            outer: self.rows.iter().map(|row| row.study).collect(),
            inner: self.rows.iter().map(|row| row.level).collect(),
            levels: if is_slopes { 2 } else { self.levels },
            loadings: is_slopes.then_some(&slopes[..]),
            correlation: None,
            places: (!self.places.is_empty()).then_some(&self.places[..]),
            fixed: Vec::new(),
        };
        let correlations = match structure.is_unstructured() {
            true => term.levels * (term.levels - 1) / 2,
            false => usize::from(structure != Structure::Diagonal),
        };
        term.fixed = vec![f64::NAN; term.variances() + correlations - self.fixed_correlations];
        term.fixed.extend(&[0.0, 0.3][..self.fixed_correlations]);
        let intercept = self.has_study_intercept.then(|| Term {
            structure: Structure::Intercept,
            levels: 1,
            places: None,
            fixed: vec![f64::NAN],
            ..term.clone()
        });
        let covariance = Covariance {
            blocks: Vec::new(),
            terms: intercept.into_iter().chain([term]).collect(),
            restricted: self.restricted,
            most_dense_rows: 100,
        };
        let (y, v) = (self.column(|row| row.y), self.column(|row| row.v));
        let control = Control::new(1, &|_| true);
        work(&Block::new(&self.design(), &y, &v, &covariance, None, &control).unwrap())
    }

    /// The plain fit at `theta`, and the least eigenvalue of the random effects' covariance, with
    /// the slack that a spatial term has.
    fn plain(&self, theta: &[f64]) -> (Regression, f64) {
        let (k, v) = (self.rows.len(), self.column(|row| row.v));
        let sigma = self.with_model(|model| {
            let multipliers = model.multipliers(theta);
            Matrix::new(k, k, |i, j| model.entry(&multipliers, i, j))
        });
        let harmless = domain::HARMLESS * f64::from(self.name.starts_with("SP"));
        let random = &sigma - &Matrix::diagonal(&v).times(1.0 - harmless);
        let eigen = crate::linalg::dense::Eigen::new(&random.entries, k).unwrap();
        let x = Matrix::from_rows(&self.design(), k).t();
        (
            Regression::new(&x, &self.column(|row| row.y), &sigma),
            eigen.values[0] / eigen.largest().max(1.0),
        )
    }
}

#[derive(Clone, Debug)]
enum Fault {
    Unfitted,
    Invalid,
    DeletionIsLower,
    FreshFitIsLower,
    TieDiffers,
}

/// What is amiss with the fit of a problem, or with its fit without one study.
fn fault(problem: &Problem, study: usize) -> Option<Fault> {
    let of_study = |&row: &usize| problem.rows[row].study == study;
    let without = Vec::from_iter((0..problem.rows.len()).filter(of_study));
    let (full, deleted, is_arbitrary) = problem.with_model(|model| {
        let fitted = model.fit();
        let (full, mut deleted) = (fitted.full().clone(), fitted.full().clone());
        (fitted.refitter()).refit(Refit::without(&without), &mut deleted);
        let is_arbitrary = full.is_ok()
            && (model.needs_to_identify(&without) || !model.summary(&full).unidentified.is_empty());
        (full, deleted, is_arbitrary)
    });
    let has_no_fit = |fit: &Fit| matches!(fit.status, Status::Inestimable | Status::TooFewRows);
    let rest = problem.without(study);
    for (problem, fit) in [(problem, &full), (&rest, &deleted)] {
        match fit.is_ok() {
            false => return (!has_no_fit(fit)).then_some(Fault::Unfitted),
            true if problem.plain(&fit.theta).1 < -1e-8 => return Some(Fault::Invalid),
            true => {}
        }
    }
    let fresh = rest.with_model(|model| model.fit().full().clone());
    if !fresh.is_ok() {
        return Some(Fault::Unfitted);
    }
    let [ours, theirs] = [&deleted, &fresh].map(|fit| rest.plain(&fit.theta).0);
    let differs = |j: usize| {
        let (a, b) = (ours.covariance[(j, j)], theirs.covariance[(j, j)]);
        ((ours.beta[j] - theirs.beta[j]).abs() / a.sqrt()).max((a / b - 1.0).abs()) > 1e-3
    };
    match ours.deviance(problem.restricted) - theirs.deviance(problem.restricted) {
        gap if gap > 1e-6 => Some(Fault::DeletionIsLower),
        gap if gap < -1e-6 => Some(Fault::FreshFitIsLower),
        _ => (!is_arbitrary && (0..ours.beta.len()).any(differs)).then_some(Fault::TieDiffers),
    }
}

/// No search is sure of the highest peak, so one problem in a thousand may end on another.
fn expect_agreement(seeds: Range<usize>, studies: RangeInclusive<usize>) {
    let most = seeds.len().div_ceil(1000);
    let found = control().each(seeds, Vec::new, |found, seed| {
        let problem = Problem::draw(seed, studies.clone());
        let fault = fault(&problem, seed / STRUCTURES.len() % 3);
        found.extend(fault.map(|fault| (seed, problem.name, fault)));
    });
    let found = found.concat();
    println!("{found:?}");
    let is_sound = |(.., fault): &(_, _, Fault)| !matches!(fault, Fault::Unfitted | Fault::Invalid);
    assert!(found.iter().all(is_sound) && found.len() <= most);
}

#[test]
fn few_studies_get_a_valid_fit_and_a_deletion_equals_the_fit_of_the_rest() {
    expect_agreement(20_000..25_000, 3..=10);
}

#[test]
fn so_do_more_studies_whose_deletions_start_warm() {
    expect_agreement(30_000..31_000, 10..=30);
}
