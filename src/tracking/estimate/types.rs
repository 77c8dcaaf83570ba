//! What goes into estimation, and what comes out.

use super::Skip;
use crate::math::geometry::{Mat2, Vec2};
use crate::settings::Model;
use crate::trajectory::Reason;
use std::ops::Range;

/// One frame of a track.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub t: f64,
    pub position: Option<Vec2>,
    /// The measurement's standard deviation, relative to that of a clean one.
    pub noise: f64,
    /// The shape of its covariance, with a mean variance of 1.
    pub shape: Mat2,
    /// Nothing ties this sample to the one before. Such a sample has a position.
    pub restart: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Options {
    pub model: Model,
    /// A known acceleration.
    pub gravity: Option<Vec2>,
    pub process_noise: Option<f64>,
    pub measurement_noise: Option<f64>,
    /// The least measurement noise to believe.
    pub noise_floor: f64,
    /// The most, where the detector knows how well it measured. What strays by more is motion.
    pub most_noise: Option<f64>,
    /// The standard deviation of the error that changes slowly, which the fit cannot tell from motion.
    pub slow_error: f64,
    /// The object's size; 0 where it has none.
    pub body: f64,
    /// The most that a clean measurement can be off, where the object's size tells. The estimate keeps within it.
    pub tolerance: Option<f64>,
    /// The positions are those of a fitted body, which has no glitches.
    pub is_fitted: bool,
    pub no_smooth: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct State {
    pub position: Vec2,
    pub velocity: Vec2,
    pub covariance: Mat2,
    /// The standard deviation of the velocity along one axis.
    pub speed_sigma: f64,
    pub predicted: Vec2,
    /// The covariance of a measurement about `predicted`. None until the motion is known.
    pub gate: Option<Mat2>,
    pub outlier: bool,
}

/// Noise levels, in the units of the samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Noise {
    /// The spectral density of the white noise that drives the model.
    pub process: f64,
    /// A standard deviation.
    pub measurement: f64,
    /// The name and value of the model's own parameter, if it has one.
    pub extra: Option<(&'static str, f64)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Estimates {
    /// One for each sample.
    pub states: Vec<State>,
    pub noise: Noise,
    pub flight: Option<Flight>,
}

#[derive(Clone, Debug)]
pub(crate) struct Flight {
    pub acceleration: Vec2,
    /// Of the acceleration; zero if that was given.
    pub covariance: Mat2,
    /// The samples in free flight.
    pub samples: Vec<Range<usize>>,
    pub skips: Vec<Skip>,
    pub misfits: Vec<Misfit>,
}

/// A way in which a track is not as its model has it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Misfit {
    /// None if the figures hold all the same.
    pub reason: Option<Reason>,
    /// The samples that it puts in doubt.
    pub samples: Range<usize>,
    pub text: String,
}

impl Misfit {
    pub fn doubted(reason: Reason, samples: Range<usize>, text: String) -> Self {
        Self { reason: Some(reason), samples, text }
    }

    pub fn remark(text: String) -> Self {
        Self { reason: None, samples: 0..0, text }
    }
}
