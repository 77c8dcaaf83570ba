//! What does not move: the background, the light and the camera's own motion.

mod arenas;
mod background;
mod bars;
mod blob_statistics;
mod camera_motion;
mod light;
mod options;
mod plate;
mod roaming;
mod stabiliser;
mod survey;
mod view;

pub(crate) use arenas::{Arena, ArenaOptions, Rig, RigSource};
pub(crate) use blob_statistics::BlobStatistics;
pub(crate) use options::SceneOptions;
pub(crate) use stabiliser::Camera;
pub(crate) use survey::Scene;
pub(crate) use view::{Comparison, View, Viewer};
