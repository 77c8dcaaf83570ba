//! The chances that a whole track is of anything, and that it is right, by models that were fitted to runs of each kind.

use super::Circumstances;
use crate::math::geometry::Vec2;
use crate::math::statistics::{evenly, median, quantile};
use crate::measurement::{Evidence, Measurement, Sighting, Source, has_moved};
use crate::tracking::link::Path;
use crate::trajectory::{Doubt, Reason};
use crate::vision::fitted::{Table, record, weights};
use crate::vision::{records_within, share_without_camera};

pub(crate) const CONFIDENCE_FEATURES: usize = 24;

/// How the object was chosen.
#[derive(Clone, Copy)]
pub(crate) enum Choice {
    /// A box is only followed. A point's object is also searched for, and a follower stands in where that fails.
    Marked { is_searched: bool },
    /// The log-odds of its kind, and by how much those lead the next kind's.
    Subject { log_odds: f32, lead: f32 },
}

/// In log-odds, that it is right. None if the scene is more likely empty. `doubts` are those that do not depend on it.
pub(super) fn confidence(id: i64, path: &Path, doubts: &[Doubt], choice: Choice, run: &Circumstances) -> Option<f32> {
    let (all, is_alone) = (&path.sightings, run.expected == Some(1));
    let seen = || all.iter().map(|own| &own.measurement);
    let mean = |value: &dyn Fn(&Measurement) -> f64| seen().map(value).sum::<f64>() / all.len() as f64;
    let from = |source: Source| mean(&|own| (own.source == source).into());
    let frames = if run.expected.is_some() {
        run.frames.end - run.frames.start
    } else {
        path.last().frame - path.first().frame + 1
    };
    let frames =
        frames.saturating_sub(path.absences.iter().map(|own| own.end - own.start).sum()).max(all.len() as u64) as f64;
    let with = |reason: Reason| doubts.iter().filter(move |own| own.reason == reason);
    let share_with = |reason| (with(reason).map(|own| own.last - own.first + 1).sum::<u64>() as f64 / frames).sqrt();
    let size = |share| quantile(seen().map(Measurement::body), share).unwrap_or(1.0);
    let explained = |index: usize| {
        let record = records_within(run.records, &(all[index].frame..all[index].frame + 1)).first()?;
        let (own, other) = record.activity([all[index].measurement.rect()], run.size);
        (own + other > 0.0).then(|| own / (own + other))
    };
    let bend = |three: &[Sighting]| {
        let [a, b, c] = [0, 1, 2].map(|index| three[index].measurement.position);
        (a - 2.0 * b + c).norm() / (three[1].measurement.body() + (c - a).norm())
    };
    let stir_around = |own: &Measurement| {
        let Some(Evidence { change: Some([inside, around]), noise, .. }) = own.evidence else { return 0.0 };
        f64::from(around) / (f64::from(inside) + f64::from(noise.max(1)))
    };
    // What the camera follows goes far in the scene, and hardly moves in the picture.
    let carried = |own: &Sighting| {
        let record = records_within(run.records, &(own.frame..own.frame + 1)).first();
        record.map_or(Vec2::zeros(), |record| record.from_scene.shift_at(own.measurement.position))
    };
    let range = path.range() + (carried(path.last()) - carried(path.first())).norm();
    let (is_marked, log_odds, lead) = match choice {
        Choice::Marked { .. } => (true, 0.0, 0.0),
        Choice::Subject { log_odds, lead } => (false, log_odds.clamp(-4.0, 6.0), lead.min(5.0)),
    };
    // The more of each, the likelier the track is right. The fit relies on that, since it has few wrong runs.
    let features: [f64; CONFIDENCE_FEATURES] = [
        log_odds.into(),
        f64::from(lead) * f64::from(is_alone),
        mean(&|own| own.support.log_odds.clamp(-5.0, 5.0).into()),
        -mean(&|own| (1.0 - own.support.share).max(0.0).into()).sqrt(),
        quantile(seen().map(|own| own.support.share.into()), 0.1).unwrap_or(1.0),
        -(1.0 - all.len() as f64 / frames).sqrt(),
        -share_with(Reason::Lost),
        -share_with(Reason::Weak),
        -share_with(Reason::Switch),
        -(with(Reason::Jump).count() as f64).ln_1p(),
        -(with(Reason::Swap).count() as f64).ln_1p(),
        -share_with(Reason::Count),
        -share_with(Reason::Rival),
        -from(Source::Peak),
        -from(Source::Follower) * f64::from(matches!(choice, Choice::Marked { is_searched: true })),
        (size(0.1) / size(0.9)).ln(),
        is_marked.into(),
        is_alone.into(),
        // One of several may well rest throughout.
        (has_moved(range, size(0.5)) || !is_alone || path.arena().is_some()).into(),
        f64::from(is_alone) * median(evenly(all.len(), 100).filter_map(explained)).map_or(0.0, |own| own - 1.0),
        -mean(&stir_around),
        -(10.0 * median(all.windows(3).map(bend)).unwrap_or(0.0)).ln_1p(),
        // Noise passes for a camera that roams, with no frame like the last.
        -share_without_camera(run.records),
        f64::from(run.may_be_empty) * (range / size(0.5)).min(10.0).ln_1p(),
    ];
    let features = features.map(|own| own as f32);
    record(Table::Tracks, [id as f64, run.may_be_empty.into(), 0.0, 0.0, 0.0], || features.into());
    let is_there = !run.may_be_empty || weights().presence.log_odds(&features) > 0.0;
    is_there.then(|| weights().confidence.log_odds(&features))
}
