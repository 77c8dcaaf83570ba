//! Finds out whether a file that decoded is whole. Signs are gathered cheaply, and ffprobe is asked only on a sign.

use super::clock::is_steady;
use super::ffmpeg_log;
use super::probe::{self, Probe};
use anyhow::Result;
use opencv::core::Mat;
use opencv::prelude::*;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The most frames that a decoder holds back. A change of size spoils those too.
const DECODER_DELAY: u64 = 32;
const PROBED_BYTES: usize = 1000;
/// A probe has changed if it differs by more than this, and a picture if more than this share of them have.
const CHANGED: (u8, f64) = (30, 0.02);

#[derive(Debug, PartialEq)]
pub(super) enum Damage {
    CutShort,
    Corrupt,
    /// From `spoilt` on, OpenCV gives frozen or garbled frames.
    Resized {
        frame: u64,
        size: String,
        spoilt: u64,
    },
}

/// Watches the frames go by.
pub(super) struct Lookout {
    /// FFmpeg's error count, less what is known to be harmless.
    errors_before: u64,
    probes: Vec<u8>,
    last_row: Vec<u8>,
    usual_change: f64,
    /// Frames that may be the first of a new size.
    suspects: Vec<u64>,
}

impl Lookout {
    pub fn new() -> Self {
        Self {
            errors_before: ffmpeg_log::errors(),
            probes: Vec::new(),
            last_row: Vec::new(),
            usual_change: 1.0,
            suspects: Vec::new(),
        }
    }

    pub fn excuse(&mut self, errors: u64) {
        self.errors_before += errors;
    }

    /// A larger frame fails to convert. A smaller one lands in the top of the last, which garbles it at a stroke.
    pub fn see(&mut self, frame: u64, image: &Mat, failed_to_convert: bool) -> Result<()> {
        let bytes = image.data_bytes()?;
        let probes: Vec<u8> = bytes.iter().step_by((bytes.len() / PROBED_BYTES) | 1).copied().collect();
        let change = probes.iter().zip(&self.probes).filter(|(a, b)| a.abs_diff(**b) > CHANGED.0).count() as f64
            / probes.len() as f64;
        let last_row = &bytes[bytes.len() - bytes.len() / image.rows() as usize..];
        let is_abrupt =
            change > CHANGED.1 && (last_row == self.last_row || change > CHANGED.1 + 4.0 * self.usual_change);
        let follows_a_skip = self.probes.is_empty() && frame > 0;
        if failed_to_convert || is_abrupt || follows_a_skip {
            self.suspects.push(frame);
        }
        self.usual_change = if self.probes.is_empty() { 1.0 } else { change.max(self.usual_change / 2.0) };
        self.probes = probes;
        last_row.clone_into(&mut self.last_row);
        Ok(())
    }

    /// `promised` is the header's frame count and rate.
    pub fn examine(
        &self,
        file: Probe,
        times: &[f64],
        reached_end: bool,
        promised: Option<(u64, f64)>,
    ) -> Option<Damage> {
        if reached_end && riff_is_short(file.path).unwrap_or(false) {
            return Some(Damage::CutShort);
        }
        let (frames, promised) = (times.len() as u64, promised.filter(|_| reached_end));
        let (limit, saw_errors) = ((!reached_end).then_some(frames), ffmpeg_log::errors() > self.errors_before);
        let mut errors = saw_errors.then(String::new);
        if saw_errors || !self.suspects.is_empty() && probe::key_frames_differ(file, limit) {
            match probe::decode(file, limit) {
                Some(probe::Decoded { resized: Some((frame, size)), .. }) => {
                    let spoilt = self
                        .suspects
                        .iter()
                        .find(|&&suspect| suspect + DECODER_DELAY >= frame)
                        .map_or(frame, |&suspect| suspect.min(frame));
                    return Some(Damage::Resized { frame, size, spoilt });
                }
                // The errors may have been another file's.
                Some(decoded) => errors = Some(decoded.errors).filter(|errors| !errors.trim().is_empty()),
                None => {}
            }
        }
        let Some(errors) = errors else {
            // A packet of zeros is skipped without a word, and leaves a hole in the times.
            let has_holes = promised.is_some_and(|(count, _)| count > frames) && !is_steady(times);
            return (has_holes && probe::frame_times(file)?.len() as u64 > frames).then_some(Damage::Corrupt);
        };
        let says_cut = ["partial file", "ended prematurely", "runcat"].iter().any(|sign| errors.contains(sign));
        let ends_early =
            promised.zip(times.last()).is_some_and(|((count, fps), &last)| last < (count as f64 - 2.5) / fps);
        Some(if reached_end && (says_cut || ends_early) { Damage::CutShort } else { Damage::Corrupt })
    }
}

/// An AVI cut between two frames decodes without a complaint, but its header still has the full length.
fn riff_is_short(path: &Path) -> std::io::Result<bool> {
    let mut file = File::open(path)?;
    let mut header = [0; 8];
    file.read_exact(&mut header)?;
    let [b'R', b'I', b'F', b'F', length @ ..] = header else { return Ok(false) };
    let promised = u32::from_le_bytes(length);
    Ok(promised != u32::MAX && u64::from(promised) > file.metadata()?.len())
}
