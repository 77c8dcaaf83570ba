//! The units that headers give.

use anyhow::{Result, bail, ensure};

pub(super) const PIXELS: &str = "px";
const PIXEL_NAMES: &str = "px|pix|pixel|pixels";
/// With both the micro sign and the Greek letter.
const LENGTHS: &str = "km|m|cm|mm|\u{b5}m|\u{3bc}m|um|nm|micron|microns|meter|meters|metre|metres|inch|inches|ft";
const TIMES: [(&str, TimeUnit); 10] = [
    ("s|sec|secs|second|seconds", TimeUnit::Seconds(1.0)),
    ("ms|msec|millis|millisecond|milliseconds", TimeUnit::Seconds(1e-3)),
    ("\u{b5}s|\u{3bc}s|us|usec|\u{b5}sec|microsecond|microseconds", TimeUnit::Seconds(1e-6)),
    ("ns|nsec|nanosecond|nanoseconds", TimeUnit::Seconds(1e-9)),
    ("min|mins|minute|minutes", TimeUnit::Seconds(60.0)),
    ("h|hr|hrs|hour|hours", TimeUnit::Seconds(3600.0)),
    ("d|day|days", TimeUnit::Seconds(86_400.0)),
    ("wk|week|weeks", TimeUnit::Seconds(604_800.0)),
    ("ps|psec|picoseconds", TimeUnit::Seconds(1e-12)),
    ("frame|frames", TimeUnit::Frames),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum TimeUnit {
    Seconds(f64),
    Frames,
}

fn is_among(unit: &str, names: &str) -> bool {
    let unit = unit.to_lowercase();
    names.split('|').any(|name| name == unit)
}

pub(super) fn is_length(unit: &str) -> bool {
    is_among(unit, PIXEL_NAMES) || is_among(unit, LENGTHS)
}

pub(super) fn time_unit(unit: &str) -> Result<TimeUnit> {
    match TIMES.iter().find(|(names, _)| is_among(unit, names)) {
        Some(&(_, unit)) => Ok(unit),
        None => bail!("times in {unit:?} are not known; give them in s, ms, min or h"),
    }
}

/// None unless it is a unit of time.
pub(crate) fn seconds_in(unit: &str) -> Option<f64> {
    if let Ok(TimeUnit::Seconds(seconds)) = time_unit(unit) { Some(seconds) } else { None }
}

/// The one unit of all these columns of positions. Words that differ and are no known unit are remarks.
pub(super) fn length_unit<'a>(units: impl Iterator<Item = &'a str>) -> Result<Option<String>> {
    let spelt = |unit: &str| match unit {
        _ if is_among(unit, PIXEL_NAMES) => PIXELS.into(),
        _ if is_length(unit) => unit.to_lowercase(),
        _ => unit.to_owned(),
    };
    let all: Vec<String> = units.map(spelt).collect();
    let mut known = all.iter().filter(|unit| is_length(unit));
    let Some(first) = known.next() else {
        let is_shared = |first: &&String| !first.is_empty() && all.iter().all(|unit| unit == *first);
        return Ok(all.first().filter(is_shared).cloned());
    };
    let other = known.find(|other| *other != first);
    ensure!(other.is_none(), "positions are in {first} and in {}; give them in one unit", other.unwrap_or(first));
    Ok(Some(first.clone()))
}
