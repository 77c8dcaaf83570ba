//! The one score: the log-odds that a candidate is the object, from one fitted model whatever found it.

use super::fitted::weights;
use super::thing::{Example, Thing};
use crate::measurement::{Measurement, Recognition, Source, Support};
use crate::trajectory::Reason;
use crate::vision::raster::colour_distance;
use crate::vision::scene::View;
use std::ops::Range;

pub(crate) const FEATURES: usize = 30;
pub(crate) type Features = [f32; FEATURES];

/// The features that speak for each doubt. Those of a perfect candidate are 0.
const REASONS: [(Range<usize>, Reason); 3] =
    [(0..2, Reason::Background), (2..3, Reason::Merged), (3..14, Reason::Switch)];

/// The response of the looks at a candidate, and at the highest place on it.
#[derive(Clone, Copy)]
pub(super) struct Resemblance {
    pub centre: f32,
    pub peak: f32,
}

/// The candidate has its evidence.
pub(super) fn features(view: &View, thing: &Thing, seen: &Measurement, looks: Option<Resemblance>) -> Features {
    let own = Example::of(seen, seen.evidence.unwrap_or_default());
    let (evidence, noise) = (own.evidence, f32::from(view.least_change));
    let (contrast, [change, change_around]) =
        (f32::from(evidence.contrast), evidence.change.unwrap_or_default().map(f32::from));
    let has_change = f32::from(evidence.change.is_some());
    let nearest = |apart: &dyn Fn(&Example) -> f32| {
        thing.examples.iter().map(apart).min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
    };
    let colour = |brightness: f32| {
        let apart = |other: &Example| {
            colour_distance(evidence.colour.map(f32::from), other.evidence.colour.map(f32::from), brightness)
        };
        (nearest(&apart) / (thing.contrast + noise)).ln_1p()
    };
    let is_known = f32::from(!thing.examples.is_empty());
    let beside_usual = |level: f32, usual: f32| is_known * ((level + noise / 2.0) / (usual + noise / 2.0)).ln();
    // Only a fit and a blob have measured their extent.
    let has_extent = f32::from(matches!(seen.source, Source::Fit | Source::Blob));
    let growth = has_extent * nearest(&|other| own.log_size - other.log_size);
    let is = |source: Source| f32::from(seen.source == source);
    [
        has_change * beside_usual(change, thing.change).min(0.0),
        has_change * ((change + noise / 2.0) / (contrast + noise / 2.0)).ln().min(0.0),
        growth.max(0.0),
        growth.min(0.0),
        colour(1.0),
        colour(0.0),
        beside_usual(contrast, thing.contrast).min(0.0),
        has_extent * nearest(&|other| own.log_elongation - other.log_elongation).abs(),
        seen.fit.map_or(0.0, |fit| fit.max(0.05).ln()),
        looks.map_or(0.0, |own| own.centre.clamp(-0.2, 1.2) - 1.0),
        looks.map_or(0.0, |own| (own.peak - own.centre).max(0.0)),
        is(Source::Follower) * (seen.strength.min(1.2) as f32 - 1.0),
        f32::from(seen.recognition == Recognition::Unsure),
        f32::from(seen.recognition == Recognition::Foreign),
        has_extent * is_known * (seen.body() / thing.size.max(1.0)).ln().abs() as f32,
        has_change * ((change + noise / 2.0) / (contrast + noise / 2.0)).ln().max(0.0),
        (change / noise).ln_1p(),
        change_around / (change + noise),
        (contrast / noise).ln_1p(),
        3.0 / seen.body().max(2.0) as f32,
        f32::from(seen.clipped),
        f32::from(seen.shared),
        f32::from(looks.is_some()),
        is(Source::Fit) * thing.body.as_ref().map_or(0.0, |own| own.body.usual_quality as f32),
        is(Source::Blob),
        is(Source::Peak),
        is(Source::Follower),
        1.0 - is_known,
        f32::from(view.scene.background.is_none()),
        f32::from(evidence.lopsidedness) / 100.0,
    ]
}

/// The doubt of an unlikely candidate is named after the features that cost it most.
pub(super) fn support(features: &Features) -> Support {
    let log_odds = weights().score.log_odds(features);
    let without = |(group, _): &(Range<usize>, Reason)| {
        let mut mended = *features;
        mended[group.clone()].fill(0.0);
        f64::from(weights().score.log_odds(&mended))
    };
    let doubt = (log_odds < 0.0).then(|| crate::math::statistics::best_by(REASONS, without)).flatten();
    Support { log_odds, doubt: doubt.map(|(_, reason)| reason), ..Support::FULL }
}
