//! The known sampling covariance matrix `V`, as independent blocks.

use crate::partition::Partition;

pub struct KnownBlock<'a> {
    pub rows: Vec<usize>,
    pub matrix: &'a [f64],
}

pub struct Known<'a> {
    pub variances: &'a [f64],
    /// The blocks of two or more rows.
    blocks: &'a [KnownBlock<'a>],
    /// Each row's block and its position there.
    places: Vec<Option<(usize, usize)>>,
}

impl<'a> Known<'a> {
    pub fn new(variances: &'a [f64], blocks: &'a [KnownBlock<'a>]) -> Self {
        let mut places = vec![None; variances.len()];
        for (b, block) in blocks.iter().enumerate() {
            for (position, &row) in block.rows.iter().enumerate() {
                places[row] = Some((b, position));
            }
        }
        Self {
            variances,
            blocks,
            places,
        }
    }

    #[inline]
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        match (self.places[i], self.places[j]) {
            _ if i == j => self.variances[i],
            (Some((a, row)), Some((b, column))) if a == b => {
                self.blocks[a].matrix[row * self.blocks[a].rows.len() + column]
            }
            _ => 0.0,
        }
    }

    pub fn matrix(&self, rows: &[usize]) -> Vec<f64> {
        let row = |&i: &usize| rows.iter().map(move |&j| self.entry(i, j));
        rows.iter().flat_map(row).collect()
    }

    pub fn partition(&self) -> Partition {
        let mut partition = Partition::new(self.variances.len());
        for block in self.blocks {
            block
                .rows
                .iter()
                .for_each(|&row| partition.join(block.rows[0], row));
        }
        partition
    }
}
