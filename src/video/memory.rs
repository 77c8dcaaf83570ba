//! How pictures get their memory from the system.

use anyhow::Result;
use opencv::core::{CV_8UC3, Mat, Size};
use opencv::prelude::*;
use std::mem::ManuallyDrop;
use std::sync::mpsc::{Receiver, sync_channel};

const BLOCK_BYTES: i32 = 32 << 20;

/// About this many pictures to decode into, a block at a time. Getting fresh memory can take longer than decoding, so
/// another thread does that.
pub(super) fn blank_pictures(size: Size, count: u64) -> Receiver<Vec<Mat>> {
    let (blocks, taken) = sync_channel(0);
    let each = (BLOCK_BYTES / 3 / size.area().max(1)).clamp(1, 64);
    std::thread::spawn(move || {
        let all = (0..count.div_ceil(each as u64)).map_while(|_| block_of(size, each).ok());
        all.map_while(|block| blocks.send(block).ok()).for_each(drop);
    });
    taken
}

/// Cut from one block of huge pages, which are quicker to get than many small ones.
fn block_of(size: Size, count: i32) -> Result<Vec<Mat>> {
    const PAGE_BYTES: usize = 4096;
    // SAFETY: a picture is read only after a frame has been decoded into it.
    let mut block = unsafe { Mat::new_rows_cols(count * size.height, size.width, CV_8UC3) }?;
    crate::platform::prefer_huge_pages(block.data(), 3 * block.total());
    // SAFETY: each offset lies within the block.
    (0..3 * block.total()).step_by(PAGE_BYTES).for_each(|at| unsafe { block.data_mut().add(at).write_volatile(0) });
    let picture = |index| {
        let rows = ManuallyDrop::new(block.row_bounds(index * size.height, (index + 1) * size.height)?);
        // SAFETY: the header gets one owner, no two share a row, and OpenCV keeps the block while any of them lives.
        Ok(unsafe { Mat::from_raw(rows.as_raw_Mat().cast_mut()) })
    };
    (0..count).rev().map(picture).collect()
}
