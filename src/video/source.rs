//! The frames of an input, in order, between a start and an end.

use super::colour::{Correction, Purpose};
use super::input::{Frame, Info, Input};
use super::parts::Reading;
use super::true_times::TrueTimes;
use crate::error::usage;
use crate::platform::lower_priority;
use crate::settings::{Moment, Settings};
use anyhow::{Context, Result, anyhow};
use opencv::core::Mat;
use std::cmp::Ordering;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;

/// How far decoding may run ahead of the work on the frames.
const QUEUE_FRAMES: u64 = 6;
const QUEUE_BYTES: u64 = 40 << 20;

/// What is known once reading has stopped.
pub(crate) struct Ending {
    /// The time of every usable frame from frame 0.
    pub times: Vec<f64>,
    /// The same as a player would show them, whatever the true rate is.
    pub playback_times: Vec<f64>,
    pub complete: bool,
    pub warnings: Vec<String>,
    /// The first frame of each video file.
    pub(super) part_starts: Vec<usize>,
}

pub(crate) struct Source<'a> {
    pub info: Info,
    pub(super) input: Input<'a>,
    pub(super) end: Option<Moment>,
    /// Frames that are decoded and not yet handed out.
    pub(super) ahead: VecDeque<Frame>,
    pub(super) is_held: bool,
    pub(super) stop: &'a AtomicBool,
    pub(super) correction: Correction,
    /// For errors.
    name: String,
    start: Option<Moment>,
    true_times: TrueTimes,
    /// How many frames have been passed or decoded, and the time of the last.
    frames: usize,
    last_time: f64,
    exhausted: bool,
    past_end: bool,
    unusable_stills: Vec<String>,
}

impl<'a> Source<'a> {
    /// Opens the input and decodes up to its first wanted frame. Reading ends early once `stop` is set.
    pub fn open(path: &Path, settings: &Settings, stop: &'a AtomicBool) -> Result<Self> {
        Self::open_for(Purpose::Showing, path, settings, stop)
    }

    pub fn open_for(purpose: Purpose, path: &Path, settings: &Settings, stop: &'a AtomicBool) -> Result<Self> {
        Self::open_unnamed(purpose, path, settings, stop).with_context(|| path.display().to_string())
    }

    fn open_unnamed(purpose: Purpose, path: &Path, settings: &Settings, stop: &'a AtomicBool) -> Result<Self> {
        let input = Input::open(path, settings, stop)?;
        let true_times = TrueTimes::of(path, &input, settings, stop)?;
        let mut source = Self {
            info: true_times.info(&input),
            correction: input.correction(purpose, settings)?,
            input,
            name: path.display().to_string(),
            start: settings.start,
            end: settings.end,
            true_times,
            frames: 0,
            last_time: 0.0,
            ahead: VecDeque::new(),
            is_held: false,
            stop,
            exhausted: false,
            past_end: false,
            unusable_stills: Vec::new(),
        };
        let Some(first) = source.decode_unnamed(Mat::default())? else { return Err(source.why_no_frames()) };
        source.ahead.push_back(first);
        Ok(source)
    }

    fn why_no_frames(&self) -> anyhow::Error {
        match (self.frames, self.unusable_stills.first()) {
            _ if self.stop.load(Relaxed) => anyhow!("interrupted before the first frame"),
            (_, Some(reason)) => anyhow!("{reason}"),
            _ if self.past_end => usage!("no frame lies between --start and --end"),
            (0, _) => anyhow!("no frame can be decoded; the file is damaged or is not a video"),
            (frames, _) => {
                usage!("--start is past the end: the last frame is {}, at {:.2}s", frames - 1, self.last_time)
            }
        }
    }

    /// The first frame that has not been handed out.
    pub fn peek(&self) -> Result<&Frame> {
        self.ahead.front().context("no frame is left")
    }

    pub fn into_first(mut self) -> Option<Frame> {
        self.ahead.pop_front()
    }

    /// Goes on to this frame, and converts none of those between. None if it has been passed, or is not there.
    pub fn skip_to(&mut self, index: u64) -> Result<Option<&Frame>> {
        self.ahead.retain(|frame| frame.index >= index);
        if self.ahead.is_empty() {
            self.start = Some(Moment::Frames(index));
            let next = self.decode(Mat::default())?;
            self.ahead.extend(next);
        }
        Ok(self.decoded(index))
    }

    /// One of its frames as it would be for showing.
    pub fn in_true_colours(&self, image: &Mat) -> Result<Mat> {
        let mut image = image.clone();
        if self.correction.is_none() {
            self.input.correction(Purpose::Showing, &Settings::default())?.apply(&mut image)?;
        }
        Ok(image)
    }

    /// A frame that is decoded and has not been handed out.
    pub fn decoded(&self, index: u64) -> Option<&Frame> {
        self.ahead.iter().find(|frame| frame.index == index)
    }

    /// Whether the clip is short, and so every wanted frame is in memory already.
    pub fn is_held(&self) -> bool {
        self.is_held
    }

    pub fn fingerprint(&self) -> Option<String> {
        self.input.fingerprint()
    }

    /// The files that may have sound.
    pub fn container(&self) -> &[PathBuf] {
        match &self.input {
            Input::Video(parts) => &parts.paths,
            Input::Stills(_) => &[],
        }
    }

    /// The frames from here to the end, as far as the header tells.
    pub fn expected_left(&self) -> Option<u64> {
        let asked = self.end.map(|end| end.frames_at(self.info.fps).saturating_add(1));
        let end = asked.into_iter().chain(self.info.expected_frames).min()?;
        Some(end.saturating_sub(self.ahead.front().map_or(0, |frame| frame.index)))
    }

    /// Decodes the next wanted frame, reusing the memory of `image`.
    pub(super) fn decode(&mut self, image: Mat) -> Result<Option<Frame>> {
        self.decode_unnamed(image).with_context(|| self.name.clone())
    }

    fn decode_unnamed(&mut self, mut image: Mat) -> Result<Option<Frame>> {
        while !self.exhausted && !self.past_end && !self.stop.load(Relaxed) {
            let index = self.frames;
            let shown_at = match &mut self.input {
                Input::Video(parts) => parts.advance()?,
                Input::Stills(stills) => (index < stills.len()).then(|| self.true_times.still_shown_at(index)),
            };
            let Some(shown_at) = shown_at else {
                self.exhausted = true;
                self.check_times(index)?;
                break;
            };
            if self.true_times.lacks(index) {
                self.check_times(index + 1)?;
            }
            let t = self.true_times.at(index, shown_at);
            let lies = |limit: Option<Moment>, side| limit.is_some_and(|limit| limit.place(index as u64, t) == side);
            self.past_end = lies(self.end, Ordering::Greater);
            if !self.past_end {
                (self.frames, self.last_time) = (index + 1, t);
                if !lies(self.start, Ordering::Less) && self.fill(index, &mut image)? {
                    return Ok(Some(Frame { index: index as u64, t, image }));
                }
            }
        }
        Ok(None)
    }

    /// A header may promise another count than there is. `passed` frames have been decoded, and the rest are counted.
    fn check_times(&mut self, mut passed: usize) -> Result<()> {
        let Input::Video(parts) = &mut self.input else { return Ok(()) };
        while !self.exhausted && parts.advance()?.is_some() {
            passed += 1;
        }
        self.true_times.check_count(passed)
    }

    /// False for a still that is missing or cannot be used, which keeps its number and its time.
    fn fill(&mut self, index: usize, image: &mut Mat) -> Result<bool> {
        match &mut self.input {
            Input::Video(parts) => match parts.capture.retrieve(image) {
                Err(_) if self.stop.load(Relaxed) => Ok(false),
                retrieved => retrieved.and_then(|()| self.correction.apply(image)).map(|()| true),
            },
            Input::Stills(stills) if stills.is_missing(index) => Ok(false),
            Input::Stills(stills) => {
                let read = stills.read(index, image);
                Ok(read.map_err(|error| self.unusable_stills.push(format!("{error:#}"))).is_ok())
            }
        }
    }

    /// Hands each frame to `visit` on another thread, while this one decodes the next.
    pub fn each_frame(&mut self, mut visit: impl FnMut(&mut Frame) -> Result<()> + Send) -> Result<()> {
        // One more waits with the decoder, which at 4K is all that there is room for.
        let queue = (QUEUE_BYTES / self.info.frame_bytes()).saturating_sub(1).min(QUEUE_FRAMES) as usize;
        let (frames_out, frames_in) = mpsc::sync_channel(queue);
        let (spares_out, spares_in) = mpsc::sync_channel(queue + 2);
        std::thread::scope(|scope| {
            let visitor = scope.spawn(move || {
                lower_priority();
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
            self.frames = frame.index as usize;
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
    pub fn finish(self) -> Ending {
        let is_done = self.exhausted || self.past_end;
        let mut reading =
            match self.input {
                Input::Video(parts) => parts.finish(is_done.then_some(self.exhausted)),
                Input::Stills(stills) => {
                    let cut_short = stills.cut_short.iter().filter(|_| self.exhausted);
                    let mut reading = Reading::default();
                    reading.times.extend((0..self.frames).map(|index| self.true_times.still_shown_at(index)));
                    reading.warnings.extend(cut_short.map(|stack| {
                        format!("{} is cut short; the pages that can be read were tracked", stack.display())
                    }));
                    reading.is_cut_short = !reading.warnings.is_empty();
                    reading.warnings.extend(stills.gaps_warning(0..self.frames).into_iter().chain(stills.warnings));
                    reading
                }
            };
        reading.times.truncate(self.frames);
        let mut warnings = Vec::new();
        if let Some(first) = self.unusable_stills.first() {
            warnings.push(format!("{} of the stills were skipped: {first}", self.unusable_stills.len()));
        }
        warnings.extend(reading.warnings);
        Ending {
            times: self.true_times.all(&reading.times),
            playback_times: reading.times,
            complete: is_done && !reading.is_cut_short,
            warnings,
            part_starts: reading.part_starts,
        }
    }
}
