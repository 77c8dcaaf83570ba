//! A second opinion on what is being followed.
//!
//! During a run of weak matches, learning can slide onto an occluder or the background, which then matches well. So a
//! copy of the appearance from before is kept, and looks for the object until it agrees with the present one again.

use super::appearance::{Appearance, Match};
use super::{DOUBTFUL, HIDDEN};
use crate::math::geometry::Vec2;
use crate::measurement::Recognition;
use crate::vision::scene::View;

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
pub(super) struct Redetection {
    copy: Option<Appearance>,
    /// It was made after a sure match.
    is_seasoned: bool,
    /// Frames since it was made, and whether any of them had a doubtful match.
    age: usize,
    has_doubt: bool,
    /// By how much the copy's last opinion of what is being followed fell short of the usual match, from 0 to 1.
    strangeness: f32,
    /// The copy was given up without ever agreeing again.
    was_given_up: bool,
}

fn is_at(found: &Match, place: Vec2, appearance: &Appearance) -> bool {
    (found.position - place).component_div(&appearance.size()).norm() < 0.5
}

impl Redetection {
    pub fn recognition(&self) -> Recognition {
        match 1.0 - self.strangeness {
            _ if self.was_given_up => Recognition::Foreign,
            opinion if opinion < HIDDEN => Recognition::Foreign,
            opinion if opinion < DOUBTFUL => Recognition::Unsure,
            // After a doubtful match, it may be on anything until the copy has agreed again.
            _ if self.has_doubt => Recognition::Unsure,
            _ => Recognition::Known,
        }
    }

    pub fn is_searching(&self) -> bool {
        self.is_seasoned && self.has_doubt && (CHECK_FRAMES..PATIENCE_FRAMES).contains(&self.age)
    }

    /// A sure match away from where the object is expected, in this frame's turn of one near and one far window.
    pub fn search(&mut self, view: &View, expected: Vec2) -> Option<Match> {
        let (copy, turn) = (self.copy.as_mut()?, self.age.saturating_sub(CHECK_FRAMES));
        let tiles = copy.tiles(view, expected);
        [turn % NEAR_TILES, NEAR_TILES + turn].into_iter().find_map(|index| {
            let rough = copy.search(view, tiles[index % tiles.len()]);
            let promises = !is_at(&rough, expected, copy) && copy.quality(&rough) >= SURE / 2.0;
            promises.then(|| copy.centred(view, rough)).filter(|found| copy.quality(found) >= SURE)
        })
    }

    /// If `rival` is the object and `found` is not: the appearance to go back to, the rival, and the frames lost.
    pub fn check(
        &mut self,
        view: &View,
        present: &Appearance,
        found: &Match,
        rival: Option<Match>,
    ) -> Option<(Appearance, Match, usize)> {
        let quality = present.quality(found);
        self.age += 1;
        // A first copy is made as soon as the usual response is roughly known. It is too raw to search with.
        if self.copy.is_none() && self.age >= CHECK_FRAMES / 2 {
            self.copy = Some(present.clone());
        }
        self.has_doubt |= quality < DOUBTFUL;
        let opinion = |copy: &mut Appearance| {
            let own = copy.search(view, found.position);
            if is_at(&own, found.position, copy) { copy.quality(&own) } else { 0.0 }
        };
        if self.age.is_multiple_of(CHECK_FRAMES) {
            let known = self.copy.as_mut().map_or(1.0, opinion);
            let is_recognised = known >= DOUBTFUL;
            self.has_doubt |= !is_recognised;
            self.strangeness = 1.0 - known;
            if quality >= SURE && (is_recognised || self.age > PATIENCE_FRAMES) {
                let was_given_up = self.was_given_up || !is_recognised;
                *self = Self { copy: Some(present.clone()), is_seasoned: true, was_given_up, ..Self::default() };
                return None;
            }
        }
        let (copy, rival) = (self.copy.as_mut()?, rival?);
        let wins = !is_at(&rival, found.position, copy) && copy.quality(&rival) > CLEARLY_BETTER * opinion(copy);
        self.strangeness *= f32::from(!wins);
        wins.then(|| (copy.clone(), rival, std::mem::take(&mut self.age) - 1))
    }
}
