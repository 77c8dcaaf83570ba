//! Momentum and kinetic energy, of each body that has a mass and of them all.

use super::motion::{self, Components};
use super::rules::Rules;
use crate::math::geometry::Vec2;
use crate::trajectory::{Point, Track};

/// One body, or several as one, in one frame.
#[derive(Clone, Copy)]
pub(crate) struct Body {
    pub frame: u64,
    pub t: f64,
    pub is_seen: bool,
    pub mass: f64,
    /// Of its centre of mass.
    pub position: Vec2,
    pub momentum: Components,
    /// Kinetic, with its standard error.
    pub energy: (f64, f64),
}

impl Body {
    pub fn of(point: &Point, mass: f64, rules: &Rules) -> Self {
        let Components { value, error } = motion::velocity(point, &rules.calibration);
        Self {
            frame: point.frame,
            t: point.t,
            is_seen: point.is_measured(),
            mass,
            position: motion::position(point, &rules.calibration).value,
            momentum: Components { value: value * mass, error: error * mass },
            energy: (mass * value.norm_squared() / 2.0, mass * value.component_mul(&error).norm()),
        }
    }

    fn and(self, other: Self) -> Self {
        let (mass, a, b) = (self.mass + other.mass, self.momentum, other.momentum);
        Self {
            is_seen: self.is_seen && other.is_seen,
            mass,
            position: self.position.lerp(&other.position, other.mass / mass),
            momentum: Components { value: a.value + b.value, error: a.error.zip_map(&b.error, f64::hypot) },
            energy: (self.energy.0 + other.energy.0, self.energy.1.hypot(other.energy.1)),
            ..self
        }
    }
}

/// All the tracks that have a mass, in the frames that they all have. Empty unless there are several.
pub(crate) fn whole_system(tracks: &[&Track], rules: &Rules) -> Vec<Body> {
    let massive: Vec<(&Track, f64)> = tracks.iter().filter_map(|&track| Some((track, rules.mass_of(track)?))).collect();
    let [(first, mass), others @ ..] = &massive[..] else { return Vec::new() };
    let together = |point: &Point| {
        let add =
            |all: Body, (track, mass): &(&Track, f64)| Some(all.and(Body::of(track.at(point.frame)?, *mass, rules)));
        others.iter().try_fold(Body::of(point, *mass, rules), add)
    };
    first.points.iter().filter(|_| !others.is_empty()).filter_map(together).collect()
}
