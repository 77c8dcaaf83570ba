//! Judges the path in one arena by those in the others, which are of the same kind of animal.

use super::salience::is_scenery;
use crate::measurement::Measurement;
use crate::statistics::{median, quantile};
use crate::track::{Path, range};
use crate::trajectory::{Doubt, Reason};

/// With less than this share of the animals' area times contrast, a thing is a speck, a glint or a reflection.
const DEBRIS: f64 = 0.15;
/// What stays in one place is no animal unless it is there in this share of the frames that they are.
const FLEETING: f64 = 0.2;
/// A thing stays in one place if it ranges over less than this many bodies.
const MOTIONLESS: f64 = 0.5;
/// Such a thing is in doubt beyond these logarithms of the ratios of its area and its contrast to the animals'.
const UNLIKE: (f64, f64) = (0.55, 0.8);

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

    /// Empty arenas may be the most, so this is of the better half.
    fn usual<'a>(paths: impl Iterator<Item = &'a Path>) -> Option<Self> {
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
    paths.retain(|path| is_lasting(path) && is_motionless(path) || !is_scenery(path, diagonal));
    let Some(usual) = Traits::usual(paths.iter()) else { return };
    paths.retain(|path| {
        let own = Traits::of(path);
        own.area * own.contrast > DEBRIS * usual.area * usual.contrast
            && !(own.sightings < FLEETING * usual.sightings && is_motionless(path))
    });
}

/// What never moves may be dirt, unless it is just like the animals that do.
pub(crate) fn doubt_the_motionless(paths: &mut [Path]) {
    let usual = Traits::usual(paths.iter().filter(|path| !path.sightings.is_empty() && !is_motionless(path)));
    for path in paths.iter_mut().filter(|path| !path.sightings.is_empty() && is_motionless(path)) {
        let own = Traits::of(path);
        let is_alike = |usual: Traits| {
            (own.area / usual.area).ln().abs() < UNLIKE.0 && (own.contrast / usual.contrast).ln().abs() < UNLIKE.1
        };
        if !usual.is_some_and(is_alike) {
            path.doubts.push(Doubt::of(path.first().frame, path.last().frame, Reason::Background));
        }
    }
}
