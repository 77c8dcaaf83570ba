//! The settings that turn a track's points into figures.

use crate::settings::{Calibration, Region, Settings};
use crate::trajectory::{Track, Trajectory};
use anyhow::Result;

/// The shortest rest, unless the user gives one.
pub(super) const USUAL_REST_S: f64 = 0.5;

pub(crate) struct Rules {
    /// Pixels as they are, where there is no scale.
    pub calibration: Calibration,
    pub has_scale: bool,
    /// With zones and rulers where they lie in this video.
    pub settings: Settings,
    pub zones: Vec<Region>,
    pub shortest_rest_s: f64,
    pub fps: f64,
    /// Whether y points down, as it does in a picture.
    pub y_points_down: bool,
    /// When tracking began.
    pub start_t: f64,
}

impl Rules {
    /// Those that a result was made with.
    pub fn of(trajectory: &Trajectory) -> Result<Self> {
        let (settings, video) = (trajectory.placed_settings()?, &trajectory.video);
        let mut calibration = Calibration::new(&settings, video.raster())?;
        if let Some(calibration) = calibration.as_mut().filter(|_| settings.remove_drift) {
            calibration.drift = super::drift::drift(&trajectory.tracks, calibration);
        }
        Ok(Self {
            has_scale: calibration.is_some(),
            y_points_down: calibration.is_none() && !video.y_up,
            calibration: calibration.unwrap_or_else(Calibration::pixels),
            zones: settings.regions(),
            shortest_rest_s: settings.rest_time.map_or(USUAL_REST_S, |length| length.seconds_at(video.fps)),
            fps: video.fps,
            start_t: trajectory.span_s().0,
            settings,
        })
    }

    /// In kg.
    pub fn mass_of(&self, track: &Track) -> Option<f64> {
        let own =
            self.settings.masses.iter().rfind(|(name, _)| name.as_deref().is_some_and(|name| track.is_called(name)));
        own.or(self.settings.masses.iter().rfind(|(name, _)| name.is_none())).map(|&(_, kg)| kg)
    }

    /// A table may have brought a unit of its own.
    pub fn unit_of<'a>(&'a self, trajectory: &'a Trajectory) -> &'a str {
        let own = trajectory.tracks.first().map(|track| &track.summary.unit).filter(|unit| !unit.is_empty());
        own.unwrap_or(&self.calibration.unit)
    }
}
