//! The Rauch–Tung–Striebel smoother, for linear and extended filters alike.

use super::filter::{sandwich, symmetric};
use super::{Error, Estimate};
use nalgebra::SMatrix;

/// What the smoother needs of one step of a filter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step<const N: usize> {
    /// The transition matrix, or Jacobian, that led here from the step before.
    pub transition: SMatrix<f64, N, N>,
    /// The estimate before this step's measurement.
    pub predicted: Estimate<N>,
    /// The estimate after it. Leave it equal to `predicted` where nothing was measured.
    pub filtered: Estimate<N>,
}

impl<const N: usize> Step<N> {
    /// A step with no measurement yet.
    pub fn new(transition: SMatrix<f64, N, N>, predicted: Estimate<N>) -> Self {
        Self { transition, predicted, filtered: predicted }
    }
}

/// The estimate at every step, given all the measurements.
///
/// ```
/// use kaltrack::kalman::nalgebra::{Matrix1, Vector1};
/// use kaltrack::kalman::{Estimate, Sensor, Step, Transition, smooth};
///
/// let one = Matrix1::new(1.0);
/// let (walk, sensor) = (Transition::new(one, one), Sensor::new(one, one * 1e-6));
/// let mut estimate = Estimate::new(Vector1::new(0.0), one * 100.0);
/// let mut steps = Vec::new();
/// for measurement in [Some(2.0), None, Some(4.0)] {
///     let mut step = Step::new(one, estimate.predict(&walk));
///     if let Some(z) = measurement {
///         step.filtered = step.predicted.update(&sensor, &Vector1::new(z))?.estimate;
///     }
///     estimate = step.filtered;
///     steps.push(step);
/// }
/// assert!((smooth(&steps)?[1].mean.x - 3.0).abs() < 1e-4);
/// # Ok::<(), kaltrack::kalman::Error>(())
/// ```
pub fn smooth<const N: usize>(steps: &[Step<N>]) -> Result<Vec<Estimate<N>>, Error> {
    let mut steps = steps.to_vec();
    smooth_in_place(&mut steps)?;
    Ok(steps.iter().map(|step| step.filtered).collect())
}

/// Replaces each filtered estimate by the smoothed one, which saves memory on a long track.
pub(crate) fn smooth_in_place<const N: usize>(steps: &mut [Step<N>]) -> Result<(), Error> {
    for later in (1..steps.len()).rev() {
        let (now, Step { transition, predicted, filtered: smoothed }) = (&steps[later - 1].filtered, &steps[later]);
        // C = P Aᵀ (P⁻)⁻¹
        let c =
            divided(now.covariance * transition.transpose(), predicted.covariance).ok_or(Error::NotPositiveDefinite)?;
        // xˢ = x + C (xˢ′ − x⁻′), Pˢ = P + C (Pˢ′ − P⁻′) Cᵀ
        steps[later - 1].filtered = Estimate::new(
            now.mean + c * (smoothed.mean - predicted.mean),
            symmetric(now.covariance + sandwich(&c, &(smoothed.covariance - predicted.covariance))),
        );
    }
    Ok(())
}

/// B A⁻¹ for a positive definite A, by elimination on whole columns. nalgebra's Cholesky is slow at these sizes.
#[inline(always)]
pub(crate) fn divided<const N: usize>(b: SMatrix<f64, N, N>, a: SMatrix<f64, N, N>) -> Option<SMatrix<f64, N, N>> {
    let (mut a, mut b) = (a.data.0, b.data.0);
    for pivot in 0..N {
        let scale = Some(a[pivot][pivot].recip()).filter(|scale| *scale > 0.0 && scale.is_finite())?;
        (a[pivot], b[pivot]) = (a[pivot].map(|value| value * scale), b[pivot].map(|value| value * scale));
        for column in (0..N).filter(|&column| column != pivot) {
            let share = a[column][pivot];
            a[column] = std::array::from_fn(|row| a[column][row] - share * a[pivot][row]);
            b[column] = std::array::from_fn(|row| b[column][row] - share * b[pivot][row]);
        }
    }
    Some(SMatrix::from(b))
}
