//! A number with its first and second derivatives in `N` variables. Arithmetic carries them along,
//! so a likelihood is written once and its derivatives are exact.

use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy)]
pub struct Jet<const N: usize> {
    pub value: f64,
    pub slope: [f64; N],
    /// Only the lower triangle is used.
    lower: [[f64; N]; N],
}

impl<const N: usize> Jet<N> {
    #[inline(always)]
    pub fn constant(value: f64) -> Self {
        Self::from_parts(value, |_| 0.0, |_, _| 0.0)
    }

    #[inline(always)]
    pub fn variable(point: &[f64], which: usize) -> Self {
        Self::from_parts(point[which], |i| f64::from(i == which), |_, _| 0.0)
    }

    #[inline(always)]
    pub fn from_parts(
        value: f64,
        slope: impl Fn(usize) -> f64,
        curvature: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut out = Self {
            value,
            slope: [0.0; N],
            lower: [[0.0; N]; N],
        };
        for i in 0..N {
            out.slope[i] = slope(i);
            for j in 0..N {
                if j <= i {
                    out.lower[i][j] = curvature(i, j);
                }
            }
        }
        out
    }

    #[inline(always)]
    pub fn curvature(&self, i: usize, j: usize) -> f64 {
        self.lower[i.max(j)][i.min(j)]
    }

    /// The same function, taken as one of more variables.
    #[inline(always)]
    pub fn widen<const M: usize>(self) -> Jet<M> {
        let slope = |i: usize| if i < N { self.slope[i] } else { 0.0 };
        let curvature = |i: usize, j: usize| if i < N { self.lower[i][j] } else { 0.0 };
        Jet::from_parts(self.value, slope, curvature)
    }

    #[inline(always)]
    pub fn with_value(self, value: f64) -> Self {
        Self { value, ..self }
    }

    /// The chain rule, for a function with this value and these derivatives at `self.value`.
    #[inline(always)]
    pub fn through(self, [value, first, second]: [f64; 3]) -> Self {
        let curvature =
            |i: usize, j: usize| first * self.lower[i][j] + second * self.slope[i] * self.slope[j];
        Self::from_parts(value, |i| first * self.slope[i], curvature)
    }

    /// The same for a function of several `inner` ones, with this value, `slope` and `bend` in them.
    #[inline(always)]
    pub fn compose<const M: usize>(
        inner: &[Self; M],
        value: f64,
        slope: [f64; M],
        bend: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut out = Self::constant(value);
        for a in 0..M {
            let mut across = [0.0; N];
            for b in 0..M {
                let bend = bend(a, b);
                (0..N).for_each(|j| across[j] += bend * inner[b].slope[j]);
            }
            let own = &inner[a];
            let curvature =
                |i: usize, j: usize| slope[a] * own.lower[i][j] + own.slope[i] * across[j];
            out = out + Self::from_parts(0.0, |i| slope[a] * own.slope[i], curvature);
        }
        out
    }

    #[inline(always)]
    pub fn square(self) -> Self {
        self.through([self.value * self.value, 2.0 * self.value, 2.0])
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        self.through([self.value.exp(); 3])
    }

    #[inline(always)]
    pub fn ln(self) -> Self {
        let inverse = 1.0 / self.value;
        self.through([self.value.ln(), inverse, -inverse * inverse])
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let inverse = 1.0 / self.value;
        self.through([inverse, -inverse * inverse, 2.0 * inverse.powi(3)])
    }

    /// `1 / √self`.
    #[inline(always)]
    pub fn inverse_root(self) -> Self {
        let inverse = 1.0 / self.value;
        let root = inverse.sqrt();
        self.through([root, -0.5 * root * inverse, 0.75 * root * inverse * inverse])
    }
}

impl<const N: usize> Add for Jet<N> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let slope = |i: usize| self.slope[i] + other.slope[i];
        let curvature = |i: usize, j: usize| self.lower[i][j] + other.lower[i][j];
        Self::from_parts(self.value + other.value, slope, curvature)
    }
}

impl<const N: usize> Sub for Jet<N> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl<const N: usize> Mul for Jet<N> {
    type Output = Self;

    #[inline(always)]
    #[allow(clippy::suspicious_arithmetic_impl)] // The product rule adds.
    fn mul(self, other: Self) -> Self {
        let slope = |i: usize| self.slope[i] * other.value + self.value * other.slope[i];
        let curvature = |i: usize, j: usize| {
            let own = self.lower[i][j] * other.value + self.value * other.lower[i][j];
            own + self.slope[i] * other.slope[j] + self.slope[j] * other.slope[i]
        };
        Self::from_parts(self.value * other.value, slope, curvature)
    }
}

impl<const N: usize> Add<f64> for Jet<N> {
    type Output = Self;

    #[inline(always)]
    fn add(self, constant: f64) -> Self {
        self.with_value(self.value + constant)
    }
}

impl<const N: usize> Mul<f64> for Jet<N> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        let curvature = |i: usize, j: usize| factor * self.lower[i][j];
        Self::from_parts(factor * self.value, |i| factor * self.slope[i], curvature)
    }
}
