//! What happened to each object, and when. These are the stretches that the totals are sums of.

use super::pairs::{groups, near_pairs};
use super::remarks::time_of;
use super::rest::rests;
use super::rules::Rules;
use super::spells::Spell;
use super::trial::Trial;
use super::zones::all_visits;
use crate::trajectory::{Track, Trajectory};

#[derive(Clone, Copy)]
pub(crate) enum Happening<'a> {
    /// With the zone's name.
    Zone(&'a str),
    /// A stay in a zone that is too short to be an entry.
    Brief(&'a str),
    Rest,
    /// With the other track's id.
    Contact(i64),
    Hidden,
}

pub(crate) struct Event<'a> {
    pub track: &'a Track,
    pub what: Happening<'a>,
    pub spell: Spell,
}

/// In order of id, and then of time. A contact is listed once, under the first of its two tracks.
pub(crate) fn events<'a>(trajectory: &'a Trajectory, rules: &'a Rules) -> Vec<Event<'a>> {
    let mut events = Vec::new();
    let mut add = |track: &'a Track, what: Happening<'a>, spells: Vec<Spell>| {
        let trial = Trial::of(track, rules);
        events.extend(spells.iter().filter_map(|spell| trial.clip_spell(spell)).map(|spell| Event {
            track,
            what,
            spell,
        }));
    };
    let unbroken = |stretches: Vec<[f64; 2]>| stretches.into_iter().map(|own| Spell(vec![own])).collect();
    for track in &trajectory.tracks {
        for (zone, visits) in rules.zones.iter().zip(all_visits(track, rules)) {
            for visit in visits {
                add(
                    track,
                    if visit.is_entry { Happening::Zone(&zone.name) } else { Happening::Brief(&zone.name) },
                    vec![visit.spell],
                );
            }
        }
        add(track, Happening::Rest, unbroken(rests(track, rules)));
        add(track, Happening::Hidden, unbroken(out_of_view(trajectory, track)));
    }
    for group in groups(trajectory) {
        for pair in near_pairs(&group, rules) {
            add(pair.tracks[0], Happening::Contact(pair.tracks[1].id), pair.contacts.unwrap_or_default());
        }
    }
    events.sort_by(|a, b| a.track.id.cmp(&b.track.id).then(a.spell.span()[0].total_cmp(&b.spell.span()[0])));
    events
}

/// From the first frame without a sighting to the next with one. The time before the first sighting and after the
/// last counts only where the object was meant to stay.
fn out_of_view(trajectory: &Trajectory, track: &Track) -> Vec<[f64; 2]> {
    let (Some(first), Some(last)) = (track.points.first(), track.points.last()) else { return Vec::new() };
    let (mut unseen_from, end) = match trajectory.objects() {
        Some(_) => (trajectory.first_frame(), last.frame.max(trajectory.video.frames.saturating_sub(1))),
        None => (first.frame, last.frame),
    };
    let mut stretches = Vec::new();
    for frame in track.points.iter().filter(|point| point.is_measured()).map(|point| point.frame).chain([end]) {
        if unseen_from < frame {
            stretches.push([unseen_from, frame].map(|frame| time_of(trajectory, track, frame)));
        }
        unseen_from = frame + 1;
    }
    stretches
}
