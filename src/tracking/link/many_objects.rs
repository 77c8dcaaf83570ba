//! Many blobs: linked as they go, and then joined and untangled in hindsight.

use super::associator::{Associator, Linked, TrackState};
use super::{Dynamics, LinkOptions, Linker, Scan, offline_linking};
use crate::math::statistics::median;
use crate::measurement::{CameraPose, Detection, Measurement, SearchRegion};
use crate::settings::Objects;
use anyhow::Result;

/// There is an object too many if something with this share of their area and contrast is left out
const ALIKE: f32 = 0.6;
/// in this share of the frames.
const SURPLUS: f64 = 0.3;

fn traits(seen: &Measurement) -> [f32; 2] {
    [seen.area as f32, seen.strength as f32]
}

pub(crate) struct ManyObjects {
    linker: Linker,
    dynamics: Dynamics,
    options: LinkOptions,
    objects: Objects,
    longest_gap: u64,
    frames: usize,
    /// The area and the contrast of everything seen.
    seen: Vec<[f32; 2]>,
}

impl ManyObjects {
    pub fn new(interval_s: f64, options: LinkOptions, objects: Objects, longest_gap: u64) -> Self {
        let dynamics = Dynamics::of_blobs(interval_s);
        Self {
            linker: Linker::new(dynamics, options),
            dynamics,
            options,
            objects,
            longest_gap,
            frames: 0,
            seen: Vec::new(),
        }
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
        self.seen.extend(detections.iter().map(|seen| traits(&seen.measurement)));
    }

    fn current(&mut self) -> Vec<TrackState<'_>> {
        self.linker.current()
    }

    fn forget(&mut self) {
        self.linker.forget();
        self.seen.clear();
    }

    fn finish(self: Box<Self>) -> Result<Linked> {
        let Self { linker, dynamics, options, objects, longest_gap, frames, seen } = *self;
        let pieces = linker.finish();
        let (dynamics, pieces) = dynamics.for_long_steps(&pieces, options).unwrap_or((dynamics, pieces));
        let paths = offline_linking::in_hindsight(pieces, dynamics, options.kind, objects, longest_gap, frames);
        let kept = || paths.iter().flat_map(|path| &path.sightings).map(|sighting| traits(&sighting.measurement));
        let usual = [0, 1].map(|index| median(kept().map(|own| own[index].into())).unwrap_or(0.0) as f32);
        let is_alike = |own: &[f32; 2]| own.iter().zip(usual).all(|(&own, usual)| own > ALIKE * usual);
        let left_out = seen.into_iter().filter(is_alike).count().saturating_sub(kept().filter(is_alike).count());
        let has_surplus = objects != Objects::Auto && left_out as f64 > SURPLUS * frames as f64;
        Ok(Linked { paths, has_surplus, ..Linked::default() })
    }
}
