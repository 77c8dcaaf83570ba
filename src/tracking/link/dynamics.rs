//! How noisy and how lively the objects of a scene are.

use super::Scan;
use crate::math::geometry::Vec2;
use crate::math::statistics::quantile;

/// An object is missed in about one frame in seven, and about one measurement in a thousand starts an object.
pub(super) const MISS_EVIDENCE: f64 = -1.9;
pub(super) const CONVINCING_EVIDENCE: f64 = 7.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MeasurementKind {
    /// Found in the video, with an area and a look.
    Blobs,
    /// Another detector's, with a confidence.
    Boxes,
    /// Bare positions, in any unit.
    Points,
}

/// Lengths are in bodies ([`Measurement::body`](crate::measurement::Measurement::body)) and times in frames.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dynamics {
    pub interval_s: f64,
    /// The noise of a measurement.
    pub sigma: f64,
    /// How much the velocity changes in a frame.
    pub agility: f64,
    /// How fast a new object may be.
    pub speed: f64,
    /// Whether each track adapts its own agility.
    pub adapts: bool,
    /// Stray measurements for each unit of area, where nothing but its motion tells an object from them.
    pub clutter: Option<f64>,
}

impl Dynamics {
    /// Animals and thrown things, before anything has been seen of them.
    pub fn of_blobs(interval_s: f64) -> Self {
        Self { interval_s, sigma: 0.06, agility: 0.04, speed: 0.6, adapts: true, clutter: None }
    }

    /// Anything at all, seen from a camera that may jerk.
    pub fn of_patches(interval_s: f64) -> Self {
        Self { interval_s, sigma: 0.1, agility: 0.04, speed: 0.2, adapts: true, clutter: None }
    }

    /// A corner's gate is only two standard deviations, so these are generous. Speeds grow with the picture's diagonal.
    pub fn of_corners(interval_s: f64, diagonal: f64) -> Self {
        let zoom = (diagonal / 800.0).max(1.0);
        Self {
            interval_s,
            sigma: 0.15 * zoom.sqrt(),
            agility: 0.08 * zoom,
            speed: 0.8 * zoom,
            adapts: true,
            clutter: None,
        }
    }

    /// What one measurement adds to that. `spread` is the root of the determinant of the innovation's covariance.
    pub(super) fn link_evidence(&self, distance_squared: f64, spread: f64) -> f64 {
        self.clutter.map_or(f64::INFINITY, |density| {
            -super::student_cost(distance_squared, 2.0) - (std::f64::consts::TAU * spread * density).ln()
        })
    }
}

fn extent(scans: &[Scan]) -> Vec2 {
    let along = |axis: usize| {
        let values = || scans.iter().flat_map(|scan| &scan.measurements).map(|m| m.position[axis]);
        quantile(values(), 1.0).zip(quantile(values(), 0.0)).map_or(0.0, |(high, low)| high - low)
    };
    Vec2::new(along(0), along(1))
}

/// Measurements for each unit of area in a frame.
pub(super) fn clutter_density(scans: &[Scan]) -> f64 {
    let count = scans.iter().map(|scan| scan.measurements.len()).sum::<usize>() as f64 / scans.len().max(1) as f64;
    let extent = extent(scans);
    count / (extent.max() * extent.min().max(extent.max() / 4.0)).max(f64::MIN_POSITIVE)
}
