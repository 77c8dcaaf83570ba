//! How pictures get their memory from the system, which can take longer than decoding them.

use anyhow::Result;
use opencv::core::{CV_8UC3, Mat, Size};
use opencv::prelude::*;
use std::sync::mpsc::{Receiver, sync_channel};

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
