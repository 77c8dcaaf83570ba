//! The table that a class pastes into a spreadsheet: time, position, velocity and acceleration, all in one unit.

use super::totals::number_cell;
use super::write_row;
use crate::math::geometry::Vec2;
use crate::math::statistics::{decimals_for, median, round_to, significant};
use crate::trajectory::Trajectory;
use crate::trajectory::analysis::{Body, Circle, Rules, motion, whole_system};
use anyhow::Result;
use std::io::Write;

/// In plain ASCII, which a spreadsheet reads the same in any encoding.
const COLUMNS: [(&str, &str); 7] =
    [("x", ""), ("y", ""), ("vx", "/s"), ("vy", "/s"), ("speed", "/s"), ("ax", "/s^2"), ("ay", "/s^2")];

pub(super) fn write(trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    let rules = Rules::of(trajectory)?;
    let (unit, has_ids) = (rules.unit_of(trajectory), trajectory.tracks.len() > 1);
    let (has_pivot, has_masses) = (rules.settings.pivot.is_some(), !rules.settings.masses.is_empty());
    let headings = COLUMNS.map(|(name, per)| format!("{name} ({unit}{per})"));
    let angular = ["angle (deg)", "angular_speed (deg/s)"].map(String::from).into_iter().filter(|_| has_pivot);
    let energy = if unit == "m" { "J".into() } else { format!("kg {unit}^2/s^2") };
    let massive = [format!("px (kg {unit}/s)"), format!("py (kg {unit}/s)"), format!("kinetic_energy ({energy})")];
    let further =
        has_ids.then(|| "id".into()).into_iter().chain(angular).chain(massive.into_iter().filter(|_| has_masses));
    write_row(out, ["t (s)".into()].into_iter().chain(headings).chain(further))?;
    let time_decimals = decimals_for(1.0 / trajectory.video.fps, 5).max(6);
    let mut row = |id: &str,
                   (t, at, velocity): (f64, Vec2, Vec2),
                   acceleration: Option<Vec2>,
                   angles: Option<[f64; 2]>,
                   body: Option<Body>| {
        let known = [
            round_to(t - rules.start_t, time_decimals),
            at.x,
            at.y,
            velocity.x,
            velocity.y,
            significant(velocity.norm(), 6),
        ];
        let numbers = known.map(Some).into_iter().chain([0, 1].map(|axis| acceleration.map(|own| own[axis])));
        let angular = [0, 1].map(|which| angles.map(|own| round_to(own[which], 4))).into_iter().filter(|_| has_pivot);
        let massive =
            [0, 1, 2].map(|which| body.map(|own| significant(own.momentum.value.push(own.energy.0)[which], 6)));
        let further = angular.chain(massive.into_iter().filter(|_| has_masses)).map(number_cell);
        write_row(out, numbers.map(number_cell).chain(has_ids.then(|| id.into())).chain(further))
    };
    for track in &trajectory.tracks {
        let accelerations = motion::acceleration(track, &rules.calibration);
        let usual_error =
            median(accelerations.iter().flatten().map(|own| own.error.min()).filter(|&error| error > 0.0));
        let rounded = |value: f64| usual_error.map_or(value, |error| round_to(value, decimals_for(error, 3)));
        let (angles, mass) =
            (Circle::of(track, &rules).map(|circle| circle.angles(track, &rules)), rules.mass_of(track));
        for (index, (point, acceleration)) in track.points.iter().zip(accelerations).enumerate() {
            let state = (
                point.t,
                motion::position(point, &rules.calibration).value,
                motion::velocity(point, &rules.calibration).value,
            );
            let (angles, body) = (
                angles.as_ref().map(|own| own[index].map(|own| own.0)),
                mass.map(|mass| Body::of(point, mass, &rules)),
            );
            row(&track.id.to_string(), state, acceleration.map(|own| own.value.map(rounded)), angles, body)?;
        }
    }
    for body in whole_system(&Vec::from_iter(&trajectory.tracks), &rules) {
        let [at, velocity] =
            [body.position, body.momentum.value / body.mass].map(|own| own.map(|own| significant(own, 7)));
        row("all", (body.t, at, velocity), None, None, Some(body))?;
    }
    Ok(())
}
