//! Visits to zones.

use super::hiding::waypoints;
use super::rules::Rules;
use super::spells::{Spell, Spells, stretches, total_s};
use super::{body_length, seconds};
use crate::math::geometry::Vec2;
use crate::settings::Zone;
use crate::trajectory::{Track, ZoneStay};

/// An object has left a zone once it is this many standard deviations outside, and this share of its length.
const LEAVING: (f64, f64) = (5.0, 0.2);

/// A step is halved at most this often to find where it crosses a border, and the second to see whether it does.
const HALVINGS: (u32, u32) = (10, 3);
/// A place on a border belongs to the zone to its right or below it, so zones that touch do not share it.
const NUDGE: Vec2 = Vec2::new(1e-7, 1.3e-7);

/// A time, a place, and how deep that is in a zone.
type Station = (f64, Vec2, f64);

/// Each zone's visits.
pub(crate) fn visits(track: &Track, zones: &[Zone]) -> Vec<Vec<Spell>> {
    if zones.is_empty() {
        return Vec::new();
    }
    let (way, least_margin) = (waypoints(track), LEAVING.1 * body_length(track));
    let to_zone = |zone: &Zone| {
        let (mut visits, mut last) = (Spells::default(), None);
        let station = |t: f64, place: Vec2| (t, place, zone.shape.depth(place + NUDGE));
        for waypoint in &way {
            let (here, margin) = (station(waypoint.t, waypoint.position), least_margin.max(LEAVING.0 * waypoint.sigma));
            match last.replace(here).filter(|_| !waypoint.is_after_loss) {
                Some(before) => {
                    between([before, here], 0, &station, &mut |(t, _, depth)| visits.add(t, depth, depth < -margin))
                }
                None => visits.interrupt(),
            }
            visits.add(here.0, here.2, here.2 < -margin);
        }
        visits.finish()
    };
    zones.iter().map(to_zone).collect()
}

/// Visits enough stations within a step for the depth to be linear where it crosses a border.
fn between(
    [from, to]: [Station; 2],
    halvings: u32,
    station: &impl Fn(f64, Vec2) -> Station,
    visit: &mut impl FnMut(Station),
) {
    let crosses = (from.2 >= 0.0) != (to.2 >= 0.0);
    let may_cross = || halvings < HALVINGS.1 && from.2.abs() + to.2.abs() < (to.1 - from.1).norm();
    if halvings < HALVINGS.0 && (crosses || may_cross()) {
        let middle = station(from.0.midpoint(to.0), (from.1 + to.1) / 2.0);
        between([from, middle], halvings + 1, station, visit);
        visit(middle);
        between([middle, to], halvings + 1, station, visit);
    }
}

pub(super) fn stays(track: &Track, rules: &Rules) -> Vec<ZoneStay> {
    let stay = |(zone, visits): (&Zone, Vec<Spell>)| ZoneStay {
        name: zone.name.clone(),
        time_s: seconds(total_s(&stretches(&visits))),
        entries: visits.len() as u32,
        first_entry_s: visits.first().map(|visit| seconds(visit.span()[0] - rules.start_t)),
    };
    rules.zones.iter().zip(visits(track, &rules.zones)).map(stay).collect()
}
