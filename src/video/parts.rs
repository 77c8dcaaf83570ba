//! One or more video files, decoded in order as one recording.

use super::capture::{Capture, Decode};
use super::clock::Clock;
use super::damage::{Damage, DamageMonitor};
use super::deep::{Sampled, Scaling};
use super::probe;
use super::resolution::{self, Change, Search};
use crate::files::has_extension;
use crate::math::statistics::significant;
use crate::settings::ASSUMED_FPS;
use anyhow::{Context, Result, bail, ensure};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

/// The mean rates of the parts of a recording at a variable rate differ by up to this share.
const RATE_TOLERANCE: f64 = 0.1;
/// Skipping this many frames a second time costs about as much as taking the samples.
const MOST_DECODED_AGAIN: usize = 300;

pub(super) fn open_video<'a>(path: &Path, stop: &'a AtomicBool) -> Result<Capture<'a>> {
    match Capture::open(path, Decode::Everything, stop)? {
        Some(capture) => Ok(capture),
        None if probe::streams(path).is_some_and(|streams| streams.sound_codec.is_some() && !streams.has_picture) => {
            bail!("the file has sound but no picture; give a video")
        }
        None if has_extension(path, &["json"]) => bail!("not a video; for a trajectory, try `kaltrack inspect`"),
        None if has_extension(path, &["csv", "tsv", "txt"]) => bail!("not a video; for a table, try `kaltrack filter`"),
        None => bail!("not a video, or a recording that was never finished; check that it plays in a video player"),
    }
}

/// What is known of the frames that were read.
#[derive(Default)]
pub(super) struct Reading {
    /// When a player shows each frame, in seconds since the first.
    pub times: Vec<f64>,
    pub duration_s: f64,
    /// The first frame of each part.
    pub part_starts: Vec<usize>,
    pub is_cut_short: bool,
    pub warnings: Vec<String>,
}

pub(super) struct Parts<'a> {
    pub paths: Vec<PathBuf>,
    /// The header's guess for each part.
    pub frame_counts: Vec<Option<u64>>,
    /// The part that is being read.
    pub capture: Capture<'a>,
    pub damage: DamageMonitor,
    stop: &'a AtomicBool,
    clock: Clock,
    /// For a file that names no rate.
    assumed_fps: f64,
    /// The parts before this one.
    earlier: Reading,
    /// How many frames a new decoder has to pass, to be where the last one was.
    behind: usize,
}

impl<'a> Parts<'a> {
    /// Refuses parts that cannot be of the recording that the first one begins.
    pub fn open(paths: Vec<PathBuf>, true_fps: Option<f64>, stop: &'a AtomicBool) -> Result<Self> {
        let damage = DamageMonitor::new();
        let capture = open_video(&paths[0], stop)?;
        let mut frame_counts = vec![capture.frame_count()];
        for path in &paths[1..] {
            let part = open_video(path, stop).and_then(|part| check_alike(&capture, &part).map(|()| part));
            frame_counts.push(part.with_context(|| cannot_join(path))?.frame_count());
        }
        let assumed_fps = true_fps.unwrap_or(ASSUMED_FPS);
        let clock = Clock::new(capture.fps().unwrap_or(assumed_fps));
        let earlier = Reading::default();
        Ok(Self { paths, frame_counts, capture, damage, stop, clock, assumed_fps, earlier, behind: 0 })
    }

    /// Learns the range that deep pictures use, over all the parts.
    pub fn settle_levels(&self) -> Result<()> {
        let Some(first) = self.capture.deep() else { return Ok(()) };
        let mut sampled = vec![Sampled::of(first)?];
        for path in &self.paths[1..] {
            sampled.extend(open_video(path, self.stop)?.deep().map(Sampled::of).transpose()?);
        }
        Scaling::settle(&sampled);
        Ok(())
    }

    /// Frees the pictures that the decoder holds, unless it would take long to decode up to here again.
    pub fn release_decoder(&mut self) -> Result<()> {
        if self.clock.times.len() <= MOST_DECODED_AGAIN {
            self.capture = open_video(&self.paths[self.earlier.part_starts.len()], self.stop)?;
            self.behind = self.clock.times.len();
        }
        Ok(())
    }

    /// Decodes the next frame, and gives the time at which a player shows it.
    pub fn advance(&mut self) -> Result<Option<f64>> {
        for _ in 0..std::mem::take(&mut self.behind) {
            ensure!(self.capture.advance(), "the video changed while it was being read");
        }
        while !self.capture.advance() {
            let part = self.earlier.part_starts.len();
            let is_an_empty_part = self.clock.times.is_empty() && self.paths.len() > 1;
            ensure!(!is_an_empty_part, "{}: none of its frames can be decoded", cannot_join(&self.paths[part]));
            let Some(next) = self.paths.get(part + 1).cloned() else { return Ok(None) };
            self.close_part(Some(true));
            self.damage = DamageMonitor::new();
            self.capture = open_video(&next, self.stop).with_context(|| cannot_join(&next))?;
            self.clock = Clock::new(self.capture.fps().unwrap_or(self.assumed_fps));
        }
        Ok(Some(self.earlier.duration_s + self.clock.tick(self.capture.stamp())))
    }

    /// Settles the times of the part that was being read. Unless reading was interrupted, it is checked for damage.
    fn close_part(&mut self, reached_end: Option<bool>) {
        let (file, reading) = (self.capture.file(), &mut self.earlier);
        let name = if self.paths.len() > 1 { file.path.display().to_string() } else { "the file".into() };
        if reached_end == Some(true) && self.clock.tail_is_doubtful() {
            self.clock.mend_tail(&probe::packets(file).map(|packets| packets.times).unwrap_or_default());
        }
        let (promised, frames) = (self.capture.frame_count().zip(self.capture.fps()), self.clock.times.len());
        let damage = reached_end.and_then(|at_end| self.damage.examine(file, &self.clock.times, at_end, promised));
        reading.is_cut_short |= damage == Some(Damage::CutShort);
        reading.warnings.extend(damage.map(|damage| match damage {
            Damage::CutShort => format!("{name} is cut short; the {frames} frames that decode were tracked"),
            Damage::Corrupt => format!("{name} is damaged; some frames may be missing, frozen or garbled"),
        }));
        reading.warnings.extend(self.capture.header.loses_depth.then(|| {
            format!("{name} has more than 8 bits, and only the top 8 were used; install ffmpeg to use them all")
        }));
        if let Some(Change::Size(size)) = resolution::change(file, Search::Nothing) {
            reading.warnings.push(format!(
                "the resolution of {name} changes to {size}; all frames were scaled to the first one's size"
            ));
        }
        reading.part_starts.push(reading.times.len());
        reading.times.extend(self.clock.times.iter().map(|time| reading.duration_s + time));
        reading.duration_s += self.clock.duration();
    }

    /// `reached_end` is None after an interrupt, and false if reading ended at a frame that was asked for.
    pub fn finish(mut self, reached_end: Option<bool>) -> Reading {
        self.close_part(reached_end);
        self.earlier
    }
}

pub(super) fn cannot_join(path: &Path) -> String {
    format!("cannot join {}", path.display())
}

fn check_alike(first: &Capture, part: &Capture) -> Result<()> {
    let [size, own_size] = [first, part].map(|capture| format!("{}x{}", capture.size().width, capture.size().height));
    ensure!(size == own_size, "it is {own_size}, and the first part {size}; give the parts of one recording");
    let [aspect, own_aspect] = [first, part].map(Capture::pixel_shape).map(|(w, h)| f64::from(w) / f64::from(h));
    ensure!(
        aspect == own_aspect,
        "its pixels have another shape than the first part's; give the parts of one recording"
    );
    ensure!(
        first.header.deep_layout == part.header.deep_layout,
        "its pixels have another depth than the first part's; give the parts of one recording"
    );
    let [rate, own_rate] = [first, part].map(|capture| capture.header.capture_fps.or(capture.fps()));
    if let Some((rate, own)) = rate.zip(own_rate).filter(|(rate, own)| (own / rate - 1.0).abs() > RATE_TOLERANCE) {
        let (rate, own) = (significant(rate, 4), significant(own, 4));
        bail!("it has {own} frames/s, and the first part {rate}; give the parts of one recording");
    }
    Ok(())
}
