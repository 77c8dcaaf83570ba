//! Arenas: the wells, tubes or boxes of a rig, each with animals of its own.

mod compartments;
mod finder;
mod grid;
mod layout;
mod lookalikes;
mod occupancy;
mod outline;
mod territory;

use super::blob_statistics::BlobStatistics;
use super::plate::Plate;
use crate::math::geometry::Vec2;
use crate::math::statistics::best_by;
use crate::settings::{Arenas, Objects, Target, Zone};
use crate::vision::raster::Picture;
use anyhow::Result;
use territory::Territory;

/// An arena that was found reaches beyond its outline by this share of its length, as animals climb the walls.
const REACH: f64 = 0.15;
/// Something like an animal is left out if one is seen outside the arenas in this share of the samples.
const OFTEN_OUTSIDE: f64 = 0.5;

/// Where the arenas are, in the pixels of the frames that are played.
#[derive(Clone, Default)]
pub(crate) struct Rig {
    /// In order of id: row by row, or as they were given.
    pub arenas: Vec<Zone>,
    /// How far beyond its outline an arena's animals may be, in pixels.
    pub reach: f64,
    /// Why the arenas that were found may be wrong.
    pub doubt: Option<&'static str>,
}

impl Rig {
    /// `moving` is what moves in the whole picture, and `objects` how many each arena should hold.
    pub(super) fn find(wanted: Arenas, plate: &Plate, moving: &BlobStatistics, objects: Objects) -> Result<Self> {
        let animals = occupancy::Animals::of(moving, objects);
        let (arenas, is_even_grid) = finder::find(wanted, Picture::of(&plate.image)?, &animals)?;
        let length = arenas.first().map_or(0.0, |arena| arena.shape.bounds().size().max());
        let mut rig = Self { arenas, reach: REACH * length, doubt: None };
        let outside = animals.all().filter(|&&at| rig.arena_at(at).is_none()).count();
        if is_even_grid {
            rig.doubt = Some("the arenas' walls are unclear, so an even grid was fitted");
        } else if outside as f64 > OFTEN_OUTSIDE * animals.samples.len() as f64 {
            rig.doubt = Some("something moves outside the arenas, so one may have been missed");
        }
        Ok(rig)
    }

    /// The index of the arena that a point belongs to.
    pub fn arena_at(&self, point: Vec2) -> Option<usize> {
        let depths = self.arenas.iter().map(|arena| arena.shape.depth(point)).enumerate();
        best_by(depths, |(_, depth)| *depth).filter(|(_, depth)| *depth >= -self.reach).map(|(index, _)| index)
    }
}

#[derive(Clone)]
pub(crate) enum RigSource {
    Find(Arenas),
    Known(Rig),
}

/// What the user has said of the arenas.
#[derive(Clone)]
pub(crate) struct ArenaOptions {
    pub source: RigSource,
    /// In each arena.
    pub objects: Objects,
    /// Where an animal is known to be, and in which frame.
    pub marks: Vec<(u64, Target)>,
    /// Only the floor is searched, for a detector that would take a wall for an animal.
    pub floor_only: bool,
}

/// One arena, ready to be searched.
pub(crate) struct Arena {
    pub territory: Territory,
    /// The same in the shrunk frame.
    pub coarse: Territory,
    pub marks: Vec<(u64, Target)>,
}

impl Arena {
    /// All of a rig's, in a picture of this size that is searched shrunk by `factor`.
    pub(super) fn all(rig: &Rig, options: &ArenaOptions, size: Vec2, factor: usize) -> Result<Vec<Self>> {
        let reach = if options.floor_only { -(factor as f64) } else { rig.reach };
        let of = |(index, territory): (usize, Territory)| {
            let marks = options.marks.iter().filter(|(_, target)| rig.arena_at(target.centre()) == Some(index));
            Self { coarse: territory.shrunk(factor), territory, marks: marks.copied().collect() }
        };
        Ok(territory::divide(&rig.arenas, reach, size)?.into_iter().enumerate().map(of).collect())
    }
}
