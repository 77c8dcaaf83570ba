//! Keeps a copy of someone else's file that an output is about to replace.

use anyhow::{Context, Result};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// Room for the head of a page, whose title is a file's name.
const START_BYTES: u64 = 500;

/// The first bytes of a file's text. None if there are none.
fn start(path: &Path) -> Option<String> {
    let read = |input: &mut dyn Read| {
        let mut start = Vec::new();
        input.take(START_BYTES).read_to_end(&mut start).ok().map(|_| start).filter(|start| !start.is_empty())
    };
    let open = || path.is_file().then(|| File::open(path).ok()).flatten();
    let start = read(&mut flate2::read::GzDecoder::new(open()?)).or_else(|| read(&mut open()?))?;
    Some(String::from_utf8_lossy(&start).into_owned())
}

/// Files that kaltrack wrote have `mark` near their start.
pub(crate) fn is_ours(path: &Path, mark: &str) -> bool {
    start(path).is_some_and(|start| start.contains(mark))
}

pub(crate) fn backup_warning(path: &Path, copy: &Path) -> String {
    format!("{} was not written by kaltrack; a copy is kept as {}", path.display(), copy.display())
}

/// The copy, numbered as `cp --backup` does. None if there is no such file, or if `mark` is near its start.
pub(crate) fn back_up_unless_ours(path: &Path, mark: &str) -> Result<Option<PathBuf>> {
    if start(path).is_none_or(|start| start.contains(mark)) {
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
