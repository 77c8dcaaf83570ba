//! The best path through the candidates of the picture or of each arena, where nothing is marked.

use crate::math::geometry::Vec2;
use crate::math::statistics::best_by;
use crate::measurement::{Origin, Sighting, Source};
use crate::pipeline::step::{Method, Task};
use crate::settings::Detector;
use crate::tracking::link::{Anchor, Linked, Path, PathOptions, best_path};
use crate::tracking::verify::add_jumps;
use crate::vision::Thing;
use rayon::prelude::*;

/// Another thing is a rival if its path earns this share of the best one's.
const RIVAL: f64 = 0.6;

pub(super) fn options<'a>(task: &Task, marks: &'a [Anchor]) -> PathOptions<'a> {
    let (diagonal, interval_s) = (task.scene.size.norm(), task.interval_s);
    PathOptions {
        diagonal,
        interval_s,
        gate: task.settings.gate,
        marks,
        among_lookalikes: false,
        trusts_followers: false,
    }
}

pub(super) fn one_in_each_arena(task: &Task, pieces: Vec<Path>) -> Linked {
    let arenas = &task.scene.arenas;
    let of = |pieces: &[Path]| {
        let arena = pieces[0].arena();
        let marks = arena.iter().flat_map(|&index| &arenas[index].marks);
        let marks: Vec<_> =
            marks.map(|&(frame, target)| Anchor { frame, target, largest: Vec2::repeat(f64::INFINITY) }).collect();
        let (all, options) = (Vec::from_iter(pieces), options(task, &[]));
        let (mut path, earned) = best_path(&all, &options);
        let others: Vec<Path> = pieces.iter().map(|piece| beside(piece, &path)).collect();
        let (second, second_earned) = best_path(&Vec::from_iter(&others), &options);
        // In an arena, any second animal is one too many, however much plainer the first is.
        let is_animal = |own: &Path| {
            (own.has_moved() || task.scene.background.is_none()) && own.usual(|seen| seen.support.log_odds.into()) > 0.0
        };
        let stays = second.sightings.len() as f64 > RIVAL * path.sightings.len() as f64;
        let has_rival = second_earned > RIVAL * earned.max(0.0) && second.has_moved()
            || arena.is_some() && stays && is_animal(&second);
        if !marks.is_empty() {
            path = best_path(&all, &PathOptions { marks: &marks, among_lookalikes: has_rival, ..options }).0;
        }
        add_jumps(&mut path);
        let is_there = !marks.is_empty() || earned > 0.0 || !task.may_be_empty() && arena.is_none();
        is_there.then_some((path, has_rival))
    };
    let found: Vec<_> = pieces.par_chunk_by(|a, b| a.arena() == b.arena()).filter_map(of).collect();
    Linked {
        has_surplus: found.iter().any(|(path, has_rival)| path.arena().is_none() && *has_rival),
        crowded_arenas: found.iter().filter(|(_, has_rival)| *has_rival).filter_map(|(path, _)| path.arena()).collect(),
        ..Linked::from(Vec::from_iter(found.into_iter().map(|(path, _)| path)))
    }
}

/// The part of a piece that is in view together with a path's object, and apart from it.
fn beside(piece: &Path, path: &Path) -> Path {
    let is_apart = |seen: &&Sighting| {
        path.at(seen.frame).is_some_and(|own| own.measurement.rect().intersection(&seen.measurement.rect()).is_none())
    };
    Path::of(piece.sightings.iter().filter(is_apart).copied().collect())
}

/// Names the method after the source that gave most of the paths. Gives each source's share beside that one's.
pub(super) fn name_by_sources(
    method: &mut Method,
    paths: &[Path],
    task: &Task,
    thing: &Thing,
) -> Vec<(Detector, String, f64)> {
    let count = |source: Source| {
        paths.iter().flat_map(|path| &path.sightings).filter(|seen| seen.measurement.source == source).count()
    };
    let counts =
        [Source::Fit, Source::Blob, Source::Follower, Source::Peak].map(|source| (source, count(source) as f64));
    let Some((first, most)) = best_by(counts, |own| own.1).filter(|own| own.1 > 0.0) else { return Vec::new() };
    (method.detector, method.description) = Method::name_of(first, task, thing);
    method.origin = if method.detector == Detector::Patch { Origin::Patches } else { Origin::Blobs };
    let score = |(source, count): (Source, f64)| {
        let (detector, description) = Method::name_of(source, task, thing);
        (detector, description, count / most)
    };
    counts.into_iter().filter(|own| own.1 > 0.0).map(score).collect()
}
