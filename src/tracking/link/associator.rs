//! The ways of turning detections into paths, frame by frame.

use super::{Path, Predictor};
use crate::math::geometry::Segment;
use crate::measurement::{CameraPose, Detection, SearchRegion, Sighting};
use anyhow::Result;

/// How many of a track's latest sightings are remembered when the past is forgotten.
pub(super) const RECENT: usize = 40;

/// Only `finish` may use hindsight.
pub(crate) trait Associator: Send {
    /// Moves the tracks on to a frame, and says where they expect their objects.
    fn predict(&mut self, frame: u64, t: f64, camera: &CameraPose) -> Vec<SearchRegion>;

    /// Takes in what was seen in that frame.
    fn update(&mut self, frame: u64, t: f64, detections: &[Detection]);

    /// The tracks as they stand, without hindsight. Not every associator can tell.
    fn current(&mut self) -> Vec<TrackState<'_>> {
        Vec::new()
    }

    /// Drops what only `finish` needs, so that a run without end takes no more memory as it goes.
    fn forget(&mut self) {}

    fn finish(self: Box<Self>) -> Result<Linked>;
}

/// A track, or a piece of one, as of the last frame.
pub(crate) struct TrackState<'a> {
    /// Within its arena, and for as long as it lasts. Where the detector tells its objects apart, it is that identity.
    pub id: usize,
    pub filter: &'a Predictor,
    /// Never empty.
    pub recent: &'a [Sighting],
}

impl<'a> TrackState<'a> {
    pub(super) fn new(id: usize, filter: &'a Predictor, path: &'a Path) -> Self {
        Self { id, filter, recent: &path.sightings[path.sightings.len().saturating_sub(RECENT)..] }
    }

    pub fn last(&self) -> &'a Sighting {
        &self.recent[self.recent.len() - 1]
    }
}

impl Path {
    pub(super) fn keep_only_recent(&mut self) {
        self.sightings.drain(..self.sightings.len().saturating_sub(RECENT));
        self.jumps.clear();
    }
}

#[derive(Default)]
pub(crate) struct Linked {
    /// In order of id. One may be empty.
    pub paths: Vec<Path>,
    /// There were more objects than were asked for.
    pub has_surplus: bool,
    /// The indices of the arenas in which there were.
    pub crowded_arenas: Vec<usize>,
    /// For each path that is a line, where that is in each frame.
    pub lines: Vec<Vec<(u64, Segment)>>,
}

impl From<Vec<Path>> for Linked {
    fn from(paths: Vec<Path>) -> Self {
        Self { paths, ..Self::default() }
    }
}
