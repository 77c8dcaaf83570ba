//! Frozen features of a small pretrained network: what a place looks like, as numbers that a linear model can use.

mod layers;

pub(crate) use layers::products;

use crate::math::geometry::{Mat2, Vec2};
use crate::vision::raster::Picture;
use crate::vision::scene::View;
use layers::Maps;
use std::ops::Range;

/// Where the channels of each stage lie in a descriptor, from the finest to the coarsest.
pub(crate) const STAGES: [Range<usize>; 3] = [0..24, 24..64, 64..176];
pub(crate) const CHANNELS: usize = 176;

/// Each stage's part has the length 1.
pub(crate) type Descriptor = [f32; CHANNELS];

/// A part of a frame, as the network is shown it.
#[derive(Clone, Copy)]
pub(crate) struct Crop {
    pub centre: Vec2,
    /// From a step in the crop to one in the frame.
    pub step: Mat2,
}

impl Crop {
    /// Each of its pixels spans this many of the frame's.
    pub fn upright(centre: Vec2, step: f64) -> Self {
        Self { centre, step: Mat2::identity() * step }
    }

    /// Adds its red, green and blue, on the scale that the network was trained on.
    fn cut(&self, view: &View, [width, height]: [usize; 2], values: &mut Vec<f32>) {
        let (middle, gain) = view.scene.exposure;
        // A pixel that spans several is the mean of a few of them.
        let count = (self.step.column(0).norm().round() as usize).clamp(1, 3);
        let part = |index: usize| (index as f64 + 0.5) / count as f64 - 0.5;
        let offsets = (0..count * count).map(|index| self.step * Vec2::new(part(index % count), part(index / count)));
        let offsets: Vec<_> = offsets.map(|offset| offset.add_scalar(0.5).cast::<f32>()).collect();
        let corner = self.centre - self.step * Vec2::new(width as f64 - 1.0, height as f64 - 1.0) / 2.0;
        for y in 0..height {
            for x in 0..width {
                let at = corner + self.step * Vec2::new(x as f64, y as f64);
                let colour = if count == 1 { view.picture.interpolated(at) } else { mean(view.picture, at, &offsets) };
                values.extend([2, 1, 0].map(|channel| (colour[channel] - middle) * gain));
            }
        }
    }
}

fn mean(picture: Picture, at: Vec2, offsets: &[nalgebra::Vector2<f32>]) -> [f32; 3] {
    let (mut sums, at) = ([0u16; 3], at.cast::<f32>());
    for offset in offsets {
        let within = |at: f32, length: usize| (at as i32).clamp(0, length as i32 - 1) as usize;
        let pixel = picture.at(within(at.x + offset.x, picture.width), within(at.y + offset.y, picture.height));
        sums = [0, 1, 2].map(|channel| sums[channel] + u16::from(pixel[channel]));
    }
    sums.map(|sum| f32::from(sum) / offsets.len() as f32)
}

fn stages_of(view: &View, crops: &[Crop], size: [usize; 2]) -> [Maps; 3] {
    let mut values = Vec::with_capacity(crops.len() * size[0] * size[1] * 3);
    crops.iter().for_each(|crop| crop.cut(view, size, &mut values));
    layers::stages(&Maps { width: size[0], height: size[1], channels: 3, values })
}

/// The mean of each stage's cells that lie within `reach` pixels of a pixel of one crop, or between the nearest.
fn pooled(stages: &[Maps; 3], crop: usize, at: [f32; 2], reach: f32) -> Descriptor {
    let mut descriptor = [0.0; CHANNELS];
    for ((maps, channels), stride) in stages.iter().zip(STAGES).zip([4.0, 8.0, 16.0]) {
        let (sums, reach) = (&mut descriptor[channels], (reach / stride).max(1.0));
        let weights = |axis: usize, length: usize| {
            let middle = ((at[axis] + 0.5) / stride - 0.5).clamp(0.0, length as f32 - 1.0);
            let near = (middle - reach + 1.0) as usize..length.min((middle + reach).ceil() as usize);
            near.map(move |cell| (cell, 1.0 - (cell as f32 - middle).abs() / reach))
        };
        for (y, down) in weights(1, maps.height) {
            for (x, across) in weights(0, maps.width) {
                let cell = &maps.values[((crop * maps.height + y) * maps.width + x) * maps.channels..];
                sums.iter_mut().zip(cell).for_each(|(sum, value)| *sum += value * down * across);
            }
        }
        let scale = dot(sums, sums).sqrt().max(1e-6).recip();
        sums.iter_mut().for_each(|sum| *sum *= scale);
    }
    descriptor
}

pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    // Eight sums side by side are vectorised, and one is not.
    let ((a, a_rest), (b, b_rest), mut sums) = (a.as_chunks::<8>(), b.as_chunks::<8>(), [0.0; 8]);
    a.iter().zip(b).for_each(|(a, b)| sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]));
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// One descriptor for each thing, given its centre and radius. All are shown at the same size.
pub(crate) fn describe(view: &View, things: &[(Vec2, f64)]) -> Vec<Descriptor> {
    const SIDE: usize = 48;
    const BATCH: usize = 8;
    let batch = |things: &[(Vec2, f64)]| {
        let crop = |&(centre, radius): &(Vec2, f64)| Crop::upright(centre, 4.0 * radius.max(3.0) / SIDE as f64);
        let stages = stages_of(view, &Vec::from_iter(things.iter().map(crop)), [SIDE; 2]);
        (0..things.len()).map(move |crop| pooled(&stages, crop, [(SIDE - 1) as f32 / 2.0; 2], SIDE as f32 / 3.0))
    };
    things.chunks(BATCH).flat_map(batch).collect()
}

/// Descriptors on a grid over a crop, row by row.
pub(crate) struct Cells {
    pub columns: usize,
    pub rows: usize,
    pub descriptors: Vec<Descriptor>,
    /// From a step between cells to one in the frame.
    pub step: Mat2,
    centre: Vec2,
}

impl Cells {
    /// The crop's sides are multiples of 16 pixels, and the cells are `stride` of those apart.
    pub fn of(view: &View, crop: Crop, size: [usize; 2], stride: usize) -> Self {
        let (stages, [columns, rows]) = (stages_of(view, &[crop], size), size.map(|length| length / stride));
        let middle = |cell: usize| (cell * stride) as f32 + (stride - 1) as f32 / 2.0;
        let cell = |index: usize| pooled(&stages, 0, [middle(index % columns), middle(index / columns)], stride as f32);
        let descriptors = (0..columns * rows).map(cell).collect();
        Self { columns, rows, descriptors, step: crop.step * stride as f64, centre: crop.centre }
    }

    fn middle(&self) -> Vec2 {
        Vec2::new(self.columns as f64 - 1.0, self.rows as f64 - 1.0) / 2.0
    }

    /// The column and the row of a cell.
    pub fn cell(&self, index: usize) -> Vec2 {
        Vec2::new((index % self.columns) as f64, (index / self.columns) as f64)
    }

    pub fn in_frame(&self, cell: Vec2) -> Vec2 {
        self.centre + self.step * (cell - self.middle())
    }

    pub fn in_cells(&self, place: Vec2) -> Vec2 {
        self.step.try_inverse().unwrap_or_default() * (place - self.centre) + self.middle()
    }

    /// Of a map with a value for each cell, at a place in the frame. Bilinear, and the edge is repeated.
    pub fn interpolated(&self, map: &[f32], place: Vec2) -> f32 {
        let at = self.in_cells(place).sup(&Vec2::zeros()).inf(&(self.middle() * 2.0));
        let value = |x: usize, y: usize| map[y.min(self.rows - 1) * self.columns + x.min(self.columns - 1)];
        let (x, y, across, down) = (at.x as usize, at.y as usize, at.x.fract() as f32, at.y.fract() as f32);
        let row = |y: usize| value(x, y) + (value(x + 1, y) - value(x, y)) * across;
        row(y) + (row(y + 1) - row(y)) * down
    }
}
