//! One track's measurements in, its best estimates out: motion models, noise fitting and smoothing.

mod box_size;
mod flight;
mod forward_pass;
mod heading;
mod impacts;
mod innovations;
mod lasting_error;
mod model_check;
mod motion;
mod nelder_mead;
mod noise_fit;
mod noise_levels;
mod outliers;
mod series;
mod slow_error;
mod states;
#[cfg(test)]
mod tests;
mod tolerance;
mod types;
mod weights;

pub(crate) use box_size::sizes;
pub(crate) use flight::Skip;
pub(crate) use heading::{Pose, common_taper, headings};
pub(crate) use lasting_error::lasting_error;
pub(crate) use model_check::misfit;
pub(crate) use motion::{Motion, Parameters, Velocity};
pub(crate) use slow_error::slow_error;
pub(crate) use types::{Estimates, Flight, Misfit, Noise, Options, Sample};
pub(crate) use weights::Weights;

use crate::kalman;
use crate::settings::Model;
use motion::{Acceleration, Drift, Tethered, Turn};
use series::Series;
use states::estimate_with;

/// Fits the noise, filters and smooths. The first sample must be a restart, and times must rise.
pub(crate) fn estimate(samples: &[Sample], options: &Options) -> Result<Estimates, kalman::Error> {
    let mut series = Series::new(samples, options);
    match options.model {
        Model::Drift => estimate_with::<2, Drift>(&mut series),
        Model::Velocity => estimate_with::<4, Velocity>(&mut series),
        Model::Acceleration => estimate_with::<6, Acceleration>(&mut series),
        Model::Turn => estimate_with::<5, Turn>(&mut series),
        Model::Tethered => estimate_with::<4, Tethered>(&mut series),
        Model::Ballistic => flight::estimate(&mut series),
    }
}
