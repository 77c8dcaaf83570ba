//! What a results folder holds. The tables, the report, `export`, `inspect` and the review page all read this.

use super::entry::Entry;
use super::ledger::{HIDDEN, Ledger};
use super::record::{ENDINGS, Record};
use crate::files::{is_hidden, is_json, is_output, name_text, natural_order};
use crate::output::json;
use anyhow::{Result, ensure};
use rayon::prelude::*;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// One entry for each video, in order of name.
pub(crate) fn holdings(folder: &Path) -> Result<Vec<Entry>> {
    let entries = shown(everything(&Ledger::of(folder)));
    ensure!(!entries.is_empty(), "there are no results in {}; give the folder that --out-dir named", folder.display());
    Ok(entries)
}

/// Also what is set aside, doubled or deleted.
pub(super) fn everything(ledger: &Ledger) -> Vec<Entry> {
    let records = ledger.all();
    let own = |record: &Record| [0, 1].map(|form| record.file(&ledger.folder, ENDINGS[form]));
    let (loose, inner) = unrecorded(ledger, &records.iter().flat_map(own).collect());
    let mut entries: Vec<Entry> = records.into_par_iter().map(|record| Entry::of(record, ledger)).collect();
    let within = |path: &Path| name_text(path.strip_prefix(&ledger.folder).unwrap_or(path));
    // One at a time, since each is read whole.
    entries.extend(loose.iter().map(|json| Entry::loose(json.clone(), within(json))));
    for folder in inner {
        entries.extend(shown(everything(&Ledger::of(&folder))).into_iter().map(|mut entry| {
            entry.row.file = format!("{}/{}", within(&folder), entry.row.file);
            entry
        }));
    }
    entries.sort_by(|a, b| natural_order(a.row.file.as_ref(), b.row.file.as_ref()));
    entries
}

pub(super) fn shown(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.retain(|entry| !entry.record.is_set_aside && !entry.is_deleted);
    // Earlier releases could record one file twice. The record with the most work in it counts.
    let mut order: Vec<usize> = (0..entries.len()).collect();
    order.sort_by_key(|&index| {
        (entries[index].is_loose(), !entries[index].is_corrected(), !entries[index].row.status.is_done())
    });
    let (mut files, mut contents, mut is_double) = (HashSet::new(), HashSet::new(), vec![false; entries.len()]);
    for index in order {
        let Record { input, content, place, .. } = &entries[index].record;
        is_double[index] = match entries[index].is_loose() {
            true => contents.contains(&content.fingerprint),
            false => !files.insert((place.parent(), input, &content.fingerprint)),
        };
        contents.extend((content.is_known() && !entries[index].is_loose()).then_some(&content.fingerprint));
    }
    entries.into_iter().zip(is_double).filter(|(_, is_double)| !is_double).map(|(entry, _)| entry).collect()
}

/// The trajectories that are not among these, and, in a folder that is not itself one, the results folders below.
fn unrecorded(ledger: &Ledger, recorded: &HashSet<PathBuf>) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let (mut loose, mut inner) = (Vec::new(), Vec::new());
    let is_open = |entry: &walkdir::DirEntry| {
        let is_results = entry.file_type().is_dir() && entry.path().join(HIDDEN).is_dir();
        inner.extend((is_results && !ledger.exists()).then(|| entry.path().to_path_buf()));
        !is_results && !is_hidden(entry.path())
    };
    for entry in walkdir::WalkDir::new(&ledger.folder).min_depth(1).into_iter().filter_entry(is_open).flatten() {
        let path = entry.into_path();
        // Other JSON in the folder is none of our business.
        if is_json(&path) && !recorded.contains(&path) && (is_output(&path) || json::read_video(&path).is_some()) {
            loose.push(path);
        }
    }
    (loose, inner)
}

/// What `work` gives for each, in order. Small results are worked on at once, and large ones in turn.
pub(crate) fn side_by_side<T: Send>(entries: &[&Entry], work: impl Fn(&Entry) -> T + Sync) -> Vec<T> {
    let small: Vec<_> = entries.par_iter().map(|entry| entry.is_small().then(|| work(entry))).collect();
    small.into_iter().zip(entries).map(|(done, entry)| done.unwrap_or_else(|| work(entry))).collect()
}
