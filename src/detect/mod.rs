//! A frame and gates in, measurements out. Nothing here knows of files, or of how tracks are filtered.

mod blobs;
mod camera;
mod corners;
mod grey;

pub(crate) use blobs::{Blobs, Brief, Findings};
pub(crate) use camera::CameraMotion;
