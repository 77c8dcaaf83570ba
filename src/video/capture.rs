//! One video file open in OpenCV.

use super::{check_size, ffmpeg_log};
use anyhow::{Result, ensure};
use opencv::core::{self, Mat};
use opencv::prelude::*;
use opencv::videoio::{self, VideoCapture};
use std::path::Path;
use std::sync::Mutex;

/// A failed read is not the end: side streams and damage fail too. Retries past the end cost microseconds.
const RETRIES: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Decode {
    Everything,
    KeyFrames,
}

pub(super) struct Capture {
    inner: VideoCapture,
    /// Clockwise.
    quarter_turns: i32,
    unturned: Mat,
}

impl Capture {
    /// None if the file has no picture that FFmpeg knows.
    pub fn open(path: &Path, decode: Decode) -> Result<Option<Self>> {
        ffmpeg_log::silence();
        // An absolute path is never taken for a protocol.
        let mut inner = open_with_options(&std::path::absolute(path)?, decode)?;
        // FFmpeg would draw a text file as a film of a terminal.
        let is_text = (inner.get(videoio::CAP_PROP_FOURCC)? as u32).to_le_bytes() == *b"ansi";
        if !inner.is_opened()? || is_text {
            return Ok(None);
        }
        // OpenCV's own rotation turns the wrong way in some versions.
        inner.set(videoio::CAP_PROP_ORIENTATION_AUTO, 0.0)?;
        check_size(
            inner.get(videoio::CAP_PROP_FRAME_WIDTH)? as i32,
            inner.get(videoio::CAP_PROP_FRAME_HEIGHT)? as i32,
        )?;
        let degrees = inner.get(videoio::CAP_PROP_ORIENTATION_META)?;
        let mut capture = Self { inner, quarter_turns: 0, unturned: Mat::default() };
        if degrees != 0.0 {
            capture.quarter_turns = (clockwise_degrees(path, degrees) / 90.0).round().rem_euclid(4.0) as i32;
        }
        Ok(Some(capture))
    }

    fn property(&self, id: i32) -> Option<f64> {
        self.inner.get(id).ok().filter(|value| value.is_finite() && *value > 0.0)
    }

    pub fn fps(&self) -> Option<f64> {
        // Some streams report their clock's rate, such as 90000.
        self.property(videoio::CAP_PROP_FPS).filter(|&fps| fps < 90_000.0)
    }

    /// The container's guess.
    pub fn frame_count(&self) -> Option<u64> {
        self.property(videoio::CAP_PROP_FRAME_COUNT).filter(|&count| count < 1e10).map(|count| count as u64)
    }

    /// A pixel's width and height, once turned.
    pub fn pixel_shape(&self) -> (u32, u32) {
        match self.property(videoio::CAP_PROP_SAR_NUM).zip(self.property(videoio::CAP_PROP_SAR_DEN)) {
            Some((width, height)) if self.quarter_turns % 2 == 0 => (width as u32, height as u32),
            Some((width, height)) => (height as u32, width as u32),
            None => (1, 1),
        }
    }

    /// The last frame's timestamp in seconds; 0 where it has none.
    pub fn stamp(&self) -> f64 {
        self.property(videoio::CAP_PROP_POS_MSEC).map_or(0.0, |milliseconds| milliseconds / 1000.0)
    }

    /// Goes to about this frame. OpenCV assumes a constant rate.
    pub fn seek(&mut self, frame: u64) -> Result<()> {
        self.inner.set(videoio::CAP_PROP_POS_FRAMES, frame as f64)?;
        Ok(())
    }

    /// Decodes the next frame; false at the end.
    pub fn advance(&mut self) -> bool {
        (0..RETRIES).any(|_| self.inner.grab().unwrap_or(false))
    }

    /// The frame just decoded, in BGR and upright.
    pub fn retrieve(&mut self, image: &mut Mat) -> Result<()> {
        let turn =
            [None, Some(core::ROTATE_90_CLOCKWISE), Some(core::ROTATE_180), Some(core::ROTATE_90_COUNTERCLOCKWISE)];
        let turn = turn[self.quarter_turns as usize];
        let target = if turn.is_some() { &mut self.unturned } else { &mut *image };
        ensure!(self.inner.retrieve(target, 0)? && !target.empty(), "a frame cannot be converted to colour");
        if let Some(turn) = turn {
            core::rotate(&self.unturned, image, turn)?;
        }
        Ok(())
    }
}

/// OpenCV changed the sign of the angle between versions, so ffprobe is asked where it is there.
fn clockwise_degrees(path: &Path, reported: f64) -> f64 {
    let version = (core::get_version_major(), core::get_version_minor());
    let from_opencv = if ((4, 6)..(4, 7)).contains(&version) { -reported } else { reported };
    super::probe::anticlockwise_degrees(path).map_or(from_opencv, |degrees| -degrees)
}

fn open_with_options(name: &Path, decode: Decode) -> Result<VideoCapture> {
    static OPENING: Mutex<()> = Mutex::new(());
    let _one_at_a_time = OPENING.lock();
    // The whitelist keeps a playlist that poses as a video from reaching the network.
    let options = match decode {
        Decode::Everything => "protocol_whitelist;file",
        Decode::KeyFrames => "protocol_whitelist;file|avdiscard;nonkey",
    };
    // SAFETY: OpenCV takes options only from this variable, and reads it only while opening, under the lock above.
    // The first call comes before any decoder has threads, and later ones swap a value without moving the table.
    unsafe { std::env::set_var("OPENCV_FFMPEG_CAPTURE_OPTIONS", options) };
    Ok(VideoCapture::from_file(name, videoio::CAP_FFMPEG)?)
}
