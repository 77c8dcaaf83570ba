//! The frames of a file or a folder of stills, in order, between a start and an end.

use super::capture::{Capture, Decode};
use super::clock::Clock;
use super::damage::{Damage, Lookout};
use super::stills::{Stills, is_still, stills_in};
use super::{ffmpeg_log, probe};
use crate::error::usage;
use crate::files::{fingerprint, has_extension};
use crate::settings::{ASSUMED_FPS, Moment, Settings};
use anyhow::{Context, Result, anyhow, bail, ensure};
use opencv::core::{Mat, Size};
use opencv::prelude::*;
use std::cmp::Ordering;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;

/// How far decoding may run ahead of the work on the frames.
const QUEUE: usize = 6;

pub(crate) struct Frame {
    pub index: u64,
    /// Seconds since frame 0.
    pub t: f64,
    /// 8-bit BGR, upright.
    pub image: Mat,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Info {
    pub width: i32,
    pub height: i32,
    /// The true rate if it was given, or else the file's.
    pub fps: f64,
    /// A pixel's width and height.
    pub pixel_shape: (u32, u32),
    /// A guess at the number of frames in the file, good for progress only.
    pub expected_frames: Option<u64>,
}

/// What is known once reading has stopped.
pub(crate) struct Ending {
    /// The time of every usable frame from frame 0.
    pub times: Vec<f64>,
    /// The same as a player would show them, whatever the true rate is.
    pub playback_times: Vec<f64>,
    pub complete: bool,
    pub warnings: Vec<String>,
}

pub(super) enum Reader {
    Video(Capture),
    Stills(Stills),
}

pub(crate) struct Source<'a> {
    pub info: Info,
    pub(super) path: PathBuf,
    pub(super) reader: Reader,
    pub(super) end: Option<Moment>,
    /// Frames that are decoded and not yet handed out.
    pub(super) ahead: VecDeque<Frame>,
    pub(super) stop: &'a AtomicBool,
    pub(super) lookout: Lookout,
    start: Option<Moment>,
    true_fps: Option<f64>,
    clock: Clock,
    exhausted: bool,
    past_end: bool,
    unusable_stills: Vec<String>,
}

impl<'a> Source<'a> {
    /// Opens the input and decodes up to its first wanted frame. Reading ends early once `stop` is set.
    pub fn open(path: &Path, settings: &Settings, stop: &'a AtomicBool) -> Result<Self> {
        Self::open_unnamed(path, settings, stop).with_context(|| path.display().to_string())
    }

    fn open_unnamed(path: &Path, settings: &Settings, stop: &'a AtomicBool) -> Result<Self> {
        let lookout = Lookout::new();
        let reader = open_reader(path)?;
        let (file_fps, pixel_shape, expected_frames) = match &reader {
            Reader::Video(capture) => (capture.fps(), capture.pixel_shape(), capture.frame_count()),
            Reader::Stills(stills) => (None, (1, 1), Some(stills.files.len() as u64)),
        };
        let fps = settings.fps.or(file_fps).unwrap_or(ASSUMED_FPS);
        let mut source = Self {
            info: Info { width: 0, height: 0, fps, pixel_shape, expected_frames },
            path: path.into(),
            reader,
            start: settings.start,
            end: settings.end,
            true_fps: settings.fps,
            clock: Clock::new(file_fps.unwrap_or(fps)),
            ahead: VecDeque::new(),
            stop,
            lookout,
            exhausted: false,
            past_end: false,
            unusable_stills: Vec::new(),
        };
        let Some(first) = source.decode(Mat::default())? else { return Err(source.why_no_frames()) };
        (source.info.width, source.info.height) = (first.image.cols(), first.image.rows());
        source.ahead.push_back(first);
        Ok(source)
    }

    fn why_no_frames(&self) -> anyhow::Error {
        match (self.clock.times.len(), self.unusable_stills.first()) {
            _ if self.stop.load(Relaxed) => anyhow!("interrupted before the first frame"),
            (_, Some(reason)) => anyhow!("{reason}"),
            _ if self.past_end => usage!("no frame lies between --start and --end"),
            (0, _) => anyhow!("no frame can be decoded; the file is damaged or is not a video"),
            (frames, _) => {
                let last = frames - 1;
                usage!("--start is past the end: the last frame is {last}, at {:.2}s", self.time_of(last))
            }
        }
    }

    /// The first frame that has not been handed out.
    pub fn peek(&self) -> Result<&Frame> {
        self.ahead.front().context("no frame is left")
    }

    pub fn fingerprint(&self) -> Option<String> {
        match &self.reader {
            Reader::Video(_) => fingerprint(&self.path).ok(),
            Reader::Stills(stills) => fingerprint(&stills.files[0]).ok(),
        }
    }

    /// The file that may have sound.
    pub fn container(&self) -> Option<&Path> {
        matches!(self.reader, Reader::Video(_)).then_some(&self.path)
    }

    /// The frames from here to the end, as far as the header tells.
    pub fn expected_left(&self) -> Option<u64> {
        let asked = self.end.map(|end| end.frames_at(self.info.fps).saturating_add(1));
        let end = asked.into_iter().chain(self.info.expected_frames).min()?;
        Some(end.saturating_sub(self.ahead.front().map_or(0, |frame| frame.index)))
    }

    fn time_of(&self, index: usize) -> f64 {
        self.true_fps.map_or(self.clock.times[index], |fps| index as f64 / fps)
    }

    /// Decodes the next wanted frame, reusing the memory of `image`.
    pub(super) fn decode(&mut self, mut image: Mat) -> Result<Option<Frame>> {
        while !self.exhausted && !self.past_end && !self.stop.load(Relaxed) {
            let index = self.clock.times.len();
            let stamp = match &mut self.reader {
                Reader::Video(capture) => capture.advance().then(|| capture.stamp()),
                Reader::Stills(stills) => (index < stills.files.len()).then_some(0.0),
            };
            let Some(stamp) = stamp else {
                self.exhausted = true;
                break;
            };
            self.clock.tick(stamp);
            let t = self.time_of(index);
            let lies = |limit: Option<Moment>, side| limit.is_some_and(|limit| limit.place(index as u64, t) == side);
            if lies(self.end, Ordering::Greater) {
                self.past_end = true;
                self.clock.times.pop();
            } else if !lies(self.start, Ordering::Less) && self.fill(index, &mut image)? {
                return Ok(Some(Frame { index: index as u64, t, image }));
            }
        }
        Ok(None)
    }

    /// False for a still that cannot be used, which keeps its number and its time.
    fn fill(&mut self, index: usize, image: &mut Mat) -> Result<bool> {
        let wanted = Size::new(self.info.width, self.info.height);
        let stills = match &mut self.reader {
            Reader::Stills(stills) => stills,
            Reader::Video(capture) => {
                let errors = ffmpeg_log::errors();
                capture.retrieve(image)?;
                self.lookout.see(index as u64, image, ffmpeg_log::errors() > errors)?;
                if !wanted.empty() && image.size()? != wanted {
                    // Newer versions of OpenCV follow a change of resolution; the picture keeps its first size.
                    opencv::imgproc::resize_def(&std::mem::take(image), image, wanted)?;
                }
                return Ok(true);
            }
        };
        match stills.read(index, image) {
            Ok(()) if wanted.empty() || image.size()? == wanted => return Ok(true),
            Ok(()) => self.unusable_stills.push(format!(
                "the resolution of {} is {}x{}, not {}x{}",
                stills.files[index].display(),
                image.cols(),
                image.rows(),
                wanted.width,
                wanted.height
            )),
            Err(error) => self.unusable_stills.push(format!("{error:#}")),
        }
        Ok(false)
    }

    /// Hands each frame to `visit` on another thread, while this one decodes the next.
    pub fn each_frame(&mut self, mut visit: impl FnMut(&mut Frame) -> Result<()> + Send) -> Result<()> {
        let (frames_out, frames_in) = mpsc::sync_channel(QUEUE);
        let (spares_out, spares_in) = mpsc::sync_channel(QUEUE + 2);
        std::thread::scope(|scope| {
            let visitor = scope.spawn(move || {
                yield_to_decoding();
                frames_in.into_iter().try_for_each(|mut frame: Frame| {
                    visit(&mut frame)?;
                    let _ = spares_out.try_send(frame.image);
                    Ok(())
                })
            });
            let frames = std::iter::from_fn(|| self.next(spares_in.try_recv().unwrap_or_default()).transpose());
            let decoded = frames
                .map(|frame| frame.map(|frame| frames_out.send(frame).is_ok()))
                .find(|sent| !matches!(sent, Ok(true)));
            drop(frames_out);
            visitor.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(decoded.transpose().map(drop))
        })
    }

    fn next(&mut self, spare: Mat) -> Result<Option<Frame>> {
        let Some(frame) = self.ahead.pop_front() else { return self.decode(spare) };
        if self.stop.load(Relaxed) {
            // What was decoded ahead was never tracked.
            self.clock.times.truncate(frame.index as usize);
            (self.exhausted, self.past_end) = (false, false);
            return Ok(None);
        }
        Ok(Some(frame))
    }

    /// When a player shows each frame of the file, from a pass that converts none of them.
    pub fn all_times(mut self) -> Result<Vec<f64>> {
        self.start = Some(Moment::Frames(u64::MAX));
        self.decode(Mat::default())?;
        Ok(self.finish().playback_times)
    }

    /// Checks what was read, and settles its times.
    pub fn finish(mut self) -> Ending {
        let mut complete = self.exhausted || self.past_end;
        let mut warnings = Vec::new();
        if self.true_fps.is_none() && self.clock.has_no_stamps() {
            let fps = crate::statistics::significant(self.info.fps, 5);
            warnings.push(format!(
                "the input has no timestamps, so {fps} frames/s was assumed; give the true rate with --fps"
            ));
        }
        if let Some(first) = self.unusable_stills.first() {
            warnings.push(format!("{} of the stills were skipped: {first}", self.unusable_stills.len()));
        }
        if complete && let Reader::Video(capture) = &self.reader {
            let (frames, file) = (self.clock.times.len() as u64, probe::Probe { path: &self.path, stop: self.stop });
            if self.exhausted && self.clock.tail_is_doubtful() {
                self.clock.mend_tail(&probe::frame_times(file).unwrap_or_default());
            }
            let promised = capture.frame_count().zip(capture.fps());
            if let Some(damage) = self.lookout.examine(file, &self.clock.times, self.exhausted, promised) {
                complete = damage == Damage::Corrupt;
                warnings.push(match damage {
                    Damage::CutShort => format!("the file is cut short; the {frames} frames that decode were tracked"),
                    Damage::Corrupt => "the file is damaged; some frames may be missing, frozen or garbled".into(),
                    Damage::Resized { frame, size, spoilt } => {
                        self.clock.times.truncate(spoilt as usize);
                        let advice = "tracking stops before it; re-encode at one size";
                        format!("the resolution changes to {size} at frame {frame}, and {advice}")
                    }
                });
            }
        }
        let times = (0..self.clock.times.len()).map(|index| self.time_of(index)).collect();
        Ending { times, playback_times: self.clock.times, complete, warnings }
    }
}

/// Decoding is a chain in which every wait is lost time, so the work on its frames should only fill the gaps.
fn yield_to_decoding() {
    #[cfg(target_os = "linux")]
    // SAFETY: it takes a plain number, and on Linux it changes only the calling thread.
    unsafe {
        libc::nice(8);
    }
}

fn open_reader(path: &Path) -> Result<Reader> {
    let metadata = std::fs::metadata(path).map_err(|error| match error.kind() {
        std::io::ErrorKind::NotFound => anyhow!("no such file; check the name (only local files are read)"),
        _ => error.into(),
    })?;
    if metadata.is_dir() {
        let files = stills_in(path)?;
        ensure!(!files.is_empty(), "the folder has no still images; for a folder of videos add --out-dir");
        return Ok(Reader::Stills(Stills::new(files)?));
    }
    ensure!(metadata.is_file(), "this is a pipe or a device; save the video to a file first");
    ensure!(metadata.len() > 0, "the file is empty; copy or record it again");
    std::fs::File::open(path)?;
    if is_still(path) {
        return Ok(Reader::Stills(Stills::new(vec![path.into()])?));
    }
    match Capture::open(path, Decode::Everything)? {
        Some(capture) => Ok(Reader::Video(capture)),
        None if probe::streams(path).is_some_and(|streams| streams.sound_codec.is_some() && !streams.has_picture) => {
            bail!("the file has sound but no picture; give a video")
        }
        None if has_extension(path, &["json"]) => bail!("not a video; for a trajectory, try `kaltrack inspect`"),
        None if has_extension(path, &["csv", "tsv", "txt"]) => bail!("not a video; for a table, try `kaltrack filter`"),
        None => bail!("not a video, or a recording that was never finished; check that it plays in a video player"),
    }
}
