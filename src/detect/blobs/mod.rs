//! The detectors that find blobs: `otsu`, `motion` and `color`, and how `auto` chooses among them.

mod blob;
mod intensity;
mod motion;
mod segment;
mod split_merge;
mod survey;
mod trim;

use crate::geometry::{Rect, Vec2};
use crate::measurement::{Expectation, Gate, Measurement};
use crate::raster::{Coarse, Grey, Picture};
use crate::scene::Affine;
use crate::scene::Stabiliser;
use crate::settings::{Detector, Objects, Polarity};
use crate::statistics::best_by;
use anyhow::Result;
use blob::Blob;
use opencv::core::Mat;
use segment::{Cue, Segmenter};
pub(crate) use survey::Census;

/// How many candidates a frame may have when one object is wanted.
const MOST_CANDIDATES: usize = 10;

/// What the user has said of the objects.
pub(crate) struct BlobOptions {
    pub detector: Detector,
    pub objects: Objects,
    pub polarity: Option<Polarity>,
    /// Red, green, blue.
    pub color: Option<[u8; 3]>,
    pub min_area: Option<f64>,
    pub max_area: Option<f64>,
    /// Not zero where objects may be.
    pub mask: Option<Mat>,
}

impl BlobOptions {
    pub fn allows(&self, point: Vec2) -> bool {
        use opencv::prelude::*;
        self.mask.as_ref().is_none_or(|mask| {
            mask.at_2d::<u8>(point.y.round() as i32, point.x.round() as i32).is_ok_and(|&level| level > 0)
        })
    }
}

/// What a look at the clip settled.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    pub detector: Detector,
    pub reason: String,
    pub polarity: Option<Polarity>,
    /// Red, green, blue.
    pub color: Option<[u8; 3]>,
    pub warning: Option<String>,
    pub camera_is_still: bool,
    pub least_area: f64,
    /// The blobs of all the samples.
    pub census: Vec<Measurement>,
}

pub(crate) struct Blobs {
    cue: Box<dyn Cue>,
    segmenter: Segmenter,
    /// With the background that fills what a shaken frame does not show.
    stabiliser: Option<(Box<Stabiliser>, Mat)>,
    objects: Objects,
    areas: std::ops::RangeInclusive<f64>,
    usual_area: f64,
    coarse: Coarse,
    steady: Mat,
}

impl Blobs {
    pub fn objects(&self) -> Objects {
        self.objects
    }

    /// Changes how many objects are looked for.
    pub fn expect(&mut self, objects: Objects) {
        self.objects = objects;
        self.segmenter.most_places = usize::MAX;
        self.segmenter.is_lone = false;
    }

    fn find(&mut self, image: &Mat) -> Result<Vec<Blob>> {
        let (mut picture, factor) = (Picture::of(image)?, self.coarse.factor);
        self.coarse.shrink(picture, factor);
        if let Some((stabiliser, background)) = &mut self.stabiliser {
            stabiliser.steady(image, &self.coarse, background, &mut self.steady)?;
            picture = Picture::of(&self.steady)?;
            self.coarse.shrink(picture, factor);
        }
        self.segmenter.blobs(self.cue.as_mut(), picture, &self.coarse)
    }

    /// The box and the pixels of the most prominent object, once it is wholly in view.
    pub fn main_object(&mut self, image: &Mat) -> Result<Option<(Rect, Vec<Vec2>)>> {
        let mut blobs = self.find(image)?;
        blobs.retain(|blob| !blob.measurement.clipped && blob.measurement.area > 0.3 * self.usual_area);
        let to_frame = self.stabiliser.as_ref().map_or(Affine::identity(), |(stabiliser, _)| stabiliser.to_frame);
        Ok(best_by(blobs, |blob| blob.measurement.prominence()).map(|Blob { pixels, measurement, .. }| {
            let pixels = pixels.iter().map(|pixel| to_frame.apply(pixel.position())).collect();
            (Rect::around(to_frame.apply(measurement.position), measurement.size * 1.5), pixels)
        }))
    }

    /// The objects of a frame. With several, `expected` says how to divide those that touch.
    pub fn detect(&mut self, image: &Mat, expected: &[Expectation]) -> Result<Vec<Measurement>> {
        let blobs = self.find(image)?;
        let to_frame = self.stabiliser.as_ref().map(|(stabiliser, _)| stabiliser.to_frame);
        let mut found = if self.objects == Objects::Exactly(1) {
            split_merge::whole(blobs)
        } else {
            let to_steady = to_frame.map(|map| map.inverse());
            let steadied = |own: &Expectation| Expectation {
                gate: Gate { centre: to_steady.map_or(own.gate.centre, |map| map.apply(own.gate.centre)), ..own.gate },
                ..*own
            };
            let wanted = if let Objects::Exactly(count) = self.objects { Some(count) } else { None };
            split_merge::among(blobs, &expected.iter().map(steadied).collect::<Vec<_>>(), wanted, self.usual_area)
        };
        found.retain(|seen| self.areas.contains(&seen.area));
        if self.objects == Objects::Exactly(1) {
            found.sort_by(|a, b| b.prominence().total_cmp(&a.prominence()));
            found.truncate(MOST_CANDIDATES);
            found.shrink_to_fit();
        }
        for seen in &mut found {
            seen.position = to_frame.map_or(seen.position, |map| map.apply(seen.position));
        }
        Ok(found)
    }
}

/// The mask at the size of the shrunk frame.
fn shrunk(allowed: &Grey, factor: usize) -> Grey {
    let (width, height) = (allowed.width / factor, allowed.height / factor);
    segment::Window { columns: factor / 2..width * factor, rows: factor / 2..height * factor, stride: factor }
        .map(|x, y| allowed.at(x, y))
}
