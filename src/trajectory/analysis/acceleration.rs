//! Acceleration along one axis from measured positions, whatever model the track was estimated with.
//!
//! A parabola is fitted around each frame, over as many frames as agree with the shorter fits (the intersection of
//! confidence intervals; Goldenshluger and Nemirovski, 1997). So it is precise on a long ramp, and still shows a bounce.

use crate::math::statistics::median;
use nalgebra::{Matrix3, Vector3};

const FEWEST_MEASUREMENTS: usize = 4;
/// The frames to either side that are tried.
const REACHES: [usize; 14] = [2, 3, 4, 5, 7, 9, 12, 17, 24, 34, 48, 68, 96, 136];
/// Two fits agree if their intervals of this many standard errors meet.
const AGREEMENT: f64 = 3.0;
const NEIGHBOURS: usize = 3;
/// The fit that is chosen has about as much bias as scatter.
const WITH_BIAS: f64 = 1.5;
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
    let scatter = noise(&seen);
    let sigma = Some(scatter.max(floor)).filter(|sigma| *sigma > 0.0 && seen.len() >= FEWEST_MEASUREMENTS)?;
    // A slow error hardly tells one short fit from the next, so it widens the error but not the reach.
    let telling = if scatter > 0.0 { (scatter * sigma).sqrt() } else { sigma };
    let fits = |reading: &Reading| widening_fits(&seen, reading.t, interval);
    let own: Vec<usize> = readings.iter().map(|reading| agreeing_reach(fits(reading), telling)).collect();
    // Noise cuts a reach short now and then, and a real change of force does so in all the frames around it.
    let longest = |reaches: &[usize]| reaches.iter().copied().max().unwrap_or(0);
    let reaches = (0..own.len()).map(|at| {
        longest(&own[at.saturating_sub(NEIGHBOURS)..=at]).min(longest(&own[at..own.len().min(at + NEIGHBOURS + 1)]))
    });
    let at = |(reading, reach): (&Reading, usize)| {
        let fit = fits(reading).take_while(|fit| fit.reach <= reach).last();
        fit.map_or((f64::NAN, f64::NAN), |fit| (fit.acceleration, WITH_BIAS * sigma * fit.gain))
    };
    Some(readings.iter().zip(reaches).map(at).collect())
}

struct Parabola {
    reach: usize,
    acceleration: f64,
    /// Its standard error, if that of a position is 1.
    gain: f64,
}

fn widening_fits(seen: &[(f64, f64)], t: f64, interval: f64) -> impl Iterator<Item = Parabola> + '_ {
    let middle = seen.partition_point(|own| own.0 < t).min(seen.len() - 1);
    let (mut normal, mut moments, mut taken) = (Matrix3::zeros(), Vector3::zeros(), middle..middle);
    REACHES.into_iter().filter_map(move |reach| {
        // At either end the fit has its frames on one side.
        let start = middle.saturating_sub(reach).min(seen.len().saturating_sub(2 * reach + 1));
        let wanted = start..seen.len().min(start + 2 * reach + 1);
        for (own_t, position) in seen[wanted.start..taken.start].iter().chain(&seen[taken.end..wanted.end]) {
            let steps = (own_t - t) / interval;
            let basis = Vector3::new(1.0, steps, steps * steps / 2.0);
            normal += basis * basis.transpose();
            moments += basis * (position - seen[middle].1);
        }
        taken = wanted;
        let inverse = normal.try_inverse()?;
        let squared = interval * interval;
        Some(Parabola { reach, acceleration: (inverse * moments).z / squared, gain: inverse.m33.sqrt() / squared })
    })
}

fn agreeing_reach(fits: impl Iterator<Item = Parabola>, sigma: f64) -> usize {
    let (mut low, mut high, mut last_two) = (f64::MIN, f64::MAX, [REACHES[0]; 2]);
    for fit in fits {
        let margin = AGREEMENT * sigma * fit.gain;
        (low, high) = (low.max(fit.acceleration - margin), high.min(fit.acceleration + margin));
        if low > high {
            // The last that agreed was already bent by what this one ran into.
            return last_two[0];
        }
        last_two = [last_two[1], fit.reach];
    }
    last_two[1]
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
