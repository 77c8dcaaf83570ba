//! Positions and velocities in real units.

use super::jitter;
use crate::math::statistics::{decimals_for, median, round_to};
use crate::settings::Calibration;
use crate::trajectory::{Track, World};

/// Fills in each point's `world` from its pixels.
pub(crate) fn place_in_world(track: &mut Track, calibration: Option<&Calibration>) {
    // A table may be in any unit, so its digits follow its noise.
    let finest = Some(jitter(track)).filter(|own| *own > 0.0).map_or(1.0, |own| (10.0 * own).min(1.0));
    let interval = median(track.points.windows(2).map(|pair| pair[1].t - pair[0].t)).filter(|own| *own > 0.0);
    let slower = interval.map_or(0, |own| own.log10().ceil() as i32);
    for point in &mut track.points {
        let pixel = point.scene_position();
        point.world = calibration.map(|calibration| {
            let decimals = decimals_for(finest * calibration.pixel_size(pixel), 4);
            let at = calibration.position_in(point.frame, pixel).map(|value| round_to(value, decimals));
            let velocity = (calibration.jacobian(pixel) * point.scene_velocity()
                - calibration.drift_at(point.frame).velocity)
                .map(|value| round_to(value, decimals + slower));
            World { x: at.x, y: at.y, vx: velocity.x, vy: velocity.y }
        });
    }
}
