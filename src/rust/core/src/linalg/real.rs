//! The number types that the small-matrix kernels run on.

use faer::fx128;
use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

pub trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    fn of(value: f64) -> Self;
}

/// A single number, as opposed to a vector of lanes.
pub trait Scalar: Real + Default {
    /// A pivot below this share of its diagonal entry is rounding noise.
    const NOISE: f64;
    fn value(self) -> f64;
}

impl Real for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

impl Scalar for f64 {
    const NOISE: f64 = 1e-14;
    #[inline(always)]
    fn value(self) -> f64 {
        self
    }
}

/// Twice the digits of an `f64`, for sums whose terms differ by many orders of magnitude.
#[derive(Clone, Copy)]
pub struct Extended(fx128);

impl Default for Extended {
    fn default() -> Self {
        Self::of(0.0)
    }
}

impl Real for Extended {
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self(fx128::from_f64(value))
    }
}

impl Scalar for Extended {
    const NOISE: f64 = 1e-28;
    #[inline(always)]
    fn value(self) -> f64 {
        self.0 .0
    }
}

pub const LANES: usize = 16;

/// One quantity at [`LANES`] values of τ². No operation is fused or reordered, so every
/// instruction set gives the same bits.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    #[inline(always)]
    pub fn zip(mut self, other: Self, op: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..LANES {
            self.0[lane] = op(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let a = self.0;
        let quarter: [f64; 4] = from_fn(|i| (a[i] + a[i + 4]) + (a[i + 8] + a[i + 12]));
        (quarter[0] + quarter[2]) + (quarter[1] + quarter[3])
    }

    /// Whether `test` holds in every lane, without a branch for each.
    #[inline(always)]
    pub fn all(self, other: Self, test: impl Fn(f64, f64) -> bool) -> bool {
        let mut holds = true;
        for lane in 0..LANES {
            holds &= test(self.0[lane], other.0[lane]);
        }
        holds
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident $op:tt),*) => {$(
        impl $name for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, |a, b| a $op b)
            }
        }

        impl $name for Extended {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0 $op other.0)
            }
        }
    )*};
}
arithmetic!(Add add +, Sub sub -, Mul mul *, Div div /);

impl Real for Lanes {
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self([value; LANES])
    }
}

/// Runs `kernel` compiled for the widest vector instructions that this processor has. Only code
/// that is inlined into `kernel` gains from it.
#[inline(always)]
pub fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// The largest size that [`with_small_size`] makes a constant.
pub const SMALL: usize = 4;

/// Evaluates `$body` with `$name` bound to `$size`, as a constant when it is small, so that the
/// compiler unrolls the loops of the commonest models.
macro_rules! with_small_size {
    ($size:expr, |$name:ident| $body:expr) => {
        with_small_size!($size, $name, $body, 1 2 3 4)
    };
    ($size:expr, $name:ident, $body:expr, $($small:literal)*) => {
        match $size {
            $($small => $crate::linalg::real::vectorized(
                #[inline(always)]
                || {
                    let $name: usize = $small;
                    $body
                },
            ),)*
            $name => $crate::linalg::real::vectorized(
                #[inline(always)]
                || $body,
            ),
        }
    };
}
pub(crate) use with_small_size;
