//! Angles about a pivot.

use super::motion::{self, measured_position};
use super::rules::Rules;
use crate::math::geometry::{Mat2, Vec2};
use crate::math::statistics::correlation_factor;
use crate::settings::Pivot;
use crate::trajectory::{Point, Track};
use nalgebra::{Matrix3, Vector3};
use std::f64::consts::{PI, TAU};

/// An arc that gives its radius no better than to this share might be a straight line.
const MOST_ERROR: f64 = 0.2;
/// So much of the error of a centre in a video does not average out.
const LEAST_ERROR_PX: f64 = 0.02;

/// In real units.
pub(crate) struct Circle {
    pub centre: Vec2,
    pub centre_covariance: Mat2,
    pub radius: f64,
    pub radius_error: f64,
    /// How far one measurement usually lies from it.
    scatter: f64,
    /// 1 where angles that rise are anticlockwise, and −1 where y points down.
    sense: f64,
}

/// A value and its standard error, in degrees.
pub(crate) type Degrees = (f64, f64);

impl Circle {
    /// None without a pivot, or if the track fits no circle.
    pub fn of(track: &Track, rules: &Rules) -> Option<Self> {
        let pivot = rules.settings.pivot?;
        let is_used = |point: &&Point| track.summary.outliers.binary_search(&point.frame).is_err();
        let seen: Vec<Vec2> =
            track.points.iter().filter(is_used).filter_map(|own| measured_position(own, &rules.calibration)).collect();
        let count = (seen.len() > 3).then_some(seen.len() as f64)?;
        let (centre, gain) = match pivot {
            Pivot::At(pixel) => {
                (rules.calibration.position(pixel.into()), Matrix3::from_diagonal(&(Vector3::z() / count)))
            }
            Pivot::Fitted => fitted(&seen)?,
        };
        let radius = seen.iter().map(|at| (at - centre).norm()).sum::<f64>() / count;
        let misses: Vec<f64> = seen.iter().map(|at| (at - centre).norm() - radius).collect();
        let scatter = (misses.iter().map(|own| own * own).sum::<f64>() / (count - 3.0)).sqrt();
        let covariance = gain * correlation_factor(&misses) * scatter * scatter;
        let lasting = track.summary.slow_error_px.unwrap_or(0.0).max(LEAST_ERROR_PX)
            * rules.calibration.pixel_size(track.points[0].scene_position());
        let (centre_covariance, radius_error) =
            (covariance.fixed_view::<2, 2>(0, 0).into(), covariance.m33.sqrt().hypot(lasting));
        let sense = if rules.y_points_down { -1.0 } else { 1.0 };
        (radius > 0.0 && (pivot != Pivot::Fitted || radius_error < MOST_ERROR * radius)).then_some(Self {
            centre,
            centre_covariance,
            radius,
            radius_error,
            scatter,
            sense,
        })
    }

    /// Anticlockwise from the x axis, in degrees, and as near to `before` as whole turns bring it.
    pub fn angle_of(&self, place: Vec2, before: f64) -> f64 {
        let own = self.sense * (place - self.centre).y.atan2((place - self.centre).x);
        before + ((own - before.to_radians() + PI).rem_euclid(TAU) - PI).to_degrees()
    }

    /// The angle and the angular speed of each point. Angles go on counting beyond a whole turn.
    pub fn angles(&self, track: &Track, rules: &Rules) -> Vec<[Degrees; 2]> {
        let next = |(angle, speed, t): &mut (f64, f64, f64), point: &Point| {
            let (at, velocity) =
                (motion::position(point, &rules.calibration), motion::velocity(point, &rules.calibration));
            let arm = at.value - self.centre;
            // Across a gap it is taken to have gone on turning.
            *angle = self.angle_of(at.value, *angle + *speed * (point.t - *t));
            (*speed, *t) = (
                (self.sense * arm.perp(&velocity.value) / arm.norm_squared().max(f64::MIN_POSITIVE)).to_degrees(),
                point.t,
            );
            let error = |own: Vec2| (own.mean() / arm.norm()).to_degrees();
            Some([(*angle, error(at.error)), (*speed, error(velocity.error))])
        };
        track.points.iter().scan((0.0, 0.0, 0.0), next).collect()
    }

    pub(super) fn mean_speed(&self, track: &Track, rules: &Rules) -> Option<Degrees> {
        let (angles, is_seen) = (self.angles(track, rules), |point: &Point| point.is_measured());
        let ends = [track.points.iter().position(is_seen)?, track.points.iter().rposition(is_seen)?];
        let ([first, last], [[from, _], [to, _]]) = (ends.map(|at| &track.points[at]), ends.map(|at| angles[at]));
        // A wrong centre turns the two ends differently.
        let tangent = |point: &Point| {
            let arm = motion::position(point, &rules.calibration).value - self.centre;
            Vec2::new(-arm.y, arm.x) / arm.norm_squared()
        };
        let lever = tangent(last) - tangent(first);
        // The smoother knows no circles, so at the ends it may be no better than one measurement.
        let least = (self.scatter / self.radius).to_degrees();
        let error = from
            .1
            .max(least)
            .hypot(to.1.max(least))
            .hypot(lever.dot(&(self.centre_covariance * lever)).sqrt().to_degrees());
        (last.t > first.t).then(|| ((to.0 - from.0) / (last.t - first.t), error / (last.t - first.t)))
    }
}

/// The centre by least squares, from Kåsa's algebraic start. With it comes the covariance of the centre and the radius,
/// for misses of variance 1.
fn fitted(seen: &[Vec2]) -> Option<(Vec2, Matrix3<f64>)> {
    let solve = |row: &dyn Fn(&Vec2) -> (Vector3<f64>, f64)| {
        let add = |(normal, right): (Matrix3<f64>, Vector3<f64>), (basis, value): (Vector3<f64>, f64)| {
            (normal + basis * basis.transpose(), right + basis * value)
        };
        let (normal, right) = seen.iter().map(row).fold(Default::default(), add);
        normal.try_inverse().map(|gain| (gain * right, gain))
    };
    let mean = seen.iter().sum::<Vec2>() / seen.len() as f64;
    let start = mean + solve(&|at| ((2.0 * (at - mean)).push(1.0), (at - mean).norm_squared()))?.0.xy();
    (0..10).try_fold((start, Matrix3::zeros()), |(centre, _), _| {
        let (step, gain) = solve(&|at| ((at - centre).normalize().push(1.0), (at - centre).norm()))?;
        Some((centre + step.xy(), gain)).filter(|own| own.0.norm().is_finite())
    })
}
