//! What the user has said that bears on the scene.

use crate::math::geometry::Vec2;
use crate::settings::Polarity;
use crate::vision::raster::Grey;

#[derive(Clone)]
pub(crate) struct SceneOptions {
    pub polarity: Option<Polarity>,
    /// Not zero where objects may be.
    pub mask: Option<Grey>,
    /// Frames are searched at no more than this many pixels.
    pub coarse_pixels: usize,
}

impl SceneOptions {
    /// Whether the mask leaves this point open.
    pub fn allows(&self, point: Vec2) -> bool {
        self.mask.as_ref().is_none_or(|mask| {
            mask.at((point.x.round() as usize).min(mask.width - 1), (point.y.round() as usize).min(mask.height - 1)) > 0
        })
    }
}
