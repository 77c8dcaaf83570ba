//! How pictures get their memory from the system.

use anyhow::Result;
use opencv::core::{CV_8UC3, Mat, Size};
use opencv::prelude::*;
use std::mem::ManuallyDrop;

const BLOCK_BYTES: i32 = 32 << 20;

/// Pictures to decode into, cut from one block of huge pages. Faulting in small ones takes a quarter as long as decoding.
pub(super) fn blank_pictures(size: Size) -> Result<Vec<Mat>> {
    let count = (BLOCK_BYTES / 3 / size.area().max(1)).clamp(1, 64);
    // SAFETY: a picture is read only after a frame has been decoded into it.
    let block = unsafe { Mat::new_rows_cols(count * size.height, size.width, CV_8UC3) }?;
    crate::platform::prefer_huge_pages(block.data(), 3 * block.total());
    let picture = |index| {
        let rows = ManuallyDrop::new(block.row_bounds(index * size.height, (index + 1) * size.height)?);
        // SAFETY: the header gets one owner, no two share a row, and OpenCV keeps the block while any of them lives.
        Ok(unsafe { Mat::from_raw(rows.as_raw_Mat().cast_mut()) })
    };
    (0..count).rev().map(picture).collect()
}
