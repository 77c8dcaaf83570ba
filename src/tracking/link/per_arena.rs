//! One associator for each arena, so that no animal can pass from one to another.

use super::associator::{Associator, Linked, TrackState};
use super::{Path, range};
use crate::math::statistics::median;
use crate::measurement::{CameraPose, Detection, Measurement, SearchRegion};
use anyhow::Result;
use rayon::prelude::*;

/// A runner-up is a second animal if it is seen this often, and has this share of the first one's area and contrast.
const OFTEN: f64 = 0.3;
const ALIKE: f64 = 0.6;

pub(crate) struct PerArena(pub Vec<Box<dyn Associator>>);

impl Associator for PerArena {
    fn predict(&mut self, frame: u64, t: f64, camera: &CameraPose) -> Vec<SearchRegion> {
        self.0.iter_mut().flat_map(|own| own.predict(frame, t, camera)).collect()
    }

    /// The detections come in order of arena.
    fn update(&mut self, frame: u64, t: f64, mut detections: &[Detection]) {
        for (arena, associator) in self.0.iter_mut().enumerate() {
            let own;
            (own, detections) =
                detections.split_at(detections.iter().take_while(|seen| seen.measurement.is_in(arena)).count());
            associator.update(frame, t, own);
        }
    }

    fn current(&mut self) -> Vec<TrackState<'_>> {
        self.0.iter_mut().flat_map(|own| own.current()).collect()
    }

    fn forget(&mut self) {
        self.0.iter_mut().for_each(|own| own.forget());
    }

    fn finish(self: Box<Self>) -> Result<Linked> {
        let finish = |associator: Box<dyn Associator>| {
            let Linked { paths, runner_up, has_surplus, .. } = associator.finish()?;
            // The scans that it kept are many small blocks.
            crate::files::release_freed_memory();
            let has_second = paths.first().zip(runner_up).is_some_and(|(own, other)| is_second_animal(own, &other));
            Ok((paths, has_surplus || has_second))
        };
        let (paths, is_crowded): (Vec<_>, Vec<_>) = self.0.into_par_iter().map(finish).collect::<Result<_>>()?;
        let crowded_arenas = (0..is_crowded.len()).filter(|&arena| is_crowded[arena]).collect();
        Ok(Linked { paths: paths.into_iter().flatten().collect(), crowded_arenas, ..Linked::default() })
    }
}

fn is_second_animal(own: &Path, other: &Path) -> bool {
    let usual = |path: &Path, value: fn(&Measurement) -> f64| {
        median(path.sightings.iter().map(|seen| value(&seen.measurement))).unwrap_or(0.0)
    };
    let is_alike = |value| usual(other, value) > ALIKE * usual(own, value);
    other.sightings.len() as f64 > OFTEN * own.sightings.len() as f64
        && is_alike(|seen| seen.area)
        && is_alike(|seen| seen.strength)
        && range(&other.sightings) > usual(own, Measurement::body)
}
