//! Measurements in, one path for each object out. Nothing here sees pixels.

mod associator;
mod best_path;
mod candidate_pieces;
mod crossings;
mod dynamics;
mod dynamics_fit;
mod feature_trails;
mod following;
mod forward_backward;
mod gap_closing;
mod hiding;
mod line_group;
mod link_cost;
mod linker;
mod many_objects;
mod meetings;
mod offline_linking;
mod pda;
mod per_arena;
mod predictor;
mod rigid;
#[cfg(test)]
mod tests;

pub(crate) use associator::{Associator, Linked, TrackState};
pub(crate) use best_path::{Anchor, PathOptions, best_path};
pub(crate) use candidate_pieces::CandidatePieces;
pub(crate) use crossings::contacts_of;
pub(crate) use dynamics::{Dynamics, MeasurementKind};
pub(crate) use feature_trails::FeatureTrails;
pub(crate) use following::{FollowOptions, Following};
pub(crate) use line_group::{LineGroup, LineOptions};
pub(crate) use linker::{LinkOptions, Linker};
pub(crate) use many_objects::ManyObjects;
pub(crate) use meetings::Meeting;
pub(crate) use offline_linking::{discount_odd_sizes, join_pieces, link_all};
pub(crate) use per_arena::PerArena;
pub(crate) use predictor::Predictor;

use crate::math::statistics::{best_by, median};
use crate::measurement::{Detection, Measurement, Sighting, has_moved};
use crate::settings::Target;
use crate::trajectory::{Doubt, Reason};

/// All the measurements of one frame.
#[derive(Clone, Debug)]
pub(crate) struct Scan {
    pub frame: u64,
    pub t: f64,
    pub measurements: Vec<Measurement>,
}

impl Scan {
    fn of(frame: u64, t: f64, detections: &[Detection]) -> Self {
        Self { frame, t, measurements: detections.iter().map(|seen| seen.measurement).collect() }
    }

    fn sighting(&self, measurement: Measurement) -> Sighting {
        Sighting { frame: self.frame, t: self.t, measurement }
    }
}

/// The sightings of one object, in order of frame.
#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    pub sightings: Vec<Sighting>,
    /// Frames at which it may have been swapped with another.
    pub close_calls: Vec<u64>,
    /// Frames at which it was found again with no telling how it got there.
    pub jumps: Vec<u64>,
    /// Frames in which the user says that it is not in view.
    pub absences: Vec<std::ops::Range<u64>>,
    /// In order of frame. They are found last, when the path is final.
    pub doubts: Vec<Doubt>,
    /// The chance that it is right. It is found with the doubts, where the picture has been scored.
    pub confidence: Option<f32>,
    /// The frames in which something that reaches in from outside the picture touches it, in order.
    pub held: Vec<u64>,
}

impl Path {
    pub fn of(sightings: Vec<Sighting>) -> Self {
        Self { sightings, ..Self::default() }
    }

    pub fn first(&self) -> &Sighting {
        &self.sightings[0]
    }

    pub fn last(&self) -> &Sighting {
        &self.sightings[self.sightings.len() - 1]
    }

    /// The first frame from which it is wholly in view and free, for long enough that it was not only a change of grip.
    pub fn release(&self) -> Option<u64> {
        const FREE_S: f64 = 0.5;
        let is_held = |own: &Sighting| self.held.binary_search(&own.frame).is_ok();
        let free = self
            .sightings
            .split(is_held)
            .filter_map(|own| Some(&own[own.iter().position(|own| !own.measurement.clipped)?..]));
        let lasts =
            |own: &&[Sighting]| own[own.len() - 1].t - own[0].t >= FREE_S || own.last() == self.sightings.last();
        free.into_iter().find(lasts).map(|own| own[0].frame)
    }

    pub fn doubt_throughout(&mut self, reason: Reason) {
        let ends = self.sightings.first().zip(self.sightings.last());
        self.doubts.extend(ends.map(|(first, last)| Doubt::of(first.frame, last.frame, reason)));
    }

    pub fn at(&self, frame: u64) -> Option<&Sighting> {
        self.sightings.get(self.count_before(frame)).filter(|sighting| sighting.frame == frame)
    }

    /// The sighting nearest in time.
    pub fn nearest(&self, frame: u64) -> Option<&Sighting> {
        let around = self.sightings.iter().skip(self.count_before(frame).saturating_sub(1)).take(2);
        around.min_by_key(|sighting| sighting.frame.abs_diff(frame))
    }

    /// The index of its arena, if there are arenas and it was seen.
    pub fn arena(&self) -> Option<usize> {
        self.sightings.iter().find_map(|sighting| sighting.measurement.arena).map(usize::from)
    }

    /// The median of something that its sightings have; 0 without any.
    pub fn usual(&self, value: impl Fn(&Measurement) -> f64) -> f64 {
        median(self.sightings.iter().map(|seen| value(&seen.measurement))).unwrap_or(0.0)
    }

    /// Whether it leaves its place, other than by a jump.
    pub fn has_moved(&self) -> bool {
        has_moved(self.range(), self.usual(Measurement::body))
    }

    /// How far it ranges without a jump.
    pub fn range(&self) -> f64 {
        self.stretches().map(range).fold(0.0, f64::max)
    }

    /// The parts between its jumps.
    pub fn stretches(&self) -> impl Iterator<Item = &[Sighting]> {
        self.sightings.chunk_by(|_, next| self.jumps.binary_search(&next.frame).is_err())
    }

    /// In pixels: the noise of its positions where it runs most smoothly.
    pub fn jitter(&self) -> f64 {
        let bend = |three: &[Sighting]| {
            let [a, b, c] = [0, 1, 2].map(|index| three[index].measurement.position);
            (a - 2.0 * b + c).norm()
        };
        crate::math::statistics::quantile(self.sightings.windows(3).map(bend), 0.25).unwrap_or(0.0) / 2.0
    }

    /// Its part within these frames.
    pub fn within(&self, frames: &std::ops::Range<u64>) -> Self {
        let inside = |list: &[u64]| list.iter().copied().filter(|frame| frames.contains(frame)).collect();
        Self {
            sightings: self.sightings[self.count_before(frames.start)..self.count_before(frames.end.max(frames.start))]
                .to_vec(),
            close_calls: inside(&self.close_calls),
            jumps: inside(&self.jumps),
            ..Self::default()
        }
    }

    /// Takes off and returns its part from this frame on.
    pub fn split_off(&mut self, frame: u64) -> Self {
        Self {
            sightings: self.sightings.split_off(self.count_before(frame)),
            close_calls: self.close_calls.extract_if(.., |call| *call >= frame).collect(),
            jumps: self.jumps.extract_if(.., |jump| *jump >= frame).collect(),
            ..Self::default()
        }
    }

    /// Puts another path in the place of its part within these frames.
    pub fn replace(&mut self, frames: &std::ops::Range<u64>, part: Self) {
        let end = frames.end.max(frames.start);
        self.sightings.splice(self.count_before(frames.start)..self.count_before(end), part.sightings);
        for (own, new) in [(&mut self.close_calls, part.close_calls), (&mut self.jumps, part.jumps)] {
            let later: Vec<u64> = own.extract_if(.., |frame| *frame >= frames.start).collect();
            own.extend(new.into_iter().chain(later.into_iter().filter(|&frame| frame >= end)));
        }
    }

    pub fn append(&mut self, mut later: Self) {
        self.sightings.append(&mut later.sightings);
        self.close_calls.append(&mut later.close_calls);
        self.jumps.append(&mut later.jumps);
    }

    /// The number of sightings before `frame`.
    pub fn count_before(&self, frame: u64) -> usize {
        self.sightings.partition_point(|sighting| sighting.frame < frame)
    }
}

/// The cost of a squared distance in standard deviations, by Student's t: things do dart and bounce.
fn student_cost(distance_squared: f64, dimensions: f64) -> f64 {
    const TAILS: f64 = 5.0;
    (TAILS + dimensions) / 2.0 * (distance_squared / TAILS).ln_1p()
}

/// How far the object ranges.
fn range(sightings: &[Sighting]) -> f64 {
    let along = |axis: usize| {
        let at = |share| {
            crate::math::statistics::quantile(sightings.iter().map(|s| s.measurement.position[axis]), share)
                .unwrap_or(0.0)
        };
        at(0.99) - at(0.01)
    };
    along(0).hypot(along(1))
}

/// The index of the path that is at this target in this frame, or failing that in one just beside it.
pub(crate) fn path_under(paths: &[Path], frame: u64, target: &Target) -> Option<usize> {
    const NEAR_FRAMES: u64 = 3;
    let fit = |path: &Path| {
        let near = path.nearest(frame).filter(|near| near.frame.abs_diff(frame) <= NEAR_FRAMES);
        near.map_or(0.0, |near| near.measurement.fit_to(target) / (1 + near.frame.abs_diff(frame)) as f64)
    };
    best_by(0..paths.len(), |&index| fit(&paths[index])).filter(|&index| fit(&paths[index]) > 0.0)
}
