//! A camera that roams has no lasting background, so frames from a moment ago stand in for one.

use super::camera_motion::Reference;
use super::plate::Plate;
use crate::math::geometry::Affine;
use crate::vision::raster::{Coarse, Picture};
use anyhow::Result;
use opencv::core::Mat;
use opencv::prelude::*;
use std::sync::Arc;

/// The camera's step is found in a picture of this many pixels, from this many points.
const PIXELS: usize = 20_000;
const POINTS: usize = 48;
/// Frames are kept this far apart: long enough for an object to move, and short enough for parallax to stay small.
const SPACING_S: f64 = 0.12;
const KEPT: usize = 3;

struct Kept {
    t: f64,
    plate: Arc<Plate>,
    from_frame: Affine,
}

#[derive(Default)]
pub(super) struct RecentFrames {
    previous: Option<Reference>,
    /// The oldest first.
    kept: Vec<Kept>,
}

impl RecentFrames {
    /// Gives the camera's step into this frame; None if it cannot be told.
    pub fn step_into(&mut self, image: &Mat, last_step: &Affine) -> Result<Option<Affine>> {
        let picture = Picture::of(image)?;
        let small = Coarse::of(picture, Coarse::factor_for(picture, PIXELS));
        Ok(match self.previous.replace(Reference::new(&small, POINTS)?) {
            None => Some(Affine::default()),
            Some(mut previous) => {
                previous.expect(last_step);
                previous.locate(&small)?
            }
        })
    }

    /// Moves on to a frame that the camera has reached by this step.
    pub fn advance(&mut self, image: &Mat, coarse: &Coarse, t: f64, step: &Affine) -> Result<()> {
        let back = step.inverse();
        self.kept.iter_mut().for_each(|kept| kept.from_frame = back.then(&kept.from_frame));
        if self.kept.last().is_none_or(|kept| (t - kept.t).abs() >= SPACING_S) {
            let plate = Arc::new(Plate { image: image.try_clone()?, coarse: coarse.clone() });
            self.kept.push(Kept { t, plate, from_frame: Affine::default() });
            self.kept.drain(..self.kept.len().saturating_sub(KEPT));
        }
        Ok(())
    }

    /// Each with the map into it from the latest frame. The newest is too like that frame to be of use.
    pub fn plates(&self) -> Vec<(Arc<Plate>, Affine)> {
        self.kept.iter().rev().skip(1).map(|kept| (kept.plate.clone(), kept.from_frame)).collect()
    }
}
