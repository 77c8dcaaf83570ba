//! DeepLabCut's CSV: a row for every frame, and three columns for each animal.

use super::write_row;
use crate::table::inert;
use crate::trajectory::{Track, Trajectory};
use anyhow::{Result, ensure};
use std::io::Write;

/// A week of video at 100 frames/s.
const MOST_ROWS: u64 = 60_000_000;

pub(super) fn write(trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    let last_seen = trajectory.tracks.iter().filter_map(|track| track.points.last()).map(|point| point.frame + 1).max();
    let frames = trajectory.video.frames.max(last_seen.unwrap_or(0));
    ensure!(
        frames <= MOST_ROWS,
        "this format has a row for every frame, and {frames} is over the limit of {MOST_ROWS}; export csv"
    );
    // Readers need one animal's columns even when nothing was found.
    let tracks: Vec<Option<&Track>> =
        trajectory.tracks.iter().map(Some).chain(trajectory.tracks.is_empty().then_some(None)).collect();
    let mut header = |name: &str, cells: &dyn Fn(Option<&Track>) -> [String; 3]| {
        write_row(out, [name.to_owned()].into_iter().chain(tracks.iter().flat_map(|&track| cells(track))))
    };
    let thrice = |text: &str| [text; 3].map(str::to_owned);
    header("scorer", &|_| thrice("kaltrack"))?;
    if tracks.len() > 1 {
        header("individuals", &|track| {
            thrice(
                &track
                    .map(|track| track.name.as_deref().map_or(format!("individual{}", track.id), inert))
                    .unwrap_or_default(),
            )
        })?;
    }
    header("bodyparts", &|_| thrice("centroid"))?;
    header("coords", &|_| ["x", "y", "likelihood"].map(str::to_owned))?;
    for frame in 0..frames {
        write!(out, "{frame}")?;
        for track in &tracks {
            match track.and_then(|track| track.at(frame)) {
                // A predicted point is below DeepLabCut's usual cut-off, so that its tools treat it as unseen.
                Some(point) => {
                    write!(out, ",{:?},{:?},{}", point.x, point.y, if point.is_measured() { "1.0" } else { "0.5" })?
                }
                None => write!(out, ",,,0.0")?,
            }
        }
        writeln!(out)?;
    }
    Ok(())
}
