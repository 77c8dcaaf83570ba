//! Reading and writing files without losing or misreading anything.

mod address;
mod backup;
mod destination;
mod room;
mod text;

pub(crate) use crate::platform::{free_bytes, memory_bytes, release_freed_memory};
pub(crate) use address::{Address, redacted, secrets};
pub(crate) use backup::{back_up_unless_ours, backup_warning, is_ours};
pub(crate) use destination::{Destination, refuse_to_replace, remove_abandoned};
pub(crate) use room::{Room, size_text};
pub(crate) use text::{
    CONFIG_BYTES, TABLE_BYTES, TRAJECTORY_BYTES, open_within, read_text, refuse_lost_letters, text_of,
};

use anyhow::Result;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

const STRETCH: u64 = 1 << 16;

/// A hash of a file's length and of three stretches of it, which is quick on any size.
pub(crate) fn fingerprint(path: &Path) -> Result<String> {
    hash_of_stretches(path, |length| vec![0, length / 2, length.saturating_sub(STRETCH)])
}

/// The same, of up to this many stretches that are spread over it.
pub(crate) fn sampled_hash(path: &Path, count: u64) -> Result<String> {
    hash_of_stretches(path, |length| (0..length).step_by(length.div_ceil(count).max(STRETCH) as usize).collect())
}

fn hash_of_stretches(path: &Path, offsets: impl Fn(u64) -> Vec<u64>) -> Result<String> {
    let mut file = File::open(path)?;
    let length = file.metadata()?.len();
    let mut bytes = length.to_le_bytes().to_vec();
    for offset in offsets(length) {
        file.seek(SeekFrom::Start(offset))?;
        file.by_ref().take(STRETCH).read_to_end(&mut bytes)?;
    }
    Ok(stable_hash(&bytes))
}

/// A path as text. A byte that is no UTF-8 is written as `\xe9`, so that two such names stay two.
pub(crate) fn name_text(path: &Path) -> String {
    let chunks = path.as_os_str().as_encoded_bytes().utf8_chunks();
    chunks.map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii())).collect()
}

/// FNV-1a. Hashes are stored, and the standard library's may change between versions.
pub(crate) fn stable_hash(bytes: &[u8]) -> String {
    let hash = bytes
        .iter()
        .fold(0xcbf2_9ce4_8422_2325_u64, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    format!("{hash:016x}")
}

pub(crate) fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

fn without_gz(path: &Path) -> PathBuf {
    if has_extension(path, &["gz"]) { path.with_extension("") } else { path.into() }
}

pub(crate) fn is_json(path: &Path) -> bool {
    has_extension(&without_gz(path), &["json"])
}

/// The file beside a trajectory that has its name and this extension.
pub(crate) fn sibling(json: &Path, extension: &str) -> PathBuf {
    without_gz(json).with_extension(extension)
}

/// Whether it is named as kaltrack names its results.
pub(crate) fn is_output(path: &Path) -> bool {
    without_gz(path).file_stem().is_some_and(|stem| stem.as_encoded_bytes().ends_with(b".tracked"))
}

/// Orders paths as people count: 2 before 10.
pub(crate) fn natural_order(a: &Path, b: &Path) -> std::cmp::Ordering {
    // Runs of digits are padded, so that padded and unpadded numbers sort together.
    let key = |path: &Path| -> Vec<u8> {
        let name = path.as_os_str().as_encoded_bytes().to_ascii_lowercase();
        let runs = name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let padding = |run: &[u8]| if run[0].is_ascii_digit() { 24usize.saturating_sub(run.len()) } else { 0 };
        runs.flat_map(|run| std::iter::repeat_n(b'0', padding(run)).chain(run.iter().copied())).collect()
    };
    key(a).cmp(&key(b)).then_with(|| a.cmp(b))
}
