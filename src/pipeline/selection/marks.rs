//! Marks as constraints: what is at each one, and one path for each object that passes through all of its marks.

use super::Request;
use super::footage::{Footage, Frames, pass};
use super::splice::{Source, splice};
use crate::math::geometry::Rect;
use crate::math::statistics::best_by;
use crate::measurement::{Measurement, Sighting};
use crate::pipeline::step::{Method, Task};
use crate::settings::{Objects, Target};
use crate::tracking::link::{Path, path_under};
use crate::tracking::verify::{Verifier, add_jumps};
use crate::video::Frame;
use crate::vision::body::Body;
use crate::vision::detect::{BlobOptions, Blobs, Detector, Motion, PaletteSamples, Seed, extent};
use crate::vision::scene::{Scene, Viewer};
use crate::vision::{FrameRecord, observe};
use anyhow::Result;
use std::ops::Range;
use std::sync::Arc;

/// Two paths are on one object where their boxes overlap by this much.
const SAME_OBJECT: f64 = 0.3;
/// The weight of a path at the far mark, if it arrives there and if it does not.
const FAR_WEIGHT: (f64, f64) = (0.9, 0.2);
/// The weight of a path beside one that has better proved itself: by arriving, or by starting from a nearer mark.
const SECOND_BEST: f64 = 0.75;

/// What it is worth that a path does not see the object in a frame.
const UNSEEN: f64 = 0.05;

#[derive(Default)]
pub(super) struct Marked {
    /// Of each object, in order of frame.
    pub seeds: Vec<Vec<Seed>>,
    /// The colours at those seeds.
    pub colours: Vec<Vec<PaletteSamples>>,
    /// At every mark something stands apart from the background, whole.
    pub are_blobs: bool,
    /// Other things are like the marked ones, so all must be tracked: they are what those might be mistaken for.
    pub have_lookalikes: bool,
}

pub(super) fn known(seeds: &[Seed]) -> Vec<Sighting> {
    seeds.iter().map(|seed| seed.sighting).collect()
}

/// The frame of the first mark, if there is one.
pub(super) fn first_frame(footage: &mut dyn Footage, request: &Request) -> Result<Option<Arc<Frame>>> {
    let mut first = None;
    if let Some(&(frame, _)) = request.marks.iter().flatten().next() {
        footage.play(&Frames::Forwards(frame..frame + 1), &mut |shown| {
            first = Some(shown);
            Ok(())
        })?;
    }
    Ok(first)
}

/// Looks at each marked frame, to learn the extent and the look of what is there.
///
/// `first` is the frame of the first mark, if that is at hand, and `body` what was learnt there.
pub(super) fn resolve(
    footage: &mut dyn Footage,
    scene: &Scene,
    request: &Request,
    first: Option<Arc<Frame>>,
    body: Option<&Body>,
) -> Result<Marked> {
    let mut marked = Marked { are_blobs: true, ..Marked::default() };
    (marked.seeds, marked.colours) = request.marks.iter().map(|_| (Vec::new(), Vec::new())).unzip();
    let mut frames: Vec<u64> = request.marks.iter().flatten().map(|(frame, _)| *frame).collect();
    frames.sort_unstable();
    frames.dedup();
    let options = BlobOptions { objects: Objects::Exactly(1), min_area: None, max_area: None };
    for frame in frames {
        let mut look = |shown: Arc<Frame>| {
            let mut viewer = Viewer::new(scene);
            let view = &viewer.look(&shown.image, frame, shown.t)?;
            let found: Vec<Measurement> = match body {
                Some(body) => {
                    let here = request.marks.iter().flatten().filter(|(own, _)| *own == frame);
                    body.at_points(view, here.map(|(_, target)| target.centre()))
                }
                None => {
                    Blobs::new(Motion, scene, options).detect(view, &[])?.iter().map(|seen| seen.measurement).collect()
                }
            };
            let blobs = || found.iter().copied();
            let is_whole = |seen: &Measurement| {
                seen.fit.is_some()
                    || seen.area > 0.3 * seen.size.product()
                        && seen.size.max() < 0.4 * scene.size.max()
                        && !seen.clipped
            };
            let mut taken = Vec::new();
            for ((marks, seeds), colours) in request.marks.iter().zip(&mut marked.seeds).zip(&mut marked.colours) {
                let Some(&(_, target)) = marks.iter().find(|(own, _)| *own == frame) else { continue };
                let blob = Measurement::under(&target, blobs()).filter(is_whole);
                let of = |rect: Rect| Measurement::new(rect.centre(), rect.size());
                let mut measurement = match target {
                    Target::Box(rect) => of(rect),
                    Target::Point(point) => blob.unwrap_or_else(|| of(extent(view.picture, point))),
                };
                measurement.evidence = Some(observe(view, &measurement));
                seeds.push(Seed { sighting: Sighting { frame, t: view.t, measurement }, target, until: frame });
                colours.push(PaletteSamples::of(view, &measurement));
                marked.are_blobs &= blob.is_some();
                taken.extend(blob);
            }
            marked.have_lookalikes |=
                blobs().any(|other| !taken.contains(&other) && taken.iter().any(|own| own.resembles(&other)));
            Ok(())
        };
        match first.clone().filter(|first| first.index == frame) {
            Some(first) => look(first)?,
            None => footage.play(&Frames::Forwards(frame..frame + 1), &mut look)?,
        }
    }
    anyhow::ensure!(
        marked.seeds.iter().all(|seeds| !seeds.is_empty()),
        "a marked frame cannot be decoded; mark another"
    );
    Ok(marked)
}

/// Every seed, to be followed up to its object's next mark. The last two go on to the end, so each has a second opinion.
pub(super) fn forwards(objects: &[Vec<Seed>]) -> Vec<Seed> {
    let of = |seeds: &Vec<Seed>| {
        let ends = seeds[..seeds.len() - 1].iter().skip(1).map(|next| next.sighting.frame).chain([u64::MAX; 2]);
        seeds.iter().zip(ends).map(|(seed, until)| Seed { until, ..*seed }).collect::<Vec<_>>()
    };
    objects.iter().flat_map(of).collect()
}

/// From what a pass forwards found, the assessed path of each object over all the frames.
pub(super) fn complete(
    footage: &mut dyn Footage,
    task: &Task,
    method: &Method,
    objects: &[Vec<Seed>],
    mut found: Vec<Path>,
    records: &[FrameRecord],
) -> Result<Vec<Path>> {
    let (verifier, first) = (task.verifier(method.origin), footage.span().start);
    let paths: Vec<Path> = if method.follows_seeds {
        let of = |seeds: &Vec<Seed>| {
            let ends = [first; 2].into_iter().chain(seeds.iter().skip(1).map(|before| before.sighting.frame));
            seeds.iter().zip(ends).map(|(seed, until)| Seed { until, ..*seed }).collect::<Vec<_>>()
        };
        let seeds: Vec<Seed> = objects.iter().flat_map(of).collect();
        let frames = first..seeds.iter().map(|seed| seed.sighting.frame + 1).max().unwrap_or(first);
        let mut back = vec![Path::default(); seeds.len()];
        if frames.end > first + 1 {
            let tracker = vec![method.tracker(&seeds)];
            back = pass(footage, task.scene, &Frames::Backwards(frames), records, tracker)?.results.remove(0).paths;
        }
        let mut both = found.into_iter().zip(back);
        objects.iter().map(|seeds| both_ways(both.by_ref().take(seeds.len()).collect(), seeds, &verifier)).collect()
    } else if task.objects == Objects::Exactly(1) {
        vec![verifier.assessed(&found.pop().unwrap_or_default(), &known(&objects[0]))]
    } else {
        let own: Vec<Path> = objects.iter().map(|seeds| chained(&mut found, seeds)).collect();
        let assessed = |(own, seeds): (Path, &Vec<Seed>)| verifier.assessed(&continued(own, &found), &known(seeds));
        own.into_iter().zip(objects).map(assessed).collect()
    };
    // A corner is not where its mark is, and a mark with no corner gives no track.
    let pin = |(path, seeds): (Path, &Vec<Seed>)| {
        if method.origin == crate::measurement::Origin::Corners { path } else { pinned(path, seeds) }
    };
    Ok(paths.into_iter().zip(objects).map(pin).collect())
}

/// Takes from the paths of a crowd the one under each mark, and joins them halfway between the marks.
pub(super) fn chained(crowd: &mut [Path], seeds: &[Seed]) -> Path {
    let mut own = Path::default();
    for (index, seed) in seeds.iter().enumerate() {
        let frame = seed.sighting.frame;
        if path_under(std::slice::from_ref(&own), frame, &seed.target).is_some() {
            continue;
        }
        if let Some(other) = path_under(crowd, frame, &seed.target) {
            match index.checked_sub(1) {
                Some(before) => crate::tracking::link::take_over(
                    &mut own,
                    &mut crowd[other],
                    frame,
                    seeds[before].sighting.frame + 1,
                ),
                None => own = std::mem::take(&mut crowd[other]),
            }
        }
    }
    own
}

/// A marked object does not vanish. Where its path runs into another of the crowd and ends, it goes on as that one.
fn continued(mut own: Path, crowd: &[Path]) -> Path {
    while let Some(last) = own.sightings.last().copied().filter(|last| last.measurement.shared) {
        let next = last.frame + 1;
        let apart = |other: &Path| Some((other.at(next)?.measurement.position - last.measurement.position).norm());
        let near = crowd.iter().filter_map(|other| Some((other, apart(other)?)));
        let nearest = best_by(near, |(_, apart)| -apart).filter(|(_, apart)| *apart < last.measurement.body());
        let Some((other, _)) = nearest else { break };
        own.close_calls.push(next);
        own.append(other.within(&(next..u64::MAX)));
    }
    own
}

/// `paths` has, for each mark, the path forwards from it and the path backwards.
fn both_ways(paths: Vec<(Path, Path)>, seeds: &[Seed], verifier: &Verifier) -> Path {
    let known = known(seeds);
    let assessed =
        |(forwards, backwards)| (verifier.assessed(&forwards, &known), verifier.assessed(&backwards, &known));
    let (forwards, backwards): (Vec<_>, Vec<_>) = paths.into_iter().map(assessed).unzip();
    let mut whole = beyond(backwards.iter(), &known[0], 0..known[0].frame);
    for (index, marks) in known.windows(2).enumerate() {
        whole.append(between([forwards[index].clone(), backwards[index + 1].clone()], [marks[0], marks[1]]));
    }
    let last = &known[known.len() - 1];
    whole.append(beyond(forwards.iter().rev(), last, last.frame..u64::MAX));
    whole
}

fn agree(a: &Measurement, b: &Measurement) -> bool {
    a.rect().overlap(&b.rect()) > SAME_OBJECT
}

fn arrives(path: &Path, mark: &Sighting) -> bool {
    path.at(mark.frame).is_some_and(|seen| agree(&seen.measurement, &mark.measurement))
}

/// Beyond an outermost mark: the path from there, which comes first, helped by the next if that passes through it.
fn beyond<'a>(mut paths: impl Iterator<Item = &'a Path>, mark: &Sighting, frames: Range<u64>) -> Path {
    let Some(own) = paths.next() else { return Path::default() };
    let Some(other) = paths.next().filter(|other| arrives(other, mark)) else { return own.within(&frames) };
    let seen = || own.sightings.iter().chain(&other.sightings).map(|seen| seen.frame);
    let frames = frames.start.max(seen().min().unwrap_or(0))..frames.end.min(seen().max().unwrap_or(0) + 1);
    let source = |path, weight: f64| Source { path, weight: Box::new(move |_| weight), unseen: UNSEEN };
    splice(&[source(own, 1.0), source(other, SECOND_BEST)], &frames)
}

/// Between two marks, each path counts the more the nearer it is to its own. Where they agree, they are averaged.
fn between(mut paths: [Path; 2], marks: [Sighting; 2]) -> Path {
    let frames = marks[0].frame..marks[1].frame;
    let progress = |frame: u64| (frame - frames.start) as f64 / (frames.end - frames.start) as f64;
    let arrived = [0, 1].map(|way| arrives(&paths[way], &marks[1 - way]));
    let [forwards, backwards] = &mut paths;
    for own in &mut forwards.sightings {
        let index = backwards.count_before(own.frame);
        let other = backwards.sightings.get_mut(index).filter(|other| other.frame == own.frame);
        if let Some(other) = other.filter(|other| agree(&own.measurement, &other.measurement)) {
            let (a, b, share) = (&mut own.measurement, &mut other.measurement, progress(own.frame));
            (a.position, a.size) = (a.position.lerp(&b.position, share), a.size.lerp(&b.size, share));
            // Two that started apart and agree vouch for each other.
            (a.area, a.support) = (a.size.product(), crate::measurement::Support::FULL);
            *b = *a;
        }
    }
    let source = |way: usize| {
        let away = move |frame: u64| if way == 0 { progress(frame) } else { 1.0 - progress(frame) };
        let near = if arrived[1 - way] && !arrived[way] { SECOND_BEST } else { 1.0 };
        let far = if arrived[way] { FAR_WEIGHT.0 } else { FAR_WEIGHT.1 };
        Source { path: &paths[way], weight: Box::new(move |frame| near + (far - near) * away(frame)), unseen: UNSEEN }
    };
    splice(&[source(0), source(1)], &frames)
}

/// The path through every mark. A box is taken as it is, and a point stands in where the path is not on it.
pub(super) fn pinned(mut path: Path, seeds: &[Seed]) -> Path {
    for seed in seeds {
        let frame = seed.sighting.frame;
        let measurement = match (seed.target, path.at(frame)) {
            (Target::Point(_), Some(own)) if own.measurement.fit_to(&seed.target) > 0.0 => continue,
            (Target::Point(position), _) => Measurement { position, ..seed.sighting.measurement },
            (Target::Box(_), _) => seed.sighting.measurement,
        };
        path.replace(&(frame..frame + 1), Path::of(vec![Sighting { measurement, ..seed.sighting }]));
    }
    // Smoothing must not set a mark aside as a glitch.
    add_jumps(&mut path);
    path
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::geometry::Vec2;

    /// A body 10 pixels across that moves along this row, a pixel a frame.
    fn along(row: f64, frames: Range<u64>, shared: bool) -> Path {
        let seen = |frame: u64| Measurement::new(Vec2::new(frame as f64, row), Vec2::repeat(10.0));
        let at = |frame| Sighting { frame, t: frame as f64, measurement: Measurement { shared, ..seen(frame) } };
        Path::of(frames.map(at).collect())
    }

    #[test]
    fn a_marked_path_that_ends_in_a_contact_goes_on_as_the_one_that_it_touched() {
        let crowd = [along(90.0, 0..30, false), along(54.0, 0..30, false)];
        let whole = continued(along(50.0, 0..10, true), &crowd);
        let rows: Vec<f64> = whole.sightings.iter().map(|seen| seen.measurement.position.y).collect();
        assert_eq!(rows, [[50.0; 10], [54.0; 10], [54.0; 10]].concat());
        assert_eq!(whole.close_calls, [10]);
        assert_eq!(continued(along(50.0, 0..10, false), &crowd).sightings.len(), 10);
        assert_eq!(continued(along(50.0, 0..10, true), &crowd[..1]).sightings.len(), 10);
    }
}
