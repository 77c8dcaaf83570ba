//! The size of a track's box, smoothed as a random walk.

use crate::kalman::{Estimate, Sensor, Step, Transition, smooth};
use crate::math::geometry::{Mat2, Vec2};

/// One size a frame, from the measured ones and their relative noise. `agility` is Q over R.
pub(crate) fn sizes(measured: impl Iterator<Item = Option<(Vec2, f64)>>, agility: f64) -> Vec<Vec2> {
    let walk = Transition::new(Mat2::identity(), Mat2::identity() * agility);
    let mut estimate: Option<Estimate<2>> = None;
    let steps = measured.map(|seen| {
        let first = || Estimate::new(seen.map_or(Vec2::zeros(), |(size, _)| size), Mat2::identity() * 1e6);
        let mut step = Step::new(Mat2::identity(), estimate.map_or_else(first, |last| last.predict(&walk)));
        let update = |(size, noise): (Vec2, f64)| {
            step.predicted.update(&Sensor::new(Mat2::identity(), Mat2::identity() * noise * noise), &size).ok()
        };
        step.filtered = seen.and_then(update).map_or(step.predicted, |update| update.estimate);
        estimate = Some(step.filtered);
        step
    });
    let steps: Vec<_> = steps.collect();
    smooth(&steps)
        .unwrap_or_else(|_| steps.iter().map(|step| step.filtered).collect())
        .iter()
        .map(|estimate| estimate.mean)
        .collect()
}
