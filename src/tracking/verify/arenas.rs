//! Judges the path in one arena by those in the others, which are of the same kind of animal.

use super::doubts::detours;
use super::salience::is_scenery;
use crate::math::geometry::Vec2;
use crate::math::statistics::{median, quantile};
use crate::measurement::Measurement;
use crate::tracking::link::{Path, range};
use crate::trajectory::{Doubt, Reason};
use rayon::prelude::*;

/// With less than this share of the animals' area times contrast, a thing is a speck, a glint or a reflection.
const DEBRIS: f64 = 0.15;
/// What stays in one place is no animal unless it is there in this share of the frames that they are.
const FLEETING: f64 = 0.2;
/// A thing stays in one place if it ranges over less than this many bodies.
const MOTIONLESS: f64 = 0.5;
/// A thing is unlike an animal beyond these logarithms of the ratios of its area and its contrast.
const UNLIKE: (f64, f64) = (0.7, 0.8);

#[derive(Clone, Copy)]
struct Traits {
    area: f64,
    contrast: f64,
    sightings: f64,
}

impl Traits {
    fn of(path: &Path) -> Self {
        let usual = |value: fn(&Measurement) -> f64| {
            median(path.sightings.iter().map(|seen| value(&seen.measurement))).unwrap_or(0.0)
        };
        Self {
            area: usual(|seen| seen.area),
            contrast: usual(|seen| seen.strength),
            sightings: path.sightings.len() as f64,
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        (self.area / other.area).ln().abs() < UNLIKE.0 && (self.contrast / other.contrast).ln().abs() < UNLIKE.1
    }

    /// Empty arenas may be the most, so this is of the better half.
    fn usual<'a>(paths: impl ParallelIterator<Item = &'a Path>) -> Option<Self> {
        let mut all: Vec<Self> = paths.map(Self::of).collect();
        let weight = |own: &Self| own.area * own.contrast * own.sightings;
        let least = DEBRIS * quantile(all.iter().map(weight), 0.9)?;
        all.retain(|own| weight(own) >= least);
        let usual = |value: fn(&Self) -> f64| median(all.iter().map(value));
        Some(Self {
            area: usual(|own| own.area)?,
            contrast: usual(|own| own.contrast)?,
            sightings: usual(|own| own.sightings)?,
        })
    }
}

pub(crate) fn is_motionless(path: &Path) -> bool {
    range(&path.sightings) < MOTIONLESS * Traits::of(path).area.sqrt()
}

/// Drops the paths that follow something else for want of an animal. The paths are assessed.
pub(crate) fn drop_debris(paths: &mut Vec<Path>, frames: usize, diagonal: f64) {
    let is_lasting = |path: &Path| 2 * path.sightings.len() > frames;
    let may_be_animal = |path: &Path| is_lasting(path) && is_motionless(path) || !is_scenery(path, diagonal);
    *paths = paths.par_drain(..).filter(may_be_animal).collect();
    let Some(usual) = Traits::usual(paths.par_iter()) else { return };
    paths.retain(|path| {
        let own = Traits::of(path);
        own.area * own.contrast > DEBRIS * usual.area * usual.contrast
            && !(own.sightings < FLEETING * usual.sightings && is_motionless(path))
    });
}

/// Flies leap. The only animal of an arena cannot have been exchanged, so long as it looks the same before and after.
pub(crate) fn allow_leaps(path: &mut Path) {
    /// A leap is blurred, and the frames this far to either side are not.
    const AROUND: u64 = 8;
    let usual = Traits::of(path);
    let is_itself = |frames: std::ops::Range<u64>| Traits::of(&path.within(&frames)).is_like(&usual);
    let is_leap = |doubt: &Doubt| {
        doubt.reason == Reason::Jump
            && is_itself(doubt.first.saturating_sub(AROUND)..doubt.first + 1)
            && is_itself(doubt.last..doubt.last + AROUND)
    };
    let stays: Vec<_> = detours(path).into_iter().filter(|stay| is_itself(stay.first..stay.last + 1)).collect();
    path.doubts = path.doubts.iter().filter(|doubt| !is_leap(doubt) && !stays.contains(doubt)).copied().collect();
}

/// What never moves, or only flickers, may be dirt or a fixture, unless it is just like the animals that do move.
///
/// `stirring` are the places of the animals that rest, but are seen to be alive.
pub(crate) fn doubt_the_motionless(paths: &mut [Path], stirring: &[Vec2], diagonal: f64) {
    let stirs = |path: &Path| {
        let middle = path.sightings[path.sightings.len() / 2].measurement.rect();
        stirring.iter().any(|&place| middle.contains(place))
    };
    let is_still = |path: &Path| (is_motionless(path) || is_scenery(path, diagonal)) && !stirs(path);
    let (still, moving): (Vec<_>, Vec<_>) =
        paths.par_iter_mut().filter(|path| !path.sightings.is_empty()).partition(|path| is_still(path));
    let usual = Traits::usual(moving.par_iter().map(|path| &**path));
    for path in still {
        if !usual.is_some_and(|usual| Traits::of(path).is_like(&usual)) {
            path.doubts.push(Doubt::of(path.first().frame, path.last().frame, Reason::Background));
        }
    }
}
