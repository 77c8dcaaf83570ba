//! How good a claim each piece of track has to be an object, by what the verifier makes of its latest sightings.

use crate::geometry::Vec2;
use crate::measurement::Measurement;
use crate::statistics::median;
use crate::track::{Path, TrackState};
use crate::verify::{is_scenery, regularity, salience};

/// A piece is judged from this many sightings on: at each one until it has twice as many, and then at this interval.
const FEWEST_SIGHTINGS: usize = 4;
const JUDGING_S: f64 = 0.2;
/// A thing has travelled once it is this many bodies from where it was first seen.
const TRAVEL: f64 = 1.5;
/// The gap that an object has left in the background differs from what is around it by less than this share of its change.
const GHOSTLY: f64 = 0.35;
/// A thing that has never stirred must be this regular, and differ from what is around it by this many times the noise.
const CLEAR: (f64, f64) = (0.5, 3.0);
/// An object that rests keeps most of the claim that it had: it loses this much salience a second, up to this much.
const FADING: (f64, f64) = (0.05, 2.0);
/// How quickly the idea of an object's look follows its sightings.
const MEMORY: f64 = 0.1;

#[derive(Clone)]
pub(super) struct Candidate {
    /// The step of its first sighting, and the place.
    pub since: u64,
    home: Vec2,
    /// As it usually looks.
    pub like: Measurement,
    pub has_travelled: bool,
    /// It has moved as an object does.
    pub has_stirred: bool,
    /// It stands out as an object does.
    pub is_clear: bool,
    pub is_ghost: bool,
    /// Its salience when it was last judged and at its best, each with the time.
    latest: (f64, f64),
    best: (f64, f64),
}

impl Candidate {
    pub fn new(like: Measurement, since: u64) -> Self {
        let never = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        let (has_travelled, has_stirred, is_clear, is_ghost) = Default::default();
        Self {
            since,
            home: like.position,
            like,
            has_travelled,
            has_stirred,
            is_clear,
            is_ghost,
            latest: never,
            best: never,
        }
    }

    /// Takes in the piece's newest sighting.
    pub fn observe(&mut self, piece: &TrackState, diagonal: f64) {
        let (seen, t) = (&piece.last().measurement, piece.last().t);
        if !seen.shared {
            self.like = Measurement { area: self.like.area + MEMORY * (seen.area - self.like.area), ..*seen };
        }
        self.has_travelled |= (seen.position - self.home).norm() > TRAVEL * self.like.body();
        let count = piece.recent.len();
        if count < FEWEST_SIGHTINGS || count > 2 * FEWEST_SIGHTINGS && t < self.latest.1 + JUDGING_S {
            return;
        }
        let latest = || piece.recent[count - FEWEST_SIGHTINGS..].iter().filter_map(|own| own.measurement.evidence);
        let contrast = median(latest().map(|own| own.contrast.into())).unwrap_or(0.0);
        let change = median(latest().filter_map(|own| Some(own.change?[0].into()))).unwrap_or(0.0);
        let noise = median(latest().map(|own| own.noise.into())).unwrap_or(0.0);
        let path = Path::of(piece.recent.to_vec());
        self.is_ghost = contrast < GHOSTLY * change;
        self.is_clear = !seen.clipped && regularity(&path) > CLEAR.0 && contrast > CLEAR.1 * noise;
        self.has_stirred |= !self.is_ghost && !is_scenery(&path, diagonal);
        self.latest = (salience(&path, diagonal), t);
        if self.latest.0 >= self.standing(t) && !self.is_ghost {
            self.best = self.latest;
        }
    }

    /// In salience.
    pub fn standing(&self, t: f64) -> f64 {
        let remembered = self.best.0 - (FADING.0 * (t - self.best.1)).min(FADING.1);
        if self.has_travelled { self.latest.0.max(remembered) } else { self.latest.0 }
    }

    /// Its highest standing so far.
    pub fn best(&self) -> f64 {
        self.best.0
    }

    /// It is the same object as this earlier piece.
    pub fn inherit(&mut self, earlier: &Self, t: f64) {
        (self.has_travelled, self.has_stirred) =
            (self.has_travelled || earlier.has_travelled, self.has_stirred || earlier.has_stirred);
        if earlier.standing(t) > self.standing(t) {
            self.best = earlier.best;
        }
    }

    /// Up to 1 where the two may be one object.
    pub fn unlikeness(&self, other: &Self) -> f64 {
        let (a, b) = (&self.like, &other.like);
        let area = (a.area / b.area).ln().abs() / if a.clipped || b.clipped { 3.0 } else { 1.0 };
        area.max((a.look.mean() - b.look.mean()).amax() / (0.5 * a.strength.max(b.strength)))
    }
}
