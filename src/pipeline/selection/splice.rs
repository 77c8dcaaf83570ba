//! One path out of several of the same object: in each frame, the one that the verifier supports best.

use crate::math::statistics::best_by;
use crate::measurement::Sighting;
use crate::tracking::link::Path;
use crate::tracking::verify::add_jumps;
use std::ops::Range;

/// In frames' worth of support: the cost of changing to a path that is on the same spot, and to one that is not.
const HANDOVER: f64 = 0.2;
const LEAP: f64 = 2.0;

/// After a gap this long, a place this far off the object's course may have been reached in any way.
const LONG_GAP_FRAMES: u64 = 15;
const FAR_BODIES: f64 = 3.0;

pub(super) struct Source<'a> {
    /// Assessed.
    pub path: &'a Path,
    /// How much its support counts in each frame.
    pub weight: Box<dyn Fn(u64) -> f64 + 'a>,
    /// What a frame is worth in which it has no sighting.
    pub unseen: f64,
}

/// By Viterbi's algorithm.
pub(super) fn splice(sources: &[Source], frames: &Range<u64>) -> Path {
    let (mut scores, mut trail) = (vec![0.0; sources.len()], Vec::new());
    for frame in frames.clone() {
        let change = |from: usize, to: usize| {
            let place =
                |source: usize| sources[source].path.at(frame).or(sources[source].path.at(frame.wrapping_sub(1)));
            let is_apart = |(a, b): (&Sighting, &Sighting)| {
                (a.measurement.position - b.measurement.position).norm()
                    > a.measurement.body().max(b.measurement.body())
            };
            if from == to {
                0.0
            } else if place(from).zip(place(to)).is_some_and(is_apart) {
                LEAP
            } else {
                HANDOVER
            }
        };
        let arrive = |(to, source): (usize, &Source)| {
            let from = best_by(0..sources.len(), |&from| scores[from] - change(from, to)).unwrap_or(to);
            let gain =
                source.path.at(frame).map(|seen| f64::from(seen.measurement.support.score) * (source.weight)(frame));
            (scores[from] - change(from, to) + gain.unwrap_or(source.unseen), from)
        };
        let origins: Vec<usize>;
        (scores, origins) = sources.iter().enumerate().map(arrive).unzip();
        trail.push(origins);
    }
    let (mut source, mut path) = (best_by(0..sources.len(), |&source| scores[source]).unwrap_or(0), Path::default());
    for (frame, origins) in frames.clone().rev().zip(trail.iter().rev()) {
        let own = sources[source].path;
        path.sightings.extend(own.at(frame));
        path.close_calls.extend(own.close_calls.iter().filter(|&&call| call == frame));
        source = origins[source];
    }
    path.sightings.reverse();
    path.jumps.extend(path.sightings.windows(3).filter(|three| is_unforeseen(three)).map(|three| three[2].frame));
    add_jumps(&mut path);
    path
}

/// Whether the last of three comes after a long gap, far from where the other two lead.
fn is_unforeseen(three: &[Sighting]) -> bool {
    let [a, b, c] = [0, 1, 2].map(|index| three[index].measurement.position);
    let ahead = (b - a) * (three[2].t - three[1].t) / (three[1].t - three[0].t);
    three[2].frame - three[1].frame > LONG_GAP_FRAMES
        && (c - b - ahead).norm() > ahead.norm() + FAR_BODIES * three[1].measurement.body()
}
