//! Reads the model, the groups and the test from a request.

use crate::input::Input;
use metainfluence_core::block::known::KnownBlock;
use metainfluence_core::block::term::{Structure, Term};
use metainfluence_core::block::Covariance;
use metainfluence_core::control::Control;
use metainfluence_core::diagonal::estimator::Estimator;
use metainfluence_core::diagonal::{Diagonal, Settings};
use metainfluence_core::groups::Groups;
use metainfluence_core::problem::{Errors, Problem};
use metainfluence_core::verbs::inference::{Correction, Test};

pub struct Specification<'a> {
    input: &'a Input<'a>,
    pub covariance: Option<Covariance<'a>>,
}

pub fn named_estimator(input: &Input) -> Estimator {
    Estimator::from_name(input.text("method")).expect("a known estimator")
}

fn term<'a>(input: &Input<'a>) -> Term<'a> {
    Term {
        structure: Structure::from_name(input.text("struct")).expect("a known structure"),
        outer: input.positions("outer"),
        inner: input.positions("inner"),
        levels: input.count("levels"),
        loadings: input.optional_numbers("loadings"),
        correlation: input.optional_numbers("R"),
        fixed: input.numbers("fixed").to_vec(),
    }
}

impl<'a> Specification<'a> {
    pub fn new(input: &'a Input<'a>) -> Self {
        let block = |block: &Input<'a>| KnownBlock {
            rows: block.positions("rows"),
            matrix: block.numbers("V"),
        };
        let covariance = input.optional("terms").map(|_| Covariance {
            blocks: input.records("blocks").iter().map(block).collect(),
            terms: input.records("terms").iter().map(term).collect(),
            restricted: input.text("method") == "REML",
            most_dense_rows: input.count("most_dense_rows"),
        });
        Self { input, covariance }
    }

    fn settings(&self) -> Settings<'a> {
        let fixed = self.input.optional_numbers("fixed_tau2");
        Settings {
            estimator: fixed.map_or_else(
                || named_estimator(self.input),
                |tau2| Estimator::Fixed(tau2[0]),
            ),
            weights: self.input.optional_numbers("weights"),
            weighted: self.input.flag("weighted"),
            knapp_hartung: self.input.text("test") == "knha",
            dimension: self.input.count("dimension"),
        }
    }

    pub fn problem(&self) -> Problem<'_> {
        Problem {
            x: self.input.numbers("x"),
            y: self.input.numbers("y"),
            v: self.input.numbers("v"),
            theta: self.input.optional_numbers("theta"),
            errors: self
                .covariance
                .as_ref()
                .map_or_else(|| Errors::Diagonal(self.settings()), Errors::Block),
        }
    }

    pub fn diagonal<'b>(&'b self, control: &'b Control) -> Diagonal<'b> {
        self.problem().diagonal(self.settings(), control)
    }
}

pub fn groups(input: &Input, rows: usize) -> Groups {
    let groups = match input.optional("groups") {
        Some(_) => Groups::new(&input.positions("groups")),
        None => Groups::single_rows(rows),
    };
    if input.optional("comparisons").is_none() {
        return groups;
    }
    let weights = input
        .vectors("comparisons")
        .into_iter()
        .map(Vec::from)
        .collect();
    groups.with_comparisons(&input.positions("comparison_groups"), weights)
}

pub fn test(input: &Input) -> Test {
    let robust =
        |correction| Test::Robust(correction, Groups::new(&input.positions("robust_clusters")));
    match input.text("test") {
        "z" => Test::Z,
        "CR0" => robust(Correction::Cr0),
        "CR1" => robust(Correction::Cr1),
        "CR2" => robust(Correction::Cr2),
        _ => Test::T,
    }
}
