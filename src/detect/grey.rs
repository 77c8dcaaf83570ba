//! Plain pixel buffers, for the loops that OpenCV has no call for.

use anyhow::Result;
use opencv::boxed_ref::BoxedRef;
use opencv::core::{Mat, Size};
use opencv::imgproc;
use opencv::prelude::*;

/// One channel of 8 bits.
#[derive(Clone, Debug, Default)]
pub(super) struct Grey {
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

    pub fn map(&self, value: impl Fn(u8) -> u8) -> Self {
        Self { data: self.data.iter().map(|&level| value(level)).collect(), ..*self }
    }

    pub fn at(&self, x: usize, y: usize) -> u8 {
        self.data[y * self.width + x]
    }
}

/// A view of a BGR image.
#[derive(Clone, Copy)]
pub(super) struct Picture<'a> {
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
}

pub(super) fn luma([blue, green, red]: [u8; 3]) -> u8 {
    ((29 * u16::from(blue) + 150 * u16::from(green) + 77 * u16::from(red) + 128) >> 8) as u8
}

/// A picture shrunk by a whole factor, as blue, green and red planes.
#[derive(Clone, Debug, Default)]
pub(super) struct Coarse {
    pub planes: [Grey; 3],
    pub factor: usize,
}

impl Coarse {
    /// The factor that leaves at most this many pixels.
    pub fn factor_for(picture: Picture, most_pixels: usize) -> usize {
        let factor = ((picture.width * picture.height) as f64 / most_pixels as f64).sqrt().ceil() as usize;
        factor.clamp(1, picture.width.min(picture.height).clamp(1, 64))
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

    pub fn pixel(&self, index: usize) -> [u8; 3] {
        [0, 1, 2].map(|channel| self.planes[channel].data[index])
    }

    pub fn pixels(&self) -> impl Iterator<Item = [u8; 3]> {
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
        // Every other row is enough in a large block, and halves the memory read.
        let row_step = if factor >= 4 { 2 } else { 1 };
        let weight = (1 << 16) / (factor * factor.div_ceil(row_step)) as u32;
        let mut columns = vec![0u16; picture.width * 3];
        let [blue, green, red] = self.planes.each_mut().map(|plane| plane.data.chunks_exact_mut(width));
        for (y, ((blue, green), red)) in blue.zip(green).zip(red).enumerate() {
            columns.fill(0);
            for row in (y * factor..(y + 1) * factor).step_by(row_step) {
                columns
                    .iter_mut()
                    .zip(picture.row(row).as_flattened())
                    .for_each(|(sum, &value)| *sum += u16::from(value));
            }
            let (sums, out) = (columns.as_chunks().0, [blue, green, red]);
            // With the factor a constant, the compiler unrolls the inner loop.
            match factor {
                1 => sum_across(sums, 1, weight, out),
                2 => sum_across(sums, 2, weight, out),
                3 => sum_across(sums, 3, weight, out),
                4 => sum_across(sums, 4, weight, out),
                _ => sum_across(sums, factor, weight, out),
            }
        }
    }
}

#[inline(always)]
fn sum_across(columns: &[[u16; 3]], factor: usize, weight: u32, [blue, green, red]: [&mut [u8]; 3]) {
    for (((block, blue), green), red) in columns.chunks_exact(factor).zip(blue).zip(green).zip(red) {
        let mean = |channel: usize| {
            ((block.iter().map(|sum| u32::from(sum[channel])).sum::<u32>() * weight + (1 << 15)) >> 16) as u8
        };
        (*blue, *green, *red) = (mean(0), mean(1), mean(2));
    }
}
