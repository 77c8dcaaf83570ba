//! `--accept`: doubts that a person has looked at. It needs only the trajectory, so it can be applied to a stored one.

use crate::error::usage;
use crate::math::geometry::Vec2;
use crate::math::statistics::{median, round_to};
use crate::settings::{Acceptance, Moment, Places, Settings};
use crate::tracking::verify::verdict;
use crate::trajectory::analysis::{Rules, summarise, time_of};
use crate::trajectory::{Doubt, Point, Track, Trajectory, Verdict};
use anyhow::{Result, ensure};
use std::cmp::Ordering;

/// A track has moved if it is this share of its size, and this many pixels, from where it was accepted.
const MOVED: (f64, f64) = (0.25, 1.0);
/// A swap is one frame in which two tracks touch, and changing it moves them only around that frame.
const AROUND_A_MOMENT: u64 = 15;
/// Every warning of this module starts so, and no other.
const WARNING_START: &str = "--accept ";

/// Marks the doubts that the settings accept, in place of any marked before, and gives the verdicts that follow.
pub(crate) fn accept(trajectory: &mut Trajectory, settings: &Settings) -> Result<()> {
    trajectory.warnings.retain(|warning| !warning.starts_with(WARNING_START));
    let mut stretches = vec![Vec::new(); trajectory.tracks.len()];
    for acceptance in &settings.acceptances {
        let covered = covered(trajectory, acceptance);
        ensure!(
            !covered.is_empty() || acceptance.places.is_some() || acceptance.name.is_none() || !trajectory.complete,
            usage!("{acceptance} names no track; give a mark's name or a track's id")
        );
        if covered.is_empty() && acceptance.places.is_some() {
            trajectory.warnings.push(format!("{acceptance} is dropped, as the track has moved since it was accepted"));
        }
        covered.into_iter().for_each(|(index, frames)| stretches[index].push(frames));
    }
    let (frames, fps, mut has_changed) = (trajectory.frames_tracked(), trajectory.video.fps, false);
    let rules = Rules::of(trajectory)?;
    for (track, stretches) in trajectory.tracks.iter_mut().zip(&mut stretches) {
        stretches.sort_unstable();
        let before = track.summary.doubts.clone();
        for doubt in &mut track.summary.doubts {
            doubt.accepted = lies_within(doubt, stretches);
        }
        if track.summary.doubts != before {
            has_changed = true;
            track.summary.verdict = Some(verdict(&track.summary.doubts, frames, fps));
            // A jump that is right is part of the distance.
            summarise(track, &rules);
        }
    }
    if has_changed {
        let is_good = trajectory.tracks.iter().all(|track| track.summary.verdict == Some(Verdict::Good));
        trajectory.verdict = Some(if is_good { Verdict::Good } else { Verdict::Check });
    }
    let partial = settings.acceptances.iter().filter_map(|acceptance| partial_cover(trajectory, acceptance));
    trajectory.warnings.extend(partial.collect::<Vec<_>>());
    trajectory.settings.insert("accept".into(), settings.record()["accept"].clone());
    Ok(())
}

/// The acceptance of one doubt, which holds for as long as the track stays where it is.
pub(crate) fn acceptance_of(track: &Track, doubt: &Doubt) -> Acceptance {
    let places = places(track, [doubt.first, doubt.last]).map(|places| places.map(|at| at.map(|own| round_to(own, 1))));
    Acceptance { name: Some(track.label()), from: Moment::Frames(doubt.first), to: Moment::Frames(doubt.last), places }
}

/// What an acceptance comes to in this result, in a form that notices a later change. Empty if it is dropped.
pub(crate) fn as_it_stands(trajectory: &Trajectory, acceptance: &Acceptance) -> Vec<Acceptance> {
    let each = covered(trajectory, acceptance).into_iter().flat_map(|(index, frames)| {
        let track = &trajectory.tracks[index];
        let accepted = track.summary.doubts.iter().filter(|doubt| doubt.accepted && overlaps(doubt, frames));
        match acceptance.places {
            Some(_) => vec![acceptance.clone()],
            None => accepted.map(|doubt| acceptance_of(track, doubt)).collect(),
        }
    });
    each.collect()
}

/// The index of each track that it is about and that has not moved, with its first and last frame.
fn covered(trajectory: &Trajectory, acceptance: &Acceptance) -> Vec<(usize, [u64; 2])> {
    let (tracks, name) = (&trajectory.tracks, &acceptance.name);
    let named = tracks.iter().position(|track| track.name == *name);
    let by_id = || tracks.iter().position(|track| Some(track.id.to_string()) == *name);
    let about: Vec<usize> =
        if name.is_none() { (0..tracks.len()).collect() } else { named.or_else(by_id).into_iter().collect() };
    let frames_of = |index: usize| {
        let track = &tracks[index];
        let order = |moment: Moment, frame: u64| moment.place(frame, time_of(trajectory, track, frame));
        let first = first_frame_where(|frame| order(acceptance.from, frame) != Ordering::Less);
        let end = first_frame_where(|frame| order(acceptance.to, frame) == Ordering::Greater);
        (index, [first, end.saturating_sub(1)])
    };
    let has_stayed = |&(index, frames): &(usize, [u64; 2])| {
        acceptance.places.is_none_or(|then| !has_moved(&tracks[index], frames, &then))
    };
    about.into_iter().map(frames_of).filter(has_stayed).collect()
}

/// `is_reached` is false up to some frame, and true from there on.
fn first_frame_where(is_reached: impl Fn(u64) -> bool) -> u64 {
    let (mut low, mut high) = (0, u64::MAX);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if is_reached(middle) { (low, middle) } else { (middle + 1, high) };
    }
    low
}

/// The stretches are in order, and may meet or overlap.
fn lies_within(doubt: &Doubt, stretches: &[[u64; 2]]) -> bool {
    let reach =
        |next: u64, &[first, last]: &[u64; 2]| if first <= next { next.max(last.saturating_add(1)) } else { next };
    stretches.iter().fold(doubt.first, reach) > doubt.last
}

fn overlaps(doubt: &Doubt, [first, last]: [u64; 2]) -> bool {
    doubt.first <= last && first <= doubt.last
}

/// A warning, if it accepts nothing because it only touches a doubt.
fn partial_cover(trajectory: &Trajectory, acceptance: &Acceptance) -> Option<String> {
    let touched = covered(trajectory, acceptance).into_iter().flat_map(|(index, frames)| {
        trajectory.tracks[index].summary.doubts.iter().filter(move |doubt| overlaps(doubt, frames))
    });
    let touched: Vec<&Doubt> = touched.collect();
    let Doubt { first, last, .. } = touched.first().filter(|_| touched.iter().all(|doubt| !doubt.accepted))?;
    Some(format!("{acceptance} covers only part of the doubt about frames {first}..{last}, which therefore stays"))
}

/// Where the track is, on average, in each third of these frames. In a gap, that is where it was next seen.
fn places(track: &Track, [first, last]: [u64; 2]) -> Option<Places> {
    let margin = if last <= first.saturating_add(1) { AROUND_A_MOMENT } else { 0 };
    let (first, last) = (first.saturating_sub(margin), last.saturating_add(margin));
    let border = |third: u64| {
        let frame = first.saturating_add((last.saturating_sub(first).saturating_add(1) / 3).saturating_mul(third));
        track.points.partition_point(|point| if third < 3 { point.frame < frame } else { point.frame <= last })
    };
    let mean = |third: u64| {
        let from = border(third).min(track.points.len().checked_sub(1)?);
        let points = &track.points[from..border(third + 1).max(from + 1)];
        Some(points.iter().map(Point::position).sum::<Vec2>() / points.len() as f64)
    };
    Some([mean(0)?, mean(1)?, mean(2)?])
}

fn has_moved(track: &Track, frames: [u64; 2], then: &Places) -> bool {
    let size = median(track.points.iter().map(|point| (point.w * point.h).sqrt())).unwrap_or(0.0);
    let is_far = |(now, then): (&Vec2, &Vec2)| (now - then).norm() > (MOVED.0 * size).max(MOVED.1);
    places(track, frames).is_none_or(|now| now.iter().zip(then).any(is_far))
}
