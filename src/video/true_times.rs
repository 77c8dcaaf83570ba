//! When frames were taken, where that is not when a player shows them.

use super::capture::Capture;
use super::clock::across_gaps;
use super::cursor::FrameTimes;
use super::input::{Info, Input};
use super::probe::Probe;
use crate::math::statistics::median;
use crate::settings::{ASSUMED_FPS, Settings};
use crate::table::ListedTimes;
use anyhow::{Result, anyhow, ensure};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

/// A phone films slow motion at least twice as fast as it plays. In dim light it films slower than its tag says.
const SLOW_MOTION_FACTOR: f64 = 1.9;
const SLOWEST_PLAYING_FPS: f64 = 23.0;

#[derive(Default)]
pub(super) struct TrueTimes {
    /// From `--fps`, or else from a phone's tag.
    pub fps: Option<f64>,
    /// From `--times`, or else from a stack's description. They start at 0.
    listed: Vec<f64>,
    /// Those of `--times`.
    files: Vec<PathBuf>,
    is_stated: bool,
    may_list_the_end: bool,
}

impl TrueTimes {
    pub fn of(path: &Path, input: &Input, settings: &Settings, stop: &AtomicBool) -> Result<Self> {
        let mut own = Self { fps: settings.fps, files: settings.times_files(path), ..Self::default() };
        let capture = if let Input::Video(parts) = input { Some(&parts.capture) } else { None };
        let playing_fps = capture.and_then(Capture::fps);
        if !own.files.is_empty() {
            own.read_files(playing_fps)?;
            own.fit_to(input, stop)?;
        } else if own.fps.is_none() {
            if let Input::Stills(stills) = input {
                own.listed = stills.stated.times.clone().filter(|times| times.len() > 1).unwrap_or_default();
            }
            let differs = |own: &f64| {
                playing_fps
                    .is_some_and(|fps| fps > SLOWEST_PLAYING_FPS && (own / fps).max(fps / own) > SLOW_MOTION_FACTOR)
            };
            own.fps = capture.and_then(|own| own.header.capture_fps).filter(differs);
            own.is_stated = own.rate().is_some();
        }
        Ok(own)
    }

    /// The file of each part goes on from the last, one usual interval later.
    fn read_files(&mut self, playing_fps: Option<f64>) -> Result<()> {
        let mut last_origin = None;
        for file in &self.files {
            let part = ListedTimes::read(file, playing_fps)?;
            let usual = median(self.listed.windows(2).map(|pair| pair[1] - pair[0])).unwrap_or(1.0 / ASSUMED_FPS);
            let next = self.listed.last().map_or(0.0, |last| last + usual);
            // Parts whose clock runs on also tell how long the recorder paused.
            let by_clock = last_origin.map(|(origin, start): (f64, f64)| start + (part.origin_s - origin));
            let start = by_clock.filter(|start| Some(start) > self.listed.last()).unwrap_or(next);
            self.listed.extend(part.seconds.iter().map(|t| start + t));
            (self.may_list_the_end, last_origin) = (part.may_list_the_end, Some((part.origin_s, start)));
        }
        Ok(())
    }

    /// Refuses a wrong count before any work is done, as far as that can be told.
    fn fit_to(&mut self, input: &Input, stop: &AtomicBool) -> Result<()> {
        let count = self.listed.len();
        let frames = match input {
            Input::Stills(stills) => {
                let present = || (0..stills.len()).map(|index| !stills.is_missing(index));
                if count == present().filter(|&is_there| is_there).count() {
                    self.listed = across_gaps(&self.listed, present()).unwrap_or_default();
                }
                if self.listed.len() == stills.len() { stills.len() } else { present().filter(|&own| own).count() }
            }
            Input::Video(parts) if parts.frame_counts.iter().copied().sum::<Option<u64>>() == Some(count as u64) => {
                count
            }
            Input::Video(parts) => {
                let counted = |path: &PathBuf| Ok(FrameTimes::of(Probe { path, stop }, None)?.times.len());
                parts.paths.iter().map(counted).sum::<Result<usize>>()?
            }
        };
        if self.may_list_the_end && count == frames + 1 {
            self.listed.pop();
        }
        self.check_count(frames)
    }

    /// Whether they have no time for this frame, though they should.
    pub fn lacks(&self, index: usize) -> bool {
        !self.files.is_empty() && index >= self.listed.len()
    }

    pub fn check_count(&self, frames: usize) -> Result<()> {
        let names: Vec<_> = self.files.iter().map(|file| file.to_string_lossy()).collect();
        let count = self.listed.len();
        ensure!(
            names.is_empty() || count == frames,
            anyhow!(
                "{} has {count} times, and the video has {frames} frames; give one time for each",
                names.join(" with ")
            )
        );
        Ok(())
    }

    /// What is known of the input, with these times.
    pub fn info(&self, input: &Input) -> Info {
        let own = input.info();
        let stated_interval_s = self.rate().filter(|_| self.is_stated).map(f64::recip);
        let is_rate_assumed = own.is_rate_assumed && self.rate().is_none();
        Info { is_rate_assumed, fps: self.rate().unwrap_or(own.fps), stated_interval_s, ..own }
    }

    /// Their mean rate, if they are known.
    pub fn rate(&self) -> Option<f64> {
        let span = self.listed.last().filter(|_| self.listed.len() > 1);
        self.fps.or(span.map(|span| (self.listed.len() - 1) as f64 / span))
    }

    /// When a player shows a still. A time-lapse does not play at the pace at which it was taken.
    pub fn still_shown_at(&self, index: usize) -> f64 {
        index as f64 / self.fps.unwrap_or(ASSUMED_FPS)
    }

    pub fn at(&self, index: usize, shown_at: f64) -> f64 {
        let by_rate = || self.rate().map(|fps| index as f64 / fps);
        self.listed.get(index).copied().or_else(by_rate).unwrap_or(shown_at)
    }

    pub fn all(&self, playback_times: &[f64]) -> Vec<f64> {
        playback_times.iter().enumerate().map(|(index, &shown_at)| self.at(index, shown_at)).collect()
    }
}
