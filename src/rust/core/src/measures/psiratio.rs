//! PSIRATIO, `det Ψ₋ᵢ / det Ψ` for the covariance matrix `Ψ` of the random effects (Noma et al.
//! 2020, section 4.3). A model with several such matrices multiplies their ratios.

pub struct Psi<'a> {
    /// One for each level, or one that all levels share.
    pub variances: &'a [f64],
    pub correlation_determinant: f64,
}

impl Psi<'_> {
    fn is_singular(&self) -> bool {
        self.variances.contains(&0.0) || self.correlation_determinant == 0.0
    }
}

/// For matrices of order `levels`, with 0/0 taken as 1 and x/0 as infinite.
#[inline(always)]
pub fn psiratio(deleted: Psi, full: Psi, levels: usize) -> f64 {
    match (deleted.is_singular(), full.is_singular()) {
        (true, true) => 1.0,
        (true, false) => 0.0,
        (false, true) => f64::INFINITY,
        (false, false) => {
            let power = (levels / full.variances.len()) as i32;
            let pairs = deleted.variances.iter().zip(full.variances);
            let variances: f64 = pairs.map(|(a, b)| (a / b).powi(power)).product();
            deleted.correlation_determinant / full.correlation_determinant * variances
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_singular_matrix_gives_zero_one_or_infinity() {
        let psi = |variances, correlation_determinant| Psi {
            variances,
            correlation_determinant,
        };
        assert_eq!(psiratio(psi(&[0.0], 1.0), psi(&[2.0], 1.0), 3), 0.0);
        assert_eq!(psiratio(psi(&[0.0], 1.0), psi(&[2.0], 0.0), 3), 1.0);
        assert_eq!(
            psiratio(psi(&[1.0], 0.5), psi(&[2.0], 0.0), 3),
            f64::INFINITY
        );
        assert_eq!(psiratio(psi(&[1.0], 0.5), psi(&[2.0], 1.0), 3), 0.0625);
    }
}
