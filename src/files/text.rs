//! Text as editors and spreadsheets save it.

use anyhow::{Context, Result, bail, ensure};
use std::fs::File;
use std::io::Read;
use std::path::Path;

pub(crate) const CONFIG_BYTES: u64 = 16 << 20;
pub(crate) const TABLE_BYTES: u64 = 1 << 30;
pub(crate) const TRAJECTORY_BYTES: u64 = 4 << 30;

/// Opens a file, refusing at once one that is over its limit.
pub(crate) fn open_within(path: &Path, limit_bytes: u64) -> Result<File> {
    let file = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
    let metadata = file.metadata()?;
    ensure!(!metadata.is_dir(), "{} is a folder; give a file", path.display());
    ensure!(metadata.len() <= limit_bytes, too_large(path, limit_bytes));
    Ok(file)
}

fn too_large(path: &Path, limit_bytes: u64) -> String {
    format!(
        "{} is over the limit of {} MB for this kind of file; is it the right one?",
        path.display(),
        limit_bytes >> 20
    )
}

pub(crate) fn read_text(path: &Path, limit_bytes: u64) -> Result<String> {
    let mut bytes = Vec::new();
    // A pipe or a device has no length to check beforehand.
    let mut file = open_within(path, limit_bytes)?.take(limit_bytes + 1);
    file.read_to_end(&mut bytes).with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(bytes.len() as u64 <= limit_bytes, too_large(path, limit_bytes));
    text_of(&bytes).with_context(|| path.display().to_string())
}

/// With `\n` line ends. A byte that is no letter becomes U+FFFD, which matters only where it is used.
pub(crate) fn text_of(bytes: &[u8]) -> Result<String> {
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    ensure!(!text.contains('\0'), "this is not a text file; check the order of the arguments, or save it as CSV UTF-8");
    Ok(text.split("\r\n").map(|line| line.trim_end_matches('\r').replace('\r', "\n")).collect::<Vec<_>>().join("\n"))
}

/// For text that is used or written again.
pub(crate) fn refuse_lost_letters(text: &str) -> Result<()> {
    let lost = text.split(['\n', '"']).find(|part| part.contains(char::REPLACEMENT_CHARACTER));
    lost.map_or(Ok(()), |part| bail!("{part:?} has a letter that is not in UTF-8; save the file as UTF-8"))
}
