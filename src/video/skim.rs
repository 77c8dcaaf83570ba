//! Frames from all over a video file, fetched in the cheapest way that the file allows.

use super::capture::{Capture, Decode};
use super::memory::blank_pictures;
use super::mp4::Movie;
use super::probe::Probe;
use super::resolution::{self, Search};
use crate::math::statistics::evenly;
use anyhow::Result;
use opencv::core::{Mat, NORM_INF, Size, no_array, norm2};
use opencv::imgproc;
use opencv::prelude::*;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::Receiver;

pub(super) const SAMPLE_BYTES: u64 = 160 << 20;
/// Fewer samples make a poor background.
pub(super) const FEWEST: usize = 9;
/// A seek decodes from the key frame before its goal, which is about this many frames in a common file.
const FRAMES_PER_SEEK: u64 = 140;
/// With more key frames than this for each sample, seeking is quicker than decoding them all.
const KEY_FRAMES_PER_SEEK: f64 = 8.0;

/// Whether even the fewest samples are over the budget, as at 4K.
pub(super) fn is_large(frame_bytes: u64) -> bool {
    FEWEST as u64 * frame_bytes > SAMPLE_BYTES
}

/// Keeps an even spread of a sequence whose length is not known.
struct Spread {
    kept: Vec<Mat>,
    most: usize,
    stride: u64,
    /// The place in the sequence at which the next one is due.
    due: u64,
    /// Empty pictures that another thread gets ready.
    blanks: Option<Receiver<Mat>>,
}

impl Spread {
    fn new(most: usize, expected: u64) -> Self {
        Self { kept: Vec::new(), most, stride: expected.div_ceil(most as u64).max(1), due: 0, blanks: None }
    }

    /// The capture is at this place in the sequence.
    fn offer(&mut self, capture: &mut Capture, place: u64) -> Result<()> {
        if place >= self.due && self.kept.len() >= self.most.max(2) {
            self.kept = std::mem::take(&mut self.kept).into_iter().step_by(2).collect();
            self.stride = self.stride.saturating_mul(2);
            self.due = self.due.checked_next_multiple_of(self.stride).unwrap_or(u64::MAX);
        }
        if place >= self.due {
            let blank = self.blanks.as_ref().and_then(|blanks| blanks.recv().ok());
            self.kept.push(retrieved(capture, blank.unwrap_or_default())?);
            self.due = (place - place % self.stride).saturating_add(self.stride);
        }
        Ok(())
    }
}

/// A large picture waits as YUV 4:2:0, as most video is stored, until the decoder has given its memory back.
fn retrieved(capture: &mut Capture, mut image: Mat) -> Result<Mat> {
    let size = capture.size();
    capture.retrieve(&mut image)?;
    if is_large(3 * size.area() as u64) && size.width % 2 == 0 && size.height % 2 == 0 {
        imgproc::cvt_color_def(&std::mem::take(&mut image), &mut image, imgproc::COLOR_BGR2YUV_I420)?;
    }
    Ok(image)
}

pub(super) fn in_bgr(mut sample: Mat) -> Result<Mat> {
    if sample.channels() == 1 {
        imgproc::cvt_color_def(&std::mem::take(&mut sample), &mut sample, imgproc::COLOR_YUV2BGR_I420)?;
    }
    Ok(sample)
}

/// Key frames come at a steady beat, so those of a loop or a turntable may all show the same moment.
fn differ(frames: &[Mat]) -> Result<bool> {
    /// In grey levels: above the noise of a block of 4 × 4 pixels.
    const NOISE: f64 = 12.0;
    let shrunk = |frame: &Mat| -> Result<Mat> {
        let mut small = Mat::default();
        let size = Size::new((frame.cols() / 4).max(1), (frame.rows() / 4).max(1));
        imgproc::resize(frame, &mut small, size, 0.0, 0.0, imgproc::INTER_AREA)?;
        Ok(small)
    };
    let first = shrunk(&frames[0])?;
    for frame in frames[1..].iter().rev() {
        if frame.size()? != frames[0].size()? || norm2(&first, &shrunk(frame)?, NORM_INF, &no_array())? > NOISE {
            return Ok(true);
        }
    }
    Ok(frames.len() == 1)
}

pub(super) fn listed_key_frames(path: &Path) -> Option<usize> {
    Movie::read(path)?.key_frames()
}

/// Up to `most` frames after the first. Each stretch comes with the index of its file, and all have about `frames`.
pub(super) fn skim(
    stretches: &[(usize, Stretch)],
    frames: Option<u64>,
    paths: &[PathBuf],
    most: usize,
    stop: &AtomicBool,
) -> Result<Vec<Mat>> {
    let mut samples = Vec::new();
    for chosen in evenly(stretches.len(), most) {
        let (part, stretch) = stretches[chosen];
        let share = stretch
            .frames
            .zip(frames)
            .map_or(most / stretches.len(), |(own, all)| (most as u64 * own.max(1) / all.max(1)) as usize);
        let file = Probe { path: &paths[part], stop };
        samples.extend(stretch.skim(file, share.clamp(1, most))?.into_iter().skip(usize::from(chosen == 0)));
    }
    Ok(samples)
}

/// The wanted frames of a file.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub first: u64,
    /// About how many they are.
    pub frames: Option<u64>,
    /// They go on to the end of the file.
    pub is_open_ended: bool,
}

impl Stretch {
    /// The share of each part that has one, going by the parts' headers.
    pub fn split(self, frame_counts: &[Option<u64>]) -> Vec<(usize, Self)> {
        let counts: Option<Vec<u64>> = frame_counts.iter().copied().collect();
        let (counts, frames) = match counts.zip(self.frames) {
            _ if frame_counts.len() == 1 => return vec![(0, self)],
            Some(known) => known,
            None => {
                let whole = Self { first: 0, frames: None, is_open_ended: true };
                return (0..frame_counts.len()).map(|part| (part, whole)).collect();
            }
        };
        let (mut shares, mut start) = (Vec::new(), 0);
        for (part, count) in counts.into_iter().enumerate() {
            let [first, end] = [self.first, self.first + frames].map(|frame| frame.saturating_sub(start).min(count));
            let share = Self { first, frames: Some(end - first), is_open_ended: end == count };
            shares.extend((first < end).then_some((part, share)));
            start += count;
        }
        shares
    }

    fn skim(self, file: Probe, most: usize) -> Result<Vec<Mat>> {
        // Only a pass from the start can follow a change of resolution, which a quicker way may come upon.
        let quick = self.by_jumps(file, most);
        if resolution::change(file, Search::Nothing).is_none()
            && let Some(frames) = quick?
        {
            return Ok(frames);
        }
        self.by_a_pass(file, most)
    }

    /// None if a pass is better.
    fn by_jumps(self, file: Probe, most: usize) -> Result<Option<Vec<Mat>>> {
        let mut seek = self.frames.is_some_and(|frames| frames > FRAMES_PER_SEEK * most as u64);
        if self.first == 0 && self.is_open_ended {
            if listed_key_frames(file.path).is_some_and(|count| count < FEWEST.min(most)) {
                return self.reference_frames(file, most);
            }
            match self.key_frames(file, most)? {
                Some(frames) if frames.len() < FEWEST.min(most) => return self.reference_frames(file, most),
                Some(frames) if differ(&frames)? => return Ok(Some(frames)),
                Some(_) if !seek => return self.reference_frames(file, most),
                _ => seek = true,
            }
        }
        let Some(frames) = self.frames.filter(|_| seek) else { return Ok(None) };
        let Some(mut capture) = open_to_skip(file, Decode::Everything)? else { return Ok(None) };
        let mut kept = Vec::new();
        for offset in evenly(frames as usize, most).take_while(|_| !file.is_stopped()) {
            capture.seek(self.first + offset as u64)?;
            if capture.advance() && capture.has_picture() {
                kept.push(retrieved(&mut capture, Mat::default())?);
            }
        }
        Ok(Some(kept))
    }

    fn by_a_pass(self, file: Probe, most: usize) -> Result<Vec<Mat>> {
        let Some(mut capture) = Capture::open(file.path, Decode::Everything, file.stop)? else { return Ok(Vec::new()) };
        let mut spread = Spread::new(most, self.frames.unwrap_or(0));
        let last =
            self.frames.filter(|_| !self.is_open_ended).map_or(u64::MAX, |frames| self.first.saturating_add(frames));
        for index in 0..last {
            if file.is_stopped() || !capture.advance() {
                break;
            }
            if index >= self.first {
                spread.offer(&mut capture, index - self.first)?;
            }
        }
        Ok(spread.kept)
    }

    /// Of a whole file. None if its frames cannot be skipped, or have no times to spread the samples by.
    fn reference_frames(self, file: Probe, most: usize) -> Result<Option<Vec<Mat>>> {
        let open = || -> Result<_> {
            Ok(open_to_skip(file, Decode::ReferenceFrames)?.filter(|own| own.codec.is_h264_or_hevc()))
        };
        let Some((frames, mut capture)) = self.frames.zip(open()?) else { return Ok(None) };
        let place_of = |capture: &Capture| (capture.stamp() * capture.fps().unwrap_or(0.0)).round() as u64;
        let (mut early, mut late) = (Spread::new(most, frames), Spread::new(most, frames));
        // A decoder that skips frames keeps only one core busy, so a long file gets a second one from about its middle.
        // That seek counts only the frames that are not skipped, so the first decoder goes on to wherever it lands.
        let (handover, stride) = (AtomicU64::new(u64::MAX), early.stride);
        let from_the_start = || -> Result<()> {
            while !file.is_stopped() && capture.advance() && place_of(&capture) < handover.load(Relaxed) {
                let place = place_of(&capture);
                early.offer(&mut capture, place)?;
            }
            Ok(())
        };
        let after_a_seek = || -> Result<()> {
            let is_long = frames > 3 * FRAMES_PER_SEEK && most / 2 > FEWEST;
            let Some(mut capture) = is_long.then(open).transpose()?.flatten() else { return Ok(()) };
            capture.seek(frames / 2)?;
            while !file.is_stopped() && capture.advance() {
                let place = place_of(&capture);
                if handover.load(Relaxed) == u64::MAX {
                    late.due = place.max(frames / 2).checked_next_multiple_of(stride).unwrap_or(u64::MAX);
                    handover.store(late.due, Relaxed);
                }
                late.offer(&mut capture, place)?;
            }
            Ok(())
        };
        let (first, second) = rayon::join(from_the_start, after_a_seek);
        first.and(second)?;
        // The first decoder may have passed that place before it was known.
        early.kept.truncate(handover.into_inner().div_ceil(early.stride).try_into().unwrap_or(usize::MAX));
        let kept: Vec<Mat> = early.kept.into_iter().chain(late.kept).collect();
        Ok(Some(kept).filter(|kept| kept.len() > most / 2))
    }

    /// None if they are so many that seeking is quicker.
    fn key_frames(self, file: Probe, most: usize) -> Result<Option<Vec<Mat>>> {
        let Some(mut capture) = open_to_skip(file, Decode::KeyFrames)? else { return Ok(None) };
        // Key frames are decoded one at a time, which leaves a core free to get their memory.
        let blanks = (!is_large(3 * capture.size().area() as u64)).then(|| blank_pictures(capture.size(), most as u64));
        let mut spread = Spread { blanks, ..Spread::new(most, 0) };
        let mut passed = 0;
        while !file.is_stopped() && capture.advance() {
            spread.offer(&mut capture, passed)?;
            passed += 1;
            let frames_passed = capture.stamp() * capture.fps().unwrap_or(0.0);
            let in_all = self.frames.unwrap_or(0) as f64 * passed as f64 / frames_passed;
            if passed == FEWEST as u64 && frames_passed > 0.0 && in_all > KEY_FRAMES_PER_SEEK * most as f64 {
                return Ok(None);
            }
        }
        Ok(Some(spread.kept))
    }
}

fn open_to_skip(file: Probe<'_>, decode: Decode) -> Result<Option<Capture<'_>>> {
    Ok(Capture::open(file.path, decode, file.stop)?.filter(Capture::can_seek))
}
