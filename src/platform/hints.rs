//! Requests that save time or memory on Linux. They change no result, and do nothing on other systems.
#![cfg_attr(not(all(target_os = "linux", target_arch = "x86_64")), allow(unused_variables))]

/// Decoding is a chain in which every wait is lost time, so the work on its frames should only fill the gaps.
pub(crate) fn lower_priority() {
    #[cfg(target_os = "linux")]
    // SAFETY: it takes a plain number, and on Linux it changes only the calling thread.
    unsafe {
        libc::nice(8);
    }
}

/// A frame of 1080p would take 50 hand-overs through a pipe of the usual size.
pub(crate) fn widen(pipe: &std::process::ChildStdin) {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is an open pipe, and a refusal leaves it as it was.
    unsafe {
        libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(pipe), libc::F_SETPIPE_SZ, 1 << 20);
    }
}

/// For a block that has not been written yet. Asking for all its pages at once takes half as long as meeting each.
pub(crate) fn populate(start: *const u8, bytes: usize) {
    #[cfg(target_os = "linux")]
    // SAFETY: the range starts on a page, and the advice changes nothing in it.
    unsafe {
        let skipped = start.align_offset(libc::sysconf(libc::_SC_PAGESIZE) as usize);
        libc::madvise(
            start.wrapping_add(skipped).cast_mut().cast(),
            bytes.saturating_sub(skipped),
            libc::MADV_POPULATE_WRITE,
        );
    }
}

/// Has the processor fetch bytes that will soon be read.
#[inline(always)]
pub(crate) fn prefetch(bytes: &[u8]) {
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    for line in bytes.chunks(64) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every such processor has the instruction, which reads nothing that the program can see.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().cast()) };
    }
}

/// Once a block of up to 32 MB is freed, glibc keeps all of that size in its heaps, which adds 70 MB at 4K.
pub(crate) fn return_large_blocks_when_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes plain numbers, and locks the allocator while it sets them.
    unsafe {
        /// Between a 1080p picture and one plane of a 4K one.
        const LARGE_BYTES: i32 = 8_000_000;
        libc::mallopt(libc::M_MMAP_THRESHOLD, LARGE_BYTES);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * LARGE_BYTES);
        // The network frees and asks for several megabytes in each layer.
        libc::mallopt(libc::M_TOP_PAD, 8 * LARGE_BYTES);
    }
}

/// glibc keeps what one thread frees from the others, so a long run would hold its paths as well as its points.
pub(crate) fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: malloc_trim only gives pages that are free back to the system.
    unsafe {
        libc::malloc_trim(0);
    }
}
