//! Position, velocity and acceleration by component, in the summary's unit and with their errors.

use super::acceleration::{Reading, accelerations};
use super::hiding::long_gaps;
use crate::math::geometry::Vec2;
use crate::settings::Calibration;
use crate::trajectory::{Point, Track, unpacked};

/// Along x and along y.
#[derive(Clone, Copy)]
pub(crate) struct Components {
    pub value: Vec2,
    /// Standard errors.
    pub error: Vec2,
}

pub(crate) fn position(point: &Point, calibration: &Calibration) -> Components {
    let to_real = calibration.jacobian(point.scene_position());
    Components {
        value: point.world.map_or(point.scene_position(), |world| Vec2::new(world.x, world.y)),
        error: (to_real * unpacked(point.cov) * to_real.transpose()).diagonal().map(|own| own.max(0.0).sqrt()),
    }
}

/// Where it was seen, without the camera's motion.
pub(crate) fn measured_position(point: &Point, calibration: &Calibration) -> Option<Vec2> {
    point
        .measured
        .map(|at| calibration.position_in(point.frame, at.vector() + point.scene_position() - point.position()))
}

pub(crate) fn velocity(point: &Point, calibration: &Calibration) -> Components {
    let to_real = calibration.jacobian(point.scene_position());
    Components {
        value: point.world.map_or(point.scene_velocity(), |world| Vec2::new(world.vx, world.vy)),
        error: Vec2::new(to_real.row(0).norm(), to_real.row(1).norm()) * point.speed_sigma.unwrap_or(0.0),
    }
}

/// One for each point: the fitted one in a flight, and none in a long gap or among too few measurements.
pub(crate) fn acceleration(track: &Track, calibration: &Calibration) -> Vec<Option<Components>> {
    let (summary, gaps) = (&track.summary, long_gaps(track));
    let is_hidden =
        |point: &Point| gaps.get(gaps.partition_point(|gap| gap[1] <= point.t)).is_some_and(|gap| gap[0] < point.t);
    let stretches = track.points.chunk_by(|a, b| a.frame + 1 == b.frame && !is_hidden(a) && !is_hidden(b));
    let mut all: Vec<_> = stretches.flat_map(|stretch| of_stretch(stretch, &summary.outliers, calibration)).collect();
    if let Some((value, error)) = summary.acceleration.zip(summary.acceleration_error) {
        for (point, own) in track.points.iter().zip(&mut all) {
            if summary.flights.iter().any(|&[first, last]| (first..=last).contains(&point.frame)) {
                *own = Some(Components { value: value.into(), error: error.into() });
            }
        }
    }
    all
}

fn of_stretch(points: &[Point], outliers: &[u64], calibration: &Calibration) -> Vec<Option<Components>> {
    let along = |axis: usize| {
        let reading = |point: &Point| Reading {
            t: point.t,
            position: measured_position(point, calibration)
                .filter(|_| outliers.binary_search(&point.frame).is_err())
                .map(|at| at[axis]),
            least_sigma: position(point, calibration).error[axis],
        };
        accelerations(&points.iter().map(reading).collect::<Vec<_>>())
    };
    let Some((x, y)) = along(0).zip(along(1)) else { return vec![None; points.len()] };
    let components = |(x, y): ((f64, f64), (f64, f64))| {
        Some(Components { value: Vec2::new(x.0, y.0), error: Vec2::new(x.1, y.1) })
            .filter(|own| (own.value + own.error).iter().all(|value| value.is_finite()))
    };
    x.into_iter().zip(y).map(components).collect()
}
