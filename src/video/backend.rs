//! OpenCV's FFmpeg backend: how it is opened and asked, and how its versions differ.

use super::codec::Codec;
use super::orientation::Orientation;
use super::{ffmpeg_log, memory::check_size};
use anyhow::Result;
use opencv::core::{self, Mat, Size, Vec3b};
use opencv::prelude::*;
use opencv::videoio::{self, VideoCapture};
use std::path::Path;
use std::sync::{LazyLock, Mutex};

pub(super) fn property(capture: &VideoCapture, id: i32) -> Option<f64> {
    capture.get(id).ok().filter(|value| value.is_finite() && *value > 0.0)
}

pub(super) fn fps(capture: &VideoCapture) -> Option<f64> {
    // Some streams report their clock's rate, such as 90000.
    property(capture, videoio::CAP_PROP_FPS).filter(|&fps| fps < 90_000.0)
}

pub(super) fn stamp(capture: &VideoCapture) -> f64 {
    property(capture, videoio::CAP_PROP_POS_MSEC).map_or(0.0, |milliseconds| milliseconds / 1000.0)
}

pub(super) fn pixel_shape(capture: &VideoCapture) -> (u32, u32) {
    let shape = property(capture, videoio::CAP_PROP_SAR_NUM).zip(property(capture, videoio::CAP_PROP_SAR_DEN));
    shape.map_or((1, 1), |(width, height)| (width as u32, height as u32))
}

pub(super) fn stored_size(capture: &VideoCapture) -> Result<Size> {
    let side = |id| property(capture, id).unwrap_or(0.0) as i32;
    let size = Size::new(side(videoio::CAP_PROP_FRAME_WIDTH), side(videoio::CAP_PROP_FRAME_HEIGHT));
    check_size(size.width, size.height)?;
    Ok(size)
}

/// OpenCV tells no mirror, and changed the sign of the angle between versions.
pub(super) fn reported_orientation(capture: &VideoCapture) -> Result<Orientation> {
    let degrees = capture.get(videoio::CAP_PROP_ORIENTATION_META)?;
    let is_anticlockwise = (core::get_version_major(), core::get_version_minor()) == (4, 6);
    Ok(Orientation::from_clockwise_degrees(if is_anticlockwise { -degrees } else { degrees }))
}

/// `options` are FFmpeg's, as `key;value|key;value`. None if there is no picture.
pub(super) fn open_with_options(name: &Path, options: &str) -> Result<Option<VideoCapture>> {
    open_with_limits(name, options, &[])
}

/// `limits` are OpenCV's timeouts, each as its property and its value.
pub(super) fn open_with_limits(name: &Path, options: &str, limits: &[i32]) -> Result<Option<VideoCapture>> {
    static OPENING: Mutex<()> = Mutex::new(());
    ffmpeg_log::silence();
    let _one_at_a_time = OPENING.lock();
    // SAFETY: OpenCV takes options only from this variable, and reads it only while opening, under the lock above.
    // The first call comes before any decoder has threads, and later ones swap a value without moving the table.
    unsafe { crate::platform::set_c_variable("OPENCV_FFMPEG_CAPTURE_OPTIONS", options) };
    let mut capture =
        VideoCapture::from_file_with_params(name, videoio::CAP_FFMPEG, &core::Vector::from_slice(limits))?;
    // FFmpeg would draw a text file as a film of a terminal.
    if !capture.is_opened()? || Codec::of(&capture).name == "ansi" {
        return Ok(None);
    }
    // OpenCV's own rotation turns the wrong way in some versions.
    capture.set(videoio::CAP_PROP_ORIENTATION_AUTO, 0.0)?;
    Ok(Some(capture))
}

/// Versions up to 4.10 do. A later one is tried.
pub(super) fn ignores_matrix() -> bool {
    static IGNORES: LazyLock<bool> = LazyLock::new(|| {
        let is_known = (core::get_version_major(), core::get_version_minor()) <= (4, 10);
        is_known || green_as_decoded().is_none_or(|green| green > 203)
    });
    *IGNORES
}

/// What OpenCV makes of a green of 190 in BT.709. By the wrong matrix it is 217.
pub(super) fn green_as_decoded() -> Option<u8> {
    /// One H.264 frame of 16 × 16 pixels.
    const CLIP: &[u8] = b"\0\0\0\x01\x67\x42\xc0\x0a\xd9\x1e\xc0\x5a\x81\x01\0\xa0\0\0\x03\0\x20\0\0\x06\x41\xe2\x44\xc9\
        \0\0\0\x01\x68\xcb\x80\x43\x2c\x80\0\0\0\x01\x65\x88\x84\x3a\x11\x8a\0\x02\x1e\xd1\xc0\0\x4b\x66\x38\0\x09\xb3\xe0";
    let (file, mut image) =
        (tempfile::Builder::new().suffix(".h264").tempfile().ok()?.into_temp_path(), Mat::default());
    std::fs::write(&file, CLIP).ok()?;
    open_with_options(&file, "protocol_whitelist;file").ok()??.read(&mut image).ok()?;
    Some(image.at_2d::<Vec3b>(8, 8).ok()?[1])
}
