//! Any frame of an input, exactly as reading it from the start gives it, in bounded memory.

use super::colour::{Correction, Purpose};
use super::cursor::{Cursor, FrameTimes};
use super::input::{Frame, Info, Input};
use super::probe::Probe;
use super::source::Ending;
use super::stills::Stills;
use super::true_times::TrueTimes;
use crate::settings::{Moment, Settings};
use anyhow::{Context, Result, ensure};
use opencv::core::Mat;
use opencv::prelude::*;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Going backwards, every so many frames cost a seek: 26 at 1080p.
const KEPT_BYTES: u64 = 160 << 20;
const MOST_KEPT: u64 = 256;
/// The frames before the goal of a jump that are kept on the way, for the steps back that often follow.
const KEPT_BEFORE_A_JUMP: u64 = 8;

struct Part {
    path: PathBuf,
    frames: FrameTimes,
}

enum Pictures<'a> {
    /// With a cursor in one of the parts.
    Video(Vec<Part>, Option<(usize, Box<Cursor<'a>>)>),
    Stills(Box<Stills>),
}

pub(crate) struct Seeker<'a> {
    pub info: Info,
    pictures: Pictures<'a>,
    times: Vec<f64>,
    true_times: TrueTimes,
    purpose: Purpose,
    correction: Correction,
    stop: &'a AtomicBool,
    /// The frames about the one that was asked for last.
    kept: BTreeMap<u64, Mat>,
    last_asked: Option<u64>,
}

impl<'a> Seeker<'a> {
    /// For the whole input, whatever the settings' start and end are.
    pub fn open(path: &Path, settings: &Settings, stop: &'a AtomicBool) -> Result<Self> {
        Self::open_for(Purpose::Showing, path, settings, stop)
    }

    pub fn open_for(purpose: Purpose, path: &Path, settings: &Settings, stop: &'a AtomicBool) -> Result<Self> {
        Self::with_times(purpose, path, settings, stop, |_, path| FrameTimes::of(Probe { path, stop }, settings.fps))
    }

    /// For tracking again the frames that a pass with these settings has counted. It costs next to nothing.
    pub fn after_pass(path: &Path, settings: &Settings, stop: &'a AtomicBool, ending: &Ending) -> Result<Self> {
        let all = &ending.playback_times;
        let start_of = |part: usize| ending.part_starts.get(part).map_or(all.len(), |&start| start.min(all.len()));
        let mut seeker = Self::with_times(Purpose::Tracking, path, settings, stop, |part, _| {
            let own = &all[start_of(part)..start_of(part + 1)];
            let times = own.iter().map(|time| time - own[0]).collect();
            let duration_s = all.get(start_of(part + 1)).zip(own.first()).map_or(0.0, |(next, first)| next - first);
            Ok(FrameTimes { times, duration_s, is_listed: false })
        })?;
        seeker.times.clone_from(&ending.times);
        Ok(seeker)
    }

    pub(super) fn with_times(
        purpose: Purpose,
        path: &Path,
        settings: &Settings,
        stop: &'a AtomicBool,
        times_of_part: impl Fn(usize, &Path) -> Result<FrameTimes>,
    ) -> Result<Self> {
        let input = Input::open(path, settings, stop).with_context(|| path.display().to_string())?;
        let true_times = TrueTimes::of(path, &input, settings, stop).with_context(|| path.display().to_string())?;
        let (info, correction) = (true_times.info(&input), input.correction(purpose, settings)?);
        let part = |(number, path): (usize, PathBuf)| {
            Ok(Part { frames: times_of_part(number, &path).with_context(|| path.display().to_string())?, path })
        };
        let pictures = match input {
            Input::Video(parts) => {
                Pictures::Video(parts.paths.into_iter().enumerate().map(part).collect::<Result<_>>()?, None)
            }
            Input::Stills(stills) => Pictures::Stills(stills),
        };
        let (times, kept) = (Vec::new(), BTreeMap::new());
        let mut seeker = Self { info, pictures, times, true_times, purpose, correction, stop, kept, last_asked: None };
        seeker.gather_times();
        Ok(seeker)
    }

    fn gather_times(&mut self) {
        let mut shown_at = Vec::new();
        match &self.pictures {
            Pictures::Video(parts, _) => {
                let mut start = 0.0;
                for Part { frames, .. } in parts {
                    shown_at.extend(frames.times.iter().map(|time| start + time));
                    start += frames.duration_s;
                }
            }
            Pictures::Stills(stills) => {
                shown_at.extend((0..stills.len()).map(|index| self.true_times.still_shown_at(index)))
            }
        }
        self.times = self.true_times.all(&shown_at);
    }

    /// A container's list includes frames that are too damaged to decode. This finds them, at the cost of a pass.
    pub fn count_by_decoding(&mut self) -> Result<()> {
        if let Pictures::Video(parts, cursor) = &mut self.pictures {
            *cursor = None;
            for part in parts.iter_mut().filter(|part| part.frames.is_listed) {
                part.frames = FrameTimes::decoded(Probe { path: &part.path, stop: self.stop }, self.true_times.fps)?;
            }
            self.kept.clear();
            self.gather_times();
        }
        Ok(())
    }

    /// The time of each frame, in seconds since frame 0.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The first frame that is not before this moment.
    pub fn index_at(&self, moment: Moment) -> Option<u64> {
        Some(self.count_up_to(moment, Ordering::Less)).filter(|&index| index < self.times.len() as u64)
    }

    /// The frames that `--start` and `--end` select.
    pub fn range(&self, start: Option<Moment>, end: Option<Moment>) -> Range<u64> {
        let all = self.times.len() as u64;
        let start = start.map_or(0, |start| self.index_at(start).unwrap_or(all));
        start..end.map_or(all, |end| self.count_up_to(end, Ordering::Equal)).max(start)
    }

    fn count_up_to(&self, moment: Moment, side: Ordering) -> u64 {
        self.times.iter().zip(0..).take_while(|&(&t, index)| moment.place(index, t) <= side).count() as u64
    }

    fn capacity(&self) -> u64 {
        (KEPT_BYTES / self.info.frame_bytes()).clamp(2, MOST_KEPT)
    }

    pub fn frame(&mut self, index: u64) -> Result<Frame> {
        if !self.kept.contains_key(&index) {
            let is_a_step_back = self.last_asked.is_some_and(|last| index < last && last - index < self.capacity());
            let before = match () {
                () if self.is_near(index) => 0,
                () if is_a_step_back => self.capacity() - 1,
                () => KEPT_BEFORE_A_JUMP.min(self.capacity() - 1),
            };
            self.check(index)?;
            for wanted in index.saturating_sub(before)..=index {
                let mut image = self.make_room(index);
                self.read(wanted, &mut image)?;
                self.kept.insert(wanted, image);
            }
        }
        self.last_asked = Some(index);
        Ok(Frame { index, t: self.times[index as usize], image: self.kept[&index].try_clone()? })
    }

    /// None if it cannot be read.
    pub fn into_frame(mut self, index: u64) -> Option<Frame> {
        let mut frame = Frame { index, t: 0.0, image: Mat::default() };
        self.fill(index, &mut frame).ok()?.then_some(frame)
    }

    /// Gives up the memory of the frame that is farthest from this one, those ahead first, if no more may be kept.
    fn make_room(&mut self, index: u64) -> Mat {
        let farthest = match self.kept.last_key_value() {
            _ if (self.kept.len() as u64) < self.capacity() => None,
            Some((&last, _)) if last > index => self.kept.pop_last(),
            _ => self.kept.pop_first(),
        };
        farthest.map(|(_, image)| image).unwrap_or_default()
    }

    /// Stills that cannot be used are left out. It ends early once the stop flag is set.
    pub fn each_frame(&mut self, range: Range<u64>, mut visit: impl FnMut(&mut Frame) -> Result<()>) -> Result<()> {
        let mut frame = Frame { index: 0, t: 0.0, image: Mat::default() };
        for index in range {
            if self.stop.load(Relaxed) {
                break;
            }
            if self.fill(index, &mut frame)? {
                visit(&mut frame)?;
            }
        }
        Ok(())
    }

    /// The same from the last frame of the range to its first.
    pub fn each_frame_backwards(
        &mut self,
        range: Range<u64>,
        mut visit: impl FnMut(&mut Frame) -> Result<()>,
    ) -> Result<()> {
        self.kept.clear();
        let length = if matches!(self.pictures, Pictures::Stills(_)) { 1 } else { self.capacity() };
        let mut chunk: Vec<_> = (0..length).map(|_| Frame { index: 0, t: 0.0, image: Mat::default() }).collect();
        let mut end = range.end;
        while end > range.start && !self.stop.load(Relaxed) {
            let (start, mut filled) = (end.saturating_sub(length).max(range.start), 0);
            for index in start..end {
                filled += usize::from(self.fill(index, &mut chunk[filled])?);
            }
            chunk[..filled].iter_mut().rev().take_while(|_| !self.stop.load(Relaxed)).try_for_each(&mut visit)?;
            end = start;
        }
        Ok(())
    }

    /// False if there is no picture to visit.
    fn fill(&mut self, index: u64, frame: &mut Frame) -> Result<bool> {
        self.check(index)?;
        match self.read(index, &mut frame.image) {
            Err(_) if self.stop.load(Relaxed) || matches!(self.pictures, Pictures::Stills(_)) => return Ok(false),
            read => read?,
        }
        (frame.index, frame.t) = (index, self.times[index as usize]);
        Ok(true)
    }

    fn check(&self, index: u64) -> Result<()> {
        let frames = self.times.len() as u64;
        ensure!(index < frames, "there is no frame {index}; the video has {frames} frames, from 0");
        Ok(())
    }

    fn is_near(&self, index: u64) -> bool {
        let Pictures::Video(parts, cursor) = &self.pictures else { return true };
        let (part, within) = locate(parts, index);
        within == 0 || cursor.as_ref().is_some_and(|(open, cursor)| *open == part && cursor.is_near(within))
    }

    fn read(&mut self, index: u64, image: &mut Mat) -> Result<()> {
        let (parts, slot) = match &mut self.pictures {
            Pictures::Video(parts, slot) => (parts, slot),
            // A missing still shows as the one before it, as a dropped frame does in a player.
            Pictures::Stills(stills) if self.purpose == Purpose::Showing => {
                return stills.read(stills.last_present(index as usize), image);
            }
            Pictures::Stills(stills) => return stills.read(index as usize, image),
        };
        let (number, within) = locate(parts, index);
        let part = &parts[number];
        // After an error the cursor's place is not known, so it is put back only on success.
        let mut cursor = match slot.take().filter(|(open, _)| *open == number) {
            Some((_, cursor)) => cursor,
            None => Box::new(Cursor::open(part.path.clone(), self.stop)?),
        };
        if cursor.read(&part.frames, within, image)? {
            *slot = Some((number, cursor));
            return self.correction.apply(image);
        }
        ensure!(part.frames.is_listed, "{} changed while it was being read", part.path.display());
        self.count_by_decoding()?;
        self.check(index)?;
        self.read(index, image)
    }

    #[cfg(test)]
    pub(super) fn seeks(&self) -> usize {
        let Pictures::Video(_, Some((_, cursor))) = &self.pictures else { return 0 };
        cursor.seeks
    }
}

/// The part that a frame is in, and its number there.
fn locate(parts: &[Part], index: u64) -> (usize, usize) {
    let (mut part, mut within) = (0, index as usize);
    while part + 1 < parts.len() && within >= parts[part].frames.times.len() {
        within -= parts[part].frames.times.len();
        part += 1;
    }
    (part, within)
}
