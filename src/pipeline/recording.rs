//! `--join`: which files make up one recording.

use crate::error::usage;
use crate::files::{is_hidden, is_output, natural_order};
use crate::settings::Settings;
use crate::video::is_video;
use anyhow::{Context, Result, bail, ensure};
use std::path::{Path, PathBuf};

/// The file to open, and the settings with the parts that follow it. Without `--join` there is one input.
pub(crate) fn recording(inputs: &[&Path], settings: &Settings) -> Result<(PathBuf, Settings)> {
    if !settings.join {
        let [input] = inputs else { return Err(usage!("several inputs need --join, if they are one recording")) };
        return Ok((input.into(), settings.clone()));
    }
    let mut parts = Vec::new();
    // A shell's * brings in earlier outputs too.
    for &input in inputs.iter().filter(|input| inputs.len() == 1 || !is_output(input)) {
        ensure!(input.exists(), "{}: no such file or folder; check the name", input.display());
        let videos = if input.is_dir() { videos_in(input)? } else { Vec::new() };
        parts.extend(if videos.is_empty() { vec![input.into()] } else { videos });
    }
    for (index, part) in parts.iter().enumerate() {
        let is_again = parts[..index].iter().any(|earlier| same_file::is_same_file(earlier, part).unwrap_or(false));
        ensure!(!is_again, usage!("--join got {} twice; give each part once", part.display()));
    }
    let Some((first, rest)) = parts.split_first() else { bail!("--join got only kaltrack's own outputs") };
    let mut settings = settings.clone();
    if !rest.is_empty() {
        settings.parts = rest.iter().map(std::path::absolute).collect::<Result<_, _>>()?;
    }
    Ok((first.clone(), settings))
}

fn videos_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    let mut videos = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    videos.retain(|path| is_video(path) && !is_hidden(path) && !is_output(path));
    videos.sort_by(|a, b| natural_order(a, b));
    Ok(videos)
}

/// Where a result's further parts are now: where they were, or else beside the first, with which they have moved.
pub(crate) fn recorded_parts(first: &Path, settings: &Settings) -> Vec<PathBuf> {
    let beside = |part: &PathBuf| Some(first.with_file_name(part.file_name()?)).filter(|near| near.exists());
    let locate = |part: &PathBuf| beside(part).filter(|_| !part.exists()).unwrap_or_else(|| part.clone());
    settings.parts.iter().map(locate).collect()
}
