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
    #[cfg(target_os = "linux")]
    // SAFETY: the range starts on a page and lies in the block, and the advice changes nothing in it.
    unsafe {
        let skipped = block.data().align_offset(libc::sysconf(libc::_SC_PAGESIZE) as usize);
        let length = (3 * block.total()).saturating_sub(skipped);
        libc::madvise(block.data().wrapping_add(skipped).cast_mut().cast(), length, libc::MADV_HUGEPAGE);
    }
    let picture = |index| {
        let rows = ManuallyDrop::new(block.row_bounds(index * size.height, (index + 1) * size.height)?);
        // SAFETY: the header gets one owner, no two share a row, and OpenCV keeps the block while any of them lives.
        Ok(unsafe { Mat::from_raw(rows.as_raw_Mat().cast_mut()) })
    };
    (0..count).rev().map(picture).collect()
}

/// Once a block of up to 32 MB is freed, glibc keeps all of that size in its heaps, which adds 70 MB at 4K.
pub(super) fn return_large_blocks_when_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes plain numbers, and locks the allocator while it sets them.
    unsafe {
        /// Between a 1080p picture and one plane of a 4K one.
        const LARGE_BYTES: i32 = 8_000_000;
        libc::mallopt(libc::M_MMAP_THRESHOLD, LARGE_BYTES);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * LARGE_BYTES);
    }
}
