//! Lines up a file of true positions with a trajectory, to score it.

use crate::analysis::{Mark, Marks, Scores, score};
use crate::formats::{Layout, Positions};
use crate::geometry::Rect;
use crate::trajectory::Trajectory;
use anyhow::{Context, Result, ensure};
use std::collections::HashMap;
use std::path::Path;

pub(crate) fn evaluate(trajectory: &Trajectory, truth: &Path, radius: Option<f64>) -> Result<Scores> {
    let mut found = Marks::new();
    for (id, track) in trajectory.tracks.iter().enumerate() {
        track
            .points
            .iter()
            .for_each(|point| found.entry(point.frame).or_default().push(Mark { id, rect: point.rect() }));
    }
    let real =
        marks(&Positions::read(truth, None)?, trajectory, &found).with_context(|| truth.display().to_string())?;
    Ok(score(&real, &found, radius))
}

fn marks(truth: &Positions, trajectory: &Trajectory, found: &Marks) -> Result<Marks> {
    let mut times: Vec<(f64, u64)> =
        trajectory.tracks.iter().flat_map(|track| &track.points).map(|point| (point.t, point.frame)).collect();
    times.sort_by(|a, b| a.0.total_cmp(&b.0));
    let frame_at = |t: f64| {
        let after = times.partition_point(|&(own, _)| own < t);
        let near =
            crate::statistics::best_by(times.iter().skip(after.saturating_sub(1)).take(2), |(own, _)| -(own - t).abs());
        let (near_t, near_frame) = near.copied().unwrap_or_default();
        (near_frame as f64 + (t - near_t) * trajectory.video.fps).round() as u64
    };
    let (mut marks, mut ids) = (Marks::new(), HashMap::new());
    if truth.layout == Layout::Mot {
        // MOTChallenge labels every frame, also those with nobody in them.
        marks.extend(found.keys().map(|&frame| (frame, Vec::new())));
    }
    // A row with no position says that the object is not there. OTB's say that it was not labelled.
    let absent = truth.rows.iter().filter(|row| row.seen.is_none() && truth.layout == Layout::Plain);
    marks.extend(absent.map(|row| (row.frame.unwrap_or_else(|| frame_at(row.t.unwrap_or(0.0))), Vec::new())));
    // MOTChallenge flags what is not to be scored with a confidence of 0.
    for (row, seen) in truth.rows.iter().filter_map(|row| Some((row, row.seen.filter(|seen| seen.strength != 0.0)?))) {
        let next = ids.len();
        let id = *ids.entry(row.id.as_deref()).or_insert(next);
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
