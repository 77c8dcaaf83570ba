//! The pictures of the run that is open, as kaltrack decodes them.

use super::lock;
use super::store::Run;
use crate::settings::Settings;
use crate::trajectory::{Point, Trajectory};
use crate::video::Seeker;
use anyhow::{Result, ensure};
use opencv::core::{Mat, Vector};
use opencv::imgcodecs;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

/// High enough that zooming in shows the video's own faults, not these.
const JPEG_QUALITY: i32 = 92;

/// One video is open at a time, so that memory does not grow with a batch.
pub(super) struct Frames {
    open: Mutex<Option<(usize, Seeker<'static>)>>,
    stop: &'static AtomicBool,
}

impl Frames {
    pub fn new(stop: &'static AtomicBool) -> Self {
        Self { open: Mutex::new(None), stop }
    }

    /// The seeker's times are a player's, since the true rate can change while the page is open.
    pub fn with_seeker<T>(&self, index: usize, run: &Run, work: impl FnOnce(&mut Seeker) -> Result<T>) -> Result<T> {
        let mut open = lock(&self.open);
        let (_, mut seeker) = match open.take().filter(|(own, _)| *own == index) {
            Some(same) => same,
            None => (index, Seeker::open(&run.input, &Settings { fps: None, ..run.settings.clone() }, self.stop)?),
        };
        let outcome = work(&mut seeker);
        *open = Some((index, seeker));
        outcome
    }
}

/// A long file's frames are numbered from its container's list, which also counts those too damaged to decode. The
/// overlay would then be on the wrong picture, so where tracking saw other frames, they are counted as it did.
pub(super) fn number_as_tracked(seeker: &mut Seeker, settings: &Settings, trajectory: &Trajectory) -> Result<()> {
    let (times, video) = (seeker.times(), &trajectory.video);
    let is_shifted =
        |point: &Point| times.get(point.frame as usize).is_none_or(|t| (t - point.t).abs() > 0.5 / video.fps);
    let mut last_points = trajectory.tracks.iter().filter_map(|track| track.points.last());
    if settings.end.is_none() && times.len() as u64 != video.frames
        || settings.fps.is_none() && last_points.any(is_shifted)
    {
        seeker.count_by_decoding()?;
    }
    Ok(())
}

pub(super) fn jpeg(image: &Mat) -> Result<Vec<u8>> {
    let (mut bytes, options) = (Vector::new(), Vector::from_slice(&[imgcodecs::IMWRITE_JPEG_QUALITY, JPEG_QUALITY]));
    ensure!(imgcodecs::imencode(".jpg", image, &mut bytes, &options)?, "the frame cannot be encoded");
    Ok(bytes.into())
}
