//! The linear filter.

use super::Error;
use nalgebra::{SMatrix, SVector};

/// A Gaussian belief about a state of `N` numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate<const N: usize> {
    /// The most likely state, x.
    pub mean: SVector<f64, N>,
    /// Its covariance, P.
    pub covariance: SMatrix<f64, N, N>,
}

/// How the state moves in one time step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transition<const N: usize> {
    pub(super) matrix: SMatrix<f64, N, N>,
    pub(super) noise: SMatrix<f64, N, N>,
}

impl<const N: usize> Transition<N> {
    /// x′ = A x + w, from the matrix A and the covariance Q of w.
    pub fn new(matrix: SMatrix<f64, N, N>, noise: SMatrix<f64, N, N>) -> Self {
        Self { matrix, noise }
    }
}

/// How `M` numbers are measured of a state of `N`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sensor<const N: usize, const M: usize> {
    pub(super) matrix: SMatrix<f64, M, N>,
    pub(super) noise: SMatrix<f64, M, M>,
}

impl<const N: usize, const M: usize> Sensor<N, M> {
    /// z = H x + v, from the matrix H and the covariance R of v.
    pub fn new(matrix: SMatrix<f64, M, N>, noise: SMatrix<f64, M, M>) -> Self {
        Self { matrix, noise }
    }
}

/// What one measurement did to an estimate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Update<const N: usize, const M: usize> {
    /// The estimate after the measurement.
    pub estimate: Estimate<N>,
    /// The measurement less its prediction.
    pub innovation: SVector<f64, M>,
    /// The covariance S of the innovation.
    pub innovation_covariance: SMatrix<f64, M, M>,
    /// The gain K.
    pub gain: SMatrix<f64, N, M>,
    /// The squared length of the innovation, in standard deviations.
    pub distance_squared: f64,
    /// The logarithm of the measurement's probability density, given the prediction.
    pub log_likelihood: f64,
}

impl<const N: usize> Estimate<N> {
    /// An estimate from its mean and covariance.
    pub fn new(mean: SVector<f64, N>, covariance: SMatrix<f64, N, N>) -> Self {
        Self { mean, covariance }
    }

    /// The estimate one step later.
    #[must_use]
    pub fn predict(&self, transition: &Transition<N>) -> Self {
        let (a, q) = (&transition.matrix, &transition.noise);
        // x⁻ = A x, P⁻ = A P Aᵀ + Q
        Self::new(a * self.mean, self.propagate(a, q))
    }

    /// The estimate one step later, under a known input u that acts through the matrix B.
    ///
    /// ```
    /// use kaltrack::kalman::nalgebra::{Matrix2, Vector1, Vector2};
    /// use kaltrack::kalman::{Estimate, Transition};
    ///
    /// // Height and speed of a dropped stone, after two seconds.
    /// let dt = 2.0;
    /// let coast = Transition::new(Matrix2::new(1.0, dt, 0.0, 1.0), Matrix2::zeros());
    /// let held = Estimate::new(Vector2::new(50.0, 0.0), Matrix2::identity());
    /// let fallen = held.predict_with_control(&coast, &Vector2::new(dt * dt / 2.0, dt), &Vector1::new(-10.0));
    /// assert_eq!(fallen.mean, Vector2::new(30.0, -20.0));
    /// ```
    #[must_use]
    pub fn predict_with_control<const C: usize>(
        &self,
        transition: &Transition<N>,
        control_matrix: &SMatrix<f64, N, C>,
        input: &SVector<f64, C>,
    ) -> Self {
        let free = self.predict(transition);
        // x⁻ = A x + B u
        Self::new(free.mean + control_matrix * input, free.covariance)
    }

    /// The estimate `steps` steps later, with no measurement on the way.
    #[must_use]
    pub fn predict_ahead(&self, transition: &Transition<N>, steps: usize) -> Self {
        (0..steps).fold(*self, |estimate, _| estimate.predict(transition))
    }

    /// Takes in one measurement.
    #[inline(always)]
    pub fn update<const M: usize>(
        &self,
        sensor: &Sensor<N, M>,
        measurement: &SVector<f64, M>,
    ) -> Result<Update<N, M>, Error> {
        self.correct(&sensor.matrix, &sensor.noise, measurement - sensor.matrix * self.mean)
    }

    #[inline(always)]
    pub(super) fn propagate(&self, a: &SMatrix<f64, N, N>, q: &SMatrix<f64, N, N>) -> SMatrix<f64, N, N> {
        symmetric(sandwich(a, &self.covariance) + q)
    }

    #[inline(always)]
    pub(super) fn correct<const M: usize>(
        &self,
        h: &SMatrix<f64, M, N>,
        r: &SMatrix<f64, M, M>,
        innovation: SVector<f64, M>,
    ) -> Result<Update<N, M>, Error> {
        let p = &self.covariance;
        let cross = product(p, &h.transpose());
        // S = H P⁻ Hᵀ + R
        let s = product(h, &cross) + r;
        let (s_inverse, determinant) = invert(&s).ok_or(Error::NotPositiveDefinite)?;
        // K = P⁻ Hᵀ S⁻¹
        let k = product(&cross, &s_inverse);
        // Joseph form: P = (I − K H) P⁻ (I − K H)ᵀ + K R Kᵀ
        let kept = SMatrix::<f64, N, N>::identity() - product(&k, h);
        let covariance = symmetric(sandwich(&kept, p) + sandwich(&k, r));
        let distance_squared = innovation.dot(&(s_inverse * innovation));
        let normaliser = determinant.ln() + M as f64 * std::f64::consts::TAU.ln();
        Ok(Update {
            // x = x⁻ + K (z − H x⁻)
            estimate: Self::new(self.mean + k * innovation, covariance),
            innovation,
            innovation_covariance: s,
            gain: k,
            distance_squared,
            log_likelihood: -0.5 * (distance_squared + normaliser),
        })
    }
}

/// The inverse and the determinant of a covariance. Two dimensions are so common that they get the closed form.
#[inline(always)]
fn invert<const M: usize>(s: &SMatrix<f64, M, M>) -> Option<(SMatrix<f64, M, M>, f64)> {
    let &[a, b, c, d] = s.as_slice() else {
        return s.cholesky().map(|factor| (factor.inverse(), factor.determinant()));
    };
    let determinant = a * d - b * c;
    (a > 0.0 && determinant > 0.0)
        .then(|| (SMatrix::from_fn(|row, column| [[d, -c], [-b, a]][row][column] / determinant), determinant))
}

/// A B on plain arrays, which the compiler unrolls: noise fitting spends its time here.
#[inline(always)]
fn product<const R: usize, const K: usize, const C: usize>(
    a: &SMatrix<f64, R, K>,
    b: &SMatrix<f64, K, C>,
) -> SMatrix<f64, R, C> {
    let mut columns = [[0.0; R]; C];
    for (column, weights) in columns.iter_mut().zip(&b.data.0) {
        for (part, weight) in a.data.0.iter().zip(weights) {
            for (sum, value) in column.iter_mut().zip(part) {
                *sum += value * weight;
            }
        }
    }
    SMatrix::from(columns)
}

/// A B Aᵀ
#[inline(always)]
pub(super) fn sandwich<const R: usize, const K: usize>(
    a: &SMatrix<f64, R, K>,
    b: &SMatrix<f64, K, K>,
) -> SMatrix<f64, R, R> {
    product(&product(a, b), &a.transpose())
}

/// Rounding makes the two halves of a covariance drift apart.
#[inline(always)]
pub(super) fn symmetric<const N: usize>(matrix: SMatrix<f64, N, N>) -> SMatrix<f64, N, N> {
    (matrix + matrix.transpose()) * 0.5
}
