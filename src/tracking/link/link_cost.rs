//! How well the end of one piece of track leads into the start of another.

use super::{Dynamics, MeasurementKind, Path, Predictor, student_cost};
use crate::math::geometry::Ellipse;
use crate::math::statistics::median;
use crate::measurement::{BANDS, Measurement, Sighting};
use nalgebra::{Matrix4, SVector, Vector4};

/// How many sightings at an end tell its motion, and how many its appearance.
const MOTION_SPAN: usize = 25;
const LOOK_SPAN: usize = 20;
/// In frames, and the cost of being out of view for longer.
const BRIEF_ABSENCE: u64 = 5;
const RETURNING: f64 = 8.0;
const TRAITS: usize = 2 + 3 * BANDS;

/// Two measures of size, as logarithms, and then the colours.
type Traits = SVector<f64, TRAITS>;

/// What a piece of track says of the moment at which it starts or ends.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub predictor: Predictor,
    pub sighting: Sighting,
    traits: Traits,
    /// How many clean sightings the traits come from.
    support: usize,
}

pub(super) struct LinkCost {
    pub dynamics: Dynamics,
    kind: MeasurementKind,
    /// How much one object's traits differ from one stretch of its track to another.
    variability: Traits,
}

impl LinkCost {
    pub fn new(paths: &[Path], dynamics: Dynamics, kind: MeasurementKind) -> Self {
        let floor = Traits::from_fn(|index, _| if index < 2 { 0.04 } else { 3.0 });
        let mut link_cost = Self { dynamics, kind, variability: floor };
        let mut changes = Vec::new();
        for path in paths.iter().filter(|path| path.sightings.len() > LOOK_SPAN).take(200) {
            let stretches =
                path.sightings.chunks(LOOK_SPAN / 2).take(60).map(|stretch| link_cost.traits(stretch.iter()));
            let stretches: Vec<_> = stretches.collect();
            let pairs = stretches.iter().zip(stretches.iter().skip(2)).filter(|(a, b)| a.1.min(b.1) > LOOK_SPAN / 4);
            changes.extend(pairs.map(|(a, b)| (a.0 - b.0).abs()));
        }
        let typical = |index: usize| {
            median(changes.iter().map(|change| change[index])).map_or(4.0 * floor[index], |mad| 1.48 * mad)
        };
        link_cost.variability = Traits::from_fn(|index, _| typical(index).max(floor[index]));
        link_cost
    }

    fn traits<'a>(&self, nearest_first: impl Iterator<Item = &'a Sighting> + Clone) -> (Traits, usize) {
        let of = |seen: &Measurement| {
            let sizes = match self.kind {
                MeasurementKind::Points => [1.0, 1.0],
                MeasurementKind::Boxes => [seen.size.y, seen.size.x],
                MeasurementKind::Blobs => [seen.area, Ellipse::of(&seen.spread).major.max(0.1)],
            };
            Traits::from_fn(
                |index, _| if index < 2 { sizes[index].ln() } else { seen.look.0.as_flattened()[index - 2].into() },
            )
        };
        let seen = nearest_first.map(|sighting| &sighting.measurement).take(10 * LOOK_SPAN);
        let clean: Vec<Traits> = seen.filter(|seen| !seen.shared && !seen.clipped).take(LOOK_SPAN).map(of).collect();
        let used = if self.kind == MeasurementKind::Blobs { TRAITS } else { 2 };
        let middle = |index: usize| if index < used { median(clean.iter().map(|traits| traits[index])) } else { None };
        (Traits::from_fn(|index, _| middle(index).unwrap_or(0.0)), clean.len())
    }

    fn end<'a>(&self, nearest_first: impl Iterator<Item = &'a Sighting> + Clone) -> Option<End> {
        let near: Vec<&Sighting> = nearest_first.clone().take(MOTION_SPAN).collect();
        let mut predictor = Predictor::new(near.last()?, self.dynamics);
        for sighting in near.iter().rev().skip(1) {
            predictor.predict(sighting.t);
            predictor.update(&sighting.measurement);
        }
        let (traits, support) = self.traits(nearest_first);
        Some(End { predictor, sighting: *near[0], traits, support })
    }

    pub fn tail(&self, sightings: &[Sighting]) -> Option<End> {
        self.end(sightings.iter().rev())
    }

    /// Its predictor runs backwards in time.
    pub fn head(&self, sightings: &[Sighting]) -> Option<End> {
        self.end(sightings.iter())
    }

    /// The negative log-likelihood of one object's moving from `tail` to `head`; 0 for a perfect fit with no gap.
    pub fn motion_cost(&self, tail: &End, head: &End) -> f64 {
        let (mut forward, mut backward) = (tail.predictor, head.predictor);
        let midway = (tail.sighting.t + head.sighting.t) / 2.0;
        forward.predict(midway);
        backward.predict(midway);
        let reverse = Matrix4::from_diagonal(&Vector4::new(1.0, 1.0, -1.0, -1.0));
        let difference = forward.estimate.mean - reverse * backward.estimate.mean;
        let body = (tail.sighting.measurement.body() + head.sighting.measurement.body()) / 2.0;
        // Objects are partly hidden as they go and come, which shifts their centres and their speeds.
        let (place, pace) = ((self.dynamics.sigma * body).powi(2), (self.dynamics.speed * body / 8.0).powi(2));
        let least = Vector4::new(place, place, pace, pace);
        let covariance = forward.estimate.covariance
            + reverse * backward.estimate.covariance * reverse
            + Matrix4::from_diagonal(&least);
        let Some(factor) = covariance.cholesky() else { return f64::INFINITY };
        student_cost(difference.dot(&factor.solve(&difference)), 4.0)
            + 0.5 * (factor.determinant() / least.product()).ln()
    }

    /// As a logarithm of odds: an animal that rests at one place before and after has most likely not left it.
    pub fn evidence_of_rest(&self, tail: &End, head: &End) -> f64 {
        /// The odds at most, and in bodies: how far a resting animal shifts, and how far in a second.
        const ODDS: f64 = 50.0;
        const SHIFT: (f64, f64) = (0.35, 1.0);
        let (from, to) = (&tail.sighting.measurement, &head.sighting.measurement);
        let pace = |end: &End| end.predictor.velocity().norm_squared() / (SHIFT.1 * self.dynamics.interval_s).powi(2);
        let squares = (to.position - from.position).norm_squared() / SHIFT.0.powi(2) + pace(tail) + pace(head);
        let odds = if self.kind == MeasurementKind::Blobs { ODDS } else { 0.0 };
        (odds * (-squares / (2.0 * from.body() * to.body())).exp()).ln_1p()
    }

    /// The cost of the change in size and colour; 0 where either end has no clean sighting.
    pub fn look_cost(&self, tail: &End, head: &End) -> f64 {
        let trust = (tail.support.min(head.support) as f64 / 5.0).min(1.0);
        let change = (tail.traits - head.traits)
            .component_div(&self.variability)
            .map(|sigmas| student_cost(sigmas * sigmas, 1.0));
        // The traits are far from independent: the two sizes count as one and a half, the colours as one a band.
        trust * (0.75 * change.rows(0, 2).sum() + change.rows(2, TRAITS - 2).sum() / 3.0)
    }

    pub fn cost(&self, tail: &End, head: &End) -> f64 {
        // What leaves the picture and what comes in later need not be the same.
        let gap = head.sighting.frame.saturating_sub(tail.sighting.frame);
        let left_the_picture =
            tail.sighting.measurement.clipped && head.sighting.measurement.clipped && gap > BRIEF_ABSENCE;
        self.motion_cost(tail, head) + self.look_cost(tail, head) + if left_the_picture { RETURNING } else { 0.0 }
    }
}
