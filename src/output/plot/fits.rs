//! The curves that were fitted to a track: the parabola of a flight, or the damped sine of an oscillation.

use super::curves::{Curve, Quantity, Reading, curves};
use crate::math::number_format::with_error_text;
use crate::settings::Calibration;
use crate::trajectory::Track;
use crate::trajectory::analysis::{Oscillation, oscillation};
use nalgebra::{Matrix4, Vector4};

/// One sine is drawn only if it misses the positions by less than this share of their spread.
const SLACK: f64 = 0.25;

pub(super) struct Fit {
    /// What it found, in words.
    pub text: String,
    /// For x and y, or none.
    pub curves: Vec<Curve>,
}

pub(super) fn fit(track: &Track, quantity: Quantity, calibration: &Calibration) -> Option<Fit> {
    let summary = &track.summary;
    if let Some((value, error)) = summary.acceleration.zip(summary.acceleration_error) {
        let component = |axis: usize| {
            let number =
                if error[axis] > 0.0 { with_error_text(value[axis], error[axis]) } else { value[axis].to_string() };
            // A line must not break within a quantity.
            format!("{} = {} {}/s²", ["ax", "ay"][axis], number.replace('-', "−"), summary.unit).replace(' ', "\u{a0}")
        };
        let source = if error == [0.0; 2] { "Given" } else { "In flight" };
        return Some(Fit {
            text: format!("{source}: {}, {}", component(0), component(1)),
            curves: flights(track, quantity, calibration),
        });
    }
    let found = oscillation(track)?;
    let positions = curves(track, Quantity::Position, calibration);
    Some(Fit {
        text: format!("Period: {} s", with_error_text(found.period_s, found.error_s)),
        curves: sines(&positions, &found, quantity).unwrap_or_default(),
    })
}

/// In a flight, the estimates are the fit.
fn flights(track: &Track, quantity: Quantity, calibration: &Calibration) -> Vec<Curve> {
    let times = track.summary.flights.iter().map(|&[first, last]| {
        let within = || track.points.iter().filter(|point| (first..=last).contains(&point.frame));
        within().next().zip(within().next_back()).map(|(first, last)| first.t..=last.t)
    });
    let times: Vec<_> = times.flatten().collect();
    let in_flight = |curve: &Curve| {
        Curve(
            times
                .iter()
                .map(|times| curve.readings().filter(|own| times.contains(&own.t)).copied().collect())
                .collect(),
        )
    };
    curves(track, quantity, calibration).iter().map(in_flight).collect()
}

/// With the period and the damping known, the rest is linear: a + b t + e^(−γ t) (c cos ω t + d sin ω t).
fn sines(positions: &[Curve], found: &Oscillation, quantity: Quantity) -> Option<Vec<Curve>> {
    let ([start, end], omega, gamma) = (found.seconds, std::f64::consts::TAU / found.period_s, found.damping);
    let basis = |t: f64| {
        let (age, (sin, cos)) = (t - start, (omega * (t - start)).sin_cos());
        Vector4::new(1.0, age, (-gamma * age).exp() * cos, (-gamma * age).exp() * sin)
    };
    let derivative = |terms: Vector4<f64>| {
        Vector4::new(terms.y, 0.0, omega * terms.w - gamma * terms.z, -omega * terms.z - gamma * terms.w)
    };
    let mut fitted = Vec::new();
    for curve in positions {
        let within = || curve.readings().filter(|own| (start..=end).contains(&own.t));
        let normal: Matrix4<f64> = within().map(|own| basis(own.t) * basis(own.t).transpose()).sum();
        let terms = normal.try_inverse()? * within().map(|own| basis(own.t) * own.value).sum::<Vector4<f64>>();
        let misses: f64 = within().map(|own| (own.value - terms.dot(&basis(own.t))).powi(2)).sum();
        let spread: f64 = within().map(|own| (own.value - terms.x - terms.y * (own.t - start)).powi(2)).sum();
        let terms = (0..quantity as usize).fold(terms, |terms, _| derivative(terms));
        let reading = |own: &Reading| Reading { value: terms.dot(&basis(own.t)), ..*own };
        // Across the swing, a pendulum moves at twice the frequency.
        fitted.push(Curve(
            (misses < SLACK * SLACK * spread).then(|| within().map(reading).collect()).into_iter().collect(),
        ));
    }
    Some(fitted).filter(|fitted| fitted.iter().any(|curve| !curve.0.is_empty()))
}
