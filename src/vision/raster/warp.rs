//! Pictures as seen from another view. Beyond the edge, the edge is repeated.

use super::{Coarse, Grey};
use crate::math::geometry::{Affine, Vec2};
use anyhow::Result;
use opencv::core::Mat;
use opencv::imgproc;
use opencv::prelude::*;
use std::ops::Range;

/// Places are rounded to this many parts of a pixel, which keeps a mix of four levels within 16 bits.
const PARTS: u16 = 16;
/// How many pixels are mixed at once.
const LANES: usize = 16;

/// A bilinear warp for any planes of one size, several times as quick as OpenCV's.
///
/// A camera turns and zooms little, so long runs of pixels come from a run of the source, and are mixed as vectors.
pub(crate) struct Warp {
    /// Each with the index of its first pixel's source.
    runs: Vec<(Range<usize>, usize)>,
    /// How far each pixel lies to the right of its source, and below it, in parts.
    across: Vec<u16>,
    down: Vec<u16>,
    /// Not zero where the source has the pixel.
    pub covered: Grey,
}

impl Warp {
    /// `to_source` leads from the new view to the source's, between the full-size pictures.
    pub fn new(source: &Coarse, to_source: &Affine) -> Self {
        plan(source.width(), source.height(), &to_source.zoomed(1.0 / source.factor as f64))
    }

    pub fn plane(&self, source: &Grey) -> Grey {
        let padded = [&source.data[..], &[0; LANES]].concat();
        let mut data = padded.clone();
        mix(self, &padded, source.width, &mut data);
        data.truncate(source.data.len());
        Grey { data, ..*source }
    }

    pub fn picture(&self, source: &Coarse) -> Coarse {
        Coarse { planes: source.planes.each_ref().map(|plane| self.plane(plane)), factor: source.factor }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn plan(width: usize, height: usize, map: &Affine) -> Warp {
    let (parts, pixels) = (i32::from(PARTS), width * height);
    let (mut across, mut down, mut covered) =
        (vec![0; pixels + LANES], vec![0; pixels + LANES], Grey::new(width, height));
    let (mut runs, mut offsets) = (Vec::new(), vec![0; width]);
    let step = (map.linear().column(0) * f64::from(parts)).cast::<f32>();
    let (right, bottom) = (width as i32 - 1, height as i32 - 1);
    for y in (0..height).filter(|_| width.min(height) > 1) {
        let (start, row) = ((map.apply(Vec2::new(0.0, y as f64)) * f64::from(parts)).cast::<f32>(), y * width);
        let outputs = across[row..].iter_mut().zip(&mut down[row..]).zip(&mut covered.data[row..]).zip(&mut offsets);
        for (x, (((across, down), covered), offset)) in (0..).zip(outputs) {
            let (u, v) = (rounded(start.x + step.x * x as f32), rounded(start.y + step.y * x as f32));
            let (inner_u, inner_v) = (u.min(right * parts).max(0), v.min(bottom * parts).max(0));
            let (left, top) = ((inner_u / parts).min(right - 1), (inner_v / parts).min(bottom - 1));
            (*across, *down) = ((inner_u - left * parts) as u16, (inner_v - top * parts) as u16);
            *covered = u8::from((u - inner_u).abs().max((v - inner_v).abs()) < parts / 2);
            *offset = top * width as i32 + left - x;
        }
        let mut x = 0;
        for run in offsets.chunk_by(|a, b| a == b) {
            runs.push((row + x..row + x + run.len(), (run[0] + x as i32) as usize));
            x += run.len();
        }
    }
    Warp { runs, across, down, covered }
}

/// Adding 1.5 × 2²³ leaves a float's whole part in its low bits, which unlike a cast is vectorised.
#[inline(always)]
fn rounded(value: f32) -> i32 {
    const SHIFT: f32 = 12_582_912.0;
    ((value.clamp(-4e6, 4e6) + SHIFT).to_bits() as i32).wrapping_sub(SHIFT.to_bits() as i32)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn mix(warp: &Warp, source: &[u8], width: usize, warped: &mut [u8]) {
    for (run, from) in &warp.runs {
        // Whole vectors run over the end, which the next run then mends.
        for (at, from) in run.clone().step_by(LANES).zip((*from..).step_by(LANES)) {
            let (upper, lower) = (&source[from..][..=LANES], &source[from + width..][..=LANES]);
            let (across, down, out) =
                (&warp.across[at..][..LANES], &warp.down[at..][..LANES], &mut warped[at..][..LANES]);
            for x in 0..LANES {
                let along = |row: &[u8]| u16::from(row[x]) * (PARTS - across[x]) + u16::from(row[x + 1]) * across[x];
                let mixed = along(upper) * (PARTS - down[x]) + along(lower) * down[x];
                out[x] = ((mixed + PARTS * PARTS / 2) / (PARTS * PARTS)) as u8;
            }
        }
    }
}

/// A whole frame, from the places that the map leads to. It reuses the memory of `warped`.
pub(crate) fn warped_frame(image: &Mat, map: &Affine, mut warped: Mat) -> Result<Mat> {
    let matrix = Mat::from_slice_2d(&map.0.transpose().data.0)?;
    let flags = imgproc::INTER_LINEAR | imgproc::WARP_INVERSE_MAP;
    super::opencv_versions::warp_affine(image, &mut warped, &matrix, image.size()?, flags)?;
    Ok(warped)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::geometry::rotation;

    #[test]
    fn a_warp_agrees_with_opencv_and_knows_what_it_covers() {
        let level = |index: usize| (128.0 + 60.0 * ((index % 50) as f64 / 4.0).sin() + 2.0 * (index / 50) as f64) as u8;
        let plane = Grey { width: 50, height: 30, data: (0..1500).map(level).collect() };
        let source = Coarse { planes: [(); 3].map(|()| plane.clone()), factor: 1 };
        for (angle, zoom, shift) in [(0.0, 1.0, 0.0), (0.03, 1.02, -3.3), (2.0, 0.7, 31.4), (0.0, 1.0, 1e9)] {
            let map = Affine::new(rotation(angle) * zoom, Vec2::repeat(shift));
            let warp = Warp::new(&source, &map);
            let expected = warped_frame(&plane.mat().unwrap().try_clone().unwrap(), &map, Mat::default()).unwrap();
            for (index, (own, other)) in warp.plane(&plane).data.iter().zip(expected.data_bytes().unwrap()).enumerate()
            {
                let from = map.apply(Vec2::new((index % 50) as f64, (index / 50) as f64));
                let outside = (from - Vec2::new(24.5, 14.5)).abs() - Vec2::new(25.0, 15.0);
                assert!(outside.max().abs() < 0.1 || (warp.covered.data[index] > 0) == (outside.max() < 0.0));
                assert!(shift > 1e6 || own.abs_diff(*other) <= 2, "{own} and {other} at {index}");
            }
        }
    }
}
