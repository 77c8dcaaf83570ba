//! The settings that turn a track's points into figures.

use crate::settings::{Calibration, Settings, Zone};
use crate::trajectory::Trajectory;
use anyhow::Result;

/// The shortest rest, unless the user gives one.
pub(super) const USUAL_REST_S: f64 = 0.5;

pub(crate) struct Rules {
    /// Pixels as they are, where there is no scale.
    pub calibration: Calibration,
    pub has_scale: bool,
    pub zones: Vec<Zone>,
    pub rest_speed: Option<f64>,
    pub shortest_rest_s: f64,
    pub contact: Option<f64>,
    /// When tracking began.
    pub start_t: f64,
}

impl Rules {
    pub fn new(settings: &Settings, calibration: Option<&Calibration>, fps: f64, start_t: f64) -> Self {
        Self {
            calibration: calibration.cloned().unwrap_or_else(Calibration::pixels),
            has_scale: calibration.is_some(),
            zones: settings.zones.clone(),
            rest_speed: settings.rest_speed,
            shortest_rest_s: settings.rest_time.map_or(USUAL_REST_S, |length| length.seconds_at(fps)),
            contact: settings.contact,
            start_t,
        }
    }

    /// Those that a result was made with.
    pub fn of(trajectory: &Trajectory) -> Result<Self> {
        let (settings, video) = (Settings::from_record(&trajectory.settings)?, &trajectory.video);
        let calibration = Calibration::new(&settings, video.raster())?;
        Ok(Self::new(&settings, calibration.as_ref(), video.fps, trajectory.span_s().0))
    }

    /// A table may have brought a unit of its own.
    pub fn unit_of<'a>(&'a self, trajectory: &'a Trajectory) -> &'a str {
        let own = trajectory.tracks.first().map(|track| &track.summary.unit).filter(|unit| !unit.is_empty());
        own.unwrap_or(&self.calibration.unit)
    }
}
