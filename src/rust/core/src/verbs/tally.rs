//! What a bootstrap keeps of one statistic: counts, and only as much of each tail as a quantile
//! needs. Tallies merge in any order to the same result, across threads or machines.

#[derive(Clone)]
pub struct Tally {
    observed: f64,
    /// The replicates that were not NaN; those at most, and those at least, the observed value; and
    /// those at least as far from zero.
    counts: [usize; 4],
    low: Tail,
    /// Of the negated values.
    high: Tail,
}

/// The smallest values seen.
#[derive(Clone)]
struct Tail {
    keep: usize,
    values: Vec<f64>,
    bar: f64,
}

impl Tail {
    #[inline(always)]
    fn add(&mut self, value: f64) {
        if value <= self.bar {
            self.values.push(value);
            if self.values.len() >= 2 * self.keep {
                self.bar = *self
                    .values
                    .select_nth_unstable_by(self.keep - 1, f64::total_cmp)
                    .1;
                self.values.truncate(self.keep);
            }
        }
    }

    fn sorted(&self) -> Vec<f64> {
        let mut values = self.values.clone();
        values.sort_unstable_by(f64::total_cmp);
        values.truncate(self.keep);
        values
    }

    /// R's default sample quantile, among `count` values.
    fn quantile(&self, probability: f64, count: usize) -> f64 {
        let (values, at) = (self.sorted(), probability * count.saturating_sub(1) as f64);
        match (
            values.get(at.floor() as usize),
            values.get(at.ceil() as usize),
        ) {
            (Some(below), Some(above)) if below == above || below.is_infinite() => *below,
            (Some(below), Some(above)) => below + at.fract() * (above - below),
            _ => f64::NAN,
        }
    }
}

/// The side on which a statistic counts as extreme.
#[derive(Clone, Copy)]
pub enum Side {
    Low = 1,
    High = 2,
    Both = 3,
}

impl Tally {
    /// Keeps enough for quantiles up to `tail` from either end of `replicates` values.
    pub fn new(observed: f64, replicates: usize, tail: f64) -> Self {
        let empty = Tail {
            keep: (tail * replicates as f64).ceil() as usize + 2,
            values: Vec::new(),
            bar: f64::INFINITY,
        };
        Self {
            observed,
            counts: [0; 4],
            low: empty.clone(),
            high: empty,
        }
    }

    #[inline(always)]
    pub fn add(&mut self, value: f64) {
        if !value.is_nan() {
            let o = self.observed;
            let hits = [true, value <= o, value >= o, value.abs() >= o.abs()];
            (0..4).for_each(|i| self.counts[i] += usize::from(hits[i]));
            self.low.add(value);
            self.high.add(-value);
        }
    }

    pub fn observed(&self) -> f64 {
        self.observed
    }

    pub fn replicates(&self) -> usize {
        self.counts[0]
    }

    pub fn lower_quantile(&self, tail: f64) -> f64 {
        self.low.quantile(tail, self.replicates())
    }

    pub fn upper_quantile(&self, tail: f64) -> f64 {
        0.0 - self.high.quantile(tail, self.replicates())
    }

    /// The p-value, counting the observed value as one replicate, and its Monte Carlo error.
    pub fn p_value(&self, side: Side) -> (f64, f64) {
        if self.observed.is_nan() || self.replicates() == 0 {
            return (f64::NAN, f64::NAN);
        }
        let n = self.replicates() as f64;
        let p = (self.counts[side as usize] as f64 + 1.0) / (n + 1.0);
        (p, (p * (1.0 - p) / n).sqrt())
    }

    pub fn merge(&mut self, other: &Self) {
        (0..4).for_each(|i| self.counts[i] += other.counts[i]);
        other
            .low
            .values
            .iter()
            .for_each(|&value| self.low.add(value));
        other
            .high
            .values
            .iter()
            .for_each(|&value| self.high.add(value));
    }

    /// The tally as numbers, to travel between machines.
    pub fn encode(&self) -> Vec<f64> {
        let head = [self.observed, self.low.keep as f64];
        let counts = self.counts.map(|count| count as f64);
        [&head[..], &counts, &self.low.sorted(), &self.high.sorted()].concat()
    }

    pub fn decode(numbers: &[f64]) -> Self {
        let (head, tails) = numbers.split_at(6);
        let (low, high) = tails.split_at(tails.len() / 2);
        let tail = |values: &[f64]| Tail {
            keep: head[1] as usize,
            values: values.to_vec(),
            bar: f64::INFINITY,
        };
        Self {
            observed: head[0],
            counts: std::array::from_fn(|i| head[2 + i] as usize),
            low: tail(low),
            high: tail(high),
        }
    }
}

/// Merges lists of tallies entry by entry.
pub fn merge_all(lists: impl IntoIterator<Item = Vec<Tally>>) -> Vec<Tally> {
    let merge = |mut total: Vec<Tally>, list: Vec<Tally>| {
        total
            .iter_mut()
            .zip(&list)
            .for_each(|(total, tally)| total.merge(tally));
        total
    };
    lists.into_iter().reduce(merge).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_tails_give_the_quantiles_of_all_values() {
        let mut halves = [Tally::new(900.0, 1001, 0.05), Tally::new(900.0, 1001, 0.05)];
        (0..1001).for_each(|i| halves[i % 7 % 2].add((i * 400 % 1001) as f64));
        let mut tally = Tally::decode(&halves[0].encode());
        tally.merge(&halves[1]);
        assert_eq!(tally.lower_quantile(0.0125), 12.5);
        assert_eq!(tally.upper_quantile(0.05), 950.0);
        assert_eq!(tally.p_value(Side::High).0, 102.0 / 1002.0);
    }

    #[test]
    fn ties_infinities_and_missing_values_count_as_in_a_full_sample() {
        let values = (0..200).map(|i| f64::from(i * 37 % 23 - 9));
        let values: Vec<f64> = values.chain([f64::INFINITY; 30]).collect();
        let mut tally = Tally::new(-4.0, 240, 0.1);
        values
            .iter()
            .chain(&[f64::NAN; 10])
            .for_each(|&value| tally.add(value));
        let share = |test: fn(f64) -> bool| {
            (1 + values.iter().filter(|&&v| test(v)).count()) as f64 / 231.0
        };
        assert_eq!(tally.p_value(Side::Low).0, share(|v| v <= -4.0));
        assert_eq!(tally.p_value(Side::Both).0, share(|v| v.abs() >= 4.0));
        assert_eq!(
            tally.lower_quantile(0.1),
            crate::testing::plain::quantile(&values, 0.1)
        );
        assert_eq!(tally.upper_quantile(0.1), f64::INFINITY);
    }
}
