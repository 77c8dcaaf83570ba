//! Intensity pixel buffers, for the loops that OpenCV has no call for.

use super::shrink::average_blocks;
use crate::math::geometry::Vec2;
use crate::settings::Polarity;
use anyhow::Result;
use opencv::boxed_ref::BoxedRef;
use opencv::core::{Mat, Size};
use opencv::imgproc;
use opencv::prelude::*;

/// One channel of 8 bits.
#[derive(Clone, Debug, Default)]
pub(crate) struct Grey {
    pub width: usize,
    pub height: usize,
    pub data: Vec<u8>,
}

impl Grey {
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, height, data: vec![0; width * height] }
    }

    pub fn from_mat(mat: &Mat) -> Result<Self> {
        Ok(Self { width: mat.cols() as usize, height: mat.rows() as usize, data: mat.data_bytes()?.to_vec() })
    }

    pub fn mat(&self) -> Result<BoxedRef<'_, Mat>> {
        Ok(Mat::new_rows_cols_with_data(self.height as i32, self.width as i32, &self.data)?)
    }

    /// The result of an OpenCV filter.
    pub fn filtered(&self, filter: impl FnOnce(&BoxedRef<Mat>, &mut Mat) -> opencv::Result<()>) -> Result<Self> {
        let mut out = Mat::default();
        filter(&self.mat()?, &mut out)?;
        Self::from_mat(&out)
    }

    pub fn median(&self, side: usize) -> Result<Self> {
        self.filtered(|from, to| imgproc::median_blur(from, to, side as i32 | 1))
    }

    /// One of OpenCV's morphological operations, with a square of this radius.
    pub fn morphed(&self, operation: i32, radius: usize) -> Result<Self> {
        let side = 2 * radius as i32 + 1;
        let kernel = imgproc::get_structuring_element_def(imgproc::MORPH_RECT, Size::new(side, side))?;
        self.filtered(|from, to| imgproc::morphology_ex_def(from, to, operation, &kernel))
    }

    /// Each pixel's distance from the nearest that is zero.
    pub fn depths(&self) -> Result<Vec<f32>> {
        let mut depths = Mat::default();
        imgproc::distance_transform(
            &self.mat()?,
            &mut depths,
            super::opencv_versions::DIST_L2,
            3,
            opencv::core::CV_32F,
        )?;
        Ok(depths.data_typed::<f32>()?.to_vec())
    }

    /// Clears the pixels that are 0 in a mask of the same size.
    pub fn keep_within(&mut self, mask: &Self) {
        self.data.iter_mut().zip(&mask.data).for_each(|(level, &open)| *level *= u8::from(open > 0));
    }

    pub fn map(&self, value: impl Fn(u8) -> u8) -> Self {
        Self { data: self.data.iter().map(|&level| value(level)).collect(), ..*self }
    }

    pub fn at(&self, x: usize, y: usize) -> u8 {
        self.data[y * self.width + x]
    }
}

/// A view of a BGR image.
#[derive(Clone, Copy)]
pub(crate) struct Picture<'a> {
    pub width: usize,
    pub height: usize,
    pub pixels: &'a [[u8; 3]],
}

impl<'a> Picture<'a> {
    pub fn of(image: &'a Mat) -> Result<Self> {
        Ok(Self {
            width: image.cols() as usize,
            height: image.rows() as usize,
            pixels: image.data_bytes()?.as_chunks().0,
        })
    }

    pub fn row(&self, y: usize) -> &'a [[u8; 3]] {
        &self.pixels[y * self.width..][..self.width]
    }

    pub fn at(&self, x: usize, y: usize) -> [u8; 3] {
        self.pixels[y * self.width + x]
    }

    /// Bilinear. The picture's edge is repeated.
    pub fn interpolated(&self, at: Vec2) -> [f32; 3] {
        // Floats convert to and from `i32` in one instruction, unlike `usize`.
        let between = |at: f64, length: usize| {
            let at = at.max(0.0).min(f64::from(length as i32 - 1));
            (at as i32 as usize, (at as i32 as usize + 1).min(length - 1), (at - f64::from(at as i32)) as f32)
        };
        let ((left, right, across), (top, bottom, down)) = (between(at.x, self.width), between(at.y, self.height));
        let [a, b, c, d] = [self.at(left, top), self.at(right, top), self.at(left, bottom), self.at(right, bottom)];
        let mix = |from: f32, to: f32, share: f32| from + (to - from) * share;
        let level = |channel: usize| {
            let upper = mix(a[channel].into(), b[channel].into(), across);
            mix(upper, mix(c[channel].into(), d[channel].into(), across), down)
        };
        [level(0), level(1), level(2)]
    }
}

pub(crate) fn luma([blue, green, red]: [u8; 3]) -> u8 {
    ((29 * u16::from(blue) + 150 * u16::from(green) + 77 * u16::from(red) + 128) >> 8) as u8
}

/// A change of hue counts this much more than one of brightness, in squares, since a shadow makes none.
pub(crate) const HUE_WEIGHT: f32 = 2.5;

/// In grey levels. `brightness` is the weight of a change that is the same in every channel.
pub(crate) fn colour_distance(a: [f32; 3], b: [f32; 3], brightness: f32) -> f32 {
    let change = [0, 1, 2].map(|channel| a[channel] - b[channel]);
    let lighter = change.iter().sum::<f32>() / 3.0;
    let hue = change.iter().map(|change| (change - lighter).powi(2)).sum::<f32>() / 3.0;
    ((brightness * lighter).powi(2) + HUE_WEIGHT * hue).sqrt()
}

/// The nearest grey level. Adding 2²³ leaves a float's whole part in its low bits, which unlike a cast is vectorised.
#[inline(always)]
pub(crate) fn to_level(value: f32) -> u8 {
    (value.clamp(0.0, 255.0) + 8_388_608.0).to_bits() as u8
}

/// A picture shrunk by a whole factor, as blue, green and red planes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Coarse {
    pub planes: [Grey; 3],
    pub factor: usize,
}

impl Coarse {
    /// The factor that leaves at most this many pixels.
    pub fn factor_for(picture: Picture, most_pixels: usize) -> usize {
        let factor = ((picture.width * picture.height) as f64 / most_pixels as f64).sqrt().ceil() as usize;
        factor.clamp(1, picture.width.min(picture.height).clamp(1, 40))
    }

    pub fn of(picture: Picture, factor: usize) -> Self {
        let mut coarse = Self::default();
        coarse.shrink(picture, factor);
        coarse
    }

    pub fn width(&self) -> usize {
        self.planes[0].width
    }

    pub fn height(&self) -> usize {
        self.planes[0].height
    }

    #[inline]
    pub fn pixel(&self, index: usize) -> [u8; 3] {
        let [blue, green, red] = &self.planes;
        [blue.data[index], green.data[index], red.data[index]]
    }

    pub fn pixels(&self) -> impl ExactSizeIterator<Item = [u8; 3]> {
        let [blue, green, red] = &self.planes;
        blue.data.iter().zip(&green.data).zip(&red.data).map(|((&blue, &green), &red)| [blue, green, red])
    }

    pub fn mapped(&self, value: impl Fn([u8; 3]) -> u8) -> Grey {
        Grey { data: self.pixels().map(value).collect(), ..self.planes[0] }
    }

    /// Shrunk to half its width and height, unless it is tiny.
    pub fn halved(&self) -> Self {
        if self.width().min(self.height()) < 32 {
            return self.clone();
        }
        let half = |plane: &Grey| {
            let sum = |x: usize, y: usize| u16::from(plane.at(2 * x, y)) + u16::from(plane.at(2 * x + 1, y));
            let window = super::Window { columns: 0..plane.width / 2, rows: 0..plane.height / 2, stride: 1 };
            window.map(|x, y| ((sum(x, 2 * y) + sum(x, 2 * y + 1) + 2) / 4) as u8)
        };
        Self { planes: self.planes.each_ref().map(half), factor: 2 * self.factor }
    }

    /// Averages blocks of pixels, reusing this one's memory.
    pub fn shrink(&mut self, picture: Picture, factor: usize) {
        let (width, height) = (picture.width / factor, picture.height / factor);
        if (self.width(), self.height()) != (width, height) {
            self.planes = [(); 3].map(|()| Grey::new(width, height));
        }
        self.factor = factor;
        average_blocks(picture, factor, &mut self.planes);
    }
}

/// The greatest change of any channel, in the direction asked for.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn difference(frame: &Coarse, background: &Coarse, polarity: Option<Polarity>) -> Grey {
    let mut change = Grey::new(frame.width(), frame.height());
    let (darker, lighter) = (u8::from(polarity != Some(Polarity::Light)), u8::from(polarity != Some(Polarity::Dark)));
    let (darker, lighter) = (darker.wrapping_neg(), lighter.wrapping_neg());
    let length = change.data.len();
    let [now, before] = [frame, background].map(|own| own.planes.each_ref().map(|plane| &plane.data[..length]));
    for (index, most) in change.data.iter_mut().enumerate() {
        let of = |channel: usize| {
            let (now, before) = (now[channel][index], before[channel][index]);
            before.saturating_sub(now) & darker | now.saturating_sub(before) & lighter
        };
        *most = of(0).max(of(1)).max(of(2));
    }
    change
}
