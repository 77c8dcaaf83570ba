//! The pictures that the object is learnt from, in one order: the samples that are surveyed, the marked frames, the rest.

use crate::math::statistics::evenly;
use crate::video::Frame;
use crate::vision::scene::{Comparison, Scene, View, Viewer};
use anyhow::Result;
use opencv::core::Mat;
use rayon::prelude::*;
use std::sync::Arc;

/// How many samples the subject is sought in.
const MOST_SURVEYED: usize = 16;

pub(crate) struct Pictures<'a> {
    pub all_samples: &'a [Mat],
    pub surveyed: Vec<&'a Mat>,
    pub marked: &'a [Arc<Frame>],
    rest: Vec<&'a Mat>,
}

/// Some of the pictures, each compared with the background as it was then.
pub(crate) struct Compared<'a>(Vec<(&'a Mat, Comparison, u64, f64)>);

impl<'a> Pictures<'a> {
    pub fn new(samples: &'a [Mat], marked: &'a [Arc<Frame>]) -> Self {
        let chosen: Vec<usize> = evenly(samples.len(), MOST_SURVEYED).collect();
        let rest = (0..samples.len()).filter(|index| !chosen.contains(index)).map(|index| &samples[index]).collect();
        Self { all_samples: samples, surveyed: chosen.iter().map(|&index| &samples[index]).collect(), marked, rest }
    }

    /// The index of the picture of a marked frame, if that is among them.
    pub fn of_frame(&self, frame: u64) -> Option<usize> {
        Some(self.surveyed.len() + self.marked.iter().position(|own| own.index == frame)?)
    }

    pub fn compared(&self, scene: &Scene, with_the_rest: bool) -> Result<Compared<'a>> {
        let samples = |images: &[&'a Mat]| Vec::from_iter(images.iter().map(|&image| (image, None)));
        let marked = self.marked.iter().map(|frame| (&frame.image, Some((frame.index, frame.t)))).collect();
        let all = [samples(&self.surveyed), marked, samples(if with_the_rest { &self.rest } else { &[] })].concat();
        let compare = |(image, frame): (&'a Mat, Option<(u64, f64)>)| {
            // Only the samples have been steadied.
            let mut viewer = if frame.is_some() { Viewer::new(scene) } else { Viewer::of_samples(scene) };
            let (frame, t) = frame.unwrap_or_default();
            Ok((image, viewer.compare(image, t)?, frame, t))
        };
        Ok(Compared(all.into_par_iter().map(compare).collect::<Result<_>>()?))
    }
}

impl Compared<'_> {
    pub fn views<'v>(&'v self, scene: &'v Scene) -> Result<Vec<View<'v>>> {
        self.0.iter().map(|(image, own, frame, t)| own.view(scene, image, *frame, *t)).collect()
    }
}
