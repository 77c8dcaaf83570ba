//! All that the samples teach of the object: its examples, its looks and its body.

use crate::math::geometry::{Ellipse, Vec2};
use crate::math::statistics::{evenly, median};
use crate::measurement::{Evidence, Measurement};
use crate::vision::body::LearntBody;
use crate::vision::looks::Looks;
use crate::vision::observe;
use crate::vision::scene::View;

const MOST_EXAMPLES: usize = 48;

/// One sight of the object.
pub(super) struct Example {
    pub log_size: f32,
    pub log_elongation: f32,
    pub evidence: Evidence,
}

impl Example {
    pub fn of(seen: &Measurement, evidence: Evidence) -> Self {
        let shape = Ellipse::of(&seen.spread);
        let log_elongation = (shape.major.max(0.5) / shape.minor.max(0.5)).ln() as f32;
        Self { log_size: seen.body().ln() as f32, log_elongation, evidence }
    }
}

/// The default is a thing of which nothing is known.
#[derive(Default)]
pub(crate) struct Thing {
    pub(super) examples: Vec<Example>,
    /// The usual square root of its area, and its usual contrast and change in grey levels.
    pub(super) size: f64,
    pub(super) contrast: f32,
    pub(super) change: f32,
    pub looks: Option<Looks>,
    pub body: Option<LearntBody>,
    /// How many like it are plainly in view at once.
    pub alike: usize,
}

impl Thing {
    /// From sightings of it and the places of other things, each with the index of its picture.
    pub fn learn(views: &[View], seen: &[(usize, Measurement)], others: Option<&[(usize, Vec2)]>) -> Self {
        let example = |index: usize| Example::of(&seen[index].1, observe(&views[seen[index].0], &seen[index].1));
        let examples: Vec<_> = evenly(seen.len(), MOST_EXAMPLES).map(example).collect();
        let usual = |level: fn(Evidence) -> u8| {
            median(examples.iter().map(|own| level(own.evidence).into())).unwrap_or(0.0) as f32
        };
        Self {
            size: median(seen.iter().map(|(_, own)| own.body())).unwrap_or(1.0),
            contrast: usual(|own| own.contrast),
            change: usual(|own| own.change.map_or(0, |[own, _]| own)),
            looks: others.and_then(|others| Looks::learn(views, seen, others)),
            body: None,
            alike: 1,
            examples,
        }
    }

    pub fn with_body(self, alike: usize, body: Option<LearntBody>) -> Self {
        Self { alike, body, ..self }
    }

    /// The nearest to this size among those that it has been seen at. Sizes are square roots of areas.
    pub(super) fn likely_size(&self, size: f64) -> f64 {
        let sizes = || self.examples.iter().map(|own| f64::from(own.log_size.exp()));
        size.min(sizes().fold(self.size, f64::max)).max(sizes().fold(self.size, f64::min))
    }
}
