//! A sum of logarithms that takes few of them.

pub struct LogSum {
    product: f64,
    sum: f64,
}

impl Default for LogSum {
    fn default() -> Self {
        Self {
            product: 1.0,
            sum: 0.0,
        }
    }
}

impl LogSum {
    /// Taking the factors in pairs halves the time for which each product waits on the last.
    #[inline(always)]
    pub fn of(factors: &[f64]) -> Self {
        let (mut sum, pairs) = (Self::default(), factors.chunks_exact(2));
        pairs.remainder().iter().for_each(|&last| sum.add(last));
        for pair in pairs {
            sum.add(pair[0] * pair[1]);
        }
        sum
    }

    #[inline(always)]
    pub fn add(&mut self, factor: f64) {
        self.product *= factor;
        if !(1e-100..1e100).contains(&self.product) {
            (self.sum, self.product) = (self.value(), 1.0);
        }
    }

    #[inline(always)]
    pub fn value(&self) -> f64 {
        self.sum + self.product.ln()
    }
}
