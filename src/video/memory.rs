//! How pictures get their memory from the system.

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
