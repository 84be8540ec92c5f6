//! Correlations that fall off with the distance between two inner levels, in time or in space.
//!
//! Each is a function of a *spread*, which is the distance or its square, and of a *rate*, which
//! stands in for the reported `rho`. The spatial formulas are those in the help of `rma.mv()`.

/// The rate that stands for no correlation at any distance. It is finite, so that `0 × rate` is 0.
const INSTANT: f64 = 1e150;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decay {
    /// `ρᵈ` at a whole lag `d`. Here the rate is `ρ` itself, which may be negative.
    Lag,
    /// `ρᵈ` after any time `d`.
    Time,
    Exponential,
    Gaussian,
    Linear,
    Rational,
    Spherical,
}

impl Decay {
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "AR" => Self::Lag,
            "CAR" => Self::Time,
            "SPEXP" => Self::Exponential,
            "SPGAU" => Self::Gaussian,
            "SPLIN" => Self::Linear,
            "SPRAT" => Self::Rational,
            "SPSPH" => Self::Spherical,
            _ => return None,
        })
    }

    pub fn is_spatial(self) -> bool {
        !matches!(self, Self::Lag | Self::Time)
    }

    fn power(self) -> i32 {
        1 + i32::from(matches!(self, Self::Gaussian | Self::Rational))
    }

    /// Whether the correlation is exactly zero beyond some distance.
    fn is_compact(self) -> bool {
        matches!(self, Self::Linear | Self::Spherical)
    }

    pub fn spread(self, distance: f64) -> f64 {
        distance.powi(self.power())
    }

    pub fn rate(self, rho: f64) -> f64 {
        match self {
            Self::Lag => rho,
            Self::Time => (-rho.ln()).min(INSTANT),
            Self::Exponential
            | Self::Gaussian
            | Self::Linear
            | Self::Rational
            | Self::Spherical => rho.powi(-self.power()).min(INSTANT),
        }
    }

    pub fn rho(self, rate: f64) -> f64 {
        match self {
            Self::Lag => rate,
            Self::Time => (-rate).exp(),
            Self::Exponential | Self::Linear | Self::Spherical => rate.recip(),
            Self::Gaussian | Self::Rational => rate.sqrt().recip(),
        }
    }

    /// The correlation, and its derivative in the rate.
    #[inline]
    pub fn at(self, spread: f64, rate: f64) -> (f64, f64) {
        let u = spread * rate;
        let (value, slope) = match self {
            _ if spread == 0.0 => (1.0, 0.0),
            Self::Lag => {
                let before = rate.powi(spread as i32 - 1);
                (before * rate, before)
            }
            // Products of still smaller correlations would be subnormal, and slow.
            Self::Time | Self::Exponential | Self::Gaussian if u > 50.0 => (0.0, 0.0),
            Self::Time | Self::Exponential | Self::Gaussian => {
                let value = (-u).exp();
                (value, -value)
            }
            Self::Rational => (1.0 / (1.0 + u), -(1.0 + u).powi(-2)),
            Self::Linear | Self::Spherical if u >= 1.0 => (0.0, 0.0),
            Self::Linear => (1.0 - u, -1.0),
            Self::Spherical => (1.0 - 1.5 * u + 0.5 * u.powi(3), 1.5 * (u * u - 1.0)),
        };
        (value, spread * slope)
    }

    /// The product of spread and rate from which on the correlation counts as zero.
    fn vanishing(self) -> f64 {
        match self {
            Self::Linear | Self::Spherical => 1.0,
            Self::Rational => 1e12,
            Self::Lag | Self::Time | Self::Exponential | Self::Gaussian => 30.0,
        }
    }
}

/// The coordinate of a rate, `log(offset + rate × the largest spread)`, which is free of units.
pub struct Axis {
    decay: Decay,
    offset: f64,
    farthest: f64,
    /// From a correlation of all but 1 at every distance to one of 0.
    pub bounds: (f64, f64),
    /// Rising points that cover the rates which the distances can tell apart.
    pub grid: Vec<f64>,
    /// The rising points at which the likelihood has a corner.
    pub corners: Vec<f64>,
}

impl Axis {
    /// `spreads` are the distinct ones, rising. If one outer level holds all rows, the intercept
    /// takes up what they share, and the likelihood can rise along a ridge of constant `τ² × rate`.
    /// That ridge is straight only without an offset.
    pub fn new(decay: Decay, spreads: &[f64], one_outer_level: bool) -> Self {
        let positive = &spreads[spreads.partition_point(|&spread| spread == 0.0)..];
        let nearest = positive.first().copied().unwrap_or(1.0);
        let farthest = positive.last().copied().unwrap_or(1.0);
        let (offset, least) = match (one_outer_level, decay == Decay::Time) {
            (true, _) => (0.0, 1e-5),
            (false, true) => (1.0, 0.0),
            (false, false) => (1.0, 1e-8),
        };
        let coordinate = |rate: f64| (offset + rate * farthest).ln();
        // Beyond this rate, the correlation after one unit of time would underflow.
        let most = if decay == Decay::Time { 700.0 } else { INSTANT };
        let low = coordinate(least / farthest);
        let high = coordinate((decay.vanishing() / nearest).min(most)).max(low);
        let (first, last) = (
            coordinate(0.25 / farthest),
            coordinate(4.0 / nearest).min(high),
        );
        let step = if decay.is_compact() {
            0.3
        } else {
            0.8 * f64::from(decay.power())
        };
        let steps = ((last - first) / step).ceil().clamp(1.0, 24.0) as usize;
        let point = |i: usize| (first + (last - first) * i as f64 / steps as f64).min(high);
        let mut grid: Vec<f64> = (0..=steps).map(point).chain([high]).collect();
        grid.dedup_by(|a, b| (*a - *b).abs() < 1e-9);
        let corners = positive.iter().rev().filter(|_| decay == Decay::Linear);
        Self {
            decay,
            offset,
            farthest,
            bounds: (low, high),
            grid,
            corners: corners.map(|spread| coordinate(1.0 / spread)).collect(),
        }
    }

    pub fn is_compact(&self) -> bool {
        self.decay.is_compact()
    }

    pub fn rate_at(&self, x: f64) -> f64 {
        (x.exp() - self.offset) / self.farthest
    }

    /// The derivative of [`Self::rate_at`].
    pub fn slope_at(&self, x: f64) -> f64 {
        x.exp() / self.farthest
    }

    pub fn rho_at(&self, x: f64) -> f64 {
        if x >= self.bounds.1 {
            return 0.0;
        }
        self.decay.rho(self.rate_at(x))
    }

    pub fn point_of(&self, rate: f64) -> f64 {
        let x = (self.offset + rate * self.farthest).ln();
        x.clamp(self.bounds.0, self.bounds.1)
    }

    /// The upper bound, if `x` is past the part of the grid that has correlations to speak of.
    pub fn flat_end(&self, x: f64) -> Option<f64> {
        (x >= self.grid[self.grid.len().saturating_sub(2)]).then_some(self.bounds.1)
    }

    /// A point on the grid's span, from a `strength` of -1 for a short reach to 1 for a long one.
    pub fn start(&self, strength: f64) -> f64 {
        let (long, short) = (self.grid[0], self.grid[self.grid.len().saturating_sub(2)]);
        long + (short - long) * 0.4 * (1.0 - strength)
    }
}
