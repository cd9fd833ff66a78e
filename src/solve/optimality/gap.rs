//! The difference between the primal and the dual objective, in parts that cannot hide one another.

#[derive(Default)]
pub(super) struct Gap {
    pub signed: f64,
    /// Each multiplier times the distance to its bound, whichever side the point is on, so that a
    /// violation cannot cancel slack elsewhere.
    pub products: f64,
    /// The equations' residuals times their duals, and the reduced costs with no bound near times their
    /// variables, each sum with its rounding. Terms may cancel here, as the duals of dependent rows do.
    equations: (f64, f64),
    unexplained: (f64, f64),
}

impl Gap {
    pub fn add_product(&mut self, product: f64, noise: f64) {
        self.signed += product;
        self.products += (product.abs() - noise.abs()).max(0.0);
    }

    pub fn add_equation(&mut self, term: f64, noise: f64) {
        self.signed += term;
        self.equations = (self.equations.0 + term, self.equations.1 + noise.abs());
    }

    pub fn add_unexplained(&mut self, term: f64, noise: f64) {
        self.signed += term;
        self.unexplained = (self.unexplained.0 + term, self.unexplained.1 + noise.abs());
    }

    pub fn beyond_noise(&self) -> f64 {
        let [a, b] =
            [self.equations, self.unexplained].map(|(sum, noise)| (sum.abs() - noise).max(0.0));
        if self.signed.is_finite() { self.products + a + b } else { f64::NAN }
    }
}
