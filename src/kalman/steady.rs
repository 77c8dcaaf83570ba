//! The gain that a filter with constant matrices settles to.

use super::{Error, Estimate, Sensor, Transition};
use nalgebra::{SMatrix, SVector};

const MOST_STEPS: usize = 1_000_000;
const SETTLED: f64 = 1e-13;

/// A settled filter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SteadyState<const N: usize, const M: usize> {
    /// The gain K.
    pub gain: SMatrix<f64, N, M>,
    /// The covariance after each measurement.
    pub covariance: SMatrix<f64, N, N>,
}

/// Runs the covariance recursion until it stops changing.
///
/// ```
/// use kaltrack::kalman::nalgebra::Matrix1;
/// use kaltrack::kalman::{Sensor, Transition, steady_state};
///
/// let signal = Transition::new(Matrix1::new(0.9), Matrix1::new(1.0 - 0.81));
/// let settled = steady_state(&signal, &Sensor::new(Matrix1::new(1.0), Matrix1::new(1.0)))?;
/// assert!((settled.gain.x - 0.3036).abs() < 1e-4);
/// # Ok::<(), kaltrack::kalman::Error>(())
/// ```
pub fn steady_state<const N: usize, const M: usize>(
    transition: &Transition<N>,
    sensor: &Sensor<N, M>,
) -> Result<SteadyState<N, M>, Error> {
    let mut estimate = Estimate::new(SVector::zeros(), SMatrix::identity());
    for _ in 0..MOST_STEPS {
        let update = estimate.predict(transition).update(sensor, &SVector::zeros())?;
        let covariance = update.estimate.covariance;
        if !covariance.norm().is_finite() {
            break;
        }
        if (covariance - estimate.covariance).norm() <= SETTLED * covariance.norm() {
            return Ok(SteadyState { gain: update.gain, covariance });
        }
        estimate = update.estimate;
    }
    Err(Error::NoSteadyState)
}
