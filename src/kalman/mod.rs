//! Kalman filters, linear and extended, with their smoother and their fixed-length relatives.
//!
//! An [`Estimate`] is a value: each step takes one and gives another. Sizes are in the types, `N` for the state
//! and `M` for the measurement. Nothing here knows of pixels or files.
//!
//! One step on a corner with state (x, y, u, v):
//!
//! ```
//! use kaltrack::kalman::nalgebra::{Matrix2, Matrix2x4, Matrix4, Vector2, Vector4};
//! use kaltrack::kalman::{Estimate, Sensor, Transition};
//!
//! let mut step = Matrix4::identity();
//! step[(0, 2)] = 1.0;
//! step[(1, 3)] = 1.0;
//! let motion = Transition::new(step, Matrix4::identity() * 0.25);
//! let camera = Sensor::new(Matrix2x4::identity(), Matrix2::identity());
//!
//! let spread = Matrix4::from_diagonal(&Vector4::new(9.0, 9.0, 25.0, 25.0));
//! let start = Estimate::new(Vector4::new(100.0, 170.0, 0.0, 0.0), spread);
//! let update = start.predict(&motion).update(&camera, &Vector2::new(103.0, 163.0))?;
//! assert!((update.estimate.mean.x - 102.9149).abs() < 1e-4);
//! # Ok::<(), kaltrack::kalman::Error>(())
//! ```

mod extended;
mod filter;
mod smoother;
mod steady;
#[cfg(test)]
mod tests;
mod wiener;

pub use extended::Linearised;
pub use filter::{Estimate, Sensor, Transition, Update};
/// The matrix library whose types appear in this module.
pub use nalgebra;
pub use smoother::{Step, smooth};
pub(crate) use smoother::{divided, smooth_in_place};
pub use steady::{SteadyState, steady_state};
pub use wiener::{Wiener, best_line};

/// Why a step could not be computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A covariance could not be factorised.
    #[error("a covariance is not positive definite")]
    NotPositiveDefinite,
    /// The covariance kept changing, as it does when an unstable state is never measured.
    #[error("the filter does not settle to a steady state")]
    NoSteadyState,
    /// Two sequences that must pair up are empty or differ in length.
    #[error("the sequences are empty or differ in length")]
    LengthMismatch,
}
