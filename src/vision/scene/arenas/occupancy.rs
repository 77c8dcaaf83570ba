//! What the animals say of a set of compartments: true arenas hold them all, and each keeps its own.

use super::outline::Outline;
use crate::math::geometry::Vec2;
use crate::math::statistics::quantile;
use crate::settings::Objects;
use crate::vision::scene::BlobStatistics;

/// A blob with less than this share of the typical area is a scrap of an animal.
const SCRAP: f64 = 0.3;
/// Arenas hold at least this share of what moves.
const MOST_OF_THEM: f64 = 0.5;
/// And their bare outlines this share.
const OFTEN: f64 = 0.35;

/// Where things were seen to move.
pub(super) struct Animals {
    /// In each sample.
    pub samples: Vec<Vec<Vec2>>,
    /// How many an arena should hold.
    pub each: usize,
}

impl Animals {
    pub fn of(moving: &BlobStatistics, objects: Objects) -> Self {
        let least = moving.typical.map_or(0.0, |typical| SCRAP * typical.area);
        let samples = moving.samples.iter().map(|own| own.iter().filter(|seen| seen.area > least));
        let each = if let Objects::Exactly(count) = objects { count } else { usize::MAX };
        Self { samples: samples.map(|own| own.map(|seen| seen.position).collect()).collect(), each }
    }

    pub fn mapped(&self, map: impl Fn(Vec2) -> Vec2) -> Self {
        Self { samples: self.samples.iter().map(|own| own.iter().copied().map(&map).collect()).collect(), ..*self }
    }

    pub fn all(&self) -> impl Iterator<Item = &Vec2> + Clone {
        self.samples.iter().flatten()
    }

    /// How many are in a compartment in each sample.
    pub fn counts(&self, outline: &Outline) -> impl Iterator<Item = usize> {
        self.samples.iter().map(|own| own.iter().filter(|&&at| outline.contains(at)).count())
    }

    /// The share of all the sightings that a compartment accounts for, were it an arena.
    pub fn share_in(&self, outline: &Outline) -> f64 {
        let own: usize = self.counts(outline).map(|count| count.min(self.each)).sum();
        own as f64 / self.all().count().max(1) as f64
    }

    pub fn share_among(&self, outlines: &[Outline]) -> f64 {
        outlines.iter().map(|outline| self.share_in(outline)).sum()
    }

    /// With under one sighting in every few samples, there is nothing but noise to go by.
    pub fn are_seen(&self) -> bool {
        4 * self.all().count() >= self.samples.len()
    }

    /// Outlines may still be short of their arenas, so this asks less than `fit` does.
    pub fn are_often_in(&self, outlines: &[Outline]) -> bool {
        let inside: usize = outlines.iter().flat_map(|outline| self.counts(outline)).sum();
        inside as f64 >= OFTEN * self.all().count() as f64
    }

    /// Whether these could be arenas. Floor tiles and the rooms of a maze are not: the same few animals tour them.
    pub fn fit(&self, outlines: &[Outline]) -> bool {
        let counts: Vec<Vec<usize>> = outlines.iter().map(|outline| self.counts(outline).collect()).collect();
        let (inside, all) = (counts.iter().flatten().sum::<usize>(), self.all().count());
        if !self.are_seen() {
            return true;
        }
        let visited = counts.iter().filter(|own| own.iter().any(|&count| count > 0)).count();
        let at_once = self.samples.iter().map(|own| own.len() as f64);
        let [fewest, most] = [0.25, 0.9].map(|share| quantile(at_once.clone(), share).unwrap_or(0.0));
        // Animals that rest are unseen, which makes their number at once unsteady.
        let are_touring = fewest > 0.8 * most && visited as f64 >= 2.0 * most;
        inside as f64 >= MOST_OF_THEM * all as f64 && !are_touring
    }
}
