//! A known place in one video file. OpenCV's seeks are approximate, so each is checked against the frames' times.

use super::capture::Capture;
use super::clock::Clock;
use super::parts::{Parts, open_video};
use super::probe::{self, Probe};
use crate::settings::ASSUMED_FPS;
use anyhow::{Result, ensure};
use opencv::core::Mat;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

/// Up to this many pixels in all, decoding a file takes about as long as asking ffprobe.
const CHEAP_PIXELS: u64 = 60_000_000;
/// Decoding this many frames is quicker than a seek, which goes back to a key frame.
const NEAR_FRAMES: usize = 48;
const SEEK_ATTEMPTS: u32 = 6;
/// Far below any interval between frames, and far above the rounding of a time.
const SAME_TIME_S: f64 = 1e-7;
/// How many frames are decoded to see whether a list of packets is a list of frames.
const TRIAL_FRAMES: usize = 4;

/// When a player shows each frame of a file, in seconds since the first.
pub(super) struct FrameTimes {
    pub times: Vec<f64>,
    pub duration_s: f64,
    /// They are from the container's list, which a damaged frame would put out.
    pub is_listed: bool,
}

impl FrameTimes {
    /// In the cheapest way that can be trusted.
    pub fn of(file: Probe, true_fps: Option<f64>) -> Result<Self> {
        let capture = open_video(file.path, file.stop)?;
        let pixels = capture.frame_count().map(|frames| frames * capture.size().area() as u64);
        let listed = pixels.is_none_or(|pixels| pixels > CHEAP_PIXELS).then(|| Self::listed(capture)).flatten();
        listed.map_or_else(|| Self::decoded(file, true_fps), Ok)
    }

    pub fn listed(mut capture: Capture) -> Option<Self> {
        // VP8 has packets that are never shown.
        let is_trusted = |packets: &probe::Packets| packets.is_sound && !capture.codec.name.starts_with("vp8");
        let packets = probe::packets(capture.file()).filter(is_trusted)?;
        let times: Vec<f64> = packets.times.iter().map(|time| time - packets.times[0]).collect();
        let origin = capture.advance().then(|| capture.stamp())?;
        let mut trial = times.iter().take(TRIAL_FRAMES).skip(1);
        trial.all(|&time| capture.advance() && is_same(capture.stamp() - origin, time)).then_some(())?;
        let clock = Clock::with_times(capture.fps().unwrap_or(ASSUMED_FPS), times);
        Some(Self { duration_s: clock.duration(), times: clock.times, is_listed: true })
    }

    pub fn decoded(file: Probe, true_fps: Option<f64>) -> Result<Self> {
        let mut parts = Parts::open(vec![file.path.into()], true_fps, file.stop)?;
        while !file.is_stopped() && parts.advance()?.is_some() {}
        ensure!(!file.is_stopped(), "interrupted while counting the frames");
        let reading = parts.finish(Some(true));
        ensure!(!reading.times.is_empty(), "no frame can be decoded; the file is damaged or is not a video");
        Ok(Self { times: reading.times, duration_s: reading.duration_s, is_listed: false })
    }
}

fn is_same(a: f64, b: f64) -> bool {
    (a - b).abs() < SAME_TIME_S
}

/// From where decoding gives the pictures that it gives from the start.
enum Entries {
    /// Not yet looked into.
    Unknown,
    /// Wherever a seek lands.
    Anywhere,
    KeyFrames(Vec<usize>),
    OnlyTheStart,
}

pub(super) struct Cursor<'a> {
    path: PathBuf,
    stop: &'a AtomicBool,
    capture: Capture<'a>,
    /// The first frame's stamp.
    origin: f64,
    /// The frame that was decoded last, and whether its picture has been taken.
    at: usize,
    is_taken: bool,
    entries: Entries,
    #[cfg(test)]
    pub seeks: usize,
}

impl<'a> Cursor<'a> {
    pub fn open(path: PathBuf, stop: &'a AtomicBool) -> Result<Self> {
        let mut capture = open_video(&path, stop)?;
        ensure!(capture.advance(), "the video changed while it was being read");
        Ok(Self {
            origin: capture.stamp(),
            path,
            stop,
            capture,
            at: 0,
            is_taken: false,
            entries: Entries::Unknown,
            #[cfg(test)]
            seeks: 0,
        })
    }

    /// Whether reading this frame takes no seek.
    pub fn is_near(&self, index: usize) -> bool {
        self.is_before(index) && index - self.at <= NEAR_FRAMES
    }

    fn is_before(&self, index: usize) -> bool {
        self.at + usize::from(self.is_taken) <= index
    }

    /// False if the file turns out to have other frames than `frames` says. The cursor is then of no further use.
    pub fn read(&mut self, frames: &FrameTimes, index: usize, image: &mut Mat) -> Result<bool> {
        if !self.is_near(index) {
            self.approach(&frames.times, index)?;
        }
        let mut run_up = NEAR_FRAMES;
        while self.at < index {
            ensure!(!self.capture.file().is_stopped(), "interrupted");
            (self.at, self.is_taken) = (self.at + 1, false);
            let advanced = self.capture.advance();
            if !advanced && self.capture.has_skipped() {
                // After a seek OpenCV numbers frames by the mean rate, and stops where that reaches the header's count.
                run_up *= 4;
                self.approach(&frames.times, self.at.saturating_sub(run_up))?;
                continue;
            }
            let stamp = self.capture.stamp();
            if !advanced || frames.is_listed && stamp > 0.0 && !is_same(stamp - self.origin, frames.times[self.at]) {
                return Ok(false);
            }
        }
        self.is_taken = true;
        self.capture.retrieve(image)?;
        Ok(true)
    }

    /// Goes to a known frame that is not after this one.
    fn approach(&mut self, times: &[f64], index: usize) -> Result<()> {
        if index > NEAR_FRAMES && matches!(self.entries, Entries::Unknown) {
            self.entries = self.find_entries(times);
        }
        let entry = match &self.entries {
            Entries::Anywhere => index,
            Entries::KeyFrames(keys) => keys[..keys.partition_point(|&key| key <= index)].last().map_or(0, |&key| key),
            Entries::Unknown | Entries::OnlyTheStart => 0,
        };
        if self.is_before(index) && entry <= self.at + NEAR_FRAMES {
            return Ok(());
        }
        if entry > NEAR_FRAMES && self.seek(times, entry)? {
            return Ok(());
        }
        let entries = std::mem::replace(&mut self.entries, Entries::Unknown);
        *self = Self { entries, ..Self::open(self.path.clone(), self.stop)? };
        Ok(())
    }

    fn find_entries(&self, times: &[f64]) -> Entries {
        let (capture, file) = (&self.capture, self.capture.file());
        if capture.fps().is_none() || !capture.can_seek() {
            return Entries::OnlyTheStart;
        }
        if capture.header.container.seeks_to_key_frames() {
            return Entries::Anywhere;
        }
        // A clock that starts again would make one stamp stand for two frames, and is never sound.
        let Some(packets) = probe::packets(file).filter(|packets| packets.is_sound) else {
            return Entries::OnlyTheStart;
        };
        Entries::KeyFrames(packets.key_times.iter().filter_map(|&stamp| self.index_of(times, stamp)).collect())
    }

    fn index_of(&self, times: &[f64], stamp: f64) -> Option<usize> {
        let time = stamp - self.origin;
        let index = times.partition_point(|&own| own < time - SAME_TIME_S);
        times.get(index).is_some_and(|&own| stamp > 0.0 && is_same(own, time)).then_some(index)
    }

    /// Aims ever earlier, until two frames in a row are recognised by their stamps and neither is past `entry`.
    fn seek(&mut self, times: &[f64], entry: usize) -> Result<bool> {
        let fps = self.capture.fps().unwrap_or(ASSUMED_FPS);
        for attempt in 0..SEEK_ATTEMPTS {
            let Some(aim) = entry.checked_sub(2 * 4usize.pow(attempt)) else { return Ok(false) };
            #[cfg(test)]
            (self.seeks += 1);
            self.capture.seek((times[aim] * fps).round() as u64)?;
            let [first, second] = [(); 2].map(|()| {
                let stamp = self.capture.advance().then(|| self.capture.stamp());
                stamp.and_then(|stamp| self.index_of(times, stamp))
            });
            if let Some(at) = first.map(|first| first + 1).filter(|&next| second == Some(next) && next <= entry) {
                (self.at, self.is_taken) = (at, false);
                return Ok(true);
            }
        }
        self.entries = Entries::OnlyTheStart;
        Ok(false)
    }
}
