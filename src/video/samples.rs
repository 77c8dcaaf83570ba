//! Frames from all over a clip, and the frames that are decoded ahead while those are taken.

use super::ffmpeg_log;
use super::input::{Info, Input};
use super::memory::{blank_pictures, copy_of};
use super::skim::{FEWEST, SAMPLE_BYTES, Stretch, in_bgr, is_large, listed_key_frames, skim};
use super::source::Source;
use crate::math::statistics::evenly;
use crate::platform::return_large_blocks_when_freed;
use anyhow::Result;
use opencv::core::Mat;
use opencv::prelude::*;
use rayon::prelude::*;
use std::path::Path;

/// A clip that fits in this much memory, as four seconds of 720p do, is decoded once and kept.
const LOOK_AHEAD_BYTES: u64 = 320 << 20;
/// More samples add nothing.
const MOST: usize = 40;

impl Info {
    /// How many samples there is memory for.
    pub fn most_samples(&self) -> usize {
        ((SAMPLE_BYTES / self.frame_bytes()) as usize).clamp(FEWEST, MOST)
    }

    pub fn is_large(&self) -> bool {
        is_large(self.frame_bytes())
    }
}

impl Source<'_> {
    /// Decodes all the wanted frames of a clip that is short enough to be kept. False if it is not.
    pub fn hold_if_short(&mut self) -> Result<bool> {
        let (frame_bytes, expected) = (self.info.frame_bytes(), self.expected_left());
        let room = LOOK_AHEAD_BYTES / frame_bytes;
        if !self.is_held && !is_large(frame_bytes) && expected.is_none_or(|frames| frames <= room) {
            let blanks = blank_pictures(self.peek()?.image.size()?, expected.unwrap_or(room));
            while !self.is_held && self.ahead.len() as u64 <= room {
                self.is_held = !self.decode_ahead(blanks.recv().unwrap_or_default())?;
            }
        }
        Ok(self.is_held)
    }

    /// False at the end.
    fn decode_ahead(&mut self, blank: Mat) -> Result<bool> {
        Ok(self.decode(blank)?.map(|frame| self.ahead.push_back(frame)).is_some())
    }

    /// Skimming a file keeps only one core busy, so this one decodes up to this many frames in the meantime.
    fn decode_during<T: Send>(&mut self, frames: u64, skim: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        std::thread::scope(|scope| {
            let skimming = scope.spawn(skim);
            while (self.ahead.len() as u64) < frames && !skimming.is_finished() && self.decode_ahead(Mat::default())? {}
            skimming.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    /// Frames spread over the wanted part of the clip, the first frame first. The frames to come are not used up.
    pub fn samples(&mut self) -> Result<Vec<Mat>> {
        let (frame_bytes, most) = (self.info.frame_bytes(), self.info.most_samples());
        let (first, expected) = (self.peek()?.index, self.expected_left());
        if is_large(frame_bytes) {
            return_large_blocks_when_freed();
        } else if self.hold_if_short()? {
            let chosen: Vec<_> = evenly(self.ahead.len(), most).map(|index| &self.ahead[index].image).collect();
            return chosen.into_par_iter().map(copy_of).collect();
        }
        let mut samples = Vec::new();
        match &mut self.input {
            Input::Stills(stills) => {
                for offset in evenly(expected.unwrap_or(0) as usize, most).skip(1) {
                    let mut image = Mat::default();
                    if stills.read(stills.last_present(first as usize + offset), &mut image).is_ok() {
                        samples.push(image);
                    }
                }
            }
            Input::Video(parts) => {
                // Jumping about in a sound file makes FFmpeg complain too.
                let errors = ffmpeg_log::errors();
                if is_large(frame_bytes) {
                    parts.release_decoder()?;
                }
                let whole = Stretch { first, frames: expected, is_open_ended: self.end.is_none() };
                let (stretches, paths, stop) = (whole.split(&parts.frame_counts), parts.paths.clone(), self.stop);
                let head_start = head_start(&paths[0], expected, frame_bytes);
                samples = self.decode_during(head_start, || skim(&stretches, expected, &paths, most, stop))?;
                // With a head start, the complaints may as well be about damage.
                if let (Input::Video(parts), 0) = (&mut self.input, head_start) {
                    parts.damage.ignore(ffmpeg_log::errors() - errors);
                }
            }
        }
        let mut samples = samples.into_par_iter().map(in_bgr).collect::<Result<Vec<_>>>()?;
        samples.iter_mut().try_for_each(|sample| self.correction.apply(sample))?;
        samples.insert(0, self.peek()?.image.try_clone()?);
        Ok(samples)
    }
}

/// How many frames to decode while the samples are taken. With many key frames those come too quickly for that, and
/// in a long clip the time that is saved would not be worth the memory.
fn head_start(path: &Path, frames: Option<u64>, frame_bytes: u64) -> u64 {
    let room = LOOK_AHEAD_BYTES / frame_bytes;
    let is_worth_it = !is_large(frame_bytes) && frames.is_some_and(|frames| frames <= 2 * room);
    if is_worth_it && listed_key_frames(path).is_some_and(|count| count < FEWEST) { room } else { 0 }
}
