//! The extended filter: the same steps, on functions linearised at the current mean.

use super::{Error, Estimate, Step, Update};
use nalgebra::{SMatrix, SVector};

/// A function from `N` numbers to `M`, at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Linearised<const M: usize, const N: usize> {
    /// The function's value there.
    pub value: SVector<f64, M>,
    /// Its partial derivatives there.
    pub jacobian: SMatrix<f64, M, N>,
}

impl<const N: usize> Estimate<N> {
    /// One step of x′ = f(x) + w, where w has covariance `noise`. The result is ready for [`smooth`](super::smooth).
    #[inline(always)]
    pub fn predict_extended(
        &self,
        transition: impl FnOnce(&SVector<f64, N>) -> Linearised<N, N>,
        noise: &SMatrix<f64, N, N>,
    ) -> Step<N> {
        let f = transition(&self.mean);
        // x⁻ = f(x), P⁻ = F P Fᵀ + Q
        Step::new(f.jacobian, Self::new(f.value, self.propagate(&f.jacobian, noise)))
    }

    /// Takes in a measurement z = h(x) + v, where v has covariance `noise`.
    ///
    /// Give an angle on the branch nearest its prediction.
    ///
    /// ```
    /// use kaltrack::kalman::nalgebra::{Matrix1, Matrix2, Vector1, Vector2};
    /// use kaltrack::kalman::{Estimate, Linearised};
    ///
    /// // A range finder at the origin says 6, of a point thought to be 5 away. Both are equally sure.
    /// let range = |x: &Vector2<f64>| Linearised { value: Vector1::new(x.norm()), jacobian: x.normalize().transpose() };
    /// let before = Estimate::new(Vector2::new(3.0, 4.0), Matrix2::identity());
    /// let after = before.update_extended(range, &Matrix1::new(1.0), &Vector1::new(6.0))?.estimate;
    /// assert!((after.mean.norm() - 5.5).abs() < 1e-12);
    /// # Ok::<(), kaltrack::kalman::Error>(())
    /// ```
    pub fn update_extended<const M: usize>(
        &self,
        sensor: impl FnOnce(&SVector<f64, N>) -> Linearised<M, N>,
        noise: &SMatrix<f64, M, M>,
        measurement: &SVector<f64, M>,
    ) -> Result<Update<N, M>, Error> {
        let h = sensor(&self.mean);
        self.correct(&h.jacobian, noise, measurement - h.value)
    }
}
