//! `--align`: a video is tracked with zones, rulers, arenas and a mask that have been moved onto its own scene.

use super::measures::judge_zones;
use crate::alignment::ScenePicture;
use crate::math::geometry::Affine;
use crate::settings::Settings;
use crate::trajectory::Trajectory;
use anyhow::Result;
use serde_json::json;
use std::path::Path;

/// From the video that `--align` names to this one. None without that, or if they cannot be aligned.
pub(crate) fn find(settings: &Settings, own: impl FnOnce() -> Result<ScenePicture>) -> Result<Option<Affine>> {
    let Some(reference) = &settings.align else { return Ok(None) };
    Ok(ScenePicture::to_align_with(reference, settings)?.map_to(&own()?))
}

/// The settings to track this input with, and the map that gave them.
pub(crate) fn placed(input: &Path, given: &Settings) -> Result<(Settings, Option<Affine>)> {
    let map = find(given, || ScenePicture::of_tracked(input, given))?;
    Ok((map.map_or_else(|| Settings { align: None, ..given.clone() }, |map| given.placed(&map)), map))
}

pub(super) fn note_map(trajectory: &mut Trajectory, map: Option<Affine>) {
    if let Some(chosen) = trajectory.settings.entry("chosen").or_insert(json!({})).as_object_mut() {
        chosen.shift_remove("alignment");
        chosen.extend(map.map(|map| ("alignment".into(), json!(map.0.transpose().as_slice()))));
    }
}

/// Records the settings as they were given, with the map beside them.
pub(super) fn record(trajectory: &mut Trajectory, given: &Settings, map: Option<Affine>) -> Result<()> {
    if given.align.is_some() {
        let used = Settings::from_record(&trajectory.settings)?;
        let scale = if given.has_scale() { given.scale } else { used.scale };
        trajectory.settings.extend(Settings { scale, ..used.with_places_of(given) }.record());
        note_map(trajectory, map);
        judge_zones(trajectory)?;
    }
    Ok(())
}
