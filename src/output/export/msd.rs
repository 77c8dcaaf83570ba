//! The mean squared displacement of all the tracks, by lag.

use super::write_row;
use crate::math::statistics::significant;
use crate::table::inert;
use crate::trajectory::Trajectory;
use crate::trajectory::analysis::{Rules, mean_squared_displacements, seconds};
use anyhow::Result;
use std::io::Write;

pub(super) fn write(trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    let rules = Rules::of(trajectory)?;
    let unit = inert(rules.unit_of(trajectory));
    write_row(out, ["lag", "lag_s", "msd", "pairs", "unit"])?;
    for lag in mean_squared_displacements(&Vec::from_iter(&trajectory.tracks), &rules) {
        let numbers =
            [lag.frames as f64, seconds(lag.frames as f64 / rules.fps), significant(lag.msd, 7), lag.pairs as f64];
        write_row(out, numbers.iter().map(f64::to_string).chain([unit.clone()]))?;
    }
    Ok(())
}
