//! Measurements in, one path for each object out. Nothing here sees pixels.

mod crossings;
mod dynamics;
mod gap_closing;
mod link_cost;
mod linker;
mod offline_linking;
mod pda;
mod predictor;
mod rigid;
mod single_object;
#[cfg(test)]
mod tests;
mod viterbi;

pub(crate) use dynamics::{Dynamics, MeasurementKind};
pub(crate) use linker::{LinkOptions, Linker};
pub(crate) use offline_linking::{discount_odd_sizes, in_hindsight, link_all};
pub(crate) use pda::blend_along;
pub(crate) use predictor::Predictor;
pub(crate) use rigid::RigidGroup;
pub(crate) use single_object::{PathOptions, choose};

use crate::measurement::{Measurement, Sighting};

/// All the measurements of one frame.
#[derive(Clone, Debug)]
pub(crate) struct Scan {
    pub frame: u64,
    pub t: f64,
    pub measurements: Vec<Measurement>,
}

impl Scan {
    fn sighting(&self, measurement: Measurement) -> Sighting {
        Sighting { frame: self.frame, t: self.t, measurement }
    }
}

/// The sightings of one object, in order of frame. There is at least one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    pub sightings: Vec<Sighting>,
    /// Frames at which it may have been swapped with another.
    pub close_calls: Vec<u64>,
    /// Frames at which it was found again with no telling how it got there.
    pub jumps: Vec<u64>,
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

    pub fn at(&self, frame: u64) -> Option<&Sighting> {
        self.sightings.get(self.count_before(frame)).filter(|sighting| sighting.frame == frame)
    }

    fn append(&mut self, mut later: Self) {
        self.sightings.append(&mut later.sightings);
        self.close_calls.append(&mut later.close_calls);
        self.jumps.append(&mut later.jumps);
    }

    /// The number of sightings before `frame`.
    fn count_before(&self, frame: u64) -> usize {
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
            crate::statistics::quantile(sightings.iter().map(|s| s.measurement.position[axis]), share).unwrap_or(0.0)
        };
        at(0.99) - at(0.01)
    };
    along(0).hypot(along(1))
}
