//! Keeps a copy of someone else's file that an output is about to replace.

use anyhow::{Context, Result};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// The copy, numbered as `cp --backup` does. None if there is no such file, or if `mark` is near its start.
pub(crate) fn back_up_unless_ours(path: &Path, mark: &str) -> Result<Option<PathBuf>> {
    let mut start = Vec::new();
    let is_read = path.is_file() && File::open(path).and_then(|file| file.take(200).read_to_end(&mut start)).is_ok();
    if !is_read || start.is_empty() || String::from_utf8_lossy(&start).contains(mark) {
        return Ok(None);
    }
    let numbered = |number: u32| {
        let mut name = path.as_os_str().to_owned();
        name.push(format!(".~{number}~"));
        PathBuf::from(name)
    };
    let copy = (1..).map(numbered).find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
    std::fs::copy(path, &copy).with_context(|| format!("cannot write {}", copy.display()))?;
    Ok(Some(copy))
}
