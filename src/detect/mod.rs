//! A frame and gates in, measurements out. Nothing here knows of files, or of how tracks are filtered.

mod blobs;
mod features;
mod harris;
mod lines;
mod patch;

pub(crate) use blobs::{BlobOptions, Blobs, Census, Findings};
pub(crate) use features::Features;
pub(crate) use harris::Harris;
pub(crate) use lines::{Line, LineView, moving_lines};
pub(crate) use patch::{Patch, extent};

use crate::geometry::Vec2;
use crate::measurement::{Gate, Measurement};
use crate::scene::CameraMotion;
use anyhow::Result;
use opencv::core::Mat;

/// What the filter knows of where an object may be.
pub(crate) struct Lead<'a> {
    pub gate: Gate,
    pub last_seen: Vec2,
    /// Frames since then.
    pub misses: u64,
    pub camera: &'a CameraMotion,
}

/// A detector that stays with one thing, and says so when it does not see it.
pub(crate) trait Follower: Send {
    fn follow(&mut self, image: &Mat, lead: &Lead) -> Result<Option<Measurement>>;

    /// How many measurements before the latest have just proved to be of something else.
    fn take_back(&mut self) -> usize {
        0
    }
}
