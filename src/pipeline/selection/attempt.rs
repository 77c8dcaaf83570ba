//! One pass over a scene, in which the methods that may suit it run side by side, and the best is kept.

use super::footage::{Footage, Frames, Pass, pass};
use super::marks;
use crate::math::statistics::{best_by, median};
use crate::measurement::{Measurement, Origin, Sighting};
use crate::pipeline::step::{Method, Task};
use crate::settings::Objects;
use crate::tracking::link::{Linked, Path, range};
use crate::tracking::verify::{add_jumps, drop_ticking, is_minor, is_scenery, salience};
use crate::vision::detect::{PaletteSamples, Seed};
use crate::vision::{FrameRecord, records_within};
use anyhow::Result;

/// In salience: what leaves the choice in doubt, and what decides nothing.
const CLOSE_RIVAL: f64 = 0.5;
const TIE: f64 = 0.2;
/// A body has lost its object if it is seen less than this share as often as `motion` sees that.
const ENOUGH: f64 = 0.8;
/// A shadow or a hand makes a blob up to this many times as large as its body.
const LARGER_BLOB: f64 = 5.0;

pub(super) struct Attempt {
    /// Assessed. With marks, one path for each marked object.
    pub linked: Linked,
    pub records: Vec<FrameRecord>,
    pub colours: Vec<(Sighting, PaletteSamples)>,
    /// The index of the method that was kept, and the score of each as a share of the best.
    pub winner: usize,
    pub scores: Vec<f64>,
    pub has_rival: bool,
}

/// What a pass forwards found, with its support and without scenery. With marks, one path for each marked object.
pub(super) fn assessed(
    footage: &mut dyn Footage,
    task: &Task,
    method: &Method,
    objects: &[Vec<Seed>],
    mut linked: Linked,
    records: &[FrameRecord],
) -> Result<Linked> {
    if task.is_marked {
        linked.paths = marks::complete(footage, task, method, objects, linked.paths, records)?;
        return Ok(linked);
    }
    let (verifier, must_move) = (task.verifier(method.origin), task.may_be_empty() && !method.rests());
    for path in linked.paths.iter_mut().chain(&mut linked.runner_up) {
        *path = verifier.assessed(path, &[]);
        if must_move {
            drop_ticking(path, task.scene.size.norm());
        }
    }
    let is_object = |path: &Path| !(path.sightings.is_empty() || must_move && is_scenery(path, task.scene.size.norm()));
    linked.paths.retain(|path| is_object(path) || method.origin == Origin::Corners);
    linked.runner_up.take_if(|path| !is_object(path));
    linked.paths.extend(linked.runner_up.take_if(|_| linked.paths.is_empty()));
    Ok(linked)
}

impl Attempt {
    /// Where several methods follow the same thing, the earliest that keeps to it is kept.
    pub fn run(
        footage: &mut dyn Footage,
        task: &Task,
        methods: &[Method],
        objects: &[Vec<Seed>],
        frames: &Frames,
    ) -> Result<Self> {
        let seeds = marks::forwards(objects);
        let trackers = methods.iter().map(|method| method.tracker(&seeds)).collect();
        let Pass { results, records, colours } = pass(footage, task.scene, frames, &[], trackers)?;
        let of = |(linked, method): (Linked, &Method)| assessed(footage, task, method, objects, linked, &records);
        let all = results.into_iter().zip(methods).map(of).collect::<Result<Vec<_>>>()?;
        Ok(Self { colours, ..Self::best_of(all, methods, task, records) })
    }

    /// `all` has the assessed paths of each method.
    pub fn best_of(mut all: Vec<Linked>, methods: &[Method], task: &Task, records: Vec<FrameRecord>) -> Self {
        let claim =
            |path: &Path, method: &Method| salience(&in_scene(path, &records), method.learnt, task.scene.size.norm());
        let first =
            |linked: &Linked, method| linked.paths.first().map_or(f64::NEG_INFINITY, |path| claim(path, method));
        let mut claims: Vec<f64> = all.iter().zip(methods).map(|(linked, method)| first(linked, method)).collect();
        for (earlier, later) in (0..all.len()).rev().flat_map(|later| (0..later).map(move |earlier| (earlier, later))) {
            let pair = all[earlier].paths.first().zip(all[later].paths.first());
            let Some((own, other)) = pair.filter(|(own, other)| is_on(other, own)) else { continue };
            // A body that is a small part of a blob has no claim to what that blob has earned.
            if usual_area(own) < usual_area(other) / LARGER_BLOB {
                continue;
            }
            let is_enough = own.sightings.len() as f64 > ENOUGH * other.sightings.len() as f64
                && (methods[earlier].rests() || jumps(own) <= jumps(other));
            if is_enough == (claims[later] > claims[earlier]) && (is_enough || methods[later].learnt.is_none()) {
                claims.swap(earlier, later);
            }
        }
        // If none has found anything, it is the last, which asks least of an object, that says so.
        let winner = best_by(0..all.len(), |&index| claims[index]).filter(|&best| claims[best].is_finite());
        let winner = winner.map_or(all.len() - 1, |best| {
            let farthest = farthest_of_equals(&all, &claims, best, &records);
            claims[farthest] = claims[best];
            farthest
        });
        let (linked, best) = (std::mem::take(&mut all[winner]), claims[winner]);
        let others = all.iter().zip(&claims).filter_map(|(other, &claim)| Some((other.paths.first()?, claim)));
        let runner_up = linked.runner_up.as_ref().map(|path| (path, claim(path, &methods[winner])));
        let is_rival = |(other, claim): (&Path, f64)| {
            claim > best - CLOSE_RIVAL
                && linked.paths.first().is_some_and(|own| !is_on(other, own) && are_apart(own, other))
        };
        let is_free_choice = !task.is_specified() && task.objects == Objects::Exactly(1);
        let is_minor = |path: &Path| is_free_choice && is_minor(path, &records, task.scene.size);
        let has_rival =
            linked.has_surplus || others.chain(runner_up).any(is_rival) || linked.paths.first().is_some_and(is_minor);
        let score = |(index, claim): (usize, &f64)| {
            if best.is_finite() { (claim - best).exp() } else { f64::from(index == winner) }
        };
        let scores = claims.iter().enumerate().map(score).collect();
        Self { linked, records, colours: Vec::new(), winner, scores, has_rival }
    }
}

/// Where salience hardly decides between different things, the one that travels most is the object.
fn farthest_of_equals(all: &[Linked], claims: &[f64], best: usize, records: &[FrameRecord]) -> usize {
    let path = |index: usize| &all[index].paths[0];
    let is_equal = |&index: &usize| claims[index] > claims[best] - TIE && !is_on(path(index), path(best));
    let distance = |&index: &usize| in_scene(path(index), records).stretches().map(range).fold(0.0, f64::max);
    best_by((0..all.len()).filter(is_equal).chain([best]), distance).unwrap_or(best)
}

/// The path as it lies in the scene, so that the camera's own motion is no travel.
fn in_scene(path: &Path, records: &[FrameRecord]) -> Path {
    let mut fixed = path.clone();
    for Sighting { frame, measurement, .. } in &mut fixed.sightings {
        if let [record, ..] = records_within(records, &(*frame..*frame + 1)) {
            measurement.position = record.from_scene.inverse().apply(measurement.position);
        }
    }
    fixed
}

/// How often it leaps, as a path does that has strayed to something else.
fn jumps(path: &Path) -> usize {
    let mut cut = Path::of(path.sightings.clone());
    add_jumps(&mut cut);
    cut.jumps.len()
}

fn usual_area(path: &Path) -> f64 {
    median(path.sightings.iter().map(|seen| seen.measurement.area)).unwrap_or(0.0)
}

/// Whether most of one path lies on the object of another.
fn is_on(path: &Path, other: &Path) -> bool {
    let is_on = |seen: &&Sighting| {
        let (own, other) = (&seen.measurement, other.at(seen.frame).map(|other| other.measurement));
        other.is_some_and(|other| (own.position - other.position).norm() < 0.75 * other.size.max().max(own.size.min()))
    };
    2 * path.sightings.iter().filter(is_on).count() > path.sightings.len()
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
