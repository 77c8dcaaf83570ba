//! Marks: what each one means, the followers that start there, and each marked object's path through all of its own.

use super::footage::{Footage, Frames};
use super::learning::{Kind, survey};
use super::{Pictures, Request, paths};
use crate::math::geometry::Mat2;
use crate::math::statistics::{best_by, evenly};
use crate::measurement::{Measurement, Sighting, Source};
use crate::pipeline::step::Task;
use crate::settings::{Detector, Target};
use crate::tracking::link::{Anchor, Path, PathOptions, best_path};
use crate::tracking::verify::hold_to;
use crate::video::Frame;
use crate::vision::detect::Seed;
use crate::vision::scene::View;
use crate::vision::subject::{Item, Survey};
use crate::vision::{FrameRecord, records_within};
use anyhow::{Context, Result};
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

/// Of one object. Their frames are held in memory together. The others only constrain its path.
const MOST_TEACHING: usize = 12;
/// Where a point's object is also searched for, a follower goes this many frames from its mark, since it is slow.
const FOLLOWED_FRAMES: u64 = 200;

/// The marked frames that the objects are learnt from.
pub(super) fn teaching_frames(footage: &mut dyn Footage, request: &Request) -> Result<Vec<Arc<Frame>>> {
    let teaching =
        request.marks.iter().flat_map(|marks| evenly(marks.len(), MOST_TEACHING).map(|index| marks[index].0));
    let mut frames = Vec::new();
    for frame in BTreeSet::from_iter(teaching) {
        footage.play(&Frames::Forwards(frame..frame + 1), &mut |shown| {
            frames.push(shown);
            Ok(())
        })?;
    }
    Ok(frames)
}

/// The marked objects, gathered by what they look like. The first holds the first object.
pub(super) fn kinds(views: &[View], pictures: &Pictures, request: &Request) -> Result<Vec<Kind>> {
    let has_points = request.marks.iter().any(|marks| !request.is_box(marks));
    let survey = has_points.then(|| survey(views, pictures, request)).transpose()?;
    let mut kinds: Vec<(Kind, Vec<Item>)> = Vec::new();
    for (object, marks) in request.marks.iter().enumerate() {
        let is_box = request.is_box(marks);
        let items =
            survey.as_ref().filter(|_| !is_box).map(|own| meant(own, pictures, marks)).transpose()?.unwrap_or_default();
        let found = items.iter().map(|item| (views[item.view].frame, item.outline.measurement()));
        let seeds = seeds(marks, &Vec::from_iter(found)).context("a marked frame cannot be decoded; mark another")?;
        let is_alike = |(_, known): &&mut (Kind, Vec<Item>)| {
            known.iter().any(|own| items.iter().any(|item| own.likeness(item) > 0.0))
        };
        match kinds.iter_mut().find(is_alike) {
            Some((kind, known)) => {
                kind.objects.push((object, seeds));
                known.extend(items);
            }
            None => kinds.push((Kind { objects: vec![(object, seeds)], is_box, ..Kind::default() }, items)),
        }
    }
    let with_subject = |(kind, items): (Kind, Vec<Item>)| match survey.as_ref().filter(|_| !items.is_empty()) {
        Some(survey) => Kind { subject: survey.like(&Vec::from_iter(&items)), ..kind },
        None => kind,
    };
    Ok(kinds.into_iter().map(with_subject).collect())
}

/// The likeliest subject at each mark whose frame is at hand. A box says how large that is.
fn meant(survey: &Survey, pictures: &Pictures, marks: &[(u64, Target)]) -> Result<Vec<Item>> {
    let mut items = Vec::new();
    for (view, target) in marks.iter().filter_map(|(frame, target)| Some((pictures.of_frame(*frame)?, target))) {
        let rank = |item: &Item| match target {
            Target::Point(_) => item.log_odds.into(),
            Target::Box(_) => item.outline.measurement().fit_to(target),
        };
        items.extend(best_by(survey.around(view, target.centre())?, rank));
    }
    Ok(items)
}

/// `found` is what is at some of the marks, by frame. A point without that has the size of the nearest mark that has one.
fn seeds(marks: &[(u64, Target)], found: &[(u64, Measurement)]) -> Option<Vec<Seed>> {
    let of_box = |&(frame, target): &(u64, Target)| match target {
        Target::Box(rect) => {
            Some((frame, Measurement { source: Source::Follower, ..Measurement::new(rect.centre(), rect.size()) }))
        }
        Target::Point(_) => None,
    };
    let sized: Vec<_> = marks.iter().filter_map(of_box).chain(found.iter().copied()).collect();
    let seed = |&(frame, target): &(u64, Target)| {
        let &(near, seen) = sized.iter().min_by_key(|own| own.0.abs_diff(frame))?;
        let measurement = if near == frame { seen } else { Measurement { position: target.centre(), ..seen } };
        Some(Seed { target, sighting: Sighting { frame, t: 0.0, measurement }, until: frame })
    };
    marks.iter().map(seed).collect()
}

fn reach(kind: &Kind, has_search: bool) -> u64 {
    if has_search && !kind.is_box { FOLLOWED_FRAMES } else { u64::MAX }
}

/// Every seed of a kind, to be followed up to its object's next mark.
pub(super) fn forwards(kind: &Kind, has_search: bool) -> Vec<Seed> {
    let of = |(_, seeds): &(usize, Vec<Seed>)| {
        let nexts = seeds.iter().skip(1).map(|next| next.sighting.frame).chain([u64::MAX]);
        let until = |seed: &Seed, next: u64| next.min(seed.sighting.frame.saturating_add(reach(kind, has_search)));
        Vec::from_iter(seeds.iter().zip(nexts).map(|(seed, next)| Seed { until: until(seed, next), ..*seed }))
    };
    kind.objects.iter().flat_map(of).collect()
}

/// The same, back to the mark before or to the `first` frame.
pub(super) fn backwards(kind: &Kind, has_search: bool, first: u64) -> Vec<Seed> {
    let of = |(_, seeds): &(usize, Vec<Seed>)| {
        let befores = [first].into_iter().chain(seeds.iter().map(|before| before.sighting.frame));
        let until = |seed: &Seed, before: u64| before.max(seed.sighting.frame.saturating_sub(reach(kind, has_search)));
        Vec::from_iter(seeds.iter().zip(befores).map(|(seed, before)| Seed { until: until(seed, before), ..*seed }))
    };
    kind.objects.iter().flat_map(of).collect()
}

/// The frames that a pass backwards needs for these seeds. None if it needs none.
pub(super) fn frames_of<'a>(seeds: impl Iterator<Item = &'a Seed> + Clone) -> Option<Range<u64>> {
    let followed = seeds.filter(|seed| seed.until < seed.sighting.frame);
    Some(followed.clone().map(|seed| seed.until).min()?..followed.map(|seed| seed.sighting.frame).max()? + 1)
}

/// The path of each object of a kind, with its index. `followed` has the paths forwards and backwards from each seed.
pub(super) fn paths(
    task: &Task,
    kind: &Kind,
    searched: &[Path],
    followed: &mut [Vec<Path>; 2],
    records: &[FrameRecord],
) -> Vec<(usize, Path)> {
    for Sighting { measurement: seen, .. } in followed.iter_mut().flatten().flat_map(|path| &mut path.sightings) {
        seen.covariance = (!searched.is_empty() && !kind.is_box).then(|| Mat2::identity() * seen.rough_variance());
    }
    let mut followed = followed.each_mut().map(|paths| paths.drain(..));
    let of = |(object, seeds): &(usize, Vec<Seed>)| {
        let [mut forwards, mut backwards] =
            followed.each_mut().map(|paths| Vec::from_iter(paths.by_ref().take(seeds.len())));
        for ((forwards, backwards), marks) in
            forwards.iter_mut().zip(backwards.iter_mut().skip(1)).zip(seeds.windows(2))
        {
            blend(forwards, backwards, marks[0].sighting.frame..marks[1].sighting.frame);
        }
        let mut pieces: Vec<&Path> = searched.iter().chain(&forwards).chain(&backwards).collect();
        // A corner is not where its mark is, and a mark with no corner gives no track.
        let seeds = if task.settings.detector == Detector::Harris { &[][..] } else { seeds };
        let at_mark = |seed: &Seed| {
            Some(Sighting { t: records_within(records, &(seed.sighting.frame..u64::MAX)).first()?.t, ..seed.sighting })
        };
        let anchor = |Seed { target, sighting, .. }: &Seed| Anchor {
            frame: sighting.frame,
            target: *target,
            largest: sighting.measurement.size * 1.5,
        };
        let is_met = |seed: &&Seed| {
            pieces
                .iter()
                .filter_map(|own| own.at(seed.sighting.frame))
                .any(|own| anchor(seed).hold_on(&own.measurement).is_some())
        };
        let unmet: Vec<Path> =
            seeds.iter().filter(|seed| !is_met(seed)).filter_map(at_mark).map(|own| Path::of(vec![own])).collect();
        pieces.extend(&unmet);
        let marks: Vec<_> = seeds.iter().map(anchor).collect();
        let options = PathOptions {
            among_lookalikes: task.is_among_lookalikes(&kind.thing),
            trusts_followers: kind.is_box || searched.is_empty(),
            ..paths::options(task, &marks)
        };
        let (mut path, _) = best_path(&pieces, &options);
        // A box is taken as it is.
        for sighting in seeds.iter().filter(|seed| matches!(seed.target, Target::Box(_))).filter_map(at_mark) {
            path.replace(&(sighting.frame..sighting.frame + 1), Path::of(vec![sighting]));
        }
        // What a follower has found again far away is not bridged to.
        let refound = pieces[searched.len()..]
            .iter()
            .flat_map(|own| &own.jumps)
            .filter(|&&frame| path.at(frame.wrapping_sub(1)).is_none());
        let refound: Vec<u64> =
            refound.copied().filter(|&frame| options.trusts_followers && path.at(frame).is_some()).collect();
        path.jumps.extend(refound);
        hold_to(&mut path, &marks);
        (*object, path)
    };
    kind.objects.iter().map(of).collect()
}

/// Averages the followers from two marks where they agree. Each counts for more near its own mark.
fn blend(forwards: &mut Path, backwards: &mut Path, frames: Range<u64>) {
    const SAME_BOX: f64 = 0.3;
    for own in &mut forwards.sightings {
        let index = backwards.count_before(own.frame);
        let Some(other) = backwards.sightings.get_mut(index).filter(|other| other.frame == own.frame) else { continue };
        let (a, b) = (&mut own.measurement, &mut other.measurement);
        if a.rect().overlap(&b.rect()) > SAME_BOX {
            let share = (own.frame - frames.start) as f64 / (frames.end - frames.start).max(1) as f64;
            (a.position, a.size) = (a.position.lerp(&b.position, share), a.size.lerp(&b.size, share));
            // Two that started apart and agree vouch for each other.
            (a.area, a.support) = (a.size.product(), crate::measurement::Support::FULL);
            *b = *a;
        }
    }
}
