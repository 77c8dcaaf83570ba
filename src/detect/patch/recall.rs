//! A second opinion on what is being followed.
//!
//! During a run of weak matches, learning can slide onto an occluder or the background, which then matches well. So a
//! copy of the appearance from before is kept, and looks for the object until it agrees with the present one again.

use super::DOUBTFUL;
use super::appearance::{Appearance, Match};
use crate::detect::grey::Picture;

/// How often the copy is renewed or consulted, and after how many frames a new look is accepted as the object's.
const CHECK_FRAMES: usize = 6;
const PATIENCE_FRAMES: usize = 120;
/// The quality at which the copy is renewed, and at which its match elsewhere is believed. Any less finds lookalikes.
const SURE: f32 = 0.8;
/// By this factor that match must beat the copy's own at the place being followed.
const CLEARLY_BETTER: f32 = 1.4;
/// The windows at and around that place.
const NEAR_TILES: usize = 9;

#[derive(Default)]
pub(super) struct Recall {
    copy: Option<Appearance>,
    /// Frames since it was made, and whether any of them had a doubtful match.
    age: usize,
    has_doubt: bool,
}

impl Recall {
    /// If `found` is not the object: the appearance to go back to, its match, and for how many frames it was wrong.
    pub fn check(
        &mut self,
        picture: Picture,
        present: &Appearance,
        found: &Match,
    ) -> Option<(Appearance, Match, usize)> {
        let quality = present.quality(found);
        self.age += 1;
        self.has_doubt |= quality < DOUBTFUL;
        let is_here = |other: &Match| (other.position - found.position).component_div(&present.size()).norm() < 0.5;
        let opinion = |copy: &mut Appearance| {
            let here = copy.search(picture, found.position);
            if is_here(&here) { copy.quality(&here) } else { 0.0 }
        };
        let mut doubter = self.copy.as_mut().filter(|_| self.has_doubt && self.age <= PATIENCE_FRAMES);
        if self.age.is_multiple_of(CHECK_FRAMES)
            && quality >= SURE
            && doubter.as_mut().is_none_or(|copy| opinion(copy) >= DOUBTFUL)
        {
            *self = Self { copy: Some(present.clone()), ..Self::default() };
            return None;
        }
        let (copy, turn) = (doubter?, self.age.checked_sub(CHECK_FRAMES)?);
        let tiles = copy.tiles(picture, found.position);
        for index in [turn % NEAR_TILES, NEAR_TILES + turn] {
            let other = copy.search(picture, tiles[index % tiles.len()]);
            if is_here(&other) || copy.quality(&other) < SURE / 2.0 {
                continue;
            }
            let other = copy.centred(picture, other);
            if !is_here(&other) && copy.quality(&other) >= SURE && copy.quality(&other) > CLEARLY_BETTER * opinion(copy)
            {
                return Some((copy.clone(), other, std::mem::take(&mut self.age) - 1));
            }
        }
        None
    }
}
