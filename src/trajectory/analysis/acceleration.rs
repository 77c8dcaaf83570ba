//! Acceleration along one axis from measured positions, whatever model the track was estimated with.
//!
//! It is a smoother whose acceleration wanders. Most of the time it wanders little, but a bounce or a catch changes it
//! at once, so the steps whose change stands out are given more freedom.

use crate::kalman::{Estimate, Sensor, Step, Transition, smooth_in_place};
use crate::math::statistics::{best_by, median};
use nalgebra::{Matrix1, Matrix1x3, Matrix3, Vector1, Vector3};

const FEWEST_MEASUREMENTS: usize = 4;
/// The variance of a state of which nothing is known, in measurement noises and frames.
const UNKNOWN: f64 = 1e7;
/// The powers of ten that are tried for the density of the jerk, in the same units.
const JERK_POWERS: std::ops::RangeInclusive<i32> = -8..=5;
/// Those are tried on at most this many stretches of this many readings.
const TRIAL: (usize, usize) = (4, 500);
const DEGREES_OF_FREEDOM: f64 = 3.0;
const REWEIGHTINGS: usize = 5;
/// A step gets more freedom once the square of its change is this many times the usual.
const SUDDEN: f64 = 9.0;
/// Turns a median absolute value into a standard deviation.
const MEDIAN_TO_SIGMA: f64 = 1.4826;

#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub t: f64,
    pub position: Option<f64>,
    /// The position is no better than this.
    pub least_sigma: f64,
}

/// The acceleration at each reading, and its standard error. None if there are too few to tell.
pub(super) fn accelerations(readings: &[Reading]) -> Option<Vec<(f64, f64)>> {
    let seen: Vec<(f64, f64)> = readings.iter().filter_map(|reading| Some((reading.t, reading.position?))).collect();
    let interval = median(seen.windows(2).map(|pair| pair[1].0 - pair[0].0)).filter(|interval| *interval > 0.0)?;
    let floor = median(readings.iter().filter(|reading| reading.position.is_some()).map(|own| own.least_sigma))?;
    let sigma = Some(noise(&seen).max(floor)).filter(|sigma| *sigma > 0.0 && seen.len() >= FEWEST_MEASUREMENTS)?;
    let scaled = |reading: &Reading| Reading {
        t: (reading.t - seen[0].0) / interval,
        position: reading.position.map(|position| (position - seen[0].1) / sigma),
        least_sigma: (reading.least_sigma / sigma).max(1.0),
    };
    let readings: Vec<Reading> = readings.iter().map(scaled).collect();
    let (mut extra, mut steps, mut powers) = (vec![0.0; readings.len()], Vec::new(), JERK_POWERS);
    for round in 0..=REWEIGHTINGS {
        // Once the bounces are allowed for, the rest needs less freedom.
        let power = likeliest_power(&readings, &extra, powers)?;
        let usual = 10f64.powi(power);
        powers = (power - 2).max(*JERK_POWERS.start())..=power;
        steps = filter(&readings, &extra, usual)?.0;
        smooth_in_place(&mut steps).ok()?;
        for index in (1..steps.len()).filter(|_| round < REWEIGHTINGS) {
            let change = steps[index].filtered.mean - steps[index].transition * steps[index - 1].filtered.mean;
            let dt = readings[index].t - readings[index - 1].t;
            let surprise = wander(dt).try_inverse().map_or(0.0, |inverse| change.dot(&(inverse * change)));
            // The smoothed change is shrunk towards zero, so it can only show that a step was larger than usual.
            extra[index] = (surprise - SUDDEN * usual).max(0.0) / DEGREES_OF_FREEDOM;
        }
    }
    let unit = sigma / (interval * interval);
    let restored = |step: &Step<3>| (step.filtered.mean.z * unit, step.filtered.covariance.m33.max(0.0).sqrt() * unit);
    Some(steps.iter().map(restored).collect())
}

/// From how far each position lies off the cubic through its four neighbours, which smooth motion does not add to.
fn noise(seen: &[(f64, f64)]) -> f64 {
    let miss = |five: &[(f64, f64)]| {
        let others = [0, 1, 3, 4];
        let weight = |own: usize| -> f64 {
            let factor = |&other: &usize| (five[2].0 - five[other].0) / (five[own].0 - five[other].0);
            others.iter().filter(|&&other| other != own).map(factor).product()
        };
        let expected: f64 = others.iter().map(|&own| weight(own) * five[own].1).sum();
        (five[2].1 - expected).abs() / (1.0 + others.iter().map(|&own| weight(own).powi(2)).sum::<f64>()).sqrt()
    };
    MEDIAN_TO_SIGMA * median(seen.windows(5).map(miss).filter(|miss| miss.is_finite())).unwrap_or(0.0)
}

fn likeliest_power(readings: &[Reading], extra: &[f64], powers: std::ops::RangeInclusive<i32>) -> Option<i32> {
    let stride = readings.len().div_ceil(TRIAL.1).div_ceil(TRIAL.0);
    let likelihood = |&power: &i32| -> f64 {
        let trials = readings.chunks(TRIAL.1).zip(extra.chunks(TRIAL.1)).step_by(stride);
        let fits = trials.map(|(readings, extra)| filter(readings, extra, 10f64.powi(power)));
        fits.map(|fit| fit.map_or(f64::NEG_INFINITY, |(_, likelihood)| likelihood)).sum()
    };
    best_by(powers, likelihood)
}

/// The covariance that white jerk of unit density adds to position, velocity and acceleration.
fn wander(dt: f64) -> Matrix3<f64> {
    const DIVISORS: [[f64; 3]; 3] = [[20.0, 8.0, 6.0], [8.0, 3.0, 2.0], [6.0, 2.0, 1.0]];
    Matrix3::from_fn(|row, column| dt.powi(5 - (row + column) as i32) / DIVISORS[row][column])
}

/// The steps, and a log-likelihood with heavy tails, so that a few bounces do not set the level for the rest.
fn filter(readings: &[Reading], extra: &[f64], usual_jerk: f64) -> Option<(Vec<Step<3>>, f64)> {
    let start = readings.iter().find_map(|reading| reading.position).unwrap_or(0.0);
    let mut estimate = Estimate::new(Vector3::new(start, 0.0, 0.0), Matrix3::identity() * UNKNOWN);
    let (mut steps, mut likelihood) = (Vec::with_capacity(readings.len()), 0.0);
    for (index, reading) in readings.iter().enumerate() {
        let dt = reading.t - readings[index.saturating_sub(1)].t;
        let matrix = Matrix3::new(1.0, dt, dt * dt / 2.0, 0.0, 1.0, dt, 0.0, 0.0, 1.0);
        let mut step =
            Step::new(matrix, estimate.predict(&Transition::new(matrix, wander(dt) * (usual_jerk + extra[index]))));
        if let Some(position) = reading.position {
            let sensor = Sensor::new(Matrix1x3::new(1.0, 0.0, 0.0), Matrix1::new(reading.least_sigma.powi(2)));
            let update = step.predicted.update(&sensor, &Vector1::new(position)).ok()?;
            let tail = (DEGREES_OF_FREEDOM + 1.0) * (update.distance_squared / DEGREES_OF_FREEDOM).ln_1p();
            likelihood -= (update.innovation_covariance.x.ln() + tail) / 2.0;
            step.filtered = update.estimate;
        }
        estimate = step.filtered;
        steps.push(step);
    }
    Some((steps, likelihood))
}
