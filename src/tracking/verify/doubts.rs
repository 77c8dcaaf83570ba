//! From scored paths to the stretches that may be wrong, and from those to a verdict.

use super::confidence::{Choice, confidence};
use super::continuity::impossible_steps;
use crate::math::geometry::{Rect, Vec2};
use crate::math::statistics::{best_by, median};
use crate::measurement::{Sighting, Support, same_size};
use crate::tracking::link::Path;
use crate::trajectory::{Doubt, Reason, Verdict};
use crate::vision::fitted::chance;
use crate::vision::{FrameRecord, records_within};
use std::ops::Range;

/// Doubted frames this close together are one stretch, and a stretch needs this many of them.
const TOGETHER_FRAMES: u64 = 4;
const FEWEST_FRAMES: usize = 2;
/// Close calls with one animal that are this close together are one chance of a swap.
const ONE_CONTACT_FRAMES: u64 = 15;
/// Something unexplained moves if it makes this share of the change that the object usually does.
const UNEXPLAINED: f64 = 0.5;
/// A frame is in doubt where the chance that the path is right is below this, and a whole track below the second.
const LIKELY: f32 = 0.7;
const CONFIDENT: f32 = 0.85;
/// In log-odds: what a detour says of its frames, beside the whole track's.
const SIGN: f32 = -2.2;
/// A run needs a look once this share of its frames, or this many seconds, are in doubt.
const TOLERATED: (f64, f64) = (0.04, 2.0);

/// What is known of a run, beside its paths.
#[derive(Default)]
pub(crate) struct Circumstances<'a> {
    pub frames: Range<u64>,
    /// Empty for a table.
    pub records: &'a [FrameRecord],
    /// Of the picture.
    pub size: Vec2,
    /// The picture without the black bars that pad it.
    pub within_bars: Option<Rect>,
    pub longest_gap: u64,
    /// How many objects should be in view throughout; None where they come and go.
    pub expected: Option<usize>,
    /// The user has not said that anything is there.
    pub may_be_empty: bool,
    /// Something that no path follows has as good a claim.
    pub has_rival: bool,
    /// None where no picture has been scored.
    pub choice: Option<Choice>,
}

/// Fills in the doubts and the confidence of each path, which comes with its id. One that is of nothing is emptied.
pub(crate) fn add_doubts(paths: &mut [(i64, &mut Path)], run: &Circumstances) {
    let all: Vec<(i64, &Path)> =
        paths.iter().map(|(id, path)| (*id, &**path)).filter(|(_, path)| !path.sightings.is_empty()).collect();
    let whole_run = match run.expected {
        Some(count) if all.len() < count || run.has_rival && count > 1 => Some(Reason::Count),
        _ => run.has_rival.then_some(Reason::Rival),
    };
    let of = |(id, path): &(i64, &mut Path)| {
        if path.sightings.is_empty() {
            return Some((Vec::new(), None));
        }
        let mut doubts = [jumps(path), detours(path), swaps(*id, path, &all)].concat();
        doubts.extend(run.expected.iter().flat_map(|_| losses(path, &all, run)));
        let throughout = |reason| Doubt::of(path.first().frame, path.last().frame, reason);
        doubts.extend(whole_run.map(throughout));
        let log_odds = match run.choice {
            Some(choice) => Some(confidence(*id, path, &doubts, choice, run)?),
            None => None,
        };
        let is_outweighed =
            |doubt: &Doubt| doubt.reason == Reason::Switch && log_odds.is_some_and(|own| own + SIGN > 0.0);
        doubts.retain(|doubt| !is_outweighed(doubt) || path.close_calls.contains(&doubt.first));
        doubts.extend(improbable(path, log_odds));
        // Where no stretch says why, it is the whole track that is in doubt.
        let is_explained = verdict(&doubts, run.frames.end - run.frames.start, f64::INFINITY) == Verdict::Check;
        doubts
            .extend(log_odds.filter(|&own| chance(own) < CONFIDENT && !is_explained).map(|_| throughout(Reason::Weak)));
        doubts.sort_by_key(|doubt| (doubt.first, doubt.last));
        Some((doubts, log_odds.map(chance)))
    };
    let found: Vec<_> = paths.iter().map(of).collect();
    for ((_, path), own) in paths.iter_mut().zip(found) {
        match own {
            Some(own) => (path.doubts, path.confidence) = own,
            None => **path = Path::default(),
        }
    }
}

/// For boxes from a table, which have no picture to be scored by. One that is far larger than those around holds two things.
pub(crate) fn doubt_odd_sizes(path: &mut Path, fps: f64) {
    const COMPARED: usize = 16;
    let (areas, reach) =
        (Vec::from_iter(path.sightings.iter().map(|seen| seen.measurement.area)), (fps as usize).max(COMPARED / 2));
    for (index, Sighting { measurement: seen, .. }) in path.sightings.iter_mut().enumerate() {
        let around =
            areas[index.saturating_sub(reach)..areas.len().min(index.saturating_add(reach) + 1)].iter().copied();
        let usual = median(around.step_by(reach / (COMPARED / 2))).unwrap_or(0.0);
        seen.support.doubt = (seen.area > usual && !same_size(seen.area, usual)).then_some(Reason::Merged);
    }
}

/// The frames in which other paths are likely too, or the picture speaks against this one by more than the whole
/// track's `log_odds` speak for it.
fn improbable(path: &Path, log_odds: Option<f32>) -> Vec<Doubt> {
    let reason = |Support { log_odds: own, share, doubt }: Support| {
        let is_unlikely = log_odds.is_none_or(|whole| own + whole.clamp(0.0, -SIGN) < 0.0);
        doubt.filter(|_| is_unlikely).or((share < LIKELY).then_some(Reason::Switch))
    };
    let doubted: Vec<_> =
        path.sightings.iter().filter_map(|s| Some((s.frame, reason(s.measurement.support)?))).collect();
    let stretches =
        doubted.chunk_by(|a, b| b.0 - a.0 <= TOGETHER_FRAMES).filter(|stretch| stretch.len() >= FEWEST_FRAMES);
    let of = |stretch: &[(u64, Reason)]| {
        let count = |reason: &Reason| stretch.iter().filter(|(_, own)| own == reason).count() as f64;
        Some(Doubt::of(
            stretch[0].0,
            stretch[stretch.len() - 1].0,
            best_by([Reason::Background, Reason::Switch, Reason::Merged], count)?,
        ))
    };
    stretches.filter_map(of).collect()
}

fn jumps(path: &Path) -> Vec<Doubt> {
    let is_sudden = |index: &usize| {
        *index > 0 && path.sightings.get(*index).is_some_and(|own| own.frame == path.sightings[index - 1].frame + 1)
    };
    let mut steps = impossible_steps(&path.sightings);
    steps.extend(path.jumps.iter().map(|&frame| path.count_before(frame)).filter(is_sudden));
    steps.sort_unstable();
    steps.dedup();
    let frames = |steps: &[usize]| {
        Doubt::of(path.sightings[steps[0] - 1].frame, path.sightings[steps[steps.len() - 1]].frame, Reason::Jump)
    };
    steps.chunk_by(|a, b| (b - a) as u64 <= TOGETHER_FRAMES).map(frames).collect()
}

/// A brief stretch that only a jump ties to the rest of its path is likely to be of something else.
pub(super) fn detours(path: &Path) -> Vec<Doubt> {
    /// Of the longest stretch.
    const BRIEF_SHARE: f64 = 0.5;
    let all = &path.sightings;
    let starts: Vec<usize> = [0].into_iter().chain(impossible_steps(all)).chain([all.len()]).collect();
    let stretches = || starts.windows(2).map(|pair| &all[pair[0]..pair[1]]);
    let longest = stretches().map(<[_]>::len).max().unwrap_or(0);
    let brief =
        stretches().filter(|own| own.len() > FEWEST_FRAMES && (own.len() as f64) < BRIEF_SHARE * longest as f64);
    brief.map(|own| Doubt::of(own[0].frame, own[own.len() - 1].frame, Reason::Switch)).collect()
}

fn swaps(id: i64, path: &Path, all: &[(i64, &Path)]) -> Vec<Doubt> {
    let mut calls = path.close_calls.clone();
    calls.sort_unstable();
    calls.dedup();
    let of = |frame: u64| {
        let own = path.nearest(frame)?.measurement;
        let nearness = |(_, other): &&(i64, &Path)| {
            // One that was last seen a while ago counts as a body further away for every few frames.
            let apart = |near: &Sighting| {
                (near.measurement.position - own.position).norm() / own.body()
                    + (near.frame.abs_diff(frame) / TOGETHER_FRAMES) as f64
            };
            -other.nearest(frame).map_or(f64::INFINITY, apart)
        };
        let other = best_by(all.iter().filter(|(other, _)| *other != id), nearness).map(|(other, _)| *other);
        Some(Doubt { other, ..Doubt::of(frame, frame, if other.is_some() { Reason::Swap } else { Reason::Switch }) })
    };
    let mut doubts: Vec<_> = calls.into_iter().filter_map(of).collect();
    doubts.dedup_by(|next, own| {
        let is_same = next.other == own.other && next.first - own.last <= ONE_CONTACT_FRAMES;
        own.last = if is_same { next.last } else { own.last };
        is_same
    });
    doubts
}

/// The stretches without a sighting that the object's leaving, or a brief hiding, does not explain.
fn losses(path: &Path, all: &[(i64, &Path)], run: &Circumstances) -> Vec<Doubt> {
    let boxes = |frame: u64| all.iter().filter_map(move |(_, path)| Some(path.at(frame)?.measurement.rect()));
    let activity = |seen: &Sighting| {
        let record = records_within(run.records, &(seen.frame..seen.frame + 1)).first()?;
        Some((record.activity([seen.measurement.rect()], run.size).0, record.activity(boxes(seen.frame), run.size).1))
    };
    let usual: Vec<_> =
        path.sightings.iter().step_by(path.sightings.len().div_ceil(100)).filter_map(activity).collect();
    let (own, other) = (median(usual.iter().map(|pair| pair.0)), median(usual.iter().map(|pair| pair.1)));
    let something_moves = |frames: &Range<u64>| {
        let unexplained =
            records_within(run.records, frames).iter().map(|record| record.activity(boxes(record.frame), run.size).1);
        median(unexplained).zip(own.zip(other)).is_some_and(|(now, (own, other))| now > other + UNEXPLAINED * own)
    };
    let sightings = &path.sightings;
    // A black part of the scene is no bar if the object is seen in front of it.
    let holds_all = |part: &Rect| sightings.iter().all(|seen| part.intersection(&seen.measurement.rect()).is_some());
    let picture = run.within_bars.filter(holds_all).unwrap_or(Rect::picture(run.size.x, run.size.y));
    let loss = |index: usize| {
        let (before, after) = (index.checked_sub(1).map(|before| &sightings[before]), sightings.get(index));
        let frames =
            before.map_or(run.frames.start, |seen| seen.frame + 1)..after.map_or(run.frames.end, |seen| seen.frame);
        let length = frames.end.saturating_sub(frames.start);
        let ends = [(before, index.wrapping_sub(2)), (after, index + 1)];
        let is_outside =
            || ends.iter().all(|&(end, inner)| end.is_none_or(|end| leaves(end, sightings.get(inner), &picture)));
        let is_absent = |absence: &Range<u64>| absence.start < frames.end && frames.start < absence.end;
        if length < FEWEST_FRAMES as u64
            || !run.records.is_empty() && is_outside()
            || path.absences.iter().any(is_absent)
        {
            return None;
        }
        let is_bridged =
            before.is_some() && after.is_some() && length <= run.longest_gap && !path.jumps.contains(&frames.end);
        let reason = if something_moves(&frames) {
            Some(Reason::Lost)
        } else {
            (!is_bridged && before.is_some()).then_some(Reason::Weak)
        };
        reason.map(|reason| Doubt::of(frames.start, frames.end - 1, reason))
    };
    (0..=sightings.len()).filter_map(loss).collect()
}

/// Whether the object is at the picture's edge, or would be within two more steps like its last.
fn leaves(end: &Sighting, inner: Option<&Sighting>, picture: &Rect) -> bool {
    let seen = &end.measurement;
    let step = inner.map_or(Vec2::zeros(), |inner| {
        (seen.position - inner.measurement.position) / end.frame.abs_diff(inner.frame) as f64
    });
    let within = Rect::around(picture.centre(), (picture.size() - seen.size * 2.0).sup(&Vec2::zeros()));
    seen.clipped || !within.contains(seen.position + step * 2.0)
}

/// Of one track, in a run of this many frames.
pub(crate) fn verdict(doubts: &[Doubt], frames: u64, fps: f64) -> Verdict {
    let doubts: Vec<Doubt> = doubts.iter().filter(|doubt| !doubt.accepted).copied().collect();
    // After one of these, everything that follows may be another object's.
    let is_grave = |doubt: &Doubt| matches!(doubt.reason, Reason::Swap | Reason::Jump | Reason::Count | Reason::Rival);
    let doubted: u64 = doubts.iter().map(|doubt| doubt.last - doubt.first + 1).sum();
    let tolerated = (TOLERATED.0 * frames as f64).min(TOLERATED.1 * fps).max(FEWEST_FRAMES as f64);
    let has_misfit = doubts.iter().any(|doubt| doubt.reason.is_misfit());
    if has_misfit || doubts.iter().any(is_grave) || doubted as f64 > tolerated { Verdict::Check } else { Verdict::Good }
}
