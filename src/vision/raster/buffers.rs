//! Intensity pixel buffers, for the loops that OpenCV has no call for.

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

    /// The same to the nearest level, and several times as fast: the channels are three parts of one 64-bit number.
    #[inline]
    pub fn interpolated_levels(&self, at: Vec2) -> [u8; 3] {
        const STEPS: i32 = 64;
        let between = |at: f64, length: usize| {
            let at = ((at * f64::from(STEPS) + 0.5) as i32).clamp(0, (length as i32 - 1) * STEPS);
            ((at / STEPS) as usize, ((at / STEPS) as usize + 1).min(length - 1), (at % STEPS) as u64)
        };
        let ((left, right, across), (top, bottom, down)) = (between(at.x, self.width), between(at.y, self.height));
        let packed = |[blue, green, red]: [u8; 3]| u64::from(blue) | u64::from(green) << 20 | u64::from(red) << 40;
        let mix = |from: u64, to: u64, share: u64| from * (STEPS as u64 - share) + to * share;
        let row = |y: usize| mix(packed(self.at(left, y)), packed(self.at(right, y)), across);
        let sum = mix(row(top), row(bottom), down) + (packed([1; 3]) << 11);
        [(sum >> 12) as u8, (sum >> 32) as u8, (sum >> 52) as u8]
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

/// Some of the rows are enough in a large block, save reading memory, and keep the sums within 16 bits.
#[inline(always)]
fn row_step(factor: usize) -> usize {
    if factor >= 4 { 2.max(factor / 4) } else { 1 }
}

#[inline(always)]
fn pixels_averaged(factor: usize) -> u16 {
    (factor * factor.div_ceil(row_step(factor))) as u16
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn average_blocks(picture: Picture, factor: usize, planes: &mut [Grey; 3]) {
    let width = planes[0].width;
    let (mut down, mut means) = (vec![0u16; 3 * picture.width + 1], vec![0u8; 3 * picture.width]);
    let [blue, green, red] = planes.each_mut().map(|plane| plane.data.chunks_exact_mut(width));
    for (y, ((blue, green), red)) in blue.zip(green).zip(red).enumerate() {
        for (sum, &level) in down.iter_mut().zip(picture.row(y * factor).as_flattened()) {
            *sum = level.into();
        }
        for row in (y * factor..(y + 1) * factor).step_by(row_step(factor)).skip(1) {
            for (sum, &level) in down.iter_mut().zip(picture.row(row).as_flattened()) {
                *sum += u16::from(level);
            }
        }
        // With the common factors as constants, the compiler unrolls the loop and divides by shifting.
        match factor {
            1 => average_narrow(&down, 1, &mut means, [blue, green, red]),
            2 => average_narrow(&down, 2, &mut means, [blue, green, red]),
            3 => average_narrow(&down, 3, &mut means, [blue, green, red]),
            4 => average_narrow(&down, 4, &mut means, [blue, green, red]),
            5 => average_narrow(&down, 5, &mut means, [blue, green, red]),
            _ => average_across(&down, factor, [blue, green, red]),
        }
    }
}

/// Averaging at every pixel is done in vectors, and so is quicker for narrow blocks than averaging only those needed.
#[inline(always)]
fn average_narrow(sums: &[u16], factor: usize, means: &mut [u8], [blue, green, red]: [&mut [u8]; 3]) {
    let count = pixels_averaged(factor);
    for (mean, block) in means.iter_mut().zip(sums.windows(3 * factor - 2)) {
        *mean = (((0..factor).map(|pixel| block[3 * pixel]).sum::<u16>() + count / 2) / count) as u8;
    }
    for (((blue, green), red), block) in blue.iter_mut().zip(green).zip(red).zip(means.chunks_exact(3 * factor)) {
        (*blue, *green, *red) = (block[0], block[1], block[2]);
    }
}

/// Adds a pixel's three sums, and one spare, as the four parts of one 64-bit number.
#[inline(always)]
fn average_across(sums: &[u16], factor: usize, [blue, green, red]: [&mut [u8]; 3]) {
    let count = pixels_averaged(factor);
    for (x, ((blue, green), red)) in blue.iter_mut().zip(green).zip(red).enumerate() {
        let block = &sums[3 * factor * x..][..3 * factor + 1];
        let mut total = u64::from(count / 2) * 0x1_0001_0001;
        for pixel in 0..factor {
            let parts = &block[3 * pixel..][..4];
            total +=
                u64::from(parts[0]) | u64::from(parts[1]) << 16 | u64::from(parts[2]) << 32 | u64::from(parts[3]) << 48;
        }
        (*blue, *green, *red) =
            ((total as u16 / count) as u8, ((total >> 16) as u16 / count) as u8, ((total >> 32) as u16 / count) as u8);
    }
}

/// The greatest change of any channel, in the direction asked for.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn difference(frame: &Coarse, background: &Coarse, polarity: Option<Polarity>) -> Grey {
    let mut change = Grey::new(frame.width(), frame.height());
    let (darker, lighter) = (u8::from(polarity != Some(Polarity::Light)), u8::from(polarity != Some(Polarity::Dark)));
    let (darker, lighter) = (darker.wrapping_neg(), lighter.wrapping_neg());
    for (now, before) in frame.planes.iter().zip(&background.planes) {
        for ((most, &now), &before) in change.data.iter_mut().zip(&now.data).zip(&before.data) {
            *most = (*most).max(before.saturating_sub(now) & darker | now.saturating_sub(before) & lighter);
        }
    }
    change
}
