//! One row for each object in each frame.

use super::write_row;
use crate::table::inert;
use crate::trajectory::{Point, Track, Trajectory};
use anyhow::Result;
use std::io::Write;

type Column = (&'static str, fn(&Point) -> Option<f64>);
type TextColumn = (&'static str, fn(&Track) -> Option<&str>);

const ALWAYS: [Column; 11] = [
    ("x", |point| Some(point.x)),
    ("y", |point| Some(point.y)),
    ("vx", |point| Some(point.vx)),
    ("vy", |point| Some(point.vy)),
    ("w", |point| Some(point.w)),
    ("h", |point| Some(point.h)),
    ("cov_xx", |point| Some(point.cov[0])),
    ("cov_xy", |point| Some(point.cov[1])),
    ("cov_yy", |point| Some(point.cov[2])),
    ("measured_x", |point| Some(point.measured?.x)),
    ("measured_y", |point| Some(point.measured?.y)),
];
const WHERE_PRESENT: [Column; 11] = [
    ("world_x", |point| Some(point.world?.x)),
    ("world_y", |point| Some(point.world?.y)),
    ("world_vx", |point| Some(point.world?.vx)),
    ("world_vy", |point| Some(point.world?.vy)),
    ("rho", |point| point.rho),
    ("theta", |point| point.theta),
    ("heading", |point| point.heading),
    ("scene_x", |point| Some(point.scene.as_ref()?.x)),
    ("scene_y", |point| Some(point.scene.as_ref()?.y)),
    ("scene_vx", |point| Some(point.scene.as_ref()?.vx)),
    ("scene_vy", |point| Some(point.scene.as_ref()?.vy)),
];

const TEXTS: [TextColumn; 3] = [
    ("unit", |track| track.points.first()?.world.map(|_| track.summary.unit.as_str())),
    ("name", |track| track.name.as_deref()),
    ("arena", |track| track.arena.as_deref()),
];

pub(super) fn write(trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    let points = || trajectory.tracks.iter().flat_map(|track| track.points.iter().map(move |point| (track, point)));
    let present = WHERE_PRESENT.into_iter().filter(|(_, value)| points().any(|(_, point)| value(point).is_some()));
    let columns: Vec<Column> = ALWAYS.into_iter().chain(present).collect();
    let is_used = |(_, text): &TextColumn| trajectory.tracks.iter().any(|track| text(track).is_some());
    let text_columns: Vec<TextColumn> = TEXTS.into_iter().filter(is_used).collect();
    let texts = text_columns.iter().map(|column| column.0);
    write_row(
        out,
        ["id", "frame", "t", "status"].into_iter().chain(columns.iter().map(|column| column.0)).chain(texts),
    )?;
    for (track, point) in points() {
        let status = if point.is_measured() { "measured" } else { "predicted" };
        let keys = [track.id.to_string(), point.frame.to_string(), point.t.to_string(), status.into()];
        let numbers =
            columns.iter().map(|(_, value)| value(point).map(|number| number.to_string()).unwrap_or_default());
        let texts = text_columns.iter().map(|(_, text)| inert(text(track).unwrap_or_default()));
        write_row(out, keys.into_iter().chain(numbers).chain(texts))?;
    }
    Ok(())
}
