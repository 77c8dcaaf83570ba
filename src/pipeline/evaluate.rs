//! Lines up a file of true positions with a trajectory, to score it.

use crate::error::usage;
use crate::math::geometry::{Rect, Vec2};
use crate::math::statistics::significant;
use crate::table::{Absence, Positions};
use crate::trajectory::analysis::{Mark, Marks, PRECISION_RADIUS, Scores, score};
use crate::trajectory::{Point, Trajectory};
use anyhow::{Context, Result, ensure};
use serde::Serialize;
use std::collections::HashMap;
use std::path::Path;

#[derive(Serialize)]
pub(crate) struct Evaluation {
    /// Of the truth.
    pub layout: &'static str,
    /// Of the radius and the errors.
    pub unit: String,
    #[serde(flatten)]
    pub scores: Scores,
    pub warnings: Vec<String>,
}

pub(crate) fn evaluate(
    trajectory: &Trajectory,
    path: &Path,
    bodypart: Option<&str>,
    radius: Option<f64>,
) -> Result<Evaluation> {
    let truth = Positions::read(path, bodypart)?;
    let name = || path.display().to_string();
    let in_world = is_in_world(trajectory, truth.unit.as_deref()).with_context(name)?;
    let rect = |point: &Point| match point.world.filter(|_| in_world) {
        Some(world) => Rect::around(Vec2::new(world.x, world.y), Vec2::zeros()),
        None => point.rect(),
    };
    let mut found = Marks::new();
    for (id, track) in trajectory.tracks.iter().enumerate() {
        track
            .points
            .iter()
            .for_each(|point| found.entry(point.frame).or_default().push(Mark { id, rect: rect(point) }));
    }
    let true_marks = marks(&truth, trajectory, &found).with_context(name)?;
    let in_pixels = trajectory.video.width > 0 && !in_world;
    let usual_radius = if in_pixels || radius.is_some() {
        PRECISION_RADIUS
    } else {
        suitable_radius(&true_marks, in_world || truth.unit.is_some())?
    };
    let scores = score(&true_marks, &found, radius, usual_radius);
    let unscaled = trajectory.tracks.first().filter(|track| !track.has_world());
    let unit = truth.unit.or(unscaled.map(|track| track.summary.unit.clone())).filter(|unit| !unit.is_empty());
    let unit = unit.unwrap_or("px".into());
    Ok(Evaluation { layout: truth.layout.name, unit, scores, warnings: truth.warnings })
}

/// Where lengths may be in any unit, a share of the ground that the truth covers. Pixels never get more than the usual.
fn suitable_radius(truth: &Marks, is_real: bool) -> Result<f64> {
    const SHARE: f64 = 0.03;
    let corners = truth.values().flatten().map(|mark| (mark.rect.corner(), mark.rect.corner() + mark.rect.size()));
    let extent = corners.reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1))).map_or(0.0, |(low, high)| (high - low).norm());
    if extent == 0.0 && !is_real {
        return Ok(PRECISION_RADIUS);
    }
    ensure!(
        extent > 0.0,
        usage!("the truth never moves, so it gives no scale; say what counts as a match with --radius")
    );
    Ok(significant(SHARE * extent, 2).min(if is_real { f64::INFINITY } else { PRECISION_RADIUS }))
}

/// Whether the truth is to be compared with the points' `world`. Pixels cannot be compared with a real unit.
fn is_in_world(trajectory: &Trajectory, unit: Option<&str>) -> Result<bool> {
    let Some((unit, track)) = unit.zip(trajectory.tracks.first()) else { return Ok(false) };
    let own = &track.summary.unit;
    // A table that names no unit may be in any.
    let may_be_any = trajectory.video.width == 0 && own == "px";
    ensure!(
        own.eq_ignore_ascii_case(unit) || may_be_any,
        "the truth is in {unit} and the trajectory in {own}; track with a scale and --unit {unit}, or convert the truth"
    );
    Ok(track.has_world())
}

fn marks(truth: &Positions, trajectory: &Trajectory, found: &Marks) -> Result<Marks> {
    let mut times: Vec<(f64, u64)> =
        trajectory.tracks.iter().flat_map(|track| &track.points).map(|point| (point.t, point.frame)).collect();
    times.sort_by(|a, b| a.0.total_cmp(&b.0));
    let frame_at = |t: f64| {
        let after = times.partition_point(|&(own, _)| own < t);
        let near = crate::math::statistics::best_by(times.iter().skip(after.saturating_sub(1)).take(2), |(own, _)| {
            -(own - t).abs()
        });
        let (near_t, near_frame) = near.copied().unwrap_or_default();
        (near_frame as f64 + (t - near_t) * trajectory.video.fps).round() as u64
    };
    let (mut marks, mut ids) = (Marks::new(), HashMap::new());
    if truth.layout.absence == Absence::NoRow {
        marks.extend(found.keys().map(|&frame| (frame, Vec::new())));
    }
    let absent = truth.rows.iter().filter(|row| row.seen.is_none() && truth.layout.absence == Absence::EmptyPosition);
    marks.extend(absent.map(|row| (row.frame.unwrap_or_else(|| frame_at(row.t.unwrap_or(0.0))), Vec::new())));
    // MOTChallenge flags what is not to be scored with a confidence of 0.
    for (row, seen) in truth.rows.iter().filter_map(|row| Some((row, row.seen.filter(|seen| seen.confidence != 0.0)?)))
    {
        let next = ids.len();
        let id = *ids.entry((row.id.as_deref(), row.series)).or_insert(next);
        let present = marks.entry(row.frame.unwrap_or_else(|| frame_at(row.t.unwrap_or(0.0)))).or_default();
        ensure!(
            present.iter().all(|mark| mark.id != id),
            "line {}: one object is in two places at once; give each its own id",
            row.line
        );
        present.push(Mark { id, rect: Rect::around(seen.position, seen.size) });
    }
    ensure!(!ids.is_empty(), "there are no positions to compare with");
    Ok(marks)
}
