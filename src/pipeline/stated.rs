//! The frame interval and the pixel size that a stack states. They hold wherever the settings give none.

use crate::math::statistics::significant;
use crate::settings::Settings;
use crate::video::Info;
use serde_json::{Value, json};

/// With the stack's scale, as if it had been given.
pub(crate) fn with_stated_scale(settings: &Settings, info: &Info) -> Settings {
    match info.pixel_size.as_ref().filter(|_| !settings.has_scale()) {
        Some(pixel) => Settings { scale: Some(1.0 / pixel.height), unit: Some(pixel.unit.clone()), ..settings.clone() },
        None => settings.clone(),
    }
}

/// Those that were used, for `settings.chosen`.
pub(super) fn chosen(settings: &Settings, info: &Info) -> impl Iterator<Item = (String, Value)> {
    let pixel_size = info.pixel_size.as_ref().filter(|_| !settings.has_scale()).map(|pixel| pixel.height);
    let stated = [("frame_interval_s", info.stated_interval_s), ("pixel_size", pixel_size)];
    stated.into_iter().filter_map(|(key, value)| Some((key.into(), json!(significant(value?, 8)))))
}
