//! A frame and search regions in, measurements out. Nothing here knows of files, or of how tracks are filtered.

mod blobs;
mod candidates;
mod features;
mod followers;
mod harris;
mod lines;
mod patch;

pub(crate) use blobs::{BlobOptions, Blobs, Cue, Intensity, Motion};
pub(crate) use candidates::Candidates;
pub(crate) use features::Features;
pub(crate) use followers::{Followers, Seed};
pub(crate) use harris::{Harris, MovingCorner};
pub(crate) use lines::Lines;
pub(crate) use patch::Patch;

use crate::measurement::{Detection, SearchRegion};
use crate::vision::scene::View;
use anyhow::Result;

pub(crate) trait Detector: Send {
    /// What it sees in the next frame. `regions` say where the tracks so far expect their objects.
    fn detect(&mut self, view: &View, regions: &[SearchRegion]) -> Result<Vec<Detection>>;
}

impl<D: Detector> Detector for Option<D> {
    fn detect(&mut self, view: &View, regions: &[SearchRegion]) -> Result<Vec<Detection>> {
        self.as_mut().map_or(Ok(Vec::new()), |own| own.detect(view, regions))
    }
}
