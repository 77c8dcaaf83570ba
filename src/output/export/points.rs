//! One row for each object in each frame.

use super::totals::number_cell;
use super::write_row;
use crate::math::statistics::significant;
use crate::settings::Region;
use crate::table::inert;
use crate::trajectory::analysis::{Rules, all_visits, inside, motion};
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
    let (rules, has_noses) = (Rules::of(trajectory)?, points().any(|(_, point)| point.nose.is_some()));
    let (measured, noses) = (2 * usize::from(rules.has_scale), 2 * usize::from(has_noses));
    let further = ["measured_world_x", "measured_world_y"][..measured].iter().chain(&["nose_x", "nose_y"][..noses]);
    write_row(
        out,
        ["id", "frame", "t", "status"]
            .into_iter()
            .chain(columns.iter().map(|column| column.0))
            .chain(texts)
            .chain(further.copied())
            .chain(["zones", "doubt", "outlier"]),
    )?;
    for track in &trajectory.tracks {
        let visits: Vec<_> = all_visits(track, &rules).iter().map(|own| inside(own)).collect();
        for point in &track.points {
            let status = if point.is_measured() { "measured" } else { "predicted" };
            let keys = [track.id.to_string(), point.frame.to_string(), point.t.to_string(), status.into()];
            let numbers = columns.iter().map(|(_, value)| number_cell(value(point)));
            let texts = text_columns.iter().map(|(_, text)| inert(text(track).unwrap_or_default()));
            let doubt = track.doubt_at(point.frame).map(|doubt| serde_json::to_value(doubt.reason)).transpose()?;
            let remarks = [
                zones_cell(&rules.zones, &visits, point.t),
                doubt.as_ref().and_then(serde_json::Value::as_str).unwrap_or_default().into(),
                track.summary.outliers.binary_search(&point.frame).is_ok().to_string(),
            ];
            let seen = motion::measured_position(point, &rules.calibration);
            let seen = (0..measured).map(|axis| number_cell(seen.map(|at| significant(at[axis], 8))));
            let nose = (0..noses).map(|axis| point.nose.map(|at| at[axis].to_string()).unwrap_or_default());
            write_row(out, keys.into_iter().chain(numbers).chain(texts).chain(seen).chain(nose).chain(remarks))?;
        }
    }
    Ok(())
}

/// The zones that it is in at this time.
fn zones_cell(zones: &[Region], visits: &[Vec<[f64; 2]>], t: f64) -> String {
    let is_visited = |visits: &[[f64; 2]]| {
        visits.get(visits.partition_point(|visit| visit[1] < t)).is_some_and(|visit| visit[0] <= t)
    };
    let visited = zones.iter().zip(visits).filter(|(_, visits)| is_visited(visits));
    inert(&visited.map(|(zone, _)| zone.name.as_str()).collect::<Vec<_>>().join("|"))
}
