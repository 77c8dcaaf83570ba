//! When an object was at rest.

use super::hiding::long_gaps;
use super::rules::{Rules, USUAL_REST_S};
use super::spells::{Spells, stretches};
use super::stays::{Piece, each_piece, place_radius};
use super::trial::Trial;
use crate::trajectory::{Point, Track};

/// Times are rounded in a trajectory, so a rest may seem this share shorter than it is.
const SLACK: f64 = 1e-5;

/// The start and the end of each rest, within the trial.
pub(super) fn rests(track: &Track, rules: &Rules) -> Vec<[f64; 2]> {
    let still = match rules.settings.rest_speed {
        Some(speed) => slower_than(track, speed),
        None => in_one_place(track, rules.shortest_rest_s.min(USUAL_REST_S)),
    };
    // Nobody saw what it did in hiding.
    let mut rests = without(still, &long_gaps(track));
    rests.retain(|[from, to]| to - from >= rules.shortest_rest_s * (1.0 - SLACK));
    let trial = Trial::of(track, rules);
    rests.into_iter().filter_map(|rest| trial.clip(rest)).filter(|[from, to]| from < to).collect()
}

fn slower_than(track: &Track, speed: f64) -> Vec<[f64; 2]> {
    let mut slow = Spells::default();
    for run in track.runs() {
        slow.interrupt();
        run.iter().for_each(|point| slow.add(point.t, speed - point.speed(), true));
    }
    stretches(&slow.finish())
}

fn in_one_place(track: &Track, shortest_s: f64) -> Vec<[f64; 2]> {
    let (radius, mut still) = (place_radius(track), Vec::<[f64; 2]>::new());
    each_piece(track, radius, shortest_s, |piece| {
        let Piece::Stay(stay) = piece else { return };
        match (resting_time(stay, radius / USUAL_REST_S), still.last_mut()) {
            (Some([from, to]), Some([_, end])) if *end == from => *end = to,
            (rest, _) => still.extend(rest),
        }
    });
    still
}

/// The start and the end of a stay, without the arriving and the leaving.
fn resting_time(stay: &[Point], slowest_move: f64) -> Option<[f64; 2]> {
    let is_slow = |pair: &&[Point]| {
        (pair[1].scene_position() - pair[0].scene_position()).norm() <= slowest_move * (pair[1].t - pair[0].t)
    };
    stay.windows(2).find(is_slow).zip(stay.windows(2).rfind(is_slow)).map(|(first, last)| [first[0].t, last[1].t])
}

/// Both lists are in order of time.
fn without(all: Vec<[f64; 2]>, holes: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let mut left = Vec::new();
    for [mut from, to] in all {
        let later = &holes[holes.partition_point(|hole| hole[1] <= from)..];
        for &[start, end] in later.iter().take_while(|hole| hole[0] < to) {
            left.push([from, start]);
            from = end;
        }
        left.push([from, to]);
    }
    left.retain(|[from, to]| from < to);
    left
}
