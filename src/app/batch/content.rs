//! A video is known by what it holds, since its path may change, and may come to hold another video.

use crate::files::{fingerprint, sampled_hash, stable_hash};
use crate::platform::changed_at;
use crate::settings::Settings;
use crate::video::stills_in;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// How many stretches of a file are hashed, and how many stills of a folder. Reading all would take as long as tracking.
const STRETCHES: u64 = 16;
/// A project is looked for this many folders above its results.
const PROJECT_DEPTH: usize = 4;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Content {
    /// As a trajectory records it. Empty if the file could not be read.
    pub fingerprint: String,
    /// Of more of the file. Empty where only a trajectory tells of it.
    digest: String,
    /// Lengths and times. While these stay the same, nothing need be read again.
    stamp: String,
}

/// The file itself, or the stills of a folder.
pub(super) fn files_of(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() { stills_in(path).unwrap_or_default() } else { vec![path.into()] }
}

impl Content {
    pub fn known_by(fingerprint: Option<String>) -> Self {
        Self { fingerprint: fingerprint.unwrap_or_default(), ..Self::default() }
    }

    pub fn of(path: &Path) -> Option<Self> {
        Self::default().now_at(path)
    }

    /// What the path holds now. That is quick if it still holds this.
    pub fn now_at(&self, path: &Path) -> Option<Self> {
        let files = files_of(path);
        let all =
            files.iter().map(|file| file.metadata().ok().filter(|own| own.is_file())).collect::<Option<Vec<_>>>()?;
        let stamps = Vec::from_iter(all.iter().map(|own| (own.len(), own.modified().ok(), changed_at(own))));
        let stamp = stable_hash(format!("{stamps:?}").as_bytes());
        if stamp == self.stamp {
            return Some(self.clone());
        }
        let (step, each) =
            (files.len().div_ceil(STRETCHES as usize).max(1), STRETCHES.div_ceil(files.len().max(1) as u64));
        let hashes =
            files.iter().step_by(step).map(|file| sampled_hash(file, each).ok()).collect::<Option<Vec<_>>>()?;
        let lengths = Vec::from_iter(all.iter().map(|own| own.len()));
        let digest = stable_hash(format!("{hashes:?} {lengths:?}").as_bytes());
        Some(Self { fingerprint: fingerprint(files.first()?).ok()?, digest, stamp })
    }

    pub fn is_known(&self) -> bool {
        !self.fingerprint.is_empty()
    }

    pub fn is_same(&self, other: &Self) -> bool {
        let may_be = self.digest == other.digest || self.digest.is_empty() || other.digest.is_empty();
        self.is_known() && self.fingerprint == other.fingerprint && may_be
    }
}

/// A hash of the other files that a result depends on: a mask, further parts and times. None if one cannot be read.
pub(super) fn companions(input: &Path, settings: &Settings) -> Option<String> {
    let files = settings.mask.iter().chain(&settings.parts).cloned().chain(settings.times_files(input));
    let digests = files.map(|file| Some(Content::of(&file)?.digest)).collect::<Option<Vec<_>>>()?;
    Some(digests.concat())
}

/// Where a file may be now: where it was, or at the same place in a project that has moved with its results.
pub(super) fn places<'a>(was: &'a Path, results: &'a Path) -> impl Iterator<Item = PathBuf> + 'a {
    let parts: Vec<_> = was.components().collect();
    let endings = (1..parts.len()).map(move |skipped| parts[skipped..].iter().collect::<PathBuf>());
    let moved =
        endings.flat_map(move |ending| results.ancestors().take(PROJECT_DEPTH).map(move |top| top.join(&ending)));
    [was.to_path_buf()].into_iter().chain(moved).filter(|path| path.exists())
}
