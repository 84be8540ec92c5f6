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
    /// The factors go eight at a time, so that few products have to wait for the last one.
    #[inline(always)]
    pub fn of(factors: &[f64]) -> Self {
        let (mut sum, eights) = (Self::default(), factors.chunks_exact(8));
        eights.remainder().iter().for_each(|&last| sum.add(last));
        for f in eights {
            let halves = [(f[0] * f[4]) * (f[1] * f[5]), (f[2] * f[6]) * (f[3] * f[7])];
            if halves.iter().all(|half| (1e-100..1e100).contains(half)) {
                sum.add(halves[0] * halves[1]);
            } else {
                f.iter().for_each(|&factor| sum.add(factor));
            }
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
