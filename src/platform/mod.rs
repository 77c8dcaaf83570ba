//! Everything that depends on the operating system. `unix` and `windows` offer the same names.

mod hints;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub(crate) use hints::*;
pub(crate) use system::*;

/// What a path names, if it is neither a file nor a folder.
pub(crate) enum Special {
    #[cfg_attr(windows, expect(dead_code, reason = "cameras have numbers there, not paths"))]
    Device,
    Pipe,
}

/// The state of standard output.
pub(crate) struct Output {
    /// A write would have to wait for the reader.
    pub is_full: bool,
    pub has_no_reader: bool,
}
