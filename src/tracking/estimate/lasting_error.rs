//! An error that lasts a few frames, as a pose estimator's does. From frame to frame it looks like motion, but it leads nowhere.

use super::types::Sample;
use crate::math::geometry::Vec2;
use crate::math::statistics::median;

/// A track is looked at in windows of this many parts, each of this many samples.
const PARTS: usize = 8;
const PART: usize = 10;
/// An object sits if it spreads less than this many times as far in a window as in a part. One that diffuses gives 2.8.
const SITTING: f64 = 1.6;
/// It must sit in this share of the windows, and spread over less than this share of the track's extent there.
const OFTEN: f64 = 0.15;
const SMALL: f64 = 0.02;
/// By this factor the parts' means must scatter more than they would if each error were new.
const LASTING: f64 = 1.5;

/// The white noise that would move the mean of a few frames as much. None unless the track shows such an error.
pub(crate) fn lasting_error(samples: &[Sample]) -> Option<f64> {
    let seen: Vec<Vec2> = samples.iter().filter_map(|sample| sample.position).collect();
    let (low, high) = seen.iter().map(|&at| (at, at)).reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1)))?;
    let mean = |places: &[Vec2]| places.iter().sum::<Vec2>() / places.len() as f64;
    let variance = |places: &[Vec2]| {
        let middle = mean(places);
        places.iter().map(|at| (at - middle).norm_squared()).sum::<f64>() / (2 * (places.len() - 1)) as f64
    };
    let of_sitting = |window: &[Vec2]| {
        let (whole, within) = (variance(window), window.chunks(PART).map(variance).sum::<f64>() / PARTS as f64);
        let is_sitting = whole < SITTING.powi(2) * within && whole.sqrt() < SMALL * (high - low).norm();
        is_sitting.then(|| (PART as f64 * variance(&Vec::from_iter(window.chunks(PART).map(mean))), within))
    };
    let sitting: Vec<_> = seen.chunks_exact(PARTS * PART).filter_map(of_sitting).collect();
    let is_often = sitting.len() > 1 && sitting.len() as f64 > OFTEN * (seen.len() / (PARTS * PART)) as f64;
    let (of_means, within) = (median(sitting.iter().map(|own| own.0))?, median(sitting.iter().map(|own| own.1))?);
    (is_often && of_means > LASTING.powi(2) * within).then(|| of_means.sqrt())
}
