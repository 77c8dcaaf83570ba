//! Candidates, linked as they come into pieces of track. These give the gates, and the best path is made of them.

use super::associator::{Associator, Linked, TrackState};
use super::{Dynamics, LinkOptions, Linker, Scan};
use crate::measurement::{CameraPose, Detection, SearchRegion};
use anyhow::Result;

pub(crate) struct CandidatePieces(Linker);

impl CandidatePieces {
    pub fn new(interval_s: f64, options: LinkOptions, is_crowd: bool) -> Self {
        let crowd = Dynamics::of_blobs(interval_s);
        // With few things in view, a new one may be taken to be far faster than one of a crowd.
        Self(Linker::new(if is_crowd { crowd } else { Dynamics { speed: 1.5, ..crowd } }, options))
    }
}

impl Associator for CandidatePieces {
    fn predict(&mut self, frame: u64, t: f64, _: &CameraPose) -> Vec<SearchRegion> {
        self.0.predict(frame, t);
        self.0.search_regions(frame)
    }

    fn update(&mut self, frame: u64, t: f64, detections: &[Detection]) {
        self.0.update(&Scan::of(frame, t, detections));
    }

    fn current(&mut self) -> Vec<TrackState<'_>> {
        self.0.current()
    }

    fn forget(&mut self) {
        self.0.forget();
    }

    fn finish(self: Box<Self>) -> Result<Linked> {
        Ok(self.0.finish().into())
    }
}
