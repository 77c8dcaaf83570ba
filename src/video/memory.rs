//! How pictures get their memory from the system, which can take longer than decoding them.

use anyhow::{Result, ensure};
use opencv::core::{CV_8UC3, Mat, Size};
use opencv::prelude::*;
use std::sync::mpsc::{Receiver, sync_channel};

/// The longest side of a picture. 8K video is 7680 pixels wide.
const MOST_SIDE: i32 = 16_384;
const MOST_PIXELS: i64 = 70_000_000;

pub(super) fn check_size(width: i32, height: i32) -> Result<()> {
    ensure!(
        width.max(height) <= MOST_SIDE && i64::from(width) * i64::from(height) <= MOST_PIXELS,
        "the picture is {width}x{height}, over the limit of {MOST_SIDE} pixels a side and {} megapixels; scale it down",
        MOST_PIXELS / 1_000_000
    );
    Ok(())
}

/// A picture to decode or copy into.
pub(super) fn blank_picture(size: Size) -> Result<Mat> {
    // SAFETY: a picture is read only after a frame has been written to it.
    let picture = unsafe { Mat::new_size(size, CV_8UC3) }?;
    crate::platform::populate(picture.data(), 3 * picture.total());
    Ok(picture)
}

/// Up to this many, which another thread gets while the earlier ones are being filled.
pub(super) fn blank_pictures(size: Size, count: u64) -> Receiver<Mat> {
    const READY: usize = 2;
    let (blanks, taken) = sync_channel(READY);
    std::thread::spawn(move || (0..count).try_for_each(|_| blanks.send(blank_picture(size).ok()?).ok()));
    taken
}

pub(super) fn copy_of(picture: &Mat) -> Result<Mat> {
    let mut copy = blank_picture(picture.size()?)?;
    picture.copy_to(&mut copy)?;
    Ok(copy)
}
