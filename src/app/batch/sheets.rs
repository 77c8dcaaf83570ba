//! The subject sheets of a results folder. It keeps a copy of each, so that its tables stay whole when it is moved.

use super::entry::Entry;
use crate::files::{Destination, stable_hash};
use crate::table::Subjects;
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// Each sheet that is named, with the place of its copy.
fn sheets(entries: &[Entry]) -> BTreeMap<&Path, Option<PathBuf>> {
    let named = entries.iter().filter_map(|entry| Some((entry, entry.settings.subjects.as_deref()?)));
    let copy = |entry: &Entry, sheet: &Path| {
        (!entry.is_loose())
            .then(|| entry.record.place.with_file_name(stable_hash(sheet.as_os_str().as_encoded_bytes()) + ".sheet"))
    };
    named.map(|(entry, sheet)| (sheet, copy(entry, sheet))).collect()
}

/// Where two sheets have one video, the newer counts.
pub(crate) fn subjects_of(entries: &[Entry]) -> Result<Subjects> {
    let at_hand = |(sheet, copy): (&Path, Option<PathBuf>)| {
        copy.filter(|copy| !sheet.exists() && copy.exists()).unwrap_or(sheet.into())
    };
    let mut paths: Vec<PathBuf> = sheets(entries).into_iter().map(at_hand).collect();
    paths.sort_by_cached_key(|path| std::cmp::Reverse(path.metadata().and_then(|own| own.modified()).ok()));
    Subjects::read(paths.iter().map(PathBuf::as_path))
}

pub(super) fn keep_copies(entries: &[Entry]) -> Result<()> {
    for (sheet, copy) in sheets(entries) {
        if let Some((bytes, copy)) = std::fs::read(sheet).ok().zip(copy) {
            Destination::quickly(&copy, |out| Ok(out.write_all(&bytes)?))?;
        }
    }
    Ok(())
}
