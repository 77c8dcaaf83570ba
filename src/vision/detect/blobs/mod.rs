//! The detectors that find blobs. They differ only in their cue: motion, brightness or a colour.

mod intensity;
mod motion;
mod segment;
mod shadow;
mod split_merge;
mod trim;

pub(crate) use intensity::Intensity;
pub(crate) use motion::Motion;
pub(crate) use segment::Cue;

use super::Detector;
use crate::math::geometry::{Rect, Vec2};
use crate::math::statistics::best_by;
use crate::measurement::{Detection, Measurement, SearchRegion};
use crate::settings::Objects;
use crate::vision::raster::Blob;
use crate::vision::scene::{BlobStatistics, Camera, Scene, View, Viewer};
use anyhow::Result;
use opencv::core::Mat;
use segment::Segmenter;

/// How many candidates a frame may have when one object is wanted. Under a camera that shakes, edges that do not quite
/// line up would crowd out a small ball, so there it is the second.
const MOST_CANDIDATES: (usize, usize) = (10, 30);
/// How many places are looked at otherwise.
const MOST_PLACES: usize = 5000;
/// Less is a speck of noise.
const LEAST_AREA: f64 = 5.0;
const STATISTICS_SAMPLES: usize = 20;

/// What the user has said of the objects.
#[derive(Clone, Copy)]
pub(crate) struct BlobOptions {
    pub objects: Objects,
    pub min_area: Option<f64>,
    pub max_area: Option<f64>,
}

#[derive(Clone)]
pub(crate) struct Blobs<C> {
    cue: C,
    segmenter: Segmenter,
    options: BlobOptions,
    usual_area: f64,
    most_candidates: usize,
}

impl<C: Cue> Blobs<C> {
    pub fn new(cue: C, scene: &Scene, options: BlobOptions) -> Self {
        let is_single = options.objects == Objects::Exactly(1);
        let is_any_size = options.min_area.or(options.max_area).is_none();
        let most_candidates = if scene.camera == Camera::Shaky { MOST_CANDIDATES.1 } else { MOST_CANDIDATES.0 };
        let segmenter = Segmenter {
            blur: if scene.is_grainy { 5 } else { 3 },
            most_places: if is_single && is_any_size { most_candidates } else { MOST_PLACES },
            // Half the peak is where a blurred edge truly lies. People in a crowd have parts of far lower contrast.
            peak_share: if options.objects == Objects::Auto { 0.3 } else { 0.45 },
            bridge: 0.0,
            is_single,
            least_area: options.min_area.unwrap_or(LEAST_AREA),
        };
        Self { cue, segmenter, options, usual_area: f64::INFINITY, most_candidates }
    }

    /// What it sees in the samples that the scene was learnt from.
    pub fn statistics(&mut self, scene: &Scene, samples: &[Mat]) -> Result<BlobStatistics> {
        let (mut viewer, mut found) = (Viewer::of_samples(scene), Vec::new());
        for sample in samples.iter().step_by(samples.len().div_ceil(STATISTICS_SAMPLES)) {
            let blobs = self.segmenter.blobs(&mut self.cue, &viewer.look(sample, 0, 0.0)?)?;
            found.push(blobs.iter().map(|blob| blob.measurement).filter(|seen| seen.area >= LEAST_AREA).collect());
        }
        Ok(BlobStatistics::of(found))
    }

    /// Sets what is too small to be an object, and what is large enough to be two.
    pub fn calibrated(mut self, statistics: &BlobStatistics) -> Self {
        let least_area = statistics.least_area(self.options.objects).max(LEAST_AREA);
        self.segmenter.least_area = self.options.min_area.unwrap_or(least_area);
        if let Some(typical) = statistics.typical {
            self.usual_area = typical.area;
            if self.options.objects == Objects::Auto {
                self.segmenter.bridge = 0.06 * typical.body();
            }
        }
        self
    }

    pub fn least_area(&self) -> f64 {
        self.segmenter.least_area
    }

    /// The box and the pixels of the most prominent object, once it is wholly in view.
    pub(super) fn main_object(&mut self, view: &View) -> Result<Option<(Rect, Vec<Vec2>)>> {
        let mut blobs = self.segmenter.blobs(&mut self.cue, view)?;
        blobs.retain(|blob| !blob.measurement.clipped && blob.measurement.area > 0.3 * self.usual_area);
        Ok(best_by(blobs, |blob| blob.measurement.conspicuity()).map(|blob| {
            let pixels = blob.pixels.iter().map(|pixel| pixel.position()).collect();
            (Rect::around(blob.measurement.position, blob.measurement.size * 1.5), pixels)
        }))
    }
}

impl<C: Cue> Detector for Blobs<C> {
    /// With several objects, the regions say how to divide those that touch.
    fn detect(&mut self, view: &View, regions: &[SearchRegion]) -> Result<Vec<Detection>> {
        let (mut blobs, mut found) = (self.segmenter.blobs(&mut self.cue, view)?.into_iter().peekable(), Vec::new());
        while let Some(arena) = blobs.peek().map(|blob| blob.measurement.arena) {
            let own = std::iter::from_fn(|| blobs.next_if(|blob| blob.measurement.arena == arena)).collect();
            let regions: Vec<_> = regions.iter().filter(|region| region.like.arena == arena).copied().collect();
            found.extend(
                self.objects_among(view, own, &regions)
                    .into_iter()
                    .map(|seen| Detection::from(Measurement { arena, ..seen })),
            );
        }
        Ok(found)
    }
}

impl<C: Cue> Blobs<C> {
    /// The blobs are those of one arena, or of the whole picture.
    fn objects_among(&self, view: &View, blobs: Vec<Blob>, regions: &[SearchRegion]) -> Vec<Measurement> {
        let mut found = match self.options.objects {
            Objects::Exactly(1) => split_merge::whole(blobs, view.picture),
            Objects::Exactly(count) => split_merge::among(blobs, regions, Some(count), self.usual_area),
            Objects::Auto => split_merge::among(blobs, regions, None, self.usual_area),
        };
        let areas = self.least_area()..=self.options.max_area.unwrap_or(f64::INFINITY);
        found.retain(|seen| areas.contains(&seen.area));
        if self.segmenter.is_single {
            found.sort_by(|a, b| b.conspicuity().total_cmp(&a.conspicuity()));
            found.truncate(self.most_candidates);
        }
        found
    }
}
