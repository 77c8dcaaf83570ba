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
        let offsets = |range: &Range<usize>| -> Vec<(f64, f64)> {
            let offset = |at: usize| (((at / self.stride) as f64 * GOLDEN).fract() - 0.5) * self.stride as f64;
            range.clone().step_by(self.stride).map(|at| (at as f64, offset(at).round())).collect()
        };
        let (columns, rows) = (offsets(&self.columns), offsets(&self.rows));
        let mut planes = [(); 3].map(|()| Grey::new(columns.len(), rows.len()));
        let places =
            rows.iter().flat_map(|&(y, along)| columns.iter().map(move |&(x, down)| Vec2::new(x + along, y + down)));
        for (index, place) in places.enumerate() {
            let colour = match to_picture {
                Some(map) => picture.interpolated_levels(map.apply(place)),
                None => {
                    picture.at((place.x as usize).min(picture.width - 1), (place.y as usize).min(picture.height - 1))
                }
            };
            planes.iter_mut().zip(colour).for_each(|(plane, level)| plane.data[index] = level);
        }
        planes
    }

    /// The same from another view, which `to_picture` leads to.
    pub fn warped_planes(&self, picture: Picture, to_picture: &Affine) -> [Grey; 3] {
        let (columns, rows) = (self.columns.clone().step_by(self.stride), self.rows.clone().step_by(self.stride));
        let mut planes = [(); 3].map(|()| Grey::new(columns.len(), rows.len()));
        let places = rows.flat_map(|y| columns.clone().map(move |x| Vec2::new(x as f64, y as f64)));
        for (index, place) in places.enumerate() {
            let colour = picture.interpolated_levels(to_picture.apply(place));
            planes.iter_mut().zip(colour).for_each(|(plane, level)| plane.data[index] = level);
        }
        planes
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
