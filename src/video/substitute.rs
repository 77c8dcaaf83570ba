//! Keeps ffmpeg at the frame that OpenCV is at, for the files whose pictures OpenCV misreads.

use super::deep::Scaling;
use super::redecoder::{BGR, Redecoder, Selection};
use anyhow::{Context, Result, ensure};
use opencv::core::{Mat, Size};
use std::path::{Path, PathBuf};

/// Starting ffmpeg again is quicker than passing more frames than this.
const FAR_FRAMES: u64 = 200;
/// A frame is asked for by a time this much before its own, so that rounding cannot pass it.
const EARLY_S: f64 = 2e-5;

/// Where OpenCV is.
#[derive(Default)]
pub(super) struct Place {
    pub has_skipped: bool,
    /// How many it has decoded since the start, or since it skipped.
    pub frames: u64,
    /// The last of those that had a timestamp, and that stamp.
    pub last_stamped: Option<(u64, f64)>,
}

impl Place {
    pub fn advance(&mut self, stamp: f64) {
        self.last_stamped = (stamp > 0.0).then_some((self.frames, stamp)).or(self.last_stamped);
        self.frames += 1;
    }
}

pub(super) struct Substitute {
    path: PathBuf,
    size: Size,
    scaling: Option<Scaling>,
    /// From the file's start to OpenCV's time 0. None if frames cannot be found by their times.
    delay_s: Option<f64>,
    /// With the number of the frame that it gives next.
    decoder: Option<(Redecoder, u64)>,
}

impl Substitute {
    pub fn new(path: &Path, size: Size, scaling: Option<Scaling>, delay_s: Option<f64>) -> Self {
        Self { path: path.into(), size, scaling, delay_s, decoder: None }
    }

    /// The frame that OpenCV decoded last, in 8-bit BGR. Once for each frame.
    pub fn read(&mut self, place: &Place, image: &mut Mat) -> Result<()> {
        let (mut decoder, next) = self.decoder_for(place)?;
        for _ in next..place.frames {
            ensure!(decoder.read(image)?, "ffmpeg finds fewer frames in it than OpenCV; encode it again");
        }
        self.decoder = Some((decoder, place.frames));
        self.scaling.map_or(Ok(()), |scaling| scaling.levels.apply(std::mem::take(image), image))
    }

    fn decoder_for(&mut self, place: &Place) -> Result<(Redecoder, u64)> {
        let entry =
            place.last_stamped.zip(self.delay_s).map(|((frame, stamp), delay_s)| (frame, delay_s + stamp - EARLY_S));
        let is_near = |next: u64| entry.is_none_or(|(frame, _)| frame <= next + FAR_FRAMES);
        if let Some(running) = self.decoder.take().filter(|&(_, next)| is_near(next)) {
            return Ok(running);
        }
        let entry = if !place.has_skipped && is_near(0) { Some((0, 0.0)) } else { entry };
        let (next, from_s) = entry.context("this frame can be reached only from the start of the file; try again")?;
        let layout = self.scaling.map_or(BGR, |scaling| scaling.layout);
        Ok((Redecoder::start(&self.path, self.size, layout, Selection { from_s, stride: 1 })?, next))
    }
}
