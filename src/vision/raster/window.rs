//! A part of a picture, looked at in detail.

use super::gather::{Line, interpolated, picked};
use super::{Coarse, Grey, Picture};
use crate::math::geometry::Affine;
use std::ops::Range;

/// A part of the full-size picture, sampled at every `stride` pixels.
pub(crate) struct Window {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
    pub stride: usize,
}

impl Window {
    /// Its blue, green and red.
    pub fn planes(&self, picture: Picture) -> [Grey; 3] {
        if self.stride > 1 || self.columns.end > picture.width || self.rows.end > picture.height {
            return picked(picture, &self.even(&self.columns), &self.even(&self.rows));
        }
        // Each row of a small window is a wait for memory, and in a plain copy those waits overlap.
        let (width, height) = (self.columns.len(), self.rows.len());
        let mut pixels = Vec::with_capacity(width * height);
        self.rows.clone().for_each(|y| pixels.extend_from_slice(&picture.row(y)[self.columns.clone()]));
        Coarse::of(Picture { width, height, pixels: &pixels }, 1).planes
    }

    fn even(&self, range: &Range<usize>) -> Vec<Line> {
        range.clone().step_by(self.stride).map(|at| (at as i32, 0)).collect()
    }

    /// The same, with each sample taken somewhere within its stride, so that a straight edge is not rounded to the grid.
    pub fn dithered_planes(&self, picture: Picture, to_picture: Option<&Affine>) -> [Grey; 3] {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        // A row's offset moves it along, and a column's moves it down. They are even about 0.
        let offsets = |range: &Range<usize>| -> Vec<Line> {
            let offset = |at: usize| (((at / self.stride) as f64 * GOLDEN).fract() - 0.5) * self.stride as f64;
            range.clone().step_by(self.stride).map(|at| (at as i32, offset(at).round() as i32)).collect()
        };
        let (columns, rows) = (offsets(&self.columns), offsets(&self.rows));
        to_picture.map_or_else(|| picked(picture, &columns, &rows), |map| interpolated(picture, map, &columns, &rows))
    }

    /// The same from another view, which `to_picture` leads to.
    pub fn warped_planes(&self, picture: Picture, to_picture: &Affine) -> [Grey; 3] {
        interpolated(picture, to_picture, &self.even(&self.columns), &self.even(&self.rows))
    }

    /// Its part of a map, with every pixel whatever the stride.
    pub fn cut_from(&self, map: &Grey) -> Grey {
        let mut data = Vec::with_capacity(self.columns.len() * self.rows.len());
        self.rows.clone().for_each(|y| data.extend_from_slice(&map.data[y * map.width..][self.columns.clone()]));
        Grey { width: self.columns.len(), height: self.rows.len(), data }
    }

    pub fn map(&self, value: impl Fn(usize, usize) -> u8) -> Grey {
        let (columns, rows) = (self.columns.clone().step_by(self.stride), self.rows.clone().step_by(self.stride));
        let mut map = Grey::new(columns.len(), rows.len());
        for (y, out) in rows.zip(map.data.chunks_mut(map.width)) {
            columns.clone().zip(out).for_each(|(x, out)| *out = value(x, y));
        }
        map
    }
}
