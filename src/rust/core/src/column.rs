//! Result columns that several threads fill at once.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Every entry is NaN until it is set.
pub struct Column(Vec<AtomicU64>);

impl Column {
    pub fn new(length: usize) -> Self {
        let missing = || AtomicU64::new(f64::NAN.to_bits());
        Self(std::iter::repeat_with(missing).take(length).collect())
    }

    pub fn several(count: usize, length: usize) -> Vec<Self> {
        (0..count).map(|_| Self::new(length)).collect()
    }

    #[inline(always)]
    pub fn set(&self, index: usize, value: f64) {
        self.0[index].store(value.to_bits(), Relaxed);
    }

    /// Only the thread that set an entry may read it while the work goes on.
    #[inline(always)]
    pub fn get(&self, index: usize) -> f64 {
        f64::from_bits(self.0[index].load(Relaxed))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn into_vec(self) -> Vec<f64> {
        let values = self.0.into_iter();
        values.map(|v| f64::from_bits(v.into_inner())).collect()
    }
}
