//! The search against brute force: a dense grid, whose best points go on by Nelder and Mead's simplex.
//! That shares only the value of a study's term with the search, which `laws.rs` checks.

use super::*;
use crate::model::{Fit, Model};
use crate::tails::law::Shape;
use crate::tails::laws::normal::NormalLaw;
use crate::testing::by_row;
use crate::testing::control;
use crate::verbs::profile::Wanted;

type Point = (f64, Vec<f64>);

fn simplex(height: &dyn Fn(&[f64]) -> f64, start: &[f64], steps: &[f64]) -> Point {
    let (n, point) = (start.len(), |at: Vec<f64>| (height(&at), at));
    let corner = |j: usize| {
        point(
            (0..n)
                .map(|i| start[i] + steps[i] * f64::from(i == j))
                .collect(),
        )
    };
    let mut points = Vec::from_iter((0..=n).map(corner));
    for _ in 0..100 * n {
        points.sort_by(|a, b| b.0.total_cmp(&a.0));
        if points[0].0 - points[n].0 < 1e-7 {
            break;
        }
        let middle = |i: usize| points[..n].iter().map(|p| p.1[i]).sum::<f64>() / n as f64;
        let along = |t: f64| {
            point(
                (0..n)
                    .map(|i| middle(i) + t * (middle(i) - points[n].1[i]))
                    .collect(),
            )
        };
        let mirrored = along(1.0);
        let next = match mirrored.0 {
            value if value > points[0].0 => Some(along(2.0))
                .filter(|far| far.0 > value)
                .unwrap_or(mirrored),
            value if value > points[n - 1].0 => mirrored,
            _ => along(-0.5),
        };
        if next.0 > points[n].0 {
            points[n] = next;
            continue;
        }
        let best = points[0].1.clone();
        let halfway =
            |p: &Point| point(p.1.iter().zip(&best).map(|(a, b)| (a + b) / 2.0).collect());
        points = points.iter().map(halfway).collect();
    }
    points.swap_remove(0)
}

/// A law in plain coordinates, with their grid. `size` is the log of a standard deviation.
struct Plain {
    law: &'static dyn Law,
    shape: fn(&[f64]) -> Shape,
    grid: fn(f64) -> Vec<Vec<f64>>,
}

const NORMAL: Plain = Plain {
    law: &NormalLaw,
    shape: |at| [at[0].exp(), 0.0, 0.0],
    grid: |size| vec![vec![size]],
};

const PLAIN: [Plain; 3] = [
    Plain {
        law: &StudentLaw,
        shape: |at| {
            let theta = [
                (2.0 * at[0]).max(-200.0).exp(),
                at[1].clamp(-3.5, 7.0).exp(),
            ];
            StudentLaw.shape(&theta).unwrap()
        },
        grid: |size| {
            [(-4.0, -1.0), (-1.0, 0.0), (0.0, 1.5)]
                .map(|(by, df)| vec![size + by, df])
                .into()
        },
    },
    Plain {
        law: &MixtureLaw,
        shape: |at| [at[0].exp(), at[1], at[2]],
        grid: |size| {
            let shares = |by: f64| [-2.0, 0.0, 1.5].map(|logit| vec![size - by, size, logit]);
            [1.0, 2.5, 5.0, 12.0].map(shares).concat()
        },
    },
    Plain {
        law: &SkewLaw,
        shape: |at| [at[0].exp(), at[1], 0.0],
        grid: |size| {
            [-1.57, -1.1, 1.1, 1.57]
                .map(|angle| vec![size, angle])
                .into()
        },
    },
];

impl Example {
    fn log_likelihood(&self, plain: &Plain, at: &[f64]) -> f64 {
        let (k, p) = (self.y.len(), self.x.len() / self.y.len());
        let density = plain.law.density(&(plain.shape)(&at[p..]));
        let fitted = |row: usize| (0..p).map(|j| self.x[j * k + row] * at[j]).sum::<f64>();
        let terms = (0..k).map(|row| density.term(self.y[row] - fitted(row), self.v[row]).value);
        Some(terms.sum::<f64>())
            .filter(|sum| sum.is_finite())
            .unwrap_or(f64::MIN)
    }

    /// The coefficients through each study, or through each pair of them.
    fn lines(&self) -> Vec<Vec<f64>> {
        let (k, y) = (self.y.len(), &self.y);
        let through = |pair: usize| {
            let (a, b, x) = (pair / k, pair % k, &self.x[k..]);
            let slope = (y[a] - y[b]) / (x[a] - x[b]);
            (a < b && slope.is_finite()).then(|| vec![y[a] - slope * x[a], slope])
        };
        match self.x.len() / k {
            0 => vec![Vec::new()],
            1 => y.iter().map(|&y| vec![y]).collect(),
            _ => (0..k * k).filter_map(through).collect(),
        }
    }

    /// The simplex starts from the best line at each size of effects, and the best size at some lines.
    fn brute_force(&self, plain: &Plain) -> f64 {
        let height = |at: &[f64]| self.log_likelihood(plain, at);
        let (lines, widest) = (
            self.lines(),
            self.y.iter().fold(1.0, |most, y| y.abs().max(most)),
        );
        let sizes = (0..8).map(|step| -3.0 + (widest.ln() + 3.0) * f64::from(step) / 7.0);
        let mut grid = Vec::new();
        for (step, size) in sizes.enumerate() {
            for shape in (plain.grid)(size) {
                for (line, beta) in lines.iter().enumerate() {
                    let at = [&beta[..], &shape].concat();
                    grid.push((height(&at), at, [step, 8 + line]));
                }
            }
        }
        grid.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut is_tried = vec![false; 8 + lines.len()];
        grid.retain(|point| {
            point.2.map(|at| std::mem::replace(&mut is_tried[at], true)) != [true; 2]
        });
        let steps = [vec![0.1; lines[0].len()], vec![0.5; 3]].concat();
        let peaks = grid
            .iter()
            .take(8)
            .map(|point| simplex(&height, &point.1, &steps));
        let best = peaks.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        simplex(&height, &best.1, &steps).0
    }

    fn highest(&self, plain: &Plain) -> f64 {
        self.brute_force(plain).max(self.brute_force(&NORMAL))
    }
}

/// Returns each problem's fit, and by how much brute force is higher.
fn against_brute_force(plain: &Plain) -> Vec<(Fit, f64)> {
    let solve = |out: &mut Vec<_>, seed: usize| {
        let p = 1 + usize::from(seed % 5 == 0);
        let data = example(seed, 4 + p + seed % 8, p);
        let model = data.model(plain.law);
        let found = model.solve().unwrap().summary().log_likelihood;
        let gap = data.highest(plain) - found;
        assert!(
            gap < 1e-5,
            "problem {seed} has a peak that is higher by {gap}"
        );
        out.push((model.fit().full().clone(), gap));
    };
    let solved = control().each(0..1000, Vec::new, solve).concat();
    // The likelihood that is reported is no higher than any that exists.
    assert!(solved.iter().filter(|(_, gap)| gap.abs() < 1e-4).count() > 900);
    solved
}

fn count(solved: &[(Fit, f64)], holds: impl Fn(&[f64]) -> bool) -> usize {
    solved.iter().filter(|(fit, _)| holds(&fit.theta)).count()
}

#[test]
fn no_peak_of_the_t_model_is_higher_in_a_thousand_problems() {
    let solved = against_brute_force(&PLAIN[0]);
    assert!(count(&solved, |theta| theta[1] < 1.0) > 50);
    assert!(count(&solved, |theta| theta[1].is_finite() && theta[0] < 1e-4) > 20);
    assert!(count(&solved, |theta| theta[1].is_infinite() && theta[0] > 0.0) > 50);
    assert!(count(&solved, |theta| theta[0] == 0.0) > 50);
}

#[test]
fn no_peak_of_the_mixture_is_higher_in_a_thousand_problems() {
    let solved = against_brute_force(&PLAIN[1]);
    assert!(count(&solved, |theta| theta[0] == 0.0 && theta[2] > 0.0) > 50);
    assert!(count(&solved, |theta| theta[0] > 0.0 && theta[2] > 0.0) > 50);
    assert!(count(&solved, |theta| theta[2] == 0.0) > 50);
}

#[test]
fn no_peak_of_the_skewed_model_is_higher_in_a_thousand_problems() {
    let solved = against_brute_force(&PLAIN[2]);
    assert!(count(&solved, |theta| theta[1].abs() > 0.995) > 50);
    assert!(count(&solved, |theta| theta[1] != 0.0 && theta[1].abs() < 0.99) > 20);
    assert!(count(&solved, |theta| theta[1] == 0.0) > 50);
}

/// The last coefficient's limits and its test against zero.
fn assert_profile_of_brute_force(plain: &Plain, data: &Example, seed: usize) {
    let wanted = Wanted {
        alpha: Some(0.05),
        nulls: Some(vec![0.0]),
    };
    let (model, k) = (data.model(plain.law), data.y.len());
    let (p, top) = (data.x.len() / k, model.solve().unwrap().summary());
    let ratio = |value: f64| {
        let (x, last) = data.x.split_at(k * (p - 1));
        let y = data.y.iter().zip(last).map(|(y, x)| y - value * x);
        let held = Example {
            x: x.to_vec(),
            y: y.collect(),
            v: data.v.clone(),
        };
        2.0 * (top.log_likelihood - held.highest(plain))
    };
    let out = by_row(&model, |all| {
        wanted.of_full_fit(all, model.basis().coefficient(p - 1))
    });
    let (lower, upper, root) = (out.lower.get(0), out.upper.get(0), out.root.get(0));
    for limit in [lower, upper] {
        let gap = ratio(limit) - 3.841_458_820_694_124;
        assert!(
            (-1e-4..0.01).contains(&gap),
            "problem {seed} is off by {gap}"
        );
    }
    assert!(root * root < ratio(0.0) + 1e-4, "problem {seed}");
    assert_eq!(
        root.abs() > 1.959_964,
        lower > 0.0 || upper < 0.0,
        "problem {seed}"
    );
}

#[test]
fn at_its_limits_and_null_the_last_coefficient_has_the_profile_of_brute_force() {
    let check = |(): &mut (), seed: usize| {
        let data = example(seed, 6 + seed % 5, 1 + seed % 2);
        assert_profile_of_brute_force(&PLAIN[seed % 3], &data, seed);
    };
    control().each(0..150, || (), check);
}

#[test]
fn a_limit_is_found_where_long_steps_slip_to_a_lower_ridge() {
    for (law, seed, k) in [(0, 7846, 10), (1, 438, 10), (1, 11790, 30), (2, 17808, 6)] {
        assert_profile_of_brute_force(&PLAIN[law], &example(seed, k, 1), seed);
    }
}
