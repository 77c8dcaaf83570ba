//! The `patch` detector: follows whatever is in a box by its appearance, with no background and no training.

mod appearance;
mod channels;
mod colours;
mod filter;
mod fourier;
mod gradients;
mod movement;
mod redetection;
mod sample;
mod scale;

use super::followers::{Follower, Seed};
use crate::math::geometry::Rect;
use crate::measurement::{Detail, Measurement, SearchRegion};
use crate::vision::scene::View;
use anyhow::Result;
use appearance::{Appearance, Match};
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
    swept: usize,
}

impl Patch {
    fn best_match(&mut self, view: &View, region: &SearchRegion) -> Match {
        let own = &mut self.appearance;
        let found = own.search(view, region.gate.centre);
        let mut best = own.centred(view, found);
        if own.quality(&best) >= DOUBTFUL {
            return best;
        }
        let mut places = vec![region.like.position, view.camera.step.apply(region.like.position)];
        let spacing = own.spacing();
        if own.quality(&best) < FOUND_NEAR {
            let tiles = own.tiles(view, region.gate.centre);
            let gated = tiles
                .iter()
                .take_while(|&tile| (tile - region.gate.centre).norm() < region.gate.reach().max() + spacing.max())
                .count();
            // On from where the last frame's sweep ended.
            self.swept = if region.misses == 0 { 0 } else { self.swept + SWEEP };
            let within = if region.misses < 3 { gated.max(1) } else { tiles.len() };
            places.extend((self.swept..self.swept + SWEEP.min(within)).map(|index| tiles[index % within]));
        }
        let mut tried = vec![found.window];
        for place in places {
            if tried.iter().all(|done| (done - place).component_div(&spacing).norm() > 0.25) {
                tried.push(place);
                let other = own.search(view, place);
                let other =
                    if own.quality(&other) > 0.6 * own.quality(&best) { own.centred(view, other) } else { other };
                let enough = if region.gate.contains(other.position) { 0.0 } else { FOUND_FAR };
                if own.quality(&other) > (CLEARLY_BETTER * own.quality(&best)).max(enough) {
                    best = other;
                }
            }
        }
        best
    }
}

impl Follower for Patch {
    fn start(view: &View, seed: &Seed) -> Result<Option<(Self, Measurement)>> {
        let rect = &seed.sighting.measurement.rect();
        let patch = Self { appearance: Appearance::new(view, rect), redetection: Redetection::default(), swept: 0 };
        Ok(Some((patch, Measurement::new(rect.centre(), rect.size()))))
    }

    fn follow(&mut self, view: &View, region: &SearchRegion) -> Result<Option<(Measurement, Detail)>> {
        let (picture, mut mistaken) = (view.picture, 0);
        let mut redetection = std::mem::take(&mut self.redetection);
        let (mut found, rival) = if region.misses == 0 && redetection.is_searching() {
            rayon::join(|| self.best_match(view, region), || redetection.search(view, region.gate.centre))
        } else {
            (self.best_match(view, region), None)
        };
        self.redetection = redetection;
        if region.misses == 0
            && let Some(second) = self.redetection.check(view, &self.appearance, &found, rival)
        {
            (self.appearance, found, mistaken) = second;
        }
        let quality = self.appearance.quality(&found);
        let in_view = Rect::picture(picture.width as f64, picture.height as f64).contains(found.position);
        if quality < if region.misses == 0 { HIDDEN } else { FOUND_NEAR } || !in_view {
            return Ok(None);
        }
        if quality >= UNTRUSTED {
            self.appearance.learn(view, &found);
        }
        let noise = f64::from(quality.min(1.0)).powi(-2);
        let seen = Measurement::new(found.position, self.appearance.size());
        Ok(Some((
            Measurement { noise, strength: quality.into(), recognition: self.redetection.recognition(), ..seen },
            Detail::Retracts(mistaken),
        )))
    }
}
