//! Windows. `unix.rs` says what each name is for.

use super::{Output, Special};
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::os::windows::ffi::OsStrExt;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::ptr::null_mut;
use windows_sys::Win32::Foundation::ERROR_SHARING_VIOLATION;
use windows_sys::Win32::Storage::FileSystem::GetDiskFreeSpaceExW;
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleA, GetProcAddress};
use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
use windows_sys::Win32::System::Threading::CREATE_NEW_PROCESS_GROUP;

// Microsoft's C library has this function only in its headers, and in this library.
#[cfg_attr(target_env = "msvc", link(name = "legacy_stdio_definitions"))]
unsafe extern "C" {
    pub(crate) fn vsnprintf(text: *mut c_char, size: usize, format: *const c_char, arguments: *mut c_void) -> c_int;
}

pub(crate) trait ReadAt {
    fn read_exact_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<()>;
}

impl ReadAt for File {
    fn read_exact_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        let mut file = self;
        file.seek(io::SeekFrom::Start(offset))?;
        file.read_exact(bytes)
    }
}

pub(crate) fn memory_bytes() -> u64 {
    let mut status = MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
    // SAFETY: the structure states its own size.
    if unsafe { GlobalMemoryStatusEx(&mut status) } == 0 { u64::MAX } else { status.ullTotalPhys }
}

pub(crate) fn address_space_left() -> Option<u64> {
    None
}

pub(crate) fn free_bytes(file: &Path) -> Option<u64> {
    let file = std::path::absolute(file).ok().filter(|file| file.is_file())?;
    // A network folder must end in a backslash.
    let folder: Vec<u16> = file.parent()?.join("").as_os_str().encode_wide().chain([0]).collect();
    let mut free = 0;
    // SAFETY: the name ends in a NUL, and the figures that are not wanted may be null.
    (unsafe { GetDiskFreeSpaceExW(folder.as_ptr(), &mut free, null_mut(), null_mut()) } != 0).then_some(free)
}

pub(crate) fn identity(path: &Path) -> Option<(u64, u64)> {
    let file = winapi_util::Handle::from_path_any(path).and_then(winapi_util::file::information).ok()?;
    Some((file.volume_serial_number(), file.file_index()))
}

pub(crate) fn changed_at(file: &fs::Metadata) -> (i64, i64) {
    (std::os::windows::fs::MetadataExt::creation_time(file) as i64, 0)
}

pub(crate) fn survive_file_size_limit() {}

/// Only an administrator can read another user's command line here.
pub(crate) fn hide_in_arguments(_secrets: impl Fn(&str) -> Vec<std::ops::Range<usize>>) {}

pub(crate) fn special(path: &Path) -> io::Result<Option<Special>> {
    // Asking a pipe for its metadata would use up its one connection.
    if path.as_os_str().as_encoded_bytes().starts_with(br"\\.\pipe\") {
        return Ok(Some(Special::Pipe));
    }
    fs::metadata(path).map(|_| None)
}

pub(crate) fn draft_builder<'a, 'b>() -> tempfile::Builder<'a, 'b> {
    tempfile::Builder::new()
}

/// Being open is enough. A lock here would keep ffmpeg from writing the file.
pub(crate) fn hold(_file: &File) {}

pub(crate) fn is_held(path: &Path) -> bool {
    let opened_alone = File::options().read(true).share_mode(0).open(path);
    opened_alone.is_err_and(|error| error.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32))
}

/// A symbolic link would need an administrator.
pub(crate) fn add_name(file: &Path, name: &Path) -> io::Result<()> {
    fs::hard_link(file, name)
}

pub(crate) fn detach(command: &mut Command) -> &mut Command {
    command.creation_flags(CREATE_NEW_PROCESS_GROUP)
}

/// A child ends when it finds its pipes closed.
pub(crate) fn end_with_parent(command: &mut Command) -> &mut Command {
    command
}

pub(crate) fn browser_opener() -> Option<Command> {
    let mut opener = Command::new("rundll32");
    opener.arg("url.dll,FileProtocolHandler");
    Some(opener)
}

/// A pipe cannot be polled here. A write waits for room, and fails once the reader has gone.
pub(crate) fn poll_stdout(_milliseconds: i32) -> Output {
    Output { is_full: false, has_no_reader: false }
}

pub(crate) fn avutil_function(name: &CStr) -> *mut c_void {
    // The library's name holds its version, which is 56 in FFmpeg 4 and rises by one with each release.
    let function = (56..100).find_map(|version| {
        let library = format!("avutil-{version}.dll\0");
        // SAFETY: both names end in a NUL, and only a library that is already loaded is searched.
        unsafe {
            let module = GetModuleHandleA(library.as_ptr());
            if module.is_null() { None } else { GetProcAddress(module, name.as_ptr().cast()) }
        }
    });
    function.map_or(null_mut(), |function| function as *mut c_void)
}

/// The C library keeps its own copy of the environment, which `set_var` does not change.
///
/// # Safety
/// No other thread may read the environment meanwhile.
pub(crate) unsafe fn set_c_variable(name: &str, value: &str) {
    if let Ok(entry) = CString::new(format!("{name}={value}")) {
        // SAFETY: the entry ends in a NUL, and Microsoft's putenv copies it.
        unsafe { libc::putenv(entry.as_ptr()) };
    }
}

/// For the Command Prompt, which conda opens. It expands `%NAME%` even within quotes, so each `%` stands outside them.
pub(crate) fn quoted(word: &str) -> String {
    let part = |text: &str| {
        // Backslashes before the closing quote would escape it.
        let backslashes = &text[text.trim_end_matches('\\').len()..];
        format!("\"{}{backslashes}\"", text.replace('"', "\"\""))
    };
    word.split('%').map(part).collect::<Vec<_>>().join("^%")
}

/// Windows reports a crash itself.
pub(crate) fn exit_on_crash(_line: String, _status: u8) {}
