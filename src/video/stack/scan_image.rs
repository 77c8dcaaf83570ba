//! ScanImage stamps every page, and stores the channels of one moment one after another.

use super::description::{Description, Plane};
use super::pages::Pages;
use tiff::tags::Tag;

/// None for another program's stack. `first` is the text of its first page.
pub(super) fn description(first: &str, pages: &mut Pages) -> Option<Description> {
    let stamp = |text: &str| value(text, "frameTimestamps_sec").or(value(text, "Frame Timestamp(s)"))?.parse().ok();
    stamp(first)?;
    let settings = pages.text(Tag::Software).unwrap_or_default() + "\n" + first;
    let is_on = |key| matches!(value(&settings, key), Some("true" | "1"));
    let slices = value(&settings, "hStackManager.numSlices").and_then(|count| count.parse().ok());
    let slices: usize = slices.filter(|_| is_on("hStackManager.enable") || is_on("hFastZ.enable")).unwrap_or(1).max(1);
    let stamps: Vec<f64> = pages.descriptions()?.iter().map(|text| stamp(text)).collect::<Option<_>>()?;
    let mut planes = Vec::new();
    for (moment, same) in stamps.chunk_by(|a, b| a == b).enumerate() {
        for channel in 0..same.len() {
            let (page, slice, time) = (planes.len(), moment % slices, moment / slices);
            planes.push(Plane { file: 0, page, channel, slice, time, taken_s: Some(same[0]) });
        }
    }
    Some(Description { planes, has_true_slices: true, ..Description::default() })
}

fn value<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.lines().filter_map(|line| line.split_once('=')).find(|own| own.0.trim().ends_with(key)).map(|own| own.1.trim())
}
