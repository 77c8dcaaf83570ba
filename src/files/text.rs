//! Text as editors and spreadsheets save it.

use anyhow::{Context, Result, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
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

pub(crate) struct Text {
    /// With `\n` line ends.
    pub content: String,
    /// The file was not Unicode, so letters beyond ASCII may be wrong.
    pub guessed: bool,
}

impl Text {
    pub fn read(path: &Path, limit_bytes: u64) -> Result<Self> {
        let mut bytes = Vec::new();
        // A pipe or a device has no length to check beforehand.
        let mut file = open_within(path, limit_bytes)?.take(limit_bytes + 1);
        file.read_to_end(&mut bytes).with_context(|| format!("cannot read {}", path.display()))?;
        ensure!(bytes.len() as u64 <= limit_bytes, too_large(path, limit_bytes));
        Self::decode(bytes).with_context(|| path.display().to_string())
    }

    pub fn decode(bytes: Vec<u8>) -> Result<Self> {
        let unmarked = match bytes[..] {
            [1..=255, 0, _, 0, ..] => Some((UTF_16LE, 0)),
            [0, 1..=255, 0, _, ..] => Some((UTF_16BE, 0)),
            _ => None,
        };
        let (mut content, guessed) = match Encoding::for_bom(&bytes).or(unmarked) {
            Some((encoding, mark)) => (encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned(), false),
            None => match String::from_utf8(bytes) {
                Ok(content) => (content, false),
                Err(error) => (WINDOWS_1252.decode(error.as_bytes()).0.into_owned(), true),
            },
        };
        ensure!(
            !content.starts_with("PK\x03\x04"),
            "this is a workbook or an archive, not a text file; save it as CSV"
        );
        ensure!(
            !content.contains('\0'),
            "this is not a text file; check the order of the arguments, or save it as UTF-8 text"
        );
        if content.contains('\r') {
            content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        }
        // Old Windows programs end a file with Ctrl-Z, and some add a mark to text that has one.
        content.truncate(content.trim_end_matches('\x1a').len());
        content.drain(..content.len() - content.trim_start_matches('\u{feff}').len());
        Ok(Self { content, guessed })
    }
}
