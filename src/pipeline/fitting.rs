//! Writes the features that scripts/fit.py fits the weights to, as rows of little-endian 32-bit floats.

use super::clip::Clip;
use super::selection::{Footage, Frames, Pictures, learn_scene};
use super::{Watch, request};
use crate::math::geometry::Vec2;
use crate::settings::Settings;
use crate::video::Frame;
use crate::vision::fitted::{self, Table};
use crate::vision::subject::{Item, Survey, expected_count};
use anyhow::Result;
use opencv::core::{self, Mat};
use opencv::imgproc;
use opencv::prelude::*;
use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::{Arc, Mutex};

/// Replaces the built-in weights for this process.
pub fn use_weights(path: &Path) -> Result<()> {
    fitted::use_weights(&std::fs::read_to_string(path)?)
}

fn bytes(place: [f64; 5], features: &[&[f32]]) -> Vec<u8> {
    place.map(|value| value as f32).into_iter().chain(features.concat()).flat_map(f32::to_le_bytes).collect()
}

/// From now on, each candidate of these frames is a row of OUT.candidates: its frame, x, y, width, height and features.
/// Each track is a row of OUT.tracks: its id, whether its scene may be empty, three zeros and its features.
pub fn record(frames: Vec<u64>, out: &str) -> Result<()> {
    let files = Mutex::new([File::create(format!("{out}.candidates"))?, File::create(format!("{out}.tracks"))?]);
    fitted::use_recorder(Box::new(move |table, which, features| {
        if let (true, Ok(mut files)) =
            (matches!(table, Table::Tracks) || frames.contains(&(which[0] as u64)), files.lock())
        {
            files[table as usize].write_all(&bytes(which, &[features])).expect("the features can be written");
        }
    }))
}

/// How a clip is altered, so that the models do not learn its accidents.
#[derive(Clone, Copy)]
pub struct Alteration {
    /// Rows become columns.
    pub is_transposed: bool,
    /// Each level is multiplied by this, and then the second is added.
    pub levels: (f64, f64),
    /// Its width and height are divided by this.
    pub shrinking: f64,
}

impl Alteration {
    fn picture(self, image: &Mat) -> Result<Mat> {
        let (mut shrunk, mut changed, mut turned) = (Mat::default(), Mat::default(), Mat::default());
        let scale = self.shrinking.recip();
        imgproc::resize(image, &mut shrunk, Default::default(), scale, scale, imgproc::INTER_AREA)?;
        shrunk.convert_to(&mut changed, -1, self.levels.0, self.levels.1)?;
        if !self.is_transposed {
            return Ok(changed);
        }
        core::transpose(&changed, &mut turned)?;
        Ok(turned)
    }

    fn place(self, original: Vec2) -> Vec2 {
        (if self.is_transposed { original.yx() } else { original }) / self.shrinking
    }

    /// The frame, x, y and radius that it has in the original, and whether it is of a point.
    fn head(self, frame: u64, item: &Item, is_marked: bool) -> [f64; 5] {
        let at = item.outline.centre * self.shrinking;
        let at = if self.is_transposed { at.yx() } else { at };
        [frame as f64, at.x, at.y, item.outline.radius() * self.shrinking, is_marked.into()]
    }
}

/// For each alteration, the proposals of these frames, and those around the point of a frame that has one.
///
/// A row has its frame, x, y, radius, whether it is of the point, its traits, its cues and its descriptor.
pub fn proposals(
    input: &Path,
    settings: &Settings,
    labelled: &[(u64, Option<[f64; 2]>)],
    alterations: &[Alteration],
) -> Result<Vec<Vec<u8>>> {
    crate::platform::return_large_blocks_when_freed();
    let stop = Default::default();
    let mut clip = Clip::open(input, settings, Watch { stop: &stop, report: &|_| {} })?;
    let (request, samples) = (request(&clip.roi, clip.info.fps, settings, &[])?, clip.samples()?);
    let mut frames = Vec::new();
    for &(frame, _) in labelled {
        clip.play(&Frames::Forwards(frame..frame + 1), &mut |shown| {
            frames.push(shown);
            Ok(())
        })?;
    }
    let rows = |alteration: &Alteration| {
        let mut samples = samples.iter().map(|own| alteration.picture(own)).collect::<Result<Vec<_>>>()?;
        let altered = |own: &Arc<Frame>| Ok(Arc::new(Frame { image: alteration.picture(&own.image)?, ..**own }));
        let frames = frames.iter().map(altered).collect::<Result<Vec<_>>>()?;
        let (scene, mut rows) = (learn_scene(&mut samples, &request)?, Vec::new());
        let pictures = Pictures::new(&samples, &frames);
        let compared = pictures.compared(&scene, false)?;
        let (views, count) = (compared.views(&scene)?, expected_count(request.objects, scene.arenas.len()));
        let survey = Survey::of(&views, pictures.surveyed.len(), count, 0.0..=f64::INFINITY, None)?;
        for (view, frame, point) in
            labelled.iter().filter_map(|&(frame, point)| Some((pictures.of_frame(frame)?, frame, point)))
        {
            let around = point.map(|point| survey.around(view, alteration.place(point.into()))).transpose()?;
            let row = |item: &Item, is_marked: bool| {
                bytes(alteration.head(frame, item, is_marked), &[&item.traits(), &item.cues, &item.descriptor])
            };
            let items = survey.shown_to_network(survey.items[view].clone());
            rows.extend(items.iter().flat_map(|item| row(item, false)));
            rows.extend(around.iter().flatten().flat_map(|item| row(item, true)));
        }
        Ok(rows)
    };
    alterations.iter().map(rows).collect()
}
