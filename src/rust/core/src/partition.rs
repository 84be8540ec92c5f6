//! Connected parts, by union–find.

#[derive(Clone)]
pub struct Partition(Vec<usize>);

impl Partition {
    pub fn new(items: usize) -> Self {
        Self((0..items).collect())
    }

    /// The first item of the part that holds `item`.
    pub fn root(&mut self, mut item: usize) -> usize {
        while self.0[item] != item {
            self.0[item] = self.0[self.0[item]];
            item = self.0[item];
        }
        item
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b);
    }

    /// Joins the items that have the same code.
    pub fn join_alike(&mut self, codes: &[usize]) {
        let mut first = vec![None; codes.iter().max().map_or(0, |max| max + 1)];
        for (item, &code) in codes.iter().enumerate() {
            self.join(*first[code].get_or_insert(item), item);
        }
    }

    /// Whether all items of each part have the same code.
    pub fn nests_in(&mut self, codes: &[usize]) -> bool {
        (0..codes.len()).all(|item| codes[self.root(item)] == codes[item])
    }

    pub fn roots(&mut self) -> Vec<usize> {
        (0..self.0.len()).map(|item| self.root(item)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::stream;
    use rand::Rng;

    #[test]
    fn parts_are_those_that_repeated_relabelling_finds() {
        let (mut partition, mut labels, mut stream) =
            (Partition::new(40), Vec::from_iter(0..40), stream(1, 0));
        for _ in 0..30 {
            let (a, b) = (stream.random_range(0..40), stream.random_range(0..40));
            partition.join(a, b);
            let (low, high) = (labels[a].min(labels[b]), labels[a].max(labels[b]));
            labels
                .iter_mut()
                .filter(|label| **label == high)
                .for_each(|label| *label = low);
        }
        assert_eq!(partition.roots(), labels);
        assert!(partition.nests_in(&labels) && !partition.nests_in(&Vec::from_iter(0..40)));
        let mut alike = Partition::new(40);
        alike.join_alike(&labels);
        assert_eq!(alike.roots(), labels);
    }
}
