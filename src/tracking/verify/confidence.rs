//! The chance that a whole track is right, by a model that was fitted to right and wrong runs.

use super::Circumstances;
use crate::math::statistics::{evenly, median, quantile};
use crate::measurement::{Measurement, Sighting, Source};
use crate::tracking::link::Path;
use crate::trajectory::{Doubt, Reason};
use crate::vision::fitted::{Table, record, weights};
use crate::vision::records_within;

pub(crate) const CONFIDENCE_FEATURES: usize = 24;

/// How the object was chosen.
#[derive(Clone, Copy)]
pub(crate) enum Choice {
    Marked,
    /// The log-odds of its kind, and by how much those lead the next kind's.
    Subject {
        log_odds: f32,
        lead: f32,
    },
}

/// In log-odds. `doubts` are those that do not depend on it.
pub(super) fn confidence(id: i64, path: &Path, doubts: &[Doubt], choice: Choice, run: &Circumstances) -> f32 {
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
    let bend = |three: &[Sighting]| {
        let [a, b, c] = [0, 1, 2].map(|index| three[index].measurement.position);
        (a - 2.0 * b + c).norm() / (three[1].measurement.body() + (c - a).norm())
    };
    let explained = |index: usize| {
        let record = records_within(run.records, &(all[index].frame..all[index].frame + 1)).first()?;
        let (own, other) = record.activity([all[index].measurement.rect()], run.size);
        (own + other > 0.0).then(|| own / (own + other))
    };
    let (is_marked, log_odds, lead) = match choice {
        Choice::Marked => (true, 0.0, 0.0),
        Choice::Subject { log_odds, lead } => (false, log_odds.clamp(-4.0, 6.0), lead.min(5.0)),
    };
    let features: [f64; CONFIDENCE_FEATURES] = [
        log_odds.into(),
        f64::from(lead) * f64::from(is_alone),
        mean(&|own| own.support.log_odds.clamp(-5.0, 5.0).into()),
        mean(&|own| (own.support.log_odds < 0.0).into()).sqrt(),
        mean(&|own| (1.0 - own.support.share).max(0.0).into()).sqrt(),
        (1.0 - all.len() as f64 / frames).sqrt(),
        share_with(Reason::Lost),
        share_with(Reason::Weak),
        share_with(Reason::Switch),
        (with(Reason::Jump).count() as f64).ln_1p(),
        (with(Reason::Swap).count() as f64).ln_1p(),
        share_with(Reason::Count),
        share_with(Reason::Rival),
        from(Source::Peak),
        from(Source::Follower),
        from(Source::Blob),
        (size(0.9) / size(0.1)).ln(),
        (10.0 * quantile(all.windows(3).map(bend), 0.9).unwrap_or(0.0)).ln_1p(),
        is_marked.into(),
        is_alone.into(),
        // One of several may well rest throughout.
        (path.has_moved() || !is_alone || path.arena().is_some()).into(),
        (size(0.5) / run.size.norm()).ln(),
        mean(&|own| own.evidence.is_some_and(|own| own.change.is_none()).into()),
        f64::from(is_alone) * median(evenly(all.len(), 100).filter_map(explained)).map_or(0.0, |own| own - 1.0),
    ];
    let features = features.map(|own| own as f32);
    record(Table::Tracks, [id as f64, 0.0, 0.0, 0.0, 0.0], || features.into());
    weights().confidence.log_odds(&features)
}
