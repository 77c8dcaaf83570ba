//! Tries again where one object's evidence collapses, with what the rest of its track has shown of it.

use super::footage::{Footage, Frames, pass};
use super::marks::{known, pinned};
use super::splice::{Source, splice};
use crate::math::statistics::median;
use crate::measurement::{Measurement, Sighting};
use crate::pipeline::step::{Method, Task};
use crate::settings::{Detector, Objects, Target};
use crate::tracking::link::{Linked, Path};
use crate::tracking::verify::{add_jumps, detours, regularity};
use crate::vision::detect::{Palette, PaletteSamples, Seed};
use crate::vision::{FrameRecord, records_within};
use anyhow::Result;
use std::ops::{Range, RangeInclusive};

/// Support below this is trouble.
const SOUND: f32 = 0.6;
/// Trouble is tried again if it lasts a fiftieth of the clip, kept within these numbers of frames.
const FEWEST_FRAMES: RangeInclusive<usize> = 2..=8;
/// Only this many stretches are tried backwards. Where that takes a seek, it is one for every so many frames.
const MOST_BACKWARDS: usize = 3;
const FRAMES_FOR_A_SEEK: usize = 100;
/// Trouble this close together is one stretch.
const TOGETHER_FRAMES: u64 = 12;
/// A retry starts this many frames before the trouble, where the object is still known.
const LEAD_IN: u64 = 4;
/// How far the object is followed by its appearance from either end.
const FOLLOWED_FRAMES: u64 = 150;
/// All retries together may take as many frames as the clip has, up to this many, or this share of a longer clip.
const BUDGET: (u64, f64) = (1000, 0.25);
/// What another detector's support counts for beside the first's, and what it must reach to fill a gap.
const SECOND_OPINION: f64 = 0.9;
const TO_FILL: f64 = 0.35;
/// And this much again beside a follower, which sees more of an object than the verifier does.
const BESIDE_A_BOX: f64 = 0.7;
/// The logarithms of the ratios of area, above and below the object's, at which support is halved.
const OTHER_AREA: (f64, f64) = (1.0, 2.0);

/// What is known of the object.
pub(super) struct Exemplars<'a> {
    marks: &'a [Seed],
    /// Sightings that are the object for certain, and their colours.
    sightings: Vec<Sighting>,
    colours: Vec<&'a PaletteSamples>,
}

impl<'a> Exemplars<'a> {
    /// From its marks, and from those of the `sampled` things that are the better half of its path.
    pub fn of(
        path: &Path,
        marks: &'a [Seed],
        at_marks: &'a [PaletteSamples],
        sampled: &'a [(Sighting, PaletteSamples)],
        first: &Method,
    ) -> Self {
        let support = |seen: &Sighting| f64::from(seen.measurement.support.score);
        let on_path = |(seen, colours): &'a (Sighting, PaletteSamples)| {
            Some((*path.at(seen.frame).filter(|own| own.measurement.position == seen.measurement.position)?, colours))
        };
        // A follower that has slid off its object looks sound to itself.
        let mut own: Vec<_> = sampled.iter().filter(|_| !first.follows_seeds).filter_map(on_path).collect();
        let least = median(own.iter().map(|(seen, _)| support(seen))).unwrap_or(0.0);
        own.retain(|(seen, _)| support(seen) >= least);
        let (sightings, colours) = known(marks).into_iter().zip(at_marks).chain(own).unzip();
        Self { marks, sightings, colours }
    }
}

fn seed(sighting: &Sighting, until: u64) -> Seed {
    Seed { sighting: *sighting, target: Target::Box(sighting.measurement.rect()), until }
}

/// The sound sightings at the start and at the end of these frames.
fn ends(path: &Path, frames: &Range<u64>) -> [Option<Sighting>; 2] {
    [frames.start, frames.end - 1].map(|end| {
        let near = path.nearest(end).filter(|seen| frames.contains(&seen.frame) && seen.frame.abs_diff(end) < LEAD_IN);
        near.filter(|seen| seen.measurement.support.score >= SOUND).copied()
    })
}

pub(super) fn mend(
    footage: &mut dyn Footage,
    task: &Task,
    first: &Method,
    path: &mut Path,
    object: &Exemplars,
    records: &[FrameRecord],
) -> Result<()> {
    if !first.follows_seeds {
        distrust_detours(path);
    }
    let mut stretches = low_support_ranges(path, records, task, first);
    if stretches.is_empty() || object.sightings.is_empty() {
        return Ok(());
    }
    let mut searches = vec![Method::learnt_colours(task, Palette::of(&object.colours))?];
    if first.detector != Detector::Motion && task.scene.background.is_some() {
        searches.push(Method::of(Detector::Motion, &Task { objects: Objects::Exactly(1), ..*task }, &[])?);
    }
    let (patch, own_noise) = (Method::patch(task), path.jitter().max(first.origin.noise_floor()));
    // A follower leaves a gap where it has judged that something else was there.
    let to_fill = if first.follows_seeds { TO_FILL / BESIDE_A_BOX } else { TO_FILL };
    let most_backwards =
        if footage.is_held() { MOST_BACKWARDS } else { (records.len() / FRAMES_FOR_A_SEEK).min(MOST_BACKWARDS) };
    let mut retry =
        |path: &mut Path, frames: &Range<u64>, played: Frames, trackers: Vec<(&Method, Vec<Seed>)>| -> Result<()> {
            let known: Vec<_> =
                ends(path, frames).into_iter().flatten().chain(object.sightings.iter().copied()).collect();
            let built = trackers.iter().map(|(method, seeds)| method.tracker(seeds)).collect();
            let results = pass(footage, task.scene, &played, records, built)?.results;
            let assessed = |(mut result, (method, _)): (Linked, (&Method, _))| {
                let mut other = task.verifier(method.origin).assessed(&result.paths.pop().unwrap_or_default(), &known);
                let coarser = (method.origin.noise_floor() / own_noise).max(1.0);
                for Sighting { measurement: seen, .. } in &mut other.sightings {
                    // A weak match is no better than the gap that it would fill.
                    seen.support.score /= if method.follows_seeds { seen.noise.sqrt() as f32 } else { 1.0 };
                    seen.noise *= coarser;
                    seen.support.score *=
                        (size_support(seen, &known) * if first.follows_seeds { BESIDE_A_BOX } else { 1.0 }) as f32;
                }
                if method.follows_seeds && strays(&other, path, frames) { Path::default() } else { other }
            };
            take_the_best(path, frames, to_fill, &results.into_iter().zip(trackers).map(assessed).collect::<Vec<_>>());
            Ok(())
        };
    stretches.sort_by_key(|frames| frames.start);
    for frames in &stretches {
        let [before, after] = ends(path, frames);
        let anchors: Vec<Seed> =
            before.iter().chain(&after).chain(&object.sightings).map(|own| seed(own, own.frame)).collect();
        let mut trackers: Vec<_> = searches.iter().map(|method| (method, anchors.clone())).collect();
        // From here, a first choice that follows seeds would only repeat itself.
        let before = before.filter(|_| !first.follows_seeds);
        trackers.extend(before.map(|before| (&patch, vec![seed(&before, before.frame + FOLLOWED_FRAMES)])));
        retry(path, frames, Frames::Forwards(frames.clone()), trackers)?;
    }
    for frames in low_support_ranges(path, records, task, first).iter().take(most_backwards) {
        if let [_, Some(after)] = ends(path, frames) {
            let frames = after.frame.saturating_sub(FOLLOWED_FRAMES).max(frames.start)..after.frame + 1;
            retry(path, &frames, Frames::Backwards(frames.clone()), vec![(&patch, vec![seed(&after, frames.start)])])?;
        }
    }
    drop_unfitted_ends(path, object.marks);
    *path = pinned(std::mem::take(path), object.marks);
    Ok(())
}

/// Drops the stretches at either end of a path that a jump parts from the rest, and that have neither a clear fit of its
/// body nor a mark. They follow something else, before the object has come or after it has gone.
fn drop_unfitted_ends(path: &mut Path, marks: &[Seed]) {
    add_jumps(path);
    let is_fitted = |own: &&[Sighting]| own.iter().any(|seen| seen.measurement.fits_clearly());
    let is_marked =
        |own: &&[Sighting]| own.iter().any(|seen| marks.iter().any(|mark| mark.sighting.frame == seen.frame));
    let kept: Vec<_> = path.stretches().filter(|own| is_fitted(own) || is_marked(own)).collect();
    if let (Some([first, ..]), Some([.., last]), true) = (kept.first(), kept.last(), kept.iter().any(is_fitted)) {
        *path = path.within(&(first.frame..last.frame + 1));
    }
}

/// A blob that only a jump leads to may be the best of what was seen, and still not the object.
fn distrust_detours(path: &mut Path) {
    for detour in detours(path) {
        let (first, end) = (path.count_before(detour.first), path.count_before(detour.last + 1));
        let blobs = path.sightings[first..end].iter_mut().filter(|seen| seen.measurement.fit.is_none());
        blobs.for_each(|seen| seen.measurement.support.score /= 2.0);
    }
}

/// Whether a follower is elsewhere near an end of these frames, where the path is sound. It has then missed the object.
fn strays(follower: &Path, path: &Path, frames: &Range<u64>) -> bool {
    let is_apart = |frame: u64| {
        let (own, other) = (path.at(frame)?.measurement, follower.at(frame)?.measurement);
        Some(own.support.score >= SOUND && (own.position - other.position).norm() > own.size.max())
    };
    let near_an_end = frames.clone().filter(|frame| (frame - frames.start).min(frames.end - 1 - frame) < LEAD_IN);
    near_an_end.filter_map(is_apart).any(|is_apart| is_apart)
}

/// From 1 down, as it is larger or smaller than the object is known to be.
fn size_support(seen: &Measurement, known: &[Sighting]) -> f64 {
    let sign = |known: &Sighting| {
        let growth = (seen.size.product() / known.measurement.size.product()).ln();
        // An object is more often half hidden than twice its size.
        if growth > 0.0 { growth / OTHER_AREA.0 } else { -growth / OTHER_AREA.1 }
    };
    (-known.iter().map(sign).fold(f64::MAX, f64::min).powi(2)).exp2()
}

/// Each path counts by its support in the frame, and by how regular it is over these frames.
fn take_the_best(path: &mut Path, frames: &Range<u64>, to_fill: f64, others: &[Path]) {
    let part = path.within(frames);
    let all = || [&part].into_iter().chain(others);
    let source = |(index, path): (usize, _)| {
        let (weight, unseen) = if index == 0 { (1.0, to_fill) } else { (SECOND_OPINION, 0.0) };
        let weight = weight * (0.7 + 0.3 * regularity(path));
        Source { path, weight: Box::new(move |_| weight), unseen }
    };
    let spliced = splice(&all().enumerate().map(source).collect::<Vec<_>>(), frames);
    path.replace(frames, spliced);
}

/// The longest stretches in which the object is poorly supported, or unseen while anything moves. The longest first.
fn low_support_ranges(path: &Path, records: &[FrameRecord], task: &Task, first: &Method) -> Vec<Range<u64>> {
    let sound = SOUND * if first.follows_seeds { BESIDE_A_BOX as f32 } else { 1.0 };
    let (Some(first), Some(last), false) = (records.first(), records.last(), path.sightings.is_empty()) else {
        return Vec::new();
    };
    let own_change = |seen: &Sighting| {
        let record = records_within(records, &(seen.frame..seen.frame + 1)).first()?;
        Some(record.activity([seen.measurement.rect()], task.scene.size).0)
    };
    let usual = median(path.sightings.iter().filter_map(own_change)).unwrap_or(0.0);
    let is_trouble = |record: &&FrameRecord| match path.at(record.frame) {
        Some(seen) => seen.measurement.support.score < sound && !seen.measurement.clipped,
        None => task.is_marked || record.activity([], task.scene.size).1 > usual / 10.0,
    };
    let frames: Vec<u64> = records.iter().filter(is_trouble).map(|record| record.frame).collect();
    let fewest = (records.len() / 50).clamp(*FEWEST_FRAMES.start(), *FEWEST_FRAMES.end());
    let mut stretches: Vec<_> =
        frames.chunk_by(|a, b| b - a <= TOGETHER_FRAMES).filter(|own| own.len() >= fewest).collect();
    stretches.sort_by_key(|stretch| std::cmp::Reverse(stretch.len()));
    let padded = stretches
        .iter()
        .map(|own| own[0].saturating_sub(LEAD_IN).max(first.frame)..(own[own.len() - 1] + LEAD_IN).min(last.frame) + 1);
    let mut left = BUDGET.0.min(records.len() as u64).max((BUDGET.1 * records.len() as f64) as u64);
    padded
        .take_while(|frames| {
            // Getting to a stretch costs about as much as a short one does.
            let had_any = left > 0;
            left = left.saturating_sub(frames.end - frames.start + FOLLOWED_FRAMES / 2);
            had_any
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::geometry::Vec2;

    #[test]
    fn what_only_a_jump_leads_to_is_dropped_before_and_after_a_body_but_not_in_between() {
        let at = |frame: u64| {
            let fit = [(15, 1.0), (35, 1.0), (45, 0.5)].into_iter().find(|own| own.0 == frame).map(|own| own.1);
            let measurement = Measurement { fit, ..Measurement::new(Vec2::zeros(), Vec2::repeat(10.0)) };
            Sighting { frame, t: frame as f64, measurement }
        };
        let mut path = Path { jumps: vec![10, 20, 30, 40], ..Path::of((0..50).map(at).collect()) };
        let mut marked = path.clone();
        drop_unfitted_ends(&mut marked, &[seed(&at(47), 47)]);
        assert_eq!((marked.first().frame, marked.last().frame), (10, 49));
        drop_unfitted_ends(&mut path, &[]);
        assert_eq!(Vec::from_iter(path.sightings.iter().map(|seen| seen.frame)), Vec::from_iter(10..40));
    }
}
