//! Enumerates the sets of one size in colexicographic order, starting at any rank.

/// `n` choose `size`, saturating.
pub fn choose(n: usize, size: usize) -> usize {
    if size > n {
        return 0;
    }
    let step = |count: u128, i: usize| {
        let next = count * (n - i) as u128 / (i + 1) as u128;
        (next <= usize::MAX as u128).then_some(next)
    };
    (0..size.min(n - size))
        .try_fold(1, step)
        .map_or(usize::MAX, |count| count as usize)
}

/// Writes the set of this size and rank among `n` items, rising.
pub fn unrank(n: usize, size: usize, mut rank: usize, set: &mut Vec<usize>) {
    set.resize(size, 0);
    let mut top = n;
    for position in (0..size).rev() {
        // The largest item whose sets below it number no more than `rank`.
        let mut low = position;
        while top - low > 1 {
            let middle = (low + top) / 2;
            if choose(middle, position + 1) <= rank {
                low = middle;
            } else {
                top = middle;
            }
        }
        rank -= choose(low, position + 1);
        (set[position], top) = (low, low);
    }
}

/// Moves on to the set of the next rank.
#[inline(always)]
pub fn advance(set: &mut [usize]) {
    for position in 0..set.len() {
        if position + 1 == set.len() || set[position] + 1 < set[position + 1] {
            set[position] += 1;
            return;
        }
        set[position] = position;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn advancing_and_unranking_agree() {
        let (mut walked, mut direct) = (vec![0, 1, 2], Vec::new());
        for rank in 0..choose(9, 3) {
            unrank(9, 3, rank, &mut direct);
            assert_eq!(walked, direct);
            advance(&mut walked);
        }
        assert_eq!(direct, [6, 7, 8]);
        assert_eq!(choose(500, 250), usize::MAX);
    }
}
