//! How much this machine can hold.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// The machine's memory, or its container's if that is less.
pub(crate) fn memory_bytes() -> u64 {
    // SAFETY: sysconf only reads a value of the system.
    let [pages, page_bytes] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    let physical = u64::try_from(pages).map_or(u64::MAX, |pages| pages.saturating_mul(page_bytes as u64));
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or_default();
    let limit = |group: &Path| {
        std::fs::read_to_string(Path::new("/sys/fs/cgroup").join(group).join("memory.max")).ok()?.trim().parse().ok()
    };
    Path::new(group).ancestors().filter_map(limit).fold(physical, u64::min)
}

/// The room left on the disk that holds this file. None for a device, or where the file system does not tell.
pub(crate) fn free_bytes(file: &Path) -> Option<u64> {
    let path = std::ffi::CString::new(file.as_os_str().as_bytes()).ok().filter(|_| file.is_file())?;
    let mut status = std::mem::MaybeUninit::<libc::statvfs>::uninit();
    // SAFETY: the path ends in a NUL, and the status is read only after statvfs has filled it.
    let status = unsafe { (libc::statvfs(path.as_ptr(), status.as_mut_ptr()) == 0).then(|| status.assume_init()) }?;
    (status.f_blocks > 0).then(|| status.f_bavail.saturating_mul(status.f_frsize))
}

/// glibc keeps what one thread frees from the others, so a long run would hold its paths as well as its points.
pub(crate) fn release_freed_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: malloc_trim only gives pages that are free back to the system.
    unsafe {
        libc::malloc_trim(0);
    }
}
