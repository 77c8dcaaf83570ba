//! Frames from all over a clip, fetched in the cheapest way that the file allows.

use super::capture::{Capture, Decode};
use super::ffmpeg_log;
use super::source::{Reader, Source};
use anyhow::Result;
use opencv::core::{Mat, Size};
use opencv::prelude::*;
use std::sync::atomic::Ordering::Relaxed;

/// A clip that fits in this much memory is decoded once and kept.
const LOOK_AHEAD_BYTES: u64 = 220 << 20;
const SAMPLE_BYTES: u64 = 160 << 20;
/// Fewer samples make a poor background; more add nothing.
const FEWEST: usize = 9;
const MOST: usize = 40;
/// A seek decodes from the key frame before its goal, which is about this many frames in a common file.
const FRAMES_PER_SEEK: u64 = 140;
/// With more key frames than this for each sample, seeking is quicker than decoding them all.
const KEY_FRAMES_PER_SEEK: f64 = 8.0;

/// Keeps an even spread of a sequence whose length is not known.
struct Spread {
    kept: Vec<Mat>,
    most: usize,
    stride: u64,
    offered: u64,
}

impl Spread {
    fn new(most: usize, expected: u64) -> Self {
        Self { kept: Vec::new(), most, stride: expected.div_ceil(most as u64).max(1), offered: 0 }
    }

    fn offer(&mut self, capture: &mut Capture) -> Result<()> {
        if self.offered.is_multiple_of(self.stride) && self.kept.len() == self.most {
            self.kept = std::mem::take(&mut self.kept).into_iter().step_by(2).collect();
            self.stride *= 2;
        }
        if self.offered.is_multiple_of(self.stride) {
            self.kept.push(retrieved(capture)?);
        }
        self.offered += 1;
        Ok(())
    }
}

fn retrieved(capture: &mut Capture) -> Result<Mat> {
    let mut image = Mat::default();
    capture.retrieve(&mut image)?;
    Ok(image)
}

fn evenly(length: usize, most: usize) -> impl Iterator<Item = usize> {
    let count = length.min(most);
    (0..count).map(move |step| step * (length - 1) / (count - 1).max(1))
}

impl Source<'_> {
    /// Frames spread over the wanted part of the clip, the first frame first. The frames to come are not used up.
    pub fn samples(&mut self) -> Result<Vec<Mat>> {
        let frame_bytes = 3 * self.info.width as u64 * self.info.height as u64;
        let most = ((SAMPLE_BYTES / frame_bytes) as usize).clamp(FEWEST, MOST);
        let room = LOOK_AHEAD_BYTES / frame_bytes;
        let (first, expected) = (self.peek()?.index, self.expected_left());
        if expected.is_none_or(|frames| frames <= room) {
            while self.ahead.len() as u64 <= room {
                let Some(frame) = self.decode(Mat::default())? else {
                    return evenly(self.ahead.len(), most)
                        .map(|index| Ok(self.ahead[index].image.try_clone()?))
                        .collect();
                };
                self.ahead.push_back(frame);
            }
        }
        let mut samples = vec![self.peek()?.image.try_clone()?];
        match &self.reader {
            Reader::Stills(stills) => {
                for offset in evenly(expected.unwrap_or(0) as usize, most).skip(1) {
                    let mut image = Mat::default();
                    if stills.read(first as usize + offset, &mut image).is_ok() {
                        samples.push(image);
                    }
                }
            }
            Reader::Video(_) => {
                // Jumping about in a sound file makes FFmpeg complain too.
                let errors = ffmpeg_log::errors();
                samples.extend(self.skim(first, expected, most)?.into_iter().skip(1));
                self.lookout.excuse(ffmpeg_log::errors() - errors);
            }
        }
        samples.retain(|image| image.size().is_ok_and(|size| size == Size::new(self.info.width, self.info.height)));
        Ok(samples)
    }

    fn skim(&self, first: u64, expected: Option<u64>, most: usize) -> Result<Vec<Mat>> {
        let mut seek = expected.is_some_and(|frames| frames > FRAMES_PER_SEEK * most as u64);
        if first == 0 && self.end.is_none() {
            match self.key_frames(expected, most)? {
                Some(frames) if frames.len() >= FEWEST => return Ok(frames),
                Some(_) => seek = false,
                None => seek = true,
            }
        }
        let Some(mut capture) = Capture::open(&self.path, Decode::Everything)? else { return Ok(Vec::new()) };
        let mut spread = Spread::new(most, expected.unwrap_or(0));
        if let Some(frames) = expected.filter(|_| seek) {
            for offset in evenly(frames as usize, most).take_while(|_| !self.stop.load(Relaxed)) {
                capture.seek(first + offset as u64)?;
                if capture.advance() {
                    spread.kept.push(retrieved(&mut capture)?);
                }
            }
            return Ok(spread.kept);
        }
        let last = expected.filter(|_| self.end.is_some()).map_or(u64::MAX, |frames| first.saturating_add(frames));
        for index in 0..last {
            if self.stop.load(Relaxed) || !capture.advance() {
                break;
            }
            if index >= first {
                spread.offer(&mut capture)?;
            }
        }
        Ok(spread.kept)
    }

    /// None if they are so many that seeking is quicker.
    fn key_frames(&self, expected: Option<u64>, most: usize) -> Result<Option<Vec<Mat>>> {
        let Some(mut capture) = Capture::open(&self.path, Decode::KeyFrames)? else { return Ok(None) };
        let mut spread = Spread::new(most, 0);
        while !self.stop.load(Relaxed) && capture.advance() {
            spread.offer(&mut capture)?;
            let frames_passed = capture.stamp() * capture.fps().unwrap_or(0.0);
            let in_all = expected.unwrap_or(0) as f64 * spread.offered as f64 / frames_passed;
            if spread.offered == FEWEST as u64 && frames_passed > 0.0 && in_all > KEY_FRAMES_PER_SEEK * most as f64 {
                return Ok(None);
            }
        }
        Ok(Some(spread.kept))
    }
}
