//! The motion that all tracks share, as in a current or on a stage that creeps.

use super::motion::measured_position;
use crate::math::geometry::Vec2;
use crate::settings::{Calibration, Drift};
use crate::trajectory::Track;
use std::collections::BTreeMap;

/// The mean step into each frame, summed up. `calibration` has no drift yet.
pub(super) fn drift(tracks: &[Track], calibration: &Calibration) -> Vec<Drift> {
    // The sums of the steps and of the velocities, and their count.
    let mut frames = BTreeMap::<u64, (Vec2, Vec2, f64)>::new();
    for pair in
        tracks.iter().flat_map(|track| track.points.windows(2)).filter(|pair| pair[0].frame + 1 == pair[1].frame)
    {
        if let Some((from, to)) = measured_position(&pair[0], calibration).zip(measured_position(&pair[1], calibration))
        {
            let velocity = calibration.jacobian(pair[1].scene_position()) * pair[1].scene_velocity();
            let sums = frames.entry(pair[1].frame).or_default();
            *sums = (sums.0 + to - from, sums.1 + velocity, sums.2 + 1.0);
        }
    }
    // A track that is alone shares its motion with nothing.
    let shared = frames.into_iter().filter(|(_, sums)| sums.2 > 1.0);
    let advance = |offset: &mut Vec2, (frame, (steps, velocities, count)): (u64, (Vec2, Vec2, f64))| {
        *offset += steps / count;
        Some(Drift { frame, offset: *offset, velocity: velocities / count })
    };
    shared.scan(Vec2::zeros(), advance).collect()
}
