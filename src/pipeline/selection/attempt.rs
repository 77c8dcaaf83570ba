//! One method's run over a scene, with trials of the others on a few short stretches of the same pass.

use super::footage::{Footage, Frames, Pass, pass};
use super::marks::{self, known};
use crate::measurement::{Measurement, Origin, Sighting};
use crate::pipeline::step::{Method, Task};
use crate::settings::Objects;
use crate::tracking::link::{Linked, Path, range};
use crate::tracking::verify::{is_scenery, merit, salience, total_support};
use crate::vision::detect::{PaletteSamples, Seed};
use crate::vision::{FrameRecord, records_within};
use anyhow::Result;
use std::ops::Range;

const TRIALS: u64 = 4;
const TRIAL_FRAMES: u64 = 10;
/// A trial counts for nothing unless it is supported in this share of its frames.
const LEAST_SUPPORT: f64 = 0.4;
/// In salience.
const CLOSE_RIVAL: f64 = 0.5;
const EVERY_FRAME: Range<u64> = 0..u64::MAX;

pub(super) struct Attempt {
    /// Assessed. With marks, one path for each marked object.
    pub linked: Linked,
    pub records: Vec<FrameRecord>,
    pub colours: Vec<(Sighting, PaletteSamples)>,
}

/// Spread over the frames, or else from the first mark on.
fn trial_stretches(span: Range<u64>, objects: &[Vec<Seed>]) -> Vec<Range<u64>> {
    let length = span.end - span.start;
    let start = |trial: u64| span.start + length.saturating_sub(TRIAL_FRAMES) * (2 * trial + 1) / (2 * TRIALS);
    match objects.first().map(|seeds| seeds[0].sighting.frame) {
        Some(mark) => std::iter::once(mark..mark + TRIALS * TRIAL_FRAMES).collect(),
        None if length < 2 * TRIALS * TRIAL_FRAMES => vec![span],
        None => (0..TRIALS).map(|trial| start(trial)..start(trial) + TRIAL_FRAMES).collect(),
    }
}

/// What a pass forwards found, with its support and without scenery. With marks, one path for each marked object.
pub(super) fn assessed(
    footage: &mut dyn Footage,
    task: &Task,
    method: &Method,
    objects: &[Vec<Seed>],
    mut linked: Linked,
) -> Result<Linked> {
    let verifier = task.verifier(method.origin);
    if task.is_marked {
        linked.paths = marks::complete(footage, task, method, objects, linked.paths)?;
    } else {
        linked.paths.iter_mut().chain(&mut linked.runner_up).for_each(|path| *path = verifier.assessed(path, &[]));
        let is_object = |path: &Path| {
            !(path.sightings.is_empty() || task.may_be_empty() && is_scenery(path, task.scene.size.norm()))
        };
        linked.paths.retain(|path| is_object(path) || method.origin == Origin::Corners);
        linked.runner_up.take_if(|path| !is_object(path));
    }
    Ok(linked)
}

impl Attempt {
    /// Also gives the scores on the trial stretches: its own, and then each challenger's.
    pub fn run(
        footage: &mut dyn Footage,
        task: &Task,
        method: &Method,
        challengers: &[Method],
        objects: &[Vec<Seed>],
        frames: &Frames,
    ) -> Result<(Self, Vec<f64>)> {
        let span = frames.within(footage.span());
        let (stretches, seeds) = (trial_stretches(span, objects), marks::forwards(objects));
        let mut trackers = vec![(method.tracker(&seeds), EVERY_FRAME)];
        let first_seed = &seeds[..seeds.len().min(1)];
        for challenger in challengers {
            trackers.extend(stretches.iter().map(|stretch| (challenger.tracker(first_seed), stretch.clone())));
        }
        let Pass { mut results, records, colours } = pass(footage, task.scene, frames, trackers)?;
        let linked = assessed(footage, task, method, objects, results.remove(0))?;

        // With marks, the trial is of the first marked object.
        let tried = &linked.paths[..if task.is_marked { 1 } else { linked.paths.len() }];
        let own = stretches.iter().map(|stretch| tried.iter().map(|path| path.within(stretch)).collect());
        let mut scores = vec![score(task, method.origin, own.collect(), first_seed, &stretches, &records)];
        for challenger in challengers {
            let trials = results.drain(..stretches.len()).map(|trial| match first_seed {
                [seed] => vec![marks::chained(&mut trial.paths.clone(), std::slice::from_ref(seed))],
                _ => trial.paths,
            });
            scores.push(score(task, challenger.origin, trials.collect(), first_seed, &stretches, &records));
        }
        Ok((Self { linked, records, colours }, scores))
    }

    /// On all the frames.
    pub fn score(&self, task: &Task) -> f64 {
        let paths = &self.linked.paths;
        if task.is_marked || task.objects == Objects::Exactly(1) {
            return paths.iter().map(|path| salience(path, task.scene.size.norm()).exp()).sum();
        }
        crowd_score(task, paths, &self.records)
    }

    pub fn has_rival(&self, task: &Task) -> bool {
        let claim = |path: &Path| salience(path, task.scene.size.norm());
        let rivals = self.linked.paths.first().zip(self.linked.runner_up.as_ref());
        self.linked.has_surplus
            || rivals.is_some_and(|(own, other)| claim(other) > claim(own) - CLOSE_RIVAL && are_apart(own, other))
    }
}

/// Whether the two are in view together, and are alike or go their own ways, unlike two parts of one thing.
fn are_apart(own: &Path, other: &Path) -> bool {
    let offset = |seen: &Sighting| {
        let position = seen.measurement.position - own.at(seen.frame)?.measurement.position;
        Some(Sighting { measurement: Measurement { position, ..seen.measurement }, ..*seen })
    };
    let offsets: Vec<_> = other.sightings.iter().filter_map(offset).collect();
    let is_twin = |offset: &&Sighting| {
        let (other, own) = (&offset.measurement, own.at(offset.frame).map(|own| own.measurement));
        own.is_some_and(|own| own.resembles(other) && other.position.norm() > 2.0 * own.size.max())
    };
    let are_twins = 2 * offsets.iter().filter(is_twin).count() > offsets.len();
    2 * offsets.len() > other.sightings.len() && (are_twins || range(&offsets) > 0.3 * range(&own.sightings))
}

/// `trials` has the paths of each stretch.
fn score(
    task: &Task,
    origin: Origin,
    trials: Vec<Vec<Path>>,
    seed: &[Seed],
    stretches: &[Range<u64>],
    records: &[FrameRecord],
) -> f64 {
    let assessed = |path: &Path| task.verifier(origin).assessed(path, &known(seed));
    if !task.is_marked && task.objects != Objects::Exactly(1) {
        let of = |(paths, stretch): (&Vec<Path>, _)| {
            crowd_score(task, &paths.iter().map(assessed).collect::<Vec<_>>(), records_within(records, stretch))
        };
        return trials.iter().zip(stretches).map(of).sum();
    }
    // As one path, so that a detector that follows another thing in each stretch is found out.
    let mut whole = Path::default();
    trials.into_iter().flatten().for_each(|path| whole.append(path));
    // The steps between stretches are no leaps to the verifier, and no travel either.
    let mut whole = assessed(&whole);
    let starts = stretches.iter().skip(1).filter_map(|stretch| whole.sightings.get(whole.count_before(stretch.start)));
    let starts: Vec<u64> = starts.map(|seen| seen.frame).collect();
    whole.jumps.extend(starts);
    whole.jumps.sort_unstable();
    let frames = stretches.iter().map(|stretch| records_within(records, stretch).len()).sum::<usize>();
    if total_support(&whole.sightings) < LEAST_SUPPORT * frames as f64 {
        0.0
    } else {
        salience(&whole, task.scene.size.norm()).exp()
    }
}

/// The share of the sightings wanted that are sound, times the share of the scene's change that they explain.
fn crowd_score(task: &Task, paths: &[Path], records: &[FrameRecord]) -> f64 {
    let wanted = match task.objects {
        Objects::Exactly(count) => count * records.len(),
        Objects::Auto => paths.iter().map(|path| path.sightings.len()).sum(),
    };
    let activity = |record: &FrameRecord| {
        record
            .activity(paths.iter().filter_map(|path| Some(path.at(record.frame)?.measurement.rect())), task.scene.size)
    };
    let (explained, other) =
        records.iter().map(activity).fold((0.0, 0.0), |sums, own| (sums.0 + own.0, sums.1 + own.1));
    paths.iter().map(merit).sum::<f64>() / wanted.max(1) as f64 * (explained + 1.0) / (explained + other + 1.0)
}
