//! Time in a zone, and entries into it.

use super::seconds;
use crate::settings::Zone;
use crate::trajectory::{Track, ZoneStay};

/// An object has left a zone once it is this many standard deviations outside, so jitter on the line is one entry.
const LEAVING_SIGMAS: f64 = 5.0;

#[derive(Default)]
pub(super) struct Visits {
    /// The start and the end of each time inside.
    pub inside: Vec<[f64; 2]>,
    pub entries: Vec<f64>,
}

pub(super) fn visits(track: &Track, zone: &Zone, jitter: f64) -> Visits {
    let (mut visits, mut has_left) = (Visits::default(), true);
    for run in track.runs() {
        let mut previous: Option<(f64, f64)> = None;
        for point in run {
            let depth = zone.shape.depth(point.scene_position());
            let (t_before, depth_before) = previous.replace((point.t, depth)).unwrap_or((point.t, depth));
            if depth.max(depth_before) >= 0.0 {
                // The line is crossed between two frames, at the time that their depths give.
                let crossing =
                    || (t_before + (point.t - t_before) * depth_before / (depth_before - depth)).min(point.t);
                let from = if depth_before >= 0.0 { t_before } else { crossing() };
                let to = if depth >= 0.0 { point.t } else { crossing() };
                match visits.inside.last_mut() {
                    Some([_, end]) if *end == from => *end = to,
                    _ => visits.inside.push([from, to]),
                }
                if depth >= 0.0 && has_left {
                    visits.entries.push(from);
                    has_left = false;
                }
            }
            has_left |= depth < -LEAVING_SIGMAS * if point.is_measured() { track.jitter_at(point) } else { jitter };
        }
    }
    visits
}

pub(super) fn stay(track: &Track, zone: &Zone, jitter: f64, start_t: f64) -> ZoneStay {
    let Visits { inside, entries } = visits(track, zone, jitter);
    ZoneStay {
        name: zone.name.clone(),
        time_s: seconds(inside.iter().map(|[from, to]| to - from).sum()),
        entries: entries.len() as u32,
        first_entry_s: entries.first().map(|t| seconds(t - start_t)),
    }
}
