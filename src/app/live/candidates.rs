//! How good a claim each piece of track has to be an object, by what the verifier makes of its latest sightings.

use crate::math::geometry::Vec2;
use crate::math::statistics::median;
use crate::measurement::{Evidence, Measurement, Sighting};
use crate::tracking::link::{Path, TrackState};
use crate::tracking::verify::{is_scenery, regularity, salience};

/// A piece is judged from this many sightings on: at each one until it has twice as many, and then at this interval.
const FEWEST_SIGHTINGS: usize = 4;
const JUDGING_S: f64 = 0.2;
/// A thing has stirred once it is this many bodies from where it was first seen, and travelled at this many.
const TRAVEL: (f64, f64) = (0.5, 1.5);
/// A ghost differs from what is around it by less than this share of its change.
const GHOSTLY: f64 = 0.35;
/// A thing that has never stirred must be this regular, and differ from what is around it by this many times the noise.
const CLEAR: (f64, f64) = (0.5, 3.0);
/// An object that rests keeps most of the claim that it had: it loses this much salience a second, up to this much.
const FADING: (f64, f64) = (0.05, 2.0);
/// And this much for each unit by which it is clearly unlike what earned that claim, so that a track cannot pass it on
/// to a cable or a speck.
const UNLIKE: f64 = 3.0;
/// Blur, shadows and turning change the logarithm of an area by up to this, and by this where the edge cuts it.
const OTHER_AREA: (f64, f64) = (1.2, 3.0);
/// They change a colour by up to this share of its contrast.
const OTHER_COLOUR: f64 = 0.5;
/// How quickly the idea of an object's look follows its sightings.
const MEMORY: f64 = 0.1;

fn usual(sightings: &[Sighting], level: fn(Evidence) -> u8) -> f64 {
    median(sightings.iter().filter_map(|own| own.measurement.evidence).map(level).map(f64::from)).unwrap_or(0.0)
}

/// Whether these are of the gap that an object has left in the background.
pub(super) fn is_ghost(sightings: &[Sighting]) -> bool {
    usual(sightings, |own| own.contrast) < GHOSTLY * usual(sightings, |own| own.change.map_or(0, |[own, _]| own))
}

/// Up to 1 where the two may be one object.
fn unlikeness(a: &Measurement, b: &Measurement) -> f64 {
    let area = (a.area / b.area).ln().abs() / if a.clipped || b.clipped { OTHER_AREA.1 } else { OTHER_AREA.0 };
    area.max((a.look.mean() - b.look.mean()).amax() / (OTHER_COLOUR * a.strength.max(b.strength)))
}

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
    /// As it looked then.
    best_like: Measurement,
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
            best_like: like,
        }
    }

    /// Takes in the piece's newest sighting.
    pub fn observe(&mut self, piece: &TrackState, diagonal: f64) {
        let (seen, t) = (&piece.last().measurement, piece.last().t);
        if !seen.shared {
            self.like = Measurement { area: self.like.area + MEMORY * (seen.area - self.like.area), ..*seen };
        }
        let travel = (seen.position - self.home).norm() / self.like.body();
        self.has_travelled |= travel > TRAVEL.1;
        let count = piece.recent.len();
        if count < FEWEST_SIGHTINGS || count > 2 * FEWEST_SIGHTINGS && t < self.latest.1 + JUDGING_S {
            return;
        }
        let latest = &piece.recent[count - FEWEST_SIGHTINGS..];
        let (contrast, noise) = (usual(latest, |own| own.contrast), usual(latest, |own| own.noise));
        let path = Path::of(piece.recent.to_vec());
        self.is_ghost = is_ghost(latest);
        self.is_clear = !seen.clipped && regularity(&path) > CLEAR.0 && contrast > CLEAR.1 * noise;
        self.has_stirred |= travel > TRAVEL.0 && !self.is_ghost && !is_scenery(&path, diagonal);
        self.latest = (salience(&path, None, diagonal), t);
        if self.latest.0 >= self.remembered(t) && !self.is_ghost {
            (self.best, self.best_like) = (self.latest, self.like);
        }
    }

    fn remembered(&self, t: f64) -> f64 {
        self.best.0 - (FADING.0 * (t - self.best.1)).min(FADING.1)
    }

    /// In salience.
    pub fn standing(&self, t: f64) -> f64 {
        let remembered = self.remembered(t) - UNLIKE * (unlikeness(&self.like, &self.best_like) - 0.5).max(0.0);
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
        if earlier.remembered(t) > self.remembered(t) {
            (self.best, self.best_like) = (earlier.best, earlier.best_like);
        }
    }

    /// Up to 1 where the other may be this object. Unless it is `at_hand`, it must be like this one at its best.
    pub fn unlikeness(&self, other: &Self, at_hand: bool) -> f64 {
        let at_best = unlikeness(&self.best_like, &other.like);
        if at_hand && at_best < 2.0 { at_best.min(unlikeness(&self.like, &other.like)) } else { at_best }
    }
}
