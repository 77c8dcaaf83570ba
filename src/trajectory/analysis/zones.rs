//! Visits to zones.

use super::body::half_width;
use super::distance::Leg;
use super::hiding::waypoints;
use super::rules::Rules;
use super::spells::{Spell, Spells, total_s};
use super::trial::Trial;
use super::{body_length, seconds};
use crate::math::geometry::Vec2;
use crate::math::statistics::{round_to, significant};
use crate::settings::{BodyPart, Region};
use crate::trajectory::{Track, ZoneMovement, ZoneStay};

/// An object has left a zone once it is this many standard deviations outside, and this share of its length.
const LEAVING: (f64, f64) = (5.0, 0.2);

/// A step is halved at most this often to find where it crosses a border, and the second to see whether it does.
const HALVINGS: (u32, u32) = (10, 3);
/// A place on a border belongs to the zone to its right or below it, so zones that touch do not share it.
const NUDGE: Vec2 = Vec2::new(1e-7, 1.3e-7);

/// Where the body's outline is tried: along it and across it.
const OUTLINE: [(f64, f64); 8] =
    [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0), (0.7, 0.7), (0.7, -0.7), (-0.7, 0.7), (-0.7, -0.7)];

pub(crate) struct Visit {
    pub spell: Spell,
    /// It is long enough to count as one. Its time counts either way.
    pub is_entry: bool,
}

#[derive(Clone, Copy)]
struct Station {
    t: f64,
    place: Vec2,
    facing: Vec2,
    /// Of the part that must be inside.
    depth: f64,
    /// Of the part whose leaving ends a visit.
    leaving_depth: f64,
}

/// Each zone's visits, over the whole track.
pub(crate) fn all_visits(track: &Track, rules: &Rules) -> Vec<Vec<Visit>> {
    if rules.zones.is_empty() {
        return Vec::new();
    }
    let (way, least_margin) = (waypoints(track), LEAVING.1 * body_length(track));
    let half_width = half_width(track).unwrap_or(body_length(track) / 2.0);
    let shortest_s = rules.settings.min_visit.map_or(0.0, |length| length.seconds_at(rules.fps));
    let to_zone = |zone: &Region| {
        let (mut visits, mut last) = (Spells::default(), None);
        let station = |t: f64, place: Vec2, facing: Vec2| {
            let leaving_depth =
                zone.depth(place + NUDGE + if zone.by == BodyPart::Nose { facing } else { Vec2::zeros() });
            // A body with no heading is round.
            let along = if facing == Vec2::zeros() { Vec2::x() * half_width } else { facing };
            let across = Vec2::new(-along.y, along.x) * half_width / along.norm().max(f64::MIN_POSITIVE);
            let outline = OUTLINE.iter().filter(|_| zone.by == BodyPart::Body);
            let depth = outline
                .map(|(a, b)| zone.depth(place + NUDGE + along * *a + across * *b))
                .fold(leaving_depth, f64::min);
            Station { t, place, facing, depth, leaving_depth }
        };
        for waypoint in &way {
            let here = station(waypoint.t, waypoint.position, waypoint.facing);
            let margin = least_margin.max(LEAVING.0 * waypoint.sigma);
            match last.replace(here).filter(|_| !waypoint.is_after_loss) {
                Some(before) => between([before, here], 0, &station, &mut |own| {
                    visits.add(own.t, own.depth, own.leaving_depth < -margin)
                }),
                None => visits.interrupt(),
            }
            visits.add(here.t, here.depth, here.leaving_depth < -margin);
        }
        visits.finish().into_iter().map(|spell| Visit { is_entry: spell.inside_s() >= shortest_s, spell }).collect()
    };
    rules.zones.iter().map(to_zone).collect()
}

/// Visits enough stations within a step for the depth to be linear where it crosses a border.
fn between(
    [from, to]: [Station; 2],
    halvings: u32,
    station: &impl Fn(f64, Vec2, Vec2) -> Station,
    visit: &mut impl FnMut(Station),
) {
    let crosses = (from.depth >= 0.0) != (to.depth >= 0.0);
    let may_cross = || halvings < HALVINGS.1 && from.depth.abs() + to.depth.abs() < (to.place - from.place).norm();
    if halvings < HALVINGS.0 && (crosses || may_cross()) {
        let middle = station(from.t.midpoint(to.t), (from.place + to.place) / 2.0, (from.facing + to.facing) / 2.0);
        between([from, middle], halvings + 1, station, visit);
        visit(middle);
        between([middle, to], halvings + 1, station, visit);
    }
}

pub(super) fn within(trial: Trial, all: &[Vec<Visit>]) -> Vec<Vec<Visit>> {
    let clipped = |visit: &Visit| Some(Visit { spell: trial.clip_spell(&visit.spell)?, ..*visit });
    all.iter().map(|visits| visits.iter().filter_map(clipped).collect()).collect()
}

/// The stretches of time inside, in order.
pub(crate) fn inside(visits: &[Visit]) -> Vec<[f64; 2]> {
    visits.iter().flat_map(|visit| visit.spell.0.iter().copied()).collect()
}

/// The parts of the legs that lie within these stretches.
pub(super) fn legs_within<'a>(legs: &'a [Leg], stretches: &'a [[f64; 2]]) -> impl Iterator<Item = Leg> + 'a {
    stretches.iter().flat_map(|&[from, to]| {
        let later = &legs[legs.partition_point(|leg| leg.seconds[1] <= from)..];
        later.iter().take_while(move |leg| leg.seconds[0] < to).map(move |leg| leg.between(from, to))
    })
}

/// `whole_s` is the time that shares are of.
pub(super) fn stay(zone: &Region, visits: &[Visit], legs: &[Leg], (zero_t, whole_s): (f64, f64)) -> ZoneStay {
    let (stretches, mut entries) = (inside(visits), visits.iter().filter(|visit| visit.is_entry));
    let (time_s, distance) =
        (total_s(&stretches), legs_within(legs, &stretches).fold(0.0, |sum, leg| sum + leg.distance));
    ZoneStay {
        name: zone.name.clone(),
        time_s: seconds(time_s),
        entries: entries.clone().count() as u32,
        first_entry_s: entries.next().map(|visit| seconds(visit.spell.span()[0] - zero_t)),
        movement: Some(ZoneMovement {
            distance: significant(round_to(distance, 12), 6),
            mean_speed: (seconds(time_s) > 1e-5).then(|| significant(distance / time_s, 5)),
            share: (whole_s > 0.0).then(|| round_to(time_s / whole_s, 5)),
        }),
    }
}

/// The arms in the order of their entries, and the share of each three in a row that are three different ones.
pub(super) fn alternation(rules: &Rules, visits: &[Vec<Visit>]) -> (Vec<String>, Option<f64>) {
    let arms = rules.zones.iter().zip(visits).filter(|(zone, _)| rules.settings.arms.contains(&zone.name));
    let mut entries: Vec<_> = arms
        .flat_map(|(zone, own)| own.iter().filter(|own| own.is_entry).map(|own| (own.spell.span()[0], &zone.name)))
        .collect();
    entries.sort_by(|a, b| a.0.total_cmp(&b.0));
    let sequence: Vec<String> = entries.into_iter().map(|(_, name)| name.clone()).collect();
    let different = sequence.windows(3).filter(|own| own[0] != own[1] && own[1] != own[2] && own[0] != own[2]).count();
    let share = (sequence.len() >= 3).then(|| round_to(different as f64 / (sequence.len() - 2) as f64, 5));
    (sequence, share)
}
