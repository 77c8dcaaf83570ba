//! The same steps for frames that are seen once. The scene and the thing are learnt anew from time to time.

use super::learning::{Kind, learn, learn_scene};
use super::{Methods, Outcome, Pictures, Request, marks};
use crate::pipeline::step::Method;
use crate::tracking::link::Linked;
use crate::video::Frame;
use crate::vision::FrameRecord;
use crate::vision::body::Outline;
use crate::vision::detect::Seed;
use crate::vision::scene::Scene;
use anyhow::{Context, Result};
use opencv::core::Mat;
use opencv::prelude::*;
use std::sync::Arc;

/// What was settled on the first frame, which has the number 0.
pub(crate) struct Plan<'a> {
    pub request: Request<'a>,
    /// What is at the marks. All marked objects share one tracker.
    objects: Vec<(usize, Vec<Seed>)>,
    is_box: bool,
}

/// A scene, and the method as it is set up for that.
pub(crate) struct Calibration {
    pub scene: Scene,
    pub method: Method,
    kind: Kind,
}

impl<'a> Plan<'a> {
    pub fn new(request: Request<'a>, first: &Frame) -> Result<(Self, Calibration)> {
        let (request, mut samples) = (Request { is_live: true, ..request }, [first.image.try_clone()?]);
        let mut scene = learn_scene(&mut samples, &request)?;
        let request = request.in_rig(scene.rig.as_ref());
        let marked = [Arc::new(Frame { index: 0, t: first.t, image: first.image.try_clone()? })];
        let pictures = Pictures::new(&samples, if request.marks.is_empty() { &[] } else { &marked });
        let kinds = learn(&mut scene, &pictures, &request, &[])?;
        let mut objects: Vec<_> = kinds.iter().flat_map(|kind| kind.objects.clone()).collect();
        objects.sort_by_key(|(object, _)| *object);
        // One search knows one kind of thing, so several kinds are followed as boxes.
        let plan = Self { request, objects, is_box: kinds.len() > 1 || kinds[0].is_box };
        let calibration = plan.calibration(scene, kinds, &samples)?;
        Ok((plan, calibration))
    }

    fn calibration(&self, scene: Scene, mut kinds: Vec<Kind>, samples: &[Mat]) -> Result<Calibration> {
        let thing = if kinds.len() > 1 { Arc::default() } else { kinds[0].thing.clone() };
        let kind = Kind { objects: self.objects.clone(), is_box: self.is_box, thing, ..kinds.swap_remove(0) };
        let Methods { search, follower } = Methods::of(&kind, &self.request, &scene, samples)?;
        Ok(Calibration { method: search.or(follower).context("there is nothing to track with")?, scene, kind })
    }

    /// One for each marked object.
    pub fn seeds(&self) -> Vec<Seed> {
        marks::forwards(&Kind { objects: self.objects.clone(), ..Kind::default() }, false)
    }

    /// `tracked` are the places of the objects, each with the index of its sample.
    pub fn learn(&self, samples: &mut [Mat], tracked: &[(usize, Outline)]) -> Result<Calibration> {
        let mut scene = learn_scene(samples, &self.request)?;
        let kinds = learn(&mut scene, &Pictures::new(samples, &[]), &self.request, tracked)?;
        self.calibration(scene, kinds, samples)
    }

    /// Chooses among what was linked, as for a file.
    pub fn outcome(&self, calibration: Calibration, mut linked: Linked, records: Vec<FrameRecord>) -> Outcome {
        let Calibration { scene, method, kind } = calibration;
        let forwards = if method.follows_seeds { std::mem::take(&mut linked.paths) } else { Vec::new() };
        Outcome::of(&self.request, &scene, method, vec![(&kind, linked, [forwards, Vec::new()])], records)
    }
}
