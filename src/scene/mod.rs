//! What does not move: the background, the light and the camera's own motion.

mod background;
mod camera_motion;
mod light;
mod stabiliser;
pub(crate) mod still_objects;

pub(crate) use background::Background;
pub(crate) use camera_motion::{Affine, CameraMotion};
pub(crate) use light::Light;
pub(crate) use stabiliser::{Camera, Stabiliser};
