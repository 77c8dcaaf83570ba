//! Where the scene changes for good, as at a cut or when the lights go off, each part is tracked as a clip of its own.

use super::Outcome;
use crate::math::assignment::{Choice, assign};
use crate::math::statistics::median;
use crate::settings::Objects;
use crate::tracking::link::Path;
use crate::tracking::verify::{add_jumps, total_support};
use crate::vision::{FrameRecord, records_within};
use std::ops::Range;

/// The scene has changed if its brightness does by this share, or the share of it that is unlike the background does.
const SUDDEN: f32 = 0.15;
/// A part must last this long, and a clip with more parts than this only flickers.
const SHORTEST_S: f64 = 0.5;
const FEWEST_FRAMES: usize = 12;
const MOST_PARTS: usize = 12;
/// A part is tried again if it has less than this share of the support that it might, and must gain the second.
const COLLAPSED: f64 = 0.6;
const LEAST_GAIN: f64 = 0.2;

/// Per frame. Against a background that no longer fits, fixtures pass for objects, so that share does not count.
fn support_within(outcome: &Outcome, frames: &Range<u64>) -> f64 {
    let total: f64 = outcome.paths.iter().map(|path| total_support(&path.within(frames).sightings)).sum();
    let changed = median(records_within(&outcome.records, frames).iter().map(|record| record.changed.into()));
    total * (1.0 - changed.unwrap_or(0.0)) / (frames.end - frames.start) as f64
}

/// The parts between lasting changes in which the tracks have little support.
pub(super) fn collapsed(outcome: &Outcome, interval_s: f64) -> Vec<Range<u64>> {
    let is_same = |a: &FrameRecord, b: &FrameRecord| {
        (a.brightness - b.brightness).abs() < SUDDEN * a.brightness.max(b.brightness)
            && (a.changed - b.changed).abs() < SUDDEN
    };
    let shortest = FEWEST_FRAMES.max((SHORTEST_S / interval_s) as usize);
    // A change may take a few frames, as a camera's exposure does.
    let records = &outcome.records;
    let is_steady = |index: usize| is_same(&records[index.saturating_sub(FEWEST_FRAMES / 4)], &records[index]);
    let mut starts = vec![0];
    for index in (1..records.len()).filter(|&index| !is_steady(index) && is_steady(index - 1)) {
        starts.extend(
            (index >= starts[starts.len() - 1] + shortest && index + shortest <= records.len()).then_some(index),
        );
    }
    if outcome.camera_roams && starts.len() > 2 || !(2..=MOST_PARTS).contains(&starts.len()) {
        return Vec::new();
    }
    starts.push(records.len());
    let parts = starts.windows(2).map(|pair| records[pair[0]].frame..records[pair[1] - 1].frame + 1);
    parts.filter(|part| support_within(outcome, part) < COLLAPSED * outcome.paths.len().max(1) as f64).collect()
}

/// Takes the part's own tracks if they are better supported. Each goes on from the track that ends nearest to it.
pub(super) fn adopt(outcome: &mut Outcome, part: Outcome, frames: &Range<u64>, objects: Objects) {
    if support_within(&part, frames) < support_within(outcome, frames) + LEAST_GAIN * part.paths.len().max(1) as f64 {
        return;
    }
    outcome.paths.iter_mut().for_each(|path| path.replace(frames, Path::default()));
    let choices = |new: &Path| {
        let apart = |(column, old): (usize, &Path)| {
            let near = old.nearest(frames.start.saturating_sub(1));
            let (own, near) = near.and_then(|near| Some((new.nearest(near.frame)?, near))).unzip();
            let cost = own.zip(near).map_or(0.0, |(own, near)| {
                (own.measurement.position - near.measurement.position).norm() / own.measurement.body()
            });
            let meets =
                own.zip(near).is_some_and(|(own, near)| own.frame.abs_diff(near.frame) as usize <= FEWEST_FRAMES);
            ((meets || objects != Objects::Auto) && old.arena() == new.arena()).then_some(Choice { column, cost })
        };
        outcome.paths.iter().enumerate().filter_map(apart).collect()
    };
    let unmatched = if objects == Objects::Auto { 2.0 } else { 1e6 };
    let owners = assign(&part.paths.iter().map(choices).collect::<Vec<_>>(), outcome.paths.len(), unmatched);
    for (new, owner) in part.paths.into_iter().zip(owners) {
        let Some(path) = owner.map(|owner| &mut outcome.paths[owner]) else {
            outcome.paths.push(new);
            continue;
        };
        path.replace(frames, new);
        add_jumps(path);
    }
    outcome.paths.retain(|path| !path.sightings.is_empty());
    let start = outcome.records.partition_point(|record| record.frame < frames.start);
    outcome.records[start..].iter_mut().zip(part.records).for_each(|(old, new)| old.take_change_from(&new));
}
