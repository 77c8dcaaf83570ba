//! Linux and macOS.

use super::{Output, Special};
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

pub(crate) use std::os::unix::fs::FileExt as ReadAt;

unsafe extern "C" {
    pub(crate) fn vsnprintf(text: *mut c_char, size: usize, format: *const c_char, arguments: *mut c_void) -> c_int;
}

/// The machine's memory, or its container's if that is less.
pub(crate) fn memory_bytes() -> u64 {
    // SAFETY: sysconf only reads a value of the system.
    let [pages, page_bytes] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    let physical = u64::try_from(pages).map_or(u64::MAX, |pages| pages.saturating_mul(page_bytes as u64));
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or_default();
    let limit = |group: &Path| {
        fs::read_to_string(Path::new("/sys/fs/cgroup").join(group).join("memory.max")).ok()?.trim().parse().ok()
    };
    Path::new(group).ancestors().filter_map(limit).fold(physical, u64::min)
}

/// How much more this process may map under `ulimit -v` and `ulimit -d`. None if there is no such limit.
pub(crate) fn address_space_left() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let left = |(resource, key): (_, &str)| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: it only fills in the limit.
        let is_limited = unsafe { libc::getrlimit(resource, &mut limit) } == 0 && limit.rlim_cur != libc::RLIM_INFINITY;
        let kilobytes = status.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok());
        is_limited.then(|| limit.rlim_cur.saturating_sub(1024 * kilobytes.unwrap_or(0u64)))
    };
    [(libc::RLIMIT_AS, "VmSize:"), (libc::RLIMIT_DATA, "VmData:")].into_iter().filter_map(left).min()
}

/// The room left on the disk that holds this file. None for a device, or where the file system does not tell.
#[allow(clippy::useless_conversion, reason = "the count has 32 bits on macOS")]
pub(crate) fn free_bytes(file: &Path) -> Option<u64> {
    let path = CString::new(file.as_os_str().as_bytes()).ok().filter(|_| file.is_file())?;
    let mut status = std::mem::MaybeUninit::<libc::statvfs>::uninit();
    // SAFETY: the path ends in a NUL, and the status is read only after statvfs has filled it.
    let status = unsafe { (libc::statvfs(path.as_ptr(), status.as_mut_ptr()) == 0).then(|| status.assume_init()) }?;
    (status.f_blocks > 0).then(|| u64::from(status.f_bavail).saturating_mul(status.f_frsize.into()))
}

/// The same for every name of one file.
pub(crate) fn identity(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().map(|metadata| (metadata.dev(), metadata.ino()))
}

/// When anything of a file last changed. Unlike the time of its last write, this cannot be copied from another file.
pub(crate) fn changed_at(file: &fs::Metadata) -> (i64, i64) {
    (file.ctime(), file.ctime_nsec())
}

/// Makes a write beyond `ulimit -f` an error like any other, here and in child processes, and not a deadly signal.
pub(crate) fn survive_file_size_limit() {
    // SAFETY: ignoring a signal runs no code of ours.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// Overwrites these bytes of this process's arguments, which every user can read in the list of processes.
pub(crate) fn hide_in_arguments(secrets: impl Fn(&str) -> Vec<std::ops::Range<usize>>) {
    unsafe extern "C" {
        #[cfg(not(target_os = "macos"))]
        static program_invocation_name: *mut c_char;
    }
    // SAFETY: both give the first argument, which the others follow, each after a NUL. They are this process's to write.
    unsafe {
        #[cfg(target_os = "macos")]
        let mut start = **libc::_NSGetArgv();
        #[cfg(not(target_os = "macos"))]
        let mut start = program_invocation_name;
        for argument in std::env::args_os() {
            if CStr::from_ptr(start).to_bytes() != argument.as_bytes() {
                return;
            }
            argument
                .to_str()
                .map(&secrets)
                .into_iter()
                .flatten()
                .for_each(|at| start.add(at.start).write_bytes(b'*', at.len()));
            start = start.add(argument.len() + 1);
        }
    }
}

pub(crate) fn special(path: &Path) -> io::Result<Option<Special>> {
    let kind = fs::metadata(path)?.file_type();
    Ok(if kind.is_char_device() { Some(Special::Device) } else { kind.is_fifo().then_some(Special::Pipe) })
}

/// Makes temporary files with the permissions of any new file, instead of private ones.
pub(crate) fn draft_builder<'a, 'b>() -> tempfile::Builder<'a, 'b> {
    let mut builder = tempfile::Builder::new();
    builder.permissions(fs::Permissions::from_mode(0o666));
    builder
}

/// Marks a file as in use until it is closed or this process dies. It can still be written under its name.
pub(crate) fn hold(file: &File) {
    let _ = file.try_lock();
}

pub(crate) fn is_held(path: &Path) -> bool {
    File::open(path).is_ok_and(|file| file.try_lock().is_err())
}

pub(crate) fn add_name(file: &Path, name: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(file, name)
}

/// Keeps the terminal's Ctrl-C from reaching a child.
pub(crate) fn detach(command: &mut Command) -> &mut Command {
    command.process_group(0)
}

/// Has Linux kill a child when this process dies. Elsewhere a child ends when it finds its pipes closed.
pub(crate) fn end_with_parent(command: &mut Command) -> &mut Command {
    #[cfg(target_os = "linux")]
    // SAFETY: prctl is a bare system call, which is allowed between fork and exec.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        });
    }
    command
}

/// The program that opens an address in the browser. None where there is no desktop.
pub(crate) fn browser_opener() -> Option<Command> {
    if cfg!(target_os = "macos") {
        return Some(Command::new("open"));
    }
    let is_set = |name: &&str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    ["DISPLAY", "WAYLAND_DISPLAY", "BROWSER"].iter().any(is_set).then(|| Command::new("xdg-open"))
}

/// Waits at most this long for standard output to have room.
pub(crate) fn poll_stdout(milliseconds: i32) -> Output {
    let mut out = libc::pollfd { fd: libc::STDOUT_FILENO, events: libc::POLLOUT, revents: 0 };
    // SAFETY: it is given one valid entry.
    unsafe { libc::poll(&mut out, 1, milliseconds) };
    Output { is_full: out.revents == 0, has_no_reader: out.revents & (libc::POLLERR | libc::POLLHUP) != 0 }
}

/// A function of FFmpeg's libavutil, or null if OpenCV has not loaded that.
pub(crate) fn avutil_function(name: &CStr) -> *mut c_void {
    // SAFETY: the name ends in a NUL.
    unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) }
}

/// Sets an environment variable where C libraries look for it.
///
/// # Safety
/// As for [`std::env::set_var`].
pub(crate) unsafe fn set_c_variable(name: &str, value: &str) {
    // SAFETY: the caller's.
    unsafe { std::env::set_var(name, value) }
}

/// Any text as one word of the shell.
pub(crate) fn quoted(word: &str) -> String {
    if !word.contains(char::is_control) {
        return format!("'{}'", word.replace('\'', r"'\''"));
    }
    let escaped = |letter: char| match letter {
        '\'' | '\\' => format!("\\{letter}"),
        _ if letter.is_control() => letter.to_string().bytes().map(|byte| format!("\\{byte:03o}")).collect(),
        _ => letter.into(),
    };
    format!("$'{}'", word.chars().map(escaped).collect::<String>())
}

/// Makes a crash end the process with this line on standard error and this status, as any other failure does.
pub(crate) fn exit_on_crash(line: String, status: u8) {
    static LAST_WORDS: std::sync::OnceLock<(String, u8)> = std::sync::OnceLock::new();
    extern "C" fn say_and_exit(_signal: c_int) {
        let (line, status) = LAST_WORDS.get().map_or(("", 1), |(line, status)| (line, *status));
        // SAFETY: both calls are allowed in a signal handler, and the line is never changed or freed.
        unsafe {
            libc::write(libc::STDERR_FILENO, line.as_ptr().cast(), line.len());
            libc::_exit(status.into());
        }
    }
    let _ = LAST_WORDS.set((line, status));
    for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGABRT] {
        // SAFETY: the handler has the signature that is expected, and does not return.
        unsafe { libc::signal(signal, say_and_exit as extern "C" fn(c_int) as libc::sighandler_t) };
    }
}
