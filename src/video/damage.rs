//! Finds out whether a file that decoded is whole. Signs are gathered cheaply, and ffprobe is asked only on a sign.

use super::clock::is_steady;
use super::ffmpeg_log;
use super::probe::{self, Probe};
use std::fs::File;
use std::io::Read;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Damage {
    CutShort,
    Corrupt,
}

pub(super) struct DamageMonitor {
    /// FFmpeg's error count, less what is known to be harmless.
    errors_before: u64,
}

impl DamageMonitor {
    pub fn new() -> Self {
        Self { errors_before: ffmpeg_log::errors() }
    }

    pub fn ignore(&mut self, errors: u64) {
        self.errors_before += errors;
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
        // The errors may have been another file's.
        let errors = (ffmpeg_log::errors() > self.errors_before)
            .then(|| probe::decoding_errors(file, (!reached_end).then_some(frames)))
            .and_then(|errors| {
                errors.map_or(Some(String::new()), |own| Some(own).filter(|own| !own.trim().is_empty()))
            });
        let Some(errors) = errors else {
            // A packet of zeros is skipped without a word, and leaves a hole in the times.
            let has_holes = promised.is_some_and(|(count, _)| count > frames) && !is_steady(times);
            return (has_holes && probe::packets(file)?.times.len() as u64 > frames).then_some(Damage::Corrupt);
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
