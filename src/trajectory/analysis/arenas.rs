//! The arenas of a result.

use crate::settings::Zone;
use crate::trajectory::Trajectory;
use serde_json::Value;
use std::collections::HashSet;

/// As they were found, or else as they were given.
pub(crate) fn arenas(trajectory: &Trajectory) -> Vec<Zone> {
    let found = trajectory.settings.get("chosen").and_then(|chosen| chosen.get("arenas"));
    let shapes = found.or(trajectory.settings.get("arena")).and_then(Value::as_array);
    shapes.into_iter().flatten().filter_map(|shape| shape.as_str()?.parse().ok()).collect()
}

/// Names the arenas that have no track, if there are any.
pub(crate) fn empty_arenas_text(trajectory: &Trajectory) -> Option<String> {
    let taken: HashSet<_> = trajectory.tracks.iter().filter_map(|track| track.arena.as_deref()).collect();
    let all = arenas(trajectory);
    let empty: Vec<_> = all.iter().map(|arena| arena.name.as_str()).filter(|name| !taken.contains(name)).collect();
    let verb = if empty.len() == 1 { "is" } else { "are" };
    (!empty.is_empty()).then(|| format!("{} of {} arenas {verb} empty: {}", empty.len(), all.len(), empty.join(", ")))
}
