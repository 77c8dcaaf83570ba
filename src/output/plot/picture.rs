//! A frame of the video, or a picture made from frames.

use super::drawing::Colour;
use crate::math::geometry::Vec2;
use anyhow::Result;
use nalgebra::Vector3;
use opencv::core::{Mat, Size, Vec3b};
use opencv::imgproc;
use opencv::prelude::*;

pub(super) type Shade = Vector3<f32>;

#[derive(Clone)]
pub(super) struct Picture {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<Colour>,
}

impl Picture {
    /// `paint` gets the middle of each pixel, as shares of the width and the height.
    pub fn painted([width, height]: [usize; 2], paint: impl Fn(Vec2) -> Shade) -> Self {
        let mut picture = Self { width, height, pixels: Vec::new() };
        picture.pixels = (0..width * height).map(|index| colour_of(paint(picture.middle_of(index)))).collect();
        picture
    }

    /// Shrunk by `zoom` if that is below 1.
    pub fn of_frame(frame: &Mat, zoom: f64) -> Result<Self> {
        let [width, height] =
            [frame.cols(), frame.rows()].map(|length| (f64::from(length) * zoom.min(1.0)).ceil().max(1.0) as i32);
        let mut small = Mat::default();
        imgproc::resize(frame, &mut small, Size::new(width, height), 0.0, 0.0, imgproc::INTER_AREA)?;
        let pixels = small.data_typed::<Vec3b>()?.iter().map(|pixel| [pixel[2], pixel[1], pixel[0]]).collect();
        Ok(Self { width: width as usize, height: height as usize, pixels })
    }

    /// Each pixel's middle value among pictures of one size, which leaves out what moves.
    pub fn median(pictures: &[Self]) -> Option<Self> {
        let (first, mut levels) = (pictures.first()?, Vec::new());
        let mut middle = |index: usize, channel: usize| {
            levels.clear();
            levels.extend(pictures.iter().filter_map(|picture| Some(picture.pixels.get(index)?[channel])));
            let rank = levels.len() / 2;
            *levels.select_nth_unstable(rank).1
        };
        let pixels = (0..first.pixels.len()).map(|index| [0, 1, 2].map(|channel| middle(index, channel))).collect();
        Some(Self { pixels, ..*first })
    }

    pub fn size(&self) -> Vec2 {
        Vec2::new(self.width as f64, self.height as f64)
    }

    pub fn middle_of(&self, index: usize) -> Vec2 {
        Vec2::new((index % self.width) as f64 + 0.5, (index / self.width) as f64 + 0.5).component_div(&self.size())
    }

    /// At these shares of the width and the height. None beyond its edges.
    pub fn at(&self, shares: Vec2) -> Option<Shade> {
        let is_within = shares.iter().all(|share| (0.0..=1.0).contains(share));
        let place = is_within.then(|| shares.component_mul(&self.size()).map(|value| (value - 0.5).max(0.0)))?;
        let level = |right: usize, down: usize| {
            let (x, y) =
                ((place.x as usize + right).min(self.width - 1), (place.y as usize + down).min(self.height - 1));
            shade_of(self.pixels[y * self.width + x])
        };
        let row = |down: usize| level(0, down).lerp(&level(1, down), place.x.fract() as f32);
        Some(row(0).lerp(&row(1), place.y.fract() as f32))
    }

    pub fn encoded(&self, extension: &str) -> Result<Vec<u8>> {
        let pixels: Vec<Vec3b> = self.pixels.iter().map(|&[red, green, blue]| [blue, green, red].into()).collect();
        let image = Mat::new_rows_cols_with_data(self.height as i32, self.width as i32, &pixels)?;
        crate::video::encode_still(&image.try_clone()?, extension)
    }
}

pub(super) fn shade_of(colour: Colour) -> Shade {
    colour.map(f32::from).into()
}

pub(super) fn colour_of(shade: Shade) -> Colour {
    shade.map(|level| (level + 0.5) as u8).into()
}
