//! A run in arenas: its options, and the ids, marks, doubts and names of its tracks.

use super::marks::Placed;
use super::roi::Roi;
use crate::error::usage;
use crate::math::geometry::Rect;
use crate::settings::{Detector, Objects, Settings, Zone};
use crate::tracking::link::Path;
use crate::tracking::verify::{Circumstances, add_doubts, allow_leaps};
use crate::trajectory::{Doubt, Reason, Trajectory};
use crate::vision::scene::{ArenaOptions, Rig, RigSource};
use anyhow::{Result, ensure};
use rayon::prelude::*;

/// None if there are no arenas.
pub(super) fn options(settings: &Settings, roi: &Roi, placed: &[Placed]) -> Result<Option<ArenaOptions>> {
    for arena in &settings.arena_shapes {
        ensure!(
            arena.shape.bounds().intersection(&roi.region).is_some(),
            usage!("--arena {arena} lies outside what is tracked; `kaltrack frame VIDEO` shows coordinates")
        );
    }
    let given = || {
        let arenas = settings.arena_shapes.iter().map(|arena| arena.shifted(-roi.region.corner())).collect();
        RigSource::Known(Rig { arenas, ..Rig::default() })
    };
    Ok(settings.has_arenas().then(|| ArenaOptions {
        source: settings.arenas.map_or_else(given, RigSource::Find),
        objects: settings.objects(),
        marks: placed.iter().map(|placed| (placed.frame, placed.target)).collect(),
        floor_only: matches!(settings.detector, Detector::Otsu | Detector::Color) || settings.color.is_some(),
    }))
}

/// In the pixels of the whole picture.
pub(super) fn shapes(rig: &Rig, region: &Rect) -> Vec<Zone> {
    rig.arenas.iter().map(|arena| arena.shifted(region.corner())).collect()
}

/// Why the arenas that were found may be wrong.
pub(super) fn warning(rig: &Rig) -> Option<String> {
    rig.doubt.map(|doubt| format!("{doubt}; `kaltrack frame` shows the arenas"))
}

/// Which arena each track is in.
pub(super) struct Roster<'a> {
    rig: &'a Rig,
    /// By id, from 1.
    arenas: Vec<usize>,
}

impl<'a> Roster<'a> {
    /// Puts the paths in order of arena. A missing animal keeps its place, so that ids hold from video to video.
    pub fn new(rig: &'a Rig, paths: &mut Vec<Path>, objects: Objects) -> Self {
        let mut arenas = Vec::new();
        let mut rest = std::mem::take(paths);
        for arena in 0..rig.arenas.len() {
            paths.extend(rest.extract_if(.., |path| path.arena() == Some(arena)));
            if let Objects::Exactly(count) = objects {
                paths.resize_with((arena + 1) * count, Path::default);
            }
            arenas.resize(paths.len(), arena);
        }
        Self { rig, arenas }
    }

    fn name(&self, arena: usize) -> &str {
        &self.rig.arenas[arena].name
    }

    fn arena_of(&self, id: i64) -> Option<usize> {
        self.arenas.get(usize::try_from(id - 1).ok()?).copied()
    }

    /// Refuses a mark that would take a track out of its arena.
    pub fn check(&self, placed: &[Placed], settings: &Settings) -> Result<()> {
        for Placed { mark, target, .. } in placed {
            let id = settings.track_id(mark.name.as_deref());
            let Some((id, own)) = id.and_then(|id| Some((id, self.arena_of(id)?))) else { continue };
            let there = self.rig.arena_at(target.centre());
            let (own_name, place) = (self.name(own), there.map_or("no arena", |arena| self.name(arena)));
            ensure!(
                there == Some(own),
                usage!("{mark} is in {place}, but track {id} is in {own_name}, and an animal never changes arena")
            );
        }
        Ok(())
    }

    /// Each arena is judged alone. `crowded` are those that hold more animals than were asked for.
    pub fn add_doubts(&self, paths: &mut [Path], run: &Circumstances, crowded: &[usize]) {
        let mut numbered: Vec<_> = (1..).zip(paths.iter_mut()).collect();
        numbered.par_chunk_by_mut(|a, b| self.arena_of(a.0) == self.arena_of(b.0)).for_each(|own| {
            let has_rival = self.arena_of(own[0].0).is_some_and(|arena| crowded.contains(&arena));
            // What moves elsewhere in the picture says nothing of this arena.
            add_doubts(own, &Circumstances { frames: run.frames.clone(), records: &[], has_rival, ..*run });
            if let ([(_, path)], false) = (own, has_rival) {
                allow_leaps(path);
            }
        });
        // An animal is in its arena from the start.
        for path in paths.iter_mut().filter(|_| run.expected.is_some()) {
            let Some(first) = path.sightings.first().map(|seen| seen.frame) else { continue };
            if first > run.frames.start + 1 && !path.absences.iter().any(|absence| absence.start < first) {
                path.doubts.push(Doubt::of(run.frames.start, first - 1, Reason::Weak));
            }
        }
    }

    pub fn warnings(&self, paths: &[Path], crowded: &[usize]) -> Vec<String> {
        let names = |arenas: &[usize]| arenas.iter().map(|&arena| self.name(arena)).collect::<Vec<_>>().join(", ");
        let still = paths.iter().zip(&self.arenas).filter(|(path, _)| !path.sightings.is_empty() && !path.has_moved());
        let mut still: Vec<usize> = still.map(|(_, &arena)| arena).collect();
        still.dedup();
        let warnings = [
            warning(self.rig),
            (!crowded.is_empty()).then(|| {
                format!("there seem to be more animals in {}; --objects says how many each arena holds", names(crowded))
            }),
            (!still.is_empty()).then(|| format!("what was tracked in {} never leaves its place", names(&still))),
        ];
        warnings.into_iter().flatten().collect()
    }

    pub fn name_arenas(&self, trajectory: &mut Trajectory) {
        for track in &mut trajectory.tracks {
            track.arena = self.arena_of(track.id).map(|arena| self.name(arena).into());
        }
    }
}
