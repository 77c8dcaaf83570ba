//! What the objects of a scene are like, from what was seen in its samples.

use crate::math::statistics::{best_by, median, quantile};
use crate::measurement::{Measurement, same_size};
use crate::settings::Objects;

#[derive(Default)]
pub(crate) struct BlobStatistics {
    /// The blobs of each sample, the largest first, without the specks.
    pub samples: Vec<Vec<Measurement>>,
    pub typical: Option<Measurement>,
    /// The areas of each sample's blobs, the largest first, with the specks.
    areas: Vec<Vec<f64>>,
}

impl BlobStatistics {
    pub fn of(mut found: Vec<Vec<Measurement>>) -> Self {
        // The median by weight: specks are many, but weigh nothing.
        let mut all: Vec<Measurement> = found.iter().flatten().copied().collect();
        all.sort_by(|a, b| a.area.total_cmp(&b.area));
        let mut left = all.iter().map(Measurement::conspicuity).sum::<f64>() / 2.0;
        let typical = all.iter().copied().find(|seen| {
            left -= seen.conspicuity();
            left <= 0.0
        });
        let typical = typical.map(|middle| {
            let peers = all.iter().filter(|seen| same_size(seen.area, middle.area));
            let strength = quantile(peers.clone().map(|seen| seen.strength), 0.6).unwrap_or(middle.strength);
            Measurement {
                area: middle.area,
                ..*best_by(peers, |seen| -(seen.strength - strength).abs()).unwrap_or(&middle)
            }
        });
        let (mut areas, (area, strength)) = (Vec::new(), typical.map_or((0.0, 0.0), |own| (own.area, own.strength)));
        for sample in &mut found {
            sample.sort_by(|a, b| b.area.total_cmp(&a.area));
            areas.push(sample.iter().map(|seen| seen.area).collect());
            sample.retain(|seen| seen.strength > 0.4 * strength && seen.area > 0.08 * area);
        }
        Self { samples: found, typical, areas }
    }

    /// The area below which a blob is none of the objects.
    pub fn least_area(&self, objects: Objects) -> f64 {
        let typical = self.typical.map_or(0.0, |typical| typical.area);
        let smallest = match objects {
            Objects::Exactly(1) => return 0.0,
            Objects::Exactly(count) => {
                median(self.areas.iter().map(|areas| areas.get(count - 1).copied().unwrap_or(typical)))
            }
            Objects::Auto => None,
        };
        (0.15 * typical).min(0.4 * smallest.unwrap_or(typical))
    }
}
