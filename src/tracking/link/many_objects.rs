//! Many blobs: linked as they go, and then joined and untangled in hindsight.

use super::associator::{Associator, Linked, TrackState};
use super::{Dynamics, LinkOptions, Linker, Scan, offline_linking};
use crate::measurement::{CameraPose, Detection, Measurement, SearchRegion};
use crate::settings::Objects;
use anyhow::Result;

/// There is an object too many if a likely candidate is left out in this share of the frames.
const SURPLUS: f64 = 0.3;

pub(crate) struct ManyObjects {
    linker: Linker,
    dynamics: Dynamics,
    options: LinkOptions,
    objects: Objects,
    longest_gap: u64,
    frames: usize,
    /// How many likely candidates there have been.
    likely: usize,
}

impl ManyObjects {
    pub fn new(interval_s: f64, options: LinkOptions, objects: Objects, longest_gap: u64) -> Self {
        let dynamics = Dynamics::of_blobs(interval_s);
        Self { linker: Linker::new(dynamics, options), dynamics, options, objects, longest_gap, frames: 0, likely: 0 }
    }
}

impl Associator for ManyObjects {
    fn predict(&mut self, frame: u64, t: f64, _: &CameraPose) -> Vec<SearchRegion> {
        self.linker.predict(frame, t);
        self.linker.search_regions(frame)
    }

    fn update(&mut self, frame: u64, t: f64, detections: &[Detection]) {
        self.linker.update(&Scan::of(frame, t, detections));
        self.frames += 1;
        self.likely += detections.iter().filter(|seen| is_likely(&seen.measurement)).count();
    }

    fn current(&mut self) -> Vec<TrackState<'_>> {
        self.linker.current()
    }

    fn forget(&mut self) {
        self.linker.forget();
        self.likely = 0;
    }

    fn finish(self: Box<Self>) -> Result<Linked> {
        let Self { linker, dynamics, options, objects, longest_gap, frames, likely } = *self;
        let pieces = linker.finish();
        let (dynamics, pieces) = dynamics.for_long_steps(&pieces, options).unwrap_or((dynamics, pieces));
        let paths = offline_linking::in_hindsight(pieces, dynamics, options.kind, objects, longest_gap, frames);
        let kept = paths.iter().flat_map(|path| &path.sightings).filter(|seen| is_likely(&seen.measurement));
        let left_out = likely.saturating_sub(kept.count());
        let has_surplus = objects != Objects::Auto && left_out as f64 > SURPLUS * frames as f64;
        Ok(Linked { paths, has_surplus, ..Linked::default() })
    }
}

fn is_likely(seen: &Measurement) -> bool {
    seen.support.log_odds > 0.0
}
