//! Visits to zones.

use super::hiding::waypoints;
use super::rules::Rules;
use super::spells::{Spells, total_s};
use super::{body_length, seconds};
use crate::settings::Zone;
use crate::trajectory::{Track, ZoneStay};

/// An object has left a zone once it is this many standard deviations outside, and this share of its length.
const LEAVING: (f64, f64) = (5.0, 0.2);

/// For each zone, the start and the end of each visit.
pub(crate) fn visits(track: &Track, zones: &[Zone]) -> Vec<Vec<[f64; 2]>> {
    if zones.is_empty() {
        return Vec::new();
    }
    let (way, least_margin) = (waypoints(track), LEAVING.1 * body_length(track));
    let to_zone = |zone: &Zone| {
        let mut visits = Spells::default();
        for waypoint in &way {
            if waypoint.is_after_loss {
                visits.interrupt();
            }
            visits.add(waypoint.t, zone.shape.depth(waypoint.position), least_margin.max(LEAVING.0 * waypoint.sigma));
        }
        visits.finish()
    };
    zones.iter().map(to_zone).collect()
}

pub(super) fn stays(track: &Track, rules: &Rules) -> Vec<ZoneStay> {
    let stay = |(zone, visits): (&Zone, Vec<[f64; 2]>)| ZoneStay {
        name: zone.name.clone(),
        time_s: seconds(total_s(&visits)),
        entries: visits.len() as u32,
        first_entry_s: visits.first().map(|[from, _]| seconds(from - rules.start_t)),
    };
    rules.zones.iter().zip(visits(track, &rules.zones)).map(stay).collect()
}
