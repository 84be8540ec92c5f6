//! Tests and intervals by profile likelihood (Hardy and Thompson 1996).
//!
//! With several peaks, the values of a contrast that a test accepts may not be one interval. The limits
//! then span all of them, and the test counts every peak beyond the tested value, so the two agree.

use super::climb::{Peak, LEAST_GAIN};
use super::law::Law;
use super::laws::normal::NormalLaw;
use super::problem::{Problem, Regression};
use super::search::{Fixed, Search};
use crate::linalg::{add_scaled, dot};
use crate::root::solve;

/// A problem with its peaks, of which the first is the highest.
#[derive(Clone)]
pub struct Landscape<'a> {
    pub problem: Problem<'a>,
    pub law: &'a dyn Law,
    pub fixed: Option<Fixed>,
    pub peaks: Vec<Peak>,
}

impl Landscape<'_> {
    fn search(&self) -> Search<'_> {
        Search::new(&self.problem, self.law, self.fixed)
    }

    /// Changes the basis so that the first of `contrasts` is a coefficient, and holds that. The others
    /// are rewritten for the new basis. Returns its position; `None` if it is held already.
    fn hold(&mut self, contrasts: &mut [f64], weights: &[f64]) -> Option<usize> {
        let (problem, p) = (&mut self.problem, self.peaks[0].beta.len());
        let contrast = contrasts[..p].to_vec();
        let length = |j: usize| problem.x[j..].iter().step_by(p).map(|x| x * x).sum::<f64>();
        let size = |&j: &usize| contrast[j].powi(2) / length(j);
        let free = (0..p).filter(|&j| !problem.held[j] && contrast[j] != 0.0);
        let at = free.max_by(|a, b| size(a).total_cmp(&size(b)))?;
        let mut change_rows = |problem: &mut Problem, change: &dyn Fn(&mut [f64])| {
            let rows = problem.x.chunks_exact_mut(p);
            rows.chain(contrasts.chunks_exact_mut(p)).for_each(change);
        };
        change_rows(problem, &|row| {
            let share = row[at] / contrast[at];
            add_scaled(row, -share, &contrast);
            row[at] = share;
        });
        problem.held[at] = true;
        // The other coefficients follow this one as they would in a weighted regression.
        let rows = weights.iter().enumerate();
        let rows = rows.map(|(row, &weight)| (row, problem.row(row)[at], weight));
        let follow = Regression::new(problem).of(rows).to_vec();
        change_rows(problem, &|row| row[at] -= dot(row, &follow));
        for peak in &mut self.peaks {
            let value = dot(&contrast, &peak.beta);
            peak.beta[at] = value;
            add_scaled(&mut peak.beta, value, &follow);
        }
        Some(at)
    }

    /// The same landscape with each of `contrasts` as a coefficient that is held, and their positions.
    fn along(&self, contrasts: &[f64]) -> Option<(Self, Vec<usize>)> {
        let (mut out, mut contrasts, best) = (self.clone(), contrasts.to_vec(), &self.peaks[0]);
        let (problem, p) = (&self.problem, self.problem.p());
        let law = if best.is_normal { &NormalLaw } else { self.law };
        let density = law.density(&best.shape);
        let weight =
            |(row, &v): (usize, &f64)| density.weight(problem.residual(row, &best.beta), v);
        let weights = match p {
            1 => Vec::new(),
            _ => Vec::from_iter(problem.v.iter().enumerate().map(weight)),
        };
        let starts = (0..contrasts.len()).step_by(p);
        let held = starts.map(|start| out.hold(&mut contrasts[start..], &weights));
        let held = held.collect::<Option<_>>()?;
        Some((out, held))
    }

    /// The highest peak when the coefficients at `held` have these `values`.
    fn highest_at(&self, held: &[usize], values: &[f64], seeds: &[Peak]) -> Option<Peak> {
        let moved = |seed: &Peak| {
            let mut seed = seed.clone();
            (held.iter().zip(values)).for_each(|(&at, &value)| seed.beta[at] = value);
            seed
        };
        let mut search = self.search();
        search.thorough(&moved(&seeds[0]).beta);
        let others = seeds.iter().filter(|seed| !seed.is_normal).take(3);
        others.for_each(|seed| search.try_from(moved(seed)));
        search.best().cloned()
    }

    fn fall_to(&self, value: f64) -> f64 {
        2.0 * (self.peaks[0].value - value).max(0.0)
    }

    /// The likelihood ratio statistic of the hypothesis that `contrasts` have these `values`.
    pub fn ratio(&self, contrasts: &[f64], values: &[f64]) -> Option<f64> {
        let (along, held) = self.along(contrasts)?;
        let mut highest = along.highest_at(&held, values, &along.peaks)?.value;
        if let ([at], [value]) = (&held[..], values) {
            let side = value - along.peaks[0].beta[*at];
            let is_beyond = |peak: &&Peak| (peak.beta[*at] - value) * side > 0.0;
            let beyond = along.peaks.iter().filter(is_beyond);
            highest = beyond.fold(highest, |highest, peak| highest.max(peak.value));
        }
        Some(self.fall_to(highest))
    }

    /// Where the root of the ratio has risen to `critical`, going on from `start`, if the profile has
    /// this `height`. `step` is a guess at the way from the highest peak to there.
    fn crossing(
        &self,
        (at, start): (usize, &Peak),
        [critical, step]: [f64; 2],
        mut height: impl FnMut(f64) -> Option<f64>,
    ) -> Option<f64> {
        let miss = |height: f64| (self.fall_to(height).sqrt() - critical).min(10.0 * critical);
        let first = miss(start.value);
        let miss = |value: f64| miss(height(value).unwrap_or(f64::MIN));
        solve(
            miss,
            (start.beta[at], first),
            -step * first / critical,
            1e-8,
        )
    }

    /// Follows the ridge from `start` to its [`Self::crossing`], and returns the last point on it too.
    fn follow(&self, at: usize, start: &Peak, aim: [f64; 2]) -> Option<(f64, Peak)> {
        let (mut search, mut latest) = (self.search(), start.clone());
        let normal = self.peaks.iter().find(|peak| peak.is_normal);
        let mut normal = normal.filter(|_| !start.is_normal).cloned();
        let height = |value: f64| {
            search.peaks.clear();
            for seed in normal.iter_mut().chain([&mut latest]) {
                let (mut from, known) = (seed.clone(), search.peaks.len());
                from.beta[at] = value;
                search.try_from(from);
                *seed = search.peaks.get(known).unwrap_or(seed).clone();
            }
            Some(search.best()?.value)
        };
        Some((self.crossing((at, start), aim, height)?, latest))
    }

    fn limit(&self, at: usize, critical: f64, step: f64) -> Option<f64> {
        let needed = self.peaks[0].value - 0.5 * critical * critical + LEAST_GAIN;
        let high = self.peaks.iter().filter(|peak| peak.value > needed);
        let outermost = high.max_by(|a, b| (a.beta[at] * step).total_cmp(&(b.beta[at] * step)));
        let mut start = outermost.unwrap_or(&self.peaks[0]).clone();
        let highest = |value: f64, near: &Peak| {
            let seeds = [std::slice::from_ref(near), &self.peaks].concat();
            self.highest_at(&[at], &[value], &seeds)
        };
        // Another ridge may be higher where this one ends.
        for _ in 0..3 {
            let (limit, latest) = self.follow(at, &start, [critical, step])?;
            start = highest(limit, &latest)?;
            if start.value <= needed {
                return Some(limit);
            }
        }
        // A long step can slip to a lower ridge time and again. A whole search at each value cannot.
        let height = |value: f64| Some(highest(value, &start)?.value);
        self.crossing((at, &start), [critical, step], height)
    }

    /// Where the signed root of the ratio reaches `critical`, on each side. `se` only guides the search.
    pub fn limits(&self, contrast: &[f64], critical: f64, se: f64) -> [Option<f64>; 2] {
        let along = self.along(contrast);
        [-1.0, 1.0].map(|side| {
            let (along, held) = along.as_ref()?;
            along.limit(held[0], critical, side * critical * se)
        })
    }
}
