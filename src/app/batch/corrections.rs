//! What a person changed for one video. It is a config file beside the result, laid over the batch's own settings.

use crate::files::{CONFIG_BYTES, Destination, read_text};
use crate::settings::{Layer, Settings, edit_layer, parse_toml};
use anyhow::{Context, Result};
use std::path::Path;

const HEADING: &str = "# Corrections for this video. kaltrack lays them over the batch's settings; [] unsets one.\n";
const OVERRIDES: &str = "its saved correction overrides";

/// The settings with the corrections, if there is such a file.
pub(super) fn apply(path: &Path, settings: &Settings) -> Result<Settings> {
    if !path.exists() {
        return Ok(settings.clone());
    }
    let text = read_text(path, CONFIG_BYTES)?;
    let corrected = || settings.under(&Layer::of_table(&parse_toml(&text)?, path.parent().unwrap_or(path))?);
    corrected().with_context(|| path.display().to_string())
}

/// Stores only what differs, so that a later change to the batch's other settings still reaches this video.
pub(super) fn save(path: &Path, uncorrected: &Settings, corrected: &Settings) -> Result<()> {
    let earlier = if path.exists() { read_text(path, CONFIG_BYTES)? } else { HEADING.into() };
    let content = edit_layer(&earlier, uncorrected, &apply(path, uncorrected)?, corrected)?;
    if content.trim() != HEADING.trim() {
        Destination::claim(path)?.save(|out| Ok(out.write_all(content.as_bytes())?))?;
    } else if path.exists() {
        std::fs::remove_file(path)?;
    }
    Ok(())
}

/// A warning, if the correction takes the place of something that the batch was given. Adding to a list does not.
pub(super) fn overriding(uncorrected: &Settings, corrected: &Settings) -> Option<String> {
    let kept = corrected.entries();
    let lost = uncorrected.entries().into_iter().filter(|entry| !kept.contains(entry));
    let mut flags: Vec<String> = lost.map(|entry| format!("--{}", entry.key)).collect();
    flags.dedup();
    (!flags.is_empty()).then(|| {
        format!(
            "{OVERRIDES} {}; to use the batch's, take that out of the .tracked.toml beside its result",
            flags.join(" and ")
        )
    })
}

pub(crate) fn is_about_overriding(warning: &str) -> bool {
    warning.starts_with(OVERRIDES)
}
