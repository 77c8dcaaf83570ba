//! The value of `--times`: the name of a file, which may be made from the video's.

use super::Settings;
use anyhow::{Result, ensure};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// Absolute, or starting with `{dir}`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TimesFile(String);

impl TimesFile {
    pub(super) fn is_beside_video(text: &str) -> bool {
        text.starts_with("{dir}")
    }

    /// A name that is made from the video's moves with that.
    pub(super) fn moved(&self, now: impl Fn(&Path) -> PathBuf) -> Self {
        if self.0.contains('{') { self.clone() } else { Self(now(self.0.as_ref()).to_string_lossy().into_owned()) }
    }

    fn of(&self, video: &Path) -> PathBuf {
        let whole = std::path::absolute(video).unwrap_or_else(|_| video.into());
        let stem = if whole.is_dir() { whole.file_name() } else { whole.file_stem() };
        let mut name = OsString::new();
        for (index, between_folders) in self.0.split("{dir}").enumerate() {
            name.extend(whole.parent().filter(|_| index > 0).map(Path::as_os_str));
            for (index, text) in between_folders.split("{stem}").enumerate() {
                name.extend(stem.filter(|_| index > 0));
                name.push(text);
            }
        }
        name.into()
    }
}

impl std::str::FromStr for TimesFile {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        ensure!(!text.is_empty(), "give a file's name");
        let name = if Self::is_beside_video(text) { text.into() } else { std::path::absolute(text)? };
        Ok(Self(name.to_string_lossy().into_owned()))
    }
}

impl std::fmt::Display for TimesFile {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.0)
    }
}

impl Settings {
    /// The files that hold this input's times: none, one, or one for each part.
    pub(crate) fn times_files(&self, input: &Path) -> Vec<PathBuf> {
        let parts = [input].into_iter().chain(self.parts.iter().map(PathBuf::as_path));
        let mut files: Vec<PathBuf> = parts.filter_map(|part| Some(self.times.as_ref()?.of(part))).collect();
        files.dedup();
        files
    }
}
