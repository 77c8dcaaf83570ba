//! The stretches in which two tracks are near enough to be mistaken for each other.

use super::Path;
use super::link_cost::LinkCost;
use crate::math::assignment::Grid;
use crate::math::geometry::{Ellipse, Vec2};
use crate::measurement::{Measurement, Sighting};
use std::collections::BTreeMap;

/// Two tracks that part for no more than this many frames are still in one meeting.
const BRIEF_PARTING: u64 = 2;

#[derive(Clone, Copy)]
struct Presence {
    frame: u64,
    position: Vec2,
    reach: f64,
    shared: bool,
}

pub(crate) struct Meeting {
    pub tracks: [usize; 2],
    pub first: u64,
    pub last: u64,
    /// Their least distance, and its frame.
    pub closest: (f64, u64),
}

/// How near another must come to be mistaken for this one.
fn confusable_within(seen: &Measurement, link_cost: &LinkCost) -> f64 {
    let shape = Ellipse::of(&seen.spread);
    let touching = if seen.shared { 4.5 * shape.major } else { 3.5 * shape.minor };
    touching.max(4.0 * link_cost.dynamics.sigma * seen.body())
}

pub(super) fn meetings(paths: &[Path], link_cost: &LinkCost) -> Vec<Meeting> {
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

/// Two animals that are out of sight at once may come back as each other, however far apart they went.
pub(super) fn out_of_sight_together(paths: &[Path]) -> Vec<Meeting> {
    let gaps = paths.iter().enumerate().flat_map(|(track, path)| {
        let long = path.sightings.windows(2).filter(|pair| pair[1].frame - pair[0].frame > BRIEF_PARTING + 1);
        long.map(move |pair| (pair[0].frame + 1, pair[1].frame - 1, track))
    });
    let mut gaps: Vec<_> = gaps.collect();
    gaps.sort_unstable();
    let pairs = gaps.iter().enumerate().flat_map(|(index, &(_, end, track))| {
        gaps[index + 1..].iter().take_while(move |later| later.0 <= end).map(move |&(first, last, other)| Meeting {
            tracks: [track.min(other), track.max(other)],
            first,
            last: last.min(end),
            closest: (f64::INFINITY, first),
        })
    });
    pairs.collect()
}
