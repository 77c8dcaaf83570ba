//! Time in a zone, and entries into it.

use super::seconds;
use crate::settings::Zone;
use crate::trajectory::{Track, ZoneStay};

/// An object has left a zone once it is this many standard deviations outside, so jitter on the line is one entry.
const LEAVING_SIGMAS: f64 = 5.0;

pub(super) fn stay(track: &Track, zone: &Zone, jitter: f64, start_t: f64) -> ZoneStay {
    let (mut time_s, mut entries, mut first_entry, mut has_left) = (0.0, 0, None, true);
    for run in track.runs() {
        let mut previous: Option<(f64, f64)> = None;
        for point in run {
            let depth = zone.shape.depth(point.scene_position());
            let (t_before, depth_before) = previous.replace((point.t, depth)).unwrap_or((point.t, depth));
            // The line is crossed between two frames, at the time that their depths give.
            let inside_s = (point.t - t_before)
                * match (depth_before >= 0.0, depth >= 0.0) {
                    (true, true) => 1.0,
                    (false, false) => 0.0,
                    _ => depth.max(depth_before) / (depth - depth_before).abs(),
                };
            time_s += inside_s;
            if depth >= 0.0 && has_left {
                (entries, has_left) = (entries + 1, false);
                first_entry.get_or_insert(point.t - inside_s);
            }
            has_left |= depth < -LEAVING_SIGMAS * if point.is_measured() { point.sigma() } else { jitter };
        }
    }
    ZoneStay {
        name: zone.name.clone(),
        time_s: seconds(time_s),
        entries,
        first_entry_s: first_entry.map(|t| seconds(t - start_t)),
    }
}
