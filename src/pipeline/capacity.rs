//! Says before the work that its result will not fit.

use crate::files::{Destination, Room, free_bytes, memory_bytes, size_text};
use crate::settings::{Objects, Settings};
use anyhow::{Result, ensure};

/// What a point costs at the peak of a run. Its JSON is no longer, so what fits here can also be read back.
const MEMORY_PER_POINT: u64 = 560;
/// The least that a point takes in a file: as text, and compressed.
const DISK_PER_POINT: [u64; 2] = [270, 45];
const ADVICE: &str = "track a part at a time, with --start and --end";

/// Objects that come and go cannot be counted beforehand.
fn points(settings: &Settings, frames: u64, arenas: usize) -> u64 {
    let objects = if let Objects::Exactly(count) = settings.objects() { count } else { 1 };
    frames.saturating_mul(objects.saturating_mul(arenas.max(1)) as u64)
}

/// `frames` are those to be tracked. Where there are no arenas, `arenas` is 0.
pub(super) fn check_memory(settings: &Settings, frames: u64, arenas: usize) -> Result<()> {
    fits_memory(points(settings, frames, arenas), Room::now(), ADVICE)
}

pub(super) fn fits_memory(points: u64, room: Room, advice: &str) -> Result<()> {
    room.check(points.saturating_mul(MEMORY_PER_POINT), &format!("{points} points"), advice)
}

/// `frames` is asked only if the disk could be too small, since it opens the video.
pub(super) fn check_disk(json: &Destination, settings: &Settings, frames: impl FnOnce() -> Option<u64>) -> Result<()> {
    let Some(free) = free_bytes(json.draft_path()).filter(|&free| free < memory_bytes()) else { return Ok(()) };
    let points = points(settings, frames().unwrap_or(0), settings.arenas_given());
    let needed = points.saturating_mul(DISK_PER_POINT[usize::from(json.is_compressed())]);
    let advice = if json.is_compressed() {
        ADVICE
    } else {
        "a name that ends in .json.gz, or --compress, needs a fifth of that"
    };
    let (name, needed_text, free_text) = (json.name().display(), size_text(needed), size_text(free));
    ensure!(
        needed <= free,
        "cannot write {name}: {points} points need {needed_text}, and the disk has {free_text} free; {advice}"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_of_a_plate_does_not_fit_a_laptop_but_an_hour_does() {
        let laptop = Room { bytes: 16 << 30, is_limited: false };
        let plate = |hours: u64| fits_memory(points(&Settings::default(), hours * 3600 * 30, 96), laptop, ADVICE);
        assert!(plate(1).is_ok());
        assert!(plate(24).unwrap_err().to_string().contains("248832000 points need 139.3 GB of memory"));
    }
}
