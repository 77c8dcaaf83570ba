//! A mark at the end of an annotated video that says which result it shows, so that a stale one can be told.

use crate::files::stable_hash;
use crate::trajectory::{Track, Trajectory};
use std::fs::{File, OpenOptions};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::Duration;

const PREFIX: &str = "kaltrack result ";
const MATROSKA: [u8; 4] = [0x1a, 0x45, 0xdf, 0xa3];
/// The id of its segment, and the byte which says that seven of size follow.
const SEGMENT: [u8; 5] = [0x18, 0x53, 0x80, 0x67, 0x01];
/// A video without a stamp is stale if its trajectory was written this much later.
const WRITTEN_TOGETHER: Duration = Duration::from_secs(10);

/// Appends it as padding, which players skip. A pipe or a device gets none.
pub(crate) fn stamp(video: &Path, trajectory: &Trajectory) -> std::io::Result<()> {
    if !video.is_file() {
        return Ok(());
    }
    let (mut file, text) = (OpenOptions::new().read(true).write(true).open(video)?, text(trajectory));
    let mut start = [0; 96];
    file.read_exact(&mut start)?;
    let length = file.seek(SeekFrom::End(0))?;
    if !start.starts_with(&MATROSKA) {
        return file.write_all(&[&(8 + text.len() as u32).to_be_bytes(), &b"free"[..], text.as_bytes()].concat());
    }
    // Matroska's padding, the Void element, belongs inside the segment, whose size must grow with it.
    let Some(size_at) = start.windows(SEGMENT.len()).position(|own| own == SEGMENT).map(|at| at + SEGMENT.len()) else {
        return Ok(());
    };
    let void = [&[0xec, 0x80 | text.len() as u8], text.as_bytes()].concat();
    file.write_all(&void)?;
    file.seek(SeekFrom::Start(size_at as u64))?;
    file.write_all(&(length + void.len() as u64 - (size_at as u64 + 7)).to_be_bytes()[1..])
}

/// Whether the video was drawn from this trajectory, which is stored as `json`.
pub(crate) fn shows(video: &Path, json: &Path, trajectory: &Trajectory) -> bool {
    let expected = text(trajectory);
    let mut end = vec![0; expected.len()];
    let read = |mut file: File| file.seek(SeekFrom::End(-(end.len() as i64))).and_then(|_| file.read_exact(&mut end));
    if File::open(video).and_then(read).is_ok() && end.starts_with(PREFIX.as_bytes()) {
        return end == expected.as_bytes();
    }
    let [drawn, tracked] = [video, json].map(|path| path.metadata().and_then(|own| own.modified()).ok());
    drawn.zip(tracked).is_none_or(|(drawn, tracked)| tracked <= drawn + WRITTEN_TOGETHER)
}

/// It changes with what is drawn: the tracks, their doubts, the scale and the regions.
fn text(trajectory: &Trajectory) -> String {
    let of_track = |track: &Track| {
        let numbers = track.points.iter().flat_map(|point| {
            let world = point.world.map_or(0.0, |world| world.x);
            [point.frame as f64, point.t, point.x, point.y, point.w, point.h, world, f64::from(point.is_measured())]
        });
        // Fewer digits than a float has, since the last may change on the way through JSON.
        let bytes: Vec<u8> = numbers.flat_map(|number| (number as f32 + 0.0).to_le_bytes()).collect();
        format!("{:?}", (track.title(), &track.summary.unit, track.doubted_stretches(), stable_hash(&bytes)))
    };
    let regions =
        ["zone", "arena"].map(|key| trajectory.settings.get(key).map(ToString::to_string).unwrap_or_default());
    let alignment = trajectory.in_force("alignment").map(ToString::to_string);
    let parts: String = trajectory.tracks.iter().map(of_track).chain(regions).chain(alignment).collect();
    format!("{PREFIX}{}", stable_hash(parts.as_bytes()))
}
