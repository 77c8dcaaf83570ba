//! A part of a picture, looked at in detail.

use super::{Grey, Picture};
use crate::math::geometry::{Affine, Vec2};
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
        let (width, rows) = (self.columns.len().div_ceil(self.stride), self.rows.clone().step_by(self.stride));
        let mut planes = [(); 3].map(|()| Grey::new(width, rows.len()));
        let [blue, green, red] = planes.each_mut().map(|plane| plane.data.chunks_exact_mut(width));
        for (((blue, green), red), y) in blue.zip(green).zip(red).zip(rows) {
            let row = &picture.row(y)[self.columns.clone()];
            for (x, ((blue, green), red)) in blue.iter_mut().zip(green).zip(red).enumerate() {
                [*blue, *green, *red] = row[x * self.stride];
            }
        }
        planes
    }

    /// The same, with each sample taken somewhere within its stride, so that a straight edge is not rounded to the grid.
    pub fn dithered_planes(&self, picture: Picture, to_picture: Option<&Affine>) -> [Grey; 3] {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        // A row's offset moves it along, and a column's moves it down. They are even about 0.
        let offsets = |range: &Range<usize>| -> Vec<(i32, i32)> {
            let offset = |at: usize| (((at / self.stride) as f64 * GOLDEN).fract() - 0.5) * self.stride as f64;
            range.clone().step_by(self.stride).map(|at| (at as i32, offset(at).round() as i32)).collect()
        };
        let (columns, rows) = (offsets(&self.columns), offsets(&self.rows));
        let (right, bottom) = (picture.width as i32 - 1, picture.height as i32 - 1);
        match to_picture {
            Some(map) => {
                gathered(&columns, &rows, |x, y| picture.interpolated_levels(map.apply(Vec2::new(x.into(), y.into()))))
            }
            None => gathered(&columns, &rows, |x, y| {
                picture.at(x.min(right).max(0) as usize, y.min(bottom).max(0) as usize)
            }),
        }
    }

    /// The same from another view, which `to_picture` leads to.
    pub fn warped_planes(&self, picture: Picture, to_picture: &Affine) -> [Grey; 3] {
        let even = |range: &Range<usize>| Vec::from_iter(range.clone().step_by(self.stride).map(|at| (at as i32, 0)));
        let colour = |x: i32, y: i32| picture.interpolated_levels(to_picture.apply(Vec2::new(x.into(), y.into())));
        gathered(&even(&self.columns), &even(&self.rows), colour)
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

/// The colours on a grid. Each column comes with how far it is moved down, and each row with how far along.
fn gathered(columns: &[(i32, i32)], rows: &[(i32, i32)], colour_at: impl Fn(i32, i32) -> [u8; 3]) -> [Grey; 3] {
    let mut planes = [(); 3].map(|()| Grey::new(columns.len(), rows.len()));
    let [blue, green, red] = planes.each_mut().map(|plane| plane.data.chunks_exact_mut(columns.len().max(1)));
    for (((blue, green), red), &(y, along)) in blue.zip(green).zip(red).zip(rows) {
        for (((blue, green), red), &(x, down)) in blue.iter_mut().zip(green).zip(red).zip(columns) {
            [*blue, *green, *red] = colour_at(x + along, y + down);
        }
    }
    planes
}
