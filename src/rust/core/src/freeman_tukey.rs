//! Where a proportion or a rate lies on Freeman and Tukey's (1950) scale. That depends on the
//! harmonic mean of the studies' sizes (Miller 1978), so it moves when studies are deleted.

pub struct FreemanTukey<'a> {
    value: f64,
    is_rate: bool,
    /// Each row's sample size, or its time at risk.
    sizes: &'a [f64],
    inverse_sum: f64,
}

impl<'a> FreemanTukey<'a> {
    pub fn new(value: f64, is_rate: bool, sizes: &'a [f64]) -> Self {
        Self {
            value,
            is_rate,
            sizes,
            inverse_sum: sizes.iter().map(|size| size.recip()).sum(),
        }
    }

    pub fn without(&self, rows: &[usize]) -> f64 {
        let lost: f64 = rows.iter().map(|&row| self.sizes[row].recip()).sum();
        let size = (self.sizes.len() - rows.len()) as f64 / (self.inverse_sum - lost);
        let half = |events: f64| match self.is_rate {
            true => (events / size).sqrt() / 2.0,
            false => (events / (size + 1.0)).sqrt().asin() / 2.0,
        };
        half(self.value * size) + half(self.value * size + 1.0)
    }
}
