//! Fixed-length least-mean-square estimators.

use super::Error;
use nalgebra::{DMatrix, DVector};

/// The best weighted sum of the last few measurements of a stationary signal in white noise.
///
/// ```
/// use kaltrack::kalman::Wiener;
///
/// let two_taps = Wiener::new(&[1.0, 0.9], 1.0)?;
/// assert!((two_taps.error_variance() - 0.3730).abs() < 1e-4);
/// assert!((two_taps.estimate(&[1.0, 1.0])? - (0.3730 + 0.2821)).abs() < 1e-3);
/// # Ok::<(), kaltrack::kalman::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Wiener {
    taps: Vec<f64>,
    error_variance: f64,
}

impl Wiener {
    /// Solves the normal equations. `autocorrelation` is the signal's, at lags 0, 1, …; there is one tap a lag.
    pub fn new(autocorrelation: &[f64], noise_variance: f64) -> Result<Self, Error> {
        let power = autocorrelation.first().ok_or(Error::LengthMismatch)?;
        let n = autocorrelation.len();
        // (Rₛ + σ² I) h = rₛ
        let matrix =
            DMatrix::from_fn(n, n, |i, j| autocorrelation[i.abs_diff(j)]) + DMatrix::identity(n, n) * noise_variance;
        let right = DVector::from_column_slice(autocorrelation);
        let taps = matrix.cholesky().ok_or(Error::NotPositiveDefinite)?.solve(&right);
        Ok(Self { error_variance: power - taps.dot(&right), taps: taps.as_slice().to_vec() })
    }

    /// The weights, newest measurement first.
    pub fn taps(&self) -> &[f64] {
        &self.taps
    }

    /// The mean squared error of the estimate.
    pub fn error_variance(&self) -> f64 {
        self.error_variance
    }

    /// The signal now, from one measurement a tap, newest first.
    pub fn estimate(&self, newest_first: &[f64]) -> Result<f64, Error> {
        if newest_first.len() != self.taps.len() {
            return Err(Error::LengthMismatch);
        }
        Ok(self.taps.iter().zip(newest_first).map(|(tap, value)| tap * value).sum())
    }
}

/// The slope and intercept of the line that best gives `wanted` from `observed`.
pub fn best_line(wanted: &[f64], observed: &[f64]) -> Result<(f64, f64), Error> {
    if wanted.is_empty() || wanted.len() != observed.len() {
        return Err(Error::LengthMismatch);
    }
    let (x, y) = (DVector::from_column_slice(wanted), DVector::from_column_slice(observed));
    let centred = y.add_scalar(-y.mean());
    // a = cov(X, Y) / var(Y), b = E X − a E Y
    let slope = x.dot(&centred) / centred.norm_squared();
    if !slope.is_finite() {
        return Err(Error::NotPositiveDefinite);
    }
    Ok((slope, x.mean() - slope * y.mean()))
}
