//! Looks again at each meeting of two tracks, now that what came after is known.

use super::Path;
use super::gap_closing::CLOSE;
use super::link_cost::LinkCost;
use crate::math::assignment::Grid;
use crate::math::geometry::{Ellipse, Vec2};
use crate::measurement::{Measurement, Sighting};
use std::collections::BTreeMap;

/// What the frame-by-frame decision is worth, since it saw the shapes during the meeting.
const BENEFIT_OF_DOUBT: f64 = 2.0;
/// Two tracks that part for no more than this many frames are still in one meeting.
const BRIEF_PARTING: u64 = 2;

#[derive(Clone, Copy)]
struct Presence {
    frame: u64,
    position: Vec2,
    reach: f64,
    shared: bool,
}

struct Meeting {
    tracks: [usize; 2],
    first: u64,
    last: u64,
    closest: (f64, u64),
}

pub(super) fn revisit(paths: &mut [Path], link_cost: &LinkCost) {
    let mut meetings = meetings(paths, link_cost);
    meetings.sort_by_key(|meeting| (meeting.closest.1, meeting.tracks));
    // Meetings name the tracks as they were linked. This says where each one's future is now.
    let mut holder: Vec<usize> = (0..paths.len()).collect();
    for meeting in meetings {
        let Ok(pair) = paths.get_disjoint_mut(meeting.tracks.map(|track| holder[track])) else { continue };
        let before = pair.each_ref().map(|path| link_cost.tail(&path.sightings[..path.count_before(meeting.first)]));
        let after = pair.each_ref().map(|path| link_cost.head(&path.sightings[path.count_before(meeting.last + 1)..]));
        let ([Some(a), Some(b)], [Some(a_next), Some(b_next)]) = (before, after) else { continue };
        let kept = link_cost.cost(&a, &a_next) + link_cost.cost(&b, &b_next);
        let gain = kept - link_cost.cost(&a, &b_next) - link_cost.cost(&b, &a_next) - BENEFIT_OF_DOUBT;
        let ([one, other], frame) = (pair, meeting.closest.1);
        if gain > 0.0 {
            let (ours, theirs) = (one.split_off(frame + 1), other.split_off(frame + 1));
            one.append(theirs);
            other.append(ours);
            holder.swap(meeting.tracks[0], meeting.tracks[1]);
        }
        if (gain + BENEFIT_OF_DOUBT).abs() < CLOSE + BENEFIT_OF_DOUBT {
            one.close_calls.push(frame);
            other.close_calls.push(frame);
        }
    }
}

/// How near another must come to be mistaken for this one.
fn confusable_within(seen: &Measurement, link_cost: &LinkCost) -> f64 {
    let shape = Ellipse::of(&seen.spread);
    let touching = if seen.shared { 4.5 * shape.major } else { 3.5 * shape.minor };
    touching.max(4.0 * link_cost.dynamics.sigma * seen.body())
}

fn meetings(paths: &[Path], link_cost: &LinkCost) -> Vec<Meeting> {
    // A hidden track is taken to go straight, since it is most often hidden by the very one that it may be swapped with.
    let through_gaps = |pair: &[Sighting]| {
        let (from, to) = (pair[0], pair[1]);
        (from.frame..to.frame).map(move |frame| {
            let position = from
                .measurement
                .position
                .lerp(&to.measurement.position, (frame - from.frame) as f64 / (to.frame - from.frame) as f64);
            Presence {
                frame,
                position,
                reach: confusable_within(&from.measurement, link_cost),
                shared: from.measurement.shared,
            }
        })
    };
    let presences = paths.iter().enumerate().flat_map(|(track, path)| {
        path.sightings.windows(2).flat_map(through_gaps).map(move |presence| (track, presence))
    });
    let mut all: Vec<(usize, Presence)> = presences.collect();
    all.sort_by_key(|(_, sighting)| sighting.frame);
    let (mut open, mut over) = (BTreeMap::<[usize; 2], Meeting>::new(), Vec::new());
    for present in all.chunk_by(|a, b| a.1.frame == b.1.frame).filter(|present| present.len() > 1) {
        let grid = Grid::new(present.iter().map(|(_, sighting)| sighting.position));
        for &(track, seen) in present {
            let Presence { frame, reach, .. } = seen;
            for (other, sighting) in grid.near(seen.position, Vec2::repeat(reach)).map(|index| present[index]) {
                let distance = (sighting.position - seen.position).norm();
                if other == track || distance > reach || seen.shared && !sighting.shared {
                    continue;
                }
                let tracks = [track.min(other), track.max(other)];
                let fresh = || Meeting { tracks, first: frame, last: frame, closest: (distance, frame) };
                let meeting = open.entry(tracks).or_insert_with(fresh);
                if frame - meeting.last > BRIEF_PARTING + 1 {
                    over.push(std::mem::replace(meeting, fresh()));
                }
                meeting.last = frame;
                if distance < meeting.closest.0 {
                    meeting.closest = (distance, frame);
                }
            }
        }
    }
    over.extend(open.into_values());
    over
}
