//! With `--align`, settings hold places in another video. The page shows them, and changes them, in the run's own.

use crate::math::geometry::Affine;
use crate::settings::Settings;

#[derive(Clone)]
pub(super) struct Placing {
    pub given: Settings,
    pub shown: Settings,
    /// From the other video to this one.
    pub map: Option<Affine>,
}

impl Placing {
    pub fn new(given: &Settings, map: Option<Affine>) -> Self {
        let shown =
            Settings { align: None, mask_map: None, ..map.map_or_else(|| given.clone(), |map| given.placed(&map)) };
        Self { given: given.clone(), shown, map }
    }

    /// The settings to store for ones in this run's picture. What is redrawn on a scene that cannot be aligned is its own.
    pub fn stored(&self, own: Settings) -> Settings {
        if own.clone().with_places_of(&self.shown).record() == own.record() {
            return own.with_places_of(&self.given);
        }
        let Some(map) = self.map else { return own };
        let back = own.placed(&map.inverse());
        let roi = if own.roi == self.shown.roi { self.given.roi } else { back.roi };
        Settings { align: self.given.align.clone(), mask_map: None, roi, ..back }
    }
}
