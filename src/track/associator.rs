//! The ways of turning detections into paths, frame by frame.

use super::Path;
use crate::geometry::Segment;
use crate::measurement::{CameraPose, Detection, SearchRegion};
use anyhow::Result;

/// Only `finish` may use hindsight.
pub(crate) trait Associator: Send {
    /// Moves the tracks on to a frame, and says where they expect their objects.
    fn predict(&mut self, frame: u64, t: f64, camera: &CameraPose) -> Vec<SearchRegion>;

    /// Takes in what was seen in that frame.
    fn update(&mut self, frame: u64, t: f64, detections: &[Detection]);

    fn finish(self: Box<Self>) -> Result<Linked>;
}

#[derive(Default)]
pub(crate) struct Linked {
    /// In order of id. One may be empty.
    pub paths: Vec<Path>,
    /// The next best path, where one object was chosen among several.
    pub runner_up: Option<Path>,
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
