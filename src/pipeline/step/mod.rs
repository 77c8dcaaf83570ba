//! The step that every frame takes, whatever the detector, and whether the frames come from a file or are live.

mod methods;

pub(crate) use methods::{Method, Task};

use crate::measurement::Measurement;
use crate::tracking::link::{Associator, Linked, TrackState};
use crate::vision::detect::Detector;
use crate::vision::scene::View;
use anyhow::Result;

pub(crate) struct Tracker {
    detector: Box<dyn Detector>,
    associator: Box<dyn Associator>,
}

impl Tracker {
    pub fn new(detector: impl Detector + 'static, associator: impl Associator + 'static) -> Self {
        Self { detector: Box::new(detector), associator: Box::new(associator) }
    }

    /// Predicts, detects and updates. It looks only back. Gives all that was seen.
    pub fn step(&mut self, view: &View) -> Result<Vec<Measurement>> {
        let regions = self.associator.predict(view.frame, view.t, &view.camera);
        let mut detections = self.detector.detect(view, &regions)?;
        detections.retain(|seen| view.scene.options.allows(seen.measurement.position));
        self.associator.update(view.frame, view.t, &detections);
        Ok(detections.iter().map(|seen| seen.measurement).collect())
    }

    /// The tracks as they stand after the last step.
    pub fn current(&mut self) -> Vec<TrackState<'_>> {
        self.associator.current()
    }

    /// After this, `finish` knows only the latest frames.
    pub fn forget(&mut self) {
        self.associator.forget();
    }

    /// Goes on with its own tracks and the other's detector, which is set up for a newer scene.
    pub fn take_detector(&mut self, other: Self) {
        self.detector = other.detector;
    }

    pub fn finish(self) -> Result<Linked> {
        self.associator.finish()
    }
}
