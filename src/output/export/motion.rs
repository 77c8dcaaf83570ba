//! The table that a class pastes into a spreadsheet: time, position, velocity and acceleration, all in one unit.

use super::totals::number_cell;
use super::write_row;
use crate::math::statistics::{decimals_for, median, round_to, significant};
use crate::trajectory::Trajectory;
use crate::trajectory::analysis::{Rules, motion};
use anyhow::Result;
use std::io::Write;

/// In plain ASCII, which a spreadsheet reads the same in any encoding.
const COLUMNS: [(&str, &str); 7] =
    [("x", ""), ("y", ""), ("vx", "/s"), ("vy", "/s"), ("speed", "/s"), ("ax", "/s^2"), ("ay", "/s^2")];

pub(super) fn write(trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    let rules = Rules::of(trajectory)?;
    let (unit, has_ids) = (rules.unit_of(trajectory), trajectory.tracks.len() > 1);
    let headings = COLUMNS.map(|(name, per)| format!("{name} ({unit}{per})"));
    write_row(out, ["t (s)".into()].into_iter().chain(headings).chain(has_ids.then(|| "id".into())))?;
    let time_decimals = decimals_for(1.0 / trajectory.video.fps, 5).max(6);
    for track in &trajectory.tracks {
        let accelerations = motion::acceleration(track, &rules.calibration);
        let usual_error =
            median(accelerations.iter().flatten().map(|own| own.error.min()).filter(|&error| error > 0.0));
        let rounded = |value: f64| usual_error.map_or(value, |error| round_to(value, decimals_for(error, 3)));
        for (point, acceleration) in track.points.iter().zip(accelerations) {
            let at = motion::position(point, &rules.calibration).value;
            let velocity = motion::velocity(point, &rules.calibration).value;
            let t = round_to(point.t - rules.start_t, time_decimals);
            let known = [t, at.x, at.y, velocity.x, velocity.y, significant(velocity.norm(), 6)].map(Some);
            let numbers = known.into_iter().chain([0, 1].map(|axis| acceleration.map(|own| rounded(own.value[axis]))));
            write_row(out, numbers.map(number_cell).chain(has_ids.then(|| track.id.to_string())))?;
        }
    }
    Ok(())
}
