//! Which videos a batch has, and what their results would be called in an empty folder.

use crate::error::usage;
use crate::files::{is_hidden, is_output, natural_order};
use crate::video::{first_part, stills_in};
use anyhow::{Result, ensure};
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

pub(crate) struct Input {
    pub path: PathBuf,
    /// Its path within the batch.
    pub name: PathBuf,
    /// Its results' path within their folder, without the ending.
    pub(super) stem: PathBuf,
}

impl Input {
    pub(super) fn output(&self, extension: &str) -> PathBuf {
        super::record::output(&self.stem, extension)
    }
}

fn is_video(path: &Path) -> bool {
    crate::video::is_video(path) && !is_output(path)
}

/// Stills, perhaps with a camera's notes, but no video: beside a video they are its masks and thumbnails.
fn is_sequence(folder: &Path) -> bool {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut visible = entries.filter(|path| !is_hidden(path));
    !visible.any(|path| is_video(&path)) && stills_in(folder).is_ok_and(|stills| stills.len() > 1)
}

/// A recording in parts, named after what was given first.
pub(crate) fn joined(given: &Path, first_part: PathBuf) -> Result<Vec<Input>> {
    let mut inputs = named(vec![(given.into(), own_name(given))])?;
    inputs[0].path = first_part;
    Ok(inputs)
}

fn own_name(path: &Path) -> PathBuf {
    let real = || Some(path.canonicalize().ok()?.file_name()?.into());
    path.file_name().map(PathBuf::from).or_else(real).unwrap_or("video".into())
}

/// In an order that is the same on every machine.
pub(crate) fn discover(given: &[&Path], out_dir: &Path) -> Result<Vec<Input>> {
    let mut found: Vec<(PathBuf, PathBuf)> = Vec::new();
    for &top in given {
        if !top.is_dir() {
            // A shell's * brings in earlier outputs too.
            found.extend((!is_output(top) || given.len() == 1).then(|| (top.into(), own_name(top))));
            continue;
        }
        let before = found.len();
        let prefix = if given.len() > 1 { own_name(top) } else { PathBuf::new() };
        let is_results = |path: &Path| path.is_dir() && same_file::is_same_file(path, out_dir).unwrap_or(false);
        let walk = WalkDir::new(top)
            .min_depth(1)
            .follow_links(true)
            .into_iter()
            .filter_entry(|entry| !is_hidden(entry.path()) && !is_results(entry.path()));
        for entry in walk {
            // What cannot be read is kept, to be reported in its turn.
            let path = match entry {
                Ok(entry) if entry.file_type().is_dir() => Some(entry.into_path()).filter(|path| is_sequence(path)),
                Ok(entry) => Some(entry.into_path()).filter(|path| is_video(path)),
                Err(error) if error.loop_ancestor().is_some() => None,
                Err(error) => {
                    error.path().filter(|path| !is_hidden(path) && (is_video(path) || path.is_dir())).map(PathBuf::from)
                }
            };
            found.extend(path.map(|path| (path.clone(), prefix.join(path.strip_prefix(top).unwrap_or(&path)))));
        }
        if found.len() == before && is_sequence(top) {
            found.push((top.into(), own_name(top)));
        }
    }
    let mut seen = HashSet::new();
    found.retain(|(path, _)| seen.insert(std::path::absolute(path).unwrap_or_default()));
    // A stack that goes on from another is tracked with that one.
    let is_listed = |first: PathBuf| seen.contains(&std::path::absolute(first).unwrap_or_default());
    found.retain(|(path, _)| !first_part(path).is_some_and(is_listed));
    named(found)
}

/// Which of these paths are shared, on a disk that may ignore case.
fn clashes<'a>(paths: impl Iterator<Item = &'a PathBuf> + Clone) -> Vec<bool> {
    let key = |path: &PathBuf| path.as_os_str().to_ascii_lowercase();
    let mut counts = HashMap::new();
    paths.clone().for_each(|path| *counts.entry(key(path)).or_insert(0) += 1);
    paths.map(|path| counts[&key(path)] > 1).collect()
}

fn named(found: Vec<(PathBuf, PathBuf)>) -> Result<Vec<Input>> {
    let mut inputs: Vec<Input> =
        found.into_iter().map(|(path, name)| Input { path, name, stem: PathBuf::new() }).collect();
    // Files of one name from different folders keep as many of those folders as tell them apart.
    for depth in 2..32 {
        let mut counts = HashMap::new();
        inputs.iter().for_each(|input| *counts.entry(input.name.clone()).or_insert(0) += 1);
        for input in inputs.iter_mut().filter(|input| counts[&input.name] > 1) {
            let whole = std::path::absolute(&input.path)?;
            let parts: Vec<_> =
                whole.components().filter(|part| matches!(part, std::path::Component::Normal(_))).collect();
            input.name = parts[parts.len().saturating_sub(depth)..].iter().collect();
        }
    }
    for input in &mut inputs {
        input.stem = if input.path.is_dir() { input.name.clone() } else { input.name.with_extension("") };
    }
    // Twice, since the whole name of a.mp4 is the stem of a.mp4.avi.
    for _ in 0..2 {
        let shared = clashes(inputs.iter().map(|input| &input.stem));
        inputs
            .iter_mut()
            .zip(shared)
            .filter(|(_, shared)| *shared)
            .for_each(|(input, _)| input.stem = input.name.clone());
    }
    inputs.sort_by(|a, b| natural_order(&a.name, &b.name));
    let mut stems = HashSet::new();
    for input in &inputs {
        ensure!(
            stems.insert(&input.stem),
            usage!("the results of {} would replace another input's; rename it", input.path.display())
        );
    }
    Ok(inputs)
}
