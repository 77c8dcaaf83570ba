//! The `patch` detector: follows whatever is in a box by its appearance, with no background and no training.

mod appearance;
mod channels;
mod colours;
mod extent;
mod filter;
mod fourier;
mod gradients;
mod redetection;
mod sample;
mod scale;

pub(crate) use extent::extent;

use super::{Follower, Lead};
use crate::geometry::Rect;
use crate::measurement::Measurement;
use crate::raster::Picture;
use anyhow::Result;
use appearance::{Appearance, Match};
use opencv::core::Mat;
use redetection::Redetection;

/// By this factor a match elsewhere must beat the one at the prediction.
const CLEARLY_BETTER: f32 = 1.15;
/// A match's quality is its response over the usual one. Below these, other places are tried too; the appearance is
/// no longer learnt; and the object counts as hidden.
const DOUBTFUL: f32 = 0.6;
const UNTRUSTED: f32 = 0.4;
const HIDDEN: f32 = 0.3;
/// The quality needed to be taken for a lost object, inside its gate and outside it.
const FOUND_NEAR: f32 = 0.45;
const FOUND_FAR: f32 = 0.65;
/// How many windows a frame are spent on searching for a lost object.
const SWEEP: usize = 4;

pub(crate) struct Patch {
    appearance: Appearance,
    redetection: Redetection,
    /// How many of the last measurements were of something else.
    mistaken: usize,
    swept: usize,
}

impl Patch {
    pub fn new(image: &Mat, rect: &Rect) -> Result<Self> {
        let appearance = Appearance::new(Picture::of(image)?, rect);
        Ok(Self { appearance, redetection: Redetection::default(), mistaken: 0, swept: 0 })
    }

    fn best_match(&mut self, picture: Picture, lead: &Lead) -> Match {
        let own = &mut self.appearance;
        let found = own.search(picture, lead.gate.centre);
        let mut best = own.centred(picture, found);
        if own.quality(&best) >= DOUBTFUL {
            return best;
        }
        let mut places = vec![lead.last_seen, lead.last_seen + lead.camera.shift_at(lead.last_seen)];
        let spacing = own.spacing();
        if own.quality(&best) < FOUND_NEAR {
            let tiles = own.tiles(picture, lead.gate.centre);
            let gated = tiles
                .iter()
                .take_while(|&tile| (tile - lead.gate.centre).norm() < lead.gate.reach().max() + spacing.max())
                .count();
            // On from where the last frame's sweep ended.
            self.swept = if lead.misses == 0 { 0 } else { self.swept + SWEEP };
            let within = if lead.misses < 3 { gated.max(1) } else { tiles.len() };
            places.extend((self.swept..self.swept + SWEEP.min(within)).map(|index| tiles[index % within]));
        }
        let mut tried = vec![found.window];
        for place in places {
            if tried.iter().all(|done| (done - place).component_div(&spacing).norm() > 0.25) {
                tried.push(place);
                let other = own.search(picture, place);
                let other =
                    if own.quality(&other) > 0.6 * own.quality(&best) { own.centred(picture, other) } else { other };
                let enough = if lead.gate.contains(other.position) { 0.0 } else { FOUND_FAR };
                if own.quality(&other) > (CLEARLY_BETTER * own.quality(&best)).max(enough) {
                    best = other;
                }
            }
        }
        best
    }
}

impl Follower for Patch {
    fn follow(&mut self, image: &Mat, lead: &Lead) -> Result<Option<Measurement>> {
        let picture = Picture::of(image)?;
        let mut redetection = std::mem::take(&mut self.redetection);
        let (mut found, rival) = if lead.misses == 0 && redetection.is_searching() {
            rayon::join(|| self.best_match(picture, lead), || redetection.search(picture, lead.gate.centre))
        } else {
            (self.best_match(picture, lead), None)
        };
        self.redetection = redetection;
        if lead.misses == 0
            && let Some(second) = self.redetection.check(picture, &self.appearance, &found, rival)
        {
            (self.appearance, found, self.mistaken) = second;
        }
        let quality = self.appearance.quality(&found);
        let in_view = Rect::picture(picture.width as f64, picture.height as f64).contains(found.position);
        if quality < if lead.misses == 0 { HIDDEN } else { FOUND_NEAR } || !in_view {
            return Ok(None);
        }
        if quality >= UNTRUSTED {
            self.appearance.learn(picture, &found);
        }
        let noise = f64::from(quality.min(1.0)).powi(-2);
        Ok(Some(Measurement {
            noise,
            strength: quality.into(),
            ..Measurement::new(found.position, self.appearance.size())
        }))
    }

    fn take_back(&mut self) -> usize {
        std::mem::take(&mut self.mistaken)
    }
}
