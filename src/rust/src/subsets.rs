//! The verbs that refit many subsets of the groups.

use crate::call::{guarded, with_analysis};
use crate::input::Input;
use crate::output::{list_of, numbers, record};
use crate::session::{missing, Request};
use crate::specification::test;
use extendr_api::{extendr, extendr_module};
use metainfluence_core::column::Column;
use metainfluence_core::freeman_tukey::FreemanTukey;
use metainfluence_core::verbs::gosh::{fill_membership, fit_subsets, split, Subsets};
use metainfluence_core::verbs::tipping::{tipping_set, Criterion, Question};

fn subsets(input: &Input) -> Subsets {
    let (groups, smallest) = (input.count("group_count"), input.count("smallest"));
    match input.optional("seed") {
        Some(_) => Subsets::sample(
            groups,
            smallest,
            input.count("subsets"),
            input.number("seed") as u64,
        ),
        None => Subsets::all(groups, smallest),
    }
}

/// The threads write straight into R's vectors, so that the result exists only once. The columns
/// that R can derive, and does not list as `wanted`, stay empty.
#[extendr]
fn rs_gosh(request: Request) {
    with_analysis(&request, |input, analysis| {
        let (range, subsets) = (input.range(), subsets(input));
        let make =
            |&wanted| request.numbers_in_small_pages(if wanted == 0 { 0 } else { range.len() });
        let made = input.logicals("wanted").iter().map(make);
        let (vectors, columns): (Vec<_>, Vec<_>) = made.collect::<Result<_, _>>()?;
        fit_subsets(analysis, &subsets, range.start, missing(), columns);
        Ok(record!(
            columns = list_of(vectors),
            sizes = numbers(subsets.counts(), |(size, _)| size as f64),
            counts = numbers(subsets.counts(), |(_, count)| count as f64),
        ))
    })
}

#[extendr]
fn rs_gosh_membership(request: Request) {
    guarded(&request, |input, control| {
        let (subsets, groups) = (subsets(input), input.count("group_count"));
        let (matrix, entries) = request.logicals(subsets.count() * groups)?;
        fill_membership(
            &subsets,
            entries.chunks_mut(subsets.count()).collect(),
            control,
        );
        let dimnames = input.read("dimnames", |node| Some(node.object()));
        request.shape(matrix, [subsets.count(), groups], dimnames)?;
        Ok(record!(incl = matrix))
    })
}

#[extendr]
fn rs_gosh_splits(request: Request) {
    guarded(&request, |input, control| {
        let (statistics, holds) = (input.vectors("statistics"), input.logicals("incl"));
        let groups: Vec<&[i32]> = holds.chunks_exact(statistics[0].len()).collect();
        let count = groups.len() * statistics.len();
        let out = Column::several(3, count);
        control.each(
            0..count,
            || (),
            |(), i| {
                let parts = split(statistics[i / groups.len()], groups[i % groups.len()]);
                out.iter()
                    .zip(parts)
                    .for_each(|(column, value)| column.set(i, value));
            },
        );
        Ok(record!(splits = out))
    })
}

#[extendr]
fn rs_tipping_set(request: Request) {
    with_analysis(&request, |input, analysis| {
        let question = Question {
            test: &test(input),
            contrast: input.numbers("contrast"),
            criterion: match input.optional("alpha") {
                Some(_) if input.flag("omnibus") => Criterion::Omnibus {
                    alpha: input.number("alpha"),
                },
                Some(_) => Criterion::Significance {
                    alpha: input.number("alpha"),
                },
                None => Criterion::Side,
            },
            threshold: input.number("threshold"),
            moving_threshold: input.optional_numbers("sizes").map(|sizes| {
                FreemanTukey::new(input.number("shown"), input.flag("is_rate"), sizes)
            }),
            largest: input.count("largest"),
            budget: input.count("budget"),
        };
        let answer = tipping_set(analysis, &question)?;
        Ok(record!(
            set = answer.set,
            enumerated = answer.enumerated,
            searched = answer.searched,
            alternatives = answer.alternatives.map(|count| count as f64),
            unfitted = answer.unfitted,
        ))
    })
}

extendr_module! {
    mod subsets;
    fn rs_gosh;
    fn rs_gosh_membership;
    fn rs_gosh_splits;
    fn rs_tipping_set;
}
