//! The fewest groups whose removal changes the verdict on a contrast or an omnibus test.

use super::combinations::{advance, choose, unrank};
use super::inference::{Omnibus, Test};
use super::{Analysis, Deleter, Refusal};
use crate::control::Crew;
use crate::freeman_tukey::FreemanTukey;
use crate::model::Refit;
use crate::quantile::critical_value;

#[derive(Clone, Copy)]
pub enum Criterion {
    /// Whether, and on which side, the interval at this `alpha` excludes the threshold.
    Significance { alpha: f64 },
    /// On which side of the threshold the estimate lies.
    Side,
    /// Whether the omnibus test of several contrasts is significant at this `alpha`.
    Omnibus { alpha: f64 },
}

pub struct Question<'a> {
    pub test: &'a Test,
    /// Weights on the original coefficients; for an omnibus test, one contrast a row.
    pub contrast: &'a [f64],
    pub criterion: Criterion,
    pub threshold: f64,
    /// The same as a proportion or a rate, if it is to be that in every refit.
    pub moving_threshold: Option<FreemanTukey<'a>>,
    pub largest: usize,
    /// The most refits to spend on enumeration.
    pub budget: usize,
}

#[derive(Default)]
pub struct Answer {
    /// Empty if none was found.
    pub set: Vec<usize>,
    /// Every set up to this size was tried.
    pub enumerated: usize,
    /// The size that the search reached.
    pub searched: usize,
    /// How many sets of the answer's size change the verdict, if all were tried.
    pub alternatives: Option<usize>,
    /// The enumerated sets that had no fit.
    pub unfitted: usize,
}

struct Judge<'a> {
    analysis: &'a Analysis<'a>,
    question: &'a Question<'a>,
    working: Vec<f64>,
    deleter: Deleter<'a>,
    rows: Vec<usize>,
    /// See [`Refit::near`].
    near: Option<&'a [f64]>,
    /// The last df and its critical value.
    critical: (f64, f64),
    /// -1, 0 or 1: the verdict on all the data.
    verdict: f64,
}

/// The lowest margin seen and its set; ties go to the set that sorts first, whoever finds it.
#[derive(Default)]
struct Best {
    found: Option<(f64, Vec<usize>)>,
    changed: usize,
    unfitted: usize,
}

impl Best {
    fn offer(&mut self, margin: f64, set: &[usize]) {
        if self
            .found
            .as_ref()
            .is_none_or(|(best, old)| (margin, set) < (*best, old))
        {
            self.found = Some((margin, set.to_vec()));
        }
    }

    fn note(&mut self, margin: Option<f64>, set: &[usize]) {
        match margin {
            None => self.unfitted += 1,
            Some(margin) => {
                self.changed += usize::from(margin < 0.0);
                self.offer(margin, set);
            }
        }
    }

    fn merged(parts: Vec<(Judge, Self)>) -> Self {
        let mut all = Self::default();
        for (_, part) in parts {
            all.changed += part.changed;
            all.unfitted += part.unfitted;
            part.found
                .iter()
                .for_each(|(margin, set)| all.offer(*margin, set));
        }
        all
    }
}

impl<'a> Judge<'a> {
    /// A judge who is told the `verdict` on all the data.
    fn knowing(analysis: &'a Analysis, question: &'a Question, verdict: f64) -> Self {
        Self {
            analysis,
            question,
            working: analysis.model.basis().working_contrasts(question.contrast),
            deleter: analysis.deleter(),
            rows: Vec::new(),
            near: None,
            critical: (f64::NAN, f64::NAN),
            verdict,
        }
    }

    fn new(analysis: &'a Analysis, question: &'a Question) -> Self {
        let mut judge = Self::knowing(analysis, question, 0.0);
        if let Some((distance, needed)) = judge.distance(&[]) {
            judge.verdict = if distance.abs() >= needed {
                distance.signum()
            } else {
                0.0
            };
        }
        judge
    }

    /// How far the estimate without `set` is from the threshold, and how far a verdict needs.
    fn distance(&mut self, set: &[usize]) -> Option<(f64, f64)> {
        let question = self.question;
        let rows = self.analysis.groups.rows_of(set, &mut self.rows);
        let fit = self.deleter.refit(Refit {
            near: self.near,
            partial: !matches!(question.test, Test::Robust(..)),
            ..Refit::without(rows)
        });
        fit.usable.then_some(())?;
        if let Criterion::Omnibus { alpha } = question.criterion {
            let uncertainty = question.test.uncertainty(self.analysis, fit, rows)?;
            let (basis, fit) = (self.analysis.model.basis(), self.deleter.with_profile());
            let test = (question.test).omnibus(basis, fit, &uncertainty, question.contrast)?;
            return Some((evidence(test)?, -alpha.ln()));
        }
        (fit.aliasing.can_estimate(|j| question.contrast[j])).then_some(())?;
        let moving = question.moving_threshold.as_ref();
        let threshold = moving.map_or(question.threshold, |moving| moving.without(rows));
        let distance = self
            .analysis
            .model
            .basis()
            .estimate(&self.working, &fit.beta)
            - threshold;
        let Criterion::Significance { alpha } = question.criterion else {
            return Some((distance, 0.0));
        };
        let uncertainty = question.test.uncertainty(self.analysis, fit, rows)?;
        let df = uncertainty.contrast_df(question.contrast, &self.working);
        if df != self.critical.0 {
            self.critical = (df, critical_value(alpha, df));
        }
        let statistic = match question.test {
            Test::Profile(_) => {
                (self.deleter).signed_root(self.analysis, &self.working, threshold)?
            }
            Test::Z | Test::T(..) | Test::Robust(..) => {
                distance / uncertainty.standard_error(&self.working)
            }
        };
        (statistic.is_finite() && self.critical.1.is_finite())
            .then_some((statistic, self.critical.1))
    }

    /// Negative if the verdict changes without `set`. `side` limits which new verdict is sought.
    fn margin(&mut self, set: &[usize], side: Option<f64>) -> Option<f64> {
        let (distance, needed) = self.distance(set)?;
        Some(match self.verdict {
            0.0 => needed - side.map_or(distance.abs(), |side| side * distance),
            verdict => verdict * distance - needed,
        })
    }
}

/// `-log p`, which goes on growing with the statistic where p is too small to be held.
fn evidence(test: Omnibus) -> Option<f64> {
    Some(match test.p_value()? {
        p if p < f64::MIN_POSITIVE => test.f - f64::MIN_POSITIVE.ln(),
        p => -p.ln(),
    })
}

pub fn tipping_set(analysis: &Analysis, question: &Question) -> Result<Answer, Refusal> {
    question.test.require_support(analysis)?;
    let (count, mut budget) = (analysis.groups.count(), question.budget);
    analysis.expect_deletions(true, false);
    let state = || (Judge::new(analysis, question), Best::default());
    let (mut answer, mut closest) = (Answer::default(), Vec::new());
    for size in 1..=question.largest {
        let Some(rest) = budget.checked_sub(choose(count, size)) else {
            break;
        };
        budget = rest;
        let best = Best::merged(analysis.control.run(
            0..choose(count, size),
            state,
            |(judge, best), ranks| {
                let mut set = Vec::new();
                unrank(count, size, ranks.start, &mut set);
                for _ in ranks {
                    best.note(judge.margin(&set, None), &set);
                    advance(&mut set);
                }
            },
        ));
        (answer.enumerated, answer.searched) = (size, size);
        answer.unfitted += best.unfitted;
        closest = best.found.map_or(closest, |(_, set)| set);
        if best.changed > 0 {
            (answer.set, answer.alternatives) = (closest, Some(best.changed));
            return Ok(answer);
        }
    }
    if answer.enumerated < question.largest {
        let has_sides = !matches!(question.criterion, Criterion::Omnibus { .. });
        let undecided = has_sides && Judge::new(analysis, question).verdict == 0.0;
        let mut starts = vec![(closest, None)];
        if undecided {
            starts.extend([(Vec::new(), Some(1.0)), (Vec::new(), Some(-1.0))]);
        } else if answer.enumerated > 1 {
            starts.push((Vec::new(), None));
        }
        let found = starts
            .into_iter()
            .filter_map(|(start, side)| grow(analysis, question, start, side));
        answer.set = found.min_by_key(Vec::len).unwrap_or_default();
        answer.searched = question.largest;
    }
    Ok(answer)
}

/// Adds the group that lowers the margin most until the verdict changes, then drops what is spare.
fn grow(
    analysis: &Analysis,
    question: &Question,
    mut set: Vec<usize>,
    side: Option<f64>,
) -> Option<Vec<usize>> {
    let mut judge = Judge::new(analysis, question);
    // Candidates are only ranked by their quicker refits; a full one decides on the set.
    while judge.margin(&set, side)? >= 0.0 {
        (set.len() < question.largest).then_some(())?;
        let (theta, control) = (&judge.deleter.fit.theta[..], analysis.control);
        let (mut rows, verdict) = (Vec::new(), judge.verdict);
        let (near, gone) = (Some(theta), analysis.groups.rows_of(&set, &mut rows));
        let crew = Crew {
            control,
            alone: false,
        };
        let further =
            (analysis.fitted).expect_further_deletions(analysis.groups, (gone, theta), crew);
        let analysis = &analysis.with(further.as_deref().unwrap_or(analysis.fitted));
        let state = || {
            (
                Judge {
                    near,
                    ..Judge::knowing(analysis, question, verdict)
                },
                Best::default(),
            )
        };
        let parts =
            analysis
                .control
                .each(0..analysis.groups.count(), state, |(judge, best), group| {
                    if !set.contains(&group) {
                        let trial = [&set[..], &[group]].concat();
                        best.note(judge.margin(&trial, side), &trial);
                    }
                });
        set = Best::merged(parts).found?.1;
    }
    for at in (0..set.len()).rev() {
        let trial = [&set[..at], &set[at + 1..]].concat();
        if judge
            .margin(&trial, None)
            .is_some_and(|margin| margin < 0.0)
        {
            set = trial;
        }
    }
    set.sort_unstable();
    Some(set)
}
