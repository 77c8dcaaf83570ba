//! One associator for each arena, so that no animal can pass from one to another.

use super::associator::{Associator, Linked, TrackState};
use crate::measurement::{CameraPose, Detection, SearchRegion};
use anyhow::Result;
use rayon::prelude::*;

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
            let Linked { paths, has_surplus, .. } = associator.finish()?;
            // The pieces that it kept are many small blocks.
            crate::files::release_freed_memory();
            Ok((paths, has_surplus))
        };
        let (paths, is_crowded): (Vec<_>, Vec<_>) = self.0.into_par_iter().map(finish).collect::<Result<_>>()?;
        let crowded_arenas = (0..is_crowded.len()).filter(|&arena| is_crowded[arena]).collect();
        Ok(Linked { paths: paths.into_iter().flatten().collect(), crowded_arenas, ..Linked::default() })
    }
}
