//! The choice for frames that are seen once. The first method is kept until a body is learnt, and both
//! the scene and the body are learnt anew from time to time.

use super::attempt::{Attempt, assessed};
use super::footage::{Footage, Frames, Visit};
use super::marks::{self, Marked};
use super::{Outcome, Request, candidates};
use crate::pipeline::step::{Method, Task};
use crate::settings::{Detector, Objects};
use crate::tracking::link::Linked;
use crate::tracking::verify::drop_debris;
use crate::video::Frame;
use crate::vision::FrameRecord;
use crate::vision::detect::Seed;
use crate::vision::scene::{Camera, Scene};
use anyhow::Result;
use opencv::core::Mat;
use opencv::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// A body is learnt from at least this many samples.
const FEWEST_TEACHING: usize = 8;

/// What was settled on the first frame, which has the number 0.
pub(crate) struct Plan<'a> {
    pub request: Request<'a>,
    first: Arc<Frame>,
    marked: Marked,
    detector: Detector,
}

/// A scene, and the method as it is set up for that.
pub(crate) struct Calibration {
    pub scene: Scene,
    pub method: Method,
}

/// All that can be played again.
struct FirstFrame(Arc<Frame>);

impl Footage for FirstFrame {
    fn span(&self) -> Range<u64> {
        0..1
    }

    fn is_stopped(&self) -> bool {
        false
    }

    fn samples(&mut self, _: &Frames) -> Result<Vec<Mat>> {
        Ok(vec![self.0.image.try_clone()?])
    }

    fn play(&mut self, _: &Frames, visit: &mut Visit) -> Result<()> {
        visit(self.0.clone())
    }
}

fn task<'a>(request: &Request<'a>, marked: &Marked, scene: &'a Scene) -> Task<'a> {
    Task { objects: if marked.have_lookalikes { Objects::Auto } else { request.objects }, ..request.task(scene) }
}

impl<'a> Plan<'a> {
    pub fn new(request: Request<'a>, first: &Frame) -> Result<(Self, Calibration)> {
        let mut first = FirstFrame(Arc::new(Frame { index: 0, t: first.t, image: first.image.try_clone()? }));
        let mut samples = first.samples(&Frames::All)?;
        // One frame cannot tell a marked animal from the fixtures, but its mark can.
        let (mut scene, _) = candidates::survey(&mut samples, &request, Some(&first.0.image))?;
        let pictures: Vec<_> = samples.iter().collect();
        for marks in request.marks.iter().skip(1) {
            let one = Request { marks: vec![marks.clone()], ..request.clone() };
            candidates::census(&mut scene, &pictures, &one, Some(&first.0.image))?;
        }
        let request = request.in_rig(scene.rig.as_ref());
        let marked = marks::resolve(&mut first, &scene, &request, None, None)?;
        let method = candidates::without_body(&task(&request, &marked, &scene), &marked, &samples)?;
        Ok((Self { request, first: first.0, marked, detector: method.detector }, Calibration { scene, method }))
    }

    /// One for each marked object.
    pub fn seeds(&self) -> Vec<Seed> {
        marks::forwards(&self.marked.seeds)
    }

    /// `samples` make the background, and `whole` are the same pictures with their animals.
    pub fn learn(&self, samples: &mut [Mat], whole: &[&Mat]) -> Result<Calibration> {
        let mut scene = candidates::scene(samples, &self.request)?;
        // Only the samples are steadied.
        let pictures = if scene.camera == Camera::Still { whole.to_vec() } else { samples.iter().collect() };
        let census = candidates::census(&mut scene, &pictures, &self.request, None)?;
        let task = task(&self.request, &self.marked, &scene);
        let may_fit = self.detector == Detector::Motion && !task.is_marked && whole.len() >= FEWEST_TEACHING;
        let mut contenders = if may_fit { candidates::of_bodies(&task, &census)? } else { Vec::new() };
        // With no hindsight to choose by, a body is taken up only where it has no rival.
        let method = match contenders.pop().filter(|_| contenders.is_empty()) {
            Some(body) => body,
            None => Method::of(self.detector, &task, samples)?,
        };
        Ok(Calibration { scene, method })
    }

    /// Verifies what was linked, as a file's tracks are.
    pub fn outcome(&self, calibration: Calibration, linked: Linked, records: Vec<FrameRecord>) -> Result<Outcome> {
        let Calibration { scene, method } = calibration;
        let task = task(&self.request, &self.marked, &scene);
        let mut linked =
            assessed(&mut FirstFrame(self.first.clone()), &task, &method, &self.marked.seeds, linked, &records)?;
        if scene.rig.is_some() {
            drop_debris(&mut linked.paths, records.len(), scene.size.norm());
        }
        let attempt = Attempt::best_of(vec![linked], std::slice::from_ref(&method), &task, records);
        Ok(Outcome {
            has_rival: attempt.has_rival,
            is_only_counted: task.is_only_counted(),
            paths: attempt.linked.paths,
            lines: attempt.linked.lines,
            boxes: self.seeds().iter().map(|seed| seed.sighting.measurement.rect()).collect(),
            records: attempt.records,
            scores: vec![(method.detector, method.description.clone(), 1.0)],
            method,
            camera_roams: scene.background.is_none(),
            within_bars: scene.within_bars(),
            stirring: scene.stirring,
            rig: scene.rig,
            crowded_arenas: attempt.linked.crowded_arenas,
        })
    }
}
