//! The amplitude of an oscillation, and how it dies away.
//!
//! A damped sine is fitted to each period by itself, so a period that changes with the amplitude does no harm.

use super::motion::measured_position;
use super::period::Oscillation;
use super::rotation::Circle;
use super::rules::Rules;
use crate::math::geometry::{Ellipse, Mat2, Vec2};
use crate::math::statistics::correlation_factor;
use crate::trajectory::{Point, Track};
use nalgebra::{Matrix3, Vector3};
use std::f64::consts::TAU;

/// `amplitude` e^(−`damping` t) cos(2π t / period + `phase`), with t from `start_t`.
pub(crate) struct Envelope {
    pub start_t: f64,
    pub amplitude: f64,
    pub amplitude_error: f64,
    pub damping: f64,
    damping_error: f64,
    pub phase: f64,
    /// It is of the angle about a pivot, in degrees, and not of the way along the swing.
    pub is_angle: bool,
}

impl Envelope {
    pub fn of(track: &Track, found: &Oscillation, rules: &Rules) -> Option<Self> {
        // The regular swings start at a turning point. If that is long after the track's start, it was held until then.
        let (period, first_t) = (found.period_s, track.points.first()?.t);
        let start_t = if found.seconds[0] - first_t <= 1.05 * period { first_t } else { found.seconds[0] };
        let circle = Circle::of(track, rules);
        let values = displacements(track, found, circle.as_ref(), rules);
        // What goes round and round swings in x and in y, but has no amplitude in its angle.
        values.iter().all(|own| circle.is_none() || (own.1 - values[0].1).abs() < 360.0).then_some(())?;
        let count = ((found.seconds[1] - found.seconds[0]) / period).round().max(2.0) as usize;
        let step = (found.seconds[1] - found.seconds[0] - period) / (count - 1) as f64;
        // A pivot that is too near makes every angle too large.
        let of_pivot = circle.as_ref().map_or(0.0, |own| own.radius_error / own.radius);
        let with = |damping: f64| {
            let fit = |index: usize| one_period(&values, found.seconds[0] + index as f64 * step, period, damping);
            let periods: Vec<Period> = (0..count).filter_map(fit).collect();
            let (line, covariance) = falling_line(&periods, start_t)?;
            Some(Self {
                start_t,
                amplitude: line.x.exp(),
                amplitude_error: line.x.exp() * covariance.m11.sqrt().hypot(of_pivot),
                damping: line.y,
                damping_error: covariance.m22.sqrt(),
                phase: (periods[0].phase - TAU * (periods[0].t - start_t) / period + TAU / 2.0).rem_euclid(TAU)
                    - TAU / 2.0,
                is_angle: circle.is_some(),
            })
        };
        with(with(found.damping)?.damping).filter(|own| (own.amplitude + own.amplitude_error).is_finite())
    }

    /// The time in which it falls to 1/e, and its standard error. None unless it clearly falls.
    pub fn decay_s(&self) -> Option<(f64, f64)> {
        (self.damping > 3.0 * self.damping_error && self.damping > 1e-9)
            .then(|| (self.damping.recip(), self.damping_error / self.damping.powi(2)))
    }
}

/// The time and the angle of each measurement, or else its place along the direction of the swing.
fn displacements(track: &Track, found: &Oscillation, circle: Option<&Circle>, rules: &Rules) -> Vec<(f64, f64)> {
    let is_used = |point: &&Point| {
        (found.seconds[0]..=found.seconds[1]).contains(&point.t)
            && track.summary.outliers.binary_search(&point.frame).is_err()
    };
    let seen = || {
        track.points.iter().filter(is_used).filter_map(|own| Some((own.t, measured_position(own, &rules.calibration)?)))
    };
    let steps = seen().zip(seen().skip(1)).map(|(a, b)| (b.1 - a.1) * (b.1 - a.1).transpose());
    let (sin, cos) = Ellipse::of(&steps.sum::<Mat2>()).angle.sin_cos();
    let along = Vec2::new(cos, sin) * if cos.abs() > sin.abs() { cos.signum() } else { sin.signum() };
    let next = |last: &mut f64, (t, at): (f64, Vec2)| {
        *last = circle.map_or(at.dot(&along), |circle| circle.angle_of(at, *last));
        Some((t, *last))
    };
    seen().scan(0.0, next).collect()
}

/// At its middle.
struct Period {
    t: f64,
    log_amplitude: f64,
    variance: f64,
    phase: f64,
}

fn one_period(values: &[(f64, f64)], from: f64, period: f64, damping: f64) -> Option<Period> {
    let (t, before) = (from + period / 2.0, |t: f64| values.partition_point(|own| own.0 < t));
    let within = Some(&values[before(from)..before(from + period)]).filter(|own| own.len() > 3)?;
    let basis = |own: f64| {
        let ((sin, cos), left) = ((TAU * (own - t) / period).sin_cos(), (-damping * (own - t)).exp());
        Vector3::new(left * cos, left * sin, 1.0)
    };
    let gain = within.iter().map(|own| basis(own.0) * basis(own.0).transpose()).sum::<Matrix3<f64>>().try_inverse()?;
    let terms = gain * within.iter().map(|own| basis(own.0) * own.1).sum::<Vector3<f64>>();
    let misses: Vec<f64> = within.iter().map(|own| own.1 - terms.dot(&basis(own.0))).collect();
    let noise =
        correlation_factor(&misses) * misses.iter().map(|own| own * own).sum::<f64>() / (within.len() - 3) as f64;
    let (amplitude, phase) = (terms.xy().norm(), (-terms.y).atan2(terms.x));
    let variance = (noise * gain.m11.midpoint(gain.m22) / (amplitude * amplitude)).max(1e-12);
    Some(Period { t, log_amplitude: amplitude.ln(), variance, phase })
}

/// The logarithm of the amplitude at a time, the rate at which it falls, and their covariance.
fn falling_line(periods: &[Period], start_t: f64) -> Option<(Vec2, Mat2)> {
    let basis = |own: &Period| Vec2::new(1.0, start_t - own.t);
    let normal: Mat2 = periods.iter().map(|own| basis(own) * basis(own).transpose() / own.variance).sum();
    let gain = normal.try_inverse().filter(|_| periods.len() > 1)?;
    let line = gain * periods.iter().map(|own| basis(own) * own.log_amplitude / own.variance).sum::<Vec2>();
    // Dry friction or a push makes the periods stray further than their noise.
    let misfit: f64 =
        periods.iter().map(|own| (own.log_amplitude - line.dot(&basis(own))).powi(2) / own.variance).sum();
    Some((line, gain * (misfit / (periods.len() - 2).max(1) as f64).max(1.0)))
}
