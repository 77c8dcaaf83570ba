//! Holds the picture still under a hand-held or nudged camera, so that a background can be learnt.

use super::camera_motion::{Affine, Reference};
use super::light::Light;
use crate::geometry::Vec2;
use crate::raster::difference;
use crate::raster::{Coarse, Picture};
use crate::statistics::best_by;
use anyhow::Result;
use opencv::core::{self, Mat, Scalar};
use opencv::imgproc;
use opencv::prelude::*;

const POINTS: usize = 120;
/// A camera that strays by less than this many shrunk pixels is still.
const STILL: f64 = 0.6;
/// One that strays by more than this share of the picture shows another scene.
const ROAMING: f64 = 0.2;

pub(crate) enum Camera {
    Still,
    Shaky(Box<Stabiliser>),
    Roaming,
}

pub(crate) struct Stabiliser {
    reference: Reference,
    /// From the steady picture to the latest frame.
    pub to_frame: Affine,
}

impl Camera {
    /// Judges the camera by the samples, and steadies them if it shakes.
    pub fn judge(samples: &mut [Mat], factor: usize) -> Result<Self> {
        let small =
            samples.iter().map(|sample| Ok(Coarse::of(Picture::of(sample)?, factor))).collect::<Result<Vec<_>>>()?;
        let size = Vec2::new(samples[0].cols().into(), samples[0].rows().into());
        let stray = |map: &Affine| {
            [0.25, 0.75].map(|share| (map.apply(size * share) - size * share).norm()).into_iter().fold(0.0, f64::max)
        };
        // A few samples tell whether there is any need to look at them all.
        let few: Vec<&Coarse> = small.iter().step_by(small.len().div_ceil(8)).chain(small.last()).collect();
        let mut hops = Vec::new();
        let mut middle = Reference::new(few[few.len() / 2], POINTS);
        for view in &few {
            hops.push(middle.locate(view)?);
        }
        let moved = hops.iter().flatten().filter(|map| stray(map) > STILL * factor as f64).count();
        let lost = hops.iter().filter(|map| map.is_none()).count();
        // A scene with no detail cannot be located even in itself, and then it does not matter whether it moves.
        if moved == 0 && (lost == hops.len() || 2 * lost < hops.len()) {
            return Ok(Self::Still);
        }
        let centre = |map: &Affine| map.apply(size / 2.0);
        let remoteness =
            |map: &Affine| hops.iter().flatten().map(|other| (centre(other) - centre(map)).norm()).sum::<f64>();
        let located = few.iter().zip(&hops).filter_map(|(view, map)| Some((*view, map.as_ref()?)));
        let central = best_by(located, |(_, map)| -remoteness(map)).map_or(few[0], |(view, _)| view);
        let mut stabiliser = Stabiliser { reference: Reference::new(central, POINTS), to_frame: Affine::identity() };
        let maps = small.iter().map(|view| stabiliser.reference.locate(view)).collect::<Result<Vec<_>>>()?;
        let strays = maps.iter().filter(|map| map.as_ref().is_none_or(|map| stray(map) > ROAMING * size.max())).count();
        if 3 * strays > maps.len() {
            // Under a quick pan no two samples can be matched, so with no shift seen, more of the picture must change.
            let least = if moved > 0 { 0.1 } else { 0.3 };
            let changed = small.iter().filter(|view| changed_share(view, central) > least).count();
            return Ok(if 3 * changed > small.len() { Self::Roaming } else { Self::Still });
        }
        for (sample, map) in samples.iter_mut().zip(maps) {
            let shaken = std::mem::take(sample);
            warp(&shaken, sample, &map.unwrap_or(Affine::identity()), core::BORDER_REPLICATE)?;
        }
        stabiliser.reference = Reference::new(central, POINTS);
        Ok(Self::Shaky(Box::new(stabiliser)))
    }
}

impl Stabiliser {
    /// The frame as the steady camera would see it, with the background where it sees nothing.
    pub fn steady(&mut self, frame: &Mat, small: &Coarse, background: &Mat, steady: &mut Mat) -> Result<()> {
        self.to_frame = self.reference.locate(small)?.unwrap_or(self.to_frame);
        background.copy_to(steady)?;
        warp(frame, steady, &self.to_frame, core::BORDER_TRANSPARENT)
    }
}

/// The share of the picture that differs by more than a change of light explains.
fn changed_share(view: &Coarse, other: &Coarse) -> f64 {
    let mut lit = Coarse::default();
    Light::between(other, view).shine_on(other, &mut lit);
    let change = difference(view, &lit, None).data;
    change.iter().filter(|&&level| level > 20).count() as f64 / change.len() as f64
}

fn warp(frame: &Mat, steady: &mut Mat, to_frame: &Affine, border: i32) -> Result<()> {
    let matrix = Mat::from_slice_2d(&to_frame.0.transpose().data.0)?;
    let flags = imgproc::INTER_LINEAR | imgproc::WARP_INVERSE_MAP;
    Ok(imgproc::warp_affine(frame, steady, &matrix, frame.size()?, flags, border, Scalar::default())?)
}
