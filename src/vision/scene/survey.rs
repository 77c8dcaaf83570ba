//! Learns a scene from frames all over the clip.

use super::arenas::{Arena, ArenaOptions, Rig};
use super::background::Background;
use super::bars::within_bars;
use super::blob_statistics::BlobStatistics;
use super::camera_motion::Reference;
use super::options::SceneOptions;
use super::stabiliser::{Camera, stabilise};
use crate::math::geometry::{Rect, Vec2};
use crate::settings::{Arenas, Objects};
use crate::vision::raster::{Coarse, Grey, Histogram, Picture, Window, luma};
use anyhow::{Context, Result};
use opencv::core::Mat;
use rayon::prelude::*;

/// With more noise than this, in grey levels, larger blocks are averaged.
const GRAINY: u8 = 6;

const ROAMS: &str = "arenas need a camera that stays in one place, and this one roams";

pub(crate) struct Scene {
    pub options: SceneOptions,
    /// Of the picture.
    pub size: Vec2,
    /// By how much frames are shrunk for searching.
    pub factor: usize,
    pub is_grainy: bool,
    pub camera: Camera,
    /// None where the camera roams.
    pub background: Option<Background>,
    /// The mask, shrunk.
    pub coarse_mask: Option<Grey>,
    pub rig: Option<Rig>,
    /// Those of the rig, in its order.
    pub arenas: Vec<Arena>,
    /// The usual grey level, and the gain that gives the picture the contrast that the network was trained on.
    pub exposure: (f32, f32),
    /// The view of the background, where the camera shakes about it.
    pub(super) reference: Option<Reference>,
}

impl Scene {
    /// The samples are brought to the background's view and light on the way. There must be at least one.
    pub fn survey(samples: &mut [Mat], options: SceneOptions) -> Result<Self> {
        let picture = Picture::of(&samples[0])?;
        let size = Vec2::new(picture.width as f64, picture.height as f64);
        let is_grainy = grain(samples, Coarse::factor_for(picture, options.coarse_pixels))? > GRAINY;
        let factor = Coarse::factor_for(picture, options.coarse_pixels / if is_grainy { 8 } else { 1 });
        let shrunk = samples.par_iter().map(|sample| Ok(Coarse::of(Picture::of(sample)?, factor)));
        let mut small = shrunk.collect::<Result<Vec<_>>>()?;
        let exposure = exposure(&small[small.len() / 2]);
        let (camera, reference) = stabilise(samples, &mut small)?;
        let learn = || Background::learn(samples, small, camera == Camera::Shaky);
        let background = (camera != Camera::Roaming).then(learn).transpose()?;
        let coarse_mask = options.mask.as_ref().map(|mask| {
            let [columns, rows] = [mask.width, mask.height].map(|length| factor / 2..length / factor * factor);
            Window { columns, rows, stride: factor }.map(|x, y| mask.at(x, y))
        });
        Ok(Self {
            options,
            size,
            factor,
            is_grainy,
            camera,
            background,
            coarse_mask,
            rig: None,
            arenas: Vec::new(),
            exposure,
            reference,
        })
    }

    /// The picture without the black bars that pad it. None if that is not known.
    pub fn within_bars(&self) -> Option<Rect> {
        self.background.as_ref().map(|background| within_bars(&background.plate.coarse))
    }

    /// `moving` is what moves in the whole picture, and `objects` how many each arena should hold.
    pub fn find_rig(&self, wanted: Arenas, moving: &BlobStatistics, objects: Objects) -> Result<Rig> {
        Rig::find(wanted, &self.background.as_ref().context(ROAMS)?.plate, moving, objects)
    }

    /// From now on, each arena is searched on its own.
    pub fn divide(&mut self, rig: Rig, options: &ArenaOptions) -> Result<()> {
        (self.arenas, self.rig) = (Arena::all(&rig, options, self.size, self.factor)?, Some(rig));
        Ok(())
    }
}

/// The usual difference between two samples that blurring takes away, which a shift or a change of light does not have.
fn grain(samples: &[Mat], factor: usize) -> Result<u8> {
    let [a, b] = [samples.len() / 2, samples.len() - 1]
        .map(|index| Picture::of(&samples[index]).map(|picture| Coarse::of(picture, factor).mapped(luma)));
    let (mut change, b) = (a?, b?);
    change.data.iter_mut().zip(b.data).for_each(|(a, b)| *a = (128 + i16::from(*a) - i16::from(b)).clamp(0, 255) as u8);
    Ok(Histogram::of(change.median(5)?.data.iter().zip(&change.data).map(|(calm, raw)| calm.abs_diff(*raw)))
        .quantile(0, 0.5))
}

fn exposure(sample: &Coarse) -> (f32, f32) {
    let levels = || sample.pixels().step_by(7).map(|pixel| f32::from(luma(pixel)));
    let mean = levels().sum::<f32>() / levels().len() as f32;
    let spread = (levels().map(|level| (level - mean).powi(2)).sum::<f32>() / levels().len() as f32).sqrt();
    (mean, spread.clamp(20.0, 58.0).recip())
}
