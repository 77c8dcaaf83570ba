//! MOTChallenge text, whose frames and coordinates count from 1.

use super::rounded;
use crate::trajectory::Trajectory;
use anyhow::Result;
use std::io::Write;

pub(super) fn write(trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    let mut rows: Vec<_> =
        trajectory.tracks.iter().flat_map(|track| track.points.iter().map(|point| (track.id, point))).collect();
    rows.sort_by_key(|&(id, point)| (point.frame, id));
    for (id, point) in rows {
        let rect = super::nonempty_box(point);
        let confidence = if point.is_measured() { 1.0 } else { 0.5 };
        let [left, top] = [rect.left + 1.0, rect.top + 1.0].map(rounded);
        writeln!(out, "{},{id},{left},{top},{},{},{confidence},-1,-1,-1", point.frame + 1, rect.width, rect.height)?;
    }
    Ok(())
}
