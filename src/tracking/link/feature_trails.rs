//! Motion trajectories, for scenes with no single object: points that their detector follows by itself.

use super::Path;
use super::associator::{Associator, Linked};
use crate::measurement::{CameraPose, Detail, Detection, Measurement, SearchRegion, Sighting};
use crate::settings::Objects;
use anyhow::Result;
use std::collections::BTreeMap;

const FEWEST_SIGHTINGS: usize = 8;
/// A trajectory must get this far from where the background would have taken it, as a share of the diagonal.
const LEAST_TRAVEL: f64 = 0.012;

pub(crate) struct FeatureTrails {
    objects: Objects,
    least_travel: f64,
    live: BTreeMap<usize, Path>,
    ended: Vec<(usize, Path)>,
    /// The frame before, and its time.
    before: (u64, f64),
}

fn travel(path: &Path) -> f64 {
    path.sightings.iter().map(|sighting| sighting.measurement.strength).fold(0.0, f64::max)
}

impl FeatureTrails {
    pub fn new(objects: Objects, diagonal: f64) -> Self {
        Self {
            objects,
            least_travel: LEAST_TRAVEL * diagonal,
            live: BTreeMap::new(),
            ended: Vec::new(),
            before: (0, 0.0),
        }
    }

    fn end(&mut self, trails: BTreeMap<usize, Path>) {
        let is_real = |path: &Path| path.sightings.len() >= FEWEST_SIGHTINGS && travel(path) >= self.least_travel;
        self.ended.extend(trails.into_iter().filter(|(_, path)| is_real(path)));
    }
}

impl Associator for FeatureTrails {
    fn predict(&mut self, _: u64, _: f64, _: &CameraPose) -> Vec<SearchRegion> {
        Vec::new()
    }

    fn update(&mut self, frame: u64, t: f64, detections: &[Detection]) {
        let mut unseen = std::mem::take(&mut self.live);
        for &Detection { measurement, identity, detail } in detections {
            let Some(identity) = identity else { continue };
            let mut path = unseen.remove(&identity).unwrap_or_default();
            if let Detail::CameFrom(position) = detail {
                let measurement = Measurement { position, strength: 0.0, ..measurement };
                path.sightings.push(Sighting { frame: self.before.0, t: self.before.1, measurement });
            }
            path.sightings.push(Sighting { frame, t, measurement });
            self.live.insert(identity, path);
        }
        self.end(unseen);
        self.before = (frame, t);
    }

    fn finish(mut self: Box<Self>) -> Result<Linked> {
        let live = std::mem::take(&mut self.live);
        self.end(live);
        if let Objects::Exactly(count) = self.objects {
            self.ended.sort_by(|a, b| travel(&b.1).total_cmp(&travel(&a.1)));
            self.ended.truncate(count);
        }
        self.ended.sort_by_key(|(identity, _)| *identity);
        Ok(self.ended.into_iter().map(|(_, path)| path).collect::<Vec<_>>().into())
    }
}
